"""An export of ICES Standard Graphs, as a plain table."""

from dataclasses import replace

import pandas as pd

from uq.errors import InputError
from uq.series.cells.contents import as_text, is_gap
from uq.series.cells.table import RawTable
from uq.series.columns.choices import Choices
from uq.series.remarks import listed, quoted, runs


def ices_export(table: RawTable, choices: Choices) -> list[RawTable]:
    """Of the export's many columns: the catch, the best measure of size, and any that are named."""
    if not {"Year", "StockSize", "StockSizeDescription"} <= set(table.headers):
        return []
    named = choices.within(table)
    measure = _first_text(table, "StockSizeDescription").casefold()
    relative = "relative" in measure or "bmsy" in measure
    size = "TBiomass" if _first_text(table, "TBiomass") else "StockSize"
    titles = {
        "TBiomass": "TBiomass (relative)" if relative else "TBiomass",
        "StockSize": "StockSize (SSB)" if measure.startswith("ssb") else "StockSize (index)",
    }
    catch = (
        "Landings"
        if _first_text(table, "Landings") and not _first_text(table, "Catches")
        else "Catches"
    )
    is_told = choices.unharvested or any(role == "catch" for role, _ in choices.pairs)
    if not (is_told or _first_text(table, catch)):
        raise InputError(
            f"{table.source} has neither Catches nor Landings for this stock. Name the catch with "
            f"--column catch=NAME, repeated for parts to add up.{_custom_columns(table)}"
        )
    wanted = dict.fromkeys(["Year", size, *named])
    cells = table.cells[[header for header in wanted if header in table.headers]]
    if "catch" not in named.values() and catch in table.headers:
        cells = cells.assign(**{catch: _catches_or_landings(table, catch)})
    table.remarks.note(
        f"{table.source} is an export of ICES Standard Graphs. Its other columns were left out; "
        "--column brings one in."
    )
    unit = _first_text(table, "CatchesLadingsUnits") or _first_text(table, "CatchesLandingsUnits")
    return [replace(table, cells=cells.rename(columns=titles), units={catch: unit})]


def _custom_columns(table: RawTable) -> str:
    """A sentence on what the export's numbered columns hold, as other columns name them."""
    titles = [
        f"{header} is {quoted(_first_text(table, header.replace('Custom', 'CustomName')))}"
        for header in table.filled
        if header.removeprefix("Custom").isdecimal()
    ]
    return f" {listed(titles, quote=str)}." if titles else ""


def _first_text(table: RawTable, header: str) -> str:
    cells = table.column(header) if header in table.headers else []
    return next((as_text(cell) for cell in cells if not is_gap(cell)), "")


def _catches_or_landings(table: RawTable, catch: str) -> pd.Series:
    """Catches often begin only when discards were first counted."""
    catches = table.cells[catch]
    landings = table.cells.get("Landings", catches)
    only_landed = catches.map(is_gap) & ~landings.map(is_gap)
    if only_landed.any():
        years = replace(table, cells=table.cells[only_landed]).numbers("Year")
        table.remarks.warn(
            f"{table.source} has no Catches for {runs(years)}, so Landings stand in there, without "
            "discards. To use one column throughout, give --column catch=NAME."
        )
    return catches.mask(only_landed, landings)
