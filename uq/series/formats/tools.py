"""The tables of SPiCT and of ICES Standard Graphs, as plain ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.cells.contents import as_text, is_gap
from uq.series.cells.grid import to_cell
from uq.series.cells.table import Table
from uq.series.columns.choices import Choices
from uq.series.remarks import listed, quoted, runs

_SPICT_CATCH, _SPICT_EFFORT = 1, 999


def spict_table(table: Table, _choices: Choices) -> list[Table]:
    """SPiCT's long table: fleet 1 is the catch, 999 the effort, and each other one an index."""
    headers = [table.find(name) for name in ("time_start", "time_end", "fleet", "obs")]
    if not all(headers):
        return []
    start, end, fleets, values = (table.numbers(header) for header in headers if header)
    if (incomplete := np.isnan(start + end + fleets)).any():
        raise InputError(
            f"{table.place(*table.cells.index[incomplete])}: a time or the fleet is missing. Fill "
            "it in, or remove the row."
        )
    if (negative := values < 0).any():
        table.remarks.note(
            f"{table.place(*table.cells.index[negative])}: negative, so a gap, as in SPiCT."
        )
    values = np.where(negative, np.nan, values)
    weights = table.numbers(header) if (header := table.find("stdevfac")) else np.ones_like(values)
    parts = []
    for fleet in np.unique(fleets):
        name = {_SPICT_CATCH: "catch", _SPICT_EFFORT: "effort"}.get(fleet, f"index_fleet{fleet:g}")
        columns = {"year": start, "step_length": end - start}
        if name.startswith("index"):
            columns = {"year": (start + end) / 2}
        columns[name] = values
        if _are_errors(table, name, weights[fleets == fleet]):
            columns[f"log_se_{name}"] = weights
        cells = pd.DataFrame(columns, index=table.cells.index)[fleets == fleet]
        parts.append(replace(table, cells=cells.map(to_cell).astype(object)))
    return parts


def _are_errors(table: Table, name: str, weights: Array) -> bool:
    """SPiCT's stdevfac is only relative, but is often filled with the errors themselves."""
    weights = weights[np.isfinite(weights)]
    if np.unique(weights).size < 2:
        return False
    if weights.max() < 1:
        table.remarks.note(
            f"{table.source}: stdevfac of {name} was taken as its error on the log scale."
        )
        return True
    table.remarks.warn(
        f"{table.source}: stdevfac of {name} holds relative weights, and was left out. To weigh "
        "the values, put their standard errors on the log scale there."
    )
    return False


def ices_export(table: Table, choices: Choices) -> list[Table]:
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


def _custom_columns(table: Table) -> str:
    """A sentence on what the export's numbered columns hold, as other columns name them."""
    titles = [
        f"{header} is {quoted(_first_text(table, header.replace('Custom', 'CustomName')))}"
        for header in table.filled
        if header.removeprefix("Custom").isdecimal()
    ]
    return f" {listed(titles, quote=str)}." if titles else ""


def _first_text(table: Table, header: str) -> str:
    cells = table.column(header) if header in table.headers else []
    return next((as_text(cell) for cell in cells if not is_gap(cell)), "")


def _catches_or_landings(table: Table, catch: str) -> pd.Series:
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
