"""The operating model: one draw of a stock for each replicate, with its history and its surveys."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from uq.dynamics import Stock, deterministic_msy
from uq.errors import InputError
from uq.harvest.appraisal import limit_size
from uq.harvest.timetable import yearly_catches
from uq.inference import Fit, PooledFit
from uq.numerics.arrays import Array, Floats, Indices
from uq.rvt import CalibratedLogistic
from uq.series.series import Observed, Series
from uq.study.closed_loop.surveys import Calendar, Survey, fitted_surveys

Source: TypeAlias = Stock | Fit | CalibratedLogistic

MAX_LAG = 5
_INVENTED_YEARS = 10


@dataclass(frozen=True, eq=False)
class Truth:
    """What is true in some replicates. They are the last axis of every array.

    origin: the draw of the source that each replicate is.
    earlier: the size 0, 1, ... `MAX_LAG` years before the trial.
    past_catch: each past row's catch, with the draw's own where none was reported.
    catch_sd: the error in logs of a reported catch, beyond any that the series states.
    is_real: whether the past rows hold real data. If not, each replicate simulates its own.
    """

    stock: Stock
    origin: Indices
    limit: Array
    earlier: Array
    calendar: Calendar
    surveys: dict[str, Survey]
    past_catch: Array
    catch_sd: Array
    last_catch: Array
    is_real: bool

    def take(self, index: Indices | slice) -> Self:
        """The replicates at `index`."""
        arrays: dict[str, Any] = {
            n: x[..., index] for n, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        surveys = {name: each.take(index) for name, each in self.surveys.items()}
        return replace(self, stock=self.stock.take(index), surveys=surveys, **arrays)

    @property
    def count(self) -> int:
        """How many replicates there are."""
        return len(self.origin)


def stock_of(source: Source) -> Stock:
    """The draws of `source`, where its data end."""
    if not isinstance(source, Stock | Fit | CalibratedLogistic):
        raise InputError(
            f"The truth is a {type(source).__name__}. Give a uq.Stock, or the result of uq.fit, "
            "of pooling fits or of a calibration."
        )
    return source if isinstance(source, Stock) else source.stock


def every_draw(
    source: Source,
    draws: int,
    years: int,
    limit: Floats | None,
    survey_sd: float,
    last_catch: float | None,
) -> Truth:
    """The truth in which replicate i is the draw i of `source`."""
    stock = stock_of(source)
    size, limit = (np.broadcast_to(each, draws) for each in (stock.x0, limit_size(stock, limit)))
    stock, end = stock.replace(x0=size), stock.year + years
    earlier, catch_sd = np.tile(size, (MAX_LAG + 1, 1)), np.zeros(draws)
    real = None if isinstance(source, Stock) else _real_data(source)
    series, surveys = real or (_blank(stock.year), {"index": Survey(1.0, survey_sd)})
    calendar = Calendar.of(series, stock.year, end)
    past = np.tile(calendar.series.catch[: calendar.past, None], draws)
    if isinstance(source, Fit):
        logs, times = np.log(source.biomass.T), stock.year - np.arange(MAX_LAG + 1)
        weights = np.array([np.interp(times, source.times, each) for each in np.eye(len(logs))])
        earlier, catch_sd = np.exp(weights.T @ logs), catch_sd + source.draws.get("tau_catch", 0)
        if not isinstance(source, PooledFit):
            past = np.where(np.isnan(past), source.catch.T, past)
        calendar = _with_covariates(calendar, source)
    if real is None:
        steady = np.maximum(stock.rate(size), 0) * size
        last = steady if last_catch is None else np.full(draws, last_catch)
        past = np.tile(last, (calendar.past, 1))
        calendar = replace(calendar, due={"index": np.arange(calendar.series.time.size)})
    else:
        known = yearly_catches(series.until(stock.year - 1)).iloc[-1]
        last = np.full(draws, known if last_catch is None else last_catch)
        past = np.where(np.isnan(past), known * series.step[: calendar.past, None], past)
    history = earlier, calendar, surveys, past, catch_sd, last
    return Truth(stock, np.arange(draws), limit, *history, is_real=real is not None)


def reference_points(stock: Stock) -> tuple[Floats, Floats]:
    """Deterministic Bmsy and Fmsy, as on the Kobe plot; NaN under a law that has none."""
    if not stock.growth.has_capacity:
        return np.nan, np.nan
    points = deterministic_msy(stock.growth)
    return points.bmsy, points.fmsy


def _real_data(source: Fit | CalibratedLogistic) -> tuple[Series, dict[str, Survey]] | None:
    """The series behind `source`, with only what it used, if it is in the units of the stock."""
    if isinstance(source, Fit):
        series, surveys = source.series, fitted_surveys(source)
    else:
        record, sizes = source.noisy.record, source.noisy.noise["size"].to_numpy()
        if record.series is None or (record.kind != "biomass" and record.catch_per_index is None):
            return None
        series = record.series
        alike = [each for each in series.observed if each.kind == record.kind]
        used = max(alike, key=lambda each: np.isin(record.sizes, each.values).sum())
        surveys = {used.name: Survey(sizes / source.stock.x0, source.observation_sd)}
    return replace(series, observed=tuple(o for o in series.observed if o.name in surveys)), surveys


def _blank(start: float) -> Series:
    """Yearly rows before `start`, with an index that is yet to be simulated."""
    time = start - np.arange(_INVENTED_YEARS, 0, -1.0)
    zeros = np.zeros_like(time)
    index = Observed("index", "index", zeros + np.nan, zeros, zeros)
    return Series(time, zeros + 1, zeros, zeros, (index,))


def _with_covariates(calendar: Calendar, fit: Fit) -> Calendar:
    """The calendar in which each covariate follows the future that the truth has."""
    series, columns = calendar.series, {}
    years = np.floor(series.time[calendar.past :] - fit.stock.year).astype(int)
    for (name, values), own in zip(series.covariates.items(), fit.model.covariates, strict=True):
        future = own.mean + own.sd * own.future.take(years, mode="clip")
        columns[name] = np.append(values[: calendar.past], future)
    return replace(calendar, series=replace(series, covariates=columns))
