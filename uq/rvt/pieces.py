"""A distribution as a heap of overlapping pieces, each with a monotone cubic cdf.

With s = (y - low)/(high - low), a piece holds the share s + s (1 - s) (a (1 - s) - b s) of its mass
below y. Its density is 1 + a times its average at `low` and 1 + b times at `high`, and is nowhere
negative while both lie in [0, 3] (Fritsch and Carlson 1980). A piece with low = high is an atom.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from uq.numerics.arrays import Array
from uq.numerics.jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Pieces(NamedTuple):
    low: Array
    high: Array
    mass: Array
    a: Array
    b: Array

    @classmethod
    def join(cls, heaps: Sequence["Pieces"]) -> Self:
        return cls(*(np.concatenate(column) for column in zip(*heaps, strict=True)))

    def normalised(self) -> Self:
        return self._replace(mass=self.mass / self.mass.sum())

    def cdf_and_pdf(self, y: Array) -> tuple[Array, Array]:
        """Both at the points of a flat array."""
        order = np.argsort(y)
        whole, partial, density = _accumulate(*self, y[order])
        cdf, pdf = np.empty((2, y.size))
        cdf[order], pdf[order] = np.cumsum(whole[:-1]) + partial, density
        return cdf, pdf

    def rough_quantiles(self, levels: Array) -> Array:
        """Upper ends of pieces near the quantiles at `levels`."""
        stride = self.mass.size // 20_000 * 2 + 1
        high, mass = self.high[::stride], self.mass[::stride]
        order = np.argsort(high)
        total = np.cumsum(mass[order])
        return high[order[np.searchsorted(total, levels * total[-1])]]

    def expect(self, function: Callable[[Array], Array]) -> float:
        """The mean of `function`, by Gauss's rule on each piece. All pieces must be finite."""
        total = 0.0
        for s, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            density = 1 + self.a * (1 - s) * (1 - 3 * s) + self.b * s * (3 * s - 2)
            values = function(self.low + s * (self.high - self.low))
            total += weight * np.sum(self.mass * density * values)
        return float(total)


@kernel
def _accumulate(
    low: Array, high: Array, mass: Array, a: Array, b: Array, y: Array
) -> tuple[Array, Array, Array]:
    whole, partial, density = np.zeros(y.size + 1), np.zeros(y.size), np.zeros(y.size)
    for i in range(low.size):
        j, beyond = 0, y.size
        while j < beyond:
            middle = (j + beyond) // 2
            if y[middle] < low[i]:
                j = middle + 1
            else:
                beyond = middle
        scale = 1 / (high[i] - low[i])
        while j < y.size and y[j] < high[i]:
            s = (y[j] - low[i]) * scale
            partial[j] += mass[i] * s * (1 + (1 - s) * (a[i] * (1 - s) - b[i] * s))
            shape = 1 + a[i] * (1 - s) * (1 - 3 * s) + b[i] * s * (3 * s - 2)
            density[j] += mass[i] * scale * shape
            j += 1
        whole[j] += mass[i]
    return whole, partial, density
