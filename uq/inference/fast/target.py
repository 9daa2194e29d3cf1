"""The density that the sampler explores: parameters on the whole real line, and the states' noise.

It is prior(position) x weight(position, noise) x N(noise), whose marginal is the posterior
(Andrieu and Roberts, 2009), and under which the latent draw is a draw from its own posterior.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.fast.search import Guess
from uq.inference.fast.states import StateSampler
from uq.inference.fast.surface import Surface
from uq.inference.model.drivers import Values
from uq.inference.model.priors import Prior
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array, Floats, Indices, Mask


class Particles(NamedTuple):
    """Points of the target, with the particles on the last axis of each array."""

    position: Array
    noise: Array
    log_prior: Array
    path: Array
    log_q: Array
    log_weight: Array

    def take(self, index: Indices) -> "Particles":
        """The particles at `index`."""
        return Particles(*(array.take(index, axis=-1) for array in self))

    def where(self, chosen: Mask, others: "Particles") -> "Particles":
        """These particles where `chosen`, and the `others` elsewhere."""
        return Particles(*(np.where(chosen, a, b) for a, b in zip(self, others, strict=True)))


class Target:
    """A model's posterior. `names` are the parameters along the rows of a position."""

    def __init__(self, model: Model, latent_start: bool = False) -> None:
        self.model = model
        self.latent = StateSampler(model, latent_start)
        self._priors = {n: p for n, p in model.priors.items() if p.distribution is not None}
        if self.latent.search.first_prior:
            del self._priors["depletion"]
        for name in self.latent.search.uniform:
            del self._priors[name]
        self._fixed = model.fixed
        self._surface: Surface | None = None
        self.names = list(self._priors)

    def from_prior(self, count: int, rng: np.random.Generator) -> Particles:
        """Particles drawn from the priors."""
        levels = rng.uniform(1e-6, 1 - 1e-6, (len(self.names), count))
        pairs = zip(self._priors.items(), levels, strict=True)
        position = self.position({name: p.distribution.ppf(u) for (name, p), u in pairs}, count)
        return self.at(position, rng.standard_normal((self.latent.size, count)))

    def position(self, values: Values, count: int) -> Array:
        """Where `count` draws of the parameters lie on the real line."""
        rows = [_free(prior, values[name]) for name, prior in self._priors.items()]
        return np.array(rows).reshape(len(rows), count)

    def at(self, position: Array, noise: Array, guess: Guess | None = None) -> Particles:
        """The particles at these points. Where the model breaks down, their weight is zero."""
        values = {name: np.full(noise.shape[1], value) for name, value in self._fixed.items()}
        log_prior = np.zeros(noise.shape[1])
        for (name, prior), row in zip(self._priors.items(), position, strict=True):
            values[name], log_jacobian = _constrained(prior, row)
            log_prior += prior.logpdf(values[name]) + log_jacobian
        latent = self.latent.draw(values, noise, guess or self._guess(position))
        valid = np.isfinite(latent.log_weight + log_prior) & self.model.admits(values)
        log_weight = np.where(valid, latent.log_weight, -np.inf)
        return Particles(position, noise, np.where(valid, log_prior, 0), *latent[:2], log_weight)

    def learn_modes(self, particles: Particles) -> None:
        """Start later searches for the states' mode from these particles. Weights change."""
        latent = [*particles.path, particles.log_q]
        self._surface = Surface(particles.position, np.concatenate(latent))

    def _guess(self, position: Array) -> Guess | None:
        if self._surface is None:
            return None
        rows, shape = (
            self._surface(position),
            (len(self.model.states), len(self.model.design.times)),
        )
        path, log_q = np.split(rows, [math.prod(shape)])
        return Guess(path.reshape(*shape, -1), log_q)

    def parameters(self, particles: Particles) -> dict[str, Array]:
        """The estimated parameters in the user's units, in the model's order."""
        rows = zip(self._priors.items(), particles.position, strict=True)
        values = {name: _constrained(prior, row)[0] for (name, prior), row in rows}
        values |= dict(zip(self.latent.search.flat, np.exp(particles.log_q), strict=True))
        if self.latent.search.first_prior:
            values["depletion"] = np.exp(particles.path[-1, 0])
        return {name: values[name] for name in self.model.priors if name in values}


def _free(prior: Prior, value: Array) -> Floats:
    low, high = prior.support
    above = np.log(value - low) if low > -math.inf else 0
    below = np.log(high - value) if high < math.inf else 0
    return value if (low, high) == (-math.inf, math.inf) else above - below


def _constrained(prior: Prior, free: Array) -> tuple[Array, Floats]:
    """The inverse of `_free`, and the logarithm of its derivative."""
    low, high = prior.support
    if high == math.inf:
        return (free, 0.0) if low == -math.inf else (low + np.exp(free), free)
    if low == -math.inf:
        return high - np.exp(-free), -free
    log_jacobian = math.log(high - low) + free + 2 * special.log_expit(-free)
    return low + (high - low) * special.expit(free), log_jacobian
