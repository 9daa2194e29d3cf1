"""Scrambled Sobol points under independent distributions."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from uq.numerics.arrays import Array
from uq.numerics.distributions import Distribution


class Design:
    """One endless low-discrepancy sequence. It is balanced after 1, 2, 4, 8, ... points."""

    def __init__(self, distributions: Sequence[Distribution], rng: np.random.Generator) -> None:
        self._distributions = distributions
        self._engine = qmc.Sobol(len(distributions), rng=rng)

    def draw(self, count: int) -> Array:
        """The next `count` points: (points, inputs)."""
        # Half a cell keeps the levels off zero, where a quantile may be infinite.
        levels = self._engine.random(count).T + 0.5 ** (self._engine.bits + 1)
        columns = [d.ppf(level) for d, level in zip(self._distributions, levels, strict=True)]
        return np.column_stack(columns)


def power_of_two_within(count: float) -> int:
    """The largest power of two that is at most `count`, and at least 1."""
    return 1 << max(int(count).bit_length() - 1, 0)
