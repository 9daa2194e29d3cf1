"""The state-space model, stated once for every engine and check."""
