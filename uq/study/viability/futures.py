"""Simulated futures of all the draws together.

In a population that may be in decline, one draw's risk is near 0 and the next one's near 1. What
is pooled over the draws is then better had from a few paths of every draw than from exact answers
for a few draws. A path is seen twice a year, and its lowest point is corrected for the dips in
between (Broadie, Glasserman and Kou, 1997). A pooled chance is right to about one percentage point.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uq.diffusion import simulate
from uq.dynamics import Policy, Stock
from uq.numerics.arrays import Array, Floats

_EVERY = 0.5
_MOST_RECORDS = 200
_PATHS = 4000
# -zeta(1/2) / sqrt(2 pi): the mean unseen dip of a Brownian motion, in sds of one interval.
_UNSEEN_DIP = 0.5826
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class Futures:
    """`size` is (draws, paths, times), at `times` in years from now."""

    stock: Stock
    times: Array
    size: Array

    @classmethod
    def of(cls, stock: Stock, policy: Policy, years: float, seed: int) -> Self:
        every, paths = max(_EVERY, years / _MOST_RECORDS), -(-_PATHS // (stock.draws or 1))
        found = simulate(stock, policy, years, paths=paths, seed=seed, every=every, step=_EVERY / 2)
        return cls(stock, found.times, np.maximum(found.size, _TINY * np.max(stock.x0)))

    def _place(self, years: float) -> int:
        return int(np.abs(self.times - years).argmin())

    def change(self, years: float) -> Array:
        """The size in so many `years` over the present one, on every path."""
        return (self.size[..., self._place(years)] / self.size[..., 0]).ravel()

    def chance_of_falling(self, level: Floats, years: float) -> float:
        """The chance of ever being at or below `level`, or each draw's own, within `years`."""
        return float(np.mean(level >= self._lowest[..., self._place(years)].T))

    @cached_property
    def _lowest(self) -> Array:
        dip = np.exp(-_UNSEEN_DIP * self.stock.sigma * np.sqrt(self.times[1]))
        return np.minimum.accumulate(self.size, axis=-1) * np.reshape(dip, (-1, 1, 1))
