"""Management procedures: what is known of the stock, and the catch that follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import ClassVar, Literal, Self

import numpy as np

from uq.dynamics import Policy
from uq.errors import InputError, require_choice
from uq.harvest import chr_advice, rb_advice, rfb_advice
from uq.harvest.blocks import require_kind
from uq.harvest.index_rules import TRIGGER_OVER_LOWEST
from uq.numerics.arrays import Array, as_numbers, as_whole, one_number, require
from uq.series.series import SAME_TIME, Series
from uq.study.closed_loop.truth import MAX_LAG, Source, Truth
from uq.study.closed_loop.world import Conditions, Outcome, World

Adviser = Callable[[], Array]
"""Gives each replicate's catch for the year that its world has reached, or NaN where it fails."""

_M_OVER_K = 1.5
_CAPTURE_OVER_GREATEST_LENGTH = 0.4
_RECENT_YEARS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Procedure(ABC):
    """A rule that advises a catch.

    cap: the largest change from the last advice, as one share or as those of a fall and a rise.
        It does not hold back the reopening of a closed fishery.
    interval: the years for which each advice stands.
    lag: the years from the end of the data to the start of the year that is advised for.
    """

    cap: float | tuple[float, float] | None = None
    interval: int = 1
    lag: int = 1

    is_slow: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "interval", as_whole("interval", self.interval, 1))
        object.__setattr__(self, "lag", as_whole("lag", self.lag, 0))
        require("lag", self.lag, self.lag <= MAX_LAG, f"at most {MAX_LAG} years")
        if self.cap is not None:
            cap = as_numbers("cap", self.cap)
            if cap.shape not in ((), (2,)):
                raise InputError(f"cap is {cap}. Give one share, or those of a fall and a rise.")
            require("cap", cap, (cap >= 0) & (cap <= 1), "a share from 0 to 1, such as 0.2")

    @abstractmethod
    def adviser(self, world: World) -> Adviser:
        """What advises the replicates of `world`, year after year."""

    def prepared(self, source: Source, truth: Truth) -> Self:
        """The procedure, with any work done that all replicates share."""
        return self

    def run(self, truth: Truth, replicates: range, conditions: Conditions) -> Outcome:
        """Manage the `replicates` of `truth` to the end."""
        world = World(truth, replicates, conditions)
        advise = self.adviser(world)
        for year in range(conditions.years):
            advice = world.last_advice
            if year % self.interval == 0:
                new = advise()
                world.failed[year] = np.isnan(new)
                advice = np.where(np.isnan(new), advice, self._capped(new, advice))
            else:
                world.fell_back[year] = world.fell_back[year - 1]
            world.fish(advice)
        return world.outcome()

    def _capped(self, new: Array, last: Array) -> Array:
        if self.cap is None:
            return new
        fall, rise = np.broadcast_to(self.cap, 2)
        return np.where(last > 0, new.clip((1 - fall) * last, (1 + rise) * last), new)


@dataclass(frozen=True, eq=False)
class OnEstimate(Procedure):
    """`policy` on an estimate of the size. The advice is the estimate times the policy's F there.

    The estimate is of the size `lag` years before. Its error in logs is normal, with this `sd` and
    `autocorrelation` from year to year, and its median is `bias` times the truth.
    """

    policy: Policy
    _: KW_ONLY
    sd: float = 0.3
    autocorrelation: float = 0.7
    bias: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_kind("The policy", self.policy, Policy)
        sd, kept, bias = (one_number(n, vars(self)[n]) for n in ("sd", "autocorrelation", "bias"))
        require("sd", sd, 0 <= sd <= 3, "from 0 to 3, in logs")
        require("autocorrelation", kept, -1 <= kept <= 1, "from -1 to 1")
        require("bias", bias, bias > 0, "a factor above 0, such as 1.2")

    def adviser(self, world: World) -> Adviser:
        policy, errors = self.policy.take(world.truth.origin), world.estimation_errors.copy()
        kept = self.autocorrelation
        for year in range(1, len(errors)):
            errors[year] = kept * errors[year - 1] + np.sqrt(1 - kept**2) * errors[year]

        def advise() -> Array:
            bias = self.bias * self._creep(world)
            estimate = world.size(self.lag) * bias * np.exp(self.sd * errors[world.year])
            return estimate * policy.fishing_mortality(world.truth.stock, estimate, world.year)

        return advise

    def _creep(self, world: World) -> float:
        return float(world.conditions.stress.catchability(world.year - self.lag))


@dataclass(frozen=True, eq=False)
class OnTrueSize(OnEstimate):
    """`policy` on the true size. A plain policy stands for this.

    It acts at every moment, as in the solvers. With a cap, an interval or a lag it sets a catch
    instead, as `OnEstimate` would with no error.
    """

    _: KW_ONLY
    sd: float = 0.0
    lag: int = 0

    def run(self, truth: Truth, replicates: range, conditions: Conditions) -> Outcome:
        if (self.cap, self.interval, self.lag, self.sd, self.bias) != (None, 1, 0, 0, 1):
            return super().run(truth, replicates, conditions)
        world = World(truth, replicates, conditions, self.policy.take(truth.origin))
        for _ in range(conditions.years):
            world.fish(None)
        return world.outcome()

    def _creep(self, world: World) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class IndexRule(Procedure):
    """An ICES rule for a stock with no assessment: "rb", "rfb" or "chr", on the simulated surveys.

    The trigger is set in the first year, and kept. As in ICES, advice stands for two years, or one
    under chr.
    multiplier: in place of the rule's own.
    harvest_rate: for chr, the target of catch over index, as a multiple of its mean in the last
        five years before the trial.

    A production model has no lengths. For rfb, the mean length is the equilibrium one at last
    year's true F/Fmsy, with M = Fmsy = 1.5 k and capture from 0.4 Linf. That flatters the rule.
    """

    rule: Literal["rb", "rfb", "chr"] = "rb"
    _: KW_ONLY
    multiplier: float | None = None
    harvest_rate: float = 1.0
    interval: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        require_choice("rule", self.rule, ("rb", "rfb", "chr"))
        if self.interval is None:
            object.__setattr__(self, "interval", 1 if self.rule == "chr" else 2)
        super().__post_init__()
        for name in ("multiplier", "harvest_rate"):
            value = one_number(name, vars(self)[name] or 0)
            require(name, value, value >= 0, "0 or more")

    def adviser(self, world: World) -> Adviser:
        if not world.truth.surveys:
            raise InputError(
                "The truth was fitted to catches alone, so an index rule has no index."
            )
        first = world.monitor.index(world.rows(self.lag))
        options = {"trigger": TRIGGER_OVER_LOWEST * np.nanmin(first, axis=1)}
        if self.multiplier is not None:
            options["multiplier"] = self.multiplier
        if self.rule == "chr":
            options["harvest_rate"] = self.harvest_rate * _recent_harvest_rate(world, first)

        def advise() -> Array:
            index = world.monitor.index(world.rows(self.lag))
            if self.rule == "rfb":
                options["mean_length"] = _mean_length(_pressure(world, self.lag))
                options["reference_length"] = _mean_length(np.ones(1))
            rule = {"rb": rb_advice, "rfb": rfb_advice, "chr": chr_advice}[self.rule]
            return np.asarray(rule(index, world.last_advice, **options).catch)  # type: ignore[operator]

        return advise


def _recent_harvest_rate(world: World, index: Array) -> Array:
    """The mean of catch over index in the last years of `index` that have both."""
    series, past = world.truth.calendar.series, world.truth.calendar.past
    years = np.floor(series.time[:past] + SAME_TIME) - np.floor(series.time[0] + SAME_TIME)
    recent = np.flatnonzero(np.isfinite(index[0]))[-_RECENT_YEARS:]
    catches = [
        world.truth.past_catch[years == year].sum(axis=0) / series.step[:past][years == year].sum()
        for year in recent
    ]
    return np.mean(catches / index[:, recent].T, axis=0)


def _pressure(world: World, lag: int) -> Array:
    """F/Fmsy in the last year of the data. Before the trial it is that of the last catch."""
    if world.year > lag:
        return world.f_over_fmsy[world.year - lag - 1]
    return world.truth.last_catch / world.size(lag) / world.fmsy


def _mean_length(f_over_m: Array) -> Array:
    """Beverton and Holt's mean length in the catch, over Linf."""
    z_over_k = _M_OVER_K * (1 + f_over_m)
    return (1 + z_over_k * _CAPTURE_OVER_GREATEST_LENGTH) / (1 + z_over_k)


@dataclass(frozen=True, eq=False)
class FromData(Procedure):
    """Your own `function`, from a `uq.Series` to a catch. A plain function stands for this.

    The series has the data up to `lag` years before, and the earlier advice. Where the function
    returns None or NaN, or raises `uq.InputError`, the last advice stands and a failure is counted.
    """

    function: Callable[[Series], float | None]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(f"FromData got {self.function!r:.60}. Give a function of a series.")

    def adviser(self, world: World) -> Adviser:
        replicates = range(world.truth.count)
        return lambda: np.array([self._catch(world.data(each, self.lag)) for each in replicates])

    def _catch(self, series: Series) -> float:
        try:
            catch = self.function(series)
        except InputError:
            return np.nan
        if catch is not None and (not isinstance(catch, Real) or catch < 0 or catch == np.inf):
            raise InputError(
                f"The function gave {catch!r:.60} for the data to {series.time[-1]:g}. Make it "
                "return one finite catch of 0 or more, or None where it has no advice."
            )
        return np.nan if catch is None else float(catch)


def as_procedure(name: str, given: object) -> Procedure:
    """A procedure as it is, a policy on the true size, or a function of the data."""
    if isinstance(given, Procedure):
        return given
    if isinstance(given, Policy):
        return OnTrueSize(given)
    if callable(given) and not isinstance(given, type):
        return FromData(given)
    raise InputError(
        f"The procedure {name!r} is {given!r:.60}. Give a policy such as uq.ConstantEffort(0.1), "
        "uq.OnEstimate(policy), uq.IndexRule(), uq.Refit(), or a function from a series to a catch."
    )
