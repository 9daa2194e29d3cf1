"""Figures, a module for each topic. Each function returns a matplotlib Figure."""
