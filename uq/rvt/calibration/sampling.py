"""The fast engine's tempering and moves, for a likelihood that has a closed form.

Every parameter is its normal score under its prior, so the prior is standard normal. There are no
latent states to draw, and each weight is the exact likelihood.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uq.inference.fast.population import Population
from uq.inference.fast.tempering import temper
from uq.numerics.arrays import Array, Indices, Mask
from uq.numerics.convergence import MAX_R_HAT, mixing, worst

CHAINS = 4
_PARTICLES = 512
_TEMPERING_SWEEPS = 400
_WANTED_ESS = 1000
# The sweeps between two kept draws, in each attempt. One that falls short becomes warm-up.
_THINNING = (4, 8, 24, 72)
_SETTLING_ROUNDS, _ROUND = 2, 6
_SCOUTS, _SCOUTING_ROUNDS, _LANE_SWEEPS = 256, 9, 12

LogLikelihood = Callable[[Array], Array]


class _Particles(NamedTuple):
    position: Array
    noise: Array
    log_prior: Array
    log_weight: Array

    def take(self, index: Indices) -> "_Particles":
        return _Particles(*(array.take(index, axis=-1) for array in self))

    def where(self, chosen: Mask, others: "_Particles") -> "_Particles":
        return _Particles(*(np.where(chosen, a, b) for a, b in zip(self, others, strict=True)))


class _ExactTarget(NamedTuple):
    log_likelihood: LogLikelihood
    dimension: int

    def from_prior(self, count: int, rng: np.random.Generator) -> _Particles:
        return self.at(rng.standard_normal((self.dimension, count)), np.empty((0, count)))

    def at(self, position: Array, noise: Array) -> _Particles:
        log_weight = self.log_likelihood(position)
        log_weight = np.where(np.isfinite(log_weight), log_weight, -np.inf)
        return _Particles(position, noise, -np.sum(position**2, axis=0) / 2, log_weight)

    def learn_modes(self, particles: _Particles) -> None:
        """There are no states whose mode could be learnt."""


def sample_scores(
    log_likelihood: LogLikelihood, dimension: int, draws: int, rng: np.random.Generator
) -> Array:
    """The posterior, as (dimension, chains, draws). A chain is its particles' paths end to end."""
    records = -(-CHAINS * draws // _PARTICLES)
    with np.errstate(all="ignore"):
        population = _population(log_likelihood, dimension, _PARTICLES, rng)
        temper(population, CHAINS, _TEMPERING_SWEEPS)
        for _ in range(_SETTLING_ROUNDS):
            _adapt(population, _advance(population, _ROUND, 1))
        for thin in _THINNING:
            paths = _advance(population, records, thin)
            scores = paths.reshape(dimension, CHAINS, -1)[..., :draws]
            least = worst({str(row): mixing(each) for row, each in enumerate(scores)})
            if least.r_hat <= MAX_R_HAT and least.ess >= min(_WANTED_ESS, CHAINS * draws / 2):
                break
            _adapt(population, paths)
    return scores


def draw_in_each_lane(
    log_likelihood: Callable[[Indices, Array], Array],
    dimension: int,
    lanes: int,
    rng: np.random.Generator,
) -> Array:
    """One draw of each of many like posteriors, as (dimension, lanes).

    `log_likelihood` takes the lanes, and the scores in them.

    A few lanes make the long way from the prior, and the rest start where those end. The lanes
    share their moves, but are never resampled, since each has a likelihood of its own.
    """
    scouts = rng.integers(lanes, size=_SCOUTS)
    with np.errstate(all="ignore"):
        population = _population(partial(log_likelihood, scouts), dimension, _SCOUTS, rng)
        paths = population.particles.position[..., None]
        for _ in range(_SCOUTING_ROUNDS):
            _adapt(population, paths)
            paths = _advance(population, 2, 3)
        population = _population(partial(log_likelihood, np.arange(lanes)), dimension, lanes, rng)
        start = rng.choice(paths.reshape(dimension, -1), lanes, axis=1)
        population.particles = population.target.at(start, population.particles.noise)
        population.adapt(paths.reshape(dimension, -1), 2 * _SCOUTS)
        return _advance(population, 1, _LANE_SWEEPS)[..., 0]


def _population(
    log_likelihood: LogLikelihood, dimension: int, size: int, rng: np.random.Generator
) -> Population:
    target: Any = _ExactTarget(log_likelihood, dimension)
    return Population(target, size, rng)


def _advance(population: Population, records: int, thin: int) -> Array:
    """The positions after every `thin` sweeps, as (dimension, particles, records)."""
    kept = []
    for _ in range(records):
        for _ in range(thin):
            population.sweep()
        kept.append(population.particles.position)
    return np.stack(kept, axis=-1)


def _adapt(population: Population, paths: Array) -> None:
    population.adapt(paths.reshape(len(paths), -1), 2 * population.size)
