"""Harvest advice and optimal policies."""
