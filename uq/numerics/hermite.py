"""The standard Ornstein-Uhlenbeck process, dz = -z dt + sqrt(2) dB, on a few states.

The states are Gauss's points for the normal law, and the generator is Galerkin's on the polynomials
through them, so errors fall faster than any power of the count. The law is cut off at 8 standard
deviations. Up to 12 states that leaves Gauss-Hermite's points, and beyond, it keeps new states from
being spent where there is no probability.

Polynomials in asinh(z / bend) gather the states toward the centre. For a function with a kink, 12
of those do as well as 24 of Hermite's.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from uq.numerics.arrays import Array, Floats

_REACH = 8.0
_STRAIGHT = 1e6


@dataclass(frozen=True, eq=False)
class HermiteLevels:
    """Values of z, their stationary probabilities, and the generator, whose rows sum to zero."""

    scores: Array
    weights: Array
    generator: Array
    bend: float

    def weights_at(self, score: Floats) -> Array:
        """What each state counts in a function's value at `score`, as (states, draws)."""
        nodes, point = (np.arcsinh(np.atleast_1d(z) / self.bend) for z in (self.scores, score))
        others = ~np.eye(len(nodes), dtype=bool)[..., None]
        gaps = np.where(others, (nodes[:, None] - nodes)[..., None], 1)
        return np.prod((point - nodes[:, None]) / gaps, axis=1, where=others)


@cache
def hermite_levels(count: int, *, bend: float = _STRAIGHT) -> HermiteLevels:
    """The process on `count` states, with its variance and its time scale both exactly one."""
    z, mass = legendre.leggauss(200)
    z, mass = _REACH * z, mass * np.exp(-((_REACH * z) ** 2) / 2)
    x = bend * np.arcsinh(z / bend)
    # Stieltjes's recurrence gives the orthonormal polynomials and their slopes, times root mass.
    values, slopes = np.zeros((2, count + 1, z.size))
    values[0], links = np.sqrt(mass / mass.sum()), np.zeros(count)
    for n in range(count - 1):
        following = x * values[n] - links[n] * values[n - 1]
        links[n + 1] = np.linalg.norm(following)
        values[n + 1] = following / links[n + 1]
        slopes[n + 1] = (values[n] + x * slopes[n] - links[n] * slopes[n - 1]) / links[n + 1]
    points, modes = np.linalg.eigh(np.diag(links[1:], -1))
    gradients, root = modes.T @ slopes[:count] / np.cosh(x / bend), modes[0]
    stiffness, scores = gradients @ gradients.T, np.sinh(points / bend)
    scores /= np.linalg.norm(root * scores)
    time_scale = root * scores @ np.linalg.solve(stiffness + np.outer(root, root), root * scores)
    return HermiteLevels(scores, root**2, -time_scale * stiffness * root / root[:, None], bend)
