"""Harvest events laid out as stretches of constant rate: a lead-in, then a cycle that repeats.

Times are exact fractions here, so that the thirtieth pulse at intervals of 0.1 falls on 3.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np

from uq.errors import InputError
from uq.limits import MAX_STEPS, require_within
from uq.numerics.arrays import Array, Floats
from uq.rvt.events import Event, Pulse, intensity_names

Values: TypeAlias = Mapping[str, Floats]
Time: TypeAlias = Fraction | float


@dataclass(frozen=True)
class Load:
    """An amount of harvest: a constant plus multiples of the named intensities."""

    constant: float
    multiples: tuple[tuple[str, float], ...]

    def __call__(self, values: Values) -> Floats:
        return sum((values[name] * factor for name, factor in self.multiples), self.constant)

    def __bool__(self) -> bool:
        return bool(self.constant or self.multiples)


@dataclass(frozen=True)
class Span:
    """A `pulse` just after `start`, then harvest at a constant `rate` until `end`."""

    start: Time
    end: Time
    pulse: Load
    rate: Load

    @cached_property
    def length(self) -> float:
        return float(self.end - self.start)


@dataclass(frozen=True)
class Timeline:
    """The `lead_in` runs from t0. Where no `cycle` follows, its last stretch never ends."""

    t0: Time
    lead_in: tuple[Span, ...]
    cycle: tuple[Span, ...]

    @classmethod
    def of(cls, events: Sequence[Event], t0: float) -> Self:
        named = list(zip(events, intensity_names(tuple(events)), strict=True))
        start = exact(t0)
        for event in events:
            if event.every is None and event.end < t0:
                raise InputError(
                    f"The {type(event).__name__.lower()} at {event.start:g} is over before "
                    f"t0, {t0:g}. Give the events' times on the same scale as t0."
                )
        repeating = [event for event in events if event.every is not None]
        if not repeating:
            return cls(start, _stretches(named, start, math.inf), ())
        period = _common_period([Fraction(exact(event.every or 0)) for event in repeating])
        edges = [exact(time) for event in events for time in (event.start, event.end)]
        last = max(start, *(edge for edge in edges if edge < math.inf))
        phase = exact(repeating[0].start)
        settled = phase + ((last - phase) // period + 1) * period
        lead_in = _stretches(named, start, settled)
        return cls(start, lead_in, _stretches(named, settled, settled + period))

    @property
    def period(self) -> Time:
        return self.cycle[-1].end - self.cycle[0].start

    def until(self, t: float) -> tuple[list[Span], int, list[Span]]:
        """The way to `t`: stretches of the lead-in, whole cycles, and stretches of one more."""
        end = exact(t)
        if not self.cycle or end <= self.cycle[0].start:
            return _cut(self.lead_in, end), 0, []
        cycles = int((end - self.cycle[0].start) // self.period)
        return list(self.lead_in), cycles, _cut(self.cycle, end - cycles * self.period)


def unrolled(events: Sequence[Event], t0: float, times: Array) -> tuple[list[Span], list[int]]:
    """Stretches from t0 that break at each of `times`, and how many of them precede each time."""
    ends = [exact(float(time)) for time in times]
    marks = [Pulse(time, 0.0) for time in np.unique(times)]
    named = list(zip([*events, *marks], intensity_names((*events, *marks)), strict=True))
    stretches = _cut(_stretches(named, exact(t0), max(ends) + Fraction(1, 10**6)), max(ends))
    passed = {exact(t0): 0} | {stretch.end: n + 1 for n, stretch in enumerate(stretches)}
    return stretches, [passed[end] for end in ends]


def exact(time: float) -> Time:
    """The simple fraction that a float stands for."""
    return Fraction(time).limit_denominator(10**9) if math.isfinite(time) else time


def _cut(stretches: Sequence[Span], end: Time) -> list[Span]:
    return [replace(each, end=min(each.end, end)) for each in stretches if each.start < end]


def _common_period(periods: Sequence[Fraction]) -> Fraction:
    numerator = math.lcm(*(period.numerator for period in periods))
    return Fraction(numerator, math.gcd(*(period.denominator for period in periods)))


def _occurrences(event: Event, start: Time, end: Time) -> Iterator[tuple[Time, Time]]:
    first, last = exact(event.start), exact(event.end)
    if event.every is None:
        yield first, last
        return
    every = exact(event.every)
    repeats = range(max(0, int((start - last) // every)), math.ceil((end - first) / every))
    require_within(
        "The number of events before the harvest settles into a cycle",
        repeats.stop - repeats.start,
        MAX_STEPS,
        "Give intervals that have a short common multiple, such as 0.5 and 2.",
    )
    for repeat in repeats:
        yield first + repeat * every, last + repeat * every


def _stretches(
    named: Sequence[tuple[Event, str | None]], start: Time, end: Time
) -> tuple[Span, ...]:
    spans = [
        (span, event, name) for event, name in named for span in _occurrences(event, start, end)
    ]
    inner = {time for span, _, _ in spans for time in span if start < time < end}
    edges = [start, *sorted(inner), end]
    place = {edge: index for index, edge in enumerate(edges)}
    pulses: list[list[tuple[Event, str | None]]] = [[] for _ in edges]
    rates: list[list[tuple[Event, str | None]]] = [[] for _ in edges]
    for (first, last), event, name in spans:
        if isinstance(event, Pulse):
            if first in place:
                pulses[place[first]].append((event, name))
        elif first < end and last > start:
            for index in range(place[max(first, start)], place[min(last, end)]):
                rates[index].append((event, name))
    return tuple(
        Span(first, last, _load(pulses[index]), _load(rates[index]))
        for index, (first, last) in enumerate(pairwise(edges))
    )


def _load(named: Sequence[tuple[Event, str | None]]) -> Load:
    constant = sum(event.intensity * event.effort for event, name in named if name is None)
    return Load(float(constant), tuple((name, event.effort) for event, name in named if name))
