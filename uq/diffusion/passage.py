"""The time T at which the stock first reaches a lower level, an upper level, or either."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.integrate import simpson

from uq.diffusion import passage_moments
from uq.diffusion.arguments import as_level_pair, as_probabilities
from uq.diffusion.evolution import LONGEST_TIME, Accuracy, State, evolve
from uq.diffusion.mesh import Question
from uq.diffusion.passage_quantiles import quantiles
from uq.diffusion.process import Process, require_steady
from uq.dynamics import Policy, Stock
from uq.errors import InputError, require_choice
from uq.numerics.arrays import Array, Numbers, as_numbers, require
from uq.numerics.extrapolation import Refined

Side = Literal["lower", "upper", "either"]

_SIDE_ROWS = {"lower": [0], "upper": [1], "either": [0, 1]}
_SHORTEST_TIME = 1e-100


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values and estimates of their absolute errors, in arrays of one shape."""

    value: Numbers
    error: Numbers


class FirstPassage:
    """The law of T, in years. Build it with `first_passage`.

    Each method solves for what it is asked, so ask for many times in one call. Results have the
    draws first, then the argument's axes.
    """

    def __init__(
        self, process: Process, lower: Numbers, upper: Numbers, accuracy: Accuracy
    ) -> None:
        self._process, self._accuracy = process, accuracy
        self._levels = lower, upper
        below, above = process.position(lower), process.position(upper)
        self._past = np.stack([below >= 0, above <= 0])
        # A draw that starts at or past a level has T = 0, and is not solved.
        self._live = np.flatnonzero(~self._past.any(axis=0))
        self._below, self._above = below, above

    def cdf(self, t: Numbers, *, side: Side = "either") -> Numbers:
        """P(T <= t): the chance of ever reaching the level within `t` years.

        With two levels, `side` counts only the paths that reach that one first.
        """
        return self._cdf(t, side).value

    def sf(self, t: Numbers) -> Numbers:
        """P(T > t), with its own relative accuracy where it is small."""
        t = as_numbers("t", t)
        rows = self._over_time(t, _survival, self._accuracy.of_probability, 1.0, 0.0).value
        rows[t.ravel() < 0] = 1
        return self._process.public(np.clip(rows, 0, 1), t.shape)

    def pdf(self, t: Numbers) -> Numbers:
        """The density of T, per year."""
        t = as_numbers("t", t)

        def allowed(rows: Array) -> Array:
            # t times the density is a probability per e-fold of time.
            scaled, hit = rows[:, :1], rows[:, 1:]
            tolerance, floor = self._accuracy.tolerance, self._accuracy.floor
            error = np.maximum(20 * tolerance * scaled, floor + tolerance**2 * np.abs(hit))
            return np.concatenate([error, np.full(hit.shape, np.inf)], axis=1)

        rows = self._over_time(t, _scaled_density, allowed, 0.0, 0.0).value[::2]
        rows = np.maximum(rows, 0) / np.where(t > 0, t, 1).reshape(-1, 1)
        return self._process.public(rows, t.shape)

    def ppf(self, probability: Numbers) -> Numbers:
        """The time by which the level is reached with this probability; infinite if never."""
        p = as_probabilities(probability)
        self._process.require_room(p.size)
        rows = np.zeros((p.size, self._process.lanes))
        rows[np.ix_(p.ravel() == 1, self._live)] = np.inf
        inner = np.flatnonzero((p > 0) & (p < 1))
        if inner.size and self._live.size:
            rows[np.ix_(inner, self._live)] = self._quantiles(p.ravel()[inner])
        return self._process.public(rows, p.shape)

    def mean(self) -> Numbers:
        """The mean of T. It is infinite if the level may never be reached, or past 1e308."""
        return self._process.public(self._moments.value[0])

    def std(self) -> Numbers:
        """The standard deviation of T."""
        return self._process.public(self._moments.value[1])

    def probability(self, side: Side = "either") -> Numbers:
        """The chance of ever reaching a level; with two, of reaching that `side` first."""
        return self._cdf(np.inf, side).value

    def laplace(self, rate: Numbers) -> Numbers:
        """The Laplace transform E[exp(-rate T)], at rates per year of zero or more."""
        rate = as_numbers("rate", rate)
        require("rate", rate, (rate >= 0) & np.isfinite(rate), "finite, and zero or more")
        require_steady(self._process.policy, "The Laplace transform", "Integrate the pdf instead.")
        self._process.require_room(rate.size)
        rows, positive = np.ones((rate.size, self._process.lanes)), rate.ravel() > 0
        if positive.any():
            rates = rate.ravel()[positive]
            solve = passage_moments.laplace_transform
            rows[positive] = self._solve(lambda *task: solve(*task, rates), rates.size).value
            rows[:, self._past.any(axis=0)] = 1
        if not positive.all():
            rows[~positive] = self.probability()
        return self._process.public(np.clip(rows, 0, 1), rate.shape)

    def estimate(self, what: Literal["cdf", "mean", "std"], t: Numbers = None) -> Estimate:
        """`cdf(t)`, `mean()` or `std()`, with an estimate of its numerical error."""
        require_choice("what", what, ("cdf", "mean", "std"))
        if what == "cdf":
            return self._cdf(t, "either")
        row, public = ("mean", "std").index(what), self._process.public
        return Estimate(public(self._moments.value[row]), public(self._moments.error[row]))

    def exponential_gap(self) -> Numbers:
        """The largest gap between the cdf and that of the exponential law with the same mean.

        It is near zero when the mean alone tells the whole story. It is taken over 200 times.
        """
        mean = self._moments.value[0]
        usable = mean[(mean > 0) & (mean < LONGEST_TIME / 10)]
        if not usable.size:
            return self._process.public(np.where(mean > 0, np.nan, 0))
        span = np.log(usable.min() / 1e4), np.log(usable.max() * 10)
        times = np.exp(np.linspace(*span, max(200, int(10 * (span[1] - span[0])))))
        cdf = np.reshape(self.cdf(times), (len(mean), -1)).T
        with np.errstate(divide="ignore"):
            gap = np.abs(cdf + np.expm1(-times[:, None] / mean)).max(axis=0)
        return self._process.public(np.where(mean < LONGEST_TIME / 10, gap, np.nan))

    def _cdf(self, t: Numbers, side: Side) -> Estimate:
        require_choice("side", side, _SIDE_ROWS)
        t, sides = as_numbers("t", t), _SIDE_ROWS[side]
        for_ever = np.isposinf(t) & (not self._process.policy.varies_in_time)

        def hit(state: State) -> Array:
            return (state.mass[[0, -1]] * state.chain.absorbs)[sides].sum(axis=0, keepdims=True)

        past = self._past[sides].any(axis=0)
        rows = self._over_time(
            np.where(for_ever, 0, t), hit, self._accuracy.of_probability, 0, past
        )
        if for_ever.any():
            ever = self._solve(passage_moments.side_chances, 2)
            rows.value[for_ever.ravel()] = ever.value[sides].sum(axis=0) + past
            rows.error[for_ever.ravel()] = ever.error[sides].sum(axis=0)
        rows.value[t.ravel() < 0] = 0
        # Errors within the tolerance must not make a cdf fall.
        order = np.argsort(t.ravel())
        rows.value[order] = np.maximum.accumulate(np.clip(rows.value[order], 0, 1))
        return Estimate(*(self._process.public(part, t.shape) for part in (rows.value, rows.error)))

    def _over_time(
        self,
        t: Array,
        measure: Callable[[State], Array],
        allowed: Callable[[Array], Array],
        at_zero: float,
        if_past: Numbers,
    ) -> Refined:
        """`measure`'s rows at each of `t`, in the order given, as (t x rows, lanes)."""
        self._process.require_room(t.size)
        times, place = np.unique(np.clip(t, 0, LONGEST_TIME), return_inverse=True)
        later = times >= _SHORTEST_TIME
        count = 2 if measure is _scaled_density else 1
        value, error = np.zeros((2, len(times), count, self._process.lanes))
        value[:] = at_zero
        if later.any():
            solved = self._solve(
                lambda *task: self._evolve(*task, times[later], measure, allowed),
                later.sum() * count,
            )
            value[later] = solved.value.reshape(later.sum(), count, -1)
            error[later] = solved.error.reshape(later.sum(), count, -1)
        value = np.where(self._past.any(axis=0), if_past, value)
        value, error = (part[place.ravel()].reshape(-1, part.shape[-1]) for part in (value, error))
        return Refined(value, error, True)

    def _evolve(
        self,
        process: Process,
        lower: Array,
        upper: Array,
        times: Array,
        measure: Callable[[State], Array],
        allowed: Callable[[Array], Array],
    ) -> Refined:
        question = Question(times[0], times[-1], self._accuracy.depth, lower, upper)
        return evolve(process, question, times, measure, allowed, self._accuracy)

    def _solve(self, solve: Callable[[Process, Array, Array], Refined], rows: int) -> Refined:
        """`solve` for the draws that start between the levels. The others get zeros."""
        result, live = Refined.empty(rows, self._process.lanes), self._live
        if live.size:
            result.put(live, solve(self._process.take(live), self._below[live], self._above[live]))
        result.warn_if_unsettled("The passage time's law", Accuracy.ADVICE)
        return result

    def _quantiles(self, probabilities: Array) -> Array:
        smallest = np.minimum(probabilities, 1 - probabilities).min()
        tolerance = self._accuracy.tolerance
        accuracy = Accuracy(tolerance, max(smallest * tolerance, 1e-100))
        outcome = Refined.empty(1, self._process.lanes)

        def measure(state: State) -> Array:
            hit = (state.mass[[0, -1]] * state.chain.absorbs).sum(axis=0)
            return np.vstack([hit, _survival(state)])

        def log_odds(indices: Numbers, times: Array) -> Array:
            lanes = self._live[indices]
            levels = self._below[lanes], self._above[lanes]
            question = Question(times[0], times[-1], accuracy.depth, *levels)
            process, allowed = self._process.take(lanes), accuracy.of_probability
            rows = evolve(process, question, times, measure, allowed, accuracy)
            outcome.put(lanes, Refined(rows.value[:1], rows.error.max(axis=0), rows.settled))
            logs = np.log(np.maximum(rows.value, 1e-300))
            return logs[::2] - logs[1::2]

        leap = not self._process.policy.varies_in_time
        times = quantiles(log_odds, self._live.size, probabilities, leap=leap)
        outcome.warn_if_unsettled("The cdf behind the quantiles", Accuracy.ADVICE)
        return times

    @cached_property
    def _moments(self) -> Refined:
        return self._solve(passage_moments.moments, 2)

    def __repr__(self) -> str:
        shown = [
            f"{name}={level:.6g}" if not np.ndim(level) else f"{name}=<{len(level)} levels>"
            for name, level in zip(("lower", "upper"), self._levels, strict=True)
            if np.any((level > 0) & np.isfinite(level))
        ]
        draws = [f"{self._process.draws} draws"] if self._process.draws else []
        return f"FirstPassage({', '.join(shown + draws)})"


def _survival(state: State) -> Array:
    ends = (state.mass[[0, -1]] * ~state.chain.absorbs).sum(axis=0)
    return (state.mass[1:-1].sum(axis=0) + ends)[None]


def _scaled_density(state: State) -> Array:
    flows = np.stack([state.t * state.outflow, state.mass[[0, -1]]])
    return (flows * state.chain.absorbs).sum(axis=1)


def first_passage(
    stock: Stock,
    policy: Policy | None = None,
    *,
    lower: Numbers = None,
    upper: Numbers = None,
    tolerance: float = 1e-4,
    floor: float = 1e-12,
) -> FirstPassage:
    """The time until the stock first falls to `lower` or rises to `upper`.

    Levels are in units of size: one number, or one per draw. A start at or past a level gives
    T = 0. A probability's error stays below `tolerance`, and below 100 `tolerance` of its own value
    until that error is down to `floor`. Raise both for speed.
    """
    if lower is None and upper is None:
        raise InputError("first_passage has no level. Give lower=, upper= or both, as sizes.")
    low, high = as_level_pair(lower, upper)
    process = Process.of(stock, policy, lower=low, upper=high)
    return FirstPassage(process, low, high, Accuracy(tolerance, floor))
