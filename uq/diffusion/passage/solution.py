"""The time T at which the stock first reaches a lower level, an upper level, or either."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from uq.diffusion.accuracy import FLOOR, TOLERANCE, Accuracy
from uq.diffusion.arguments import as_level_pair
from uq.diffusion.evolution import LONGEST_TIME, SHORTEST_TIME
from uq.diffusion.passage import in_time as passage_in_time
from uq.diffusion.passage import moments as passage_moments
from uq.diffusion.passage.in_time import StoppedProcess
from uq.diffusion.process import Process, require_steady
from uq.dynamics import Policy, Stock
from uq.errors import InputError, require_choice
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    as_numbers,
    as_probabilities,
    require,
)
from uq.numerics.extrapolation import Refined
from uq.numerics.random_variable import RandomVariable

Side = Literal["lower", "upper", "either"]

_SIDE_ROWS = {"lower": [0], "upper": [1], "either": [0, 1]}


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values and estimates of their absolute errors, in arrays of one shape."""

    value: Array
    error: Array


class FirstPassage(RandomVariable):
    """The law of T, in years. Build it with `first_passage`.

    Each method solves for what it is asked, so ask for many times in one call. Results have the
    draws first, then the argument's axes.
    """

    def __init__(self, process: Process, lower: Array, upper: Array, accuracy: Accuracy) -> None:
        self._process, self._levels, self._accuracy = process, (lower, upper), accuracy
        self._stopped = StoppedProcess(process, process.position(lower), process.position(upper))
        # A draw that starts at or past a level has T = 0, and is not solved.
        self._past = np.stack([self._stopped.lower >= 0, self._stopped.upper <= 0])
        self._live = ~self._past.any(axis=0)

    def cdf(self, t: ArrayLike, *, side: Side = "either") -> Array:
        """P(T <= t): the chance of ever reaching the level within `t` years.

        With two levels, `side` counts only the paths that reach that one first.
        """
        return self._cdf(t, side).value

    def sf(self, t: ArrayLike) -> Array:
        """P(T > t), with its own relative accuracy where it is small."""
        t = as_numbers("t", t)
        rows = self._over_time(t, passage_in_time.survival).value
        rows[t.ravel() < SHORTEST_TIME] = self._live
        rows[t.ravel() < 0] = 1
        if np.isposinf(t).any():
            rows[np.isposinf(t).ravel()] = 1 - self.probability()
        return self._process.public(np.clip(rows, 0, 1), t.shape)

    def pdf(self, t: ArrayLike) -> Array:
        """The density of T, per year."""
        t = as_numbers("t", t)
        rows = self._over_time(t, passage_in_time.density).value
        return self._process.public(np.maximum(rows, 0), t.shape)

    def ppf(self, probability: ArrayLike) -> Array:
        """The time by which the level is reached with this probability; infinite if never."""
        p = as_probabilities(probability)
        self._process.require_room(p.size)
        inner = ((p > 0) & (p < 1)).ravel()
        rows = np.where((p.reshape(-1, 1) == 1) & self._live, np.inf, 0)
        solve = partial(passage_in_time.quantiles, p.ravel()[inner], self._accuracy)
        rows[inner] = self._solve(solve, inner.sum()).value
        return self._process.public(rows, p.shape)

    def mean(self) -> Array:
        """The mean of T. It is infinite if the level may never be reached, or past 1e308."""
        return self._process.public(self._moments.value[0])

    def std(self) -> Array:
        """The standard deviation of T."""
        return self._process.public(self._moments.value[1])

    def probability(self, side: Side = "either") -> Array:
        """The chance of ever reaching a level; with two, of reaching that `side` first."""
        return self._cdf(np.inf, side).value

    def laplace(self, rate: ArrayLike) -> Array:
        """The Laplace transform E[exp(-rate T)], at rates per year of zero or more."""
        rate = as_numbers("rate", rate)
        require("rate", rate, (rate >= 0) & np.isfinite(rate), "finite, and zero or more")
        require_steady(self._process.policy, "The Laplace transform", "Integrate the pdf instead.")
        self._process.require_room(rate.size)
        rows, positive = np.empty((rate.size, self._process.lanes)), rate.ravel() > 0
        solve = partial(passage_moments.laplace_transform, rate.ravel()[positive], self._accuracy)
        rows[positive] = self._solve(solve, positive.sum()).value + ~self._live
        if not positive.all():
            rows[~positive] = self.probability()
        return self._process.public(np.clip(rows, 0, 1), rate.shape)

    def estimate(self, what: Literal["cdf", "mean", "std"], t: ArrayLike | None = None) -> Estimate:
        """`cdf(t)`, `mean()` or `std()`, with an estimate of its numerical error."""
        require_choice("what", what, ("cdf", "mean", "std"))
        if (what == "cdf") == (t is None):
            raise InputError(
                f"estimate got {what!r} and t={t!r}. Give t with 'cdf', and only then."
            )
        if t is not None:
            return self._cdf(t, "either")
        row, public = ("mean", "std").index(what), self._process.public
        return Estimate(public(self._moments.value[row]), public(self._moments.error[row]))

    def exponential_gap(self) -> Array:
        """The largest gap between the cdf and that of the exponential law with the same mean.

        Near zero, the mean alone tells the whole story. It is NaN where the mean is 0 or infinite.
        """
        mean = self._moments.value[0]
        usable = (mean > 0) & (mean < LONGEST_TIME / 10)
        gap = np.full(mean.shape, np.nan)
        if usable.any():
            first, last = mean[usable].min() / 1e4, mean[usable].max() * 10
            times = np.geomspace(first, last, int(16 * np.log(last / first)))
            cdf = np.reshape(self.cdf(times), (len(mean), -1))[usable]
            gap[usable] = np.abs(cdf + np.expm1(-times / mean[usable, None])).max(axis=1)
        return self._process.public(gap)

    def _cdf(self, t: ArrayLike, side: Side) -> Estimate:
        require_choice("side", side, _SIDE_ROWS)
        t, sides = as_numbers("t", t), _SIDE_ROWS[side]
        for_ever = np.isposinf(t).ravel() & (not self._process.policy.varies_in_time)
        rows = self._over_time(
            np.where(for_ever, 0, t.ravel()), partial(passage_in_time.hit, sides)
        )
        value, error = rows.value, rows.error
        if for_ever.any():
            ever = self._solve(partial(passage_moments.side_chances, self._accuracy), 2)
            value[for_ever], error[for_ever] = (v[sides].sum(0) for v in (ever.value, ever.error))
        value[t.ravel() >= 0] += self._past[sides].any(axis=0)
        # Errors within the tolerance must not make a cdf fall.
        order = np.argsort(t.ravel())
        value[order] = np.maximum.accumulate(np.clip(value[order], 0, 1))
        return Estimate(self._process.public(value, t.shape), self._process.public(error, t.shape))

    def _over_time(
        self, t: Array, solve: Callable[[Array, Accuracy, StoppedProcess], Refined]
    ) -> Refined:
        """`solve`'s row for each of `t`, in the order given; zeros at and before time zero."""
        self._process.require_room(t.size)
        later = t.ravel() >= SHORTEST_TIME
        times, place = np.unique(np.minimum(t.ravel()[later], LONGEST_TIME), return_inverse=True)
        solved = self._solve(partial(solve, times, self._accuracy), times.size)
        rows = Refined.empty(t.size, self._process.lanes)
        rows.value[later], rows.error[later] = solved.value[place], solved.error[place]
        return rows

    def _solve(self, solve: Callable[[StoppedProcess], Refined], rows: int) -> Refined:
        """`solve` for the draws that start between the levels. The others get zeros."""
        result, live = Refined.empty(rows, self._process.lanes), np.flatnonzero(self._live)
        if rows and live.size:
            result.put(live, solve(self._stopped.take(live)))
        result.warn_if_unsettled("The law of the passage time", Accuracy.ADVICE)
        return result

    @cached_property
    def _moments(self) -> Refined:
        if passage_moments.has_moments(self._process.policy):
            return self._solve(partial(passage_moments.moments, self._accuracy), 2)
        return self._solve(partial(passage_in_time.moments, self._accuracy), 2)

    def __repr__(self) -> str:
        shown = [
            f"{name}=<{len(level)} levels>" if level.ndim else f"{name}={level:.6g}"
            for name, level in zip(("lower", "upper"), self._levels, strict=True)
            if np.any((level > 0) & np.isfinite(level))
        ]
        draws = [f"{self._process.draws} draws"] if self._process.draws else []
        return f"FirstPassage({', '.join(shown + draws)})"


def first_passage(
    stock: Stock,
    policy: Policy | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    floor: float = FLOOR,
) -> FirstPassage:
    """The time until the stock first falls to `lower` or rises to `upper`.

    Levels are in units of size: one number, or one per draw. A start at or past a level gives
    T = 0. A probability's error stays below `tolerance` (1e-4), and below 100 `tolerance` of its
    own value until that error is down to `floor` (1e-13). Raise both for speed.

    With an anomaly these are eased to 5e-4 and 3e-11. Unless either is given, 100 or more such
    draws are solved for their average, to about 0.002.
    """
    if lower is None and upper is None:
        raise InputError("first_passage has no level. Give lower=, upper= or both, as sizes.")
    low, high = as_level_pair(lower, upper)
    process = Process.of(stock, policy, lower=low, upper=high)
    return FirstPassage(process, low, high, Accuracy.asked(process, tolerance, floor))
