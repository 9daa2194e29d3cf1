"""Advice that respects the uncertain parameters: the best safe rules."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import HockeyStick, Stock, deterministic_msy
from uq.harvest import Advice, Option, advise
from uq.study.policy.draws import representative_draws
from uq.study.policy.results import Rule, RuleSearch, SafeRules
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)

_DRAWING_DOWN = 0.8


def advise_rules(subject: Subject, brief: bool) -> RuleSearch:
    """The best safe rule of each family, and every rule that was tried on the way."""
    _log.info("Searching for the best safe rules")
    settings, limit, seed = subject.model.policy, subject.limit, subject.model.seed
    kept = representative_draws(subject.stock, limit, settings.horizon, settings.draws, seed)
    stock = subject.stock.take(kept)
    advices = {
        family: advise(
            stock,
            subject.money and subject.money.take(kept),
            family=family,
            horizon=settings.horizon,
            limit=limit[kept] if isinstance(limit, np.ndarray) else limit,
            max_risk=settings.max_risk,
            max_effort=settings.max_effort,
            triggers=settings.triggers,
        )
        for family in settings.families
    }
    bmsy = float(np.mean(deterministic_msy(stock.growth).bmsy))
    frontier = [
        _row(_describe(family, option, bmsy)) | {"advised": option is advice.best}
        for family, advice in advices.items()
        for option in advice.frontier
    ]
    costed = not brief and stock.draws is not None
    rules = []
    for family, advice in advices.items():
        if advice.best is not None:
            rule = _describe(family, advice.best, bmsy)
            rules.append(_with_uncertainty_costs(rule, advice) if costed else rule)
    first = next(iter(advices.values()))
    return RuleSearch(
        advice=SafeRules(
            best=max(rules, key=lambda rule: rule.value, default=None),
            rules=rules,
            max_risk=settings.max_risk,
            horizon=settings.horizon,
            unfished_risk=first.frontier[0].risk,
            rebuilding_time=first.rebuilding_time,
        ),
        policy_frontier=pd.DataFrame(frontier),
        policy_advice=pd.DataFrame(map(_row, rules)) if rules else None,
        has_uncertainty_costs=costed,
        notes=_notes(subject, stock, rules),
    )


def _level(policy: Any) -> float:
    return policy.catch if hasattr(policy, "catch") else policy.effort


def _describe(family: str, option: Option, bmsy: float) -> Rule:
    policy = option.policy
    sizes = (policy.trigger, policy.limit) if isinstance(policy, HockeyStick) else (np.nan, np.nan)
    outcome = option.value, option.catch, option.risk, option.final_size / bmsy
    return Rule(family, _level(policy), float(sizes[0]), float(sizes[1]), *outcome)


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


def _notes(subject: Subject, used: Stock, rules: list[Rule]) -> tuple[str, ...]:
    notes = []
    if used.draws != subject.stock.draws:
        notes.append(
            f"The rules were sought over {used.draws:,} of the {subject.stock.draws:,} draws, "
            "chosen to represent them. A risk of 5% is then right to one or two points; for a "
            "closer one, raise draws in [policy]."
        )
    start = float(np.mean(used.x0) / np.mean(deterministic_msy(used.growth).bmsy))
    if any(rule.b_over_bmsy < _DRAWING_DOWN * min(start, 1) for rule in rules):
        notes.append(
            "A rule that ends well below Bmsy earns part of its yield by drawing the stock down, "
            f"and is safe only for the {subject.model.policy.horizon:g} years that were examined."
        )
    return tuple(notes)
