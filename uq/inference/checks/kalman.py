"""Each observation predicted from the earlier ones, or from all the others, for each draw.

The states are integrated out. The model is linearised along the draw's own path, as in
`model.linearisation`, which leaves a linear Gaussian model of w, the states at both ends of a step.
A Kalman filter gives the first prediction and de Jong's (1989) backward pass the second. Their
errors come from the curvature of a step, and from reading each prior on depletion as lognormal.
Student's t is a normal whose precision is gamma distributed: that is drawn for the observations
that predict, and integrated for the one that is predicted. Counts and zeros predict as the normal
observations that act alike near the draw's path.
"""

import numpy as np

from uq.inference.checks.draws import Draws
from uq.inference.checks.predictions import IntegratedPrediction, Prediction
from uq.inference.model.errors import Beliefs, LogStudent
from uq.inference.model.linearisation import Linear, driver_steps, layout
from uq.inference.model.slopes import row_slopes, step_slopes
from uq.numerics.arrays import Array, Indices

AnyPrediction = Prediction | IntegratedPrediction

# The variance of a prediction is found by subtracting the inverse of a weight.
_LEAST_WEIGHT = 1e-6


def predict(draws: Draws) -> tuple[AnyPrediction, AnyPrediction]:
    """The predictions from earlier observations, and those from all the others."""
    model, values, path = draws.model, draws.values, draws.path
    law, noise = model.observations.errors, model.observations.variance(values)
    linear, own = _departures(draws), slice(len(noise))
    rng = np.random.default_rng(model.settings.seed)
    if isinstance(law, LogStudent):
        squares = values["nu"] * noise + linear.target[own] ** 2
        linear.weight[own] = rng.chisquare(values["nu"] + 1, noise.shape) / squares
    loadings = [row_slopes(model, b, values, path, draws.growth) for b in model.measurements]
    rows = layout(model)
    by_time = np.split(rows.order, rows.ends[:-1])
    passes = _filter_and_smooth(linear, np.concatenate(loadings), by_time)[:, :, own]
    jitter = rng.random((len(noise), 1))

    def prediction(miss: Array, total: Array) -> AnyPrediction:
        spread = np.maximum(total - 1 / linear.weight[own], 0)
        if law.is_discrete.any():
            error = draws.errors() - linear.target[own] + miss
            return IntegratedPrediction(error, spread, noise, law, values, jitter)
        return Prediction(miss, spread, noise, values.get("nu"))

    return prediction(*passes[0]), prediction(*passes[1])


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
        weights.append(np.maximum(weight, _LEAST_WEIGHT))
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
