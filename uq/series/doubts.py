"""Numbers that are well formed, but so unlikely that no result should pass without naming them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uq.numerics.arrays import Array

DoubtKind: TypeAlias = Literal[
    "catch-spike", "index-spike", "final-zero-catch", "unit-clash", "constant-index"
]

# Few stocks yield more than their biomass year after year, or under a thousandth of it at most.
_HIGHEST_USUAL_RATE = 2.0
_LOWEST_PEAK_RATE = 1e-3
# A change of unit is a factor of a thousand, of which a real change may hide some.
_THOUSANDFOLD = (500, 2000)
_EMPTY_BAND = 100
_GAP_CODES = (999, 9999, 99999, 999999)
# A slipped decimal mark is a factor of ten, of which a real change may hide some too.
_TENFOLD = 6.5
_ABOVE_NEIGHBOURS = 4.0
# How many of a series' typical changes, in logs, a spike must be.
_TYPICAL_CHANGES = 5
# Fewer values than this do not show what is usual.
_FEWEST = 7
_SMALL_COUNT = 30
_BEYOND_LUCK = 50
# A catch within this factor of its advice followed it.
_NEAR_ADVICE = 2.0


@dataclass(frozen=True)
class Doubt:
    """One suspect number: `series` is "catch" or an observed series' name; `text` says it all."""

    kind: DoubtKind
    series: str
    year: float
    value: float
    text: str


def catch_doubts(
    time: Array, step: Array, catch: Array, advice: Array, surveyed: NDArray[np.bool_]
) -> Iterator[Doubt]:
    """Doubts about the catches, but for sudden changes that the year's `advice` called for.

    `advice` is NaN where it is not known. `surveyed` marks the steps that have an observation.
    """
    yearly, fished = catch / step, np.flatnonzero(catch > 0)
    if not fished.size:
        return
    may_fall, may_rise = advice <= _NEAR_ADVICE * yearly, yearly <= _NEAR_ADVICE * advice
    rates = yearly[fished]
    is_cut = may_fall & (yearly < np.median(rates) / _TENFOLD)
    if jump := _jump("catch", time, np.where(is_cut, 0, catch)):
        yield jump
    else:
        for place, factor in _spikes(rates):
            # A spike among the first, tiny catches of a fishery changes nothing.
            matters = rates[place] > np.median(rates) or place >= rates.size - 10
            if matters and not (may_rise if factor > 1 else may_fall)[fished[place]]:
                yield _spike("catch", time[fished[place]], catch[fished[place]], factor)
    if not may_fall[catch == 0][-1:].any():
        yield from _final_zero(time, catch, surveyed)


def size_doubts(name: str, time: Array, values: Array, *, is_count: bool) -> Iterator[Doubt]:
    """Doubts about one biomass, index or count."""
    seen = np.flatnonzero(np.isfinite(values))
    if seen.size >= _FEWEST and np.ptp(values[seen]) == 0:
        first, last, value = time[seen[0]], time[seen[-1]], values[seen[0]]
        text = (
            f"{_subject(name)} is {value:g} in every year from {first:.7g} to {last:.7g}, so it "
            "says nothing of how the stock has changed. Check that it is the right column."
        )
        yield Doubt("constant-index", name, float(last), float(value), text)
    elif jump := _jump(name, time, values):
        yield jump
    else:
        seen = np.flatnonzero(values > 0)
        for place, factor in _spikes(values[seen]):
            value = values[seen[place]]
            # Surveys have lucky hauls. One matters if it is the last, or dwarfs all the others.
            is_record = value > _ABOVE_NEIGHBOURS * np.delete(values[seen], place).max()
            is_small = is_count and max(value, value / factor) <= _SMALL_COUNT
            if (place == seen.size - 1 or is_record or factor > _BEYOND_LUCK) and not is_small:
                yield _spike(name, time[seen[place]], value, factor)


def unit_doubts(
    name: str, time: Array, yearly_catch: Array, biomass: Array, units: tuple[str, str]
) -> Iterator[Doubt]:
    """Whether a biomass is in the units of the catch. `units` are its own and the catch's."""
    both = np.flatnonzero((yearly_catch > 0) & (biomass > 0))
    if not both.size:
        return
    rates, last = yearly_catch[both] / biomass[both], both[-1]
    if all(units) and units[0] != units[1]:
        finding = f"are in different units, {units[1]!r} and {units[0]!r}: nothing was converted"
    elif np.median(rates) > _HIGHEST_USUAL_RATE or rates.max() < _LOWEST_PEAK_RATE:
        finding = (
            f"seem to be in different units: a year's catch is typically {np.median(rates):.3g} "
            "times the biomass"
        )
    else:
        return
    text = (
        f"The catch and the biomass {finding}. In {time[last]:.7g} they are "
        f"{yearly_catch[last]:.7g} and {biomass[last]:.7g}. Put both in one unit or, if the "
        "biomass is only relative, give --column index=NAME."
    )
    yield Doubt("unit-clash", name, float(time[last]), float(yearly_catch[last]), text)


def _subject(name: str) -> str:
    return f"The {name}" if name in ("catch", "biomass", "index", "effort") else name


def _spike_kind(name: str) -> DoubtKind:
    return "catch-spike" if name == "catch" else "index-spike"


def _spike(name: str, year: float, value: float, factor: float) -> Doubt:
    size = f"{factor:.0f} times" if factor > 1 else f"1/{1 / factor:.0f} of"
    text = (
        f"{_subject(name)} is {value:.7g} in {year:.7g}, about {size} the values next to it. "
        "Check it for a slipped decimal mark"
        + (", or a year that is not complete." if factor < 1 else ".")
    )
    if name == "catch" and factor < 1:
        text += " If the cut was advised, give that year's advice in a column called advice."
    return Doubt(_spike_kind(name), name, float(year), float(value), text)


def _spikes(values: Array) -> Iterator[tuple[int, float]]:
    """Each value far above its neighbours, and a last one far below them, with the factor."""
    if values.size < _FEWEST:
        return
    logs = np.log(values)
    typical = np.median(np.abs(np.diff(logs)))
    mirrored = np.pad(logs, 1, mode="reflect")
    clear = np.abs(logs - np.maximum(mirrored[:-2], mirrored[2:])) > np.log(_ABOVE_NEIGHBOURS)
    for place in np.flatnonzero(clear).tolist():
        first = max(place - 2, 0)
        near = np.delete(logs[first : place + 3], place - first)
        jump = logs[place] - np.median(near)
        is_record = logs[place] - np.delete(logs, place).max() > np.log(_ABOVE_NEIGHBOURS)
        is_last = place == logs.size - 1
        stands_out = is_record or abs(jump) > _TYPICAL_CHANGES * typical
        is_peak = logs[place] > max(mirrored[place], mirrored[place + 2])
        if abs(jump) > np.log(_TENFOLD) and stands_out and (is_last or (is_peak and jump > 0)):
            yield place, float(np.exp(jump))


def _final_zero(time: Array, catch: Array, surveyed: NDArray[np.bool_]) -> Iterator[Doubt]:
    """Zeros that end the catches, unless they are usual or have lasted through several surveys."""
    fished = np.flatnonzero(catch > 0)
    last = fished[-1]
    zeros = last + np.flatnonzero(catch[last:] == 0)
    are_usual = np.mean(catch[max(fished[0], last - 11) : last + 1] == 0) >= 0.25
    if zeros.size and not are_usual and surveyed[zeros].sum() <= 2:
        year = time[zeros[-1]]
        text = (
            f"The last catch, in {year:.7g}, is 0 after {catch[last]:.7g} in {time[last]:.7g}, and "
            "was taken as a closure. If it is a placeholder for a catch that is not yet known, "
            "leave the cell empty."
        )
        yield Doubt("final-zero-catch", "catch", float(year), 0.0, text)


def _jump(name: str, time: Array, values: Array) -> Doubt | None:
    """A code for a gap, or a change of unit within one series."""
    # Compilers of catches write 1 for "hardly any".
    kept = (values > 0) & (values != 1)
    time, values = time[kept], values[kept]
    coded = np.isin(values, _GAP_CODES)
    if coded.any() and values[coded].min() > 3 * values[~coded].max(initial=0):
        years = ", ".join(f"{year:.7g}" for year in time[coded][:10])
        text = (
            f"{_subject(name)} is {values[coded][0]:g} in {years}, far above its other values, "
            "and was taken as it is. If that is a code for a gap, leave the cell empty."
        )
        return Doubt(_spike_kind(name), name, float(time[coded][0]), float(values[coded][0]), text)
    if (at := _change_of_unit(values, np.diff(np.flatnonzero(kept)) == 1)) is None:
        return None
    text = (
        f"{_subject(name)} goes from {values[at]:g} in {time[at]:.7g} to {values[at + 1]:g} in "
        f"{time[at + 1]:.7g}. Check that the unit and the decimal mark are the same in both."
    )
    odd = at + int(np.argmax(np.abs(np.log(values[at : at + 2] / np.median(values)))))
    return Doubt("unit-clash", name, float(time[odd]), float(values[odd]), text)


def _change_of_unit(values: Array, adjacent: NDArray[np.bool_]) -> int | None:
    """The place of a jump between two steady levels with nothing in between, if a unit explains it.

    Fisheries open and close by any factor, so it must be about a thousand, or lift a few values
    far above all the rest.
    """
    if values.size < 5:
        return None
    ordered = np.sort(values)
    spacings = ordered[1:] / ordered[:-1]
    changes = np.abs(np.diff(np.log(values)))
    jumps = np.exp(changes) * adjacent * (changes > 10 * np.median(changes))
    at, split = int(np.argmax(jumps)), int(np.argmax(spacings))
    few_are_high = split >= 0.8 * values.size - 1
    least, most = _THOUSANDFOLD
    fits = least < jumps[at] and (jumps[at] < most or few_are_high)
    return at if fits and spacings[split] > _EMPTY_BAND else None
