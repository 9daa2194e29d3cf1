"""Harvest policies: rules that give the effort from the size of the stock and the time."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from uq.dynamics.draws import Parameterised, count_draws
from uq.dynamics.rates import MAX_FISHING_MORTALITY, capped_size, quota_mortality
from uq.dynamics.stock import Stock
from uq.errors import InputError
from uq.numerics.arrays import Floats, as_numbers, require


class Policy(Parameterised, ABC):
    """A harvest rule. Its parameters may be draws, one for each draw of the stock."""

    @abstractmethod
    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        """The effort at time `t`. It broadcasts against `x`, whose last axis is the draws."""

    def fishing_mortality(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        """F = q E, per year."""
        return stock.q * self.effort_at(stock, x, t)

    @property
    def varies_in_time(self) -> bool:
        """Whether the rule depends on the time as well as the size."""
        return False

    def switch_times(self) -> tuple[float, ...]:
        """The times at which the rule jumps, where a solver must end a step."""
        return ()

    def kinks(self) -> tuple[Floats, ...]:
        """The sizes at which the rule is not smooth, where a quadrature must end a panel."""
        return ()


@dataclass(frozen=True, eq=False, repr=False)
class ConstantEffort(Policy):
    """The same effort at every size. When the stock's q is 1, the effort is F per year."""

    effort: Floats

    def __post_init__(self) -> None:
        self._accept("effort", least=0)

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        return self.effort


@dataclass(frozen=True, eq=False, repr=False)
class ConstantCatch(Policy):
    """A quota in units of size per year, taken at a fishing mortality of at most `max_F`."""

    catch: Floats
    _: KW_ONLY
    max_F: Floats = MAX_FISHING_MORTALITY

    def __post_init__(self) -> None:
        self._accept("catch", least=0)
        self._accept("max_F", above=0)

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        return quota_mortality(self.catch, x, self.max_F) / stock.q

    def kinks(self) -> tuple[Floats, ...]:
        return (capped_size(self.catch, self.max_F),)


@dataclass(frozen=True, eq=False, repr=False)
class HockeyStick(Policy):
    """Full `effort` above the size `trigger`, falling in a line to none at the size `limit`."""

    effort: Floats
    trigger: Floats
    limit: Floats = 0.0

    def __post_init__(self) -> None:
        for name in ("effort", "trigger", "limit"):
            self._accept(name, least=0)
        count_draws(self)
        require("HockeyStick's trigger", self.trigger, self.trigger > self.limit, "above its limit")

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        return self.effort * np.clip((x - self.limit) / (self.trigger - self.limit), 0, 1)

    def kinks(self) -> tuple[Floats, ...]:
        return (self.limit, self.trigger)


@dataclass(frozen=True, eq=False, repr=False)
class Feedback(Policy):
    """Any rule E(x). `function` maps an array of sizes to efforts.

    List under `breaks` the sizes at which it jumps or bends, and the solvers keep their order.
    """

    function: Callable[[Floats], Floats]
    _: KW_ONLY
    breaks: Sequence[float] = ()

    def __post_init__(self) -> None:
        if not _takes_one_argument(self.function):
            raise InputError(
                f"Feedback got {self.function!r}. Give a function of the size alone. For a rule "
                "that changes with time, use uq.Schedule."
            )
        object.__setattr__(self, "breaks", tuple(as_numbers("breaks", self.breaks).ravel()))

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        try:
            effort = np.asarray(self.function(x), dtype=float)
        except (TypeError, ValueError):
            # A rule written with `if` or `min` takes one size at a time.
            effort = np.vectorize(self.function, otypes=[float])(x)
        valid = np.isfinite(effort) & (effort >= 0)
        if not valid.all():
            sizes, efforts, valid = np.broadcast_arrays(x, effort, valid)
            raise InputError(
                f"The feedback rule gives the effort {efforts[~valid][0]:g} at the size "
                f"{sizes[~valid][0]:g}. Make it finite and not negative at every size."
            )
        return effort

    def kinks(self) -> tuple[Floats, ...]:
        return tuple(self.breaks)


def _takes_one_argument(function: Callable[..., Floats]) -> bool:
    try:
        inspect.signature(function).bind(1.0)
    except TypeError:
        return False
    except ValueError:
        # Compiled functions may have no signature to check.
        return True
    return True


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Policy):
    """One policy after another; the last goes on for ever.

    `starts` are in years from now and begin at 0. By default each policy holds for one year.
    """

    policies: Sequence[Policy]
    starts: Sequence[float] = ()

    def __post_init__(self) -> None:
        policies = tuple(self.policies)
        if not policies or not all(isinstance(policy, Policy) for policy in policies):
            raise InputError(
                f"Schedule got {self.policies!r}. Give a list of policies, such as "
                "[uq.ConstantCatch(20), uq.ConstantEffort(0.1)]."
            )
        starts = as_numbers("starts", self.starts if len(self.starts) else range(len(policies)))
        if starts.shape != (len(policies),) or starts[0] != 0 or np.any(np.diff(starts) <= 0):
            raise InputError(
                f"Schedule's starts are {starts.tolist()}. Give one for each of its "
                f"{len(policies)} policies, rising from 0, in years from now."
            )
        object.__setattr__(self, "policies", policies)
        object.__setattr__(self, "starts", tuple(starts.tolist()))
        count_draws(self)

    def policy_at(self, t: float) -> Policy:
        """The policy in force just after time `t`."""
        return self.policies[max(int(np.searchsorted(self.starts, t, side="right")) - 1, 0)]

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        return self.policy_at(t).effort_at(stock, x, t)

    @property
    def varies_in_time(self) -> bool:
        return True

    def switch_times(self) -> tuple[float, ...]:
        nested = (time for policy in self.policies for time in policy.switch_times())
        return tuple(sorted({*self.starts[1:], *nested}))

    def kinks(self) -> tuple[Floats, ...]:
        return tuple(size for policy in self.policies for size in policy.kinks())


@dataclass(frozen=True, eq=False, repr=False)
class Stepwise(Policy):
    """`policy` consulted every `period` years, and its effort held in between.

    The effort depends on the size at the last review, not the present one, so solvers treat this
    policy apart: `effort_at` is the effort chosen at a review.
    """

    policy: Policy
    period: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.policy, Policy):
            raise InputError(f"Stepwise got {self.policy!r}. Give the policy whose effort to hold.")
        self._accept("period", above=0)
        if np.ndim(self.period):
            raise InputError("Stepwise's period is an array. Give one number of years.")

    def effort_at(self, stock: Stock, x: Floats, t: float = 0.0) -> Floats:
        return self.policy.effort_at(stock, x, t)

    @property
    def varies_in_time(self) -> bool:
        return True
