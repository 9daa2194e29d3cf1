"""Accept a fit or fall back to the index rule, and say which."""
