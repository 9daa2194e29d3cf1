"""From a function of the inputs to its law, by whichever method the inputs allow."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from uq.numerics.arrays import Array, Floats, one_number, require
from uq.rvt.inputs import Inputs
from uq.rvt.laws import ExponentialOf, InputLaw, Law, PiecewiseLaw, SampleLaw
from uq.rvt.lines import transform
from uq.rvt.pieces import Pieces
from uq.rvt.scores import QuantileFunction, sobol_blocks
from uq.rvt.timeline import Values

Quantity: TypeAlias = Callable[[Values], Floats]

TOLERANCE = 1e-3
# For results at many times: finer than the eye can see, at a quarter of the cost.
PLOT_TOLERANCE = 5e-3
_MIXED_POINTS = 2**16
_FEWEST_POINTS, _MOST_POINTS, _BLOCK_POINTS = 2**16, 2**22, 2**13


def law_of(function: Quantity, inputs: Inputs, what: str, tolerance: float) -> Law:
    """The law of `function` of the inputs, which `what` names in a warning."""
    if _is_discrete(inputs):
        return _sample_law(function, inputs)
    return PiecewiseLaw(_pieces(function, inputs, what, tolerance))


def law_of_staircase(function: Quantity, inputs: Inputs, tolerance: float) -> Law:
    """The same for a `function` with many jumps, from its values at 1000/`tolerance` Sobol points.

    Lines would be slow to trace every step, and take evenly spaced steps for a slope.
    """
    if _is_discrete(inputs):
        return _sample_law(function, inputs)
    wanted = np.clip(1e3 / _checked(tolerance), _FEWEST_POINTS, _MOST_POINTS)
    count = 2 ** int(np.ceil(np.log2(wanted)))
    values, weights = np.empty((2, count // _BLOCK_POINTS, _BLOCK_POINTS))
    for row, scores in enumerate(sobol_blocks(inputs.dimension, *values.shape)):
        at, weights[row] = inputs.from_scores(scores)
        values[row] = function(at)
    pieces = Pieces.of_sample(values.ravel(), weights.ravel(), int(np.sqrt(count)) // 4)
    return PiecewiseLaw(pieces.normalised())


def law_of_size(function: Quantity, inputs: Inputs, what: str, tolerance: float) -> Law:
    """The same for a positive `function`, which may span many orders of magnitude."""
    if not (inputs.draws or inputs.dimension):
        return _sample_law(function, inputs)
    if inputs.draws:
        return ExponentialOf(_sample_law(lambda values: np.log(function(values)), inputs), 1.0)
    # The unit makes the logarithms, and so their rounding, the same in any units of size.
    unit = float(np.max(inputs.from_scores(np.zeros((inputs.dimension, 1)))[0]["K"]))
    pieces = _pieces(
        lambda values: np.log(function(values) / unit), inputs, what, tolerance, is_logarithm=True
    )
    return ExponentialOf(PiecewiseLaw(pieces), unit)


def law_of_positive_part(
    function: Quantity, inputs: Inputs, what: str, tolerance: float, share: float
) -> Law:
    """The law of max(`function`, 0), where `function` is positive with the probability `share`."""
    if _is_discrete(inputs):
        return _sample_law(lambda values: np.maximum(function(values), 0), inputs)
    return PiecewiseLaw(_pieces(function, inputs, what, tolerance).censored(share))


def law_of_input(name: str, inputs: Inputs, tolerance: float) -> Law:
    """The law of the input `name` itself."""
    if name in inputs.constants:
        return SampleLaw(np.array([inputs.constants[name]]), 1)
    if name not in inputs.marginals:
        return law_of(lambda values: values[name], inputs, name, tolerance)
    table = QuantileFunction(name, inputs.marginals[name])
    pieces = transform(lambda scores: (table(scores[0]), 1.0), 1, TOLERANCE, name)
    return InputLaw(inputs.marginals[name], pieces)


def probability_above_zero(function: Quantity, inputs: Inputs, what: str) -> float:
    """The probability that `function` is positive, to 1e-5 where no input is given as draws."""
    if _is_discrete(inputs):
        return 1 - float(_sample_law(function, inputs).cdf(0.0))
    return 1 - float(PiecewiseLaw(_pieces(function, inputs, what, 4e-5, only_at=0.0)).cdf(0.0))


def _is_discrete(inputs: Inputs) -> bool:
    return bool(inputs.draws) or not inputs.dimension


def _checked(tolerance: float) -> float:
    tolerance = one_number("tolerance", tolerance)
    require("tolerance", tolerance, 1e-6 <= tolerance <= 0.1, "from 1e-6 to 0.1")
    return tolerance


def _pieces(
    function: Quantity, inputs: Inputs, what: str, tolerance: float, **options: Any
) -> Pieces:
    def scored(scores: Array) -> tuple[Array, Floats]:
        values, weight = inputs.from_scores(scores)
        return np.broadcast_to(function(values), scores.shape[1]), weight

    return transform(scored, inputs.dimension, _checked(tolerance), what, **options)


def _sample_law(function: Quantity, inputs: Inputs) -> Law:
    draws = max(inputs.draw_count, 1)
    # Each draw meets equally many values of the inputs that have distributions.
    count = draws * (-(-_MIXED_POINTS // draws) if inputs.dimension else 1)
    values = function(inputs.sample(count))
    return SampleLaw(np.asarray(values), draws)
