"""The maximum of the profile likelihood, and its curvature there.

The inverse of that curvature is the searched parameters' block of the inverse of the observed
information matrix. The log-likelihood is maximised to about 1e-6, or 1e-3 over a change age.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize

from uq.individual.curves import LARGEST_EXPONENT
from uq.individual.likelihood import Likelihood
from uq.numerics.arrays import Array

_LOG_RATES = (-8.0, 8.0)
_CHANGE_AGES_TRIED = 17
# Each phase keeps at least this share of the steps.
_SHORTEST_PHASE = 0.05


def bounds(likelihood: Likelihood) -> Array:
    """The lower and upper limit of each coordinate, with shape (2, coordinates)."""
    limits = {
        "r": _LOG_RATES,
        "r_after": _LOG_RATES,
        "exponent": (-LARGEST_EXPONENT, LARGEST_EXPONENT),
        # The likelihood is even in the spread, so a spread of zero is an ordinary maximum.
        "spread": (-1e4, 1e4),
        "change_age": _change_ages(likelihood)[[0, -1]],
    }
    return np.array([limits[name] for name in likelihood.free]).T


def maximise(likelihood: Likelihood) -> Array:
    """The point of greatest likelihood."""

    def start(log_rate: float) -> Array:
        guess = {"exponent": 1 / 3, "spread": 0.7, "change_age": 0.0}
        return np.array([guess.get(name, log_rate) for name in likelihood.free])

    def height(point: Array) -> float:
        return likelihood.profile(point).best

    first = max(map(start, np.linspace(*_LOG_RATES, 33)), key=height)
    if "change_age" not in likelihood.free:
        best = _climb(likelihood, first)
    else:
        # The likelihood has a kink at each weighing's age, and may have several peaks.
        def climb_at(age: float) -> Array:
            return _climb(likelihood, np.append(first[:-1], age))

        ages = _change_ages(likelihood)
        best = climb_at(maximise_on(lambda age: height(climb_at(age)), ages, tolerance=1e-5))
    return np.where(np.equal(likelihood.free, "spread"), np.abs(best), best)


def maximise_on(function: Callable[[float], float], grid: Array, *, tolerance: float) -> float:
    """The best node of `grid`, refined between its neighbours to `tolerance` of their distance."""
    values = np.array([function(node) for node in grid])
    best = int(values.argmax())
    lower, upper = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    floor = values[np.isfinite(values)].min()
    refined = optimize.minimize_scalar(
        lambda node: -max(function(node), floor),
        bounds=(lower, upper),
        method="bounded",
        options={"xatol": tolerance * (upper - lower)},
    )
    return float(refined.x if -refined.fun > values[best] else grid[best])


def covariance_root(likelihood: Likelihood, point: Array) -> Array:
    """A matrix L for which L L' is the covariance of `point`; NaN where there is no clear peak."""
    # Differences are taken along the axes of the last estimate, in its standard errors. Long
    # ones step over the kinks of a fitted change age.
    step = 1.0 if "change_age" in likelihood.free else 0.02
    root = np.eye(point.size) * 1e-3 / step
    for _ in range(4):
        curvature = -_hessian(lambda at: likelihood.profile(at).best, point, root * step) / step**2
        values, axes = np.linalg.eigh(curvature)
        root = root @ axes / np.sqrt(np.maximum(np.abs(values), 1e-3))
        if np.allclose(values, 1, atol=0.1) or np.abs(root).max() > 100:
            break
    is_peak = values.min() > 0 and np.abs(root).max() <= 100
    return root if is_peak else np.full_like(root, np.nan)


def _hessian(function: Callable[[Array], float], point: Array, steps: Array) -> Array:
    """Second differences along the columns of `steps`."""
    hessian = np.empty(steps.shape)
    for i, j in combinations_with_replacement(range(point.size), 2):
        along, across = (steps[:, i] + steps[:, j]) / 2, (steps[:, i] - steps[:, j]) / 2
        ahead, aside = (function(point + d) + function(point - d) for d in (along, across))
        hessian[i, j] = hessian[j, i] = ahead - aside
    return hessian


def _climb(likelihood: Likelihood, start: Array) -> Array:
    """The nearest peak. A change age, which is the last coordinate, stays where it is."""
    moving = len(likelihood.free) - ("change_age" in likelihood.free)
    held, origin = start[moving:], likelihood.profile(start).best

    def loss(point: Array) -> float:
        return (origin - likelihood.profile(np.append(point, held)).best) / len(likelihood.steps)

    peak = optimize.minimize(
        loss,
        start[:moving],
        method="L-BFGS-B",
        jac="3-point",
        bounds=bounds(likelihood).T[:moving],
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    return np.append(peak.x, held)


def _change_ages(likelihood: Likelihood) -> Array:
    middles = (likelihood.steps.start + likelihood.steps.end) / 2
    youngest, oldest = np.quantile(middles, [_SHORTEST_PHASE, 1 - _SHORTEST_PHASE])
    return np.linspace(youngest, oldest, _CHANGE_AGES_TRIED) / likelihood.span
