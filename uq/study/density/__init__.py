"""The law of the size over time, and its stability."""
