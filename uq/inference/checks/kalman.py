"""Each observation predicted from the earlier ones, or from all the others, for each draw.

The states are integrated out. The model is linearised along the draw's own path, as in
`model.linearisation`, which leaves a linear Gaussian model of w, the states at both ends of a step.
A Kalman filter gives the first prediction and de Jong's (1989) backward pass the second. Their
errors come from the curvature of a step, and from reading each prior on depletion as lognormal.
Student's t is a normal whose precision is gamma distributed: that is drawn for the observations
that predict, and integrated for the one that is predicted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.checks.draws import Draws
from uq.inference.model.errors import Beliefs
from uq.inference.model.linearisation import Linear, driver_steps, layout
from uq.inference.model.slopes import row_slopes, step_slopes
from uq.numerics.arrays import Array, Floats, Indices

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
    model, values, path = draws.model, draws.values, draws.path
    linear, degrees = _departures(draws), values.get("nu")
    noise = model.observations.variance(values)
    own = slice(len(noise))
    if degrees is not None:
        rng = np.random.default_rng(model.settings.seed)
        squares = degrees * noise + linear.target[own] ** 2
        linear.weight[own] = rng.chisquare(degrees + 1, noise.shape) / squares
    loadings = [row_slopes(model, b, values, path, draws.growth) for b in model.measurements]
    rows = layout(model)
    passes = _filter_and_smooth(
        linear, np.concatenate(loadings), np.split(rows.order, rows.ends[:-1])
    )
    earlier, others = (
        Prediction(miss, np.maximum(total - 1 / linear.weight[own], 0), noise, degrees)
        for miss, total in passes[:, :, own]
    )
    return earlier, others


def _departures(draws: Draws) -> Linear:
    """The linear model of how far the states depart from each draw's path."""
    model, values, path = draws.model, draws.values, draws.path
    slope, intercept, variance = driver_steps(model, values)
    step, slope[1:, -1] = step_slopes(model, values, path, draws.growth)
    if not (first := model.priors["depletion"]).fixed:
        lognormal = Beliefs([first])
        intercept[0, -1], variance[0, -1] = lognormal.log_value, lognormal.variance
    for place, name in enumerate(model.drivers):
        intercept[1:, place] += slope[1:, place, place] * path[name][:-1]
    intercept[1:, -1], variance[1:, -1] = step.mean, step.variance
    intercept -= np.stack([path[name] for name in model.states], axis=1)
    errors, weights = [], []
    for block in model.measurements:
        mean = block.mean(values, path, growth=draws.growth)
        target, weight = block.errors.gaussian(values, mean, block.variance(values))
        errors.append(target - mean)
        weights.append(weight)
    return Linear(slope, intercept, variance, np.concatenate(errors), np.concatenate(weights))


def _filter_and_smooth(linear: Linear, loadings: Array, by_time: list[Indices]) -> Array:
    """The error and variance of each prediction: (earlier or others, 2, rows, draws).

    by_time: the rows in the step that ends at each time.
    """
    _, count, lanes = linear.variance.shape
    start, end = slice(count), slice(count, None)
    result, gains = np.empty((2, 2, *linear.target.shape)), np.empty_like(loadings)
    miss, total = result[0]

    mean, covariance = np.zeros((2 * count, lanes)), np.zeros((2 * count, 2 * count, lanes))
    for k, rows in enumerate(by_time):
        mean[start], covariance[start, start] = mean[end], covariance[end, end]
        for j, slope in enumerate(linear.slope[k]):
            shared = _times(covariance, slope)
            shared[count + j] = _dot(slope, shared) + linear.variance[k, j]
            mean[count + j] = _dot(slope, mean) + linear.intercept[k, j]
            covariance[count + j] = covariance[:, count + j] = shared
        for i in rows:
            shared = _times(covariance, loadings[i])
            miss[i] = linear.target[i] - _dot(loadings[i], mean)
            total[i] = _dot(loadings[i], shared) + 1 / linear.weight[i]
            gains[i] = shared / total[i]
            mean += gains[i] * miss[i]
            covariance -= _outer(gains[i], shared)

    score, information = np.zeros_like(mean), np.zeros_like(covariance)
    for k, rows in reversed(list(enumerate(by_time))):
        for i in rows[::-1]:
            loading, weighted = loadings[i], _times(information, gains[i])
            surprise = miss[i] / total[i] - _dot(gains[i], score)
            precision = 1 / total[i] + _dot(gains[i], weighted)
            result[1, :, i] = surprise / precision, 1 / precision
            score += loading * surprise
            information += _outer(loading, loading * precision - weighted)
            information -= _outer(weighted, loading)
        for j in reversed(range(count)):
            # What is known of a state passes to those that it follows, which all come before it.
            new, slope = count + j, linear.slope[k, j]
            score[:new] += slope[:new] * score[new]
            information[:new] += _outer(slope[:new], information[new])
            information[:, :new] += _outer(information[:, new], slope[:new])
        score[end], information[end, end] = score[start], information[start, start]
        score[start] = information[start] = information[:, start] = 0
    return result


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("il,il->l", left, right)


def _times(matrix: Array, vector: Array) -> Array:
    return np.einsum("ijl,jl->il", matrix, vector)


def _outer(left: Array, right: Array) -> Array:
    return left[:, None] * right
