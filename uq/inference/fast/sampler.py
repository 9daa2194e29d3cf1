"""The run: temper, settle, then sample in rounds until the draws are good enough.

Each chain is a population of its own, started from its own draws of the priors. The chains share
only the fitted moves, which are frozen during a round. A chain's draws are its particles' paths
laid end to end, so autocorrelation-based effective sizes count a particle that sticks as one draw.
A round that falls short becomes warm-up for a longer one.
"""

import math

import numpy as np

from uq.inference.diagnostics import MAX_R_HAT, worst
from uq.inference.fast.evidence import bridge
from uq.inference.fast.population import Population
from uq.inference.fast.target import Particles, Target
from uq.inference.fast.tempering import temper
from uq.inference.model import Model
from uq.inference.posterior import Posterior
from uq.inference.settings import Settings
from uq.numerics.arrays import Array

_PARTICLES = 256
_LEAST_PER_CHAIN = 16
_SETTLING_SWEEPS = (4, 6)
_EVIDENCE_SWEEPS = 3
# Aim past the target, so that one round usually suffices.
_MARGIN = 1.8


def sample(model: Model) -> Posterior:
    """Draw from the posterior of `model`."""
    settings = model.settings
    per_chain = max(_PARTICLES // settings.chains, _LEAST_PER_CHAIN)
    rng = np.random.default_rng(settings.seed)
    # Wild proposals overflow; the target gives them no weight.
    with np.errstate(all="ignore"):
        population = Population(Target(model), per_chain * settings.chains, rng)
        temper(population, settings.chains, settings.max_sweeps // 2)
        for sweeps in _SETTLING_SWEEPS:
            memory = _learn_from(population, _advance(population, sweeps, 1))
        return _sample_in_rounds(
            population, settings, math.ceil(settings.draws / per_chain), memory
        )


def _sample_in_rounds(
    population: Population, settings: Settings, length: int, memory: float
) -> Posterior:
    """Each particle gives `length` draws. `memory` is the sweeps to an independent one."""
    goal = settings.target_ess
    thin = math.ceil(_MARGIN * goal * memory / (length * population.size))
    while True:
        thin = max(min(thin, (settings.max_sweeps - population.sweeps) // length), 1)
        paths = _advance(population, length, thin)
        draws = Particles(*(_by_chain(array, settings) for array in paths))
        posterior = Posterior(
            population.target.parameters(draws.position, draws.log_q),
            np.ascontiguousarray(np.moveaxis(draws.states, 0, -1)),
            np.ascontiguousarray(np.moveaxis(draws.catch_errors, 0, -1)),
        )
        r_hat, *sizes = worst(posterior.mixing)
        # Once the draws are all but independent, only more of them could lower R-hat.
        done = min(sizes) >= goal and (r_hat <= MAX_R_HAT or min(sizes) > draws.log_weight.size / 2)
        if done or settings.max_sweeps - population.sweeps < 1.3 * thin * length:
            return posterior.finished(not done, *_evidence(population, draws))
        _learn_from(population, paths)
        thin = math.ceil(thin * np.clip(_MARGIN * goal / min(sizes), 1.5, 4))
        # A run that leaves too little for a longer one after it may as well take everything.
        if 2.5 * thin * length > settings.max_sweeps - population.sweeps:
            thin = settings.max_sweeps


def _advance(population: Population, length: int, thin: int) -> Particles:
    """Record every `thin`-th sweep on a new last axis. The noise is not needed again."""
    records = []
    for _ in range(length):
        for _ in range(thin):
            population.sweep()
        records.append(population.particles._replace(noise=np.empty((0, population.size))))
    return Particles(*(np.stack(arrays, axis=-1) for arrays in zip(*records, strict=True)))


def _learn_from(population: Population, paths: Particles) -> float:
    """Refit the moves to these paths. Return the records it took to forget a position."""
    watched = np.concatenate([paths.position, paths.states[-1:]])
    jumps = np.mean(np.diff(watched) ** 2, axis=(1, 2)) / (2 * watched.var(axis=(1, 2)))
    memory = float(np.clip(2 / np.nan_to_num(jumps, nan=1).min() - 1, 1, 50))
    d, size, length = paths.position.shape
    population.adapt(paths.position.reshape(d, size * length), size * max(length / memory, 1))
    return memory


def _by_chain(array: Array, settings: Settings) -> Array:
    """(..., particles, records) as (..., chains, draws)."""
    *leading, particles, records = array.shape
    joined = array.reshape(*leading, settings.chains, particles // settings.chains * records)
    return joined[..., : settings.draws]


def _evidence(population: Population, draws: Particles) -> tuple[float, float]:
    def log_ratio(particles: Particles) -> Array:
        density = particles.log_prior + particles.log_weight
        flat = particles.position.reshape(len(particles.position), density.size)
        return density - population.mixture.logpdf(flat).reshape(density.shape)

    proposals = [log_ratio(population.propose()) for _ in range(_EVIDENCE_SWEEPS)]
    return bridge(log_ratio(draws), np.concatenate(proposals))
