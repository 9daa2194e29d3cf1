"""Ways in which the truth may differ from what was fitted, for robustness trials."""

from dataclasses import dataclass

import numpy as np

from uq.dynamics import Stock
from uq.numerics.arrays import Floats, as_whole, one_number, require


@dataclass(frozen=True, kw_only=True)
class Stress:
    """A change that no procedure is told of. It begins `after` so many years.

    productivity_drop: the share by which r falls, for good. K and the limit stay as they were.
    creep: the share by which catchability grows each year. It inflates every survey and estimate,
        and the F of an effort that follows the true size.
    unreported: what is taken beyond the reported catch, as a share of it.
    """

    productivity_drop: float = 0.0
    creep: float = 0.0
    unreported: float = 0.0
    after: int = 0

    def __post_init__(self) -> None:
        for name, most in {"productivity_drop": 0.99, "creep": 0.5, "unreported": 10}.items():
            share = one_number(name, getattr(self, name))
            require(name, share, 0 <= share <= most, f"a share from 0 to {most:g}, such as 0.02")
        as_whole("after", self.after, 0)

    def stock_in(self, stock: Stock, year: int) -> Stock:
        """The stock as it is in the trial's `year`, counted from 0."""
        if year < self.after or not (self.productivity_drop or self.creep):
            return stock
        r = stock.growth.r - self.productivity_drop * np.abs(stock.growth.r)
        q = stock.q * self.catchability(year + 0.5)
        return stock.replace(growth=stock.growth.replace(r=r), q=q)

    def catchability(self, t: Floats) -> Floats:
        """The catchability `t` years into the trial, over the fitted one."""
        return (1 + self.creep) ** np.maximum(t - self.after, 0)

    def overcatch(self, year: int) -> float:
        """What is taken in `year` over what is reported."""
        return 1 + self.unreported * (year >= self.after)


USUAL_STRESSES = {
    "productivity": Stress(productivity_drop=0.3),
    "creep": Stress(creep=0.02),
    "unreported": Stress(unreported=0.2),
}
