"""What each of several policies earns and risks, in every draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.diffusion import forecast
from uq.dynamics import Economics, Policy, Stock, deterministic_msy
from uq.errors import InputError
from uq.harvest.backward.accumulation import Total
from uq.harvest.blocks import require_kind
from uq.harvest.horizons import annuity
from uq.harvest.value import variable_profit
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Floats, as_numbers, require

LIMIT_OVER_BMSY = 0.3
"""The limit reference size that ICES uses for production models."""

# The forecast's bound is for the worst draw and is cautious: an average is far closer.
_MANY_DRAWS = 50
_TOLERANCE_OF_MANY, _TOLERANCE_OF_FEW = 3e-2, 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """Arrays are (draws, policies), with one row for a stock that has no draws.

    value: the expected profit per year, weighted by the discount; without prices, the catch.
    catch: the expected catch per year.
    final_size: the expected size at the horizon.
    annual_risk: (draws, policies, years), the chance of being below the limit at each year's end.
    """

    policies: tuple[Policy, ...]
    value: Array
    catch: Array
    final_size: Array
    annual_risk: Array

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
    limit = limit_size(stock, limit)
    first = _appraise_one(stock, policies[0], economics, horizon, limit)
    cells = first.annual_risk.size * len(policies)
    require_within("The size of the appraisal", cells, MAX_RESULT_CELLS, "Thin the draws.")
    rest = (_appraise_one(stock, policy, economics, horizon, limit) for policy in policies[1:])
    return Appraisal.join([first, *rest])


def limit_size(stock: Stock, limit: Floats | None) -> Floats:
    """`limit` once checked, or its default for this stock."""
    if limit is None:
        return LIMIT_OVER_BMSY * deterministic_msy(stock.growth).bmsy
    sizes = as_numbers("limit", limit)
    if sizes.shape not in ((), (stock.draws,)):
        raise InputError(f"limit has the shape {sizes.shape}. Give one size, or one for each draw.")
    require("limit", sizes, np.isfinite(sizes) & (sizes > 0), "a size above 0")
    return sizes


def _appraise_one(
    stock: Stock, policy: Policy, money: Economics | None, horizon: float, limit: Floats
) -> Appraisal:
    require_kind("policy", policy, Policy)
    tolerance = _TOLERANCE_OF_MANY if (stock.draws or 1) >= _MANY_DRAWS else _TOLERANCE_OF_FEW
    outlook = forecast(stock, policy, horizon, tolerance=tolerance, floor=tolerance).annual(limit)
    value = catch = outlook.catch.sum(axis=-1) / horizon
    if money is not None:
        require_kind("economics", money, Economics)
        years = annuity(horizon, money.discount)
        scale = float(np.median(money.p1 * stock.growth.r * stock.growth.K * years)) / 10
        total = Total(variable_profit, horizon, tolerance=1e-3, scale=scale)
        value = total.solve(stock, policy, money)[0] / years - money.c0
    columns = np.broadcast_arrays(np.atleast_1d(value), catch, outlook.size[..., -1])
    risk = np.broadcast_to(outlook.risk, (len(columns[0]), len(outlook.years)))
    return Appraisal((policy,), *(each[:, None] for each in (*columns, risk)))
