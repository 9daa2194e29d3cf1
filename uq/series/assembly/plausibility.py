"""What a careful reader would remark on in a series that is well formed."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from uq.numerics.arrays import Array
from uq.series.remarks import Remarks, runs
from uq.series.series import Observed, Series
from uq.series.words.vocabulary import words

# Few stocks yield more than their biomass year after year, or under a thousandth of it at most.
_HIGHEST_USUAL_RATE = 2.0
_LOWEST_PEAK_RATE = 1e-3
_LONG_BREAK_YEARS = 20
# A change of unit is a factor of a thousand, of which a real change may hide some.
_THOUSANDFOLD = (500, 2000)
_EMPTY_BAND = 100
_GAP_CODES = (999, 9999, 99999, 999999)
_TREATMENTS = {"nominal", "standardised", "standardized", "std"}


def review(series: Series, remarks: Remarks) -> Series:
    """Remark on `series`, and return it without an effort that only repeats an index."""
    series = _without_idle_effort(_without_repeated_effort(series, remarks), remarks)
    _review_catch_gaps(series, remarks)
    _review_jumps("The catch", series.time, series.catch, remarks)
    _review_twins(series, remarks)
    if not series.observed:
        remarks.warn(
            "There are only catches. A fit also needs a biomass, an index or an effort: add the "
            "column, or give its file too."
        )
    for observed in series.observed:
        _review_jumps(observed.name, series.time, observed.values, remarks)
        if not np.isfinite(observed.values + series.catch).any():
            remarks.warn(
                f"The catch and {observed.name} have no year in common. Check that their years are "
                "written in the same way."
            )
        elif observed.kind == "biomass":
            _review_units(series, observed, remarks)
    return series


def _without_repeated_effort(series: Series, remarks: Remarks) -> Series:
    indices = [each for each in series.observed if each.kind == "index"]
    for effort in (each for each in series.observed if each.kind == "effort"):
        for index in indices:
            ratios = series.catch / (effort.values * index.values)
            ratios = ratios[ratios > 0]
            if (
                ratios.size > max(3, effort.count / 2)
                and np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.01
            ):
                remarks.note(
                    f"The effort is not fitted: {index.name} is the catch divided by it, and would "
                    "count twice. To fit the effort instead, give --column effort=NAME."
                )
                return replace(
                    series, observed=tuple(o for o in series.observed if o is not effort)
                )
    return series


def _without_idle_effort(series: Series, remarks: Remarks) -> Series:
    observed = []
    for each in series.observed:
        idle = np.isfinite(each.values) & (series.catch == 0)
        if each.kind == "effort" and idle.any():
            remarks.warn(
                f"In {runs(series.time[idle])} there is effort but no catch. A catch rate of zero "
                "has no logarithm, so that effort was read as a gap."
            )
            each = replace(each, values=np.where(idle, np.nan, each.values))
        observed.append(each)
    return replace(series, observed=tuple(observed))


def _review_catch_gaps(series: Series, remarks: Remarks) -> None:
    unknown = np.isnan(series.catch)
    if not unknown.any():
        return
    years = runs(np.floor(series.time[unknown]))
    remarks.note(
        f"The catch is unknown, not zero, in {'parts of ' * bool(series.step.min() < 1)}{years}."
    )
    known = np.flatnonzero(~unknown)
    inside = unknown[known[0] : known[-1]]
    longest = np.diff(series.time[known], prepend=series.time[known[0]]).max()
    if longest > _LONG_BREAK_YEARS or (inside.any() and series.step.min() < 1):
        remarks.warn(
            f"The catch has gaps in {years}. Check the times, and that each catch is the total of "
            "its own step; write 0 where nothing was caught."
        )


def _review_jumps(name: str, time: Array, values: Array, remarks: Remarks) -> None:
    # Compilers of catches write 1 for "hardly any".
    kept = (values > 0) & (values != 1)
    time, values = time[kept], values[kept]
    coded = np.isin(values, _GAP_CODES)
    if coded.any() and values[coded].min() > 3 * values[~coded].max(initial=0):
        remarks.warn(
            f"{name} is {values[coded][0]:g} in {runs(time[coded])}, far above its other values, "
            "and was taken as it is. If that is a code for a gap, leave the cell empty."
        )
        return
    if (at := _change_of_unit(values, np.diff(np.flatnonzero(kept)) == 1)) is not None:
        remarks.warn(
            f"{name} goes from {values[at]:g} in {time[at]:.7g} to {values[at + 1]:g} in "
            f"{time[at + 1]:.7g}. Check that the unit and the decimal mark are the same in both."
        )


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


def _review_twins(series: Series, remarks: Remarks) -> None:
    """An index is often listed twice: scaled and not, or nominal and standardised."""
    sizes = [each for each in series.observed if each.kind != "effort"]
    for first, second in combinations(sizes, 2):
        logs = np.log(first.values / second.values)
        logs = logs[np.isfinite(logs)]
        names = [set(words(each.name)) for each in (first, second)]
        is_copy = logs.size > 4 and np.ptp(logs) < 0.02
        if is_copy or {"nominal"} <= names[0] ^ names[1] <= _TREATMENTS:
            remarks.warn(
                f"{first.name} and {second.name} seem to be one index in two forms, and would "
                "count twice. Leave one out with --column ignore=NAME."
            )


def _review_units(series: Series, biomass: Observed, remarks: Remarks) -> None:
    rates = series.catch / series.step / biomass.values
    rates = rates[rates > 0]
    if rates.size and (np.median(rates) > _HIGHEST_USUAL_RATE or rates.max() < _LOWEST_PEAK_RATE):
        remarks.warn(
            f"The catch and the biomass seem to be in different units: a year's catch is typically "
            f"{np.median(rates):.2g} times the biomass. Put both in one unit or, if the biomass is "
            "only relative, give --column index=NAME."
        )
