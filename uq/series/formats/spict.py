"""SPiCT's data: its long table, and its vectors obsC, obsI and obsE."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable
from uq.series.files.r_tables import SPICT_CATCH, SPICT_EFFORT
from uq.series.remarks import quoted, runs

_VECTOR = re.compile(r"obs[._]?[CIE](?![a-z]).*", re.IGNORECASE)


def spict_table(table: RawTable) -> list[RawTable]:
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
    weights = table.numbers(header) if (header := table.find("stdevfac")) else np.ones_like(values)
    parts = []
    for fleet in np.unique(fleets):
        name = {SPICT_CATCH: "catch", SPICT_EFFORT: "effort"}.get(fleet, f"index_fleet{fleet:g}")
        columns = {"year": start, "step_length": end - start}
        if name.startswith("index"):
            columns = {"year": (start + end) / 2}
        columns[name] = values
        if np.any((weights > 0) & (weights != 1) & (fleets == fleet)):
            columns[f"sd_factor_{name}"] = np.where(values > 0, weights, np.nan)
        cells = pd.DataFrame(columns, index=table.cells.index)[fleets == fleet]
        part = replace(table, cells=cells.map(to_cell).astype(object))
        parts.append(_positive_only(part, name, "year"))
    return parts


def spict_vectors(table: RawTable) -> RawTable:
    """A table under SPiCT's names, in which only values above zero are data."""
    times = [header for header in table.headers if table.meaning(header).role == "year"]
    for header in filter(_VECTOR.fullmatch, table.filled) if times else ():
        table = _positive_only(table, header, times[0])
    return table


def _positive_only(table: RawTable, header: str, time: str) -> RawTable:
    values = table.likely_numbers(header)
    if not (values <= 0).any():
        return table
    if (negative := values < 0).any():
        table.remarks.note(
            f"{table.place(*table.cells.index[negative])}: negative, so a gap, as in SPiCT."
        )
    if (zero := values == 0).any():
        is_catch = table.meaning(header).role == "catch"
        table.remarks.warn(
            f"{table.source}: {quoted(header)} is 0 in {runs(table.likely_numbers(time)[zero])}. "
            "It was read as missing, as SPiCT does, and not as "
            + ("a closure. For a closure, write a tiny catch." if is_catch else "a stock of none.")
        )
    cells = zip(table.column(header), values, strict=True)
    return table.with_column(header, ("" if value <= 0 else cell for cell, value in cells))
