"""Forecast the observations that a fit has not seen, and set them beside what was observed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from scipy import special

from uq.diffusion import simulate
from uq.dynamics import MAX_FISHING_MORTALITY, ConstantEffort, Policy, Schedule, Stock
from uq.inference import Fit
from uq.inference.model.design import Design, build_design
from uq.inference.model.sharing import without_new_blocks
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array, Mask
from uq.series import Series
from uq.series.series import SAME_TIME
from uq.study.backtest import scoring

Future = Literal["followed", "status-quo"]

QUANTILES = {"q025": 0.025, "q10": 0.1, "median": 0.5, "q90": 0.9, "q975": 0.975}
_LEAST_PATHS = 4000
_STEP = 0.25


class Forecaster(Protocol):
    """What a backtest asks of a model that is not a `Fit`.

    stock: its draws where the data end, with `year` set, in the units of the observations.
    observation_sd: the log sd of an observation: a number, or one for each draw.
    """

    @property
    def stock(self) -> Stock: ...
    @property
    def observation_sd(self) -> Any: ...


class _Survey:
    """How a model sees its stock in each observation of the whole series, past and future."""

    def __init__(self, fitted: Fit | Forecaster, series: Series) -> None:
        self._fitted, draws = fitted, np.size(fitted.stock.x0)
        if isinstance(fitted, Fit):
            model = Model(series, fitted.settings)
            self.design, self._observations = model.design, model.observations
            self.log_q = self._observations.level(fitted.values) - np.log(fitted.values["K"])
        else:
            self.design = build_design(series)
            self.log_q = np.zeros((len(self.design.time), draws))

    def observe(self, log_size: Array, rng: np.random.Generator) -> Array:
        """A value of each observation, for one path of each draw: (observations, draws)."""
        mean = log_size + self.log_q
        if not isinstance(self._fitted, Fit):
            return rng.lognormal(mean, self._fitted.observation_sd)
        values = self._fitted.draws
        variance = self._observations.error_variance(values)
        return self._observations.errors.draw(values, mean, variance, rng)


def compare(
    fitted: Fit | Forecaster, series: Series, origin: float, futures: Sequence[Future], seed: int
) -> pd.DataFrame:
    """A row for each observation of `series` after the year `origin`, under each of `futures`."""
    if isinstance(fitted, Fit):
        series = without_new_blocks(series, fitted.series, fitted.settings.q_blocks)
    pairs = zip(series.observed, series.until(origin).observed, strict=True)
    known = tuple(whole for whole, past in pairs if past.count)
    survey = _Survey(fitted, replace(series, observed=known))
    design = survey.design
    held_out = design.time >= origin + 1 - SAME_TIME
    tables = []
    for future in futures:
        rng = np.random.default_rng(seed)
        policy = _fishing(fitted, survey, future)
        paths = _log_sizes(fitted.stock, policy, design.time, seed)
        predicted = np.hstack([survey.observe(path, rng) for path in paths])
        for table in _score_each_series(design, held_out, predicted, rng):
            ahead = np.floor(table["year"] - origin + SAME_TIME).astype(int)
            tables.append(table.assign(fishing=future, origin=origin, years_ahead=ahead))
    return pd.concat(tables) if tables else pd.DataFrame()


def _fishing(fitted: Fit | Forecaster, survey: _Survey, future: Future) -> Policy:
    """The F that followed, or the last that the fit saw, from the year where its stock starts."""
    stock, times = fitted.stock, survey.design.times
    first = min(int(np.searchsorted(times, stock.year - SAME_TIME)), len(times) - 1)
    F = _catch_over_size(survey)
    if future == "status-quo" or first == len(F):
        now = fitted.current_f if isinstance(fitted, Fit) else F[first - 1]
        return ConstantEffort(now / stock.q)
    efforts = [ConstantEffort(each / stock.q) for each in F[first:]]
    return Schedule(efforts, times[first:-1] - times[first])


def _catch_over_size(survey: _Survey) -> Array:
    """F in each step, (steps, draws), with sizes read from the observations by each draw's q."""
    design = survey.design
    logs = design.log_value[:, None] - survey.log_q
    times, place = np.unique(design.time, return_inverse=True)
    at_time = (place == np.arange(len(times))[:, None]) / np.bincount(place)[:, None]
    log_size = _interpolation(design.times, times) @ at_time @ logs
    mean_size = np.exp(log_size[:-1]) * special.exprel(np.diff(log_size, axis=0))
    return np.minimum((design.catch / design.years)[:, None] / mean_size, MAX_FISHING_MORTALITY)


def _interpolation(wanted: Array, known: Array) -> Array:
    """The matrix that interpolates in straight lines, and holds the ends."""
    return np.column_stack([np.interp(wanted, known, unit) for unit in np.eye(len(known))])


def _log_sizes(stock: Stock, policy: Policy, times: Array, seed: int) -> Array:
    """ln X at `times`, (paths, times, draws). Before the stock's year it is the starting size."""
    ahead, draws = times - stock.year, np.size(stock.x0)
    count, horizon = -(-_LEAST_PATHS // draws), max(ahead.max(), _STEP)
    paths = simulate(stock, policy, horizon, paths=count, seed=seed, every=_STEP, step=_STEP)
    size = np.maximum(paths.size.reshape(draws, count, -1), np.finfo(float).tiny)
    return _interpolation(ahead, paths.times) @ np.log(size).transpose(1, 2, 0)


def _score_each_series(
    design: Design, held_out: Mask, predicted: Array, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    for place, name in enumerate(design.names):
        own = design.series == place
        past, later = own & ~held_out, own & held_out
        if past.sum() < 2 or not later.any():
            continue
        has_zeros = not (design.value[own].all() and predicted[later].all())
        least = design.floor[own][0] * has_zeros
        logs, draws = design.log_value, np.log(np.maximum(predicted[later], least))
        outcome, half = logs[later], logs[past][-1] - np.log(2)
        walk = scoring.random_walk(design.time[past], logs[past], design.time[later], outcome)
        quantiles = np.quantile(predicted[later], list(QUANTILES.values()), axis=1)
        yield pd.DataFrame(
            {
                "series": name,
                "year": design.time[later],
                "observed": design.value[later],
                **dict(zip(QUANTILES, quantiles, strict=True)),
                "rank": scoring.rank(draws, outcome, rng),
                "crps": scoring.crps(draws, outcome),
                "crps_random_walk": walk[0],
                "rank_random_walk": walk[1],
                "p_halved": np.mean(np.minimum.accumulate(draws) <= half, axis=1),
                "halved": np.minimum.accumulate(outcome) <= half,
            }
        )
