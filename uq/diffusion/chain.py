"""The stock as a Markov chain on one refinement of its mesh."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self

import numpy as np

from uq.diffusion.mesh import Mesh
from uq.diffusion.process import HIGHEST, LOWEST, Process
from uq.diffusion.timeline import Stretch
from uq.dynamics import Policy
from uq.numerics.arrays import Array, Floats, Indices
from uq.numerics.generator import Generator, node_weights
from uq.numerics.grids import subdivide

_SAMPLES_IN_CELL = np.array([1, 3, 5, 7]) / 8

Generators = Callable[[float, float], Generator]
"""The generator for the step that starts at a time t and lasts dt."""


class Chain:
    """Nodes in y, (nodes, lanes), and what does not depend on the fishing.

    `draws` says which of all the draws these lanes are.
    """

    steady = True
    """Whether the generator stays the same while the fishing does."""

    def __init__(self, process: Process, mesh: Mesh, level: int, draws: Indices) -> None:
        self.process, self.mesh, self.level, self.draws = process, mesh, level, draws
        self.nodes = self._lay_nodes()
        self.start = mesh.start * 2**level, np.arange(process.lanes)
        self.absorbs = mesh.absorbs | mesh.escapes
        self.width = np.diff(self.nodes, axis=0)
        self.middle = self.nodes[:-1] + self.width / 2
        self.size = process.size(self.middle)
        self.drift, diffusion = process.unfished(self.size)
        self.diffusion = np.broadcast_to(diffusion, self.size.shape)
        self._may_carry = (self.middle > -mesh.carried[0]) & (self.middle < mesh.carried[1])
        # A central last cell would send ripples back from an end that is not a level.
        self._may_carry[0] &= mesh.absorbs[0]
        self._may_carry[-1] &= mesh.absorbs[1]

    def _lay_nodes(self) -> Array:
        return subdivide(self.mesh.nodes, 2**self.level)

    def start_mass(self) -> Array:
        """The probability of each of the chain's states at time zero."""
        mass = np.zeros(self.nodes.shape)
        mass[self.start] = 1
        return mass

    def at_start(self, values: Array) -> Array:
        """The mean of `values` over the states at time zero."""
        return values[self.start]

    def per_node(self, values: Array) -> Array:
        """The sum of `values` over each node's states."""
        return values

    def per_state(self, values: Array) -> Array:
        """The nodes' `values` in a shape that broadcasts against their states."""
        return values

    def steps(self, stretch: Stretch, horizon: float) -> Iterator[tuple[float, float, int]]:
        """Runs of steps with one generator: when each starts, its step, and how many it takes."""
        count = stretch.step_count(self.mesh.cells, horizon) << self.level
        dt = (stretch.end - stretch.start) / count
        if stretch.changes:
            return ((stretch.start + index * dt, dt, 1) for index in range(count))
        return iter([(stretch.start, dt, count)])

    @cached_property
    def weights(self) -> Array:
        """The length in y that each node stands for."""
        return node_weights(self.width)

    @cached_property
    def share_below(self) -> Array:
        """The part of each node's mass that lies below it: all of it, where it has collapsed."""
        return np.vstack([self.absorbs[0], self.width / self.weights[1:] / 2])

    @cached_property
    def relative_size(self) -> Array:
        """X / x0 at the nodes."""
        return np.exp(np.clip(self.nodes, LOWEST, HIGHEST))

    def mortality(self, rule: Policy, t: float = 0.0) -> Floats:
        """F in each cell. A rule that changes with time is averaged, since its jumps may move."""
        stock = self.process.stock
        if not rule.varies_in_time:
            return rule.fishing_mortality(stock, self.size, t)
        y = self.nodes[:-1] + _SAMPLES_IN_CELL[:, None, None] * self.width
        x = self.process.size(y.reshape(-1, y.shape[-1]))
        mortality = np.broadcast_to(rule.fishing_mortality(stock, x, t), x.shape)
        return mortality.reshape(y.shape).mean(axis=0)

    def generators(self, mortality: Floats, *, for_ever: bool = False) -> Generators:
        """Central where the drift carries a front away from the start, and fitted in the tails.

        A changing policy may carry the front back again, unless this mortality holds `for_ever`.
        """
        drift = self.drift - mortality
        central = self._may_carry
        if for_ever or not self.process.policy.varies_in_time:
            central = central & (drift * self.middle > 0)
        generator = Generator.from_cells(self.width, drift, self.diffusion, ~central)
        generator = generator.absorbing(*self.absorbs)
        return lambda t, dt: generator

    def long_run_generator(self, mortality: Floats) -> Generator:
        """The generator once everything that changes with time has settled."""
        return self.generators(mortality, for_ever=True)(np.inf, 1.0)

    def at_nodes(self, cell_values: Array) -> Array:
        """The mean of the two cells beside each node, by their widths."""
        return node_weights(cell_values * self.width) / self.weights

    def tiled(self, copies: int) -> Self:
        """The lanes repeated side by side, to run under several efforts at once."""
        tiled = copy.copy(self)
        tiled.process = self.process.take(np.tile(np.arange(self.process.lanes), copies))
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                setattr(tiled, name, np.tile(values, copies))
        return tiled
