"""Harvest events of the random-parameter logistic: seasons and pulses."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import one_number, require


@dataclass(frozen=True, eq=False)
class Season:
    """Harvest at the rate `intensity` (per year) from `start` to `end`, which may be `math.inf`.

    intensity: a number, a distribution, an array of draws or a part of a `Joint`. One object in
        several events is one shared intensity. Leave it out for a calibration to estimate.
    every: repeat the event for ever, at this interval in years.
    effort: a known factor on the intensity, for events that share one but differ in strength.
    name: what the intensity is called. Events with one name share one intensity.
    """

    start: float
    end: float = math.inf
    intensity: Any = None
    _: KW_ONLY
    every: float | None = None
    effort: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        _accept(self, "start")
        end = one_number("Season's end", self.end, finite=False)
        require("Season's end", end, end > self.start, f"after its start, {self.start:g}")
        object.__setattr__(self, "end", end)
        if self.every is not None and end - self.start > self.every * (1 + 1e-9):
            raise InputError(
                f"The season from {self.start:g} to {end:g} is longer than its interval, "
                f"every={self.every:g}. Give the start and the end of its first occurrence."
            )


@dataclass(frozen=True, eq=False)
class Pulse:
    """A harvest just after `time` that leaves the share exp(-`intensity`) of the population.

    The size at `time` itself is the size before the pulse. The other fields are a `Season`'s.
    """

    time: float
    intensity: Any = None
    _: KW_ONLY
    every: float | None = None
    effort: float = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        _accept(self, "time")

    @property
    def start(self) -> float:
        return self.time

    @property
    def end(self) -> float:
        return self.time


Event: TypeAlias = Season | Pulse


def as_events(harvest: Any) -> tuple[Event, ...]:
    """One event, several or None, as a tuple."""
    if harvest is None:
        return ()
    events = tuple(harvest) if isinstance(harvest, list | tuple) else (harvest,)
    for event in events:
        if not isinstance(event, Season | Pulse):
            raise InputError(
                f"harvest holds {event!r}. Give a list of uq.Season(start, end, intensity) "
                "and uq.Pulse(time, intensity)."
            )
    return events


def intensity_names(events: tuple[Event, ...]) -> list[str | None]:
    """Each event's input name: its own, else c, or c1, c2, ...; None for an unnamed constant."""

    def identity(event: Event) -> int:
        return id(event if event.intensity is None else event.intensity)

    def is_constant(event: Event) -> bool:
        return isinstance(event.intensity, int | float | np.number)

    known = {identity(event): event.name for event in events if event.name}
    unnamed = dict.fromkeys(
        identity(event)
        for event in events
        if identity(event) not in known and not is_constant(event)
    )
    taken = {event.name for event in events}
    numbered = (f"c{n}" for n in range(1, 2 * len(events) + 1) if f"c{n}" not in taken)
    alone = len(unnamed) == 1 and "c" not in taken
    known |= dict(zip(unnamed, ["c"] if alone else numbered, strict=False))
    return [
        event.name or (None if is_constant(event) else known[identity(event)]) for event in events
    ]


def _accept(event: Event, first: str) -> None:
    kind = type(event).__name__
    for field in (first, "effort", *(() if event.every is None else ("every",))):
        object.__setattr__(event, field, one_number(f"{kind}'s {field}", getattr(event, field)))
    require(f"{kind}'s effort", event.effort, event.effort >= 0, "0 or more")
    if event.every is not None:
        require(f"{kind}'s every", event.every, event.every >= 1e-6, "at least 1e-6 years")
    if isinstance(event.intensity, int | float | np.number):
        intensity = one_number(f"{kind}'s intensity", event.intensity)
        require(f"{kind}'s intensity", intensity, intensity >= 0, "0 or more")
    reserved = ("p0", "r", "K", "t", "tau", "rho")
    if event.name is not None and (not str(event.name).isidentifier() or event.name in reserved):
        raise InputError(
            f"{kind}'s name is {event.name!r}. Give a single word other than {', '.join(reserved)}."
        )
