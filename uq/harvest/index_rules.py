"""The ICES rules for a stock with an index but no accepted assessment (category 3).

    rb:   A r b m        rfb:  A r f b m        chr:  I H b m

A is the last advice, I the last index value and H a target of catch over index. The trend r is the
mean of the last two values over that of the three before, and f is the mean length in the catch
over its reference. The safeguard b = min(1, I / trigger) has its trigger at 1.4 times the lowest
value. While b = 1, the advice stays between 0.7 A and 1.2 A.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from uq.display import Displayed
from uq.errors import InputError
from uq.harvest.timetable import management_year, yearly_catches
from uq.numerics.arrays import Array, ArrayLike, Floats, Mask, as_numbers, require
from uq.series.series import SAME_TIME, Series

_TREND_YEARS = 5
_RECENT_CATCHES = 3
TRIGGER_OVER_LOWEST = 1.4
_LEAST_CHANGE, _MOST_CHANGE = 0.7, 1.2


@dataclass(frozen=True, eq=False)
class IndexAdvice(Displayed):
    """The advised `catch`, and the parts of the `rule`. Each is a number, or one per replicate.

    trend, safeguard: r and b. The chr rule has no use for the trend, and gives it as 1.
    uncapped: the product of the parts, before the limit on change.
    capped: whether that limit set the advice.
    year, start: from `index_advice`, the year advised for, and `last_advice` in words.
    """

    rule: str
    catch: Floats
    last_advice: Floats
    trend: Floats
    safeguard: Floats
    uncapped: Floats
    capped: bool | Mask
    year: int | None = None
    start: str = ""


def rb_advice(
    index: ArrayLike,
    last_advice: Floats,
    *,
    multiplier: Floats = 0.5,
    trigger: Floats | None = None,
) -> IndexAdvice:
    """The advice of the rb rule, which needs an index alone.

    index: yearly values, oldest first, with NaN in a gap; or (replicates, years).
    trigger: the index below which the advice is cut. ICES keeps that of the rule's first year.
    """
    values = _as_index(index, _TREND_YEARS)
    trend, last = _trend(values), _amount("last_advice", last_advice)
    target = last * trend * _amount("multiplier", multiplier)
    return _advise("rb", values, last, trend, target, trigger)


def rfb_advice(
    index: ArrayLike,
    last_advice: Floats,
    *,
    mean_length: Floats,
    reference_length: Floats,
    multiplier: Floats = 0.95,
    trigger: Floats | None = None,
) -> IndexAdvice:
    """The advice of the rfb rule, which also reads the fishing pressure from the catch's lengths.

    mean_length: of the fish in the last catch that are longer than Lc, the length at first capture.
    reference_length: the mean length when F = M, usually 0.75 Lc + 0.25 Linf.
    multiplier: 0.95 where von Bertalanffy's k is below 0.2 a year, and 0.9 from there to 0.32.
    The other arguments are those of `rb_advice`.
    """
    values = _as_index(index, _TREND_YEARS)
    trend, last = _trend(values), _amount("last_advice", last_advice)
    reference = _amount("reference_length", reference_length)
    require("reference_length", reference, reference > 0, "above 0")
    lengths = _amount("mean_length", mean_length) / reference
    target = last * trend * lengths * _amount("multiplier", multiplier)
    return _advise("rfb", values, last, trend, target, trigger)


def chr_advice(
    index: ArrayLike,
    last_advice: Floats,
    *,
    harvest_rate: Floats,
    multiplier: Floats = 0.5,
    trigger: Floats | None = None,
) -> IndexAdvice:
    """The advice of the chr rule, which holds the catch in proportion to the index.

    harvest_rate: the mean of catch over index in the years when the stock was not overfished.
    The other arguments are those of `rb_advice`.
    """
    values, last = _as_index(index, 1), _amount("last_advice", last_advice)
    rate = _amount("harvest_rate", harvest_rate) * _amount("multiplier", multiplier)
    return _advise("chr", values, last, 1.0, values[..., -1] * rate, trigger)


def index_advice(series: Series, *, last_advice: float | None = None) -> IndexAdvice:
    """The rb rule on a stock's data, with all its observed series joined by `combined_index`.

    last_advice: by default that in the data or, failing it, the mean of the last three catches.
    """
    if not isinstance(series, Series):
        raise InputError(
            f"series is a {type(series).__name__}. Give the result of uq.read_series, or use "
            "uq.rb_advice for an array of index values."
        )
    start = "the advice that was given"
    if last_advice is None and series.last_advice is not None:
        last_advice, start = series.last_advice.catch, f"the advice for {series.last_advice.year:g}"
    elif last_advice is None:
        recent = yearly_catches(series).tail(_RECENT_CATCHES)
        last_advice = float(recent.mean())
        start = f"the mean catch of {recent.index[0]} to {recent.index[-1]}"
    advice = rb_advice(combined_index(series), last_advice)
    return replace(advice, year=management_year(series), start=start)


def combined_index(series: Series) -> pd.Series:
    """One index by calendar year, whose last value is 1, from all of a stock's observed series.

    It is the year's effect in a least-squares fit of ln value = year + series. A series that no
    chain of shared years links to the latest one has no known scale, and is left out.
    """
    years = np.floor(series.time + SAME_TIME).astype(int)
    logs = []
    for each in series.observed:
        values = np.where(each.values == 0, each.zero_below / 2, each.values)
        if each.kind == "effort":
            values = np.where(series.catch > 0, series.catch, np.nan) / values
        logs.append(pd.Series(np.log(values)).groupby(years).mean())
    table = pd.concat(logs, axis=1).dropna(how="all")
    if table.empty:
        raise InputError("The series has no observation. Add a biomass, index or effort column.")
    seen = table.notna().to_numpy()
    _, group = connected_components(seen.T @ seen)
    latest = (seen[-1] * seen.sum(axis=0)).argmax()
    table = table.loc[:, group == group[latest]].dropna(how="all")
    # With each year's mean taken out, only the series' own scales are left to solve for.
    seen = table.notna().to_numpy(dtype=float)
    normal = np.diag(seen.sum(axis=0)) - (seen.T / seen.sum(axis=1)) @ seen
    contrasts = table.sub(table.mean(axis=1), axis=0).sum()
    effects = (table - np.linalg.lstsq(normal, contrasts, rcond=1e-10)[0]).mean(axis=1)
    return np.exp(effects - effects.iloc[-1]).rename("index").rename_axis("year")


def _advise(
    rule: str, index: Array, last: Floats, trend: Floats, target: Floats, trigger: Floats | None
) -> IndexAdvice:
    if trigger is None:
        trigger = TRIGGER_OVER_LOWEST * np.where(index > 0, index, np.inf).min(axis=-1)
    trigger = as_numbers("trigger", trigger)
    require("trigger", trigger, trigger > 0, "above 0")
    safeguard = np.minimum(index[..., -1] / trigger, 1)
    uncapped = target * safeguard
    # A limit in proportion to the last advice would keep a closed fishery shut for ever.
    limited = (safeguard == 1) & (last > 0)
    catch = np.where(limited, uncapped.clip(_LEAST_CHANGE * last, _MOST_CHANGE * last), uncapped)
    parts = catch, last, trend, safeguard, uncapped, catch != uncapped
    fields: list[Any] = [each if np.ndim(each) else np.array(each).item() for each in parts]
    return IndexAdvice(rule, *fields)


def _trend(index: Array) -> Array:
    """r, or 1 where the earlier values are all zero and so give no ratio."""
    recent, earlier = index[..., -2:].mean(axis=-1), index[..., -_TREND_YEARS:-2].mean(axis=-1)
    return np.divide(recent, earlier, out=np.ones(earlier.shape), where=earlier > 0)


def _as_index(index: ArrayLike, least: int) -> Array:
    """The values, with each row's gaps moved to its start."""
    try:
        values = np.atleast_1d(np.asarray(index, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"index is {index!r:.80}. Give its yearly values as numbers, or use uq.index_advice "
            "for the result of uq.read_series."
        ) from None
    seen = ~np.isnan(values)
    require("index", values, ~seen | (np.isfinite(values) & (values >= 0)), "finite and 0 or more")
    if (count := seen.sum(axis=-1).min()) < least:
        raise InputError(f"The index has {count} yearly values, and the rule needs {least}.")
    return np.take_along_axis(values, np.argsort(seen, axis=-1, kind="stable"), axis=-1)


def _amount(name: str, value: Floats) -> Array:
    numbers = as_numbers(name, value)
    require(name, numbers, np.isfinite(numbers) & (numbers >= 0), "finite and 0 or more")
    return numbers
