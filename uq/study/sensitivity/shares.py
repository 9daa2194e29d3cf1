"""Variance shares: Sobol indices for independent inputs, and Shapley effects for draws."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from uq.errors import AccuracyWarning, InputError
from uq.numerics.arrays import Array
from uq.rvt import RandomLogistic
from uq.sensitivity import Importance, SobolIndices, importance, sobol
from uq.sensitivity.draws import standardised
from uq.study.sensitivity.question import Question
from uq.study.sensitivity.results import OutputShares, Shares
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


def with_stand_in_for_risk(question: Question) -> Question:
    """A risk too small to have shares is followed by the log mean time, which still has them."""
    first, *others = question.outputs
    if first != "limit_probability" or _LOG_TIME in others or question.draws.empty:
        return question
    if np.mean(question.on_draws(first)) >= _LEAST_RISK:
        return question
    return replace(question, outputs=[first, _LOG_TIME, *others])


def outputs_on_draws(
    question: Question, *, chosen: bool
) -> tuple[dict[str, Array], dict[str, str]]:
    """The outputs that vary, each with its draws, and for the others the reason that they do not.

    Unless the user has `chosen` the outputs, one with a long upper tail is taken in logs.
    """
    varying, undefined = {}, {}
    for name in question.outputs:
        values = np.broadcast_to(question.on_draws(name), len(question.draws))
        if np.mean(np.isposinf(values)) <= _MOST_OVERFLOWING:
            values = _capped(name, values)
        if reason := _why_undefined(name, values):
            undefined[name] = reason
        elif not chosen and _needs_logs(name, values):
            varying[f"log_{name}"] = np.asarray(question.on_draws(f"log_{name}"))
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


def variance_shares(question: Question, outputs: Mapping[str, Array], subject: Subject) -> Shares:
    """The shares of each of `outputs`, and the first one against its leading input."""
    measure: Literal["total", "shapley"] = "total" if question.distributions else "shapley"
    results = {
        name: _indices(_capped_output(question, name), question, subject)
        if measure == "total"
        else _quietly(importance, question.draws, values)
        for name, values in outputs.items()
    }

    def stacked(part: str) -> pd.DataFrame:
        tables = {name: getattr(result, part) for name, result in results.items()}
        return pd.concat(tables, names=["output"]).reset_index()

    by_output = {name: _output_shares(result) for name, result in results.items()}
    first = next(iter(outputs))
    leader = by_output[first].leader
    driver = pd.DataFrame({leader: question.draws[leader], first: outputs[first]})
    several, model = len(question.distributions) > 1, question.model
    over_time = None
    if several and isinstance(model, RandomLogistic) and "size" in outputs:
        over_time = _over_time(question, model, subject)
    return Shares(
        table=stacked("table"),
        # Every second point of a low-discrepancy design would cover only half of its first input.
        driver=driver.sample(min(len(driver), _SHOWN_DRAWS), random_state=1),
        pairs=stacked("pairs") if several else None,
        over_time=over_time,
        measure=measure,
        draws=len(driver),
        by_output=by_output,
    )


def _output_shares(result: SobolIndices | Importance) -> OutputShares:
    shares = result.table["total" if isinstance(result, SobolIndices) else "shapley"]
    found = OutputShares(shares.idxmax(), shares.to_dict(), result.verdict.problems)
    if isinstance(result, SobolIndices):
        return replace(found, method=result.method)
    return replace(found, explained=result.explained)


def _capped_output(question: Question, name: str) -> Callable[..., Array]:
    function = question.output(name)
    return lambda **inputs: _capped(name, function(**inputs))


def _over_time(question: Question, model: RandomLogistic, subject: Subject) -> pd.DataFrame:
    times = model.t0 + np.linspace(0, question.horizon, _TIMES + 1)

    def sizes(**inputs: Array) -> dict[float, Array]:
        return {time: model.size(time, **inputs) for time in times}

    return _indices(sizes, question, subject).table.rename_axis(["time", "input"]).reset_index()


def _indices(function: Callable[..., Any], question: Question, subject: Subject) -> SobolIndices:
    settings = subject.model.sensitivity
    options = settings.model_dump(include={"method", "tolerance", "samples"})
    if isinstance(question.model, RandomLogistic):
        # A closed form is cheap, so it gets the library's tighter defaults unless the user chose.
        options = {name: x for name, x in options.items() if name in settings.model_fields_set}
    try:
        return _quietly(sobol, function, question.distributions, seed=subject.model.seed, **options)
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
