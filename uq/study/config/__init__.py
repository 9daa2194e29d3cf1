"""The model file, with one module for each of its tables."""
