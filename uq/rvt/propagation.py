"""From a function of the inputs to its law, by whichever method the inputs allow."""

from collections.abc import Callable

import numpy as np

from uq.numerics.arrays import Array, Numbers, require
from uq.rvt.events import one_number
from uq.rvt.inputs import Inputs
from uq.rvt.laws import ExponentialOf, InputLaw, Law, PiecewiseLaw, SampleLaw
from uq.rvt.lines import transform
from uq.rvt.scores import QuantileTable
from uq.rvt.timeline import Values

TOLERANCE = 1e-3
_MIXED_POINTS = 2**16


def law_of(
    function: Callable[[Values], Numbers],
    inputs: Inputs,
    what: str,
    tolerance: float,
    *,
    in_logs: bool = False,
) -> Law:
    """The law of `function` of the inputs. Pass `in_logs` for one that is always positive."""
    tolerance = one_number("tolerance", tolerance)
    require("tolerance", tolerance, 1e-6 <= tolerance <= 0.1, "from 1e-6 to 0.1")
    if inputs.draws or not inputs.dimension:
        return _sample_law(function, inputs, in_logs)
    if not in_logs:
        return PiecewiseLaw(transform(_scored(function, inputs), inputs.dimension, tolerance, what))
    # The unit makes the logarithms, and so their rounding, the same in any units of size.
    unit = float(np.max(inputs.from_scores(np.zeros((inputs.dimension, 1)))[0]["K"]))
    logarithm = _scored(lambda values: np.log(function(values) / unit), inputs)
    return ExponentialOf(
        PiecewiseLaw(transform(logarithm, inputs.dimension, tolerance, what)), unit
    )


def law_of_input(name: str, inputs: Inputs, tolerance: float) -> Law:
    """The law of the input `name` itself."""
    if name in inputs.constants:
        return SampleLaw(np.array([inputs.constants[name]]), 1)
    if name not in inputs.marginals:
        return law_of(lambda values: values[name], inputs, name, tolerance)
    table = QuantileTable(name, inputs.marginals[name])
    pieces = transform(lambda scores: (table(scores[0]), 1.0), 1, TOLERANCE, name)
    return InputLaw(inputs.marginals[name], pieces)


def probability_above_zero(function: Callable[[Values], Numbers], inputs: Inputs) -> float:
    """The probability that `function` is positive, to 1e-5 where no input is given as draws."""
    if inputs.draws or not inputs.dimension:
        return 1 - float(_sample_law(function, inputs, in_logs=False).cdf(0.0))
    pieces = transform(_scored(function, inputs), inputs.dimension, 2e-5, "r > c", only_at=0.0)
    return 1 - float(PiecewiseLaw(pieces).cdf(0.0))


def _scored(
    function: Callable[[Values], Numbers], inputs: Inputs
) -> Callable[[Array], tuple[Array, Numbers]]:
    def scored(scores: Array) -> tuple[Array, Numbers]:
        values, weight = inputs.from_scores(scores)
        return np.broadcast_to(function(values), scores.shape[1]), weight

    return scored


def _sample_law(function: Callable[[Values], Numbers], inputs: Inputs, in_logs: bool) -> Law:
    draws = max(inputs.draw_count, 1)
    # Each draw meets equally many values of the inputs that have distributions.
    count = draws * (-(-_MIXED_POINTS // draws) if inputs.dimension else 1)
    values = function(inputs.sample(count))
    if in_logs and draws > 1:
        return ExponentialOf(SampleLaw(np.log(values), draws), 1.0)
    return SampleLaw(values, draws)
