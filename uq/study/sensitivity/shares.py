"""Variance shares: Sobol indices for independent inputs, and Shapley effects for draws."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import AccuracyWarning, InputError
from uq.numerics.arrays import Array
from uq.rvt import RandomLogistic
from uq.sensitivity import SobolIndices, importance, sobol
from uq.sensitivity.draws import standardised
from uq.study.findings import Findings
from uq.study.sensitivity.problem import Problem
from uq.study.subject.subject import Subject

_TIMES = 50
_SHOWN_DRAWS = 500
_LEAST_RISK = 1e-6
# Past this kurtosis a few draws hold most of the variance, and the shares describe only them.
_MOST_KURTOSIS = 30
_FLAT_RISK, _FLAT = 1e-3, 1e-10
_LOG_TIME = "log_passage_time"
# A mean time past 1e308 years overflows. A few such draws count as that long.
_LONGEST_LOG_TIME, _MOST_OVERFLOWING = 308.0, 0.05


def with_stand_in_for_risk(problem: Problem) -> Problem:
    """A risk too small to have shares is followed by the log mean time, which still has them."""
    first, *others = problem.outputs
    if first != "limit_probability" or _LOG_TIME in others or problem.draws.empty:
        return problem
    if np.mean(problem.on_draws(first)) >= _LEAST_RISK:
        return problem
    return replace(problem, outputs=[first, _LOG_TIME, *others])


def outputs_on_draws(problem: Problem, *, chosen: bool) -> tuple[dict[str, Array], dict[str, str]]:
    """The outputs that vary, each with its draws, and for the others the reason that they do not.

    Unless the user has `chosen` the outputs, one with a long upper tail is taken in logs.
    """
    varying, undefined = {}, {}
    for name in problem.outputs:
        values = np.broadcast_to(problem.on_draws(name), len(problem.draws))
        if np.mean(np.isposinf(values)) <= _MOST_OVERFLOWING:
            values = _capped(name, values)
        if reason := _why_undefined(name, values):
            undefined[name] = reason
        elif not chosen and _needs_logs(name, values):
            varying[f"log_{name}"] = problem.on_draws(f"log_{name}")
        else:
            varying[name] = values
    return varying, undefined


def _capped(name: str, values: Array) -> Array:
    return np.minimum(values, _LONGEST_LOG_TIME) if name == _LOG_TIME else values


def _is_risk(name: str) -> bool:
    return name.endswith("probability") and not name.startswith("log_")


def _needs_logs(name: str, values: Array) -> bool:
    if name.startswith("log_") or not (_is_risk(name) or values.min() > 0):
        return False
    scores = standardised(values)
    return bool(np.mean(scores**3) > 0 and np.mean(scores**4) > _MOST_KURTOSIS)


def _why_undefined(name: str, values: Array) -> str:
    if not np.isfinite(values).all():
        return f"is not finite in {np.sum(~np.isfinite(values)):,} of {len(values):,} draws"
    if _is_risk(name) and values.mean() < _LEAST_RISK:
        return "is below one in a million"
    if _is_risk(name) and values.mean() > 1 - _FLAT_RISK:
        return "is above 99.9%"
    if np.ptp(values) <= _FLAT * np.abs(values).max():
        return "is the same in every draw"
    return ""


def variance_shares(problem: Problem, outputs: Mapping[str, Array], subject: Subject) -> Findings:
    """The shares of each of `outputs`, and the first one against its leading input."""
    if problem.distributions:
        results: dict[str, Any] = {
            name: _indices(_capped_output(problem, name), problem, subject) for name in outputs
        }
        measure, about = "total", {name: {"method": r.method} for name, r in results.items()}
    else:
        results = {name: _quietly(importance, problem.draws, x) for name, x in outputs.items()}
        measure, about = "shapley", {n: {"explained": r.explained} for n, r in results.items()}

    def stacked(part: str) -> pd.DataFrame:
        tables = {name: getattr(result, part) for name, result in results.items()}
        return pd.concat(tables, names=["output"]).reset_index()

    for name, result in results.items():
        shares = result.table[measure]
        about[name] |= {"leader": shares.idxmax(), "shares": shares.to_dict()}
        about[name]["problems"] = result.verdict.problems
    first = next(iter(outputs))
    driver = {about[first]["leader"]: problem.draws[about[first]["leader"]], first: outputs[first]}
    # Every second point of a low-discrepancy design would cover only half of its first input.
    shown = pd.DataFrame(driver).sample(min(len(problem.draws), _SHOWN_DRAWS), random_state=1)
    tables = {
        "sensitivity_shares": stacked("table"),
        "sensitivity_driver": shown,
    }
    if len(problem.distributions) > 1:
        tables["sensitivity_pairs"] = stacked("pairs")
        if isinstance(problem.model, RandomLogistic) and "size" in outputs:
            tables["sensitivity_over_time"] = _over_time(problem, problem.model, subject)
    return Findings(tables, {"measure": measure, "draws": len(problem.draws), "shares": about})


def _capped_output(problem: Problem, name: str) -> Callable[..., Array]:
    function = problem.output(name)
    return lambda **inputs: _capped(name, function(**inputs))


def _over_time(problem: Problem, model: RandomLogistic, subject: Subject) -> pd.DataFrame:
    times = model.t0 + np.linspace(0, problem.horizon, _TIMES + 1)

    def sizes(**inputs: Array) -> dict[float, Array]:
        return {time: model.size(time, **inputs) for time in times}

    return _indices(sizes, problem, subject).table.rename_axis(["time", "input"]).reset_index()


def _indices(function: Callable[..., Any], problem: Problem, subject: Subject) -> SobolIndices:
    settings = subject.model.sensitivity
    options = settings.model_dump(include={"method", "tolerance", "samples"})
    if isinstance(problem.model, RandomLogistic):
        # A closed form is cheap, so it gets the library's tighter defaults unless the user chose.
        options = {name: x for name, x in options.items() if name in settings.model_fields_set}
    try:
        return _quietly(sobol, function, problem.distributions, seed=subject.model.seed, **options)
    except InputError as error:
        raise InputError(
            f"{error} The study reaches far into each input's tails, so if such a value is "
            "impossible, bound its distribution, as with truncate = [0.01, inf]."
        ) from None


def _quietly(study: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Run a study, and keep its verdict from also being raised: the report shows it by name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        result = study(*arguments, **options)
    for each in caught:
        if str(each.message) not in result.verdict.problems:
            warnings.warn(each.message, stacklevel=2)
    return result
