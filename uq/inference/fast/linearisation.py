"""The linear Gaussian model nearest to the true one, for each of many parameter draws.

Gauss-Newton steps move a path towards the mode of the states. Each linearises the transition along
the path and smooths the result. The outcome only shapes a proposal, so it need not be exact; it
must only be a fixed function of the parameters, lane by lane.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uq.inference.fast.lanes import put_lanes, widest_gap
from uq.inference.fast.smoother import (
    Filtered,
    Layout,
    Linear,
    Smoothed,
    filter_back,
    residuals,
    smooth,
)
from uq.inference.model.design import Indices, locate
from uq.inference.model.state_space import Model, Values
from uq.inference.model.transition import Transition
from uq.numerics.arrays import Array

# The error of a linear step grows as the square of a move, and counts against sigma.
_TOLERANCE_PER_ROOT_SIGMA = 0.9
_LONGEST_MOVE = 1.0
_WALK_VARIANCE = 0.01
_CATCH_NUDGE = 0.01
# Arrays of this many cells stay in the processor's cache.
_BLOCK_CELLS = 16_384


class Guess(NamedTuple):
    """Where the search starts: ln(X/K), the flat ln q and the catch errors."""

    states: Array
    log_q: Array
    catch_errors: Array


class _Seen(NamedTuple):
    """The parts of `Linear` that are known before any path is."""

    first: Array
    target: Array
    weight: Array


class Lineariser:
    """Finds the linear model. `flat` names the catchabilities that it solves for.

    `first_prior` is the mean and sd of the first state where that is solved for too, as it is when
    its prior is lognormal and an observation pins it. As a parameter it would form a funnel with
    tau. An index with a flat q pins nothing: the whole path can then slide further than any linear
    model holds, and draws from one would seldom reach the tails.
    """

    def __init__(self, model: Model) -> None:
        design = model.design
        self.model = model
        self.flat = [name for name in model.q_names if name and model.priors[name].flat]
        groups = np.array([self.flat.index(q) if q in self.flat else -1 for q in model.q_names])
        pinned = (groups[design.series[design.step == 0]] < 0).any()
        self.first_prior = model.priors["depletion"].lognormal if pinned else None
        self._uncertain = design.uncertain
        self._log_value = np.log(design.value)[:, None]

        # A prior on a later depletion guides the path as one more observation.
        step, fraction = locate(design.times, np.array(list(model.depletion_priors), dtype=float))
        levels = np.array([0.16, 0.5, 0.84])
        dated = [np.log(p.distribution.ppf(levels)) for p in model.depletion_priors.values()]
        low, self._dated_target, high = np.reshape(dated, (-1, 3)).T[:, :, None]
        self._dated_weight = 4 / (high - low) ** 2
        self.layout = Layout.of(
            np.append(design.step, step),
            np.append(design.fraction, fraction),
            np.append(groups[design.series], np.full(len(step), -1)),
            len(design.catch),
        )

    def __call__(
        self, values: Values, variance: Array, guess: Guess | None, iterations: int
    ) -> tuple[Linear, Filtered]:
        """The linear model, given the observations' `variance`. Settled lanes drop out."""
        seen = self._observations(values, variance)
        guess = guess or self._first_guess(values, seen)
        linear = self._about(guess, values, seen)
        filtered = filter_back(self.layout, linear)
        result, wholes = (linear, filtered), self._changing(linear, filtered)
        active = np.arange(variance.shape[1])
        for _ in range(iterations - 1):
            mode = smooth(self.layout, linear, filtered)
            distance = self._distance(guess, linear, mode)
            going = np.flatnonzero(distance > _TOLERANCE_PER_ROOT_SIGMA * np.sqrt(values["sigma"]))
            if not going.size:
                break
            guess = self._improve(guess, linear, mode, distance, going)
            active, values = active[going], {name: value[going] for name, value in values.items()}
            seen = _Seen(*(array.take(going, axis=-1) for array in seen))
            linear = self._about(guess, values, seen)
            filtered = filter_back(self.layout, linear)
            for whole, part in zip(wholes, self._changing(linear, filtered), strict=True):
                put_lanes(whole, active, part)
        return result

    def _changing(self, linear: Linear, filtered: Filtered) -> list[Array]:
        """Views of the arrays that follow the guess, as (rows, lanes)."""
        weight = [linear.weight] if self.model.settings.errors == "student" else []
        target = [linear.target] if self.model.bends else []
        dynamics = linear.slope, linear.intercept, linear.variance, linear.leverage
        arrays = *dynamics, *weight, *target, *filtered
        return [array.reshape(-1, array.shape[-1]) for array in arrays]

    def residual(self, target: Array, states: Array, log_q: Array) -> Array:
        """The logarithm of each observation over its fitted value, given the model's `target`."""
        return residuals(self.layout, target, log_q, states)[: len(self._log_value)]

    def true_residual(self, values: Values, linear: Linear, states: Array, log_q: Array) -> Array:
        """As `residual`, with the path bent at `states` and not where it was linearised."""
        if not self.model.bends:
            return self.residual(linear.target, states, log_q)
        flat = dict(zip(self.flat, np.exp(log_q), strict=True))
        return self._log_value - self.model.observation_mean({**values, **flat}, states)

    def transitions(
        self, values: Values, start: Array, catch: Array, sloped: bool = True
    ) -> Iterator[tuple[slice, Transition]]:
        """Every step, in blocks: which steps, and their transitions."""
        growth, sigma = self.model.growth(values), values["sigma"]
        blocks = -(-start.size // _BLOCK_CELLS)
        rows = -(-len(start) // blocks)
        for k in (slice(first, first + rows) for first in range(0, len(start), rows)):
            yield k, self.model.transition(growth, sigma, start[k], catch[k], k, sloped=sloped)

    def _observations(self, values: Values, variance: Array) -> _Seen:
        ones = np.ones(variance.shape[1])
        level = self.model.observation_level({**values, **dict.fromkeys(self.flat, ones)})
        target, weight = np.subtract(self._log_value, level, out=level), 1 / variance
        if self.model.depletion_priors:
            target = np.concatenate([target, self._dated_target * ones])
            weight = np.concatenate([weight, self._dated_weight * ones])
        mean, sd = self.first_prior or (np.log(values["depletion"]), 0.0)
        return _Seen(np.array([mean * ones, sd**2 * ones]), target, weight)

    def _first_guess(self, values: Values, seen: _Seen) -> Guess:
        """The mode of a random walk through the observations."""
        design = self.model.design
        variance = (values["sigma"] ** 2 + _WALK_VARIANCE) * design.years[:, None]
        zeros = np.zeros_like(variance)
        errors = zeros[self._uncertain]
        walk = Linear(seen.first, zeros + 1, zeros, variance, errors, seen.target, seen.weight)
        mode = smooth(self.layout, walk, filter_back(self.layout, walk))
        # Where the catch would empty the stock the transition is flat, and shows no way out.
        least = np.log(1.25 * design.catch[1:, None]) - np.log(values["K"])
        np.maximum(mode.path[1:-1], least, out=mode.path[1:-1])
        return Guess(mode.path, mode.levels, errors)

    def _about(self, guess: Guess, values: Values, seen: _Seen) -> Linear:
        """The model linearised at `guess`."""
        model, k, start = self.model, self._uncertain, guess.states[:-1]
        catch, weight = model.design.catch[:, None], seen.weight
        if k.size:
            errors = np.zeros_like(start)
            errors[k] = guess.catch_errors
            catch = model.catches(errors)
        slope, intercept, spread = (np.empty_like(start) for _ in range(3))
        for block, step in self.transitions(values, start, catch):
            slope[block], spread[block] = step.slope, step.variance
            np.subtract(step.mean, step.slope * start[block], out=intercept[block])
        leverage = np.empty_like(guess.catch_errors)
        if k.size:
            more = catch[k] * np.exp(_CATCH_NUDGE * model.design.catch_se[k, None])
            nudged = model.transition(model.growth(values), values["sigma"], start[k], more, k)
            leverage = (nudged.mean - intercept[k] - slope[k] * start[k]) / _CATCH_NUDGE
            intercept[k] -= leverage * guess.catch_errors
            spread[k] += leverage**2
        target = seen.target
        if model.bends:
            target = target.copy()
            bend = model.observation_bend(model.growth(values), values["sigma"], guess.states)
            target[: len(bend)] -= bend
        if model.settings.errors == "student":
            # An observation counts for less the further it lies from the path.
            nu, residual = values["nu"], self.residual(target, guess.states, guess.log_q)
            reweighed = (nu + 1) / (nu / weight[: len(residual)] + residual**2)
            weight = np.concatenate([reweighed, weight[len(residual) :]])
        return Linear(seen.first, slope, intercept, spread, leverage, target, weight)

    def _distance(self, guess: Guess, linear: Linear, mode: Smoothed) -> Array:
        """How far `guess` lies from the linear model's mode, in logs."""
        distance = widest_gap(mode.path, guess.states)
        if self._uncertain.size:
            change = np.abs(self._likeliest_errors(linear, mode) - guess.catch_errors)
            in_logs = change * self.model.design.catch_se[self._uncertain, None]
            distance = np.maximum(distance, in_logs.max(axis=0))
        return distance

    def _improve(
        self, guess: Guess, linear: Linear, mode: Smoothed, distance: Array, lanes: Indices
    ) -> Guess:
        """A bounded move of some `lanes` towards the linear model's mode."""
        share = np.minimum(_LONGEST_MOVE / distance[lanes], 1)
        states, errors = guess.states.take(lanes, axis=1), guess.catch_errors.take(lanes, axis=1)
        states += share * (mode.path.take(lanes, axis=1) - states)
        if self._uncertain.size:
            errors += share * (self._likeliest_errors(linear, mode)[:, lanes] - errors)
        return Guess(states, mode.levels.take(lanes, axis=1), errors)

    def _likeliest_errors(self, linear: Linear, mode: Smoothed) -> Array:
        k, path = self._uncertain, mode.path
        surprise = path[k + 1] - linear.slope[k] * path[k] - linear.intercept[k]
        return linear.leverage * surprise / linear.variance[k]
