"""Carry particles from the prior to the posterior, through prior x weight^heat.

Each stage raises the heat as far as leaves half of the particles effective, resamples each chain's
particles among themselves, and moves them (Del Moral, Doucet and Jasra, 2006).
"""

import numpy as np

from uq.errors import InputError
from uq.inference.fast.population import Population
from uq.numerics.arrays import Array, Indices

_EFFECTIVE_SHARE = 0.5
_MOVED_SHARE = 0.65
_MOST_SWEEPS_A_STAGE = 6
# From this heat on, the states follow the parameters smoothly enough to be predicted from them.
_SMOOTH_HEAT = 0.1
_RISES = np.geomspace(1e-4, 1, 40)[:, None, None]


def temper(population: Population, chains: int, max_sweeps: int) -> None:
    """Raise the heat to 1. When `max_sweeps` are spent, the rest of the way is one leap."""
    _start_where_possible(population, chains)
    heat = 0.0
    while heat < 1:
        log_weight = population.particles.log_weight.reshape(chains, -1)
        log_weight = log_weight - log_weight.max(axis=1, keepdims=True)
        rise = _next_rise(log_weight, 1 - heat) if population.sweeps < max_sweeps else 1 - heat
        heat = 1.0 if rise == 1 - heat else heat + rise
        kept = _resample(np.exp(rise * log_weight), population.rng)
        population.particles = population.particles.take(kept)
        population.adapt(population.particles.position, _EFFECTIVE_SHARE * population.size)
        if heat > _SMOOTH_HEAT:
            # The old weights still estimate the same likelihood, which is enough for a warm-up.
            population.target.learn_modes(population.particles)
        moved = np.zeros(population.size, dtype=bool)
        for _ in range(_MOST_SWEEPS_A_STAGE):
            moved |= population.sweep(heat)
            if moved.mean() >= _MOVED_SHARE:
                break


def _start_where_possible(population: Population, chains: int) -> None:
    """Redraw from the priors the particles at which the model has no density."""
    for _ in range(30):
        possible = np.isfinite(population.particles.log_weight)
        if possible.mean() > 0.9:
            return
        fresh = population.target.from_prior(population.size, population.rng)
        population.particles = population.particles.where(possible, fresh)
    if not possible.reshape(chains, -1).any(axis=1).all():
        raise InputError(
            "The data are impossible at nearly every draw from the priors. Check that the priors "
            "and fixed values are in the units of the data, and that the growth rate is finite."
        )


def _next_rise(log_weight: Array, most: float) -> float:
    possible = np.isfinite(log_weight).mean()
    while True:
        weights = np.exp(most * _RISES * log_weight)
        share = (weights.mean(axis=2) ** 2 / (weights * weights).mean(axis=2)).mean(axis=1)
        enough = np.flatnonzero(share >= _EFFECTIVE_SHARE * possible)
        if enough.size:
            return most * float(_RISES[enough[-1], 0, 0])
        most *= float(_RISES[0, 0, 0])


def _resample(weights: Array, rng: np.random.Generator) -> Indices:
    """Systematic resampling within each row. Copies of a particle stay next to each other."""
    chains, size = weights.shape
    ends = weights.cumsum(axis=1)
    ends = ends / ends[:, -1:] + np.arange(chains)[:, None]
    points = (rng.random((chains, 1)) + np.arange(chains * size).reshape(chains, size)) / size
    return np.searchsorted(ends.ravel(), points.ravel(), side="right")
