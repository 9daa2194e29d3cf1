"""The year that advice is for, and the fishing that is assumed until then."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from uq.dynamics import ConstantCatch, ConstantEffort, Policy, Stock
from uq.errors import InputError
from uq.limits import MAX_PROJECTED_YEARS, require_within
from uq.numerics.arrays import Floats, as_numbers, one_number, require
from uq.series.series import SAME_TIME, Series

Yearly = float | Sequence[float]
"""One number for every year, or one for each."""


def management_year(series: Series) -> int:
    """The year after the assessment's, which is the first whose catch is not wholly known.

    Catches to 1988 give 1990, with or without a survey in 1989, and so do those to mid-1989.
    """
    surveyed = [series.time[np.isfinite(each.values)] for each in series.observed]
    return math.floor(np.concatenate([[end_of_catches(series)], *surveyed]).max() + SAME_TIME) + 1


def end_of_catches(series: Series) -> float:
    """The time at which the last known catch ends."""
    ends = (series.time + series.step)[~np.isnan(series.catch)]
    if not ends.size:
        raise InputError("Every catch is missing. Give the catches, or 0 where there was none.")
    return float(ends[-1])


def yearly_catches(series: Series) -> pd.Series:
    """The catch of each calendar year that is wholly known, or else each year's known rate."""
    known = ~np.isnan(series.catch)
    calendar = np.floor(series.time[known] + SAME_TIME).astype(int)
    years, place = np.unique(calendar, return_inverse=True)
    catch, length = (np.bincount(place, each[known]) for each in (series.catch, series.step))
    whole = length > 1 - 1e-2
    kept = whole | (not whole.any())
    return pd.Series((catch / length)[kept], years[kept])


@dataclass(frozen=True)
class Interim:
    """`policy` for `years`: a whole calendar year, or what is left of one."""

    years: float
    policy: Policy


def plan_interim(
    stock: Stock,
    year: float | None,
    usual_year: float | None,
    *,
    catch: Yearly | None,
    F: Yearly | None,
    last_f: Floats | None,
) -> list[Interim]:
    """The fishing from the stock's own time to the start of `year`.

    Without `year`, a list of catches or of Fs says how many years that is; then `usual_year` does.
    """
    if catch is not None and F is not None:
        raise InputError("Both interim_catch and interim_f are given. Give one of them.")
    name, given = ("interim_f", F) if catch is None else ("interim_catch", catch)
    values = np.zeros(()) if given is None else as_numbers(name, given)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} is {given!r}. Give one number, or one for each interim year.")
    require(name, values, np.isfinite(values) & (values >= 0), "finite and 0 or more")
    first = math.floor(stock.year + SAME_TIME)
    if year is None and usual_year is not None and not values.ndim:
        year = usual_year
    elif year is None:
        year = stock.year if given is None and last_f is None else first + values.size
    year = one_number("year", year)
    require("year", year, year > stock.year - SAME_TIME, f"{stock.year:g} or later")
    fix = f"The stock starts in {stock.year:g}; check the year."
    require_within("The number of interim years", year - stock.year, MAX_PROJECTED_YEARS, fix)
    edges = [stock.year, *range(first + 1, math.ceil(year - SAME_TIME)), year]
    lengths = [end - start for start, end in pairwise(edges) if end - start > SAME_TIME]
    if given is None:
        if last_f is not None:
            return [Interim(length, ConstantEffort(last_f / stock.q)) for length in lengths]
        if lengths:
            raise InputError(
                f"year is {year:g}, but the stock starts in {stock.year:g}. Give last_f, "
                "interim_f or interim_catch for the time between."
            )
        return []
    if not lengths or values.shape not in ((), (len(lengths),)):
        raise InputError(
            f"{name} is {given!r}, but there are {len(lengths)} interim years from "
            f"{stock.year:g} to {year:g}. Give one value for each, or change the year."
        )
    pairs = zip(lengths, np.broadcast_to(values, len(lengths)), strict=True)
    if catch is None:
        return [Interim(length, ConstantEffort(value / stock.q)) for length, value in pairs]
    return [Interim(length, ConstantCatch(value / length)) for length, value in pairs]
