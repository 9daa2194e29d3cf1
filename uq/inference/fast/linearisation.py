"""The linear Gaussian model nearest to the true one, for each of many parameter draws.

Gauss-Newton steps move a path towards the mode of the states. Each linearises the transition along
the path and smooths the result. The outcome only shapes a proposal, so it need not be exact; it
must only be a fixed function of the parameters, lane by lane.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.design import locate
from uq.inference.fast.smoother import Layout, Linear, Smoothed, smooth
from uq.inference.model import Model, Values
from uq.inference.transition import Transition
from uq.numerics.arrays import Array

# The error of a linear step grows as the square of a move, and counts against sigma.
_TOLERANCE_PER_ROOT_SIGMA = 0.9
_LONGEST_MOVE = 1.0
_WALK_VARIANCE = 0.01
_CATCH_NUDGE = 0.01
# Arrays of this many cells stay in the processor's cache.
_BLOCK_CELLS = 8192


class Guess(NamedTuple):
    """Where the search starts: ln(X/K), the flat ln q and the catch errors."""

    states: Array
    log_q: Array
    catch_errors: Array


class Lineariser:
    """Finds the linear model. `flat` names the catchabilities that it solves for.

    `first_prior` is the mean and sd of the first state where that is solved for too, as it is when
    it is observed and its prior is lognormal. As a parameter it would form a funnel with tau.
    """

    def __init__(self, model: Model) -> None:
        design = model.design
        self.model = model
        self.flat = [name for name in model.q_names if name and model.priors[name].flat]
        self.first_prior = model.priors["depletion"].lognormal if design.step.min() == 0 else None
        self._uncertain = design.uncertain
        self._log_value = np.log(design.value)[:, None]

        # A prior on a later depletion guides the path as one more observation.
        step, fraction = locate(design.times, np.array(list(model.depletion_priors), dtype=float))
        levels = np.array([0.16, 0.5, 0.84])
        dated = [np.log(p.distribution.ppf(levels)) for p in model.depletion_priors.values()]
        low, self._dated_target, high = np.reshape(dated, (-1, 3)).T[:, :, None]
        self._dated_weight = 4 / (high - low) ** 2
        groups = np.array([self.flat.index(q) if q in self.flat else -1 for q in model.q_names])
        self.layout = Layout(
            np.append(design.step, step),
            np.append(design.fraction, fraction),
            np.append(groups[design.series], np.full(len(step), -1)),
            len(self.flat),
        )

    def __call__(
        self, values: Values, variance: Array, guess: Guess | None, iterations: int
    ) -> Linear:
        """The linear model, given the observations' `variance`. Settled lanes drop out."""
        linear = self._random_walk(values, variance)
        guess = guess or self._first_guess(values, linear)
        result = linear = self._about(guess, values, variance, linear)
        active = np.arange(variance.shape[1])
        for _ in range(iterations - 1):
            guess, distance = self._improve(guess, linear, smooth(self.layout, linear))
            going = np.flatnonzero(distance > _TOLERANCE_PER_ROOT_SIGMA * np.sqrt(values["sigma"]))
            if not going.size:
                break
            active, variance = active[going], variance.take(going, axis=1)
            values = {name: value[going] for name, value in values.items()}
            guess = Guess(*(array.take(going, axis=-1) for array in guess))
            linear = Linear(*(array.take(going, axis=-1) for array in linear))
            linear = self._about(guess, values, variance, linear)
            for whole, part in zip(result, linear, strict=True):
                whole[..., active] = part
        return result

    def residual(self, values: Values, states: Array, log_q: Array) -> Array:
        """The logarithm of each observation over its fitted value."""
        drawn = dict(zip(self.flat, np.exp(log_q), strict=True))
        return self._log_value - self.model.observation_mean({**values, **drawn}, states)

    def transitions(self, values: Values, start: Array, catch: Array) -> Transition:
        """Every step at once."""
        growth, sigma = self.model.growth(values), values["sigma"]
        blocks = -(-start.size // _BLOCK_CELLS)
        rows = -(-len(start) // blocks)
        mean, variance, slope = np.empty((3, *start.shape))
        for block in (slice(first, first + rows) for first in range(0, len(start), rows)):
            step = self.model.transition(growth, sigma, start[block], catch[block], block)
            mean[block], variance[block], slope[block] = step
        return Transition(mean, variance, slope)

    def _random_walk(self, values: Values, variance: Array) -> Linear:
        years, lanes = self.model.design.years, variance.shape[1]
        zeros = np.zeros((len(years) + 1, lanes))
        target = self.residual(values, zeros, np.zeros((len(self.flat), lanes)))
        weight = 1 / variance
        if self.model.depletion_priors:
            target = np.concatenate([target, self._dated_target + zeros[0]])
            weight = np.concatenate([weight, self._dated_weight + zeros[0]])
        mean, sd = self.first_prior or (np.log(values["depletion"]), 0.0)
        first = np.array([mean + zeros[0], sd**2 + zeros[0]])
        walk = (values["sigma"] ** 2 + _WALK_VARIANCE) * years[:, None]
        return Linear(first, zeros[1:] + 1, zeros[1:], walk, zeros[self._uncertain], target, weight)

    def _first_guess(self, values: Values, walk: Linear) -> Guess:
        smoothed = smooth(self.layout, walk)
        # Where the catch would empty the stock the transition is flat, and shows no way out.
        least = np.log(1.25 * self.model.design.catch[1:, None] / values["K"])
        smoothed.path[1:-1] = np.maximum(smoothed.path[1:-1], least)
        return Guess(smoothed.path, smoothed.levels, walk.leverage)

    def _about(self, guess: Guess, values: Values, variance: Array, last: Linear) -> Linear:
        """The model linearised at `guess`."""
        model, k, start = self.model, self._uncertain, guess.states[:-1]
        catch, leverage, weight = model.design.catch[:, None], last.leverage, last.weight
        if k.size:
            errors = np.zeros_like(start)
            errors[k] = guess.catch_errors
            catch = model.catches(errors)
        mean, spread, slope = self.transitions(values, start, catch)
        intercept = mean - slope * start
        if k.size:
            more = catch[k] * np.exp(_CATCH_NUDGE * model.design.catch_se[k, None])
            nudged = model.transition(model.growth(values), values["sigma"], start[k], more, k)
            leverage = (nudged.mean - mean[k]) / _CATCH_NUDGE
            intercept[k] -= leverage * guess.catch_errors
            spread[k] += leverage**2
        if model.settings.errors == "student":
            # An observation counts for less the further it lies from the path.
            nu, residual = values["nu"], self.residual(values, guess.states, guess.log_q)
            reweighed = (nu + 1) / (nu * variance + residual**2)
            weight = np.concatenate([reweighed, weight[len(variance) :]])
        return Linear(last.first, slope, intercept, spread, leverage, last.target, weight)

    def _improve(self, guess: Guess, linear: Linear, smoothed: Smoothed) -> tuple[Guess, Array]:
        """A bounded move towards the linear model's mode, and the distance to it in logs."""
        k, path, errors = self._uncertain, smoothed.path, guess.catch_errors
        move = path - guess.states
        distance = np.abs(move).max(axis=0)
        if k.size:
            surprise = path[k + 1] - linear.slope[k] * path[k] - linear.intercept[k]
            change = linear.leverage * surprise / linear.variance[k] - errors
            in_logs = np.abs(change) * self.model.design.catch_se[k, None]
            distance = np.maximum(distance, in_logs.max(axis=0))
            errors = errors + np.minimum(_LONGEST_MOVE / distance, 1) * change
        states = guess.states + np.minimum(_LONGEST_MOVE / distance, 1) * move
        return Guess(states, smoothed.levels, errors), distance
