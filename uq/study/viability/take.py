"""The largest constant take that keeps the risk of quasi-extinction within a stated level."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from uq.dynamics import ConstantCatch, Stock
from uq.numerics.arrays import Floats
from uq.study.viability.futures import Futures

_FIRST_SHARE = 0.04
_STRIDE = 4.0
_RESOLUTION = 1.1
# A take below this share of the population is none, and one above the whole of it is no limit.
_LEAST_SHARE, _GREATEST_SHARE = 1e-4, 1.0


@dataclass(frozen=True)
class Take:
    """The `largest` take a year whose risk within `years` is acceptable; 0 if there is none."""

    years: float
    largest: float
    risk_with_no_take: float


def largest_take(stock: Stock, level: Floats, years: float, max_risk: float, seed: int) -> Take:
    """Bracket the take and interpolate. Every take meets the same noise, so the risk only rises."""

    @cache
    def risk(take: float) -> float:
        return Futures.of(stock, ConstantCatch(take), years, seed).chance_of_falling(level, years)

    size = float(np.median(stock.x0))
    low, high, take = 0.0, np.inf, _FIRST_SHARE * size
    while risk(0.0) <= max_risk and high > _RESOLUTION * low:
        if not _LEAST_SHARE <= take / size <= _GREATEST_SHARE:
            break
        low, high = (take, high) if risk(take) <= max_risk else (low, take)
        take = min(np.sqrt(low * high), _STRIDE * low) if low else high / _STRIDE
    if low and high < np.inf:
        low = float(np.interp(max_risk, [risk(low), risk(high)], [low, high]))
    return Take(years, low, risk(0.0))
