"""The paths of the particles: `Particles` whose arrays have a further last axis, the records."""

import numpy as np

from uq.inference.fast.population import Population
from uq.inference.fast.target import Particles
from uq.numerics.arrays import Array

_LONGEST_MEMORY = 50


def advance(population: Population, records: int, thin: int = 1) -> Particles:
    """Record the particles after every `thin` sweeps, without their noise."""
    kept = []
    for _ in range(records):
        for _ in range(thin):
            population.sweep()
        kept.append(population.particles._replace(noise=np.empty((0, population.size))))
    return Particles(*(np.stack(arrays, axis=-1) for arrays in zip(*kept, strict=True)))


def join(*parts: Particles) -> Particles:
    """Paths one after the other."""
    return Particles(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def pooled(paths: Particles) -> Particles:
    """Every record as a particle of its own."""
    return Particles(*(array.reshape(*array.shape[:-2], paths.log_weight.size) for array in paths))


def by_chain(paths: Particles, chains: int, draws: int) -> Particles:
    """Evenly spaced records, one particle's after another's, as (..., chains, draws)."""
    particles, records = paths.log_weight.shape
    each = -(-chains * draws // particles)
    kept = paths.take(np.linspace(records - 1, 0, each).round().astype(int)[::-1])
    shape = chains, particles // chains * each
    return Particles(*(array.reshape(*array.shape[:-2], *shape)[..., :draws] for array in kept))


def memory(paths: Particles) -> float:
    """Roughly how many records it takes for the slowest quantity to be drawn afresh."""
    watched = _watched(paths)
    renewed = np.mean(np.diff(watched) ** 2, axis=(1, 2)) / (2 * watched.var(axis=(1, 2)))
    return float(np.clip(2 / np.nan_to_num(renewed, nan=1).min() - 1, 1, _LONGEST_MEMORY))


def drift(paths: Particles) -> float:
    """The greatest change of a mean from the paths' first half to their last, in standard errors.

    R-hat cannot see a drift that all the chains share, and this can.
    """
    watched, half = _watched(paths), paths.log_weight.shape[1] // 2
    change = watched[..., -half:].mean(axis=2) - watched[..., :half].mean(axis=2)
    scores = change.mean(axis=1) / change.std(axis=1) * np.sqrt(change.shape[1])
    return float(np.nan_to_num(np.abs(scores)).max())


def _watched(paths: Particles) -> Array:
    return np.concatenate([paths.position, paths.path[-1, -1:]])
