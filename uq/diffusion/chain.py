"""The stock as a Markov chain on one refinement of its mesh."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from uq.diffusion.mesh import Mesh, Scope, meshes
from uq.diffusion.process import HIGHEST, LOWEST, Process
from uq.dynamics import Policy
from uq.limits import MAX_GRID_NODES
from uq.numerics.arrays import Array, Floats, Indices
from uq.numerics.extrapolation import Refined, refine
from uq.numerics.generator import Generator, node_weights
from uq.numerics.grids import subdivide

# Narrower blocks would fit the cache better, but threads would queue for Python between calls.
_BLOCK_CELLS = 30_000
_LEAST_BLOCK = 32
_TILED = ("absorbs", "width", "weights", "middle", "size", "drift", "diffusion", "_may_carry")
_SAMPLES_IN_CELL = np.array([1, 3, 5, 7]) / 8


class Chain:
    """Nodes in y, (nodes, lanes), and what does not depend on the fishing.

    `draws` says which of all the draws these lanes are.
    """

    def __init__(self, process: Process, mesh: Mesh, level: int, draws: Indices) -> None:
        self.process, self.mesh, self.level, self.draws = process, mesh, level, draws
        self.nodes = subdivide(mesh.nodes, 2**level)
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

    def generator(self, mortality: Floats, *, for_ever: bool = False) -> Generator:
        """Central where the drift carries a front away from the start, and fitted in the tails.

        A changing policy may carry the front back again, unless this mortality holds `for_ever`.
        """
        drift = self.drift - mortality
        central = self._may_carry
        if for_ever or not self.process.policy.varies_in_time:
            central = central & (drift * self.middle > 0)
        generator = Generator.from_cells(self.width, drift, self.diffusion, ~central)
        return generator.absorbing(*self.absorbs)

    def at_nodes(self, cell_values: Array) -> Array:
        """The mean of the two cells beside each node, by their widths."""
        return node_weights(cell_values * self.width) / self.weights

    def tiled(self, copies: int) -> Self:
        """The lanes repeated side by side, to run under several efforts at once."""
        tiled = copy.copy(self)
        for name in _TILED:
            setattr(tiled, name, np.tile(getattr(self, name), copies))
        return tiled


def solve_on_chains(
    process: Process,
    scope: Scope,
    compute: Callable[[Chain], Array],
    allowed: Callable[[Array], Array],
    *,
    affordable: Callable[[int, int], bool] = lambda cells, level: True,
) -> Refined:
    """`compute`'s rows for every draw, each refined until its error is within `allowed(rows)`.

    `affordable(cells, level)` says whether a mesh of so many cells may be taken to that level.
    """

    def solve_group(group: Process, mesh: Mesh, draws: Indices) -> Refined:
        def solve(lanes: Indices, level: int) -> Array:
            size = max(_BLOCK_CELLS // (mesh.cells << level), _LEAST_BLOCK)
            blocks = np.array_split(lanes, max(lanes.size // size, 1))
            chains = (Chain(group.take(b), mesh.take(b), level, draws[b]) for b in blocks)
            return np.hstack([compute(chain) for chain in chains])

        finest = 2
        while mesh.cells << (finest + 1) <= MAX_GRID_NODES and affordable(mesh.cells, finest + 1):
            finest += 1
        return refine(solve, group.lanes, allowed, finest=finest, early_stop=scope.rough)

    def solve_chunk(chunk: Process, index: slice) -> Refined:
        parts = [
            (lanes, solve_group(chunk.take(lanes), mesh, index.start + lanes))
            for lanes, mesh in meshes(chunk, scope.take(index))
        ]
        result = Refined.empty(len(parts[0][1].value), chunk.lanes)
        for lanes, part in parts:
            result.put(lanes, part)
        return result

    return Refined.join(process.map_chunks(solve_chunk))
