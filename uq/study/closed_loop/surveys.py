"""How each observed series would go on: when it is made, and with what error."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import special, stats

from uq.dynamics.draws import Parameterised
from uq.inference import Fit, PooledFit
from uq.inference.model.counts import counted_series
from uq.inference.model.design import Design
from uq.numerics.arrays import Array, Floats, Indices
from uq.series.series import SAME_TIME, Observed, Series

# A series has been given up when it has missed this many turns.
_MISSED_TURNS = 3
_RECENT_GAPS = 5
_NORMAL_DEGREES = 1e6
_LARGEST_COUNT = 1e12


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Parameterised):
    """The true catchability and error of one observed series, for each draw.

    degrees: those of Student's t, or None for normal errors. counted: whether it gives counts.
    """

    q: Floats
    tau: Floats
    degrees: Floats | None = None
    counted: bool = False

    def observe(self, size: Array, sd_factor: float, se: float, normal: Array) -> Array:
        """An observation of `size`, whose error has the rank that `normal` has."""
        expected, sd = self.q * size, np.hypot(sd_factor * self.tau, se)
        if self.counted:
            shape, mean = 1 / (sd**2 + 1e-8), np.minimum(expected, _LARGEST_COUNT)
            return stats.nbinom.ppf(special.ndtr(normal), shape, shape / (shape + mean))
        if self.degrees is not None:
            normal = special.stdtrit(self.degrees, special.ndtr(normal))
        return expected * np.exp(sd * normal)


def fitted_surveys(fit: Fit) -> dict[str, Survey]:
    """The survey of each series, by name, that `fit` or the first run of a pool has used.

    Of a series whose catchability changed in blocks, the last goes on.
    """
    design, surveys = fit.design, {}
    counted = counted_series(design, fit.settings.errors)
    for source, place in last_blocks(design).items():
        own = design.series == place
        of = partial(_errors, design.names[place], design.time[own], design.log_value[own])
        q, tau, degrees = (fit.mixed(of) if isinstance(fit, PooledFit) else of(fit)).T
        heavy = degrees if degrees.min() < _NORMAL_DEGREES else None
        surveys[source] = Survey(q, tau, heavy, bool(counted[place]))
    return surveys


def last_blocks(design: Design) -> dict[str, int]:
    """For each observed series, the place in the design of its latest part."""
    return {design.sources[place]: int(place) for place in design.series[design.time.argsort()]}


def _errors(name: str, times: Array, logs: Array, run: Fit) -> Array:
    """q, tau and the degrees of each draw. A run that left the series out has its residuals."""
    values = run.values
    if name in run.design.names:
        place = run.design.names.index(name)
        q_name = run.model.q_names[place]
        q, tau = values[q_name] if q_name else 1.0, values[run.model.tau_names[place]]
    else:
        misses = logs - [np.interp(times, run.times, each) for each in np.log(run.biomass)]
        q, tau = np.exp(misses.mean(axis=1)), misses.std(axis=1)
    return np.column_stack(np.broadcast_arrays(q, tau, values.get("nu", _NORMAL_DEGREES)))


@dataclass(frozen=True, eq=False)
class Calendar:
    """A series with empty rows added for the years to come, and the surveys that are due in them.

    past: how many of its rows began before the trial.
    due: for each observed series, the rows in which it will be made.
    """

    series: Series
    past: int
    due: dict[str, Indices]

    @classmethod
    def of(cls, real: Series, start: float, end: float) -> Self:
        """The rows of `real` up to `start`, and then steps like its last until `end`."""
        past = int(np.searchsorted(real.time, start - SAME_TIME))
        parts = int(np.clip(round(1 / real.step[past - 1]), 1, 12))
        first = real.time[past - 1] + real.step[past - 1]
        added = first + np.arange(max(int((end - first + SAME_TIME) * parts), 0)) / parts
        time = np.append(real.time[:past], added)
        step = np.append(real.step[:past], np.full(added.size, 1 / parts))
        last_known = np.flatnonzero(np.isfinite(real.catch[:past]))[-1:].sum()

        def extended(values: Array, fill: float) -> Array:
            return np.append(values[:past], np.full(added.size, fill))

        made = [real.time[_made(real, each, start)] for each in real.observed]
        latest = np.concatenate([[-np.inf], *made]).max()
        plans = [_plan(real, each, time, step, start, latest) for each in real.observed]
        series = replace(
            real,
            time=time,
            step=step,
            catch=extended(real.catch, np.nan),
            catch_se=extended(real.catch_se, real.catch_se[last_known]),
            catch_sd_factor=extended(real.catch_sd_factor, 1.0),
            observed=tuple(each for each, _ in plans),
            covariates={name: extended(each, np.nan) for name, each in real.covariates.items()},
            warnings=(),
        )
        return cls(series, past, {each.name: rows for each, rows in plans})

    def time_of(self, observed: Observed) -> Array:
        """When a series is made in each row. Catch over effort stands for the middle of a step."""
        offset = self.series.step / 2 if observed.kind == "effort" else observed.timing
        return self.series.time + offset

    def rows_by(self, time: float) -> int:
        """How many rows have ended by `time`."""
        return int(np.searchsorted(self.series.time + self.series.step, time + SAME_TIME))


def _made(real: Series, observed: Observed, start: float) -> Indices:
    """The rows of the observations that were made by `start`."""
    in_time = real.time + np.nan_to_num(observed.timing) <= start + SAME_TIME
    if observed.kind == "effort":
        in_time = real.time < start - SAME_TIME
    return np.flatnonzero(np.isfinite(observed.values) & in_time)


def _plan(
    real: Series, observed: Observed, time: Array, step: Array, start: float, latest: float
) -> tuple[Observed, Indices]:
    """`observed` on the rows at `time`, and where it is due: its last cycle, again and again."""
    made = _made(real, observed, start)
    when = real.time[made]
    gaps = np.diff(when)[-_RECENT_GAPS:]
    cycle = max(round(float(np.median(gaps))), 1) if gaps.size else 1
    source = np.full(time.size, -1)
    source[made[made < time.size]] = made[made < time.size]
    is_real = source >= 0
    if made.size and latest - when[-1] < _MISSED_TURNS * cycle:
        for row in made[when > when[-1] - cycle + SAME_TIME]:
            again = np.arange(real.time[row] + cycle, time[-1] + step[-1] - SAME_TIME, cycle)
            again = again[again > start - SAME_TIME]
            source[np.searchsorted(time, again + step.min() / 2) - 1] = row
    used = source >= 0
    planned = replace(
        observed,
        values=np.where(is_real, observed.values[source], np.nan),
        se=np.where(used, observed.se[source], 0.0),
        timing=np.where(used, np.minimum(observed.timing[source], step), 0.0),
        sd_factor=np.where(used, observed.sd_factor[source], 1.0),
    )
    return planned, np.flatnonzero(used & ~is_real)
