"""A distribution as a heap of overlapping pieces, each with a monotone cubic cdf.

With s = (y - low)/(high - low), a piece holds the share s + s (1 - s) (a (1 - s) - b s) of its mass
below y. Its density is 1 + a times its average at `low` and 1 + b times at `high`, and is nowhere
negative while both lie in [0, 3] (Fritsch and Carlson 1980). A piece with low = high is an atom.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from uq.numerics.arrays import Array, Floats
from uq.numerics.jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# Among a thousand values from a smooth density, no gap is this large a share of their range.
_GAP = 0.02


class Pieces(NamedTuple):
    low: Array
    high: Array
    mass: Array
    a: Array
    b: Array

    @classmethod
    def join(cls, heaps: Sequence["Pieces"]) -> Self:
        return cls(*(np.concatenate(column) for column in zip(*heaps, strict=True)))

    @classmethod
    def of_sample(cls, values: Array, weights: Array, count: int) -> Self:
        """About `count` pieces of linear density, and more where the values have gaps or atoms."""
        order = np.flatnonzero(weights)
        order = order[np.argsort(values[order])]
        values, starts = np.unique(values[order], return_index=True)
        weights = np.add.reduceat(weights[order], starts)
        alone = (np.diff(starts, append=order.size) > 2) | np.isinf(values)
        block = starts * count // order.size
        first = (np.diff(block, prepend=-1) > 0) | alone | np.roll(alone, 1)
        finite = np.where(np.isinf(values), 0, values)
        low, high = (each.reduceat(finite, np.flatnonzero(first)) for each in (np.fmin, np.fmax))
        first |= np.diff(finite, prepend=finite[0]) > _GAP * (high - low)[np.cumsum(first) - 1]

        cuts = np.flatnonzero(first)
        ends = np.append(cuts[1:], values.size) - 1
        mass, width = np.add.reduceat(weights, cuts), finite[ends] - finite[cuts]
        rise = np.add.reduceat(weights * finite, cuts) / mass - finite[cuts]
        # This tilt gives each piece the mean of its values.
        tilt = np.divide(3 * width - 6 * rise, width, out=np.zeros(cuts.size), where=width > 0)
        return cls(values[cuts], values[ends], mass, tilt.clip(-1, 1), -tilt.clip(-1, 1))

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

    def censored(self, share: float) -> "Pieces":
        """The part above zero, rescaled to the mass `share`, and an atom at zero with the rest."""
        low, high, mass, a, b = (column[self.high > 0] for column in self)
        s = np.divide(-low, high - low, out=np.zeros(low.size), where=low < 0)
        # The mean of the relative density from s to 1, which is 1 - cdf over 1 - s.
        level = np.maximum(1 - s * (a * (1 - s) - b * s), 1e-300)
        mass = mass * (1 - s) * level
        a, b = _shape(s, a, b) / level - 1, (1 + b) / level - 1
        share = share if mass.size else 0.0
        above = Pieces(np.maximum(low, 0), high, mass * share / mass.sum(), a, b)
        atom = Pieces(*np.array([[0], [0], [1 - share], [0], [0]], dtype=float))
        return above if share == 1 else Pieces.join([atom, above])

    def contributions(self, function: Callable[[Array], Array]) -> Array:
        """Each piece's part in the mean of `function`, by Gauss's rule. All must be finite."""
        return self.mass * sum(
            weight * _shape(s, self.a, self.b) * function(self.low + s * (self.high - self.low))
            for s, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True)
        )


def _shape(s: Floats, a: Array, b: Array) -> Array:
    """The density relative to its average over the piece."""
    return 1 + a * (1 - s) * (1 - 3 * s) + b * s * (3 * s - 2)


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
