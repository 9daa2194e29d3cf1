"""Advice that respects the uncertain parameters: the best safe rules."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import HockeyStick, deterministic_msy
from uq.harvest import Advice, Option
from uq.harvest.advice import conclude, default_method
from uq.harvest.appraisal import Appraiser
from uq.harvest.rule_search import LONG_RUN, RuleSearch
from uq.study.policy.draws import representative_draws
from uq.study.policy.results import Rule, RuleAdvice, SafeRules
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)

_SOLVED_DRAWS = 160
_BRIEF_PATHS, _PATHS = 2000, 8000
_DRAWING_DOWN = 0.8
_HOPELESS = 0.5


def advise_rules(subject: Subject, brief: bool) -> RuleAdvice:
    """The best safe rule of each family, and every rule that was tried on the way."""
    _log.info("Searching for the best safe rules")
    settings, appraiser = subject.model.policy, _appraiser(subject, brief)
    costed = not brief and appraiser.stock.draws is not None
    natural = _natural_risk(appraiser, settings.max_risk)
    limits = (natural or 0) + settings.max_risk, tuple(settings.triggers), settings.max_effort
    advices = {
        family: conclude(RuleSearch(appraiser, family, *limits, settings.sustainable))
        for family in settings.families
    }
    bmsy = float(np.mean(deterministic_msy(appraiser.stock.growth).bmsy))
    frontier = pd.DataFrame(
        _row(_describe(family, option, bmsy)) | {"advised": option is advice.best}
        for family, advice in advices.items()
        for option in advice.frontier
    )
    rules = []
    for family, advice in advices.items():
        if advice.best is not None:
            rule = _describe(family, advice.best, bmsy)
            rules.append(_with_uncertainty_costs(rule, advice) if costed else rule)
    first = next(iter(advices.values()))
    safe = SafeRules(
        best=max(rules, key=lambda rule: rule.value, default=None),
        rules=rules,
        max_risk=limits[0],
        horizon=settings.horizon,
        unfished_risk=first.frontier[0].risk,
        rebuilding_time=first.rebuilding_time,
    )
    table = pd.DataFrame(map(_row, rules)) if rules else None
    found = RuleAdvice(
        advice=safe,
        policy_frontier=frontier,
        policy_advice=table,
        has_uncertainty_costs=costed,
        notes=_notes(subject, appraiser, rules),
    )
    if natural is None:
        return found
    none = replace(safe, best=None, rules=[], max_risk=settings.max_risk, rebuilding_time=np.inf)
    return replace(
        found,
        advice=none,
        policy_advice=None,
        natural_risk=natural,
        fallback=safe,
        policy_fallback=table,
    )


def _appraiser(subject: Subject, brief: bool) -> Appraiser:
    """A few draws to solve on grids or, where that would be slow, many with a path or two each."""
    settings, stock, seed = subject.model.policy, subject.stock, subject.model.seed
    years = max(settings.horizon, LONG_RUN) if settings.sustainable else settings.horizon
    every = Appraiser(stock, subject.money, settings.horizon, subject.limit, years, seed=seed)
    if default_method(stock) == "grid":
        count = settings.draws or _SOLVED_DRAWS
        return every.take(representative_draws(stock, subject.limit, settings.horizon, count, seed))
    paths, draws = _BRIEF_PATHS if brief else _PATHS, stock.draws or 1
    count = min(settings.draws or paths, draws)
    return replace(every.take(np.arange(count) * draws // count), paths=max(paths, count))


def _natural_risk(appraiser: Appraiser, max_risk: float) -> float | None:
    """The long-run risk with no fishing, where changes in productivity put it past the limit."""
    if appraiser.stock.anomaly is None:
        return None
    risk = appraiser.unfished.annual_risk.mean(axis=0)[0]
    within = risk[: math.ceil(appraiser.horizon)].max()
    lasting = min(within, appraiser.natural_risk) > max_risk
    return appraiser.natural_risk if lasting and appraiser.natural_risk < _HOPELESS else None


def _level(policy: Any) -> float:
    return policy.catch if hasattr(policy, "catch") else policy.effort


def _describe(family: str, option: Option, bmsy: float) -> Rule:
    policy = option.policy
    sizes = (policy.trigger, policy.limit) if isinstance(policy, HockeyStick) else (np.nan, np.nan)
    outcome = option.value, option.catch, option.risk, option.final_size / bmsy
    later = option.long_run_risk, option.long_run_catch
    return Rule(family, _level(policy), float(sizes[0]), float(sizes[1]), *outcome, *later)


def _row(rule: Rule) -> dict[str, Any]:
    return {name: value for name, value in vars(rule).items() if value is not None}


def _with_uncertainty_costs(rule: Rule, advice: Advice) -> Rule:
    naive = advice.from_medians
    return replace(
        rule,
        median_level=_level(naive.policy) if naive else np.nan,
        median_value=naive.value if naive else np.nan,
        median_risk=naive.risk if naive else np.nan,
        value_of_information=advice.value_of_information,
    )


def _notes(subject: Subject, appraiser: Appraiser, rules: list[Rule]) -> tuple[str, ...]:
    notes, used = [], appraiser.stock
    if appraiser.paths is not None:
        points = 100 * math.sqrt(0.05 * 0.95 / appraiser.paths)
        notes.append(
            f"The rules were compared on the same {appraiser.paths:,} simulated paths, from "
            f"{used.draws:,} draws. A risk of 5% has a standard error of about {points:.1g} points."
        )
    elif used.draws != subject.stock.draws:
        notes.append(
            f"The rules were sought over {used.draws:,} of the {subject.stock.draws:,} draws, "
            "chosen to represent them. A risk of 5% is then right to one or two points; for a "
            "closer one, raise draws in [policy]."
        )
    start = float(np.mean(used.x0) / np.mean(deterministic_msy(used.growth).bmsy))
    drawn_down = any(rule.b_over_bmsy < _DRAWING_DOWN * min(start, 1) for rule in rules)
    if drawn_down and not subject.model.policy.sustainable:
        notes.append(
            "A rule that ends well below Bmsy earns part of its yield by drawing the stock down, "
            f"and is safe only for the {appraiser.horizon:g} years that were examined."
        )
    return tuple(notes)
