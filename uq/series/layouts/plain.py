"""Tables that are not one row for each time and one column for each series, made so."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from uq.series.cells.contents import as_text, header_year, is_gap, is_number
from uq.series.cells.table import RawTable, frame_of
from uq.series.columns.choices import Choices, time_columns
from uq.series.formats.ices import ices_export
from uq.series.formats.spict import spict_table, spict_vectors
from uq.series.formats.stock_synthesis import without_marked_rows
from uq.series.layouts.labels import by_label
from uq.series.layouts.own_times import by_own_times
from uq.series.remarks import listed, quoted
from uq.series.words.meanings import meaning_of, role_in_name
from uq.series.words.vocabulary import TOTAL, words

_QUARTER = re.compile(r"(?i)(.*?)[ _.]*(?<![a-z])(?:q|qtr|quarter)[ _.]*([1-4])(?!\d)[ _.]*(.*)")


def plain_tables(table: RawTable, choices: Choices) -> list[RawTable]:
    """`table` as tables that each have a time and a column for each series."""
    table = _years_across(table)
    if found := spict_table(table) or ices_export(table, choices):
        return found
    if year := time_columns(table, choices).get("year"):
        table = without_marked_rows(table, year)
    return [
        plain
        for part in map(spict_vectors, by_own_times(table, choices))
        for plain in _quarters_across(part, choices) or by_label(part, choices) or [part]
    ]


def _part(table: RawTable, headers: Iterable[str], rows: Any = slice(None)) -> RawTable:
    return replace(table, cells=table.cells.loc[rows, list(headers)])


def _years_across(table: RawTable) -> RawTable:
    years = [header for header in table.headers if header_year(header.split(" (column")[0])]
    if len(years) < 4:
        return table
    blank = [not any(map(is_number, row)) for row in table.cells[years].to_numpy()]
    table = table.without(blank, "with no numbers")
    labels = [h for h in table.headers if h not in years and not table.is_numeric(h)]
    names = [_row_name(row) for row in table.cells[labels].to_numpy()]
    rows = ([year.strip("XxYy[]").split(" (")[0], *table.column(year)] for year in years)
    numbers = (table.headers.index(year) + 1 for year in years)
    cells = frame_of(rows, ["year" if any(names) else "", *names], numbers)
    return replace(
        table,
        cells=cells,
        numbered=tuple(cells),
        units={},
        stated={},
        ragged=frozenset(),
        axis="column",
    )


def _row_name(labels: Iterable[Any]) -> str:
    """The first label that is understood, with the others, such as a unit, in brackets."""
    filled = [as_text(label) for label in labels if not is_gap(label)]
    filled.sort(key=lambda label: meaning_of(label).role in ("unknown", "year"))
    return " ".join([*filled[:1], *(f"({label})" for label in filled[1:])])


def _quarters_across(table: RawTable, choices: Choices) -> list[RawTable]:
    groups: dict[str, dict[int, str]] = {}
    for header in table.headers:
        if found := _QUARTER.fullmatch(header):
            groups.setdefault(f"{found[1]} {found[3]}".strip(), {})[int(found[2])] = header
    # Surveys of two quarters are two indices; only a full year is one series.
    groups = {stem: group for stem, group in groups.items() if len(group) == 4}
    if not groups or "catch" in choices.within(table).values():
        return []
    year = time_columns(table, choices).get("year")
    if year is None:
        return []
    parts, taken = [], set()
    for stem, group in groups.items():
        name = (
            stem if stem[:1].isalpha() else f"{role_in_name(table.names) or 'catch'} {stem}".strip()
        )
        table.remarks.note(
            f"{table.source}: {listed(group.values())} are quarters of {quoted(name)}."
        )
        rows = [
            (y, float(q), value)
            for q in group
            for y, value in table.cells[[year, group[q]]].to_numpy()
        ]
        cells = frame_of(rows, [year, "quarter", name], np.tile(table.cells.index, 4))
        parts.append(replace(table, cells=cells))
        taken |= set(group.values())
        if meaning_of(name).role == "catch":
            taken |= set(_annual_totals(table, list(group.values())))
    return [*parts, _part(table, (header for header in table.headers if header not in taken))]


def _annual_totals(table: RawTable, quarters: list[str]) -> list[str]:
    totals = [
        header
        for header in table.headers
        if header not in quarters
        and (set(words(header)) <= TOTAL or meaning_of(header).role == "catch")
    ]
    for header in totals:
        cells = table.cells[[*quarters, header]]
        full = replace(table, cells=cells[cells.map(is_number).all(axis=1)])
        differs = ~np.isclose(sum(map(full.numbers, quarters)), full.numbers(header), rtol=0.02)
        table.remarks.note(f"{table.source}: {quoted(header)} was left out, as their total.")
        if differs.any():
            table.remarks.warn(
                f"{table.place(*full.cells.index[differs])}: the quarters do not add up to "
                f"{quoted(header)}. They were used; --column catch=NAME takes the total instead."
            )
    return totals
