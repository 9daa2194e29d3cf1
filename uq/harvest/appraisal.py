"""What each of several policies earns and risks, in every draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from uq.diffusion import Outlook, forecast, simulate
from uq.diffusion.arguments import as_years
from uq.display import Displayed
from uq.dynamics import (
    ConstantEffort,
    Economics,
    Policy,
    ReferencePoints,
    Stock,
    count_draws,
    deterministic_msy,
)
from uq.errors import InputError
from uq.harvest.backward.accumulation import Total
from uq.harvest.backward.lattice import pace
from uq.harvest.blocks import require_kind
from uq.harvest.horizons import annuity
from uq.harvest.reference_points import points_for_status
from uq.harvest.value import variable_profit
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Floats, Indices, as_numbers, require

LIMIT_OVER_BMSY = 0.3
"""The limit reference size that ICES uses for production models."""

MANY_DRAWS = 50

# The forecast's bound is for the worst draw and is cautious: an average is far closer.
_TOLERANCE_OF_MANY, _TOLERANCE_OF_FEW = 3e-2, 1e-3
_LATE = 10
# In units of 1/r.
_LONGEST_STEP = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(Displayed):
    """Arrays are (draws, policies), with one row for a stock that has no draws.

    value: the expected profit per year, weighted by the discount; without prices, the catch.
    catch: the expected catch per year.
    final_size: the expected size at the horizon.
    annual_risk: (draws, policies, years), the chance of being below the limit at each year's end.
    late_catch: the expected catch per year in the last ten of those years.
    """

    policies: tuple[Policy, ...]
    value: Array
    catch: Array
    final_size: Array
    annual_risk: Array
    late_catch: Array = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def expected(self) -> Array:
        """Each policy's value, averaged over the draws."""
        return self.value.mean(axis=0)

    @property
    def risk(self) -> Array:
        """Each policy's risk in its worst year, with the draws averaged year by year."""
        return self.annual_risk.mean(axis=0).max(axis=-1)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The policies of `parts`, one after another."""
        policies, *arrays = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(sum(policies, ()), *(np.concatenate(each, axis=1) for each in arrays))

    def __repr__(self) -> str:
        draws, policies, years = self.annual_risk.shape
        return f"Appraisal({policies} policies, {draws} draws, {years} years)"


def appraise(
    stock: Stock,
    policies: Sequence[Policy],
    economics: Economics | None = None,
    *,
    horizon: float = 50.0,
    limit: Floats | None = None,
) -> Appraisal:
    """The value and the risk of each policy over `horizon` years, in each draw of the stock.

    `limit` is a size, or one for each draw; by default, 0.3 of each draw's Bmsy. Averages over
    the draws are right to about 1e-3.
    """
    require_kind("stock", stock, Stock)
    if not isinstance(policies, Sequence) or not policies:
        raise InputError(f"policies is {policies!r}. Give a list of one policy or more.")
    horizon = as_years("horizon", horizon)
    appraiser = Appraiser(stock, economics, horizon, limit_size(stock, limit), horizon)
    first = appraiser.appraise(policies[0])
    cells = first.annual_risk.size * len(policies)
    require_within("The size of the appraisal", cells, MAX_RESULT_CELLS, "Thin the draws.")
    return Appraisal.join([first, *map(appraiser.appraise, policies[1:])])


def limit_size(stock: Stock, limit: Floats | None) -> Floats:
    """`limit` once checked, or its default for this stock."""
    if limit is None:
        return LIMIT_OVER_BMSY * deterministic_msy(stock.growth).bmsy
    sizes = as_numbers("limit", limit)
    if sizes.shape not in ((), (stock.draws,)):
        raise InputError(f"limit has the shape {sizes.shape}. Give one size, or one for each draw.")
    require("limit", sizes, np.isfinite(sizes) & (sizes > 0), "a size above 0")
    return sizes


@dataclass(frozen=True, eq=False)
class Appraiser:
    """What policies are judged on. Values count to the `horizon`, and risks for `years`.

    paths: about how many are simulated over all the draws, in place of solving each on a grid.
        Every policy meets the same noise.
    """

    stock: Stock
    economics: Economics | None
    horizon: float
    limit: Floats
    years: float
    paths: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        if self.economics is not None:
            require_kind("economics", self.economics, Economics)

    @cached_property
    def unfished(self) -> Appraisal:
        return self.appraise(ConstantEffort(0.0))

    @property
    def natural_risk(self) -> float:
        """The annual risk with no fishing, in the last ten years."""
        return float(self.unfished.annual_risk[..., -_LATE:].mean())

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return points_for_status(self.stock)

    def appraise(self, policy: Policy) -> Appraisal:
        require_kind("policy", policy, Policy)
        outlook, value = self._solve(policy) if self.paths is None else self._simulate(policy)
        catch = outlook.catch @ self._within_horizon(outlook.years) / self.horizon
        size = outlook.size @ -np.diff(self._within_horizon(outlook.years), append=0)
        columns = np.broadcast_arrays(np.atleast_1d(catch if value is None else value), catch, size)
        risk = np.broadcast_to(outlook.risk, (len(columns[0]), len(outlook.years)))
        late = (
            outlook.catch[..., -_LATE:].sum(axis=-1)
            / np.diff(outlook.years, prepend=0)[-_LATE:].sum()
        )
        late = np.broadcast_to(late, len(risk))
        return Appraisal((policy,), *(each[:, None] for each in (*columns, risk, late)))

    def take(self, index: Indices | slice) -> Self:
        """The same for some of the draws."""
        limit = np.asarray(self.limit)[index] if np.ndim(self.limit) else self.limit
        money = self.economics and self.economics.take(index)
        return replace(self, stock=self.stock.take(index), economics=money, limit=limit)

    def median(self) -> Self:
        """The same at the median parameters."""
        money, limit = self.economics and self.economics.median(), float(np.median(self.limit))
        return replace(self, stock=self.stock.median(), economics=money, limit=limit)

    def _within_horizon(self, ends: Array) -> Array:
        """The share of each year that counts."""
        return np.diff(np.minimum(ends, self.horizon), prepend=0) / np.diff(ends, prepend=0)

    def _solve(self, policy: Policy) -> tuple[Outlook, Floats | None]:
        stock, money = self.stock, self.economics
        tolerance = _TOLERANCE_OF_MANY if (stock.draws or 1) >= MANY_DRAWS else _TOLERANCE_OF_FEW
        future = forecast(stock, policy, self.years, tolerance=tolerance, floor=tolerance)
        if money is None:
            return future.annual(self.limit), None
        years = annuity(self.horizon, money.discount)
        scale = float(np.median(money.p1 * pace(stock) * stock.unit * years)) / 10
        total = Total(variable_profit, self.horizon, tolerance=1e-3, scale=scale)
        return future.annual(self.limit), total.solve(stock, policy, money)[0] / years - money.c0

    def _simulate(self, policy: Policy) -> tuple[Outlook, Floats | None]:
        stock, money = self.stock, self.economics
        draws = count_draws(stock, policy, money) or 1
        paths = simulate(
            stock.replace(x0=np.broadcast_to(stock.x0, draws)),
            policy,
            self.years,
            paths=math.ceil((self.paths or 1) / draws),
            seed=self.seed,
            step=min(1.0, _LONGEST_STEP / float(np.median(pace(stock)))),
        )
        ends, size = paths.times[1:], paths.size[..., 1:]
        below = size < np.reshape(self.limit, (-1, 1, 1))
        outlook = Outlook(ends, *(each.mean(axis=1) for each in (below, paths.catch, size)))
        if money is None:
            return outlook, None
        effort = (paths.effort[..., 1:] + paths.effort[..., :-1]).T / 2
        profit = np.mean(money.profit(effort, (paths.catch / np.diff(paths.times)).T), axis=1)
        weights = np.diff(
            annuity(np.minimum(paths.times, self.horizon)[:, None], money.discount), axis=0
        )
        return outlook, (profit * weights).sum(axis=0) / weights.sum(axis=0)
