"""The cells of one file, sheet or DataFrame, before anything is known of what they mean."""

import datetime
import numbers
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from uq import limits
from uq.series.cells.contents import Cell, clean
from uq.series.remarks import Remarks

Rows: TypeAlias = dict[int, list[Cell]]


@dataclass(frozen=True)
class Grid:
    """Rows of cells by their numbers in the source, without the empty rows.

    source: how messages name it.
    names: what a user may call it: the name of the file, then of the sheet.
    comments: the rows that were commented out, one of which may be the header.
    delimiter: what parted the cells of a text file.
    """

    source: str
    names: tuple[str, ...]
    rows: Rows
    comments: Rows = field(default_factory=dict)
    delimiter: str = ""
    remarks: Remarks = field(default_factory=Remarks)


def require_modest(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large, before memory is set aside for it."""
    fix = "Keep only the rows and columns of the stocks that you need."
    limits.require_within(f"The number of rows in {source}", rows, limits.MAX_ROWS, fix)
    limits.require_within(f"The number of columns in {source}", columns, limits.MAX_COLUMNS, fix)
    limits.require_within(
        f"The number of cells in {source}", rows * columns, limits.MAX_TABLE_CELLS, fix
    )


def to_cell(value: Any) -> Cell:
    """A value of a workbook or a DataFrame as a cell."""
    if isinstance(value, str):
        return clean(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)[:10]
    return clean(str(value))


def has_content(cells: list[Cell]) -> bool:
    return any(cell != "" for cell in cells)
