"""One period at a held effort, solved for every effort at once.

The value of a period is a smooth function of the effort held, so it is solved at a few
Chebyshev levels and interpolated. With J the mean and M the second moment of the total,

    -J_t = L J - delta J + flow,    -M_t = L M - 2 delta M + 2 flow J.

M stands in for the variance here, because J may jump with the size at a review.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from uq.dynamics import Stock
from uq.harvest.backward.lattice import Lattice, pace
from uq.numerics.arrays import Array, Floats
from uq.numerics.generator import TimeStep


class Hold:
    """Periods at any effort from zero to `most`. A series has its terms just before the draws."""

    def __init__(
        self,
        stock: Stock,
        lattice: Lattice,
        flow: Callable[[Array, Array], Floats],
        discount: Floats,
        *,
        most: Array,
        period: float,
        fineness: int,
    ) -> None:
        self._most = np.maximum(most, np.finfo(float).tiny)
        self._fineness = fineness
        rate = pace(stock)
        if stock.anomaly is not None:
            rate = rate + stock.anomaly.sd + np.minimum(1 / stock.anomaly.years, 1)
        self._pace = float(np.max(rate + np.minimum(stock.q * most, 5 * pace(stock))))
        depletion = min(float(np.max(stock.q * most)) * period, 12)
        self._levels = 4 + fineness.bit_length() + int(1.5 * depletion)
        points = chebyshev.chebpts2(self._levels)
        self._to_series = np.linalg.inv(chebyshev.chebvander(points, self._levels - 1))

        efforts = [most * (point + 1) / 2 for point in points]
        self._F = np.concatenate([stock.q * effort for effort in efforts])
        self._lattice = lattice.repeated(self._levels)
        self._generator = self._lattice.at(0).generator(self._F)
        flows = [flow(effort, lattice.size) for effort in efforts]
        self._flow = self._generator.to_nodes(np.concatenate(flows, axis=-1))
        self._discount = np.tile(np.broadcast_to(discount, most.shape), self._levels)
        self._steady_steps: dict[tuple[float, int], TimeStep] = {}

    def solve(self, start: float, end: float, moments: list[Array]) -> list[Array]:
        """From [J] or [J, M] at the `end` of a period, their Chebyshev series at its `start`."""
        state = [np.tile(moment, self._levels) for moment in moments]
        for first, *second in self._steps(start, end, len(state)):
            stage, state[0] = first.stages(state[0], self._flow)
            for step in second:
                _, state[1] = step.stages(
                    state[1], 2 * self._flow * stage, 2 * self._flow * state[0]
                )
        return [
            self._to_series @ part.reshape(*part.shape[:-1], self._levels, -1) for part in state
        ]

    def basis(self, effort: Array) -> Array:
        """The polynomials that the series multiply, at `effort`, along a new first axis."""
        polynomials = chebyshev.chebvander(2 * effort / self._most - 1, self._levels - 1)
        return np.moveaxis(np.asarray(polynomials, dtype=float), -1, 0)

    def _steps(self, start: float, end: float, moments: int) -> Iterator[list[TimeStep]]:
        """Each step back through a period, for each of the moments."""
        cuts = self._lattice.anomaly.switch_times() if self._lattice.anomaly else ()
        for later, earlier in pairwise([end, *(t for t in cuts[::-1] if start < t < end), start]):
            count = self._fineness * min(int(np.ceil(self._pace * (later - earlier) / 2)), 50)
            dt = float(f"{(later - earlier) / count:.12g}")
            for t in later - dt * (np.arange(count) + 0.5):
                generator, steps = self._generator, self._steady_steps
                if self._lattice.changes:
                    generator, steps = self._lattice.at(t).generator(self._F), {}
                for order in range(1, moments + 1):
                    if (dt, order) not in steps:
                        steps[dt, order] = TimeStep(generator, dt, discount=order * self._discount)
                yield [steps[dt, order + 1] for order in range(moments)]
