"""An unbiased estimate of the likelihood, from one weighted draw of everything that is latent.

The draw comes from the nearest linear Gaussian model (Durbin and Koopman, 1997). Its weight, the
true joint density over the proposal's, has the likelihood as its mean however rough that model is.
Uncertain catches and the catchabilities with flat priors are drawn along with the states.

Where the linear model is too rough, the draw is guided instead: it runs forward through the true
transition, nudged by what the linear model says of later data (a twisted proposal; Guarniero,
Johansen and Lee, 2017). Its weight then hardly varies even as sigma goes to zero, but it is
slower, since the steps must be taken one by one.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.fast.lanes import squared_scores
from uq.inference.fast.linearisation import Guess, Lineariser
from uq.inference.fast.smoother import Filtered, Linear, Smoothed, smooth
from uq.inference.model.state_space import Model, Values
from uq.numerics.arrays import Array

_LOG_TWO_PI = np.log(2 * np.pi)
_TINY_SIGMA = 0.003
_FEW_ITERATIONS, _MANY_ITERATIONS = 2, 6


class Latent(NamedTuple):
    """A draw in each lane: ln(X/K), the flat ln q, the catch errors and the log weight."""

    states: Array
    log_q: Array
    catch_errors: Array
    log_weight: Array


class StateSampler:
    """Draws the latent quantities of a model, as a fixed function of parameters and noise.

    size: the rows of standard normal noise that a draw needs.
    thorough: whether the search for the mode may go on for more than a step past a good guess.
    guided: whether draws run through the true transition.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.lineariser = Lineariser(model)
        self._uncertain = model.design.uncertain
        self._nodes = len(model.design.times)
        self.size = self._nodes + len(self._uncertain) + len(self.lineariser.flat)
        sigma = model.priors["sigma"]
        least_sigma = sigma.value or sigma.distribution.ppf(0.02)
        self.thorough = self.guided = bool(self._uncertain.size or least_sigma < _TINY_SIGMA)

    def draw(self, values: Values, noise: Array, guess: Guess | None = None) -> Latent:
        """One draw for each lane of the parameters, from `noise` of shape (size, lanes)."""
        model, lineariser = self.model, self.lineariser
        variance = model.observation_variance(values)
        iterations = _MANY_ITERATIONS if self.thorough else _FEW_ITERATIONS * (1 if guess else 2)
        linear, filtered = lineariser(values, variance, guess, iterations)
        drawn = smooth(lineariser.layout, linear, filtered, noise)
        forward = self._guided if self.guided else self._weigh_steps
        states, errors, log_weight = forward(values, linear, filtered, drawn, noise)

        log_weight += 0.5 * np.einsum("kl,kl->l", noise[1:], noise[1:]) - filtered.log_peak
        log_weight += 0.5 * _LOG_TWO_PI * len(lineariser.flat)
        if lineariser.first_prior:
            mean, sd = lineariser.first_prior
            misfit = ((states[0] - mean) / sd) ** 2 + np.log1p(sd**2 * filtered.precision[0])
            log_weight += 0.5 * (noise[0] ** 2 - misfit)
        residual = lineariser.true_residual(values, linear, states, drawn.levels)
        log_weight += model.error_logpdf(values, residual, variance).sum(axis=0)
        if model.depletion_priors:
            dated = zip(model.depletion_priors.values(), model.dated_states(states), strict=True)
            log_weight += sum(prior.logpdf(np.exp(y)) + y for prior, y in dated)
        return Latent(states, drawn.levels, errors, log_weight)

    def _weigh_steps(
        self, values: Values, linear: Linear, filtered: Filtered, drawn: Smoothed, noise: Array
    ) -> tuple[Array, Array, Array]:
        """The linear model's draw, and its log density less the peak of the proposal's."""
        states, catch = drawn.path, self.model.design.catch[:, None]
        ends, misfit = states[1:], np.zeros(states.shape[1])
        for k, step in self.lineariser.transitions(values, states[:-1], catch, sloped=False):
            widening = np.log(step.variance / (linear.variance[k] * filtered.shrink[k]))
            misfit += squared_scores(ends[k], step.mean, step.variance) + widening.sum(axis=0)
        return states, linear.leverage, -0.5 * misfit

    def _guided(
        self, values: Values, linear: Linear, filtered: Filtered, drawn: Smoothed, noise: Array
    ) -> tuple[Array, Array, Array]:
        """As `_weigh_steps`, for a draw through the true transition, with its catch errors."""
        model, design, uncertain = self.model, self.model.design, self._uncertain
        growth, sigma = model.growth(values), values["sigma"]
        states, later = drawn.path, filtered.precision[1:]
        means, variances = np.empty((2, *later.shape))
        rows = {int(step): row for row, step in enumerate(uncertain)}
        own_variance = linear.variance[uncertain] - linear.leverage**2
        reach = linear.leverage / (1 + own_variance * later[uncertain])
        error_variance = 1 / (1 + reach * linear.leverage * later[uncertain])
        errors = np.sqrt(error_variance) * noise[self._nodes :][: len(uncertain)]
        for k, catch in enumerate(design.catch):
            y = states[k]
            pull = drawn.pull[k + 1] - filtered.coupling[k] * y
            if (row := rows.get(k)) is not None:
                ahead = linear.slope[k] * y + linear.intercept[k]
                errors[row] += error_variance[row] * reach[row] * (pull - later[k] * ahead)
                catch = catch * np.exp(design.catch_se[k] * errors[row])
            mean, variance, _ = model.transition(growth, sigma, y, catch, k)
            narrowed = variance / (1 + variance * later[k])
            centre = mean + narrowed * (pull - later[k] * mean)
            states[k + 1] = centre + np.sqrt(narrowed) * noise[k + 1]
            means[k], variances[k] = mean, variance
        process = (states[1:] - means) ** 2 / variances + np.log1p(variances * later)
        catches = errors**2 - np.log(error_variance)
        return states, errors, -0.5 * (process.sum(axis=0) + catches.sum(axis=0))
