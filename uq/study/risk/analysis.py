"""The risk analysis: what may become of the stock under each way of fishing it."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uq.diffusion import persistence, simulate
from uq.errors import DataWarning
from uq.numerics.arrays import Floats
from uq.study.findings import INLINE, Interval, Result, as_data
from uq.study.risk.draws import for_risks, is_balanced
from uq.study.risk.passage import PassageTimes, passage_times
from uq.study.risk.scenarios import (
    Scenario,
    ScenarioRisk,
    criterion_e_years,
    current_name,
    final_rule,
    scenarios,
)
from uq.study.subject.subject import Subject

_FAN = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
_FAN_TIMES = 12
_SAMPLE_PATHS = 4
CRITERION_E = {"Critically Endangered": 0.5, "Endangered": 0.2, "Vulnerable": 0.1}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScenarioTables(Result):
    """A row for each scenario; and for the main ones, both kinds of risk through time."""

    prefix = "risk_"
    scenarios: pd.DataFrame
    curves: pd.DataFrame
    annual: pd.DataFrame

    @classmethod
    def of(cls, compared: list[Scenario], **more: Any) -> Self:
        main = [each for each in compared if each.main]
        return cls(
            scenarios=pd.DataFrame([as_data(each.row()) for each in compared]),
            curves=pd.concat(map(_curves, main), ignore_index=True),
            annual=pd.concat(map(_annual, main), ignore_index=True),
            **more,
        )


@dataclass(frozen=True)
class LargerSigma:
    sigma: float
    current: ScenarioRisk = field(metadata=INLINE)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoisierTables(ScenarioTables):
    """The main scenarios again, with more noise."""

    suffix = "_larger_sigma"
    larger_sigma: LargerSigma


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Risk(Result):
    """The risks under each way of fishing, and the forecast under the current one.

    forecast_limit: the limit in the units of `forecast`.
    draws: how many the risks are averaged over, or None for a stock that is known.
    """

    prefix = "risk_"
    compared: ScenarioTables
    forecast: pd.DataFrame
    criterion_e: pd.DataFrame
    current: ScenarioRisk
    persistence: str
    below_limit_now: float
    below_limit_at_end: float
    limit: Interval
    extinction: Interval
    forecast_limit: float
    sigma: float
    draws: int | None
    noisier: NoisierTables | None = None
    paths: pd.DataFrame | None = None
    times: PassageTimes | None = None


def analyse_risk(subject: Subject, *, brief: bool = False) -> Risk:
    """Scenario risks and the forecast; unless `brief`, passage times and the long-run law too."""
    _warn_of_swapped_levels(subject)
    compared = scenarios(for_risks(subject, brief=brief))
    current = next(each for each in compared if each.name == current_name(subject))
    stock, limit, sigma = current.stock, current.subject.limit, subject.model.risk.larger_sigma
    return Risk(
        compared=ScenarioTables.of(compared),
        forecast=_fan(current),
        criterion_e=_criterion_e(current),
        current=current.row(),
        persistence=persistence(stock, final_rule(current.policy)).explain(),
        below_limit_now=float(np.mean(stock.x0 <= limit)),
        below_limit_at_end=float(current.outlook.annual_risk[-1]),
        limit=Interval.of(subject.limit),
        extinction=Interval.of(subject.extinction),
        forecast_limit=float(np.median(limit / _forecast_unit(current))),
        sigma=float(np.median(stock.sigma)),
        draws=stock.draws,
        noisier=_noisier(compared, current, sigma) if sigma else None,
        paths=None if brief else _paths(current),
        times=None if brief else passage_times(current),
        notes=_notes(subject, current),
    )


def _warn_of_swapped_levels(subject: Subject) -> None:
    levels = subject.model.levels
    # A few dozen animals may well be more than the default limit, which is a fishery's.
    comparable = "limit" in levels.model_fields_set or not subject.is_counted
    if comparable and np.median(subject.extinction) > np.median(subject.limit):
        message = (
            f"The quasi-extinction level ({levels.extinction}) is above the limit "
            f"({levels.limit}). Check that they are not swapped, and are in the units of the catch."
        )
        warnings.warn(message, DataWarning, stacklevel=3)


def _noisier(compared: list[Scenario], current: Scenario, sigma: float) -> NoisierTables:
    stock = current.stock.replace(
        sigma=sigma * current.stock.sigma / np.median(current.stock.sigma)
    )
    main = {each.name: replace(each, stock=stock) for each in compared if each.main}
    larger = LargerSigma(sigma, main[current.name].row())
    return NoisierTables.of(list(main.values()), larger_sigma=larger)


def _notes(subject: Subject, current: Scenario) -> tuple[str, ...]:
    draws = current.stock.draws
    if draws is None:
        return ()
    if is_balanced(subject):
        return (
            f"Risks are averaged over {draws:,} of the {subject.stock.draws:,} draws, chosen to "
            "represent them. For more, raise draws in [risk].",
        )
    error = max(risks.std(axis=0).max() for risks in current.ever.values()) / np.sqrt(draws)
    return (
        f"Risks are averaged over {draws:,} of the {subject.stock.draws:,} draws, which leaves a "
        f"sampling error of up to {max(100 * error, 0.1):.1f} percentage points under current "
        "fishing. Raise draws in [risk] for less.",
    )


def _curves(scenario: Scenario) -> pd.DataFrame:
    risks = {level: draws.mean(axis=0) for level, draws in scenario.ever.items()}
    table = pd.DataFrame({"scenario": scenario.name, "years": scenario.times, **risks})
    return table[table["years"] <= scenario.subject.model.risk.horizons[-1]]


def _annual(scenario: Scenario) -> pd.DataFrame:
    outlook = scenario.outlook
    return pd.DataFrame(
        {
            "scenario": scenario.name,
            "year": scenario.stock.year + outlook.years,
            "below_limit": outlook.annual_risk,
            "catch": np.atleast_2d(outlook.catch).mean(axis=0),
            "size": np.atleast_2d(outlook.size).mean(axis=0),
        }
    )


def _forecast_unit(current: Scenario) -> Floats:
    """A fitted stock is shown against Bmsy: its status is far better known than its scale."""
    fit, kept = current.subject.fit, current.subject.kept
    return 1.0 if fit is None else fit.reference_points.bmsy[slice(None) if kept is None else kept]


def _fan(current: Scenario) -> pd.DataFrame:
    """Quantiles of the size; for a fit, those of B/Bmsy, with the fitted years first."""
    fit, outlook, probabilities = current.subject.fit, current.forecast, list(_FAN.values())
    # A fan opens like the root of the time.
    times = outlook.horizon * np.linspace(0, 1, _FAN_TIMES + 1) ** 2
    quantiles = outlook.fan(times, probabilities, unit=_forecast_unit(current))
    ahead = pd.DataFrame(quantiles, columns=list(_FAN))
    parts = [ahead.assign(year=current.stock.year + times, forecast=True)]
    if fit is not None:
        past = pd.DataFrame(
            np.quantile(fit.b_over_bmsy, probabilities, axis=0).T, columns=list(_FAN)
        )
        parts.insert(0, past.assign(year=fit.times, forecast=False).iloc[:-1])
    return pd.concat(parts, ignore_index=True)[["year", "forecast", *_FAN]]


def _paths(current: Scenario) -> pd.DataFrame:
    """A few paths, each from its own draw."""
    model, stock = current.subject.model, current.stock
    chosen = np.linspace(0, (stock.draws or 1) - 1, _SAMPLE_PATHS).astype(int)
    paths = simulate(
        stock.take(chosen),
        current.policy.take(chosen),
        model.risk.years,
        paths=1 if stock.draws else _SAMPLE_PATHS,
        seed=model.seed,
        every=model.risk.years / 100,
    )
    sizes = paths.size.reshape(_SAMPLE_PATHS, -1)
    sizes = sizes / np.broadcast_to(_forecast_unit(current), stock.draws or 1)[chosen, None]
    columns = {f"path_{number}": size for number, size in enumerate(sizes, start=1)}
    return pd.DataFrame({"year": stock.year + paths.times, **columns})


def _criterion_e(current: Scenario) -> pd.DataFrame:
    years = criterion_e_years(current.subject.model.risk.generation_time)
    table = pd.DataFrame(
        {
            "category": list(CRITERION_E),
            "years": years,
            "threshold": list(CRITERION_E.values()),
            "risk": [current.within("extinction", each).mean() for each in years],
        }
    )
    return table.assign(met=table["risk"] >= table["threshold"])
