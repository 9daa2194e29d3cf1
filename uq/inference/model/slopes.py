"""How the step and the data follow each state along a path, by finite differences.

The slopes of `linearisation` are rough, and cost nothing. These are right to about 1e-4, for the
checks and for NUTS. The middle axis runs over the states at the start of a step, then at its end.
"""

import numpy as np

from uq.dynamics import Growth
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path, ends
from uq.inference.model.measurements import Measurements
from uq.inference.model.state_space import Model
from uq.inference.model.transition import Transition
from uq.numerics.arrays import Array

_NUDGE = 1e-4


def step_slopes(
    model: Model, values: Values, path: Path, growth: Growth | None = None
) -> tuple[Transition, Array]:
    """Every step of the stock, and the slopes of its mean: (steps, 2 states, draws)."""
    pair, count = ends(path), len(model.states)
    step = model.step(values, *pair, growth=growth, sloped=False)
    slopes = np.zeros((len(step.mean), 2 * count, step.mean.shape[1]))
    for column in range(2 * count - 1):
        end, name = column // count, model.states[column % count]
        before, after = (
            {**states, name: states[name] + _NUDGE} if side == end else states
            for side, states in enumerate(pair)
        )
        nudged = model.step(values, before, after, growth=growth, sloped=False)
        slopes[:, column] = (nudged.mean - step.mean) / _NUDGE
    return step, slopes


def row_slopes(
    model: Model, block: Measurements, values: Values, path: Path, growth: Growth | None = None
) -> Array:
    """The slopes of what each row of `block` expects: (rows, 2 states, draws)."""
    count, rows = len(model.states), np.arange(len(block.step))
    slopes = np.zeros((len(rows), 2 * count, path[STOCK].shape[1]))
    for name, loadings in block.loadings.items():
        slopes[:, model.states.index(name) :: count] = loadings[:, :, None]
    if not block.bends:
        return slopes
    curvature = block.curvature(values, path, growth=growth)
    # A row reads one even time and one odd, so two nudges tell the ends of every step apart.
    for place, name in enumerate(model.states):
        for parity in (0, 1):
            nudged = path[name].copy()
            nudged[parity::2] += _NUDGE
            change = block.curvature(values, {**path, name: nudged}, growth=growth) - curvature
            slopes[rows, (block.step + parity) % 2 * count + place] += change / _NUDGE
    return slopes
