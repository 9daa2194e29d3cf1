"""The effort that maximises the expected discounted profit (Brites 2017, chapter 3).

The best value J(x, t) solves the Hamilton-Jacobi-Bellman equation, backward from J = 0:

    -J_t = max over E of {profit(E, x) - penalty (E - reference)² + L_E J} - delta J.

The bracket is a parabola in E, so the best effort follows from the shadow price J_x alone, and
that is what is tabulated. Implicit Euler steps keep the scheme monotone, so that policy iteration
converges at any step. An error in the effort costs only its square in value: the policy earns the
optimum to about 1e-4.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

from uq.diffusion.timeline import stretches
from uq.dynamics import Economics, Policy, Stepwise, Stock, count_draws, deterministic_msy
from uq.harvest.blocks import require_kind
from uq.harvest.holding import Hold
from uq.harvest.horizons import solved_span
from uq.harvest.lattice import Lattice, backward_times
from uq.harvest.sustainable import sustainable_effort
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Numbers, require
from uq.numerics.grids import interpolate

_FINENESS = 4
_TIME_FINENESS = 8
_HELD_EFFORTS = 65
_MOST_ITERATIONS = 30
_SETTLED = 2e-3


@dataclass(frozen=True, eq=False)
class _Table:
    """Values of shape (times, sizes, draws). `log_sizes` are in the user's units."""

    times: Array
    log_sizes: Array
    values: Array

    def read(self, row: Array, x: Numbers) -> Numbers:
        """One time's values, interpolated at the sizes `x`."""
        y, lanes = np.log(np.maximum(x, np.finfo(float).tiny)), row.shape[1]
        if lanes == 1:
            return np.interp(y, self.log_sizes[:, 0], row[:, 0])
        y = np.broadcast_to(y, (*np.shape(y)[:-1], lanes))
        return interpolate(self.log_sizes, row.astype(float), y.reshape(-1, lanes)).reshape(y.shape)


@dataclass(frozen=True, eq=False, repr=False)
class _SolvedPolicy(Policy):
    """A policy that is tabulated on first use.

    The solvers take a block of draws at a time, so only that block's table is ever in memory.
    """

    stock: Stock
    economics: Economics
    horizon: float
    min_effort: Numbers
    max_effort: Numbers

    def __post_init__(self) -> None:
        solved_span(self.horizon, self.economics)
        object.__setattr__(self, "horizon", float(self.horizon))
        self._accept("min_effort", least=0)
        self._accept("max_effort", least=0)
        count_draws(self)
        enough = self.max_effort >= self.min_effort
        require("max_effort", self.max_effort, enough, "at least min_effort")

    @property
    def varies_in_time(self) -> bool:
        return self.horizon < np.inf

    @abstractmethod
    def _solve(self, lattice: Lattice, span: float) -> _Table: ...

    def _table(self) -> _Table:
        if "_solved" not in vars(self):
            lattice = Lattice.of(self.stock, self.draws or 1, self._fineness())
            span = solved_span(self.horizon, self.economics)
            object.__setattr__(self, "_solved", self._solve(lattice, span))
        return vars(self)["_solved"]

    def _fineness(self) -> int:
        """The weaker the noise is beside growth and fishing, the sharper the switch to resolve."""
        stock = self.stock
        sharpness = np.max(np.maximum(stock.growth.r, stock.q * self.max_effort) / stock.sigma**2)
        return _FINENESS * int(np.clip(sharpness / 25, 1, 4 if self.draws else 8))

    def _map_draws(self, function: Callable[[Array], Numbers]) -> Self:
        if self.draws is None:
            return self
        mapped = super()._map_draws(function)
        vars(mapped).pop("_solved", None)
        return mapped

    def __repr__(self) -> str:
        draws = f", {self.draws} draws" if self.draws else ""
        low, high = np.median(self.min_effort), np.median(self.max_effort)
        return f"{type(self).__name__}(effort {low:g} to {high:g}, horizon={self.horizon:g}{draws})"


@dataclass(frozen=True, eq=False, repr=False)
class OptimalPolicy(_SolvedPolicy):
    """The result of `optimal_policy`. Past its horizon it keeps the rule of the last instant."""

    penalty: Numbers
    reference_effort: Numbers

    def __post_init__(self) -> None:
        self._accept("penalty", least=0)
        self._accept("reference_effort", least=0)
        super().__post_init__()

    def effort_at(self, stock: Stock, x: Numbers, t: float = 0.0) -> Numbers:
        return self._best_effort(np.asarray(x, dtype=float), self.shadow_price(x, t))

    def switch_times(self) -> tuple[float, ...]:
        return (self.horizon,) if self.varies_in_time else ()

    def shadow_price(self, x: Numbers, t: float = 0.0) -> Numbers:
        """What one more unit of stock is worth if left in the water, at the size x and time t."""
        table = self._table()
        when = np.interp(t if self.varies_in_time else 0, table.times, np.arange(len(table.times)))
        before = min(int(when), len(table.times) - 2)
        earlier, later = table.values[before : before + 2]
        return table.read(earlier + (when - before) * (later - earlier), x)

    def _best_effort(self, x: Array, shadow_price: Array) -> Array:
        money, catch_rate = self.economics, self.stock.q * x
        pull = 2 * self.penalty * self.reference_effort - money.c1
        gain = (money.p1 - shadow_price) * catch_rate + pull
        curvature = 2 * (money.p2 * catch_rate**2 + (money.c2 + self.penalty))
        # With no curvature the ratio is infinite, and the effort bang-bang; fmax drops a 0/0.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.fmin(np.fmax(gain / curvature, self.min_effort), self.max_effort)

    def _solve(self, lattice: Lattice, span: float) -> _Table:
        stock, p1 = self.stock, self.economics.p1
        lattice = lattice.steadied(stock.q * self.max_effort)
        times = backward_times(stock, 0, span, _TIME_FINENESS)
        prices = _empty_table(len(times), lattice.size.shape)
        value, rise = np.zeros(lattice.nodes.shape), lattice.size * lattice.width
        price, trend = np.zeros((2, *lattice.size.shape))
        prices[-1] = price
        # The price of a stock too small to matter need not settle.
        slack = _SETTLED * p1 * (1 + 0.1 * stock.growth.K / lattice.size)
        for row, (later, earlier) in enumerate(pairwise(times), start=2):
            dt = later - earlier
            new_price = price + trend * dt / (1 + stock.growth.r * dt)
            for _ in range(_MOST_ITERATIONS):
                guess, new_value = new_price, self._step(lattice, value, new_price, dt)
                new_price = (new_value[1:] - new_value[:-1]) / rise
                if np.all(np.abs(new_price - guess) <= slack + _SETTLED * np.abs(guess)):
                    break
            value, price, trend = new_value, new_price, (new_price - price) / dt
            prices[-row] = price
        return _Table(times[::-1], np.log(lattice.size), prices)

    def _step(self, lattice: Lattice, value: Array, shadow_price: Array, dt: float) -> Array:
        effort = self._best_effort(lattice.size, shadow_price)
        F = self.stock.q * effort
        reward = self.economics.profit(effort, F * lattice.size) + self.economics.c0
        reward -= self.penalty * ((effort - self.reference_effort) ** 2 - self.reference_effort**2)
        chain = lattice.chain(F)
        shift = 1 / dt + self.economics.discount
        return chain.generator.solve(shift, value / dt + chain.to_nodes(reward))


@dataclass(frozen=True, eq=False, repr=False)
class ReviewRule(_SolvedPolicy):
    """The effort to set at each review, knowing that it will be held for `period` years."""

    period: float

    def effort_at(self, stock: Stock, x: Numbers, t: float = 0.0) -> Numbers:
        table = self._table()
        review = int(t / self.period + 1e-9) if self.varies_in_time else 0
        return table.read(table.values[min(review, len(table.values) - 1)], x)

    def _solve(self, lattice: Lattice, span: float) -> _Table:
        stock, money = self.stock, self.economics
        periods = stretches(Stepwise(self, self.period), np.array([span]))
        times = np.array([0, *(period.end for period in periods)])
        value = np.zeros(lattice.nodes.shape)
        most = np.broadcast_to(self.max_effort, self.draws or 1)
        hold = Hold(
            stock,
            lattice,
            lambda effort, size: money.profit(effort, stock.q * effort * size) + money.c0,
            money.discount,
            most=most,
            period=times[1],
            fineness=_FINENESS,
        )
        choices = np.linspace(self.min_effort + 0 * most, most, _HELD_EFFORTS)
        basis = hold.basis(choices).transpose(2, 0, 1)
        efforts = _empty_table(len(times) - 1, value.shape)
        for review in reversed(range(len(efforts))):
            (series,) = hold.solve(times[review + 1] - times[review], [value])
            worth = series.transpose(2, 0, 1) @ basis
            value = worth.max(axis=-1).T
            efforts[review] = choices[0] + (choices[1] - choices[0]) * _peak(worth).T
        return _Table(times[:-1], lattice.nodes + np.log(stock.growth.K), efforts)


def optimal_policy(
    stock: Stock,
    economics: Economics | None = None,
    horizon: float = 50.0,
    max_effort: Numbers = None,
    *,
    min_effort: Numbers = 0.0,
    penalty: Numbers = 0.0,
    reference_effort: Numbers = None,
) -> OptimalPolicy:
    """The effort E(x, t) with the highest expected discounted profit, for each draw.

    economics: without it, profit is undiscounted yield.
    horizon: in years. With a discount it may be infinite, and the policy then ignores the time.
    max_effort: by default, the effort that gives twice the deterministic Fmsy.
    penalty: a cost per year of penalty (E - reference_effort)², which steadies the effort and is
        not paid. The reference is by default the optimal sustainable effort.
    """
    economics, max_effort = _with_defaults(stock, economics, max_effort)
    if reference_effort is None:
        reference_effort = sustainable_effort(stock, economics).effort if np.any(penalty) else 0.0
    return OptimalPolicy(
        stock, economics, horizon, min_effort, max_effort, penalty, reference_effort
    )


def optimal_stepwise(
    stock: Stock,
    economics: Economics | None = None,
    horizon: float = 50.0,
    max_effort: Numbers = None,
    *,
    min_effort: Numbers = 0.0,
    period: float = 1.0,
) -> Stepwise:
    """The best policy that changes its effort only every `period` years, for each draw.

    It is found by dynamic programming over held efforts. Arguments are as in `optimal_policy`.
    """
    economics, max_effort = _with_defaults(stock, economics, max_effort)
    return Stepwise(ReviewRule(stock, economics, horizon, min_effort, max_effort, period), period)


def _with_defaults(stock: Stock, economics: Any, max_effort: Numbers) -> tuple[Economics, Numbers]:
    economics = Economics() if economics is None else economics
    require_kind("stock", stock, Stock)
    require_kind("economics", economics, Economics)
    if max_effort is None:
        max_effort = 2 * deterministic_msy(stock.growth).fmsy / stock.q
    return economics, max_effort


def _empty_table(times: int, shape: tuple[int, ...]) -> Array:
    fix = "Use the policy on fewer draws at a time, with policy.take(...)."
    require_within(
        "The size of the policy's table", times * math.prod(shape), MAX_RESULT_CELLS, fix
    )
    return np.empty((times, *shape), dtype=np.float32)


def _peak(values: Array) -> Array:
    """The place of the maximum along the last axis, refined by a parabola."""
    best = values.argmax(axis=-1)[..., None]
    middle = np.clip(best, 1, values.shape[-1] - 2)
    left, centre, right = (np.take_along_axis(values, middle + k, axis=-1) for k in (-1, 0, 1))
    bend = 2 * centre - left - right
    vertex = middle + (right - left) / np.where(bend > 0, 2 * bend, np.inf)
    return np.clip(np.where(bend > 0, vertex, best), 0, values.shape[-1] - 1)[..., 0]
