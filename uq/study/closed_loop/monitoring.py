"""The catches and surveys that are on record as a trial goes on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from uq.harvest.index_rules import combined_index
from uq.numerics.arrays import Array
from uq.series.series import SAME_TIME, AdvisedCatch, Series
from uq.study.closed_loop.luck import Luck
from uq.study.closed_loop.stress import Stress
from uq.study.closed_loop.truth import Truth

History = Callable[[float], tuple[Array, Array]]
"""At so many years into the trial: each replicate's size, and its reported catch so far."""


class Monitor:
    """The data of some replicates: `catch`, and `values` by series, each as (rows, replicates)."""

    def __init__(self, truth: Truth, stress: Stress, luck: Luck) -> None:
        self._truth, self._stress, self._calendar = truth, stress, truth.calendar
        self._series = series = truth.calendar.series
        self._errors = {each.name: luck.normal(series.time.size) for each in series.observed}
        self._misreporting = luck.normal(series.time.size)
        self.catch = np.tile(series.catch[:, None], truth.count)
        self.values = {o.name: np.tile(o.values[:, None], truth.count) for o in series.observed}
        self._rows = self.shared_rows(truth)

    @staticmethod
    def shared_rows(truth: Truth) -> int:
        """How many of the first rows are real, and so the same in every replicate."""
        known = np.flatnonzero(np.isfinite(truth.calendar.series.catch))
        return int(known[-1]) + 1 if truth.is_real else 0

    def times(self) -> Array:
        """The years into the trial at which the record needs the truth."""
        series, calendar = self._series, self._calendar
        surveys = (calendar.time_of(each)[calendar.due[each.name]] for each in series.observed)
        times = np.concatenate([series.time, series.time + series.step, *surveys])
        times -= self._truth.stock.year
        return times[times > SAME_TIME]

    def record(self, now: float, history: History) -> None:
        """Fill in the rows that have ended `now` years into the trial."""
        series, truth, start = self._series, self._truth, self._truth.stock.year
        rows = range(self._rows, self._calendar.rows_by(start + now))
        for row in rows:
            begins = series.time[row] - start
            if row < self._calendar.past:
                self.catch[row] = truth.past_catch[row]
            else:
                landed = history(begins + series.step[row])[1] - history(begins)[1]
                sd = np.hypot(series.catch_se[row], truth.catch_sd)
                self.catch[row] = landed * np.exp(sd * self._misreporting[row])
            for each in (each for each in series.observed if row in self._calendar.due[each.name]):
                t = self._calendar.time_of(each)[row] - start
                size = history(t)[0] * self._stress.catchability(t)
                errors = each.sd_factor[row], np.nan_to_num(each.se[row])
                seen = truth.surveys[each.name].observe(size, *errors, self._errors[each.name][row])
                self.values[each.name][row] = (
                    self.catch[row] / seen if each.kind == "effort" else seen
                )
        self._rows = max(self._rows, rows.stop)

    def series(self, replicate: int, rows: int, advice: tuple[AdvisedCatch, ...] = ()) -> Series:
        """The first `rows` of one replicate's data, and the `advice` that it was given."""
        blank = first_rows(self._series, rows)
        observed = tuple(
            replace(each, values=self.values[each.name][:rows, replicate].copy())
            for each in blank.observed
        )
        catch = self.catch[:rows, replicate].copy()
        return replace(blank, catch=catch, observed=observed, advice=(*blank.advice, *advice))

    def index(self, rows: int) -> Array:
        """One index by calendar year from the first `rows`, with gaps: (replicates, years).

        The real years are those of `combined_index`, and each series keeps the scale it had there.
        """
        years = np.floor(self._series.time[:rows] + SAME_TIME).astype(int)
        places = years - years[0]
        total, count = np.zeros((2, places[-1] + 1, self._truth.count))
        for name, logs in self._logs(rows):
            np.add.at(total, places, np.nan_to_num(logs - self._scales[name]))
            np.add.at(count, places, np.isfinite(logs - self._scales[name]))
        return np.exp(total / np.where(count > 0, count, np.nan)).T

    def _logs(self, rows: int) -> Iterator[tuple[str, Array]]:
        for each in self._series.observed:
            values = self.values[each.name][:rows]
            if each.kind == "effort":
                values = self.catch[:rows] / np.where(values > 0, values, np.nan)
            yield each.name, np.log(np.where(values == 0, each.zero_below / 2, values))

    @cached_property
    def _scales(self) -> dict[str, float]:
        """ln of each series over the combined index, or NaN for one that the index leaves out."""
        if len(self.values) == 1:
            return dict.fromkeys(self.values, 0.0)
        rows = self.shared_rows(self._truth)
        real = first_rows(self._series, rows)
        joined = np.log(combined_index(real)).reindex(np.floor(real.time + SAME_TIME).astype(int))
        return {name: float((logs[:, 0] - joined).mean()) for name, logs in self._logs(rows)}


def first_rows(series: Series, rows: int) -> Series:
    """`series` as it stood after `rows`."""
    return series.until(series.time[rows - 1] - 1 + series.step[rows - 1] / 2)
