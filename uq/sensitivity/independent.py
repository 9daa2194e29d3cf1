"""Sobol indices: how the variance of an output divides among independent inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import InputError, require_choice
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import as_whole, one_number, require
from uq.numerics.distributions import Distribution, as_distribution
from uq.sensitivity.chaos import chaos_indices
from uq.sensitivity.expansion import Expansion
from uq.sensitivity.function import Function
from uq.sensitivity.indices import Indices
from uq.sensitivity.results import Reliability, describe, labelled, undefined
from uq.sensitivity.sampling import SCRAMBLINGS, sampled_indices

_MIN_SAMPLES = 2 * SCRAMBLINGS
_MAX_INPUTS = 200
_USE_IMPORTANCE = (
    "Sobol indices need independent inputs, each with a distribution of its own. For draws, "
    "which may be correlated, use uq.importance(draws, output)."
)


@dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Displayed):
    """Shares of an output's variance, from 0 to 1, or NaN where the output is constant.

    table: by input, `first_order` (the input alone) and `total` (with all its interactions).
    pairs: by pair of inputs, `second_order` (what the two add to their first-order shares).
        Each share has an `_error` column. Several outputs add an outer level to both indexes.
    surrogate, validation_error: the polynomial, and its miss over the output's standard
        deviation; None when the method was sampling.
    """

    table: pd.DataFrame
    pairs: pd.DataFrame
    verdict: Reliability
    method: str
    evaluations: int
    surrogate: Expansion | None
    validation_error: float | None

    def __repr__(self) -> str:
        title = f"Sobol indices by {self.method}, from {self.evaluations:,} evaluations"
        return describe(title, self.table, self.verdict)


def sobol(
    function: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    method: Literal["auto", "chaos", "sampling"] = "auto",
    fit: Literal["auto", "quadrature", "regression"] = "auto",
    tolerance: float = 0.002,
    samples: int | None = None,
    labels: Sequence[Any] | None = None,
    seed: int | None = None,
) -> SobolIndices:
    """First-order, total and pairwise Sobol indices of `function`, with error bars.

    function: takes an array (points,) for each input, by keyword. It returns (points,), or
        (points, outputs), or a dict of named outputs.
    inputs: each input's distribution. They are independent. A number holds an input fixed.
    method: "auto" tries polynomial chaos, and samples if no polynomial fits.
    fit: how chaos finds its coefficients; "auto" is quadrature for up to four inputs.
    tolerance: the absolute error allowed in an index.
    samples: the most points in a design. Sampling evaluates each 2 inputs + 2 times.
    labels: a label for each output, such as its time.
    """
    require_choice("method", method, ("auto", "chaos", "sampling"))
    require_choice("fit", fit, ("auto", "quadrature", "regression"))
    tolerance = one_number("tolerance", tolerance)
    require("tolerance", tolerance, 0 < tolerance < 1, "a share between 0 and 1, like 0.002")
    if samples is not None:
        samples = as_whole("samples", samples, _MIN_SAMPLES)
        require_within("samples", samples, 16 * MAX_DRAWS, "Ask for fewer.")
    uncertain, fixed = _split(inputs)
    model = Function(function, list(uncertain), fixed, labels)
    distributions = list(uncertain.values())
    rng = np.random.default_rng(as_whole("seed", 1 if seed is None else seed, 0))
    options: dict[str, Any] = {"tolerance": tolerance, "samples": samples, "rng": rng}

    indices = None
    if method == "chaos" or (method == "auto" and find_spec("chaospy")):
        indices = chaos_indices(model, distributions, fit=fit, **options)
    if indices is None or (method == "auto" and (indices.problems or model.constant.all())):
        indices = sampled_indices(model, distributions, **options)
    result = _tabulate(indices, model)
    result.verdict.warn()
    return result


def _split(inputs: Mapping[str, Any]) -> tuple[dict[str, Distribution], dict[str, float]]:
    """The uncertain inputs and the fixed ones."""
    if not isinstance(inputs, Mapping):
        raise InputError(f"inputs is a {type(inputs).__name__}, not a dict. {_USE_IMPORTANCE}")
    uncertain, fixed = {}, {}
    for name, value in inputs.items():
        if isinstance(value, Real):
            fixed[name] = float(value)
        elif isinstance(value, np.ndarray | pd.Series | list):
            raise InputError(f"The input {name} is a list of values. {_USE_IMPORTANCE}")
        elif getattr(value, "stochastic_dependent", False):
            raise InputError(f"The input {name} depends on another variable. {_USE_IMPORTANCE}")
        else:
            uncertain[name] = as_distribution(value, f"The input {name}")
    if not uncertain:
        raise InputError(
            "No input is uncertain. Give at least one a distribution, such as "
            "scipy.stats.uniform(0.2, 0.1), or use uq.one_at_a_time."
        )
    require_within("The number of inputs", len(uncertain), _MAX_INPUTS, "Fix some of them.")
    return uncertain, fixed


def _tabulate(indices: Indices, model: Function) -> SobolIndices:
    count = len(model.names)
    (first, total, second), (first_error, total_error, second_error) = (
        np.hsplit(np.where(model.constant[:, None], np.nan, values), [count, 2 * count])
        for values in (indices.shares, indices.errors)
    )
    singles = {
        "first_order": first,
        "first_order_error": first_error,
        "total": total,
        "total_error": total_error,
    }
    doubles = {"second_order": second, "second_order_error": second_error}
    rows = pd.Index(model.names, name="input")
    pairs = pd.MultiIndex([rows, rows], np.triu_indices(count, 1), names=["input", "other"])
    problems = undefined(model.labels, model.constant, model.evaluations) + indices.problems
    return SobolIndices(
        table=labelled(singles, rows, model.labels),
        pairs=labelled(doubles, pairs, model.labels),
        verdict=Reliability(tuple(problems)),
        method=indices.method,
        evaluations=model.evaluations,
        surrogate=indices.surrogate,
        validation_error=indices.validation_error,
    )
