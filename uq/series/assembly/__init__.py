"""Measured columns made into a series, which is then looked over."""
