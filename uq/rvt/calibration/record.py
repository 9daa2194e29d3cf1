"""What a calibration fits: observed sizes, and the harvest that went with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError, require_choice
from uq.limits import MAX_STEPS, require_within
from uq.numerics.arrays import Array, Mask, as_numbers, one_number, require
from uq.rvt import solution
from uq.rvt.events import Event, Pulse, Season, as_events, intensity_names
from uq.rvt.timeline import Span, Timeline, Values, unrolled
from uq.series import Observed, Series, read_series


@dataclass(frozen=True, eq=False)
class Record:
    """`sizes` seen at `times`. Those where `fitted` is false are held out, for scoring.

    end: where the fitted data end. A last catch may reach past the last size.
    harvest_known_until: the end of the last catch, or for listed events that of all the data.
    kind: what the sizes are: a "biomass", an "index", or the catch per unit of "effort".
    catch_per_index: the mean catch per unit of an index. With c it gives the index's scale.
    """

    times: Array
    sizes: Array
    fitted: Mask
    t0: float
    events: tuple[Event, ...]
    notes: tuple[str, ...]
    end: float
    harvest_known_until: float
    kind: str = "biomass"
    catch_per_index: float | None = None
    series: Series | None = None

    @property
    def unknowns(self) -> list[str]:
        """The names of what is to be estimated."""
        pairs = zip(self.events, intensity_names(self.events), strict=True)
        free = [name for event, name in pairs if name and event.intensity is None]
        return ["p0", "r", "K", *dict.fromkeys(free)]

    @cached_property
    def layout(self) -> tuple[list[Span], list[int]]:
        """The stretches up to the last observation, and how many precede each observation."""
        return unrolled(self.events, self.t0, self.times)

    def predict(self, values: Values) -> Array:
        """The size at each observation's time, along a new first axis."""
        stretches, places = self.layout
        return solution.path(stretches, values)[places]

    def mean_rate(self, values: Values, end: float) -> Array:
        """Each draw's mean harvest rate in the year before `end`, or since t0 if that is less."""
        start = max(end - 1, self.t0)
        if end <= start:
            return np.zeros(np.shape(values["r"]))
        spans, _ = unrolled(self.events, start, np.array([end]))
        taken = sum(span.pulse(values) + span.rate(values) * span.length for span in spans)
        return np.full(np.shape(values["r"]), taken / (end - start))

    def current_rate(self, values: Values) -> Array:
        """The same in the last fitted year whose harvest is known."""
        return self.mean_rate(values, min(self.end, self.harvest_known_until))

    def training(self) -> "Record":
        """The observations that are not held out."""
        kept = self.fitted
        return replace(self, times=self.times[kept], sizes=self.sizes[kept], fitted=kept[kept])

    def guesses(self) -> dict[str, float]:
        """The order of magnitude of each unknown, from the data's own scales."""
        rate = 4 / (self.times.max() - self.t0)
        first = float(np.median(self.sizes[self.times == self.times.min()]))
        guesses = {"p0": first, "r": rate, "K": 1.2 * float(self.sizes.max())}
        for event, name in zip(self.events, intensity_names(self.events), strict=True):
            if name is not None:
                guesses.setdefault(name, 0.2 if isinstance(event, Pulse) else rate / 2)
        return guesses

    def with_intensities(self, found: Mapping[str, Any]) -> list[Event]:
        """The events, each unknown intensity replaced by what was `found` for it."""
        return [
            replace(event, intensity=found[name], name=name) if name else event
            for event, name in zip(self.events, intensity_names(self.events), strict=True)
        ]


def as_record(
    data: Any, harvest: Any, column: str | None, t0: float | None, until: float | None
) -> Record:
    """Understand the arguments that every calibration shares."""
    from_catches = isinstance(harvest, str)
    if from_catches:
        require_choice("harvest", harvest, ["catches"])
    events = () if from_catches else _checked_events(harvest)
    record = replace(observations(data, column), events=events)
    first = record.t0
    if t0 is not None:
        record = replace(record, t0=one_number("t0", t0))
        require("t0", record.t0, record.t0 <= first, f"no later than the first size, at {first:g}")
    if from_catches and record.series is not None:
        record = _with_catches(record, record.series, _chosen(record.series, column).name)
    Timeline.of(record.events, record.t0)
    fitted = record.times <= (np.inf if until is None else one_number("until", until))
    if not fitted.all():
        record = replace(record, fitted=fitted, end=float(record.times[fitted].max(initial=first)))
    _require_enough(record)
    return record


def observations(data: Any, column: str | None) -> Record:
    """The sizes in `data`, all to be fitted, from the first of them and with no harvest."""
    if isinstance(data, pd.Series):
        data = data.index, data.to_numpy()
    if is_pair(data):
        return _unharvested(*_checked_pair(*data))
    series = data if isinstance(data, Series) else read_series(data)
    observed = _chosen(series, column)
    record = _unharvested(*_checked_pair(*_sizes_of(series, observed)))
    notes = []
    if len(series.observed) > 1:
        notes.append(f"Of the observed series, only {observed.name} was fitted.")
    if zeros := np.count_nonzero(observed.values == 0):
        notes.append(f"{zeros} of the values of {observed.name} are zero, and were left out.")
    if np.any(observed.se > 0):
        notes.append(
            f"The standard errors of {observed.name} were not used: every size counts "
            "equally here. A state-space fit, by uq assess or uq.fit, weighs them."
        )
    end = float((series.time + series.step)[~np.isnan(series.catch)].max(initial=record.end))
    about: dict[str, Any] = {"kind": observed.kind, "series": series, "notes": tuple(notes)}
    return replace(record, end=end, harvest_known_until=end, **about)


def _unharvested(times: Array, sizes: Array) -> Record:
    first, last = float(times[0]), float(times[-1])
    return Record(times, sizes, np.ones(times.size, bool), first, (), (), last, last)


def is_pair(data: Any) -> bool:
    """Whether `data` is (times, sizes), and not several series or paths."""
    if not (isinstance(data, tuple | list) and len(data) == 2):
        return False
    first = data[0]
    if isinstance(data, list) and isinstance(first, pd.Series):
        return False
    flat = isinstance(first, list | tuple | range | np.ndarray | pd.Series | pd.Index)
    return flat and all(np.isscalar(time) for time in first)


def _checked_pair(times: Any, sizes: Any) -> tuple[Array, Array]:
    times = as_numbers("times", times)
    try:
        sizes = np.asarray(sizes, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The sizes are not all numbers. Write a gap as NaN.") from None
    if times.ndim != 1 or times.shape != sizes.shape:
        raise InputError(
            f"The times have the shape {times.shape} and the sizes {sizes.shape}. "
            "Give one size for each time."
        )
    seen = ~np.isnan(sizes)
    require("times", times, np.isfinite(times), "finite")
    require("sizes", sizes, ~seen | ((sizes > 0) & (sizes < np.inf)), "above 0, or NaN for a gap")
    require_within("The number of sizes", seen.sum(), MAX_STEPS, "Average or thin them.")
    if not seen.any():
        raise InputError("There is no observed size to fit. Give a biomass, an index or counts.")
    order = np.argsort(times[seen], kind="stable")
    return times[seen][order], sizes[seen][order]


def _checked_events(harvest: Any) -> tuple[Event, ...]:
    events = as_events(harvest)
    for event in events:
        if not (event.intensity is None or isinstance(event.intensity, int | float | np.number)):
            raise InputError(
                f"The event at {event.start:g} has a random intensity. Leave the intensity out "
                "to have it estimated, as in uq.Season(2005, 2008), or give a known number."
            )
    return tuple(each if each.intensity is None else replace(each, name=None) for each in events)


def _chosen(series: Series, column: str | None) -> Observed:
    by_name = {observed.name: observed for observed in series.observed}
    if not by_name:
        raise InputError("The series has only catches. Add a biomass, an index or the effort.")
    if column is None:
        return max(series.observed, key=lambda each: (each.kind == "biomass", each.count))
    require_choice("column", column, by_name)
    return by_name[column]


def _sizes_of(series: Series, observed: Observed) -> tuple[Array, Array]:
    if observed.kind != "effort":
        return series.time + observed.timing, np.where(observed.values > 0, observed.values, np.nan)
    per_effort = np.where(series.catch > 0, series.catch / observed.values, np.nan)
    return series.time + series.step / 2, per_effort


def _with_catches(record: Record, series: Series, name: str) -> Record:
    """A season for each step since t0, at its catch over the size in the middle of it."""
    start, end = series.time, series.time + series.step
    known, since = ~np.isnan(series.catch), end > record.t0
    if not np.nansum(series.catch[since]) > 0:
        return record
    per_year = np.interp(start, start[known], (series.catch / series.step)[known])
    rates = per_year / np.exp(np.interp((start + end) / 2, record.times, np.log(record.sizes)))
    used = since & (start <= start[known].max()) & (rates > 0)
    spans = list(zip(start[used], end[used], rates[used], strict=True))
    notes = [*record.notes, "Each step's harvest rate is its catch over the observed size."]
    if (used & ~known).any():
        notes.append(f"{np.sum(used & ~known)} unknown catches were interpolated.")
    record = replace(record, harvest_known_until=float(end[known].max()))
    if record.kind == "biomass":
        return replace(record, events=tuple(Season(*span) for span in spans), notes=tuple(notes))
    notes.append(f"Sizes are in the units of {name}, and c is the mean harvest rate.")
    mean = float(rates[used].mean())
    events = tuple(Season(a, b, effort=rate / mean, name="c") for a, b, rate in spans)
    return replace(record, events=events, notes=tuple(notes), catch_per_index=mean)


def _require_enough(record: Record) -> None:
    count, unknowns = np.unique(record.times[record.fitted]).size, record.unknowns
    if count <= len(unknowns):
        raise InputError(
            f"{count} observed times cannot determine {', '.join(unknowns)}. Give at least "
            f"{len(unknowns) + 1}, or let events share an intensity by giving them one name."
        )
    last = record.times[record.fitted].max()
    pairs = zip(record.events, intensity_names(record.events), strict=True)
    acting = {name for event, name in pairs if event.start < last and event.effort > 0}
    for name in unknowns[3:]:
        if name not in acting:
            raise InputError(
                f"The harvest {name} does not act before the last fitted size, at {last:g}, so "
                "its intensity cannot be estimated. Give it a number, or check its times."
            )
