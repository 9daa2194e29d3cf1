"""How far and how fast an anomaly moves a stock, roughly: what a mesh needs to know of it.

These estimates only place the nodes. The equations solved on them are the exact ones.
"""

from functools import reduce

import numpy as np

from uq.dynamics import Anomaly
from uq.numerics.arrays import Array, Floats
from uq.numerics.grids import running_sum

# The front of the cloud of paths, in standard deviations.
_FRONT = 2.0
_LONG_WAIT = 1e4


def diffusion(anomaly: Anomaly, t: Floats, return_rate: Floats) -> Floats:
    """The a of the white noise that would spread ln X as widely by the time `t`.

    It is the anomaly's variance times a memory, which its own time scale, the stock's return and
    the time since the start each cut short. For Gompertz growth it is exact early and late.
    """
    return anomaly.std(t) ** 2 / np.hypot(1 / anomaly.years + np.maximum(return_rate, 0), 6 / t)


def outward_drift(anomaly: Anomaly, sign: int, distance: Array) -> tuple[Floats, Array]:
    """The lasting forcing toward `sign`, and the most that the start and earlier forcing add.

    That part is spent as it carries the stock outward, so it fades with the distance.
    """
    lasting = sign * anomaly.forcing_at(np.inf)
    strongest = reduce(np.maximum, (sign * each for each in anomaly.forcing), lasting)
    passing = np.maximum(sign * anomaly.start, 0) + strongest - lasting
    duration = anomaly.years + len(anomaly.forcing)
    return lasting, np.maximum(passing - distance / (2 * duration), 0)


def arrival(anomaly: Anomaly, distance: Array, drift: Array, white: Array) -> Array:
    """When the first paths reach each of the rising distances, by drift or by either noise."""
    carried = running_sum(np.diff(distance, axis=0) / np.maximum(drift[:-1], 1e-12))
    half_variance = (distance / _FRONT) ** 2 / 2
    runs = half_variance / (anomaly.sd**2 * anomaly.years + 1e-300)
    by_anomaly = runs + np.cbrt(3 * runs * anomaly.years**2)
    return 1 / (1 / carried + 1 / by_anomaly + white / half_variance)


def slack(years: Array) -> Array:
    """The factor on the error allowed at a time. Waits of ages hang on the anomaly's far tail."""
    return np.cbrt(np.maximum(years / _LONG_WAIT, 1))
