"""One period at a held effort, solved for every effort at once.

The value of a period is a smooth function of the effort held, so it is solved at a few
Chebyshev levels and interpolated. With J the mean and M the second moment of the total,

    -J_t = L J - delta J + flow,    -M_t = L M - 2 delta M + 2 flow J.

M stands in for the variance here, because J may jump with the size at a review.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from uq.dynamics import Stock
from uq.harvest.backward.lattice import Lattice
from uq.numerics.arrays import Array, Floats
from uq.numerics.generator import TimeStep


class Hold:
    """Periods at any effort from zero to `most`. Results are (nodes, levels, draws)."""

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
        self._pace = float(np.max(stock.growth.r + np.minimum(stock.q * most, 5 * stock.growth.r)))
        depletion = min(float(np.max(stock.q * most)) * period, 12)
        self._levels = 4 + fineness.bit_length() + int(1.5 * depletion)
        points = chebyshev.chebpts2(self._levels)
        self._to_series = np.linalg.inv(chebyshev.chebvander(points, self._levels - 1))

        efforts = [most * (point + 1) / 2 for point in points]
        F = np.concatenate([stock.q * effort for effort in efforts])
        self._generator = lattice.repeated(self._levels).generator(F)
        flows = [flow(effort, lattice.size) for effort in efforts]
        self._flow = self._generator.to_nodes(np.concatenate(flows, axis=1))
        self._discount = np.tile(np.broadcast_to(discount, most.shape), self._levels)
        self._steppers: dict[float, list[TimeStep]] = {}

    def solve(self, length: float, moments: list[Array]) -> list[Array]:
        """From [J] or [J, M] at the end of a period, their Chebyshev series at its start."""
        steps = self._fineness * min(int(np.ceil(self._pace * length / 2)), 50)
        first, second = self._steppers_for(float(f"{length / steps:.12g}"))
        state = [np.tile(moment, self._levels) for moment in moments]
        for _ in range(steps):
            stage, state[0] = first.stages(state[0], self._flow)
            if len(state) > 1:
                _, state[1] = second.stages(
                    state[1], 2 * self._flow * stage, 2 * self._flow * state[0]
                )
        return [self._to_series @ part.reshape(len(part), self._levels, -1) for part in state]

    def basis(self, effort: Array) -> Array:
        """The polynomials that the series multiply, at `effort`, along a new first axis."""
        polynomials = chebyshev.chebvander(2 * effort / self._most - 1, self._levels - 1)
        return np.moveaxis(np.asarray(polynomials, dtype=float), -1, 0)

    def _steppers_for(self, dt: float) -> list[TimeStep]:
        if dt not in self._steppers:
            self._steppers[dt] = [
                TimeStep(self._generator, dt, discount=order * self._discount) for order in (1, 2)
            ]
        return self._steppers[dt]
