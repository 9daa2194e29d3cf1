"""Scores of forecasts against what was then observed, all in logs.

The continuous ranked probability score is CRPS = E|X - y| - E|X - X'|/2, for an outcome y and two
independent draws of the forecast. It is least, on average, for the true law (Gneiting and Raftery
2007). The rank is the forecast's probability of a value below y, and is uniform for the true law.
"""

import numpy as np
from scipy import stats

from uq.numerics.arrays import Array


def crps(draws: Array, outcome: Array) -> Array:
    """The CRPS of each row of `draws`, (outcomes, draws), in its form as a sum over quantiles."""
    errors = np.sort(draws, axis=1) - outcome[:, None]
    levels = (np.arange(draws.shape[1]) + 0.5) / draws.shape[1]
    return 2 * np.mean(errors * ((errors > 0) - levels), axis=1)


def rank(draws: Array, outcome: Array, rng: np.random.Generator) -> Array:
    """The share of each row below its outcome. Ties, as among counts, are broken at random."""
    below, tied = (draws < outcome[:, None]).mean(axis=1), (draws == outcome[:, None]).mean(axis=1)
    return below + rng.random(len(outcome)) * tied


def random_walk(times: Array, logs: Array, later: Array, outcome: Array) -> tuple[Array, Array]:
    """The CRPS and rank at the times `later` of a walk with the past's root-mean-square step."""
    variance = np.mean(np.diff(logs) ** 2 / np.diff(times))
    sd = np.sqrt(np.maximum(variance * (later - times[-1]), np.finfo(float).eps))
    z = (outcome - logs[-1]) / sd
    below = stats.norm.cdf(z)
    return sd * (z * (2 * below - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5), below
