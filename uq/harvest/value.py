"""What a policy earns, and how it spends its time. Solved on a grid, not simulated."""

from dataclasses import dataclass

import numpy as np

from uq.diffusion.arguments import as_years
from uq.display import Displayed
from uq.dynamics import Economics, Policy, Stock
from uq.harvest.backward.accumulation import Total
from uq.harvest.blocks import require_kind
from uq.harvest.horizons import annuity, solved_span
from uq.numerics.arrays import Array, Floats, as_numbers, require

# An effort this close to a bound, as a share of full effort, is at the bound.
_AT_BOUND = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Value(Displayed):
    """A random amount of money or catch. Its moments are numbers, or one for each draw."""

    _mean: Floats
    _sd: Floats

    def mean(self) -> Floats:
        """The expected amount."""
        return self._mean

    def std(self) -> Floats:
        """Its standard deviation over the environment's noise."""
        return self._sd

    def __repr__(self) -> str:
        draws = f"; medians of {np.size(self._mean)} draws" if np.ndim(self._mean) else ""
        return f"Value(mean={np.median(self._mean):.6g}, sd={np.median(self._sd):.3g}{draws})"


@dataclass(frozen=True, eq=False)
class ProfitMeasures(Displayed):
    """The four measures of Brites (2017, section 5.1): two totals, and each as a yearly average."""

    discounted: Value
    undiscounted: Value
    discounted_per_year: Value
    undiscounted_per_year: Value


@dataclass(frozen=True, eq=False)
class TimeShares(Displayed):
    """The expected shares of the horizon spent with no effort and at full effort, for each draw."""

    closed: Floats
    full: Floats


def present_value(
    stock: Stock, policy: Policy, economics: Economics | None = None, horizon: float = 50.0
) -> Value:
    """The discounted profit of `policy` over `horizon` years, starting from the stock's x0.

    Without `economics`, it is the total catch. With a discount the horizon may be infinite.
    The mean is right to 3e-4 of mean plus sd, and the sd to 0.3%, or a warning says otherwise.
    With an anomaly those are 1e-3 and 1%.
    Both are in the units of the profit, with the shape (draws,) if any argument has draws.
    """
    economics = _checked(stock, policy, economics)
    total = Total(variable_profit, solved_span(stock, horizon, economics), spread=True)
    mean, sd = total.solve(stock, policy, economics)
    return Value(mean - economics.c0 * annuity(horizon, economics.discount), sd)


def profit_measures(
    stock: Stock, policy: Policy, economics: Economics | None = None, horizon: float = 50.0
) -> ProfitMeasures:
    """Total and yearly profit over a finite `horizon`, in years, with and without the discount."""
    economics, horizon = _checked(stock, policy, economics), as_years("horizon", horizon)
    plain = present_value(stock, policy, economics.replace(discount=0.0), horizon)
    discounted = plain
    if np.any(economics.discount):
        discounted = present_value(stock, policy, economics, horizon)
    years = annuity(horizon, economics.discount)
    return ProfitMeasures(
        discounted=discounted,
        undiscounted=plain,
        discounted_per_year=Value(discounted.mean() / years, discounted.std() / years),
        undiscounted_per_year=Value(plain.mean() / horizon, plain.std() / horizon),
    )


def time_shares(stock: Stock, policy: Policy, horizon: float, full_effort: Floats) -> TimeShares:
    """How much of `horizon` years the fishery is closed, and at `full_effort` or more.

    The shares are right to 0.002, or with an anomaly to 0.01.
    """
    _checked(stock, policy, None)
    span = as_years("horizon", horizon)
    full = as_numbers("full_effort", full_effort)
    require("full_effort", full, np.isfinite(full) & (full > 0), "finite and above 0")
    # Priced so that the revenue of a unit of effort is its share of full effort, draw by draw.
    relative = Economics(p1=1 / full)

    def closed(money: Economics, effort: Array, harvest: Array) -> Array:
        return (money.p1 * effort <= _AT_BOUND).astype(float)

    def at_full(money: Economics, effort: Array, harvest: Array) -> Array:
        return (money.p1 * effort >= 1 - _AT_BOUND).astype(float)

    shares, tolerance = [], 1e-3 if stock.anomaly is None else 5e-3
    for flow in (closed, at_full):
        total = Total(flow, span, tolerance=tolerance, scale=span, of_effort_alone=True)
        shares.append(np.clip(total.solve(stock, policy, relative)[0] / span, 0, 1))
    return TimeShares(*shares)


def variable_profit(money: Economics, effort: Array, harvest: Array) -> Floats:
    """Profit per year before the fixed cost, which needs no solver."""
    return money.profit(effort, harvest) + money.c0


def _checked(stock: Stock, policy: Policy, economics: Economics | None) -> Economics:
    economics = Economics() if economics is None else economics
    require_kind("stock", stock, Stock)
    require_kind("policy", policy, Policy)
    require_kind("economics", economics, Economics)
    return economics
