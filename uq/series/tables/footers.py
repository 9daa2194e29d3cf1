"""Telling the rows of data from the totals and the remarks among and below them."""

import re
from collections.abc import Sequence

import numpy as np

from uq.errors import InputError
from uq.series.cells.contents import Cell, as_text, has_failed, is_gap, is_number
from uq.series.cells.stamps import read_stamp
from uq.series.cells.table import RawTable
from uq.series.remarks import quoted
from uq.series.words.meanings import is_summary


def data_rows(table: RawTable, key: str, used: Sequence[str]) -> RawTable:
    """The rows that have a time under `key` and something in the columns `used`."""
    times = table.column(key)
    timed = np.array([read_stamp(cell) is not None for cell in times])
    inside = np.maximum.accumulate(timed) & np.maximum.accumulate(timed[::-1])[::-1]
    values = table.cells[list(used)].to_numpy()
    for position in np.flatnonzero(~timed):
        _check_untimed(table, key, int(position), list(values[position]), bool(inside[position]))
    empty = np.array([all(map(is_gap, row)) for row in values])
    table = table.without(~timed, "as text or totals")
    return table.without(empty[timed], "with no value in the columns used")


def _check_untimed(
    table: RawTable, key: str, position: int, values: list[Cell], inside: bool
) -> None:
    """A row with no time may be left out only if it cannot be one of the data."""
    text = as_text(table.cells[key].iloc[position])
    label = text or next((as_text(cell) for cell in table.cells.iloc[position] if cell != ""), "")
    if is_summary(label) or _spans_rows(table, key, text):
        return
    place = table.place(table.cells.index[position])
    filled = [cell for cell in values if not is_gap(cell)]
    has_numbers = bool(filled) and all(map(is_number, filled))
    is_meant = has_failed(text) or re.search(r"\d", text)
    unsplit = re.match(r"\d{4}\b", text) and (inside or not re.search(r"[^\W\d]{3}", text))
    if unsplit or (has_numbers and inside) or (is_meant and any(map(is_number, filled))):
        raise InputError(
            f"{place}: {quoted(key)} is {quoted(text) if text else 'empty'}, which is not a time. "
            "Write one such as 1992, 1992/93 or 1992-07-01, with the same separator as in the "
            "other rows, or remove the row."
        )
    if has_numbers and not text and not _sums_rows(table, position):
        table.remarks.warn(
            f"{place} has numbers but no {quoted(key)}, and was left out as a total."
        )


def _spans_rows(table: RawTable, key: str, text: str) -> bool:
    """Whether a label such as 2001-2012 runs between two years that have rows of their own."""
    ends = re.fullmatch(r"(\d{4}) ?[-–] ?(\d{4})", text)
    return ends is not None and set(ends.groups()) <= set(map(as_text, table.column(key)))


def _sums_rows(table: RawTable, position: int) -> bool:
    """Whether a row holds the sum of the rows above it, in any column."""
    return position > 2 and any(
        values[position] > 0 and np.isclose(np.nansum(values[:position]), values[position], 1e-3)
        for values in map(table.likely_numbers, table.filled)
    )
