"""The standard Ornstein-Uhlenbeck process, dz = -z dt + sqrt(2) dB, on a few states.

The states are Gauss's points for the normal law, and the generator is Galerkin's on the polynomials
through them, so errors fall faster than any power of the count. The law is cut off at 8 standard
deviations. Up to 12 states that leaves Gauss-Hermite's points, and beyond, it keeps new states from
being spent where there is no probability.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from uq.numerics.arrays import Array, Floats

_REACH = 8.0


@dataclass(frozen=True, eq=False)
class HermiteLevels:
    """Values of z, their stationary probabilities, and the generator, whose rows sum to zero."""

    scores: Array
    weights: Array
    generator: Array

    def weights_at(self, score: Floats) -> Array:
        """What each state counts in a function's value at `score`, as (states, draws)."""
        others = ~np.eye(len(self.scores), dtype=bool)[..., None]
        gaps = (self.scores[:, None] - self.scores)[..., None]
        factors = (np.atleast_1d(score) - self.scores[:, None]) / np.where(others, gaps, 1)
        return np.prod(factors, axis=1, where=others)


@cache
def hermite_levels(count: int) -> HermiteLevels:
    """The process on `count` states."""
    z, mass = legendre.leggauss(200)
    z, mass = _REACH * z, mass * np.exp(-((_REACH * z) ** 2) / 2)
    # Stieltjes's recurrence gives the orthonormal polynomials and their slopes, times root mass.
    values, slopes = np.zeros((2, count + 1, z.size))
    values[0], links = np.sqrt(mass / mass.sum()), np.zeros(count)
    for n in range(count - 1):
        following = z * values[n] - links[n] * values[n - 1]
        links[n + 1] = np.linalg.norm(following)
        values[n + 1] = following / links[n + 1]
        slopes[n + 1] = (values[n] + z * slopes[n] - links[n] * slopes[n - 1]) / links[n + 1]
    scores, modes = np.linalg.eigh(np.diag(links[1:], -1))
    gradients = modes.T @ slopes[:count]
    generator = -(gradients @ gradients.T) * modes[0] / modes[0][:, None]
    return HermiteLevels(scores, modes[0] ** 2, generator)
