"""An unbiased estimate of the likelihood, from one guided draw of everything that is latent.

Given the parameters, Gauss-Newton steps linearise the model about the mode of the states. The
linear model says what later data imply for each state. The draw then runs forward through the
true transition, nudged by that information (a twisted proposal; Guarniero, Johansen and Lee,
2017). Its weight, the joint density over the proposal's, has the likelihood as its mean however
rough the linearisation is, and hardly varies when sigma is small. Uncertain catches and the
catchabilities with flat priors are drawn along with the states.

The draw is a fixed function of the parameters and of standard normal noise, lane by lane.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.design import locate
from uq.inference.fast.smoother import Layout, Smoothed, smooth
from uq.inference.model import Model, Values
from uq.numerics.arrays import Array

_MAX_ITERATIONS = 8
# In ln X. The forward pass is exact, so the mode needs to be no closer than this.
_TOLERANCE = 0.15
_LONGEST_MOVE = 1.0
_WALK_VARIANCE = 0.01
_CATCH_NUDGE = 0.01
# Arrays of this many cells stay in the processor's cache.
_BLOCK_CELLS = 8192
_LOG_TWO_PI = np.log(2 * np.pi)


class Latent(NamedTuple):
    """A draw in each lane: ln(X/K), the flat ln q, the catch errors and the log weight."""

    states: Array
    log_q: Array
    catch_errors: Array
    log_weight: Array


class _Linear(NamedTuple):
    """y' ~ N(slope y + intercept + leverage z, variance - leverage^2), for a catch error z."""

    slope: Array
    intercept: Array
    variance: Array
    leverage: Array
    target: Array
    weight: Array


class StateSampler:
    """Draws the latent quantities of a model. `size` is the rows of noise that a draw needs."""

    def __init__(self, model: Model) -> None:
        design = model.design
        self.model = model
        self.flat = [name for name in model.q_names if name and model.priors[name].flat]
        self._uncertain = design.uncertain
        self._steps = len(design.catch)
        self.size = self._steps + len(self._uncertain) + len(self.flat)

        # A prior on a later depletion guides the draw as one more observation.
        step, fraction = locate(design.times, np.array(list(model.depletion_priors), dtype=float))
        levels = np.array([0.16, 0.5, 0.84])
        dated = [np.log(p.distribution.ppf(levels)) for p in model.depletion_priors.values()]
        low, self._dated_target, high = np.reshape(dated, (-1, 3)).T[:, :, None]
        self._dated_weight = 4 / (high - low) ** 2
        groups = np.array([self.flat.index(q) if q in self.flat else -1 for q in model.q_names])
        self._layout = Layout(
            np.append(design.step, step),
            np.append(design.fraction, fraction),
            np.append(groups[design.series], np.full(len(step), -1)),
            len(self.flat),
        )
        self._log_value = np.log(design.value)[:, None]

    def draw(self, values: Values, noise: Array) -> Latent:
        """One draw for each lane of the parameters, from `noise` of shape (size, lanes)."""
        model = self.model
        state_noise, catch_noise, level_noise = np.split(
            noise, [self._steps, self._steps + len(self._uncertain)]
        )
        variance = model.observation_variance(values)
        linear = self._linearise_at_mode(values, variance)
        guide = self._smooth(values, linear, level_noise)
        states, errors, log_ratio = self._forward(values, linear, guide, state_noise, catch_noise)

        log_weight = log_ratio - guide.log_peak + 0.5 * (noise * noise).sum(axis=0)
        log_weight += 0.5 * _LOG_TWO_PI * len(self.flat)
        residual = self._residual(values, states, guide.levels)
        log_weight += model.error_logpdf(values, residual, variance).sum(axis=0)
        if model.depletion_priors:
            dated = zip(model.depletion_priors.values(), model.dated_states(states), strict=True)
            log_weight += sum(prior.logpdf(np.exp(y)) + y for prior, y in dated)
        return Latent(states, guide.levels, errors, log_weight)

    def _residual(self, values: Values, states: Array, log_q: Array) -> Array:
        drawn = dict(zip(self.flat, np.exp(log_q), strict=True))
        return self._log_value - self.model.observation_mean({**values, **drawn}, states)

    def _smooth(self, values: Values, linear: _Linear, noise: Array | None = None) -> Smoothed:
        first = np.log(values["depletion"])
        return smooth(self._layout, first, *linear[:3], linear.target, linear.weight, noise)

    def _linearise_at_mode(self, values: Values, variance: Array) -> _Linear:
        """Iterate from a random walk through the data, in the lanes that have not settled."""
        result = self._random_walk(values, variance)
        smoothed = self._smooth(values, result)
        path, levels = smoothed.path, smoothed.levels
        # Where the catch would empty the stock the transition is flat and shows no way out.
        least = np.log(1.25 * self.model.design.catch[1:, None] / values["K"])
        path[1:-1] = np.maximum(path[1:-1], least)
        errors = np.zeros_like(result.leverage)
        linear, active = result, np.arange(path.shape[1])
        for _ in range(_MAX_ITERATIONS):
            weight = self._reweigh(values, path, levels, variance, linear.weight)
            linear = _Linear(*self._linearise(values, path, errors), linear.target, weight)
            if len(active) == result.slope.shape[1]:
                result = linear
            else:
                for whole, part in zip(result, linear, strict=True):
                    whole[:, active] = part
            smoothed = self._smooth(values, linear)
            move = smoothed.path - path
            error_move = self._catch_mode(linear, smoothed.path) - errors
            log_catch_move = error_move * self.model.design.catch_se[self._uncertain, None]
            distance = np.abs(np.concatenate([move, log_catch_move])).max(axis=0)
            going = np.flatnonzero(distance > _TOLERANCE)
            if not going.size:
                break
            damping = np.minimum(_LONGEST_MOVE / distance, 1)
            path, errors = path + damping * move, errors + damping * error_move
            path, errors, levels, variance = _lanes(going, path, errors, smoothed.levels, variance)
            values = {name: value[going] for name, value in values.items()}
            linear, active = _Linear(*_lanes(going, *linear)), active[going]
        return result

    def _random_walk(self, values: Values, variance: Array) -> _Linear:
        lanes = variance.shape[1]
        zeros = np.zeros((self._steps + 1, lanes))
        target = self._residual(values, zeros, np.zeros((len(self.flat), lanes)))
        weight = 1 / variance
        if self.model.depletion_priors:
            target = np.concatenate([target, self._dated_target + zeros[0]])
            weight = np.concatenate([weight, self._dated_weight + zeros[0]])
        walk = (values["sigma"] ** 2 + _WALK_VARIANCE) * self.model.design.years[:, None]
        return _Linear(zeros[1:] + 1, zeros[1:], walk, zeros[self._uncertain], target, weight)

    def _reweigh(
        self, values: Values, path: Array, levels: Array, variance: Array, weight: Array
    ) -> Array:
        """Under Student's t, an observation counts for less the further it lies from the path."""
        if self.model.settings.errors == "normal":
            return weight
        nu, residual = values["nu"], self._residual(values, path, levels)
        return np.concatenate([(nu + 1) / (nu * variance + residual**2), weight[len(variance) :]])

    def _linearise(self, values: Values, path: Array, errors: Array) -> tuple[Array, ...]:
        """The slope, intercept, variance and leverage of each step about this path."""
        model, uncertain = self.model, self._uncertain
        growth, sigma, start = model.growth(values), values["sigma"], path[:-1]
        catch = model.design.catch[:, None]
        if uncertain.size:
            every_error = np.zeros_like(start)
            every_error[uncertain] = errors
            catch = model.catches(every_error)
        mean, variance, slope = np.empty((3, *start.shape))
        rows = max(_BLOCK_CELLS // start.shape[1], 1)
        for block in (slice(first, first + rows) for first in range(0, self._steps, rows)):
            step = model.transition(growth, sigma, start[block], catch[block], block)
            mean[block], variance[block], slope[block] = step
        intercept = mean - slope * start
        leverage = errors
        if uncertain.size:
            more = catch[uncertain] * np.exp(_CATCH_NUDGE * model.design.catch_se[uncertain, None])
            nudged = model.transition(growth, sigma, start[uncertain], more, uncertain).mean
            leverage = (nudged - mean[uncertain]) / _CATCH_NUDGE
            intercept[uncertain] -= leverage * errors
            variance[uncertain] += leverage**2
        return slope, intercept, variance, leverage

    def _catch_mode(self, linear: _Linear, path: Array) -> Array:
        k = self._uncertain
        surprise = path[k + 1] - linear.slope[k] * path[k] - linear.intercept[k]
        return linear.leverage * surprise / linear.variance[k]

    def _forward(
        self, values: Values, linear: _Linear, guide: Smoothed, noise: Array, catch_noise: Array
    ) -> tuple[Array, Array, Array]:
        """The states and catch errors, and their log density less the peak of the proposal's."""
        model, design = self.model, self.model.design
        growth, sigma = model.growth(values), values["sigma"]
        uncertain = self._uncertain
        states, errors = guide.path.copy(), np.empty_like(catch_noise)
        means, variances = np.empty((2, *noise.shape))
        rows = {int(step): row for row, step in enumerate(uncertain)}
        own_variance = linear.variance[uncertain] - linear.leverage**2
        reach = linear.leverage / (1 + own_variance * guide.precision[uncertain + 1])
        error_variance = 1 / (1 + reach * linear.leverage * guide.precision[uncertain + 1])
        for k in range(self._steps):
            y, catch, precision = states[k], design.catch[k], guide.precision[k + 1]
            pull = guide.pull[k + 1] - guide.coupling[k] * y
            if (row := rows.get(k)) is not None:
                wanted = reach[row] * (
                    pull - precision * (linear.slope[k] * y + linear.intercept[k])
                )
                spread = np.sqrt(error_variance[row])
                errors[row] = spread * (spread * wanted + catch_noise[row])
                catch = catch * np.exp(design.catch_se[k] * errors[row])
            means[k], variances[k], _ = mean, variance, _ = model.transition(
                growth, sigma, y, catch, k
            )
            narrowed = variance / (1 + variance * precision)
            states[k + 1] = (
                mean + narrowed * (pull - precision * mean) + np.sqrt(narrowed) * noise[k]
            )
        process = (states[1:] - means) ** 2 / variances + np.log1p(variances * guide.precision[1:])
        catches = errors**2 - np.log(error_variance)
        return states, errors, -0.5 * (process.sum(axis=0) + catches.sum(axis=0))


def _lanes(chosen: Array, *arrays: Array) -> list[Array]:
    return [array.take(chosen, axis=1) for array in arrays]
