"""Tables that are not one row for each time and one column for each series, made so."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from uq.series.cells.contents import as_text, header_year, is_gap, is_number
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable, frame_of
from uq.series.columns.choices import Choices, holds_years, time_columns
from uq.series.formats.ices import ices_export
from uq.series.formats.spict import spict_table
from uq.series.remarks import listed, quoted
from uq.series.words.meanings import is_abundance, is_summary, meaning_of, names_units, role_in_name
from uq.series.words.vocabulary import FLEET_LABELS, TOTAL, words

# A layout returns plain tables, or none if the table is not of its kind.
Layout: TypeAlias = Callable[[RawTable, Choices], list[RawTable]]

_QUARTER = re.compile(r"(?i)(.*?)[ _.]*(?<![a-z])(?:q|qtr|quarter)[ _.]*([1-4])(?!\d)[ _.]*(.*)")


def plain_tables(table: RawTable, choices: Choices) -> list[RawTable]:
    """`table` as tables that each have a time and a column for each series."""
    table = _years_across(table)
    layouts: tuple[Layout, ...] = (
        spict_table,
        ices_export,
        _side_by_side,
        _quarters_across,
        _fleets_down,
        _long,
    )
    return next(filter(None, (layout(table, choices) for layout in layouts)), [table])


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
        table, cells=cells, numbered=tuple(cells), units={}, ragged=frozenset(), axis="column"
    )


def _row_name(labels: Iterable[Any]) -> str:
    """The first label that is understood, with the others, such as a unit, in brackets."""
    filled = [as_text(label) for label in labels if not is_gap(label)]
    filled.sort(key=lambda label: meaning_of(label).role in ("unknown", "year"))
    return " ".join([*filled[:1], *(f"({label})" for label in filled[1:])])


def _side_by_side(table: RawTable, choices: Choices) -> list[RawTable]:
    """Several tables on one sheet, each with its own years: timeC, obsC, timeI, obsI."""
    headers = table.headers
    keys = [h for h in headers if meaning_of(h).role == "year" and meaning_of(h).rank < 2]
    if len(keys) < 2 or keys[0] != headers[0] or "year" in choices.within(table).values():
        return []
    starts = [headers.index(key) for key in keys if holds_years(table, key)]
    parts = [headers[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False)]
    if len(starts) < len(keys) or min(map(len, parts)) < 2:
        return []
    return [_part(table, part) for part in parts]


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


def _fleets_down(table: RawTable, choices: Choices) -> list[RawTable]:
    """A catch with a row for each fleet or country, added up."""
    keys = list(time_columns(table, choices).values())
    if not keys or not table.cells.duplicated(keys).any():
        return []
    varied = [h for h in table.filled if h not in keys and table.cells[h].nunique() > 1]
    labels = [header for header in varied if set(words(header)) <= FLEET_LABELS]
    values = [header for header in varied if header not in labels]
    if not labels or [meaning_of(header).role for header in values] != ["catch"]:
        return []
    if table.cells.duplicated(keys + labels).any() or (table.cells[keys] == "").to_numpy().any():
        return []
    names = table.cells[labels].map(as_text).to_numpy()
    table = table.without([any(map(is_summary, row)) for row in names], "as totals")
    rows = table.cells.drop(columns=labels).assign(**{values[0]: table.numbers(values[0])})
    catches = rows.groupby(keys, sort=False)[values[0]]
    # A negative part stands for its sum, so that it is refused.
    least = catches.transform("min")
    rows[values[0]] = least.mask(least >= 0, catches.transform("sum"))
    fleets = listed(map(as_text, table.cells[labels[0]].unique()))
    table.remarks.note(f"{table.source}: {quoted(values[0])} was added up over {fleets}.")
    return [replace(table, cells=rows.drop_duplicates(keys).map(to_cell).astype(object))]


def _long(table: RawTable, choices: Choices) -> list[RawTable]:
    """One column of values, and one that names the series that each belongs to."""
    keys = list(time_columns(table, choices).values())
    if not keys or not table.cells.duplicated(keys).any():
        return []
    rest = [header for header in table.headers if header not in keys]
    numeric = [header for header in rest if table.is_numeric(header)]
    errors = [header for header in numeric if meaning_of(header).role in ("se", "cv", "error")]
    values = [header for header in numeric if header not in errors]
    units = [header for header in rest if header not in numeric and names_units(header)]
    labels = [h for h in rest if h not in numeric + units and table.cells[h].nunique() > 1]
    if len(values) != 1 or not labels:
        return []
    prefix = {"index": "index ", "count": "count ", "unknown": ""}.get(meaning_of(values[0]).role)
    prefix = "abundance " if is_abundance(values[0]) else prefix
    if prefix is None or table.cells.duplicated([*keys, labels[0]]).mean() > 0.2:
        return []
    parts = []
    for _, rows in table.cells.groupby(labels[0], sort=False):
        name = prefix + as_text(rows[labels[0]].iloc[0])
        headers = [*keys, name, *(f"{error} {name}" for error in errors)]
        stated = sorted(set(map(as_text, rows[units[:1]].to_numpy().ravel())) - {""})
        if len(stated) > 1:
            table.remarks.warn(
                f"{table.source} gives {quoted(name)} in different units, {listed(stated)}, and "
                "nothing was converted. Give each series in one unit."
            )
        cells = frame_of(rows[keys + values + errors].to_numpy(), headers, rows.index)
        parts.append(replace(table, cells=cells, units={name: " or ".join(stated)}))
    return parts
