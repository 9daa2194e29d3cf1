"""Pareto-smoothed importance weights (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

The largest weights give way to the quantiles of a generalised Pareto distribution, fitted to them
by the method of Zhang and Stephens (2009). This is ArviZ's procedure, and is tested against it. It
is here because importing ArviZ takes longer than all the checks that need no refit, and because
its versions 0 and 1 size the tail differently.
"""

import math

import numpy as np
from scipy import special

from uq.numerics.arrays import Array

_PRIOR_SHAPE, _PRIOR_WEIGHT = 0.5, 10


def smooth_weights(log_weights: Array) -> tuple[Array, float]:
    """The smoothed log weights of independent draws, normalised, and the shape k of their tail."""
    logs = log_weights - log_weights.max()
    size = math.ceil(min(logs.size / 5, 3 * math.sqrt(logs.size)))
    order = np.argsort(logs)
    tail, cutoff = order[-size:], math.exp(logs[order[-size - 1]])
    excess = np.exp(logs[tail]) - cutoff
    quartile = excess[int(size / 4 + 0.5) - 1]
    if quartile > 1e-300:
        shape, scale = _fit_tail(excess, quartile)
        depth = -np.log1p(-(np.arange(size) + 0.5) / size)
        with np.errstate(over="ignore"):
            smoothed = cutoff + scale * depth * special.exprel(shape * depth)
        logs[tail] = np.log(np.minimum(smoothed, 1))
    else:
        # Either the largest weights are equal, or a few of them dwarf the rest.
        shape = 0.0 if cutoff > 0.01 else math.inf
    return logs - special.logsumexp(logs), shape


def _fit_tail(excess: Array, quartile: float) -> tuple[float, float]:
    """The shape, drawn a little towards one half, and the scale. `excess` is sorted."""
    size = excess.size
    nodes = 30 + math.isqrt(size)
    rates = 1 / excess[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = special.softmax(size * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excess).mean()
    return (size * shape + _PRIOR_WEIGHT * _PRIOR_SHAPE) / (size + _PRIOR_WEIGHT), -shape / rate
