"""Some replicates of the truth as they unfold, fished a year at a time.

The stock is stepped as in `uq.simulate`. In a year with the implementation error e ~ N(-s²/2, s²),
the fleet takes exp(e) times the advised catch, at an even rate and never faster than 5 X a year.
A policy on the true size has its F multiplied instead.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from uq.diffusion.paths import Walk
from uq.diffusion.process import Process
from uq.diffusion.timeline import Stretch, stretches
from uq.dynamics import MAX_FISHING_MORTALITY, ConstantCatch, ConstantEffort, Policy
from uq.numerics.arrays import Array, Floats, Mask
from uq.series.series import SAME_TIME, AdvisedCatch, Series
from uq.study.closed_loop.luck import Luck
from uq.study.closed_loop.monitoring import Monitor
from uq.study.closed_loop.stress import Stress
from uq.study.closed_loop.truth import Truth, reference_points


@dataclass(frozen=True, eq=False)
class Conditions:
    """What every procedure of a trial shares. `step` is the longest time step, in years."""

    years: int
    seed: int
    step: float
    implementation_sd: float
    stress: Stress


class Outcome(NamedTuple):
    """What happened, with a row for each replicate and, but for `ever_below`, each year.

    size, b_over_bmsy, below: at the end of the year; `below` is against the limit.
    catch: the reported catch. f_over_fmsy: from all that was taken.
    advice: the catch that was in force, or NaN under a policy on the true size.
    failed: whether new advice was due, and none could be given.
    fell_back: whether the advice in force came from the fall-back of an assessment.
    ever_below: whether the stock was below the limit at any moment.
    """

    size: Array
    b_over_bmsy: Array
    below: Mask
    catch: Array
    f_over_fmsy: Array
    advice: Array
    failed: Mask
    fell_back: Mask
    ever_below: Mask


class _Fishery(Walk):
    """A walk whose F is `excess` times what its rule asks for."""

    excess: Floats = 1.0

    def _applied(self, rule: Policy, x: Array, t: float) -> Floats:
        asked = super()._applied(rule, x, t)
        return np.minimum(self.excess * asked, np.maximum(asked, MAX_FISHING_MORTALITY))


class World:
    """What a procedure may look at, in the `year` that is next to be fished, counted from 0.

    policy: what is followed in a year that has no advised catch.
    estimation_errors: standard normal numbers, one for each year and replicate.
    advice, failed, fell_back, catch, f_over_fmsy: as in `Outcome`, with the years first.
    """

    def __init__(
        self, truth: Truth, replicates: range, conditions: Conditions, policy: Policy | None = None
    ) -> None:
        self.truth, self.replicates, self.conditions = truth, replicates, conditions
        self.year, years, luck = 0, conditions.years, Luck(conditions.seed, replicates)
        sd = conditions.implementation_sd
        self._compliance = np.exp(sd * luck.normal(years) - sd**2 / 2)
        self.estimation_errors = luck.normal(years)
        self.monitor = Monitor(truth, conditions.stress, luck)
        self.advice, self.catch, self.f_over_fmsy, self._bmsy = np.full(
            (4, years, truth.count), np.nan
        )
        self.failed, self.fell_back = np.zeros((2, years, truth.count), dtype=bool)

        process = Process.of(truth.stock, policy or ConstantEffort(0.0))
        levels = np.stack([process.position(truth.limit), np.full(truth.count, np.inf)])
        self._walk, self._process = _Fishery(process, 1, levels, [luck] * 3), process
        self.bmsy, self.fmsy = reference_points(truth.stock)
        # Rounded, so that a survey at the turn of the year adds no step of its own.
        cuts = tuple(np.unique(self.monitor.times().round(6)).tolist())
        self._plan = stretches(process.policy, np.arange(1.0, years + 1), cuts)[::-1]
        self._times, self._states = [0.0], [(truth.earlier[0], np.zeros(truth.count))]

    def size(self, years_ago: int) -> Array:
        """The true size so many whole years before now."""
        when = self.year - years_ago
        return self._history(when)[0] if when >= 0 else self.truth.earlier[-when]

    def rows(self, lag: int) -> int:
        """How many rows of the data had ended `lag` years ago. They are all on record."""
        self.monitor.record(self.year, self._history)
        return max(self.truth.calendar.rows_by(self.truth.stock.year + self.year - lag), 1)

    def data(self, replicate: int, lag: int) -> Series:
        """One replicate's series up to `lag` years ago, with all the advice that it has had."""
        start, given = self.truth.stock.year, self.advice[: self.year, replicate]
        advice = tuple(AdvisedCatch(start + k, float(catch)) for k, catch in enumerate(given))
        return self.monitor.series(replicate, self.rows(lag), advice)

    @property
    def last_advice(self) -> Array:
        """The advice of the year before, or at the start the last catch."""
        return self.advice[self.year - 1] if self.year else self.truth.last_catch

    def fish(self, advice: Array | None) -> None:
        """Take the year's advised catch or, with none, follow the policy."""
        walk, year, stress = self._walk, self.year, self.conditions.stress
        stock = stress.stock_in(self._process.stock, year)
        if year == stress.after and stress.productivity_drop:
            self.bmsy, self.fmsy = reference_points(stock)
        walk.process = Process(stock, self._process.policy, self._process.draws)
        walk.excess = self._compliance[year] * stress.overcatch(year)
        quota = None if advice is None else ConstantCatch(advice)
        first_size, before = self._states[-1]
        while self._plan and self._plan[-1].start < year + 1:
            stretch = self._plan.pop()
            if quota:
                stretch = Stretch(stretch.start, stretch.end, quota, False, False)
            walk.catch[:] = 0
            walk.review(stretch)
            walk.follow(stretch, self.conditions.step)
            reported = self._states[-1][1] + walk.catch[0] / stress.overcatch(year)
            self._times.append(stretch.end)
            self._states.append((walk.x[0], reported))
        last_size, after = self._states[-1]
        mean_size = first_size * exprel(np.log(last_size / first_size))
        self.catch[year], self._bmsy[year] = after - before, self.bmsy
        F = self.catch[year] * stress.overcatch(year) / mean_size
        self.f_over_fmsy[year] = F / self.fmsy
        self.advice[year] = np.nan if advice is None else advice
        self.year += 1

    def outcome(self) -> Outcome:
        """All that has happened."""
        size = np.array([self._history(year + 1)[0] for year in range(self.year)])
        status = size, size / self._bmsy, size < self.truth.limit
        yearly = *status, self.catch, self.f_over_fmsy, self.advice, self.failed, self.fell_back
        return Outcome._make([*(x.T for x in yearly), np.isfinite(self._walk.passage_time[0])])

    def _history(self, t: float) -> tuple[Array, Array]:
        return self._states[int(np.searchsorted(self._times, t - 10 * SAME_TIME))]
