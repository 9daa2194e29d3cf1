"""Horizons, which may be infinite when the future is discounted."""

import numpy as np

from uq.dynamics import Economics, Stock
from uq.errors import InputError
from uq.numerics.arrays import Floats, as_numbers, require

# Profit that is discounted by e^-16 or more is below every tolerance.
_FORGOTTEN = 16.0


def solved_span(stock: Stock, horizon: float, economics: Economics) -> float:
    """The years to solve for: the horizon, or as much of an infinite one as has any weight."""
    years = as_numbers("horizon", horizon)
    if years.ndim:
        raise InputError(f"horizon is {horizon!r}. Give one number of years.")
    require("horizon", years, years > 0, "above 0 years")
    if np.isfinite(years):
        return float(years)
    if not stock.growth.has_capacity:
        raise InputError(
            f"horizon is infinite, but under {type(stock.growth).__name__} growth the stock and "
            "its value may have no bound. Give a finite horizon."
        )
    if np.min(economics.discount) == 0:
        raise InputError(
            "horizon is infinite and the discount is 0, so the total has no bound. Give a finite "
            "horizon or a discount, or use uq.sustainable_effort for the long-run profit per year."
        )
    return _FORGOTTEN / float(np.min(economics.discount))


def annuity(horizon: Floats, discount: Floats) -> Floats:
    """The present value of one unit a year until `horizon`."""
    rate = np.maximum(discount, 1e-100)
    return -np.expm1(-rate * horizon) / rate
