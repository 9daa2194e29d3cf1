"""The backward equations of values and optimal efforts."""
