"""The one simple rule that does best over all the draws, within a limit on the annual risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from uq.diffusion.arguments import as_years
from uq.display import Displayed
from uq.dynamics import Economics, Policy, Stock, count_draws
from uq.errors import InputError, require_choice
from uq.harvest.appraisal import MANY_DRAWS, Appraisal, Appraiser, limit_size
from uq.harvest.blocks import require_kind
from uq.harvest.rule_search import LONG_RUN, RuleSearch
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Floats, as_numbers, as_whole, one_number, require

_INFORMED_DRAWS, _PATHS_OF_INFORMED_DRAW = 64, 64


@dataclass(frozen=True, eq=False)
class Option:
    """A rule and how it fares. All are averages over the draws.

    value, catch: expected per year, up to the horizon.
    risk: the worst annual risk in that time.
    final_size: the mean size at its end.
    long_run_risk: the worst annual risk in all the years that were examined.
    long_run_catch: the expected catch per year in the last ten of them.
    """

    policy: Policy
    value: float
    catch: float
    risk: float
    final_size: float
    long_run_risk: float = math.nan
    long_run_catch: float = math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Displayed):
    """The result of `advise`. What takes further solving is computed when first asked for.

    best: the advised rule, or None when even no fishing breaks the risk limit. With an anomaly it
        is then a closure, since bad years alone do that to many stocks, and `safe` is False.
    frontier: every rule that was tried, starting with no fishing.
    """

    best: Option | None
    frontier: tuple[Option, ...]
    _problem: RuleSearch

    @property
    def safe(self) -> bool:
        """Whether `best` keeps to the limit on risk."""
        return self.best is not None and self.best.risk <= self._problem.max_risk

    @cached_property
    def from_medians(self) -> Option | None:
        """The rule that the median parameters would advise, as it fares over all the draws."""
        search = self._problem
        chosen = conclude(replace(search, appraiser=search.appraiser.median())).best
        if chosen is None:
            return None if self.safe else self.best
        return _options(search.appraiser.appraise(chosen.policy), search.appraiser.horizon)[0]

    @cached_property
    def value_of_information(self) -> float:
        """The expected gain per year if the parameters were known before the rule was chosen.

        Each draw then has its own level, and their average risk keeps to the same limit. It is
        NaN when no rule meets that limit. By paths it is a rough figure, from 64 of the draws.
        """
        search, best = self._problem, self.best if self.safe else None
        draws = count_draws(search.appraiser.stock, search.appraiser.economics)
        if best is not None and draws is not None and search.appraiser.paths is not None:
            kept = np.unique(np.linspace(0, draws - 1, _INFORMED_DRAWS).astype(int))
            paths = _INFORMED_DRAWS * _PATHS_OF_INFORMED_DRAW
            search = replace(search, appraiser=replace(search.appraiser.take(kept), paths=paths))
            best = conclude(search).best
        if best is None:
            return math.nan
        if draws is None:
            return 0.0
        informed = max(map(search.informed_value, search.families(common=False)))
        return max(informed - best.value, 0.0)

    @cached_property
    def rebuilding_time(self) -> float:
        """The years without fishing until the annual risk is back within the limit.

        It is 0 if the risk does not pass the limit, and infinite if a century is not enough.
        """
        search, unfished = self._problem, self._problem.appraiser.unfished
        if self.frontier[0].risk <= search.max_risk:
            return 0.0
        if search.appraiser.years < LONG_RUN:
            century = replace(search.appraiser, economics=None, years=LONG_RUN)
            unfished = century.unfished
        unsafe = unfished.annual_risk.mean(axis=0)[0] > search.max_risk
        rebuilt = ~unsafe & np.logical_or.accumulate(unsafe)
        return float(rebuilt.argmax() + 1) if rebuilt.any() else math.inf

    def __repr__(self) -> str:
        if self.best is None or not self.safe:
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
    sustainable: bool = True,
    method: Literal["grid", "paths"] | None = None,
    paths: int = 20_000,
    seed: int = 1,
) -> Advice:
    """The rule of a family with the highest expected profit, or yield, that is safe enough.

    family: "effort", "catch" or "hockey-stick".
    limit: a size, or one for each draw; by default, 0.3 of each draw's Bmsy.
    max_risk: the highest chance of being below the limit in any one of the `horizon` years.
    max_effort: the highest effort to consider; by default, that of twice the median Fmsy. An F
        above both 5 a year and 10 Fmsy is never considered.
    triggers: the hockey stick's sizes of full effort to choose from, as multiples of the median
        Bmsy. It closes the fishery at the median limit.
    sustainable: whether the rule must also take no more than MSY from a stock at Bmsy, and add no
        more than `max_risk` to the unfished risk for a century. If not, nothing later counts.
    method: "grid" solves each draw. "paths" simulates `paths` over all of them, from `seed`. That
        is the default for 50 or more draws with an anomaly, where it is far quicker.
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
    method = method or default_method(stock)
    require_choice("method", method, ("grid", "paths"))
    paths, horizon = as_whole("paths", paths, 1), as_years("horizon", horizon)
    require_within("paths", paths, MAX_DRAWS, "Ask for fewer.")
    appraiser = Appraiser(
        stock,
        economics,
        horizon,
        limit_size(stock, limit),
        years=max(horizon, LONG_RUN) if sustainable else horizon,
        paths=paths if method == "paths" else None,
        seed=seed,
    )
    advice = conclude(
        RuleSearch(appraiser, family, max_risk, tuple(multiples), max_effort, sustainable)
    )
    if advice.best is None and stock.anomaly is not None:
        return replace(advice, best=advice.frontier[0])
    return advice


def default_method(stock: Stock) -> Literal["grid", "paths"]:
    """How `advise` appraises rules for this stock, unless it is told."""
    return "paths" if stock.anomaly is not None and (stock.draws or 1) >= MANY_DRAWS else "grid"


def conclude(search: RuleSearch) -> Advice:
    """The advice that a search leads to."""
    tried = Appraisal.join([search.climb(family) for family in search.families(common=True)])
    options = _options(tried, search.appraiser.horizon)
    safe = [options[i] for i in np.flatnonzero(search.risk(tried) <= search.max_risk)]
    return Advice(max(safe, key=lambda option: option.value, default=None), options, search)


def _options(appraisal: Appraisal, horizon: float) -> tuple[Option, ...]:
    catch, size = appraisal.catch.mean(axis=0), appraisal.final_size.mean(axis=0)
    risk = appraisal.annual_risk[..., : math.ceil(horizon)].mean(axis=0).max(axis=-1)
    later = appraisal.risk, appraisal.late_catch.mean(axis=0)
    rows = np.column_stack([appraisal.expected, catch, risk, size, *later]).tolist()
    return tuple(Option(rule, *row) for rule, row in zip(appraisal.policies, rows, strict=True))
