"""The numbers of each column in use, checked, with their times and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.choices import Column, Keys, described
from uq.series.companions import judge_scale, log_errors, owner_of
from uq.series.remarks import Remarks, quoted, runs
from uq.series.roles import Roles

from uq.series.times import Timed, read_times
from uq.series.vocabulary import unit_of

_COMPANION_TITLES = {
    "se": "the standard error in logs",
    "doubtful": "the standard error in logs",
    "natural_se": "the standard error on the natural scale",
    "cv": "the coefficient of variation",
    "timing": "the timing",
}


@dataclass(frozen=True)
class Measured:
    """One column's values, without its gaps. Times are those of `Timed`; `se` is in logs."""

    column: Column
    role: str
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
        used = [c.header for c in in_use if c.table is table] or [
            c.header for c in owners if c.table is table
        ]
        if used:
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
            "These errors follow the size of their series, as on the natural scale, but were taken "
            f"to be on the log scale: {described(doubtful)}. --column natural_se=NAME converts "
            "one, and --column se=NAME confirms it."
        )
    return [_without_zeros(each, remarks) for each in measured.values()]


def _owners(roles: Roles, remarks: Remarks) -> dict[Column, Column]:
    owners: dict[Column, Column] = {}
    taken = set()
    # A coefficient of variation leaves no doubt of its scale, so it goes before a bare error.
    for companion, role in sorted(roles.companions.items(), key=lambda pair: pair[1] == "error"):
        owner = owner_of(companion, roles.catches, list(roles.observed))
        if owner is None or (owner, role == "timing") in taken:
            remarks.note(
                f"{companion} was left out: it belongs to no series in use, or to one that has "
                "another. A header such as se_NAME ties it to the column NAME."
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
    measured = Measured(column, role, *(array[kept] for array in arrays))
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
    return measured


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
    remarks.warn(
        f"{where}: {quoted(measured.column.header)} is zero, which has no logarithm, so it was "
        "read as a gap. If nothing was found in a real survey, give a small value, such as half "
        "the least that it could have found."
        if measured.role != "effort"
        else f"{where}: the effort is zero, which says nothing of the stock's size, so it was read as a gap."
    )
    arrays = {
        name: array[~zero]
        for name, array in vars(measured).items()
        if isinstance(array, np.ndarray)
    }
    return replace(measured, **arrays)
