"""Tables that hold many stocks, parted by the column that names them."""

from dataclasses import replace

import numpy as np

from uq.series.cells.contents import as_text, is_value
from uq.series.cells.table import RawTable
from uq.series.columns.choices import Choices
from uq.series.words.meanings import is_summary, meaning_of
from uq.series.words.vocabulary import words

_SIZES = ("count", "index", "biomass")


def stock_column(table: RawTable, choices: Choices) -> str | None:
    """The header of the column that names each row's stock, if there is one."""
    named = choices.within(table)
    if chosen := [header for header, role in named.items() if role == "stock"]:
        return chosen[0]
    candidates = [h for h in table.headers if h not in named and meaning_of(h).role == "stock"]
    if any(meaning_of(h).role in _SIZES for h in table.headers if words(h) != ["population"]):
        candidates += [h for h in table.headers if h not in named and _names_populations(table, h)]
    for header in sorted(candidates, key=lambda header: meaning_of(header).rank):
        names = set(table.column(header)) - {""}
        # Under "Stock" there may also be its size, which hardly ever repeats.
        if names and (2 * len(names) < len(table.cells) or not table.is_numeric(header)):
            return header
    return None


def _names_populations(table: RawTable, header: str) -> bool:
    """Whether "population" labels blocks of rows, and is not a size."""
    if words(header) != ["population"]:
        return False
    years = [h for h in table.headers if meaning_of(h).role == "year"][:1]
    repeats = bool(years) and table.cells[years[0]].duplicated().any()
    return len(set(table.column(header))) == 1 or repeats or not table.is_numeric(header)


def split_stocks(table: RawTable, header: str) -> dict[str, RawTable]:
    """Each stock's rows, without the column `header`, by name in the order of the table."""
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
    rest.without(is_text, "as text or totals")
    if unnamed:
        table.remarks.note(f"{table.place(*unnamed)}: no stock is named, so the one above goes on.")
    return {name: replace(rest, cells=rest.cells.iloc[own]) for name, own in positions.items()}
