"""The constant effort that earns the most in the long run (Brites 2017, chapter 4).

With the stationary moments of X at F = q E, the expected profit per year is

    p1 F E[X] - p2 F² E[X²] - c0 - (c1 + c2 E) E.

The optimum is the root of its slope, which the stationary law gives too. Effort, profit and size
are right to 5e-5.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uq.diffusion import Stationary, persistence
from uq.diffusion.stationary import Moments
from uq.display import Displayed
from uq.dynamics import ConstantEffort, Economics, Logistic, Stock, deterministic_msy
from uq.errors import DataWarning
from uq.harvest.blocks import by_blocks, require_kind
from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.roots import find_root

_STATUSES = np.array(["doomed", "unprofitable", "extinction limit", "interior"])
_TOLERANCE = 1e-6
_BLOCK = 256
# Noise that grows at small sizes can move the optimum up, but not this far.
_HIGHEST_OVER_FMSY = 3


@dataclass(frozen=True, eq=False)
class SustainableEffort(Displayed):
    """The best constant effort, its expected profit per year and its mean size, for each draw.

    `status` is "interior" for an ordinary optimum; "unprofitable" when no effort pays;
    "extinction limit" when profit rises up to the effort at which the stock stops persisting;
    and "doomed" when it dies out even unfished. Effort is zero in the second and the last case.
    """

    effort: Floats
    profit: Floats
    mean_size: Floats
    status: str | NDArray[np.str_]

    @property
    def policy(self) -> ConstantEffort:
        """The effort as a policy, for the other solvers."""
        return ConstantEffort(self.effort)


def sustainable_effort(stock: Stock, economics: Economics | None = None) -> SustainableEffort:
    """The constant effort with the highest expected profit per year at stochastic equilibrium.

    Without `economics`, profit is yield. The discount rate and the stock's x0 play no part.
    """
    economics = Economics() if economics is None else economics
    require_kind("stock", stock, Stock)
    require_kind("economics", economics, Economics)
    if _is_blind_to_anomaly(stock, economics):
        x0 = np.broadcast_to(stock.x0, stock.draws) if stock.draws else stock.x0
        stock = stock.replace(anomaly=None, x0=x0)
    effort, profit, size, code = by_blocks(_optimum, stock, economics, size=_BLOCK)
    status = _STATUSES[code.astype(int)]
    warn_of_doom(status == "doomed")
    if status.ndim:
        return SustainableEffort(effort, profit, size, status)
    return SustainableEffort(float(effort), float(profit), float(size), str(status))


def _is_blind_to_anomaly(stock: Stock, money: Economics) -> bool:
    """Whether profit depends on E[X] alone, and E[X] not on the anomaly.

    Under logistic growth the drift of ln X is linear in X, and its long-run mean is zero.
    """
    linear = type(stock.growth) is Logistic and stock.noise is None and not np.any(money.p2)
    return linear and stock.anomaly is not None and not np.any(stock.anomaly.forcing_at(np.inf))


def _optimum(lanes: int, stock: Stock, money: Economics) -> tuple[Floats, ...]:
    fmsy = deterministic_msy(stock.growth).fmsy
    if stock.anomaly is not None:
        fmsy = fmsy + np.maximum(stock.anomaly.forcing_at(np.inf), 0) + stock.anomaly.sd
    limit = np.broadcast_to(persistence(stock).critical_effort * stock.q, lanes)

    def falling(F: Array) -> Array:
        mean, square, mean_slope, square_slope = _moments(stock, F)
        more_yield = mean + F * mean_slope
        more_revenue = money.p1 * more_yield - money.p2 * F * (2 * square + F * square_slope)
        more_cost = (money.c1 + 2 * money.c2 * F / stock.q) / stock.q
        # Past the peak of the yield, a falling price can make a second, lesser peak of profit.
        return -np.minimum(money.p1 * more_yield, more_revenue - more_cost)

    highest = np.minimum(limit, _HIGHEST_OVER_FMSY * fmsy)
    F = find_root(falling, 0, highest, tolerance=_TOLERANCE).low
    mean, square, *_ = _moments(stock, F)
    effort = F / stock.q
    profit = money.profit(effort, F * mean) - money.p2 * F**2 * (square - mean**2)
    at_limit = limit - F < 2 * _TOLERANCE * limit
    return effort, profit, mean, np.select([limit == 0, F == 0, at_limit], [0, 1, 2], 3)


def _moments(stock: Stock, F: Array) -> Moments:
    return Stationary(stock, ConstantEffort(F / stock.q)).moments()


def warn_of_doom(doomed: Mask) -> None:
    """One warning that counts the draws which die out even unfished."""
    if not np.any(doomed):
        return
    who = f"In {doomed.sum():,} of {doomed.size:,} draws the" if np.ndim(doomed) else "The"
    warnings.warn(
        f"{who} stock dies out in the long run even unfished, since its growth at small sizes "
        "is below sigma²/2. Its sustainable effort, yield and size are given as zero.",
        DataWarning,
        stacklevel=3,
    )
