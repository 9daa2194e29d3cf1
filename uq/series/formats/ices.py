"""An export of ICES Standard Graphs, as a plain table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.series.cells.contents import as_text, is_gap
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable
from uq.series.columns.choices import Choices
from uq.series.remarks import listed, quoted, runs
from uq.series.words.meanings import Meaning

_OWN_HEADERS = {"StockSizeDescription", "TBiomass", "FishingPressure", "Low_StockSize", "FishStock"}


def ices_export(table: RawTable, choices: Choices) -> list[RawTable]:
    """Of the export's many columns: the catch, the best measure of size, and any that are named."""
    if not {"Year", "StockSize"} <= set(table.headers) or not _OWN_HEADERS & set(table.headers):
        return []
    table, named = _one_assessment(table), choices.within(table)
    measure = _first_text(table, "StockSizeDescription").casefold()
    relative = "relative" in measure or "bmsy" in measure
    size = "TBiomass" if _first_text(table, "TBiomass") else "StockSize"
    titles = {
        "TBiomass": "TBiomass (relative)" if relative else "TBiomass",
        "StockSize": "StockSize (SSB)" if measure.startswith("ssb") else "StockSize (index)",
    }
    if size == "StockSize" and not measure and "StockSize" not in named:
        table.remarks.note(
            f"{table.source}: StockSize may be spawning biomass or a survey, so it is an index. If "
            "it is the whole stock in the units of the catch, give --column biomass=StockSize."
        )
    catch = "Catches" if _first_text(table, "Catches") else "Landings"
    is_told = choices.unharvested or any(role == "catch" for role, _ in choices.pairs)
    if not (is_told or _first_text(table, catch)):
        raise InputError(
            f"{table.source} has neither Catches nor Landings for this stock. Name the catch with "
            f"--column catch=NAME, repeated for parts to add up.{_custom_columns(table)}"
        )
    wanted = dict.fromkeys(["Year", size, *named])
    cells = table.cells[[header for header in wanted if header in table.headers]]
    if not is_told:
        catch, totals = _total_removals(table, catch)
        cells = cells.assign(**{catch: totals})
    table.remarks.note(
        f"{table.source} is an export of ICES Standard Graphs. Its other columns were left out; "
        "--column brings one in."
    )
    unit = _first_text(table, "CatchesLadingsUnits") or _first_text(table, "CatchesLandingsUnits")
    units = dict.fromkeys([catch, *(h for h, role in named.items() if role == "catch")], unit)
    stated = {catch: Meaning("catch")}
    return [replace(table, cells=cells.rename(columns=titles), units=units, stated=stated)]


def _one_assessment(table: RawTable) -> RawTable:
    """Of a stock's several assessments, the latest of those on which advice was given."""
    for header, is_best in (
        ("Purpose", lambda texts: texts == "Advice"),
        ("AssessmentYear", lambda texts: texts == texts.max()),
    ):
        if header in table.headers and table.cells["Year"].duplicated().any():
            texts = table.cells[header].map(as_text)
            if (best := is_best(texts)).any():
                why = f"as {header} is not {quoted(texts[best].iloc[0])}; --where picks others"
                table = table.without(~best, why)
    keys = table.cells.get("AssessmentKey", pd.Series()).map(as_text).unique()
    if len(keys) > 1 and table.cells["Year"].duplicated().any():
        raise InputError(
            f"{table.source} has several assessments of this stock: {listed(keys)}. Choose one, as "
            f"in --where AssessmentKey={keys[-1]}."
        )
    return table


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


def _total_removals(table: RawTable, catch: str) -> tuple[str, pd.Series]:
    """The catches and their name. Where they are not given, they are landings plus discards."""
    catches, landings, discards = (
        table.numbers(header) if header in table.filled else np.full(len(table.cells), np.nan)
        for header in ("Catches", "Landings", "Discards")
    )
    years, filled = table.likely_numbers("Year"), np.isnan(catches) & np.isfinite(landings)
    if (added := filled & np.isfinite(discards)).any():
        table.remarks.note(
            f"{table.source} has no Catches for {runs(years[added])}, so Landings and Discards "
            "were added up."
        )
    if (bare := filled & ~added).any() and (np.isfinite(catches) | (discards > 0)).any():
        table.remarks.warn(
            f"{table.source} has no Catches for {runs(years[bare])}, so Landings stand in there, "
            "without discards. To use one column throughout, give --column catch=NAME."
        )
    totals = np.where(filled, landings + np.nan_to_num(discards), catches)
    name = "Landings + Discards" if catch == "Landings" and added.any() else catch
    return name, pd.Series(list(map(to_cell, totals)), table.cells.index, dtype=object)
