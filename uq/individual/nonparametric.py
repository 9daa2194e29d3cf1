"""Kernel estimates of f and s^2 in dY = f(Y) dt + s(Y) dW, with Y = h(size).

The drift f is the local linear regression of the growth per year on the log of the size at the
start of a step. The diffusion s^2 is the local mean of the squared residual growth per year.
Longer steps weigh more in the drift, since their growth per year is less noisy.

Weighings are months apart, so both estimate averages over a step, which fall short of the
instantaneous values by a share of order r times its length. The fitted values are therefore what
the model expects of the same estimator at the same weighings: they share that bias.
"""

import numpy as np
import pandas as pd

from uq.individual.animal import own_levels
from uq.individual.curves import unit
from uq.individual.herd import Steps
from uq.individual.model import GrowthModel
from uq.numerics.arrays import Array, one_number, require

_POINTS = 40


def drift_and_diffusion(steps: Steps, model: GrowthModel, bandwidth: float | None) -> pd.DataFrame:
    """The columns size, then drift (h per year) and diffusion (h^2 per year), each with its
    standard error (`_se`) and the model's value (`_fitted`)."""
    log_size, years = np.log(steps.before), steps.end - steps.start
    if bandwidth is None:
        bandwidth = max(1.06 * log_size.std() * len(steps) ** -0.2, 1e-3)
    bandwidth = one_number("bandwidth", bandwidth)
    require("bandwidth", bandwidth, bandwidth > 0, "above 0")
    # At quantiles, no estimate falls in a gap between the sizes.
    nodes = np.unique(np.quantile(log_size, np.linspace(0.02, 0.98, _POINTS), method="nearest"))

    def smooth(values: Array, expected: Array, weight: Array, *, linear: bool) -> Array:
        rows = []
        for node in nodes:
            weights = _weights((log_size - node) / bandwidth, weight, linear=linear)
            estimate = weights @ values
            rows.append(
                [estimate, np.linalg.norm(weights * (values - estimate)), weights @ expected]
            )
        return np.array(rows).T

    start = model.to_z(steps.before)
    share, variance = model.step(steps.start, steps.end)
    level, doubt = (value[steps.animal] for value in own_levels(steps, model))
    growth, expected = model.to_z(steps.after) - start, share * (level - start)
    drift = smooth(growth / years, expected / years, years, linear=True)

    trend = years * np.interp(log_size, nodes, drift[0])
    squares, expected = (growth - trend) ** 2, (expected - trend) ** 2 + variance + doubt * share**2
    diffusion = smooth(squares / years, expected / years, np.ones(len(steps)), linear=False)

    h = unit(model.K, model.exponent)
    columns = [name + end for name in ("drift", "diffusion") for end in ("", "_se", "_fitted")]
    values = [np.exp(nodes), *drift * h, *diffusion * h**2]
    return pd.DataFrame(dict(zip(["size", *columns], values, strict=True)))


def _weights(distance: Array, weight: Array, *, linear: bool) -> Array:
    """The weights that give the local estimate at distance zero, in bandwidths."""
    kernel = weight * np.exp(-(distance**2) / 2)
    kernel /= kernel.sum()
    if not linear:
        return kernel
    centre = kernel @ distance
    # The small constant leaves a local mean where all the nearby sizes are equal.
    return kernel * (1 - centre * (distance - centre) / (kernel @ (distance - centre) ** 2 + 1e-6))
