"""Policies side by side for a stock whose parameters are known, as in Brites (2017)."""

import logging
import warnings
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from uq.diffusion import first_passage, simulate
from uq.dynamics import Economics, Policy, Stepwise, Stock
from uq.errors import InputError, UqWarning
from uq.harvest import (
    OptimalPolicy,
    optimal_policy,
    optimal_stepwise,
    profit_measures,
    sustainable_effort,
    time_shares,
)
from uq.study.config.policy import PolicySection, ScenarioSection
from uq.study.findings import Findings, noting_warnings
from uq.study.policy.results import Performance, PolicyComparison
from uq.study.subject.subject import Subject
from uq.study.workers import Workers

_log = logging.getLogger(__name__)

OPTIMAL, CONSTANT = "Optimal variable effort", "Sustainable constant effort"
_PATHS = 1000
_PATH_TIMES = 250


@dataclass(frozen=True)
class _Fishery:
    stock: Stock
    money: Economics
    settings: PolicySection

    def optimal(self, **options: Any) -> OptimalPolicy:
        settings = self.settings
        arguments = self.stock, self.money, settings.horizon, settings.max_effort
        return optimal_policy(*arguments, min_effort=settings.min_effort, **options)

    def measures(self, policy: Policy) -> dict[str, float]:
        """The four measures, each followed by its sd."""
        result: dict[str, float] = {}
        values = profit_measures(self.stock, policy, self.money, self.settings.horizon)
        for name, value in vars(values).items():
            result |= {name: float(value.mean()), f"{name}_sd": float(value.std())}
        return result

    def under(self, scenario: ScenarioSection) -> Self:
        changes = scenario.changes()

        def own(part: Any, prefix: str = "") -> dict[str, float]:
            names = (each.name for each in fields(part) if prefix + each.name in changes)
            return {name: changes.pop(prefix + name) for name in names}

        growth = self.stock.growth.replace(**own(self.stock.growth))
        # A stock that starts unfished does so at whatever K it is given.
        start = {"x0": growth.K} if self.stock.x0 == self.stock.growth.K else {}
        anomaly = self.stock.anomaly
        anomaly = anomaly and anomaly.replace(**own(anomaly, "anomaly_"))
        stock = self.stock.replace(growth=growth, anomaly=anomaly, **start | own(self.stock))
        money = self.money.replace(**own(self.money))
        for name in changes.keys() - PolicySection.model_fields.keys():
            raise InputError(
                f"A scenario in [policy] sets {name}, which this {type(growth).__name__} stock "
                "does not have. Remove it, or change the stock."
            )
        settings = self.settings.model_copy(update=changes)
        return replace(self, stock=stock, money=money, settings=settings)


def compare_policies(subject: Subject, workers: Workers | None = None) -> PolicyComparison:
    """Values and risks of each policy, the optimal one's map, sample paths, and the scenarios."""
    _log.info("Solving the optimal policies")
    settings = subject.model.policy
    fishery = _Fishery(subject.stock.median(), (subject.money or Economics()).median(), settings)
    scenarios = _scenarios(fishery, workers) if settings.scenarios else None
    sustainable = sustainable_effort(fishery.stock, fishery.money)
    optimal = fishery.optimal()
    pair = {OPTIMAL: optimal, CONSTANT: sustainable.policy}
    policies = pair | _variants(fishery, optimal)
    if subject.model.fishing is not None or subject.is_drawn:
        policies["Current fishing"] = subject.policy.median()
    max_effort = float(optimal.max_effort)
    comparison = _comparison(fishery, policies, max_effort, float(np.median(subject.limit)))
    return PolicyComparison(
        sustainable=sustainable,
        max_effort=max_effort,
        optimal=Performance(**comparison.iloc[0]),
        constant=Performance(**comparison.iloc[1]),
        policy_comparison=comparison,
        policy_map=effort_map(optimal),
        policy_paths=_paths(fishery, pair, subject.model.seed),
        policy_scenarios=scenarios,
    )


def _variants(fishery: _Fishery, optimal: OptimalPolicy) -> dict[str, Policy]:
    settings, policies = fishery.settings, dict[str, Policy]()
    arguments = fishery.stock, fishery.money, settings.horizon, settings.max_effort
    for period in settings.periods:
        years = f"{period:g} year{'s' * (period != 1)}"
        policies[f"Optimal effort, held for {years}"] = Stepwise(optimal, period)
        policies[f"Best effort to hold for {years}"] = optimal_stepwise(
            *arguments, min_effort=settings.min_effort, period=period
        )
    for penalty in settings.penalties:
        policies[f"Effort penalised by {penalty:g}"] = fishery.optimal(
            penalty=penalty, reference_effort=settings.reference_effort
        )
    return policies


def _comparison(
    fishery: _Fishery, policies: dict[str, Policy], max_effort: float, limit: float
) -> pd.DataFrame:
    stock, horizon, rows = fishery.stock, fishery.settings.horizon, []
    tolerance = 2e-3 if stock.anomaly is None else 1e-2
    for name, policy in policies.items():
        passage = first_passage(
            stock, policy, lower=limit, tolerance=tolerance, floor=tolerance / 10
        )
        rows.append(
            {"policy": name}
            | fishery.measures(policy)
            | vars(time_shares(stock, policy, horizon, max_effort))
            | {"ever_below_limit": float(passage.cdf(horizon))}
        )
    table = pd.DataFrame(rows)
    return table.assign(change=_change(table["discounted"], table["discounted"][0]))


def _scenarios(base: _Fishery, workers: Workers | None) -> pd.DataFrame:
    scenarios = (ScenarioSection(name="Base"), *base.settings.scenarios)
    solved = (workers.map if workers else map)(partial(_scenario_findings, base), scenarios)
    rows = []
    for findings in solved:
        rows.append(findings.summary)
        for note in findings.notes:
            warnings.warn(note, UqWarning, stacklevel=2)
    table = pd.DataFrame(rows)
    return table.assign(change=_change(table["constant_discounted"], table["optimal_discounted"]))


def _scenario_findings(base: _Fishery, scenario: ScenarioSection) -> Findings:
    """A scenario's row, with its warnings as notes so that they come back from a worker."""
    return noting_warnings(lambda: Findings(summary=_scenario_row(base, scenario)))


def _scenario_row(base: _Fishery, scenario: ScenarioSection) -> dict[str, Any]:
    fishery = base.under(scenario)
    best = sustainable_effort(fishery.stock, fishery.money)
    changes = ", ".join(f"{name} = {value:.10g}" for name, value in scenario.changes().items())
    row: dict[str, Any] = {"scenario": scenario.name, "changes": changes}
    row |= {f"sustainable_{name}": value for name, value in vars(best).items()}
    for prefix, policy in (("optimal", fishery.optimal()), ("constant", best.policy)):
        row |= {f"{prefix}_{name}": value for name, value in fishery.measures(policy).items()}
    return row


def _change(value: pd.Series, optimum: Any) -> pd.Series:
    return (value - optimum) / np.where(optimum == 0, np.nan, np.abs(optimum))


def effort_map(optimal: OptimalPolicy) -> pd.DataFrame:
    """The effort by time and size."""
    stock = optimal.stock
    sizes = np.linspace(0, max(stock.growth.K, stock.x0), 121)[1:]
    # The rule changes only as the horizon nears, so the times crowd there.
    times = optimal.horizon * (1 - np.linspace(1, 0, 41) ** 3)
    efforts = [optimal.effort_at(stock, sizes, t) for t in times]
    grid = {"time": np.repeat(times, len(sizes)), "size": np.tile(sizes, len(times))}
    return pd.DataFrame(grid | {"effort": np.concatenate(efforts)})


def _paths(fishery: _Fishery, policies: dict[str, Policy], seed: int) -> pd.DataFrame:
    """The mean of many paths, and one of them. Every policy meets the same noise."""
    stock, horizon, frames = fishery.stock, fishery.settings.horizon, []
    for name, policy in policies.items():
        paths = simulate(
            stock, policy, horizon, paths=_PATHS, seed=seed, every=horizon / _PATH_TIMES
        )
        catch = stock.q * paths.effort * paths.size
        profit = np.asarray(fishery.money.profit(paths.effort, catch))
        columns = {"policy": name, "time": paths.times}
        for label, values in (("size", paths.size), ("effort", paths.effort), ("profit", profit)):
            columns |= {label: values[0], f"mean_{label}": values.mean(axis=0)}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
