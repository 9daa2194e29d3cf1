"""A stock on the sizes and times at which values are solved.

Nodes in y = ln(x/K) are close where a fished stock lives, and spread out down to e^-30 K. Times
crowd before the end, where values change fastest. Effort is constant within a cell, so a harvest
and the depletion that it causes always match.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uq.dynamics import Stock, log_drift
from uq.numerics.arrays import Array, Floats
from uq.numerics.generator import Generator
from uq.numerics.grids import graded, subdivide

_CENTRE = np.log(0.45)
_WIDTH = 0.5
_DEPTH = 30.0
_COARSEST = 48
_STEPS_PER_E_FOLD = 1.6


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes in ln(x/K), and the coefficients in the middle of each cell. The draws come last."""

    nodes: Array
    width: Array
    size: Array
    rate: Array
    volatility: Array

    @classmethod
    def of(cls, stock: Stock, lanes: int, fineness: int) -> Self:
        """The coarsest lattice, which has a node at x0, with each cell cut in `fineness` parts."""
        growth = stock.growth
        y0 = np.broadcast_to(np.log(stock.x0 / growth.K), lanes)
        spread = stock.volatility(growth.K) / np.sqrt(2 * growth.r)
        marks = np.minimum(y0, 0) - _DEPTH, y0, np.maximum(y0, 0) + 1 + 4 * np.minimum(spread, 2)
        low, start, high = np.arcsinh((np.array(marks) - _CENTRE) / _WIDTH)
        # Shifting all the nodes, where pinning would move one, keeps the widths smooth at x0.
        shift = (start - low) % ((high - low) / _COARSEST)
        stretched = subdivide(np.stack([low, high]) + shift, _COARSEST * fineness)
        nodes = _CENTRE + _WIDTH * np.sinh(stretched)
        size = growth.K * np.exp((nodes[1:] + nodes[:-1]) / 2)
        volatility = np.broadcast_to(stock.volatility(size), size.shape)
        return cls(nodes, np.diff(nodes, axis=0), size, np.asarray(stock.rate(size)), volatility)

    @property
    def diffusion(self) -> Array:
        return self.volatility**2 / 2

    def at_start(self, stock: Stock, values: Array) -> Array:
        """Of `values` (nodes, draws), each draw's at its x0."""
        distance = np.abs(self.nodes - np.log(stock.x0 / stock.growth.K))
        return values[distance.argmin(axis=0), np.arange(distance.shape[1])]

    def repeated(self, times: int) -> Self:
        """All the draws, `times` over."""
        return type(self)(*(np.tile(part, times) for part in vars(self).values()))

    def monotone(self, F: Floats) -> Self:
        """With the least artificial diffusion that keeps every rate positive under F."""
        least = np.sqrt(1.1 * np.abs(self.rate - F) * self.width)
        return replace(self, volatility=np.maximum(self.volatility, least))

    def artificial_gain(self, monotone: Self, F: Floats) -> Array:
        """What the artificial diffusion of `monotone` adds to a value per year, per unit cost of F.

        Under fast fishing a value is p1 x - c1 ln(x) / q, which is convex and gains from noise.
        """
        return (monotone.diffusion - self.diffusion) * (2 * np.abs(self.rate) < F)

    def generator(self, F: Floats) -> Generator:
        """The generator under the fishing mortality F, with central differences."""
        drift = log_drift(self.rate, F, self.volatility)
        return Generator.from_cells(self.width, drift, self.diffusion)


def backward_times(stock: Stock, last_F: Floats, start: float, end: float, fineness: int) -> Array:
    """Times from `end` down to `start`, in steps that grow geometrically.

    The first steps resolve the faster of growth and `last_F`, the fishing mortality at the end.
    """
    pace = float(np.median(np.maximum(stock.growth.r, last_F)))
    response = min(1 / pace, 2.0, (end - start) / 4)
    steps = int(np.ceil(_STEPS_PER_E_FOLD * np.log1p((end - start) / response)))
    times = end - graded(end - start, response, steps * fineness)[:, 0]
    times[-1] = start
    return times
