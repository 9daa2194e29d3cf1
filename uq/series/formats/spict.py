"""The long table of SPiCT's data, as plain ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable
from uq.series.columns.choices import Choices

_SPICT_CATCH, _SPICT_EFFORT = 1, 999


def spict_table(table: RawTable, _choices: Choices) -> list[RawTable]:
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


def _are_errors(table: RawTable, name: str, weights: Array) -> bool:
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
