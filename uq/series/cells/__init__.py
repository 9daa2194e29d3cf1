"""Cells, what they hold, and the grids and tables that they make."""
