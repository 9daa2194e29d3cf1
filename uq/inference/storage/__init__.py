"""Saved fits, and fits as ArviZ sees them."""
