"""Each observation predicted from the earlier ones, or from all the others, for each draw.

The states and the uncertain catches are integrated out. The transition is linearised along the
draw's own path, which leaves a linear Gaussian model of the pair of states that bound a step:

    (y[k], y[k + 1]) = T (y[k - 1], y[k]) + noise,    observation = Z (y[k], y[k + 1]) + error

A Kalman filter gives the first prediction and de Jong's (1989) backward pass the second. Their
errors come from the curvature of a step, and from reading each prior on depletion as lognormal.
Student's t is a normal whose precision is gamma distributed: that is drawn for the observations
that predict, and integrated for the one that is predicted.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.checks.draws import Draws
from uq.inference.model.design import Indices, locate
from uq.inference.model.priors import Prior
from uq.numerics.arrays import Array, Floats

_NUDGE = 1e-4
_LOG_PRECISIONS = np.linspace(-12, 3, 31)


class Prediction(NamedTuple):
    """Arrays of the shape (observations, draws), in logs.

    error: the observation less its prediction.
    spread, noise: the variance of the predicted stock, and the observation's own squared scale.
    degrees: those of Student's t for each draw, or None for normal errors.
    """

    error: Array
    spread: Array
    noise: Array
    degrees: Array | None

    def cdf(self) -> Array:
        """The chance of an observation below the one that was made."""
        return np.asarray(
            sum(share * special.ndtr(self.error / sd) for share, sd in self._normals())
        )

    def logpdf(self) -> Array:
        """The log density of the observation."""
        total = np.full(self.error.shape, -np.inf)
        for share, sd in self._normals():
            total = np.logaddexp(total, np.log(share / sd) - 0.5 * (self.error / sd) ** 2)
        return total - 0.5 * np.log(2 * np.pi)

    def _normals(self) -> Iterator[tuple[Floats, Array]]:
        if self.degrees is None:
            yield 1.0, np.sqrt(self.spread + self.noise)
            return
        # The logarithm of the precision narrows as the degrees grow, and the nodes with it.
        logs = _LOG_PRECISIONS[:, None] * np.sqrt(4 / self.degrees)
        shares = special.softmax(self.degrees / 2 * (logs - np.exp(logs)), axis=0)
        for share, log in zip(shares, logs, strict=True):
            yield share + np.finfo(float).tiny, np.sqrt(self.spread + self.noise * np.exp(-log))


def predict(draws: Draws) -> tuple[Prediction, Prediction]:
    """The predictions from earlier observations, and those from all the others."""
    model, design, degrees = draws.model, draws.model.design, draws.values.get("nu")
    error, noise = draws.errors(), model.observation_variance(draws.values)
    variance = noise
    if degrees is not None:
        rng = np.random.default_rng(model.settings.seed)
        variance = (degrees * noise + error**2) / rng.chisquare(degrees + 1, error.shape)
    step, fraction, errors, variances = design.step, design.fraction, error, variance
    # A prior on a later depletion acts as one more observation.
    for (year, prior), state in zip(
        model.depletion_priors.items(), model.dated_states(draws.states), strict=True
    ):
        (centre, sd), place = _in_logs(prior), locate(design.times, np.array([year]))
        step, fraction = np.append(step, place[0]), np.append(fraction, place[1])
        errors = np.vstack([errors, centre - state])
        variances = np.vstack([variances, np.full_like(state, sd**2)])
    passes = _filter_and_smooth(draws, step, fraction, errors, variances)
    earlier, others = (
        Prediction(miss, np.maximum(total - variance, 0), noise, degrees)
        for miss, total in passes[:, :, : len(error)]
    )
    return earlier, others


def _in_logs(prior: Prior) -> tuple[float, float]:
    """The centre and sd of the normal that stands for a prior's logarithm."""
    if prior.value is not None:
        return np.log(prior.value), 0.0
    low, high = np.log(prior.distribution.ppf(special.ndtr(np.array([-1.0, 1.0]))))
    return (low + high) / 2, (high - low) / 2


def _linear_steps(draws: Draws) -> tuple[Array, Array, Array]:
    """The slope, intercept and variance of each step, for departures from the draw's path."""
    model, design, start = draws.model, draws.model.design, draws.states[:-1]
    step = partial(model.transition, draws.growth, draws.values["sigma"])
    mean, variance, _ = step(start, draws.catch)
    slope = (step(start + _NUDGE, draws.catch).mean - mean) / _NUDGE
    intercept = mean - draws.states[1:]
    if (k := design.uncertain).size:
        per_log = (step(start, draws.catch * np.exp(_NUDGE)).mean - mean)[k] / _NUDGE
        intercept[k] -= per_log * np.log(draws.catch[k] / design.catch[k, None])
        variance[k] += (per_log * design.catch_se[k, None]) ** 2
    return slope, intercept, variance


def _loadings(draws: Draws, fraction: Array) -> Array:
    """How each observation follows the two ends of its step: (observations, 2, draws)."""
    straight = np.column_stack([1 - fraction, fraction])
    loadings = np.repeat(straight[:, :, None], draws.states.shape[1], axis=2)
    if draws.model.bends:
        bend = partial(draws.model.observation_bend, draws.growth, draws.values["sigma"])
        slope = (bend(draws.states + _NUDGE) - bend(draws.states)) / _NUDGE
        loadings[: len(slope)] += slope[:, None] / 2
    return loadings


def _filter_and_smooth(
    draws: Draws, step: Indices, fraction: Array, error: Array, variance: Array
) -> Array:
    """The error and variance of each prediction: (earlier or others, 2, observations, draws)."""
    slopes, intercepts, process = _linear_steps(draws)
    centre, sd = _in_logs(draws.model.priors["depletion"])
    order = np.lexsort((fraction, step))
    by_step = np.split(order, np.searchsorted(step[order], np.arange(1, len(slopes))))
    loadings = _loadings(draws, fraction)
    result, gains = np.empty((2, 2, *error.shape)), np.empty((len(error), 2, error.shape[1]))
    (miss, total), lanes = result[0], error.shape[1]

    mean, covariance = np.zeros((2, lanes)), np.zeros((2, 2, lanes))
    mean[1], covariance[1, 1] = centre - draws.states[0], sd**2
    carried = np.stack([np.ones_like(slopes), slopes], axis=1)
    for k, rows in enumerate(by_step):
        mean, covariance = carried[k] * mean[1], _outer(carried[k], carried[k]) * covariance[1, 1]
        mean[1] += intercepts[k]
        covariance[1, 1] += process[k]
        for i in rows:
            shared = (loadings[i] * covariance).sum(axis=1)
            miss[i] = error[i] - (loadings[i] * mean).sum(axis=0)
            total[i] = (loadings[i] * shared).sum(axis=0) + variance[i]
            gains[i] = shared / total[i]
            mean += gains[i] * miss[i]
            covariance -= _outer(gains[i], shared)

    score, information = np.zeros((2, lanes)), np.zeros((2, 2, lanes))
    for k, rows in reversed(list(enumerate(by_step))):
        for i in rows[::-1]:
            loading, weighted = loadings[i], (information * gains[i]).sum(axis=1)
            surprise = miss[i] / total[i] - (gains[i] * score).sum(axis=0)
            precision = 1 / total[i] + (gains[i] * weighted).sum(axis=0)
            result[1, :, i] = surprise / precision, 1 / precision
            score += loading * surprise
            information += _outer(loading, loading * precision - weighted) - _outer(
                weighted, loading
            )
        score[1] = (carried[k] * score).sum(axis=0)
        information[1, 1] = (_outer(carried[k], carried[k]) * information).sum(axis=(0, 1))
        score[0] = information[0] = information[:, 0] = 0
    return result


def _outer(left: Array, right: Array) -> Array:
    return left[:, None] * right
