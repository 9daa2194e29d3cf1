"""Stock series, and the readers that make them from people's files."""

from uq.series.cells.table import RawTable
from uq.series.doubts import Doubt
from uq.series.reading import Stocks, read_series, read_stocks
from uq.series.series import AdvisedCatch, Observed, Series
from uq.series.sources import read_table

# Programs written for the first release know it by this name.
Table = RawTable

__all__ = [
    "AdvisedCatch",
    "Doubt",
    "Observed",
    "RawTable",
    "Series",
    "Stocks",
    "Table",
    "read_series",
    "read_stocks",
    "read_table",
]
