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
_SETTLING_SWEEPS = 4
_ROUGH_WEIGHTS = 2.0
_NEAR = 3
_LONGEST_PATH = 3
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
        memory = _settle(population)
        length = math.ceil(settings.draws / per_chain)
        return _sample_in_rounds(population, settings, length, memory)


def _settle(population: Population) -> float:
    """Tune the proposals at the posterior. Return the sweeps to an independent draw."""
    target = population.target
    paths = _advance(population, _SETTLING_SWEEPS, 1)
    target.learn_modes(_pooled(paths))
    population.reweigh()
    _learn_from(population, paths)
    population.wn = population.weight_noise()
    if not target.latent.guided and population.wn > _ROUGH_WEIGHTS:
        target.latent.guided = True
        population.reweigh()
    return _learn_from(population, _advance(population, _SETTLING_SWEEPS, 1))


def _sample_in_rounds(
    population: Population, settings: Settings, length: int, memory: float
) -> Posterior:
    """Each particle gives `length` draws. `memory` is the sweeps to an independent one."""
    goal = settings.target_ess
    sweeps = _MARGIN * goal * memory / population.size
    earlier: list[Particles] = []
    while True:
        sweeps = min(sweeps, settings.max_sweeps - population.sweeps)
        if not earlier:
            thin = max(round(sweeps / length), 1)
        count = max(math.ceil(sweeps / thin), 1) if earlier else length
        paths = _join([*earlier, _advance(population, count, thin)])
        draws = _by_chain(paths, length, settings)
        posterior = Posterior(
            population.target.parameters(draws),
            np.ascontiguousarray(np.moveaxis(draws.states, 0, -1)),
            np.ascontiguousarray(np.moveaxis(draws.catch_errors, 0, -1)),
        )
        r_hat, *sizes = worst(posterior.mixing)
        # Once the draws are all but independent, only more of them could lower R-hat.
        done = min(sizes) >= goal and (r_hat <= MAX_R_HAT or min(sizes) > draws.log_weight.size / 2)
        if done or population.sweeps >= settings.max_sweeps:
            return posterior.finished(not done, *_evidence(population, draws))
        _learn_from(population, paths)
        spent, shortfall = thin * paths.log_weight.shape[1], goal / min(sizes)
        left = settings.max_sweeps - population.sweeps
        if left > 3 * spent and (shortfall > _NEAR or spent > _LONGEST_PATH * thin * length):
            earlier, sweeps = [], 1.5 * spent
        else:
            earlier, sweeps = [paths], spent * np.clip(1.3 * shortfall - 1, 0.5, 1)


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
    population.adapt(_pooled(paths).position, max(paths.log_weight.size / memory, population.size))
    return memory


def _join(parts: list[Particles]) -> Particles:
    return Particles(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _pooled(paths: Particles) -> Particles:
    return Particles(*(array.reshape(*array.shape[:-2], paths.log_weight.size) for array in paths))


def _by_chain(paths: Particles, length: int, settings: Settings) -> Particles:
    """`length` evenly spaced records of each particle, as (..., chains, draws)."""
    particles, records = paths.log_weight.shape
    kept = paths.take(np.linspace(records - 1, 0, length).round().astype(int)[::-1])
    shape = settings.chains, particles // settings.chains * length
    return Particles(*(a.reshape(*a.shape[:-2], *shape)[..., : settings.draws] for a in kept))


def _evidence(population: Population, draws: Particles) -> tuple[float, float]:
    def log_ratio(particles: Particles) -> Array:
        density = particles.log_prior + particles.log_weight
        flat = particles.position.reshape(len(particles.position), density.size)
        return density - population.mixture.logpdf(flat).reshape(density.shape)

    proposals = [log_ratio(population.propose()) for _ in range(_EVIDENCE_SWEEPS)]
    return bridge(log_ratio(draws), np.concatenate(proposals))
