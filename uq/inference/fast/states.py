"""An unbiased estimate of the likelihood, from one weighted draw of everything that is latent.

The draw comes from the nearest linear Gaussian model (Durbin and Koopman, 1997). Its weight, the
true joint density over the proposal's, has the likelihood as its mean however rough that model is.
The catchabilities with flat or wide uniform priors are drawn along with the states.

Where the linear model is too rough, the draw is guided instead: it runs forward through the true
transition, nudged by what the linear model says of later data (a twisted proposal; Guarniero,
Johansen and Lee, 2017). Its weight then hardly varies even as sigma goes to zero, but it is
slower, since the steps must be taken one by one.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.fast.curvature import absorb_curvature
from uq.inference.fast.search import Guess, ModeSearch
from uq.inference.fast.smoother import Filtered, Smoothed, begin, follow, smooth
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, ends
from uq.inference.model.linearisation import Linear, blocks_of_steps
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

_LOG_TWO_PI = np.log(2 * np.pi)
_TINY_SIGMA = 0.003
_FEW_ITERATIONS, _MANY_ITERATIONS = 2, 6


class Latent(NamedTuple):
    """A draw in each lane: the states as (states, times, lanes), the flat ln q and the weight."""

    path: Array
    log_q: Array
    log_weight: Array


class StateSampler:
    """Draws the latent quantities of a model, as a fixed function of parameters and noise.

    size: the rows of standard normal noise that a draw needs.
    thorough: whether the search for the mode may take `most_iterations`, and not just a few.
    guided: whether draws run through the true transition.
    """

    def __init__(self, model: Model, latent_start: bool = False) -> None:
        self.model = model
        self.most_iterations = _MANY_ITERATIONS
        self.search = ModeSearch(model, latent_start)
        self.size = len(model.states) * len(model.design.times) + len(self.search.flat)
        sigma = model.priors["sigma"]
        least_sigma = sigma.value or sigma.distribution.ppf(0.02)
        self.guided = bool(least_sigma < _TINY_SIGMA) and not (model.settings.varying or model.walk)
        self.thorough = self.guided or bool(model.design.uncertain.size)

    def draw(self, values: Values, noise: Array, guess: Guess | None = None) -> Latent:
        """One draw for each lane of the parameters, from `noise` of shape (size, lanes)."""
        model, search = self.model, self.search
        iterations = (
            self.most_iterations if self.thorough else _FEW_ITERATIONS * (1 if guess else 2)
        )
        linear, filtered = search(values, guess, iterations)
        forward = self._guided if self.guided else self._unguided
        drawn = forward(values, linear, filtered, noise)

        # Each state's sd in the dynamics, over its sd in the draw, is the root of this.
        narrowing = linear.variance * filtered.precision
        misfit = drawn.misfit.sum(axis=(0, 1)) + np.log1p(narrowing, out=narrowing).sum(axis=(0, 1))
        log_weight = 0.5 * (np.einsum("kl,kl->l", noise, noise) - misfit) - filtered.log_peak
        log_weight += 0.5 * _LOG_TWO_PI * len(search.flat)
        path = dict(zip(model.states, drawn.path, strict=True))
        values = search.with_levels(values, drawn.levels)
        for name in search.uniform:
            low, high = model.priors[name].support
            log_weight += np.log(values[name] * (values[name] < high) * (values[name] > low))
            log_weight -= np.log(high - low)
        for block in model.measurements:
            log_weight += block.logpdf(values, path).sum(axis=0)
        return Latent(drawn.path, drawn.levels, log_weight + model.log_factor(values, path))

    def _unguided(
        self, values: Values, linear: Linear, filtered: Filtered, noise: Array
    ) -> Smoothed:
        """The linear model's draw, with the misfit of y taken from the true transition."""
        drawn = smooth(linear, filtered, noise)
        if "anomaly" in self.model.drivers:
            absorb_curvature(self.model, values, linear, smooth(linear, filtered).path, drawn)
        path = dict(zip(self.model.states, drawn.path, strict=True))
        for steps in blocks_of_steps(path):
            before, after = ends(path, steps)
            mean, variance, _ = self.model.step(values, before, after, steps, sloped=False)
            widening = np.log(variance / linear.variance[1:][steps, -1])
            drawn.misfit[-1, 1:][steps] = (after[STOCK] - mean) ** 2 / variance + widening
        return drawn

    def _guided(self, values: Values, linear: Linear, filtered: Filtered, noise: Array) -> Smoothed:
        """A draw through the true transition, which replaces that of `linear` step by step."""
        model, drawn = self.model, begin(filtered, noise)
        count, growth = len(model.states), model.growth(values)
        path = dict(zip(model.states, drawn.path, strict=True))
        linear.slope[:, -1] = 0
        done = 0
        for k in range(len(model.design.catch)):
            stock = (k + 2) * count - 1
            follow(linear, filtered, drawn, noise, done, stock)
            step = model.step(values, *ends(path, k), k, growth=growth, sloped=False)
            linear.intercept[k + 1, -1], linear.variance[k + 1, -1] = step.mean, step.variance
            done = stock
        follow(linear, filtered, drawn, noise, done, done + 1)
        return drawn
