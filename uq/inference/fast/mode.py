"""The mode of the Laplace marginal, which is what SPiCT and TMB report.

A draw of the states with no noise is their mode, and its weight is then the Laplace approximation
of the likelihood, with the Gauss-Newton curvature. That, times the priors, is maximised over the
parameters on their unbounded scales, mostly logarithms, by Newton's method. One batch of lanes
gives the gradient and the Hessian, and a second tries every damping of the step at once.

As in SPiCT, a flat q is one of the parameters, and the first size is one of the states.
"""

import copy
import warnings

import numpy as np

from uq.errors import AccuracyWarning
from uq.inference.fast.sampler import as_posterior
from uq.inference.fast.search import Guess
from uq.inference.fast.target import Particles, Target
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import Path
from uq.inference.model.priors import Prior, lognormal
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.arrays import Array

_ITERATIONS = 8
_FLAT_LOG_SD = 1000.0
# In posterior standard deviations.
_NUDGE, _LONGEST_STEP = 2e-3, 2.0
_DAMPINGS = np.append(0, np.geomspace(0.03, 3000, 15))
_STARTS, _CLIMBS, _MOST_STEPS = 256, 2, 40
# Gains in the log density: that which ends a climb, and that which may be left unclaimed.
_NO_GAIN, _SMALL_GAIN = 1e-5, 0.01


def laplace_mode(model: Model, values: Values, path: Path) -> Posterior:
    """The mode as a posterior of one draw. It is sought from the draws `values` and `path`."""
    target = Target(_with_free_q(model, values), latent_start=True)
    latent, count = target.latent, len(values["K"])
    latent.thorough, latent.guided = True, False
    latent.most_iterations, latent.search.tolerance = _ITERATIONS, 0.0
    positions = target.position(values, count)
    log_q = np.log([values[name] for name in latent.search.flat]).reshape(-1, count)
    drawn = Guess(np.stack([path[name] for name in model.states]), log_q)
    kept = np.linspace(0, count - 1, min(_STARTS, count)).astype(int)
    with np.errstate(all="ignore"):
        starts = _at(target, positions[:, kept], Guess(*(each[..., kept] for each in drawn)))
        highest = np.argsort(-_density(starts))[:_CLIMBS, None]
        climbs = [_climb(target, starts.take(each), positions.std(axis=1)) for each in highest]
    best, unclaimed = max(climbs, key=lambda climb: _density(climb[0])[0])
    if not unclaimed < _SMALL_GAIN:
        warnings.warn(
            "The search for the mode stopped on a slope, so fit.mode is only near it. The mode may "
            "lie at the bound of a prior. Use the medians, or firmer priors.",
            AccuracyWarning,
            stacklevel=4,
        )
    return as_posterior(target, Particles(*(each[..., None] for each in best)))


def _with_free_q(model: Model, values: Values) -> Model:
    """`model` with each flat catchability as a parameter, which is not integrated out."""
    model = copy.copy(model)
    model.priors = {
        name: Prior(lognormal(float(np.median(values[name])), _FLAT_LOG_SD)) if p.flat else p
        for name, p in model.priors.items()
    }
    return model


def _climb(target: Target, best: Particles, spread: Array) -> tuple[Particles, float]:
    """The peak above one particle, and what a further step promised to gain there."""
    size, promised = len(spread), 0.0
    unit, (rows, columns) = np.eye(size), np.tril_indices(size, -1)
    pairs = unit[:, rows] + unit[:, columns]
    stencil = _NUDGE * np.hstack([np.zeros((size, 1)), unit, -unit, pairs, -pairs])

    def around(centre: Particles, steps: Array) -> Particles:
        copies = centre.take(np.zeros(steps.shape[1], dtype=np.intp))
        points = centre.position + spread[:, None] * steps
        return _at(target, points, Guess(copies.path, copies.log_q))

    for _ in range(_MOST_STEPS * bool(size)):
        heights = _density(around(best, stencil))
        if not np.isfinite(heights).all():
            return best, np.inf
        rises = np.split(heights[1:] - heights[0], np.cumsum([size, size, len(rows)]))
        gradient, own = (rises[0] - rises[1]) / (2 * _NUDGE), rises[0] + rises[1]
        hessian = np.diag(own)
        hessian[rows, columns] = (rises[2] + rises[3] - own[rows] - own[columns]) / 2
        curvatures, axes = np.linalg.eigh(hessian / _NUDGE**2)
        steps = axes @ ((gradient @ axes)[:, None] / (np.abs(curvatures)[:, None] + _DAMPINGS))
        promised = float(gradient @ steps[:, 0]) / 2
        steps /= np.maximum(np.linalg.norm(steps, axis=0) / _LONGEST_STEP, 1)
        tried = around(best, np.nan_to_num(steps))
        if not _density(tried).max() > heights[0] + _NO_GAIN:
            break
        best = tried.take(np.argmax(_density(tried), keepdims=True))
    return best, promised


def _at(target: Target, points: Array, guess: Guess) -> Particles:
    return target.at(points, np.zeros((target.latent.size, points.shape[1])), guess)


def _density(particles: Particles) -> Array:
    return particles.log_prior + particles.log_weight
