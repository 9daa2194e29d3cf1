"""The operator L u = a u'' + b u' as a chain on a grid, and the time step for it.

Across a cell of width h and Péclet number P = b h / a, a node of mass m (the sum of h / 2a over
its two cells) jumps up at the rate B(-P) / (h m) and down at the rate B(P) / (h m), where

    B(P) = 1 - P/2          is central: it smears no front, but is negative past |P| = 2;
    B(P) = P / (e^P - 1)    is fitted (Scharfetter and Gummel 1969): exact in a steady tail.

Both are of second order. The time step is the two-stage L-stable method of Alexander (1977): of
second order too, with one factorisation, and with no ringing after a jump.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.block_tridiagonal import BlockFactors
from uq.numerics.tridiagonal import Factors

STAGE = 1 - 0.5**0.5
"""The fraction of a time step at which its first stage falls."""


@dataclass(frozen=True, eq=False)
class Generator:
    """Jump rates of shape (nodes, draws). Both ends reflect until they are made to absorb.

    `resistance` is h / a in each cell, and `mass` is m at each node. With `switching`, the
    rates are (nodes, states, draws) and the chain also moves between the states.
    """

    down: Array
    up: Array
    resistance: Array
    mass: Array
    switching: tuple[Array, Floats] | None = None

    @classmethod
    def from_cells(
        cls, width: Array, drift: Floats, diffusion: Floats, fitted: Mask | bool = False
    ) -> Self:
        """From b and a in the middle of each cell, so that either may jump at a node.

        Cells are fitted where `fitted` is true, and central elsewhere.
        """
        resistance = width / diffusion
        peclet = drift * resistance
        size = np.abs(peclet) + 1e-300
        against = 1 - size / 2
        if np.any(fitted):
            against = np.where(fitted, size / np.expm1(np.minimum(size, 700)), against)
        mass = node_weights(resistance)
        down, up = np.empty((2, len(mass), *peclet.shape[1:]))
        down[0] = up[-1] = 0
        np.divide((against - np.minimum(peclet, 0)) / width, mass[1:], out=down[1:])
        np.divide((against + np.maximum(peclet, 0)) / width, mass[:-1], out=up[:-1])
        return cls(down, up, resistance, mass)

    def absorbing(self, lower: Mask | bool, upper: Mask | bool) -> Self:
        """A copy that stops at its first and last node where `lower` and `upper` are true."""
        down, up = self.down.copy(), self.up.copy()
        up[0] = np.where(lower, 0, up[0])
        down[-1] = np.where(upper, 0, down[-1])
        return replace(self, down=down, up=up)

    def coupled(self, generator: Array, rate: Floats) -> Self:
        """A copy whose states follow `generator`, (states, states), times each draw's `rate`."""
        return replace(self, switching=(generator, rate))

    def to_nodes(self, per_cell: Floats) -> Array:
        """A rate given in each cell, as the chain meets it at each node."""
        return node_weights(per_cell * self.resistance) / self.mass

    def solve(self, shift: Floats, source: Floats) -> Array:
        """u such that shift u - L u = source."""
        return self.factors(shift).solve(source)

    def factors(self, shift: Floats, *, transpose: bool = False) -> Factors | BlockFactors:
        """The factors of shift - L, or of its transpose."""
        if self.switching is None:
            return Factors.of(self.down, self.up, shift, transpose=transpose)
        return BlockFactors.of(self.down, self.up, *self.switching, shift, transpose=transpose)


class TimeStep:
    """Steps of length `dt` for du/dt = L u - discount u + source, on (nodes, draws) arrays.

    With `forward`, L is transposed: u then holds the probability of each node.
    """

    def __init__(
        self, generator: Generator, dt: float, *, discount: Floats = 0.0, forward: bool = False
    ) -> None:
        self._scale = 1 / (STAGE * float(dt))
        self._factors = generator.factors(self._scale + discount, transpose=forward)

    def stages(
        self, u: Array, source: Floats, end_source: Floats | None = None
    ) -> tuple[Array, Array]:
        """u at the fraction STAGE of one step, and at its end.

        A source that changes is given at those two times; one that does not, once.
        """
        stage = self._factors.solve(self._scale * u + source)
        blend = u + (1 / STAGE - 1) * (stage - u)
        last = source if end_source is None else end_source
        return stage, self._factors.solve(self._scale * blend + last)

    def advance(self, u: Array, steps: int, total: Array | None = None) -> Array:
        """u after `steps` steps with no source. Each step's end is added to `total`, if given."""
        return self._factors.iterate(u, self._scale, 1 / STAGE - 1, steps, total)


def node_weights(cells: Array) -> Array:
    """Half of each cell's amount given to each of its two nodes: the trapezoid rule's weights."""
    weights = np.empty((len(cells) + 1, *cells.shape[1:]))
    weights[0], weights[-1] = cells[0], cells[-1]
    np.add(cells[1:], cells[:-1], out=weights[1:-1])
    weights *= 0.5
    return weights
