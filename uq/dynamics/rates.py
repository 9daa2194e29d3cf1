"""The rates, per year, that every solver and both fitting engines share.

The arithmetic works on NumPy arrays and on PyTensor variables; `xp` is the module of either.
"""

from types import ModuleType

import numpy as np

from uq.numerics.arrays import Symbolic

MAX_FISHING_MORTALITY = 5.0
"""A quota is never taken faster than this many times the stock per year."""

_TINY = float(np.finfo(float).tiny)


def log_drift(growth: Symbolic, F: Symbolic, sigma: Symbolic) -> Symbolic:
    """The drift of ln X, by Itô's lemma, at a per-capita growth rate and a fishing mortality."""
    return growth - (F + sigma * sigma / 2)


def capped_size(catch: Symbolic, max_F: Symbolic = MAX_FISHING_MORTALITY) -> Symbolic:
    """The least size that yields `catch` a year in full."""
    return catch / max_F


def quota_mortality(
    catch: Symbolic, size: Symbolic, max_F: Symbolic = MAX_FISHING_MORTALITY, xp: ModuleType = np
) -> Symbolic:
    """The F that takes `catch` a year from `size`, or `max_F` if that is less."""
    return catch / xp.maximum(size, capped_size(catch, max_F) + _TINY)
