"""The random numbers of a trial.

Each replicate has a generator of its own, and every procedure reads it in the same order. So the
procedures meet the same luck, and no result depends on how replicates are shared among workers.
"""

import math

import numpy as np
from scipy import special

from uq.numerics.arrays import Array

_BATCH = 512


class Luck:
    """Random numbers whose last axis is the `replicates`."""

    def __init__(self, seed: int, replicates: range) -> None:
        self._generators = [np.random.default_rng((seed, each)) for each in replicates]
        self._ready = np.empty((0, len(replicates)))

    def normal(self, rows: int) -> Array:
        """The next `rows` standard normal numbers of each replicate."""
        if rows > len(self._ready):
            fresh = [each.standard_normal(max(rows, _BATCH)) for each in self._generators]
            self._ready = np.vstack([self._ready, np.transpose(fresh)])
        drawn, self._ready = self._ready[:rows], self._ready[rows:]
        return drawn

    def standard_normal(self, size: tuple[int, ...]) -> Array:
        return self.normal(math.prod(size[:-1])).reshape(size)

    def standard_exponential(self, size: tuple[int, ...]) -> Array:
        return -special.log_ndtr(self.standard_normal(size))
