"""One unbroken run of time steps that holds every catch and every observation."""

import numpy as np
from numpy.typing import NDArray

from uq import limits
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.columns.measurements import Measured
from uq.series.remarks import quoted
from uq.series.series import SAME_TIME

# Steps in a year, and how far in years a time that was rounded for print may be from its step.
_CALENDARS = ((1, 0.0), (2, 0.0), (4, 0.0), (365.25, 1e-6), (3, 0.004), (12, 0.004))


def periods(measured: Measured) -> tuple[Array, Array]:
    """The start and the length of each value's period; by their spacing if the table is silent."""
    start, length = measured.start, measured.length
    if np.isfinite(length).all():
        return start, length
    if start.size == 1:
        return start, np.ones(1)
    origin = np.floor(start[0])
    for per_year, slack in _CALENDARS:
        ticks = np.round((start - origin) * per_year)
        exact = origin + ticks / per_year
        if np.all(np.abs(exact - start) <= slack + SAME_TIME) and np.all(np.diff(ticks) > 0):
            spacing = np.gcd.reduce(np.diff(ticks).astype(int)) / per_year
            return exact, np.full_like(start, min(spacing, 1))
    spacings = np.diff(start)
    multiples = spacings / spacings.min()
    if np.allclose(multiples, np.round(multiples)):
        return start, np.full_like(start, min(spacings.min(), 1))
    return start, np.append(spacings, spacings[-1])


def lay_steps(anchor: Measured, first: float, last: float) -> tuple[Array, Array]:
    """The periods of `anchor`, with steps added in its breaks and out to `first` and `last`."""
    start, length = periods(anchor)
    timed = anchor.timed
    if np.isfinite(timed.length).all():
        order = np.argsort(timed.start)
        start, length = timed.start[order], timed.length[order]
    breaks = np.append(start[1:] - (start + length)[:-1], 0.0)
    if (bad := (length <= SAME_TIME) | (breaks < -0.02 * length)).any():
        raise InputError(
            f"{timed.table.source}: the period from {start[bad][0]:.7g} has no length, or overlaps "
            "the next one. Give periods that follow each other."
        )
    fillers = np.where(breaks > 0.02 * length, np.maximum(1, np.round(breaks / length)), 0)
    before = max(0, np.ceil((start[0] - first - SAME_TIME) / length[0]))
    after = max(0, np.floor((last - start[-1] + SAME_TIME) / length[-1]))
    limits.require_within(
        f"The number of time steps from {first:g} to {last:g}",
        before + start.size + fillers.sum() + after,
        limits.MAX_STEPS,
        "Check the years, or use fewer or longer steps.",
    )
    pieces = [start[0] - length[0] * np.arange(before, 0, -1)]
    for begin, size, pause, count in zip(start, length, breaks, fillers, strict=True):
        pieces += [np.array([begin]), begin + size + pause * np.arange(count) / max(count, 1)]
    pieces.append(start[-1] + length[-1] * np.arange(1, after + 1))
    time = np.concatenate(pieces)
    step = np.diff(time, append=time[-1] + length[-1])
    return time, np.full_like(time, length[0]) if np.allclose(step, length[0], rtol=1e-6) else step


def step_of(time: Array, moments: Array) -> NDArray[np.intp]:
    """The position of the step in which each moment falls."""
    return np.searchsorted(time, moments + SAME_TIME, side="right") - 1


def whole_steps(measured: Measured, time: Array, step: Array) -> NDArray[np.intp]:
    """The steps of a catch or an effort, each of which must cover exactly one."""
    start, length = periods(measured)
    positions = step_of(time, start)
    misfit = np.abs(time[positions] - start) + np.abs(step[positions] - length) > 0.03 * length
    if misfit.any():
        raise InputError(
            f"{measured.place(int(np.argmax(misfit)))}: {quoted(measured.column.header)} covers "
            "another period than the catch. Give both by year, or both by the same part of a year."
        )
    return positions
