"""The efforts that maximise the expected discounted profit, varied freely or held for periods.

The first comes from the equation in `bellman`, or from `size_feedback` if the stock has an anomaly.
The second comes from dynamic programming over the reviews. At a review the anomaly is unseen, and
is given the law that it has at that size under the first policy.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from uq.diffusion.timeline import stretches
from uq.display import Displayed
from uq.dynamics import Economics, Policy, Stepwise, Stock, count_draws, deterministic_msy
from uq.errors import InputError
from uq.harvest.backward.bellman import Control
from uq.harvest.backward.holding import Hold
from uq.harvest.backward.lattice import Lattice, by_size, pace
from uq.harvest.backward.policy_table import PolicyTable
from uq.harvest.backward.size_feedback import FINENESS, SizeFeedback, blurred, solve_size_feedback
from uq.harvest.blocks import require_kind
from uq.harvest.horizons import solved_span
from uq.harvest.sustainable import sustainable_effort
from uq.numerics.arrays import Array, Floats, require

Solution = TypeVar("Solution")

_FINENESS = 4
_HELD_EFFORTS = 65
# Holding an effort that leaves e^-10 of the stock takes all that there is to take.
_MOST_DEPLETION = 10


@dataclass(frozen=True, eq=False, repr=False)
class _SolvedPolicy(Policy, Generic[Solution]):
    """A policy that is tabulated on first use.

    The solvers take a block of draws at a time, so only that block's table is ever in memory.
    """

    stock: Stock
    economics: Economics
    horizon: float
    min_effort: Floats
    max_effort: Floats

    def __post_init__(self) -> None:
        solved_span(self.stock, self.horizon, self.economics)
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
    def _solve(self, span: float) -> Solution: ...

    def _solution(self) -> Solution:
        if "_solved" not in vars(self):
            span = solved_span(self.stock, self.horizon, self.economics)
            object.__setattr__(self, "_solved", self._solve(span))
        return vars(self)["_solved"]

    def _rule_time(self, t: float) -> float:
        """The time in the solution whose rule holds at `t`."""
        if self.varies_in_time or self.stock.anomaly is None:
            return t if self.varies_in_time else 0.0
        # By then today's anomaly is forgotten, and the end is still far off.
        return solved_span(self.stock, self.horizon, self.economics) / 2

    def _fineness(self) -> int:
        """The weaker the noise is beside growth and fishing, the sharper the switch to resolve."""
        stock = self.stock
        sharpness = np.max(np.maximum(pace(stock), stock.q * self.max_effort) / stock.sigma**2)
        return _FINENESS * int(np.clip(sharpness / 25, 1, 4))

    def _map_draws(self, function: Callable[[Array], Floats]) -> Self:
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
class OptimalPolicy(_SolvedPolicy[PolicyTable | SizeFeedback], Displayed):
    """The result of `optimal_policy`. Past its horizon it keeps the rule of the last instant."""

    penalty: Floats
    reference_effort: Floats

    def __post_init__(self) -> None:
        self._accept("penalty", least=0)
        self._accept("reference_effort", least=0)
        super().__post_init__()

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        solution = self._solution()
        if isinstance(solution, SizeFeedback):
            return solution.efforts.at(x, self._rule_time(t))
        return self._control().best_effort(np.asarray(x, dtype=float), self.shadow_price(x, t))

    def switch_times(self) -> tuple[float, ...]:
        return (self.horizon,) if self.varies_in_time else ()

    def shadow_price(self, x: Floats, t: float = 0.0) -> Floats:
        """The value of one more unit of stock left in the water, at the size x and time t."""
        solution = self._solution()
        prices = solution.prices if isinstance(solution, SizeFeedback) else solution
        return prices.at(x, self._rule_time(t))

    def _control(self) -> Control:
        bounds = self.min_effort, self.max_effort
        return Control(self.stock, self.economics, *bounds, self.penalty, self.reference_effort)

    def _solve(self, span: float) -> PolicyTable | SizeFeedback:
        if self.stock.anomaly is not None:
            return solve_size_feedback(self._control(), span, self.draws or 1)
        return self._control().shadow_prices(span, self.draws or 1, self._fineness())


@dataclass(frozen=True, eq=False, repr=False)
class ReviewRule(_SolvedPolicy[PolicyTable]):
    """The effort to set at each review, knowing that it will be held for `period` years."""

    period: float

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        table, review = self._solution(), int(self._rule_time(t) / self.period + 1e-9)
        return table.read(table.values[min(review, len(table.values) - 1)], x)

    def _solve(self, span: float) -> PolicyTable:
        stock, money = self.stock, self.economics
        feedback, lanes = None, self.draws or 1
        if stock.anomaly is not None:
            control = Control(stock, money, self.min_effort, self.max_effort, 0.0, 0.0)
            feedback = solve_size_feedback(control, span, lanes)
        lattice = Lattice.of(stock, lanes, FINENESS if feedback else self._fineness())
        periods = stretches(Stepwise(self, self.period), np.array([span]))
        times = np.array([0, *(period.end for period in periods)])
        value = lattice.zeros()
        useful = (2 * pace(stock) + _MOST_DEPLETION / times[1]) / stock.q
        most = np.broadcast_to(np.clip(useful, self.min_effort, self.max_effort), lanes)
        hold = Hold(
            stock,
            lattice,
            lambda effort, size: money.profit(effort, stock.q * effort * size) + money.c0,
            money.discount,
            most=most,
            period=times[1],
            fineness=_FINENESS // 2 if feedback else _FINENESS,
        )
        choices = np.linspace(self.min_effort + 0 * most, most, _HELD_EFFORTS)
        basis = hold.basis(choices).transpose(2, 0, 1)
        table = PolicyTable.zeros(times[:-1], by_size(lattice.nodes) + np.log(stock.unit))
        for review in reversed(range(len(table.times))):
            (series,) = hold.solve(times[review], times[review + 1], [value])
            seen = series
            if feedback is not None:
                seen = np.einsum("nkd,nkld->nld", feedback.belief_at_nodes(times[review]), series)
            step = choices[1] - choices[0]
            effort = choices[0] + step * _peak(seen.transpose(2, 0, 1) @ basis).T
            effort = effort if feedback is None else blurred(effort)
            value = np.einsum("n...ld,lnd->n...d", series, hold.basis(effort))
            table.values[review] = effort
        return table


def optimal_policy(
    stock: Stock,
    economics: Economics | None = None,
    horizon: float = 50.0,
    max_effort: Floats | None = None,
    *,
    min_effort: Floats = 0.0,
    penalty: Floats = 0.0,
    reference_effort: Floats | None = None,
) -> OptimalPolicy:
    """The effort E(x, t) with the highest expected discounted profit, for each draw.

    It earns the optimum from the stock's x0 to about 3e-4, or warns when it is first used. With an
    anomaly it sees the size alone, and no small change to it earns 1e-3 more.

    economics: without it, profit is undiscounted yield.
    horizon: in years. With a discount it may be infinite, and the policy then ignores the time.
    max_effort: in units of F / q, like `min_effort`; a number or (draws,). By default, the effort
        that gives twice the deterministic Fmsy.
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
    max_effort: Floats | None = None,
    *,
    min_effort: Floats = 0.0,
    period: float = 1.0,
) -> Stepwise:
    """The best policy that changes its effort only every `period` years, for each draw.

    It is found by dynamic programming over held efforts. Arguments are as in `optimal_policy`.
    """
    economics, max_effort = _with_defaults(stock, economics, max_effort)
    return Stepwise(ReviewRule(stock, economics, horizon, min_effort, max_effort, period), period)


def _with_defaults(
    stock: Stock, economics: Economics | None, max_effort: Floats | None
) -> tuple[Economics, Floats]:
    economics = Economics() if economics is None else economics
    require_kind("stock", stock, Stock)
    require_kind("economics", economics, Economics)
    if max_effort is None and not stock.growth.has_capacity:
        raise InputError(
            f"{type(stock.growth).__name__} growth has no Fmsy, from which max_effort takes its "
            "default. Give max_effort."
        )
    if max_effort is None:
        max_effort = 2 * deterministic_msy(stock.growth).fmsy / stock.q
    return economics, max_effort


def _peak(values: Array) -> Array:
    """The place of the maximum along the last axis, refined by a parabola."""
    best = values.argmax(axis=-1)[..., None]
    middle = np.clip(best, 1, values.shape[-1] - 2)
    left, centre, right = (np.take_along_axis(values, middle + k, axis=-1) for k in (-1, 0, 1))
    bend = 2 * centre - left - right
    vertex = middle + (right - left) / np.where(bend > 0, 2 * bend, np.inf)
    return np.clip(np.where(bend > 0, vertex, best), 0, values.shape[-1] - 1)[..., 0]
