"""The numbers of each column in use, checked, with their times and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.columns.choices import DETAIL_ROLES, Column, Keys, described
from uq.series.columns.companions import (
    has_namesake,
    is_surely_in_logs,
    judge_scale,
    log_errors,
    owner_in_other_file,
    owner_of,
)
from uq.series.columns.roles import Roles
from uq.series.columns.times import Timed, read_times
from uq.series.remarks import LEFT_OUT, Remarks, quoted, runs
from uq.series.words.units import unit_of

_STRAY_FACTOR = 4
_SIZES = ("biomass", "index", "count")
_COMPANION_TITLES = {
    "se": "the standard error in logs",
    "doubtful": "the standard error in logs",
    "natural_se": "the standard error on the natural scale",
    "cv": "the coefficient of variation",
    "timing": "the timing",
    "sd_factor": "the factor on the estimated error",
    "detection_limit": "the detection limit",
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
    sd_factor: Array
    detection_limit: float | None = None

    @property
    def unit(self) -> str:
        stated = self.column.table.units.get(self.column.header, "").strip("()[] -")
        return stated or unit_of(self.column.header)

    def place(self, position: int) -> str:
        return f"{self.column.table.place(self.rows[position])} ({self.start[position]:.7g})"


def measure(keys: Keys, roles: Roles, remarks: Remarks) -> list[Measured]:
    """The catches, then the observed series."""
    in_use = dict.fromkeys(roles.catches, "catch") | roles.observed
    owners = _owners(keys, roles, remarks)
    timed = {}
    for table in keys:
        own = [column.header for column in in_use if column.table is table]
        if used := own or [column.header for column in owners if column.table is table]:
            timed[table] = read_times(table, keys[table], used)
    measured = {c: read_column(c, role, timed[c.table]) for c, role in in_use.items()}
    doubtful, in_logs = [], set()
    for companion, owner in owners.items():
        given = read_column(companion, roles.companions[companion], timed[companion.table])
        measured[owner], role = _accompany(measured[owner], given, remarks)
        companion.became(f"{_COMPANION_TITLES[role]} of {owner.name}")
        doubtful += [companion] if role == "doubtful" else []
        is_plain = role == "se" and is_surely_in_logs(measured[owner].se, measured[owner].values)
        # JABBA's file of errors is in logs, and the errors of one file share one scale.
        if is_plain or companion.table.source != owner.table.source:
            in_logs.add(companion.table.source)
    if doubtful := [column for column in doubtful if column.table.source not in in_logs]:
        remarks.warn(
            "These errors may be on the natural scale, but were taken to be on the log scale: "
            f"{described(doubtful)}. --column natural_se=NAME converts one, and --column se=NAME "
            "confirms it."
        )
    return [_review_zeros(each, remarks) for each in measured.values()]


def _owners(keys: Keys, roles: Roles, remarks: Remarks) -> dict[Column, Column]:
    owners: dict[Column, Column] = {}
    taken = set()
    # A coefficient of variation leaves no doubt of its scale, so it goes before a bare error.
    for companion, role in sorted(roles.companions.items(), key=lambda pair: pair[1] == "error"):
        in_use = [*roles.catches, *roles.observed]
        if any(column.table.source == companion.table.source for column in in_use):
            owner = owner_of(companion, roles.catches, list(roles.observed))
        else:
            owner = owner_in_other_file(companion, keys, roles.catches, list(roles.observed))
        slot = (owner, role if role in DETAIL_ROLES else "error")
        if owner is None or owner not in in_use or slot in taken:
            companion.became(LEFT_OUT)
            if owner is None and not (has_namesake(companion) or companion.table.label):
                remarks.warn(
                    f"{companion} was left out, as it is not clear which series it belongs to. A "
                    "header such as se_NAME ties it to the column NAME; if it is a series itself, "
                    "give --column index=NAME."
                )
            continue
        taken.add(slot)
        owners[companion] = owner
    return owners


def read_column(column: Column, role: str, timed: Timed) -> Measured:
    """The values of a column in the order of time. A size such as "<0.5" is a zero below 0.5."""
    table, limit = timed.table, None
    if role in (*_SIZES, "advice"):
        table, bounded = table.without_bounds(column.header)
    values = table.numbers(column.header)
    if role in _SIZES and bounded.any():
        limit, values = float(values[bounded].max()) or None, np.where(bounded, 0.0, values)
    rows = timed.table.cells.index.to_numpy()
    kept = np.flatnonzero(np.isfinite(values))
    kept = kept[np.argsort(timed.start[kept])]
    arrays = (rows, timed.start, timed.length, timed.offset, values, np.zeros_like(values))
    rows, start, length, offset, values, se = (array[kept] for array in arrays)
    measured = Measured(column, role, timed, rows, start, length, offset, values, se, se + 1, limit)
    if role == "covariate":
        return measured
    bad, allowed = values < 0, "zero or more, never negative"
    if role == "timing":
        bad, allowed = bad | (values > 1), "a fraction of a year, from 0 to 1"
    elif role in DETAIL_ROLES:
        bad, allowed = values <= 0, "above zero"
    if bad.any():
        first = int(np.argmax(bad))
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
    """`owner` with what `companion` tells of it, and the role that this turned out to have."""
    by_time = dict(zip(companion.start, companion.values, strict=True))
    given, role = np.array([by_time.get(time, np.nan) for time in owner.start]), companion.role
    if role == "detection_limit":
        return replace(owner, detection_limit=companion.values.max(initial=0).item() or None), role
    if role == "timing":
        return replace(owner, offset=_filled(owner, companion, given, 0.0, remarks)), role
    if role == "sd_factor":
        return replace(owner, sd_factor=_filled(owner, companion, given, 1.0, remarks)), role
    if role == "error":
        role = judge_scale(companion.column, given, owner.values, remarks)
    se = log_errors(companion.column, role, given, owner.values, remarks)
    if (exact := (given == 0) & (owner.values > 0)).any() and se.any() and owner.role != "catch":
        remarks.warn(
            f"{companion.column} is 0 in {runs(owner.start[exact])}, so {owner.column.name} weighs "
            "most there. If the error is not known, leave the cell empty."
        )
    # An error on the natural scale says nothing of a zero's error in logs.
    unknown = np.isnan(given) | ((owner.values == 0) & (role == "natural_se"))
    se = _filled(owner, companion, np.where(unknown, np.nan, se), 0.0, remarks)
    return replace(owner, se=se), role


def _filled(
    owner: Measured, companion: Measured, given: Array, default: float, remarks: Remarks
) -> Array:
    """`given`, with its median in its gaps: an error that is missing is not zero."""
    missing = np.isnan(given)
    if missing.all():
        return np.full_like(given, default)
    typical = np.median(given[~missing])
    if missing.any():
        remarks.note(
            f"{companion.column} has no value in {runs(owner.start[missing])}, so "
            f"{owner.column.name} gets its typical one there, {typical:.3g}."
        )
    return np.where(missing, typical, given)


def _review_zeros(measured: Measured, remarks: Remarks) -> Measured:
    """A zero is data, but for an effort. In an index it may also be someone's mark for a gap."""
    zero = measured.values == 0
    if measured.role == "catch" or not zero.any():
        return measured
    where = f"{measured.column.table.place(*measured.rows[zero])} ({runs(measured.start[zero])})"
    start = f"{where}: {measured.column.name} is zero"
    if measured.role == "effort":
        remarks.warn(f"{start}, which says nothing of the stock's size, so it was read as a gap.")
        arrays = {n: a[~zero] for n, a in vars(measured).items() if isinstance(a, np.ndarray)}
        return replace(measured, **arrays)
    if measured.detection_limit:
        remarks.note(f"{start}, or below the detection limit of {measured.detection_limit:g}.")
    elif measured.role == "count":
        remarks.note(f"{start}: none were found. A year with no count needs an empty cell.")
    else:
        remarks.warn(
            f"{start}, which was read as too little to detect. If there was no survey, leave the "
            "cell empty; to state the detection limit, write it as in <0.05."
        )
    return measured
