"""Choose the origins of each stock, and refit it at each."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from uq.errors import InputError, require_choice
from uq.inference import Fit, fit
from uq.inference.model.design import build_design
from uq.limits import MAX_BACKTEST_YEARS, MAX_ORIGINS, require_within
from uq.numerics.arrays import as_numbers, as_whole
from uq.progress import Bar
from uq.series import Series, read_series, read_stocks
from uq.series.series import SAME_TIME
from uq.study.backtest.forecasting import Forecaster, Future, compare
from uq.study.backtest.scores import Backtest
from uq.study.batch.stocks import find_stocks
from uq.study.config.modelfile import check_tables
from uq.study.subject.fitting import fit_series
from uq.study.subject.opening import Source
from uq.study.workers import WorkerLost, Workers

Fitter = Callable[[Series], Fit | Forecaster]
Progress = Callable[[int, int], None]
_Stocks = Mapping[str, tuple[Callable[[], Series], Fitter]]

LEAST_FITTED_YEARS = 8
_FIRST_COLUMNS = ["stock", "series", "fishing", "origin", "year", "years_ahead"]
_BAR = Bar("Fits")


@dataclass(frozen=True)
class _Plan:
    horizon: int
    origins: int | tuple[float, ...]
    futures: tuple[Future, ...]
    seed: int

    @classmethod
    def checked(cls, horizon: Any, origins: Any, future: Any, seed: Any) -> "_Plan":
        horizon = as_whole("horizon", horizon, 1)
        require_within("The horizon", horizon, MAX_BACKTEST_YEARS, "Give fewer years.")
        if np.ndim(origins):
            origins = tuple(np.unique(np.floor(as_numbers("origins", origins))).tolist())
        count = len(origins) if isinstance(origins, tuple) else origins
        count = as_whole("The number of origins", count, 1)
        require_within("The number of origins", count, MAX_ORIGINS, "Give fewer, as each is a fit.")
        futures = tuple(dict.fromkeys(future)) if isinstance(future, list | tuple) else (future,)
        for each in futures or [future]:
            require_choice("future", each, get_args(Future))
        seed = as_whole("seed", 1 if seed is None else seed, 0)
        return cls(horizon, origins if isinstance(origins, tuple) else count, futures, seed)

    def origins_of(self, series: Series) -> list[float]:
        """The origins that leave enough years to fit and something to forecast."""
        years = np.unique(np.floor(build_design(series).time + SAME_TIME))
        if not years.size:
            raise InputError("There are only catches, and so no observation to forecast.")
        if isinstance(self.origins, tuple):
            wanted = np.array(self.origins)
        else:
            wanted = years[-1] - self.horizon - np.arange(self.origins) * -(-self.horizon // 2)
        fitted = np.searchsorted(years, wanted, side="right")
        usable = wanted[(fitted >= LEAST_FITTED_YEARS) & (wanted < years[-1])]
        if not usable.size:
            raise InputError(
                f"The observations cover {len(years)} years, from {years[0]:g} to {years[-1]:g}. A "
                f"forecast from {wanted.max():g} needs {LEAST_FITTED_YEARS} of them up to then and "
                "one after. Give a shorter horizon or another origin."
            )
        return sorted(usable.tolist())


@dataclass(frozen=True, eq=False)
class _Job:
    name: str
    series: Series
    origin: float
    fitter: Fitter
    plan: _Plan


def backtest(
    series: Any,
    horizon: int = 10,
    *,
    origins: int | Sequence[float] = 3,
    future: Future | Sequence[Future] = "followed",
    fitter: Fitter | None = None,
    workers: Workers | None = None,
    seed: int | None = None,
    progress: Progress = _BAR,
    **options: Any,
) -> Backtest:
    """Fit the data up to a year, forecast the `horizon` years after it, and score the forecast.

    series: a `Series`, a file or table of one stock or many, or a list or dict of series.
    origins: the last years to fit, or how many. The latest then lies `horizon` years before the
        last observation, and the others follow it back at steps of half the horizon.
    future: the fishing to forecast under: the F that "followed", "status-quo", or a list of both.
    fitter: another model in place of `uq.fit`. It turns a `Series` into an object with a `stock`
        and an `observation_sd`.
    workers: where the fits run. By default one stock runs here, and many on every core.
    progress: called with the number of fits done, and the number to do.
    options: those of `uq.fit`. Default priors see only the data up to each origin.
    """
    plan = _Plan.checked(horizon, origins, future, seed)
    if fitter is not None and options:
        raise InputError(f"{', '.join(options)} is for uq.fit. Leave it out, or leave out fitter.")
    fitter = fitter or partial(fit, seed=seed, **options)
    named = _by_name(series)
    stocks = {str(name): (partial(_read, named, name), fitter) for name in named}
    return _run(stocks, plan, workers, progress)


def backtest_files(
    sources: Sequence[Source],
    settings: Mapping[str, Any],
    horizon: int,
    origins: int | Sequence[float],
    future: Sequence[str],
    workers: Workers | None,
    progress: Progress,
) -> Backtest:
    """`backtest` of the stocks that `uq batch` would find, each with its own model's settings."""
    plan = _Plan.checked(horizon, origins, future, settings.get("seed"))
    stocks = {
        each.name: (each.read, partial(fit_series, model=check_tables(each.settings, each.name)))
        for each in find_stocks(sources, settings)
    }
    return _run(stocks, plan, workers, progress)


def _by_name(given: Any) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    if not isinstance(given, Series | list | tuple):
        return read_stocks(given)
    listed = [given] if isinstance(given, Series) else list(map(_as_series, given))
    names = Counter(each.name for each in listed)
    return {
        each.name
        if each.name and names[each.name] == 1
        else f"{each.name or 'stock'} {place}": each
        for place, each in enumerate(listed, start=1)
    }


def _read(stocks: Mapping[str, Any], name: str) -> Series:
    return _as_series(stocks[name])


def _as_series(given: Any) -> Series:
    return given if isinstance(given, Series) else read_series(given)


def _run(stocks: _Stocks, plan: _Plan, workers: Workers | None, progress: Progress) -> Backtest:
    jobs, tables, skipped = [], [], []
    for name, (read, fitter) in stocks.items():
        try:
            series = read()
            jobs += [_Job(name, series, year, fitter, plan) for year in plan.origins_of(series)]
        except InputError as error:
            skipped.append((name, np.nan, str(error)))
    progress(0, len(jobs))
    for done, (job, result) in enumerate(_results(jobs, workers, len(stocks) == 1), start=1):
        if isinstance(result, pd.DataFrame):
            tables.append(result)
        else:
            skipped.append((job.name, job.origin, str(result)))
        progress(done, len(jobs))
    reasons = pd.DataFrame(sorted(skipped), columns=["stock", "origin", "reason"])
    if not tables:
        first = f"{reasons['stock'][0]}: {reasons['reason'][0]}" if skipped else "Give a series."
        raise InputError(first if len(stocks) == 1 else f"No stock could be tested. {first}")
    table = pd.concat(tables).sort_values(_FIRST_COLUMNS, ignore_index=True)
    return Backtest.of(
        table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]], reasons, plan.horizon
    )


def _results(
    jobs: Sequence[_Job], workers: Workers | None, alone: bool
) -> Iterator[tuple[_Job, pd.DataFrame | str | WorkerLost]]:
    if workers is None and alone:
        return ((job, _forecast(job)) for job in jobs)
    return (workers or Workers()).as_completed(_forecast, jobs)


def _forecast(job: _Job) -> pd.DataFrame | str:
    """The rows of one origin, or why there are none."""
    plan = job.plan
    try:
        # What a fit would warn of is in its row, as `converged`, or was said as the data were read.
        with warnings.catch_warnings(action="ignore"):
            fitted = job.fitter(job.series.until(job.origin))
            series = job.series.until(job.origin + plan.horizon)
            table = compare(fitted, series, job.origin, plan.futures, plan.seed)
    except InputError as error:
        return str(error)
    if table.empty:
        return "No series has two values up to the origin and one within the horizon after it."
    verdict = getattr(fitted, "verdict", None)
    return table.assign(stock=job.name, converged=verdict is None or verdict.ok)
