"""Each result's main numbers as a labelled table."""

from collections.abc import Mapping
from dataclasses import fields
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from uq.diffusion import (
    FirstPassage,
    Forecast,
    Outlook,
    PassageCurve,
    Paths,
    Persistence,
    SizeLaw,
    Stationary,
)
from uq.harvest import Advice, Appraisal, OptimalPolicy, ProfitMeasures, Value
from uq.individual import Herd, SizePrediction, TimeToSize
from uq.inference.checks import Review
from uq.inference.estimates import Estimates
from uq.numerics.random_variable import RandomVariable
from uq.rvt import CalibratedLogistic, RandomLogistic
from uq.rvt.laws import Laws
from uq.series import Series
from uq.study.advice.headline import HeadlineAdvice
from uq.study.assessment import Assessment, ViabilityAssessment
from uq.study.backtest.scores import Backtest
from uq.study.closed_loop import ClosedLoop, Tuning
from uq.study.findings import Findings, Interval
from uq.study.policy.comparison import effort_map

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
SOLVED_ON_DEMAND = (
    FirstPassage,
    Forecast,
    PassageCurve,
    SizeLaw,
    Stationary,
    TimeToSize,
    OptimalPolicy,
)
_FAN_TIMES = 13


@singledispatch
def table(result: Any) -> pd.DataFrame:
    """A result's own `table`; or else its fields, with a row for each draw."""
    if isinstance(own := getattr(result, "table", None), pd.DataFrame):
        return own.copy()
    values = {each.name: getattr(result, each.name) for each in fields(result)}
    return _by_draw({name: value for name, value in values.items() if value is not None})


def _by_draw(columns: Mapping[str, Any]) -> pd.DataFrame:
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    return pd.DataFrame(dict(zip(columns, arrays, strict=True))).rename_axis("draw")


def _long(columns: Mapping[str, Any], **axes: Any) -> pd.DataFrame:
    """Arrays whose last axes are `axes`, with the draws before those if they have any."""
    cells = int(np.prod([np.size(labels) for labels in axes.values()]))
    draws = np.size(next(iter(columns.values()))) // cells
    levels = ({"draw": range(draws)} if draws > 1 or not axes else {}) | axes
    index = pd.MultiIndex.from_product([*map(np.ravel, levels.values())], names=list(levels))
    flat = {name: np.ravel(values) for name, values in columns.items()}
    return pd.DataFrame(flat, index if len(levels) > 1 else index.get_level_values(0))


def axis_of(law: RandomVariable) -> dict[str, Any]:
    """The times or the ages of a result that holds several laws."""
    if isinstance(law, SizePrediction):
        return {"age": law.ages}
    return {"time": law.times} if isinstance(law, Laws | SizeLaw) else {}


@table.register
def _(law: RandomVariable) -> pd.DataFrame:
    if isinstance(law, SizePrediction):
        columns = {name: law.ppf(level) for name, level in QUANTILES.items()}
    else:
        together = np.moveaxis(np.asarray(law.ppf(list(QUANTILES.values()))), -1, 0)
        columns = dict(zip(QUANTILES, together, strict=True))
    return _long(columns, **axis_of(law))


@table.register
def _(forecast: Forecast) -> pd.DataFrame:
    times = pd.Index(forecast.horizon * np.linspace(0, 1, _FAN_TIMES) ** 2, name="time")
    return pd.DataFrame(forecast.fan(times, list(QUANTILES.values())), times, list(QUANTILES))


@table.register
def _(outlook: Outlook) -> pd.DataFrame:
    columns = {"risk": outlook.risk, "catch": outlook.catch, "size": outlook.size}
    return _long(columns, year=outlook.years)


@table.register
def _(paths: Paths) -> pd.DataFrame:
    taken = np.concatenate([paths.catch, np.full((*paths.catch.shape[:-1], 1), np.nan)], axis=-1)
    columns = {"size": paths.size, "effort": paths.effort, "catch": taken}
    columns |= {} if paths.anomaly is None else {"anomaly": paths.anomaly}
    return _long(columns, path=range(paths.size.shape[-2]), time=paths.times)


@table.register
def _(curve: PassageCurve) -> pd.DataFrame:
    return _long({"mean": curve.mean(), "sd": curve.std()}, level=curve.levels)


@table.register
def _(balance: Persistence) -> pd.DataFrame:
    names = "critical_effort", "growth", "fishing", "noise", "persists"
    return _by_draw({name: getattr(balance, name) for name in names})


@table.register
def _(value: Value) -> pd.DataFrame:
    return _by_draw({"mean": value.mean(), "sd": value.std()})


@table.register
def _(measures: ProfitMeasures) -> pd.DataFrame:
    return _by_draw({name: value.mean() for name, value in vars(measures).items()})


@table.register
def _(appraisal: Appraisal) -> pd.DataFrame:
    columns = {"value": appraisal.expected, "risk": appraisal.risk}
    columns |= {name: getattr(appraisal, name).mean(axis=0) for name in ("catch", "final_size")}
    return pd.DataFrame(columns, pd.Index(map(repr, appraisal.policies), name="policy"))


@table.register
def _(advice: Advice) -> pd.DataFrame:
    rows = [
        vars(option) | {"policy": repr(option.policy), "advised": option is advice.best}
        for option in advice.frontier
    ]
    return pd.DataFrame(rows).set_index("policy")


@table.register
def _(policy: OptimalPolicy) -> pd.DataFrame:
    return effort_map(policy).set_index(["time", "size"])


@table.register
def _(model: RandomLogistic) -> pd.DataFrame:
    rows = {name: vars(Interval.of(draws)) for name, draws in model.values().items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")


@table.register
def _(assessment: Assessment) -> pd.DataFrame:
    found = assessment.status.summary
    numbers = {**found.get("status", {}), **found.get("reference_points", {})}
    rows = {name: each for name, each in numbers.items() if isinstance(each, Mapping)}
    if assessment.advice.catch is not None:
        rows["advised_catch"] = {"median": assessment.advice.catch}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


@table.register
def _(advice: HeadlineAdvice) -> pd.DataFrame:
    catches = {
        f"Advice for {advice.year:g}": advice.catch,
        "The MSY rule’s own": advice.model_catch,
        "Last catch": advice.last_catch,
        "Record catch": advice.record_catch,
    }
    return pd.Series(catches, dtype=float, name="catch").to_frame()


@table.register
def _(findings: Findings) -> pd.DataFrame:
    numbers = pd.json_normalize(dict(findings.summary), sep=" ").T.set_axis(["value"], axis=1)
    return numbers[[np.ndim(value) == 0 for value in numbers["value"]]]


table.register(Backtest, lambda backtest: backtest.scores.copy())
table.register(CalibratedLogistic, lambda model: model.estimates.copy())
table.register(ClosedLoop, lambda trial: trial.table.copy())
table.register(Tuning, lambda tuning: tuning.tried.copy())
table.register(Estimates, lambda fit: fit.summary())
table.register(Herd, lambda herd: herd.frame.copy())
table.register(Review, lambda review: review.outcomes.copy())
table.register(Series, Series.to_frame)
table.register(ViabilityAssessment, lambda found: table(found.viability))
