"""The Hamilton-Jacobi-Bellman equation for the best value J(x, t), backward from J = 0:

    -J_t = max over E of {profit(E, x) - penalty (E - reference)² + L_E J} - delta J.

The bracket is a parabola in E, so the best effort follows from the shadow price J_x alone, and
that is what is tabulated. Time steps are two-step backward differences, each solved by policy
iteration on a chain with no negative rate (Brites 2017, chapter 3, has the equation).

Each grid also values the policy of the grid before it. An error in the effort costs its square,
so the finer policy loses at most about a quarter of what the coarser one does. Both steps are
halved until that is 2e-4 of the value at x0, or a warning says that it is not.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from uq.dynamics import Economics, Stock
from uq.harvest.backward.lattice import Lattice, backward_times, pace
from uq.harvest.backward.policy_table import PolicyTable
from uq.limits import MAX_RESULT_CELLS
from uq.numerics.arrays import Array, Floats
from uq.numerics.extrapolation import Refined

_TOLERANCE = 2e-4
_FIRST_TIME_FINENESS = 4
_FINEST = 128
_MOST_ITERATIONS = 15
_MOST_CELLS_TO_REFINE = MAX_RESULT_CELLS // 16
_SETTLED = 2e-3
_ADVICE = (
    "That is the share of its value that it may lose. Lower max_effort if it is far above r/q."
)


@dataclass(frozen=True, eq=False)
class Control:
    """The problem of choosing the effort. Its numbers are as in `optimal_policy`."""

    stock: Stock
    economics: Economics
    min_effort: Floats
    max_effort: Floats
    penalty: Floats
    reference_effort: Floats

    def best_effort(
        self, x: Array, shadow_price: Floats, inertia: Floats = 0.0, previous: Floats = 0.0
    ) -> Array:
        """The effort E that maximises the bracket at `x`, less inertia (E - previous)² / 2."""
        money, catch_rate = self.economics, self.stock.q * x
        marginal_cost = money.c1 - 2 * self.penalty * self.reference_effort
        gain = (money.p1 - shadow_price) * catch_rate - marginal_cost + inertia * previous
        curvature = 2 * (money.c2 + self.penalty) + inertia
        if np.count_nonzero(money.p2):
            curvature = curvature + 2 * money.p2 * catch_rate**2
        # With no curvature the ratio is infinite, and the effort bang-bang; fmax drops a 0/0.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.fmin(np.fmax(gain / curvature, self.min_effort), self.max_effort)

    def shadow_prices(self, span: float, lanes: int, fineness: int) -> PolicyTable:
        """J_x over `span` years, on lattices from half of `fineness` up."""
        # Long two-step differences overshoot where the last fishing is much faster than growth.
        fishing_over_growth = np.median(self.last_F() / pace(self.stock))
        steps = _FIRST_TIME_FINENESS * int(np.clip(fishing_over_growth / 2, 1, 4))
        table, _ = self._sweep(span, Lattice.of(self.stock, lanes, fineness // 2), steps // 2, None)
        while True:
            table, loss = self._sweep(span, Lattice.of(self.stock, lanes, fineness), steps, table)
            fineness, steps, settled = 2 * fineness, 2 * steps, loss <= _TOLERANCE
            if settled.all() or fineness > _FINEST or table.values.size > _MOST_CELLS_TO_REFINE:
                break
        Refined(loss[None], loss[None], settled).warn_if_unsettled("The optimal policy", _ADVICE)
        return table

    def _sweep(
        self, span: float, lattice: Lattice, time_fineness: int, coarser: PolicyTable | None
    ) -> tuple[PolicyTable, Array]:
        """The prices on one grid, and the share of the value that they lose, by `coarser`."""
        stock, size = self.stock, lattice.size
        times = backward_times(stock, self.last_F(), 0, span, time_fineness)
        table = PolicyTable.zeros(times[::-1], np.log(size))
        nothing = np.zeros(lattice.nodes.shape)
        best = rival = History(nothing, nothing, np.inf)
        price, trend = np.zeros((2, *size.shape))
        rise = size * lattice.width
        # The price of a stock too small to matter need not settle.
        slack = _SETTLED * self.economics.p1 * (1 + 0.1 * stock.unit / size)
        for row, (later, earlier) in enumerate(pairwise(times), start=2):
            dt = later - earlier
            new_price = price + trend * dt / (1 + pace(stock) * dt)
            start = best.euler_start(dt)
            for _ in range(_MOST_ITERATIONS):
                guess, value = new_price, self._step(lattice, new_price, *start)
                new_price = (value[1:] - value[:-1]) / rise
                if (np.abs(new_price - guess) <= slack + _SETTLED * np.abs(guess)).all():
                    break
            best, price, trend = best.then(value, dt), new_price, (new_price - price) / dt
            table.values[-row] = price
            if coarser is not None:
                value = self._step(lattice, coarser.at(size, earlier), *rival.euler_start(dt))
                rival = rival.then(value, dt)
        optimum, other = (lattice.at_start(stock, each.value) for each in (best, rival))
        # A value below that of a thousandth of the stock needs no four digits.
        scale = np.abs(optimum) + 1e-3 * self.economics.p1 * stock.x0 + np.finfo(float).tiny
        return table, np.abs(optimum - other) / 4 / scale

    def _step(self, lattice: Lattice, shadow_price: Floats, value: Array, dt: float) -> Array:
        """An implicit Euler step from `value`, under the effort that `shadow_price` implies."""
        return self.step_under(lattice, self.best_effort(lattice.size, shadow_price), value, dt)

    def step_under(self, lattice: Lattice, effort: Array, value: Array, dt: float) -> Array:
        """An implicit Euler step from `value`, under an effort in each cell."""
        F = self.stock.q * effort
        reward = self.economics.profit(effort, F * lattice.size) + self.economics.c0
        if np.count_nonzero(self.penalty):
            reward -= self.penalty * effort * (effort - 2 * self.reference_effort)
        monotone = lattice.monotone(F)
        reward = reward - lattice.artificial_gain(monotone, F) * self.economics.c1 / self.stock.q
        generator = monotone.generator(F)
        shift = 1 / dt + self.economics.discount
        return generator.solve(shift, value / dt + generator.to_nodes(reward))

    def last_F(self) -> Array:
        """The fishing mortality at the size K and the horizon, where the stock has no price."""
        return self.stock.q * self.best_effort(np.asarray(self.stock.unit), 0.0)


@dataclass(frozen=True, eq=False)
class History:
    """A value, and what it gained over the last step, of `dt` years."""

    value: Array
    gain: Array
    dt: float

    def euler_start(self, dt: float) -> tuple[Array, float]:
        """The value and the length that make an implicit Euler step a two-step one over `dt`."""
        ratio = dt / self.dt
        damping = 1 / (1 + 2 * ratio)
        return self.value + damping * ratio**2 * self.gain, damping * (1 + ratio) * dt

    def then(self, value: Array, dt: float) -> Self:
        return type(self)(value, value - self.value, dt)
