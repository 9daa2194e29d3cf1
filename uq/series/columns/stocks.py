"""Tables that hold many stocks, or rows that are not wanted: parted and picked by their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from uq.errors import InputError, suggest
from uq.series.cells.contents import as_text, is_value
from uq.series.cells.table import RawTable
from uq.series.columns.choices import TIME_ROLES, Choices
from uq.series.remarks import listed, quoted
from uq.series.words.meanings import is_summary, is_unnamed, meaning_of, own_words
from uq.series.words.vocabulary import words

_SIZES = ("count", "index", "biomass")


def rows_where(tables: Sequence[RawTable], where: Mapping[str, Sequence[str]]) -> list[RawTable]:
    """The rows that have one of the given values in each given column, in the tables with it."""
    tables = list(tables)
    for name, values in where.items():
        headers = {place: h for place, table in enumerate(tables) if (h := table.find(name))}
        if not headers:
            every = [header for table in tables for header in table.headers]
            raise InputError(
                f"There is no column {quoted(name)} to pick by. {suggest(name, every)}"
            )
        for place, header in headers.items():
            tables[place] = _rows_with(tables[place], header, values)
    return tables


def _rows_with(table: RawTable, header: str, values: Sequence[str]) -> RawTable:
    texts = [as_text(cell) for cell in table.column(header)]
    present, wanted = {text.casefold() for text in texts}, {value.casefold() for value in values}
    for value in (value for value in values if value.casefold() not in present):
        raise InputError(
            f"{table.source} has no row in which {quoted(header)} is {quoted(value)}. "
            f"{suggest(value, filter(None, texts))}"
        )
    table.remarks.note(
        f"{table.source}: only rows with {quoted(header)} {listed(values)} are used."
    )
    return replace(table, cells=table.cells[[text.casefold() in wanted for text in texts]])


def stocks_in(table: RawTable, choices: Choices) -> dict[str, RawTable] | None:
    """Each stock's part of a table, by name in the table's order; None if it names no stock."""
    if table.stocks:
        return {
            stock: _with_columns(table, [h for h, s in table.stocks.items() if s != stock])
            for stock in table.stocks.values()
        }
    header = _stock_column(table, choices)
    return _split_rows(table, header) if header else None


def columns_of_stock(tables: Sequence[RawTable], stock: str) -> list[RawTable] | None:
    """The tables without other stocks' columns, if `stock` names at least two columns in them."""
    wanted = own_words(stock)
    named = {
        table: {h: own for h in table.filled if _may_name_stock(table, h) and (own := own_words(h))}
        for table in tables
    }
    if sum(own == wanted for headers in named.values() for own in headers.values()) < 2:
        return None
    parts = []
    for table, headers in named.items():
        others = [header for header, own in headers.items() if not wanted <= own]
        is_shared = wanted not in headers.values()
        parts.append(table if is_shared else _with_columns(table, others))
        if others and not is_shared:
            table.remarks.note(f"{table.source}: left out, as of other stocks: {listed(others)}.")
    return parts


def _may_name_stock(table: RawTable, header: str) -> bool:
    return not is_unnamed(header) and table.meaning(header).role not in TIME_ROLES


def _with_columns(table: RawTable, unwanted: list[str]) -> RawTable:
    return replace(table, cells=table.cells.drop(columns=unwanted), stocks={})


def _stock_column(table: RawTable, choices: Choices) -> str | None:
    """The header of the column that names each row's stock, if there is one."""
    named = choices.within(table)
    if chosen := [header for header, role in named.items() if role == "stock"]:
        return chosen[0]
    candidates = [h for h in table.headers if h not in named and meaning_of(h).role == "stock"]
    if any(meaning_of(h).role in _SIZES for h in table.headers if words(h) != ["population"]):
        candidates += [h for h in table.headers if h not in named and _names_populations(table, h)]
    # Under "Stock" there may also be its size, which hardly ever repeats.
    found = [
        header
        for header in sorted(candidates, key=lambda header: meaning_of(header).rank)
        if (names := set(table.column(header)) - {""})
        and (2 * len(names) < len(table.cells) or not table.is_numeric(header))
    ]
    # One area's "stock" may stand beside several species.
    varied = [header for header in found if len(set(table.column(header)) - {""}) > 1]
    return next(iter(varied if _has_repeated_years(table) and varied else found), None)


def _has_repeated_years(table: RawTable) -> bool:
    years = [header for header in table.headers if meaning_of(header).role == "year"]
    return bool(years) and bool(table.cells.duplicated(years).any())


def _names_populations(table: RawTable, header: str) -> bool:
    """Whether "population" labels blocks of rows, and is not a size."""
    if words(header) != ["population"]:
        return False
    names = set(table.column(header))
    return len(names) == 1 or _has_repeated_years(table) or not table.is_numeric(header)


def _split_rows(table: RawTable, header: str) -> dict[str, RawTable]:
    """Each stock's rows, without the column `header`."""
    names = [as_text(cell) for cell in table.column(header)]
    rest = replace(table, cells=table.cells.drop(columns=header))
    rows = rest.cells.to_numpy()
    summaries = {name for name in set(names) if is_summary(name) and names.count(name) == 1}
    is_text = [
        name in summaries or not any(map(is_value, row))
        for name, row in zip(names, rows, strict=True)
    ]
    positions: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    current = next(filter(None, names), "")
    unnamed = []
    for position in np.flatnonzero(~np.array(is_text)).tolist():
        current = names[position] or current
        positions.setdefault(spellings.setdefault(current.casefold(), current), []).append(position)
        if not names[position]:
            unnamed.append(table.cells.index[position])
    table.without_text(is_text)
    if unnamed:
        table.remarks.note(f"{table.place(*unnamed)}: no stock is named, so the one above goes on.")
    return {name: replace(rest, cells=rest.cells.iloc[own]) for name, own in positions.items()}
