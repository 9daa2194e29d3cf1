"""Scrambled Sobol points under independent distributions."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from uq.numerics.arrays import Array
from uq.numerics.distributions import Distribution

# Seven standard deviations, which is as far as polynomial chaos reaches too.
_LEAST_TAIL = 1e-12


class SampleDesign:
    """One endless low-discrepancy sequence. It is balanced after 1, 2, 4, 8, ... points."""

    def __init__(self, distributions: Sequence[Distribution], rng: np.random.Generator) -> None:
        self._distributions = distributions
        self._engine = qmc.Sobol(len(distributions), rng=rng)

    def draw(self, count: int) -> Array:
        """The next `count` points: (points, inputs)."""
        return self._quantiles(self._levels(count))

    def draw_tilted(self, count: int, powers: Array) -> tuple[Array, Array]:
        """The next points, crowded into upper tails, and the weights (points,) that undo that.

        Each input's upper tail probability is raised to its entry of `powers`; 1 leaves it alone.
        """
        tails = 1 - self._levels(count)
        weights = np.prod(powers * tails ** (powers - 1), axis=1)
        return self._quantiles(1 - np.maximum(tails**powers, _LEAST_TAIL)), weights

    def _levels(self, count: int) -> Array:
        # Half a cell keeps the levels off zero, where a quantile may be infinite.
        return self._engine.random(count) + 0.5 ** (self._engine.bits + 1)

    def _quantiles(self, levels: Array) -> Array:
        columns = [d.ppf(level) for d, level in zip(self._distributions, levels.T, strict=True)]
        return np.column_stack(columns)


def power_of_two_within(count: float) -> int:
    """The largest power of two that is at most `count`, and at least 1."""
    return 1 << max(int(count).bit_length() - 1, 0)
