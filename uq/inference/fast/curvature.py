"""Let the anomaly take up what the linear model misses of each step.

A draw from the linear model misses the true steps by their curvature. That error changes slowly
from year to year, so it is large beside the noise of one step, but small beside what the anomaly
may do. The anomaly is therefore shifted by its best estimate of the error. The shift depends only
on the other states, so its Jacobian is one, and the density of the proposal is unchanged.
"""

import numpy as np

from uq.inference.fast.smoother import Smoothed, filter_back, smooth
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import ends
from uq.inference.model.linearisation import Layout, Linear, blocks_of_steps
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array


def absorb_curvature(
    model: Model, values: Values, linear: Linear, mode: Array, drawn: Smoothed
) -> None:
    """Shift the anomaly of `drawn`, and mend its misfit. `mode` is the mean path of `linear`."""
    place, count = model.states.index("anomaly"), len(model.states)
    others = drawn.path.copy()
    others[place] = mode[place]
    path, slope = dict(zip(model.states, others, strict=True)), linear.slope[1:, -1]
    excess = linear.intercept[1:, -1].copy()
    for column, states in enumerate([*others[:, :-1], *others[:-1, 1:]]):
        excess += slope[:, column] * states
    for steps in blocks_of_steps(path):
        excess[steps] -= model.step(values, *ends(path, steps), steps, sloped=False).mean

    # Each step is an observation of the sum of the shifts at its two ends.
    response, index = slope[:, place] + 1e-100, np.arange(len(excess))
    layout = Layout.of(index, np.ones((len(index), 2)), np.full(len(index), -1), len(index))
    own = linear.slope[:, place : place + 1, place::count].copy()
    variance = linear.variance[:, place : place + 1].copy()
    weight = response * response / linear.variance[1:, -1]
    shifts = Linear(own, np.zeros_like(variance), variance, excess / response, weight)
    anomaly = drawn.path[place]
    anomaly += smooth(shifts, filter_back(layout, shifts)).path[0]

    innovation = anomaly.copy()
    innovation[1:] -= own[1:, 0, 0] * anomaly[:-1]
    drawn.misfit[place] = innovation * innovation / variance[:, 0]
