"""Checks of the arguments that several solvers take."""

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    as_numbers,
    require,
)


def as_levels(name: str, value: ArrayLike) -> Array:
    levels = as_numbers(name, value)
    expected = "a finite size above zero: the stock never reaches zero itself"
    require(name, levels, (levels > 0) & np.isfinite(levels), expected)
    return levels


def as_level_pair(lower: ArrayLike | None, upper: ArrayLike | None) -> tuple[Array, Array]:
    """Both levels, with zero and infinity standing for none."""
    if lower is not None and isinstance(upper, float) and upper == np.inf:
        upper = None
    low = np.zeros(()) if lower is None else as_levels("lower", lower)
    high = np.full((), np.inf) if upper is None else as_levels("upper", upper)
    if low.shape == high.shape or not (low.ndim and high.ndim):
        require("lower", low, low < high, "below upper")
    return low, high


def as_years(name: str, value: float) -> float:
    years = as_numbers(name, value)
    if years.ndim:
        raise InputError(f"{name} has the shape {years.shape}. Give one number of years.")
    require(name, years, (years > 0) & np.isfinite(years), "a finite number of years above zero")
    return float(years)
