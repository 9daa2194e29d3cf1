"""The harvested stock in y = ln(X / x0), where every solver works: dy = b dt + sqrt(2a) dW, with

    a = s(X)^2 / 2,    b = f(X) - F(X, t) - a.

Arrays have the draws last.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Any, Self, TypeVar

import numpy as np

from uq.dynamics import (
    ConstantCatch,
    ConstantEffort,
    HockeyStick,
    Policy,
    Schedule,
    Stepwise,
    Stock,
    count_draws,
)
from uq.errors import InputError
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, ArrayLike, Floats
from uq.numerics.roots import find_root
from uq.numerics.threads import core_count, thread_map

Result = TypeVar("Result")

LOWEST, HIGHEST = -300.0, 100.0
"""Beyond these values of y the coefficients are held, since the size would leave the floats."""

_LEAST_DIFFUSION = 1e-20
_STEEPEST = 1e100
_SLOPE_STEP = 1e-3
_CHUNK = 8192
_LEAST_CHUNK, _LEAST_CHUNK_WITH_ANOMALY = 512, 128
_JUMP_SCAN = np.linspace(-9, 2, 221)[:, None]
_MOST_JUMPS = 4
_JUMP_TOLERANCE = 2e-11


@dataclass(frozen=True, eq=False)
class Process:
    """A stock under a policy. `lanes` is the length of the draws axis, 1 where there is none."""

    stock: Stock
    policy: Policy
    draws: int | None

    @classmethod
    def of(cls, stock: Stock, policy: Policy | None, **levels: Array) -> Self:
        """Check a user's arguments. No policy means no fishing; `levels` may add draws."""
        if not isinstance(stock, Stock):
            raise InputError(
                f"The stock is a {type(stock).__name__}. Give a uq.Stock, or the .stock of a fit."
            )
        policy = ConstantEffort(0.0) if policy is None else policy
        if not isinstance(policy, Policy):
            raise InputError(
                f"The policy is {policy!r}. Give one such as uq.ConstantEffort(0.1), "
                "uq.ConstantCatch(20) or uq.Feedback(function)."
            )
        draws = count_draws(stock, policy)
        for name, level in levels.items():
            if np.ndim(level) > 1 or (np.ndim(level) and len(level) != (draws or len(level) or 1)):
                raise InputError(
                    f"{name} has the shape {np.shape(level)}. Give one size, or one for each of "
                    f"the {draws or 1} draws. For a list of levels, use uq.passage_curve."
                )
            draws = len(level) if np.ndim(level) else draws
        if (anomaly := stock.anomaly) and not any(
            map(np.any, (anomaly.sd, anomaly.start, *anomaly.forcing))
        ):
            stock = stock.replace(anomaly=None)
        return cls(stock, policy, draws)

    @property
    def lanes(self) -> int:
        return self.draws or 1

    def take(self, index: Any) -> Self:
        """The draws at a slice or an array of integers."""
        lanes = len(range(self.lanes)[index]) if isinstance(index, slice) else len(index)
        return type(self)(self.stock.take(index), self.policy.take(index), lanes)

    def under(self, policy: Policy) -> Self:
        """The same draws under another policy."""
        return type(self)(self.stock, policy, self.draws)

    def map_chunks(self, function: Callable[[Self, slice], Result]) -> list[Result]:
        """`function` of each chunk of draws, on every core. Chunks bound the memory."""
        cores = core_count()
        rounds = ceil(self.lanes / (cores * _CHUNK))
        least = _LEAST_CHUNK_WITH_ANOMALY if self.stock.anomaly else _LEAST_CHUNK
        size = max(least, ceil(self.lanes / (cores * rounds)))
        chunks = [slice(start, start + size) for start in range(0, self.lanes, size)]
        with np.errstate(all="ignore"):
            return thread_map(lambda chunk: function(self.take(chunk), chunk), chunks)

    def per_lane(self, values: ArrayLike) -> Array:
        return np.broadcast_to(values, (self.lanes,))

    def public(self, rows: Array, shape: tuple[int, ...] = ()) -> Array:
        """Rows of shape (arguments, lanes) as users get them: the draws first, if any."""
        return rows.T.reshape(shape if self.draws is None else (self.draws, *shape))[()]

    def require_room(self, values_per_draw: float, fix: str = "Ask for fewer values.") -> None:
        require_within(
            "The size of the result", self.lanes * values_per_draw, MAX_RESULT_CELLS, fix
        )

    @property
    def switches(self) -> tuple[float, ...]:
        """The times at which the stock's own growth jumps."""
        return self.stock.anomaly.switch_times() if self.stock.anomaly else ()

    def size(self, y: Floats) -> Array:
        return self.stock.x0 * np.exp(np.clip(y, LOWEST, HIGHEST))

    def position(self, size: Floats) -> Array:
        """y at `size`, with one column per lane. It is -inf from zero down."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(size, 0) / self.per_lane(self.stock.x0))

    def unfished(self, x: Array) -> tuple[Array, Floats]:
        """b and a at the sizes `x`, before fishing."""
        diffusion = np.maximum(self.stock.diffusion(x), _LEAST_DIFFUSION)
        drift = np.broadcast_to(self.stock.log_drift(x), x.shape)
        if np.abs(drift).max(initial=0) < _STEEPEST:
            return drift, diffusion
        undefined = np.isnan(drift) | np.isinf(diffusion)
        if undefined.any():
            raise InputError(
                f"The growth rate or the noise is not finite at the size {x[undefined][0]:g}. "
                "Make both finite at every size above zero."
            )
        # A steep law overflows at sizes that no stock reaches.
        return np.clip(drift, -_STEEPEST, _STEEPEST), np.minimum(diffusion, _STEEPEST)

    def return_rate(self, x: Array) -> Array:
        """How fast the unfished stock forgets a push at the sizes `x`: minus the slope of b."""
        return (self.unfished(x)[0] - self.unfished(x * np.exp(_SLOPE_STEP))[0]) / _SLOPE_STEP

    def mortality(self, x: Array, t: float = 0.0) -> Floats:
        return self.policy.fishing_mortality(self.stock, x, t)

    def coefficients(self, y: Array) -> tuple[Array, Floats]:
        """b and a at `y`, at time zero."""
        x = self.size(y)
        drift, diffusion = self.unfished(x)
        return drift - self.mortality(x), diffusion

    def breaks(self) -> Array:
        """The y at which the policy bends or jumps, (breaks, lanes). Unused places hold NaN."""
        sizes = list(self.policy.kinks())
        for rule in rules(self.policy):
            if not isinstance(rule, ConstantEffort | ConstantCatch | HockeyStick):
                sizes.extend(self.under(rule)._hidden_jumps())
        return np.reshape([self.position(size) for size in sizes], (-1, self.lanes))

    def _hidden_jumps(self) -> Array:
        """The sizes of the largest jumps in F, for rules that do not declare them."""
        x = self.per_lane(self.stock.unit) * np.exp(_JUMP_SCAN)
        change = np.abs(np.diff(np.broadcast_to(self.mortality(x), x.shape), axis=0))
        excess = change[2:-2] - 1.5 * (change[:-4] + change[4:])
        peak = (change[2:-2] > change[1:-3]) & (change[2:-2] >= change[3:-1])
        excess = np.where(peak & (excess > 1e-9), excess, 0)
        count = min((excess > 0).sum(axis=0).max(), _MOST_JUMPS)
        if not count:
            return x[:0]
        cell = np.argsort(-excess, axis=0)[:count]
        low, high = (np.take_along_axis(x, cell + shift, axis=0) for shift in (2, 3))
        halfway = (self.mortality(low) + self.mortality(high)) / 2
        rising = self.mortality(high) > halfway
        jump = find_root(
            lambda x: (self.mortality(x) > halfway) == rising, low, high, tolerance=_JUMP_TOLERANCE
        )
        return np.where(np.take_along_axis(excess, cell, axis=0) > 0, jump.high, np.nan)


def rules(policy: Policy) -> list[Policy]:
    """The plain rules inside any schedules and held policies."""
    if isinstance(policy, Schedule):
        return [rule for part in policy.policies for rule in rules(part)]
    return rules(policy.policy) if isinstance(policy, Stepwise) else [policy]


def require_steady(policy: Policy, what: str, instead: str) -> None:
    """Refuse `what` for a policy that changes with time; `instead` names the route that works."""
    if policy.varies_in_time:
        raise InputError(
            f"{what} needs a policy that depends on the size alone, but this "
            f"{type(policy).__name__} changes with time. {instead}"
        )
