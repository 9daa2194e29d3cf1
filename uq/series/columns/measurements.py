"""The numbers of each column in use, checked, with their times and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.columns.choices import Column, Keys, described
from uq.series.columns.companions import has_namesake, judge_scale, log_errors, owner_of
from uq.series.columns.roles import Roles
from uq.series.columns.times import Timed, read_times
from uq.series.remarks import LEFT_OUT, Remarks, quoted, runs
from uq.series.words.units import unit_of

_STRAY_FACTOR = 4
_COMPANION_TITLES = {
    "se": "the standard error in logs",
    "doubtful": "the standard error in logs",
    "natural_se": "the standard error on the natural scale",
    "cv": "the coefficient of variation",
    "timing": "the timing",
}


@dataclass(frozen=True)
class Measured:
    """One column's values, without its gaps. `se` is in logs; `timed` has the whole table."""

    column: Column
    role: str
    timed: Timed
    rows: Array
    start: Array
    length: Array
    offset: Array
    values: Array
    se: Array

    @property
    def unit(self) -> str:
        stated = self.column.table.units.get(self.column.header, "").strip("()[] -")
        return stated or unit_of(self.column.header)

    def place(self, position: int) -> str:
        return f"{self.column.table.place(self.rows[position])} ({self.start[position]:.7g})"


def measure(keys: Keys, roles: Roles, remarks: Remarks) -> list[Measured]:
    """The catches, then the observed series."""
    in_use = dict.fromkeys(roles.catches, "catch") | roles.observed
    owners = _owners(roles, remarks)
    timed = {}
    for table in keys:
        own = [column.header for column in in_use if column.table is table]
        if used := own or [column.header for column in owners if column.table is table]:
            timed[table] = read_times(table, keys[table], used)
    measured = {c: _read(c, role, timed[c.table]) for c, role in in_use.items()}
    doubtful = []
    for companion, owner in owners.items():
        given = _read(companion, roles.companions[companion], timed[companion.table])
        measured[owner], role = _accompany(measured[owner], given, remarks)
        companion.became(f"{_COMPANION_TITLES[role]} of {owner.name}")
        doubtful += [companion] if role == "doubtful" else []
    if doubtful:
        remarks.warn(
            "These errors may be on the natural scale, but were taken to be on the log scale: "
            f"{described(doubtful)}. --column natural_se=NAME converts one, and --column se=NAME "
            "confirms it."
        )
    return [_without_zeros(each, remarks) for each in measured.values()]


def _owners(roles: Roles, remarks: Remarks) -> dict[Column, Column]:
    owners: dict[Column, Column] = {}
    taken = set()
    # A coefficient of variation leaves no doubt of its scale, so it goes before a bare error.
    for companion, role in sorted(roles.companions.items(), key=lambda pair: pair[1] == "error"):
        owner = owner_of(companion, roles.catches, list(roles.observed))
        if owner is None or (owner, role == "timing") in taken:
            companion.became(LEFT_OUT)
            if owner is None and not has_namesake(companion):
                remarks.warn(
                    f"{companion} was left out, as it is not clear which series it belongs to. A "
                    "header such as se_NAME ties it to the column NAME; if it is a series itself, "
                    "give --column index=NAME."
                )
            continue
        taken.add((owner, role == "timing"))
        owners[companion] = owner
    return owners


def _read(column: Column, role: str, timed: Timed) -> Measured:
    values = timed.table.numbers(column.header)
    rows = timed.table.cells.index.to_numpy()
    kept = np.flatnonzero(np.isfinite(values))
    kept = kept[np.argsort(timed.start[kept])]
    arrays = (rows, timed.start, timed.length, timed.offset, values, np.zeros_like(values))
    measured = Measured(column, role, timed, *(array[kept] for array in arrays))
    bad = (measured.values < 0) | ((measured.values > 1) & (role == "timing"))
    if bad.any():
        first = int(np.argmax(bad))
        allowed = (
            "a fraction of a year, from 0 to 1"
            if role == "timing"
            else "zero or more, never negative"
        )
        raise InputError(
            f"{measured.place(first)}: {quoted(column.header)} is {measured.values[first]:g}, but "
            f"it must be {allowed}. Correct it, or leave the cell empty if it is not known."
        )
    _review_ragged(measured)
    return measured


def _review_ragged(measured: Measured) -> None:
    """A row with a separator too few or too many puts a number under the wrong header."""
    table, values = measured.column.table, measured.values
    ragged = np.isin(measured.rows, list(table.ragged))
    if ragged.all():
        return
    for position in np.flatnonzero(ragged & (values > 0)):
        near = np.abs(np.arange(values.size) - position) == 1
        peers = values[~ragged | near]
        if peers.min() / _STRAY_FACTOR <= values[position] <= peers.max() * _STRAY_FACTOR:
            continue
        table.remarks.warn(
            f"{measured.place(int(position))} has another number of cells than most rows, and "
            f"{measured.column.name} is {values[position]:g} there, far from its other values. "
            "Check that no separator is missing or stands inside a number."
        )


def _accompany(owner: Measured, companion: Measured, remarks: Remarks) -> tuple[Measured, str]:
    """`owner` with its errors or its timing, and the role that `companion` turned out to have."""
    by_time = dict(zip(companion.start, companion.values, strict=True))
    given, role = np.array([by_time.get(time, 0.0) for time in owner.start]), companion.role
    if role == "timing":
        return replace(owner, offset=given), role
    if role == "error":
        role = judge_scale(companion.column, given, owner.values, remarks)
    return replace(owner, se=log_errors(companion.column, role, given, owner.values, remarks)), role


def _without_zeros(measured: Measured, remarks: Remarks) -> Measured:
    zero = measured.values == 0
    if measured.role == "catch" or not zero.any():
        return measured
    where = f"{measured.column.table.place(*measured.rows[zero])} ({runs(measured.start[zero])})"
    consequence = (
        "which says nothing of the stock's size, so it was read as a gap."
        if measured.role == "effort"
        else "which has no logarithm, so it was read as a gap. If a real survey found nothing, "
        "give a small value, such as half the least that it could have found."
    )
    remarks.warn(f"{where}: {measured.column.name} is zero, {consequence}")
    arrays = {
        name: array[~zero]
        for name, array in vars(measured).items()
        if isinstance(array, np.ndarray)
    }
    return replace(measured, **arrays)
