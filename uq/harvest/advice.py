"""The one rule that does best over all the draws, within a limit on the annual risk.

    maximise mean value(level)   such that   mean P(X(year) < limit) <= max_risk in every year,

with both means over the draws. The search climbs a ladder of levels, interpolates the value and
the log odds of the risk, and solves at the level that they point to, until less than 0.05% is
left to gain. The rule that is advised has always been solved, never interpolated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline, PchipInterpolator
from scipy.special import expit, logit

from uq.diffusion.arguments import as_years
from uq.dynamics import ConstantEffort, Economics, Policy, Stock, count_draws
from uq.errors import InputError
from uq.harvest.appraisal import Appraisal, appraise, limit_size
from uq.harvest.blocks import require_kind
from uq.harvest.families import Family
from uq.numerics.arrays import Array, ArrayLike, Floats, as_numbers, one_number, require

_LADDER = (0.0, 0.2, 0.35, 0.5, 0.625, 0.75, 1.0)
_FULL_LADDER = np.linspace(0, 1, 11)
_RISK_PAST_LIMIT = 0.1
_MOST_ROUNDS = 12
_LEAST_GAIN = 5e-4
_REBUILDING_HORIZON = 100


@dataclass(frozen=True, eq=False)
class Option:
    """A rule with its expected value and catch per year, its worst annual risk, and the mean size
    at the horizon. All are averages over the draws."""

    policy: Policy
    value: float
    catch: float
    risk: float
    final_size: float


@dataclass(frozen=True, eq=False)
class _RuleSearch:
    stock: Stock
    economics: Economics | None
    kind: str
    horizon: float
    limit: Floats
    max_risk: float
    triggers: tuple[float, ...]
    max_effort: float | None

    def appraise(self, *policies: Policy) -> Appraisal:
        return appraise(
            self.stock, policies, self.economics, horizon=self.horizon, limit=self.limit
        )

    def families(self) -> list[Family]:
        triggers = self.triggers if self.kind == "hockey-stick" else self.triggers[:1]
        shared = self.kind, self.stock, self.horizon, self.limit
        return [Family.of(*shared, trigger, self.max_effort) for trigger in triggers]

    def at_medians(self) -> Self:
        money = None if self.economics is None else self.economics.median()
        limit = np.median(self.limit)
        return replace(self, stock=self.stock.median(), economics=money, limit=limit)

    def climb(self, family: Family) -> Appraisal:
        """Every level that was tried, from the lowest up."""
        tried: dict[float, Appraisal] = {}
        for share in _LADDER if self.stock.draws else _FULL_LADDER:
            tried[share] = latest = self.appraise(family.rule(share))
            if latest.risk[0] > max(self.max_risk, tried[0].risk[0]) + _RISK_PAST_LIMIT:
                break
        for _ in range(_MOST_ROUNDS):
            shares = sorted(tried)
            share = self._promising(shares, Appraisal.join([tried[each] for each in shares]))
            if share is None:
                break
            tried[share] = self.appraise(family.rule(share))
        return Appraisal.join([tried[each] for each in sorted(tried)])

    def _promising(self, shares: list[float], tried: Appraisal) -> float | None:
        safe = tried.risk <= self.max_risk
        if not safe.any():
            return None
        between = np.linspace(shares[:-1], shares[1:], 200, axis=1).ravel()
        value = CubicSpline(shares, tried.expected)(between)
        # Aiming just short of the limit lands on its safe side.
        value[_interpolated_risk(shares, tried.risk, between) > 0.998 * self.max_risk] = -np.inf
        gain = value.max() - tried.expected[safe].max()
        promising = gain > _LEAST_GAIN * np.ptp(tried.expected[safe]) and gain > 0
        return float(between[value.argmax()]) if promising else None


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """The result of `advise`. What takes further solving is computed when first asked for.

    best: the advised rule, or None when even no fishing breaks the risk limit.
    frontier: every rule that was tried, starting with no fishing.
    """

    best: Option | None
    frontier: tuple[Option, ...]
    _problem: _RuleSearch

    @cached_property
    def from_medians(self) -> Option | None:
        """The rule that the median parameters would advise, as it fares over all the draws."""
        chosen = _solve(self._problem.at_medians()).best
        return None if chosen is None else _options(self._problem.appraise(chosen.policy))[0]

    @cached_property
    def value_of_information(self) -> float:
        """The expected gain per year if the parameters were known before the rule was chosen.

        Each draw then has its own level, and their average risk keeps to the same limit. It is
        NaN when no rule meets that limit.
        """
        if self.best is None:
            return math.nan
        if count_draws(self._problem.stock, self._problem.economics) is None:
            return 0.0
        informed = max(_informed_value(self._problem, each) for each in self._problem.families())
        return max(informed - self.best.value, 0.0)

    @cached_property
    def rebuilding_time(self) -> float:
        """The years without fishing until the annual risk is back within the limit.

        It is 0 if the risk does not pass the limit, and infinite if a century is not enough.
        """
        search = self._problem
        if self.frontier[0].risk <= search.max_risk:
            return 0.0
        century = replace(search, economics=None, horizon=max(search.horizon, _REBUILDING_HORIZON))
        risk = century.appraise(ConstantEffort(0)).annual_risk.mean(axis=0)[0]
        unsafe = risk > search.max_risk
        rebuilt = ~unsafe & np.logical_or.accumulate(unsafe)
        return float(rebuilt.argmax() + 1) if rebuilt.any() else math.inf

    def __repr__(self) -> str:
        if self.best is None:
            return (
                f"Advice(no rule keeps the annual risk within {self._problem.max_risk:.3g}; "
                f"rebuilding_time={self.rebuilding_time:g} years with no fishing)"
            )
        return f"Advice({self.best.policy}, value={self.best.value:.4g}, risk={self.best.risk:.3g})"


def advise(
    stock: Stock,
    economics: Economics | None = None,
    *,
    family: str = "effort",
    horizon: float = 50.0,
    limit: Floats | None = None,
    max_risk: float = 0.05,
    max_effort: float | None = None,
    triggers: Sequence[float] = (0.5, 1.0, 1.5),
) -> Advice:
    """The rule of a family with the highest expected profit, or yield, that is safe enough.

    family: "effort", "catch" or "hockey-stick".
    limit: a size, or one for each draw; by default, 0.3 of each draw's Bmsy.
    max_risk: the highest chance of being below the limit in any one of the `horizon` years.
    max_effort: the highest effort to consider; by default, that of twice the median Fmsy. An F
        above both 5 a year and 10 Fmsy is never considered.
    triggers: the hockey stick's sizes of full effort to choose from, as multiples of the median
        Bmsy. It closes the fishery at the median limit.
    """
    require_kind("stock", stock, Stock)
    max_risk, multiples = one_number("max_risk", max_risk), as_numbers("triggers", triggers).ravel()
    require("max_risk", max_risk, 0 < max_risk <= 1, "a probability above 0, such as 0.05")
    require("triggers", multiples, np.isfinite(multiples) & (multiples > 0), "above 0")
    if max_effort is not None:
        max_effort = one_number("max_effort", max_effort)
        require("max_effort", max_effort, max_effort > 0, "above 0")
    if not multiples.size:
        raise InputError("triggers is empty. Give multiples of Bmsy, such as [0.5, 1].")
    horizon, limit = as_years("horizon", horizon), limit_size(stock, limit)
    return _solve(
        _RuleSearch(
            stock, economics, family, horizon, limit, max_risk, tuple(multiples), max_effort
        )
    )


def _solve(search: _RuleSearch) -> Advice:
    tried = _options(Appraisal.join([search.climb(f.common()) for f in search.families()]))
    safe = [option for option in tried if option.risk <= search.max_risk]
    return Advice(max(safe, key=lambda option: option.value, default=None), tried, search)


def _options(appraisal: Appraisal) -> tuple[Option, ...]:
    catch, size = appraisal.catch.mean(axis=0), appraisal.final_size.mean(axis=0)
    rows = np.column_stack([appraisal.expected, catch, appraisal.risk, size]).tolist()
    return tuple(Option(rule, *row) for rule, row in zip(appraisal.policies, rows, strict=True))


def _informed_value(search: _RuleSearch, family: Family) -> float:
    """The mean value when each draw picks its own level, paying one price for risk."""
    tried = search.appraise(*(family.rule(share) for share in _FULL_LADDER))
    between = np.linspace(0, 1, 101)
    value = Akima1DInterpolator(_FULL_LADDER, tried.value, axis=1)(between)
    risk = _interpolated_risk(_FULL_LADDER, tried.annual_risk, between, axis=1)
    draws, worst, best = np.arange(len(value)), risk.max(axis=-1), -math.inf
    for price in np.ptp(value, axis=1).mean() * np.geomspace(1e-4, 1e4, 400):
        choice = (value - price * worst).argmax(axis=1)
        if risk[draws, choice].mean(axis=0).max() <= search.max_risk:
            best = max(best, value[draws, choice].mean())
    return float(best)


def _interpolated_risk(shares: ArrayLike, risk: Array, between: Array, axis: int = 0) -> Array:
    odds = logit(np.clip(risk, 1e-7, 1 - 1e-7))
    return expit(PchipInterpolator(shares, odds, axis=axis)(between))
