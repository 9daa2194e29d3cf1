"""Telling the rows of data from the totals and the remarks among and below them."""

import re
from collections.abc import Sequence

import numpy as np

from uq.errors import InputError
from uq.series.cells.contents import (
    Cell,
    as_text,
    has_failed,
    header_year,
    is_gap,
    is_number,
    is_value,
    looks_like_data,
)
from uq.series.cells.grid import Grid, Rows
from uq.series.cells.stamps import read_stamp
from uq.series.cells.table import MAY_BE_DATA, RawTable
from uq.series.remarks import quoted, runs
from uq.series.words.meanings import is_summary, meaning_of


def without_block_below(grid: Grid, header: list[Cell], body: Rows) -> Rows:
    """The rows down to the last year, if a block of settings follows it after a break."""
    years = [place for place, name in enumerate(header) if meaning_of(as_text(name)).role == "year"]

    def is_dated(cells: list[Cell]) -> bool:
        stamps = [read_stamp(cells[place]) for place in years if place < len(cells)]
        is_year = any(stamp and header_year(float(int(stamp.year))) for stamp in stamps)
        return is_year and (sum(map(is_value, cells)) > 1 or sum(c != "" for c in cells) == 1)

    numbers = list(body)
    last = next((place for place in range(len(body))[::-1] if is_dated(body[numbers[place]])), 0)
    breaks = (
        place
        for place in range(last + 1, len(numbers))
        if numbers[place] > numbers[place - 1] + 1 or not any(map(is_value, body[numbers[place]]))
    )
    block = numbers[next(breaks, len(numbers)) :]
    # Settings have their names beside them. Numbers alone may be data with a mistyped year.
    with_values = [body[number] for number in block if any(map(is_value, body[number]))]
    is_named = [
        any(re.search(r"[^\W\d]{3}|^[^\W\d]", as_text(c)) for c in row) for row in with_values
    ]
    has_title = bool(block) and not any(map(is_value, body[block[0]]))
    if last < 4 or not with_values or not (all(is_named) or has_title):
        return body
    grid.remarks.note(f"{_place(grid, block)}: left out, as a block below the table.")
    warn_of_lost_rows(grid, block)
    return {number: body[number] for number in numbers[: -len(block)]}


def warn_of_lost_rows(grid: Grid, numbers: list[int]) -> None:
    """Warn of the rows outside the table that look like its data."""
    if lost := [number for number in numbers if looks_like_data(grid.rows[number])]:
        grid.remarks.warn(f"{_place(grid, lost)}: {MAY_BE_DATA}")


def _place(grid: Grid, numbers: list[int]) -> str:
    return f"{grid.source}, row{'s' * (len(numbers) > 1)} {runs(numbers)}"


def data_rows(table: RawTable, key: str, used: Sequence[str]) -> RawTable:
    """The rows that have a time under `key` and something in the columns `used`."""
    times = table.column(key)
    timed = np.array([read_stamp(cell) is not None for cell in times], dtype=bool)
    inside = np.maximum.accumulate(timed) & np.maximum.accumulate(timed[::-1])[::-1]
    values = table.cells[list(used)].to_numpy()
    explained = [
        is_timed or _check_untimed(table, key, place, list(values[place]), bool(inside[place]))
        for place, is_timed in enumerate(timed)
    ]
    empty = np.array([all(map(is_gap, row)) for row in values])
    table = table.without_text(~timed, np.array(explained, dtype=bool))
    return table.without(empty[timed], "with no value in the columns used")


def _check_untimed(
    table: RawTable, key: str, position: int, values: list[Cell], inside: bool
) -> bool:
    """Refuse a row with no time that must be one of the data. True if it is taken as a total."""
    text = as_text(table.cells[key].iloc[position])
    label = text or next((as_text(cell) for cell in table.cells.iloc[position] if cell != ""), "")
    if is_summary(label) or _spans_rows(table, key, text):
        return True
    place = table.place(table.cells.index[position])
    if inside and re.match(r"(?i)project|forecast", label):
        table.remarks.warn(
            f"{place} says {quoted(label)}, but the rows below it were read as data. Remove any "
            "that are not."
        )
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
    is_total = has_numbers and (not text or len(filled) > 1)
    if is_total and not _sums_rows(table, position):
        table.remarks.warn(
            f"{place} has numbers but no {quoted(key)}, and was left out as a total."
        )
    return is_total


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
