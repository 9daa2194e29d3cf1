"""`Model.transition` in PyTensor, with derivatives that are quick to compile.

PyTensor takes minutes to differentiate and simplify the substeps. So the transition is evaluated
at its inputs and at each of them nudged, all in one loop, and the differences serve as derivatives,
to about 1e-6. The density itself is exact, and so NUTS is too: a trajectory is reversible under
any force that depends on position alone (Neal, 2011).
"""

from typing import Any

import numpy as np

from uq.inference.model.parameters import law_keys
from uq.inference.model.state_space import Model, Values
from uq.inference.nuts.pilot import Pilot
from uq.numerics.bayes import library, with_slopes

_NUDGE = 1e-7


def transition(model: Model, pilot: Pilot, values: Values, catch: Any, start: Any) -> Any:
    """The mean and the variance of ln(X/K) after each step from `start`."""
    pt, design = library("pytensor.tensor"), model.design
    used = {"sigma", *law_keys(model.settings.law)}
    free = [name for name in pilot.values if name in used]
    ones = np.ones(len(design.catch))
    rows = [start, *(values[name] * ones for name in free)]
    # An input may pass through zero, so each nudge has a floor, in that input's own units.
    floors = [1.0, *(abs(pilot.values[name]) / 100 or 1.0 for name in free)]
    if design.uncertain.size:
        rows.append(catch)
        floors.append(design.catch.max() / 100)
    inputs = pt.stack(rows)
    nudges = _NUDGE * (abs(inputs) + np.array(floors)[:, None])

    # Column 0 is the point itself, and column i + 1 has input i nudged.
    columns = np.eye(len(rows), len(rows) + 1, 1)
    points = inputs[:, :, None] + nudges[:, :, None] * columns[:, None, :]
    fixed = {name: np.float64(value) for name, value in model.fixed.items()}
    nudged = fixed | {name: points[row] for row, name in enumerate(free, start=1)}
    catches = points[-1] if design.uncertain.size else design.catch[:, None]
    step = model.transition(model.growth(nudged), nudged["sigma"], points[0], catches, xp=pt)
    moments = pt.stack([step.mean, step.variance])
    slopes = (moments[:, :, 1:] - moments[:, :, :1]) / nudges.T
    both = with_slopes(moments[:, :, 0], slopes, inputs)
    return both[0], both[1]
