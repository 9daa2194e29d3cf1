"""From a path or a DataFrame to tables."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from uq import limits
from uq.errors import InputError, require_choice
from uq.series.cells.contents import MARKS, as_text, header_year, is_value, proven_mark
from uq.series.cells.grid import Grid, has_content, require_modest, to_cell
from uq.series.cells.table import RawTable, frame_of
from uq.series.files.decoding import decode
from uq.series.files.delimited import split_text
from uq.series.files.r_objects import is_r_file, read_r_file
from uq.series.files.r_tables import Frames, r_tables
from uq.series.files.workbooks import is_workbook, read_sheets
from uq.series.remarks import Remarks, listed
from uq.series.tables.headers import IsKnown, find_header, find_table
from uq.series.words.meanings import error_in_name, role_in_name
from uq.series.words.vocabulary import words


class Text(NamedTuple):
    source: str
    text: str
    remarks: Remarks


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Opened: TypeAlias = Text | list[Grid] | Frames | pd.DataFrame


def read_table(
    source: Source,
    *,
    expected: Collection[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RawTable:
    """The one table of a text file, a workbook or a DataFrame, whatever it is about.

    expected: lower-case words that its header may hold, which tell it from titles and units.
    The other options are those of `read_series`. Footers and total rows stay in the table.
    """

    def is_known(header: str) -> bool:
        return any(word in expected for word in words(header))

    content = open_source(source, as_list(sheet), encoding)
    return tables_of(content, is_known, decimal, choose=sheet is None)[0]


def open_source(source: Source, sheets: Sequence[Any], encoding: str | None) -> Opened:
    """What a source holds: of a workbook or an R file, the given `sheets` or else all."""
    if isinstance(source, pd.DataFrame):
        return source
    name, data = _read_bytes(source)
    if is_workbook(data):
        return read_sheets(data, name, [str(sheet) for sheet in sheets])
    if is_r_file(data):
        return r_tables(read_r_file(data, name), name, [str(sheet) for sheet in sheets])
    remarks = Remarks()
    return Text(name, decode(data, name, encoding, remarks), remarks)


def tables_of(
    content: Opened, is_known: IsKnown, decimal: str | None, *, choose: bool
) -> list[RawTable]:
    """The table of a text or a DataFrame, or of each sheet; if `choose`, of those with data."""
    mark = _decimal_mark(decimal)
    if isinstance(content, pd.DataFrame):
        return [_frame_table(content, mark)]
    if isinstance(content, Frames):
        return [_r_table(content, path, mark) for path in content.frames]
    if isinstance(content, Text):
        return [find_table(split_text(*content), is_known, mark)]
    grids = _data_sheets(content, is_known) if choose else content
    return [find_table(grid, is_known, mark) for grid in grids]


def as_list(given: Any) -> list[Any]:
    """The values of an option that takes none, one or several."""
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _read_bytes(source: object) -> tuple[str, bytes]:
    """The name and the content of a file."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The source is of type {type(source).__name__}. Give a path, several paths or a "
            "DataFrame."
        )
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises on an unknown user)
    fix = "Keep only the stocks and columns that you need."
    what = f"The size of {path.name}, in bytes,"
    try:
        limits.require_within(what, path.stat().st_size, limits.MAX_FILE_BYTES, fix)
        with path.open("rb") as stream:
            data = stream.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Give the path of a table.") from None
    # A pipe has no size until it has been read.
    limits.require_within(what, len(data), limits.MAX_FILE_BYTES, fix)
    return path.name, data


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is None or decimal in MARKS:
        return decimal
    require_choice("decimal", decimal, MARKS.values())
    return "." if decimal == MARKS["."] else ","


def _data_sheets(grids: list[Grid], is_known: IsKnown) -> list[Grid]:
    """The one sheet of data among covers and notes, or those named for the catch and its series."""

    def has_data(grid: Grid) -> bool:
        return sum(sum(map(is_value, row)) > 1 for row in grid.rows.values()) > 1

    def has_known_header(grid: Grid) -> bool:
        header = grid.rows.get(find_header(grid, is_known), [])
        return any(is_known(as_text(cell)) or header_year(cell) for cell in header)

    tables = list(filter(has_data, grids))
    chosen = list(filter(has_known_header, tables)) or tables or grids
    book, roles = chosen[0].names[0], [role_in_name(grid.names) for grid in chosen]
    roles = [error_in_name(grid.names) or role for grid, role in zip(chosen, roles, strict=True)]
    are_parts = "catch" in roles and None not in roles and len(set(roles)) == len(roles)
    if len(chosen) > 1 and not are_parts:
        raise InputError(
            f"{book} has several sheets: {listed(grid.names[-1] for grid in chosen)}. "
            "Choose one with --sheet NAME, or repeat it to join several."
        )
    if unused := [grid.names[-1] for grid in grids if grid not in chosen]:
        chosen[0].remarks.note(
            f"{book}: sheets left out: {listed(unused)}. --sheet chooses another."
        )
    return chosen


def _r_table(content: Frames, path: str, decimal: str | None) -> RawTable:
    """An object goes by its name in R, or else by that of its file."""
    source = f"{content.source}, object {path!r}" if path else content.source
    names = (content.source, path.rpartition("$")[2]) if path else (content.source,)
    table = _frame_table(content.frames[path], decimal, source)
    return replace(table, names=names, remarks=content.remarks)


def _frame_table(
    frame: pd.DataFrame, decimal: str | None, source: str = "the DataFrame"
) -> RawTable:
    require_modest(source, *frame.shape)
    index = frame.index
    counts_rows = index.names == [None] and pd.api.types.is_integer_dtype(index)
    if not counts_rows or (len(index) and all(map(header_year, index.astype(str)))):
        names = [name or "" for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    elif not index.is_unique:
        frame = frame.reset_index(drop=True)
    rows = {row[0]: [to_cell(value) for value in row[1:]] for row in frame.itertuples(name=None)}
    rows = {number: cells for number, cells in rows.items() if has_content(cells)}
    if not rows:
        raise InputError(
            f"{source[0].upper()}{source[1:]} is empty. Give one with a row for each observation."
        )
    unnamed = isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0
    headers = ["" if unnamed else _frame_header(name) for name in frame.columns]
    marks = {proven_mark(cell) for cells in rows.values() for cell in cells}
    cells = frame_of(rows.values(), headers, rows)
    return RawTable(
        source, (), cells, tuple(cells), decimal=decimal, marks=frozenset(filter(None, marks))
    )


def _frame_header(name: Any) -> str:
    levels = [as_text(to_cell(level)) for level in as_list(name)]
    return " ".join(level for level in levels if not level.startswith("Unnamed: ")).strip()
