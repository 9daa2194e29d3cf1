"""Tables of draws, checked, and the scores and batches that the studies make of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from uq.errors import InputError
from uq.numerics.arrays import Array, require

MIN_DRAWS = 40
_BATCHES = 20


def as_table(name: str, values: Any, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """`values` as finite numbers with a row for each draw, the same draws as in `like`."""
    if not isinstance(values, pd.DataFrame | pd.Series | Mapping | np.ndarray | list):
        raise InputError(f"{name} is {values!r:.80}. Give a DataFrame with a row for each draw.")
    try:
        table = pd.DataFrame(in_order_of(like, values))
    except ValueError as error:
        raise InputError(f"{name} is not a table: {error}. Give a row for each draw.") from None
    if like is not None and len(table) != len(like):
        raise InputError(
            f"{name} has {len(table):,} rows for {len(like):,} draws. Give a row for each draw."
        )
    if len(table) < MIN_DRAWS or table.columns.empty:
        raise InputError(
            f"{name} has {len(table)} rows and {table.shape[1]} columns. Give at least "
            f"{MIN_DRAWS} draws, and better a few thousand."
        )
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named {repeated}. Rename or drop one.")
    for label, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError(f"The column {label} of {name} is not numbers. Drop it, or code it.")
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        require(f"In {name}, {label}", numbers, np.isfinite(numbers), "finite")
    return table.astype(float)


def in_order_of(draws: pd.DataFrame | None, values: Any) -> Any:
    """`values` in the order of `draws`, if they carry the same row labels in another order."""
    if draws is None or not isinstance(values, pd.Series | pd.DataFrame):
        return values
    ours, theirs = draws.index, values.index
    same_rows = ours.is_unique and len(ours) == len(theirs) and ours.isin(theirs).all()
    return values.loc[ours] if same_rows else values


def levels(values: Array) -> Array:
    """Each draw's place in its column, between 0 and 1. Ties share a place."""
    return (rankdata(values, axis=0) - 0.5) / len(values)


def normal_scores(values: Array) -> Array:
    """Each column made standard normal, with its order kept."""
    return ndtri(levels(values))


def standardised(values: Array) -> Array:
    """Each column with mean 0 and variance 1, in any units. A constant column becomes 0."""
    reach = np.ptp(values, axis=0)
    scaled = (values - values[0]) / np.where(reach > 0, reach, 1)
    return (scaled - scaled.mean(axis=0)) / np.where(reach > 0, scaled.std(axis=0), 1)


def batch_means(values: Array) -> Array:
    """Means over runs of successive draws, so that error bars allow for autocorrelation.

    The runs may differ in length by one draw; the mean of the result is still that of `values`.
    """
    starts = np.linspace(0, len(values), _BATCHES, endpoint=False).astype(int)
    return np.add.reduceat(values, starts, axis=0) * _BATCHES / len(values)


def autocorrelation_time(values: Array) -> float:
    """How many successive draws are worth one independent draw, in a typical column."""
    spread = np.var(batch_means(normal_scores(values)), axis=0, ddof=1)
    return max(float(np.median(spread)) * len(values) / _BATCHES, 1.0)
