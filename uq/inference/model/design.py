"""A series as the state-space model sees it: steps, catches and a flat list of observations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uq.errors import InputError
from uq.limits import MAX_STEPS, require_within
from uq.numerics.arrays import Array, Indices, Mask, Symbolic
from uq.series.series import Observed, Series

_TIME_TOLERANCE = 1e-6
_MISSING_CATCH_SE = (0.3, 1.0)


@dataclass(frozen=True, eq=False)
class Design:
    """The data of a fit. There is one state at each of `times`, and one step between two states.

    times: the ends of the steps, in years. The last is where the data end.
    catch, catch_se: each step's catch, and its error in logs. A missing one holds its guess.
    catch_sd_factor: what multiplies the estimated error of each catch.
    latent_f: whether the catches are observations of F X, and not what drives the stock.
    missing: which steps' catches were not given.
    names, kinds: the observed series that have any value.
    is_count: which of those are counts. `sites` names those that each count one part of the whole.
    sources: the series of the data that each comes from, if it is a block of years, or else itself.
    q_groups, tau_groups: a label for each, which those with one q, or one tau, have in common.
    series, time, value, se: for each observation, its place in `names`, when it was made, its
        value (catch over effort, for effort) and its known error in logs.
    sd_factor: what multiplies its estimated error.
    zero_below: for each observation, what a value of zero would be less than.
    step, fraction: the step in which each observation lies, and how far through it, from 0 to 1.
    """

    times: Array
    catch: Array
    catch_se: Array
    catch_sd_factor: Array
    latent_f: bool
    missing: Mask
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    is_count: Mask
    sites: tuple[str, ...]
    sources: tuple[str, ...]
    q_groups: tuple[str, ...]
    tau_groups: tuple[str, ...]
    series: Indices
    time: Array
    value: Array
    se: Array
    sd_factor: Array
    zero_below: Array
    step: Indices
    fraction: Array
    notes: tuple[str, ...]

    @property
    def years(self) -> Array:
        """The length of each step."""
        return np.diff(self.times)

    @property
    def is_absolute(self) -> Mask:
        """Which of the observed series are in the units of the stock."""
        return np.array(self.kinds, dtype=str) == "biomass"

    @property
    def is_catch_only(self) -> bool:
        """Whether the stock itself was never observed."""
        return not self.names

    @property
    def greatest_catch(self) -> float:
        """The greatest catch of a step, as a rate per year."""
        return float(np.max(self.catch / self.years))

    @property
    def floor(self) -> Array:
        """What stands for a zero of each observation wherever a logarithm is needed."""
        return self.zero_below / 2

    @cached_property
    def log_value(self) -> Array:
        """The logarithm of each observation, or of its `floor`."""
        return np.log(np.where(self.value > 0, self.value, self.floor))

    @property
    def uncertain(self) -> Indices:
        """The steps whose catch is estimated by an error of its own."""
        return np.flatnonzero((self.catch_se > 0) & (not self.latent_f))


def build_design(series: Series, catch_se: float = 0.0, latent_f: bool = False) -> Design:
    """Lay out `series`. `catch_se` is the error in logs of each catch that has none of its own."""
    require_within("The number of steps", len(series.time), MAX_STEPS, "Use longer steps.")
    filled = series
    if latent_f:
        # Effort then observes F alone, so it counts even where the catch is only a guess.
        filled = replace(series, catch=_catches(series, len(series.time), 0.0)[0])
    points = [(each, _points(filled, each)) for each in series.observed]
    notes = [f"{o.name} has no usable value and is left out." for o, p in points if not p[1].any()]
    points = [(each, columns) for each, columns in points if columns[1].any()]
    if not points and (series.observed or not series.is_harvested):
        raise InputError(
            "The series has no observation above zero. Add a biomass, index or effort column."
        )
    observed = [each for each, _ in points]
    notes += [
        f"{zeros} of the values of {o.name} are zero, and are read as below {o.zero_below:.3g}."
        for o in observed
        if (zeros := np.count_nonzero(o.values == 0)) and not o.is_count and o.kind != "effort"
    ]
    names = tuple(each.name for each in observed)
    limits = [p[1].min() if o.kind == "effort" else o.zero_below for o, p in points]
    time, value, se, sd_factor = np.hstack([np.empty((4, 0)), *(each for _, each in points)])

    edges = np.append(series.time, series.time[-1] + series.step[-1]).astype(float)
    count = _steps_with_data(series, time)
    times = edges[: count + 1]
    missing = np.isnan(series.catch[:count])
    catch, error = _catches(series, count, catch_se)
    if missing.any():
        notes.append(_missing_note(times[:-1][missing], error[missing], latent_f))
    step, fraction = locate(times, time)
    place = np.repeat(np.arange(len(observed)), [len(each[0]) for _, each in points])
    return Design(
        times=times,
        catch=catch,
        catch_se=error,
        catch_sd_factor=series.catch_sd_factor[:count],
        latent_f=latent_f,
        missing=missing,
        names=names,
        kinds=tuple(each.kind for each in observed),
        is_count=np.array([each.is_count for each in observed], dtype=bool),
        sites=tuple(each.name for each in observed if each.name in series.sites),
        sources=names,
        q_groups=names,
        tau_groups=names,
        series=place,
        time=time,
        value=value,
        se=se,
        sd_factor=sd_factor,
        zero_below=np.array(limits)[place],
        step=step,
        fraction=fraction,
        notes=tuple(notes),
    )


def locate(times: Array, time: Array) -> tuple[Indices, Array]:
    """The step of `times` in which each `time` lies, and the fraction of it that has passed."""
    step = np.clip(np.searchsorted(times, time + _TIME_TOLERANCE) - 1, 0, len(times) - 2)
    return step, np.clip((time - times[step]) / np.diff(times)[step], 0, 1)


def along(constants: np.ndarray, like: Symbolic) -> np.ndarray:
    """One constant for each time, or a single one, shaped to broadcast against `like`."""
    return constants[:, None] if constants.ndim and np.ndim(like) > 1 else constants


def _points(series: Series, observed: Observed) -> tuple[Array, ...]:
    """The times, values, errors and sd factors of one observed series, without its gaps."""
    values, timing = observed.values, observed.timing
    if observed.kind == "effort":
        values = series.catch / np.where(values > 0, values, np.nan)
        timing = series.step / 2
    seen = values > 0 if observed.kind == "effort" else values >= 0
    columns = series.time + timing, values, np.nan_to_num(observed.se), observed.sd_factor
    return tuple(column[seen] for column in columns)


def _steps_with_data(series: Series, observed_at: Array) -> int:
    """How many steps it takes to reach the last catch and the last observation."""
    caught = np.flatnonzero(~np.isnan(series.catch))
    if not caught.size:
        raise InputError("Every catch is missing. Give the catches, or 0 where there was none.")
    last = observed_at.max(initial=-np.inf)
    observed = int(np.searchsorted(series.time, last - _TIME_TOLERANCE))
    return max(int(caught[-1]) + 1, observed)


def _catches(series: Series, count: int, default_se: float) -> tuple[Array, Array]:
    """Each catch and its error. A missing catch is guessed from the nearest years with fishing."""
    time, years, catch = series.time[:count], series.step[:count], series.catch[:count]
    given = np.nan_to_num(series.catch_se[:count])
    error = np.where(given > 0, given, default_se) * series.catch_sd_factor[:count]
    missing, fished = np.isnan(catch), catch > 0
    if missing.any() and fished.any():
        rate = catch / years
        guess = np.interp(time, time[~missing], rate[~missing])
        # Even between two closures, a catch that nobody reported may not have been zero.
        catch = np.where(missing, years * np.maximum(guess, rate[fished].min() / 10), catch)
        changes = np.diff(np.log(rate[fished]))
        typical = np.sqrt(np.mean(changes**2)) if changes.size else np.inf
        distance = np.abs(time[missing, None] - time[~missing]).min(axis=1) / years[missing]
        error[missing] = np.clip(typical * np.sqrt(distance), *_MISSING_CATCH_SE)
    catch = np.nan_to_num(catch)
    return catch, np.where(catch > 0, error, 0.0)


def _missing_note(when: Array, error: Array, latent_f: bool) -> str:
    listed = ", ".join(f"{time:g}" for time in when[:8])
    listed += f" and {len(when) - 8} more steps" if len(when) > 8 else ""
    if not error.any():
        return f"The catch is missing in {listed}. It is taken as zero, like every other catch."
    if latent_f:
        return f"The catch is missing in {listed}. It is estimated from F and the size."
    return (
        f"The catch is missing in {listed}. It is treated as uncertain: lognormal about the "
        f"neighbouring catches, with a log sd of up to {error.max():.2g}."
    )
