"""The inputs of Cortés et al. (2022): both examples, and their redfish fit."""

import math

from scipy import stats

from uq.numerics.distributions import truncate
from uq.rvt import Pulse, RandomLogistic, Season

INPUTS = {
    "uniform": (
        stats.uniform(0.22, 0.03),
        stats.uniform(0.13, 0.07),
        stats.uniform(0.4, 0.5),
        stats.uniform(0.09, 0.06),
    ),
    "beta": (
        truncate(stats.beta(2, 2), 0.05, 0.1),
        truncate(stats.beta(5, 1), 0.4, 0.6),
        truncate(stats.beta(3, 4.5), 0.8, 1),
        truncate(stats.beta(2, 5), 0.02, 0.06),
    ),
    "redfish": (
        stats.uniform(0.493908, 0.567161 - 0.493908),
        truncate(stats.gamma(70.0067, scale=0.00155884), 0.005),
        stats.uniform(1.33852, 1.76292 - 1.33852),
        truncate(stats.norm(0.0824084, 0.0107208), 0.02, 0.2),
    ),
}


def example(inputs="uniform", harvest="perpetual"):
    p0, r, K, c = INPUTS[inputs]
    events = {
        "perpetual": Season(1, math.inf, c),
        "season": Season(1, 4, c),
        "pulse": Pulse(1, c),
        "2005-2008": Season(13, 16, c),
    }
    return RandomLogistic(p0, r, K, [events[harvest]])
