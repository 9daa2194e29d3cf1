"""Probabilistic calibration and uncertainty quantification of harvested populations."""

import lazy_loader

from uq.moved import forward_old_names

# The public names are listed in __init__.pyi and load on first use, so `import uq` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_old_names()

__version__ = "0.1.0"
