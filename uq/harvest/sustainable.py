"""The constant effort that earns the most in the long run (Brites 2017, chapter 4).

With the stationary moments of X at F = q E, the expected profit per year is

    p1 F E[X] - p2 F² E[X²] - c0 - (c1 + c2 E) E.

Its slope is bisected around the optimum of the noiseless stock, which is also where the
quadrature puts its nodes. Effort, profit and size are right to 5e-5.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uq.dynamics import ConstantEffort, Economics, ReferencePoints, Stock, deterministic_msy
from uq.errors import DataWarning
from uq.harvest.blocks import by_blocks, require_kind
from uq.harvest.equilibrium import Equilibria, extinction_limit
from uq.numerics.arrays import Array, Numbers

_STATUSES = np.array(["doomed", "unprofitable", "extinction limit", "interior"])
_BISECTIONS = 26
_BLOCK = 256
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class SustainableEffort:
    """The best constant effort, its expected profit per year and its mean size, for each draw.

    `status` is "interior" for an ordinary optimum; "unprofitable" when no effort pays;
    "extinction limit" when profit rises up to the effort at which the stock stops persisting;
    and "doomed" when it dies out even unfished. Effort is zero in the second and the last case.
    """

    effort: Numbers
    profit: Numbers
    mean_size: Numbers
    status: Numbers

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
    effort, profit, size, code = by_blocks(_optimum, stock, economics, size=_BLOCK)
    status = _STATUSES[code.astype(int)]
    _warn_of_doom(status == "doomed")
    if status.ndim:
        return SustainableEffort(effort, profit, size, status)
    return SustainableEffort(float(effort), float(profit), float(size), str(status))


def stochastic_msy(stock: Stock) -> ReferencePoints:
    """The highest long-run mean yield under a constant F, with that F and the mean size.

    A draw that dies out even unfished has zero for all three, and a warning counts such draws.
    """
    best = sustainable_effort(stock)
    return ReferencePoints(msy=best.profit, bmsy=best.mean_size, fmsy=best.effort * stock.q)


def _optimum(lanes: int, stock: Stock, money: Economics) -> tuple[Array, ...]:
    limit = np.broadcast_to(extinction_limit(stock), lanes)
    doomed, limit = limit <= 0, np.maximum(limit, 0)
    centre = _noiseless_size(stock, money, limit)
    noise = stock.volatility(centre)
    slope = (stock.rate(centre * (1 - _NUDGE)) - stock.rate(centre * (1 + _NUDGE))) / (2 * _NUDGE)
    return_rate = np.maximum(slope, 0.1 * stock.growth.r)
    laws = Equilibria.around(stock, centre, noise / np.sqrt(2 * return_rate))

    def rising(F: Array) -> Array:
        mean, square, mean_slope, square_slope = laws.moments(F)
        more_yield = mean + F * mean_slope
        more_revenue = money.p1 * more_yield - money.p2 * F * (2 * square + F * square_slope)
        more_cost = (money.c1 + 2 * money.c2 * F / stock.q) / stock.q
        # Past the peak of the yield, a falling price can make a second, lesser peak of profit.
        return (more_yield > 0) & (more_revenue > more_cost)

    guess = np.minimum(stock.growth.rate(centre), limit)
    reach = noise * (3 * np.sqrt(return_rate) + noise)
    low, high = _bisect(rising, np.maximum(guess - reach, 0), np.minimum(guess + reach, limit))
    mean, square = np.where(doomed, 0, laws.moments(low)[:2])
    effort = low / stock.q
    profit = money.profit(effort, low * mean) - money.p2 * low**2 * (square - mean**2)
    return effort, profit, mean, np.select([doomed, low == 0, high == limit], [0, 1, 2], 3)


def _noiseless_size(stock: Stock, money: Economics, limit: Array) -> Array:
    """The most profitable equilibrium without noise, among those held by an F below `limit`."""
    growth = stock.growth

    def profit(size: Array) -> Array:
        F = growth.rate(size)
        return money.profit(F / stock.q, F * size) + money.c0

    def too_low(size: Array) -> Array:
        gains = profit(size * (1 + _NUDGE)) > profit(size * (1 - _NUDGE))
        return gains | (growth.rate(size) > limit)

    bmsy = np.broadcast_to(deterministic_msy(growth).bmsy, limit.shape)
    return _bisect(too_low, bmsy, growth.K)[1]


def _bisect(go_up: Callable[[Array], Array], low: Numbers, high: Numbers) -> tuple[Array, Array]:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        up = go_up(middle)
        low, high = np.where(up, middle, low), np.where(up, high, middle)
    return low, high


def _warn_of_doom(doomed: Numbers) -> None:
    if not np.any(doomed):
        return
    who = f"In {doomed.sum():,} of {doomed.size:,} draws the" if np.ndim(doomed) else "The"
    warnings.warn(
        f"{who} stock dies out in the long run even unfished, since its growth at small sizes "
        "is below sigma²/2. Its sustainable effort, yield and size are given as zero.",
        DataWarning,
        stacklevel=3,
    )
