"""What a careful reader would remark on in a series that is well formed."""

from dataclasses import replace

import numpy as np

from uq.series.remarks import Remarks, runs
from uq.series.series import Series

_LONG_BREAK_YEARS = 20


def review(series: Series, remarks: Remarks) -> Series:
    """Remark on `series`, and return it without an effort that only repeats an index."""
    series = _without_idle_effort(_without_repeated_effort(series, remarks), remarks)
    _review_catch_gaps(series, remarks)
    if not series.observed:
        remarks.warn(
            "There are only catches. Add a biomass, an index or an effort, or give its file too. "
            "Without one, a fit needs a prior on the final depletion, and rests on it."
        )
    for observed in series.observed:
        if not np.isfinite(observed.values + series.catch).any():
            remarks.warn(
                f"The catch and {observed.name} have no year in common. Check that their years are "
                "written in the same way."
            )
    for doubt in series.doubts:
        remarks.warn(doubt.text)
    return series


def _without_repeated_effort(series: Series, remarks: Remarks) -> Series:
    indices = [each for each in series.observed if each.kind == "index"]
    for effort in (each for each in series.observed if each.kind == "effort"):
        for index in indices:
            ratios = series.catch / (
                effort.values * np.where(index.values > 0, index.values, np.nan)
            )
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
