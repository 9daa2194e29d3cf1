"""The stationary law of a stock with an anomaly, which has no closed form: L* p = 0 on its chain.

The cells start as the panels of the white noise that spreads the stock as widely (speed.py). The
size's own law is kept as a table of log-odds, which are nearly straight in the tails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
from scipy.special import expit, logit

from uq.diffusion.accuracy import AVERAGE_LEEWAY, AVERAGE_TOLERANCE, AVERAGED_DRAWS
from uq.diffusion.anomaly import scales
from uq.diffusion.chain import Chain
from uq.diffusion.mesh import Mesh
from uq.diffusion.process import Process
from uq.diffusion.refinement import solve_on_mesh
from uq.diffusion.speed import panel_edges
from uq.dynamics import Anomaly
from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.extrapolation import Refined
from uq.numerics.grids import interpolate, running_sum, strictly_rising, subdivide
from uq.numerics.roots import find_root

_TOLERANCE = 5e-4
_FLOOR = 1e-7
_DEPTH = 30.0
_TABLE_LEVEL = 2
_FINEST, _FINEST_OF_MANY = 5, 4
# Any shift this small leaves the stationary law, since the elimination conserves probability.
_SHIFT = 1e-60
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class AnomalyLaw:
    """The law of y in each lane. Lanes that do not persist hold no meaning."""

    process: Process
    persists: Mask

    def by_chunks(self, function: Callable[[Self], Array]) -> Array:
        """`function`'s rows for all the lanes. Only the solves behind them need chunks."""
        with np.errstate(all="ignore"):
            return function(self)

    @property
    def _many(self) -> bool:
        """Whether the draws are so many that their tails matter only on average."""
        return self.process.lanes >= AVERAGED_DRAWS

    @cached_property
    def _edges(self) -> Array:
        process = self.process
        anomaly = cast(Anomaly, process.stock.anomaly)

        def coefficients(y: Array) -> tuple[Array, Floats]:
            drift, white = process.coefficients(y)
            runs = scales.diffusion(anomaly, np.inf, process.return_rate(process.size(y)))
            return drift + anomaly.forcing_at(np.inf), white + runs

        return panel_edges(process, coefficients, _DEPTH)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Values of y, and the log-odds of being below each."""
        nodes = subdivide(self._edges, 2**_TABLE_LEVEL)

        def tails(chain: Chain) -> Array:
            mass = _stationary_mass(chain)
            cells = mass[:-1] * (1 - chain.share_below[:-1]) + mass[1:] * chain.share_below[1:]
            cells = cells.reshape(len(nodes) - 1, -1, mass.shape[1]).sum(axis=1)
            return np.vstack([running_sum(cells)[1:-1], running_sum(cells[::-1])[-2:0:-1]])

        def allowed(rows: Array) -> Array:
            if self._many:
                return np.full(rows.shape, AVERAGE_TOLERANCE)
            return np.clip(100 * _TOLERANCE * rows, _FLOOR, _TOLERANCE)

        tail = self._solve(_TABLE_LEVEL, 2 * (len(nodes) - 2), tails, allowed)
        below, above = np.split(np.log(np.maximum(tail, 1e-30)), 2)
        return nodes[1:-1], strictly_rising(below - above)

    def _solve(
        self,
        level: int,
        rows: int,
        compute: Callable[[Chain], Array],
        allowed: Callable[[Array], Array],
    ) -> Array:
        lanes, result = np.flatnonzero(self.persists), Refined.empty(rows, self.process.lanes)

        def solve(process: Process, chunk: slice) -> Refined:
            draws = lanes[chunk]
            never = np.zeros((2, draws.size), dtype=bool)
            nodes = subdivide(self._edges[:, draws], 2**level)
            mesh = Mesh(nodes, never, never, np.zeros(never.shape), head_start=level)
            finest = _FINEST_OF_MANY - level if self._many else _FINEST
            return solve_on_mesh(process, mesh, draws, compute, allowed, finest=finest)

        if lanes.size:
            result.put(lanes, Refined.join(self.process.take(lanes).map_chunks(solve)))
        if self._many:
            result.excuse(AVERAGE_LEEWAY * allowed(result.value))
        result.warn_if_unsettled("The stationary law", "uq.simulate can check it.")
        return result.value

    def moments(self) -> Array:
        """The rows of `Moments`. The slopes are differences on one chain."""

        def compute(chain: Chain) -> Array:
            size = chain.relative_size
            masses = np.stack([_stationary_mass(chain, more) for more in (0, _NUDGE)])
            mean, square = (masses * size).sum(axis=1), (masses * size**2).sum(axis=1)
            spread = np.sqrt(np.abs(square[0] - mean[0] ** 2))
            return np.stack([mean[0], spread, *(-np.diff([mean, square], axis=1)[:, 0] / _NUDGE)])

        def allowed(rows: Array) -> Array:
            return _TOLERANCE * np.array([[1], [3], [10], [np.inf]]) * np.maximum(rows, 1e-3)

        mean, spread, *falls = self._solve(0, 4, compute, allowed)
        unit = self.process.per_lane(self.process.stock.x0)
        return (
            np.stack([mean, mean**2 + spread**2, -falls[0], -falls[1]])
            * unit ** np.c_[[1, 2, 1, 2]]
        )

    def mean(self) -> Array:
        return self._mean_and_square[0]

    def std(self) -> Array:
        mean, square = self._mean_and_square
        return np.sqrt(square - mean**2)

    @cached_property
    def _mean_and_square(self) -> Array:
        return self.moments()[:2]

    def expect(self, function: Callable[[Array], Floats]) -> Array:
        """Simpson's rule in the probability, on thin slices of the table's cells."""
        nodes, odds = self._table
        ends = function(self.process.size(nodes[[0, -1]])) * expit([odds[0], -odds[-1]])
        total = ends.sum(axis=0)
        for cell in range(len(nodes) - 1):
            y = subdivide(nodes[cell : cell + 2], 8)
            cdf = expit(self._odds(y))
            values = np.broadcast_to(function(self.process.size(y)), y.shape)
            fine, coarse = (np.trapezoid(values[::k], cdf[::k], axis=0) for k in (1, 2))
            total = total + fine + (fine - coarse) / 3
        return total

    def at(self, y: Array) -> tuple[Array, Array]:
        """The density of y and the cdf, at points of shape (points, lanes)."""
        nodes = self._table[0]
        step, odds = 1e-4 * np.diff(nodes, axis=0).min(axis=0), self._odds(y)
        slope = np.maximum(self._odds(y + step) - self._odds(y - step), 0) / (2 * step)
        cdf = np.select([y < nodes[0], y > nodes[-1]], [0, 1], expit(odds))
        return slope * expit(odds) * expit(-odds), cdf

    def quantile(self, probability: Array) -> Array:
        """y at `probability`."""
        nodes, odds = self._table
        target = logit(probability)
        cell = (odds[1:-1, None] < target).sum(axis=0)
        low, high = (np.take_along_axis(nodes, cell + end, axis=0) for end in (0, 1))
        return find_root(lambda y: self._odds(y) - target, low, high, tolerance=1e-7).middle

    def _odds(self, y: Array) -> Array:
        """A cubic through the table, kept from overshooting where a rule's jump makes a step."""
        nodes, odds = self._table
        rows = np.broadcast_to(np.arange(len(nodes), dtype=float)[:, None], nodes.shape)
        cell = np.clip(interpolate(nodes, rows, y).astype(int), 0, len(nodes) - 2)
        bounds = (np.take_along_axis(odds, cell + end, axis=0) for end in (0, 1))
        # The shift keeps the values negative, so that the cubic is not taken in logs.
        return np.clip(interpolate(nodes, odds - odds[-1], y, cubic=True) + odds[-1], *bounds)


def _stationary_mass(chain: Chain, more_fishing: float = 0.0) -> Array:
    """Each node's probability."""
    generator = chain.long_run_generator(chain.mortality(chain.process.policy) + more_fishing)
    mass = chain.per_node(generator.factors(_SHIFT, transpose=True).solve(_SHIFT))
    return mass / mass.sum(axis=0)
