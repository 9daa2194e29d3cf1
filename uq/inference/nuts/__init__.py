"""The NUTS engine, through PyMC."""
