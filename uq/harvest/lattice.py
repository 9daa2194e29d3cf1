"""The sizes and times at which values are solved, and the chain that a harvest makes of them.

Sizes are y = ln(x/K) = centre + width sinh(u) at even steps of u: close where a fished stock
lives, and reaching down to e^-30 K. Times crowd before the end, where values change fastest.
Effort is constant within a cell, so the harvest and the depletion that it causes always match.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.dynamics import Stock
from uq.numerics.arrays import Array, Numbers
from uq.numerics.generator import Generator, node_weights

_CENTRE = np.log(0.45)
_WIDTH = 0.5
_DEPTH = 30.0
_COARSEST = 48


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes 0 to `cells` for each draw, with x0 on the node `start`."""

    K: Numbers
    first: Array
    step: Array
    cells: int
    start: Numbers

    @classmethod
    def of(cls, stock: Stock, lanes: int, fineness: int) -> Self:
        """The coarsest lattice with each cell cut into `fineness` parts."""
        growth = stock.growth
        y0 = np.broadcast_to(np.log(stock.x0 / growth.K), lanes)
        spread = stock.volatility(growth.K) / np.sqrt(2 * growth.r)
        top = np.maximum(y0, 0) + 1 + 4 * np.minimum(spread, 2)
        low, u0, high = (_unstretch(y) for y in (np.minimum(y0, 0) - _DEPTH, y0, top))
        step = (high - low) / _COARSEST
        start = np.floor((u0 - low) / step).astype(int)
        return cls(
            growth.K, u0 - start * step, step / fineness, _COARSEST * fineness, start * fineness
        )

    @property
    def nodes(self) -> Array:
        """The position of each node, as a column."""
        return np.arange(self.cells + 1.0)[:, None]

    def log_size(self, position: Numbers) -> Array:
        """ln(x/K) at positions that count nodes and may fall between them."""
        return _CENTRE + _WIDTH * np.sinh(self.first + self.step * position)

    def size(self, position: Numbers) -> Array:
        return self.K * np.exp(self.log_size(position))

    def position(self, size: Numbers) -> Array:
        return (_unstretch(np.log(np.maximum(size / self.K, 1e-300))) - self.first) / self.step

    def at_start(self, values: Array) -> Array:
        """The entries at x0 of an array whose first axis is the nodes and last the draws."""
        return np.moveaxis(values[self.start, ..., np.arange(len(self.start))], 0, -1)


@dataclass(frozen=True, eq=False)
class Cells:
    """A stock's coefficients in the middle of each cell: arrays of shape (cells, draws)."""

    width: Array
    size: Array
    rate: Array
    diffusion: Array

    @classmethod
    def of(cls, stock: Stock, lattice: Lattice) -> Self:
        size = lattice.size(lattice.nodes[1:] - 0.5)
        diffusion = np.broadcast_to(stock.volatility(size) ** 2 / 2, size.shape)
        width = np.diff(lattice.log_size(lattice.nodes), axis=0)
        return cls(width, size, stock.rate(size), diffusion)

    def chain(self, F: Numbers, *, monotone: Numbers = False) -> "Chain":
        """The chain under the fishing mortality F, with central differences.

        Cells marked `monotone` get just the extra noise that keeps their rates from being negative.
        """
        net = self.rate - F
        diffusion = np.maximum(self.diffusion, np.abs(net) * self.width * (monotone / 2))
        generator = Generator.from_cells(self.width, net - diffusion, diffusion, fitted=False)
        resistance = self.width / diffusion
        return Chain(generator, resistance, node_weights(resistance))


@dataclass(frozen=True, eq=False)
class Chain:
    """A generator, and the weights with which each node draws on its two cells."""

    generator: Generator
    resistance: Array
    mass: Array

    def to_nodes(self, per_cell: Numbers) -> Array:
        return node_weights(per_cell * self.resistance) / self.mass


def backward_times(stock: Stock, start: float, end: float, fineness: int) -> Array:
    """Times from `end` down to `start`, in steps that grow geometrically."""
    response = min(1 / float(np.median(stock.growth.r)), 2.0, (end - start) / 4)
    span = np.log1p((end - start) / response)
    times = end - response * np.expm1(np.linspace(0, span, int(np.ceil(2.5 * span)) * fineness + 1))
    times[-1] = start
    return times


def _unstretch(y: Numbers) -> Array:
    return np.arcsinh((y - _CENTRE) / _WIDTH)
