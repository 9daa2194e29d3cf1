"""Finding the table in a grid: its header, its units and its rows, among titles and comments."""

import itertools
import statistics
from collections.abc import Callable, Collection
from typing import TypeAlias

import pandas as pd

from uq.errors import InputError
from uq.series.cells.contents import (
    MARKS,
    Cell,
    as_text,
    header_year,
    is_ambiguous,
    is_gap,
    is_number,
    is_value,
    proven_mark,
)
from uq.series.cells.grid import Grid, Rows, require_modest
from uq.series.cells.table import RawTable, frame_of
from uq.series.remarks import quoted, runs
from uq.series.tables.footers import warn_of_lost_rows, without_block_below
from uq.series.tables.legends import Legend, legend_kind
from uq.series.tables.tiers import with_row_above, with_second_row
from uq.series.words.meanings import meaning_of

IsKnown: TypeAlias = Callable[[str], bool]

_ROWS_SEARCHED = 200


def find_table(grid: Grid, is_known: IsKnown, decimal: str | None) -> RawTable:
    """The table of `grid`. `is_known` says which names are expected in its header."""
    header_row = find_header(grid, is_known)
    header = (grid.rows | grid.comments)[header_row] if header_row else []
    below = {number: cells for number, cells in grid.rows.items() if number > header_row}
    fewest = 1 if header_row else 2
    rows = (n for n, cells in below.items() if sum(map(is_value, cells)) >= fewest)
    first = next((number for number in rows if not legend_kind(below[number])), None)
    if first is None:
        raise InputError(
            f"{grid.source} {'has no rows of numbers' if grid.rows else 'is empty'}. Give a table "
            "with a header above its rows of data."
        )
    body = {number: cells for number, cells in below.items() if number >= first}
    body = without_block_below(grid, header, body)
    footer = [cells for cells in list(body.values())[-3:] if legend_kind(cells) == "units"]
    legend = Legend.of(
        [grid.rows[number] for number in grid.rows if number < header_row] + footer,
        [cells for number, cells in below.items() if number < first and header_row],
    )
    header, units = with_second_row(header, legend.second)
    if not legend_kind(grid.rows.get(header_row - 1, [""])):
        header = with_row_above(header, grid.rows.get(header_row - 1, []))
    if _has_row_names(header, body):
        header = ["", *header]
    _refuse_overflow(grid, len(header) or len(body[first]), body)
    _refuse_second_table(grid, header, body, is_known)
    above = [number for number in grid.rows if number < first and number != header_row]
    _note_left_out(grid, above, "above the data")
    warn_of_lost_rows(grid, above)
    _note_left_out(grid, grid.comments.keys() - {header_row}, "as comments")

    frame = _frame(grid, header, body)
    usual = statistics.mode(map(len, body.values()))
    return RawTable(
        grid.source,
        grid.names,
        frame,
        numbered=tuple(frame),
        units=dict(zip(frame, map(as_text, legend.units or units), strict=False)),
        decimal=decimal,
        marks=frozenset() if decimal else _decimal_marks(grid, body),
        ragged=frozenset(number for number, cells in body.items() if len(cells) != usual),
        remarks=grid.remarks,
        stated=legend.meanings(list(frame)),
        stocks=legend.stock_of(list(frame)),
    )


def _frame(grid: Grid, header: list[Cell], body: Rows) -> pd.DataFrame:
    width = max(len(header), *map(len, body.values()))
    require_modest(grid.source, len(body), width)
    names, *rows = (cells + [""] * (width - len(cells)) for cells in (header, *body.values()))
    return frame_of(rows, map(as_text, names), body)


def _note_left_out(grid: Grid, numbers: Collection[int], why: str) -> None:
    if numbers:
        rows = "rows" if len(numbers) > 1 else "row"
        grid.remarks.note(f"{grid.source}, {rows} {runs(numbers)}: left out, {why}.")


def find_header(grid: Grid, is_known: IsKnown) -> int:
    """The number of the row of names that has most known ones, then most of any; 0 for none."""
    scores: dict[int, tuple[int, int]] = {}
    numeric_run = 0
    for number, cells in itertools.islice(grid.rows.items(), _ROWS_SEARCHED):
        filled = [cell for cell in cells if cell != ""]
        if (
            scores
            and legend_kind(cells)
            and not any(map(_is_year_name, filled))
            and not _are_years(filled)
        ):
            continue
        if _are_years(filled):
            scores[number] = (2 + _count_known(filled, is_known), len(filled))
        elif _are_names(filled, is_known):
            scores[number] = (_count_known(filled, is_known), sum(not is_gap(c) for c in filled))
        elif len(filled) > 1 and is_value(filled[0]) and (numeric_run := numeric_run + 1) == 3:
            break
    for number, cells in grid.comments.items():
        following = next((row for later, row in grid.rows.items() if later > number), [])
        fits = len(following) == len(cells) and any(map(is_value, following))
        if fits and not any(map(is_value, cells)) and _count_known(cells, is_known) > 1:
            scores[number] = (_count_known(cells, is_known) - 1, len(cells))
        if number > _ROWS_SEARCHED:
            break
    return max(scores, key=scores.__getitem__, default=0)


def _is_year_name(cell: Cell) -> bool:
    return meaning_of(as_text(cell)).role == "year" and len(as_text(cell)) > 1


def _count_known(cells: list[Cell], is_known: IsKnown) -> int:
    return sum(isinstance(cell, str) and cell != "" and is_known(cell) for cell in cells)


def _are_names(filled: list[Cell], is_known: IsKnown) -> bool:
    """Among known names, a header may also have numbers, as of fleets or areas."""
    if any(map(is_value, filled)):
        return not is_value(filled[0]) and _count_known(filled, is_known) > 1
    return len(filled) > 1 or _count_known(filled, is_known) == 1


def _are_years(filled: list[Cell]) -> bool:
    years = [year for year in map(header_year, filled) if year]
    steps = [later - earlier for earlier, later in itertools.pairwise(years)]
    in_order = 2 * max(steps.count(1), steps.count(-1)) > len(steps) or len(set(steps) - {0}) == 1
    return len(years) >= max(4, sum(map(is_number, filled))) and in_order


def _has_row_names(header: list[Cell], body: Rows) -> bool:
    """R writes row numbers or years under no header, which leaves the header one name short."""
    rows = list(body.values())
    if not header or any(len(cells) != len(header) + 1 for cells in rows):
        return False
    if all(cells[-1] == "" for cells in rows):
        return False
    if all(cells[0] == str(count) for count, cells in enumerate(rows, 1)):
        return True
    roles = [meaning_of(as_text(name)).role for name in header]
    if "year" not in roles and roles[0] == "unknown":
        return False
    years, before = (roles.index("year") + 1, roles.index("year")) if "year" in roles else (0, 1)
    return all(header_year(cells[years]) for cells in rows) and not all(
        header_year(cells[before]) for cells in rows
    )


def _refuse_overflow(grid: Grid, width: int, body: Rows) -> None:
    """A number past the last column may mean that a delimiter has split a value in two."""
    for number, cells in body.items():
        if (
            len(cells) > width
            and any(map(is_number, cells[width:]))
            and any(map(is_value, cells[:2]))
        ):
            raise InputError(
                f"{grid.source}, row {number} has {len(cells)} cells, but the table has {width} "
                f"columns: {quoted(grid.delimiter.join(map(as_text, cells)))}. If the separator "
                "also stands inside a number, put the number in quotation marks; otherwise give "
                "the last column a header."
            )


def _refuse_second_table(grid: Grid, header: list[Cell], body: Rows, is_known: IsKnown) -> None:
    for (number, cells), (_, following) in itertools.pairwise(body.items()):
        if cells == header or any(map(is_value, cells)) or not any(map(is_value, following)):
            continue
        if _count_known(cells, is_known) > 1:
            raise InputError(
                f"{grid.source}, row {number} starts a second table. Put each table in a file of "
                "its own and give them all, or set them side by side."
            )


def _decimal_marks(grid: Grid, body: Rows) -> frozenset[str]:
    """The marks that the numbers prove, or that the delimiter makes all but certain."""
    marks = frozenset(filter(None, map(proven_mark, set(itertools.chain(*body.values())))))
    if grid.delimiter == ",":
        return marks | {"."}
    if marks or not grid.delimiter:
        return marks
    usual = "," if grid.delimiter == ";" else "."
    columns = itertools.zip_longest(*body.values(), fillvalue="")
    doubtful = [
        c for column in columns if any(map(is_ambiguous, column)) for c in column if is_number(c)
    ]
    # Three decimals throughout is how programs print; beside bare integers, it is thousands.
    if not doubtful or not all(usual in str(cell) for cell in doubtful):
        return marks
    grid.remarks.warn(
        f"{grid.source}: numbers such as {quoted(doubtful[0])} were read with a decimal "
        f"{MARKS[usual]}. If it parts thousands instead, say which is the mark with --decimal."
    )
    return frozenset(usual)
