"""The density analysis: the size's law over time, stability, and where the spread comes from."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import ConstantEffort
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.rvt import CalibratedLogistic, Law, RandomLogistic
from uq.rvt.laws import SampleLaw
from uq.rvt.propagation import PLOT_TOLERANCE
from uq.study.config.density import DensitySection
from uq.study.density.model import (
    has_closed_form,
    has_own_model,
    random_logistic,
    stock_model,
    with_future,
)
from uq.study.density.results import (
    Arrival,
    ByRate,
    Calibrated,
    CalibrationScore,
    Density,
    LongRun,
    Margin,
    OverTime,
    Reach,
    SizeAt,
    Spread,
    SpreadInYear,
)
from uq.study.density.stock import SPREAD_DRAWS, settled_sizes, spread_table
from uq.study.findings import Interval
from uq.study.subject.subject import Subject

__all__ = ["analyse_density", "random_logistic"]

_YEARS = 20.0
_TIMES, _SIZES = 61, 200
_FORECAST_YEARS, _FORECAST_TIMES = 10.0, 21


def analyse_density(subject: Subject, *, brief: bool = False) -> Density:
    """With `brief`, a fitted stock gets only its long run and the split of its spread."""
    settings = subject.density
    if brief and subject.random is None:
        return _of_stock(subject)
    if has_own_model(subject) or not (settings.harvest is None and settings.future_harvest is None):
        own = random_logistic(subject)
        model = with_future(own, subject)
        found = Density(long_run=_long_run_of(model))
        if settings.sigma is not None:
            found = replace(
                found, spread=_spread_under_noise(model, settings.sigma, subject.model.seed)
            )
    elif has_closed_form(subject):
        own = model = random_logistic(subject)
        found = _of_stock(subject)
    else:
        reason = "Densities over time need logistic growth and a constant effort: see uq risk."
        return _without_densities(_of_stock(subject), reason)
    if model.sample(2).empty:
        reason = "No input is random, so the size has no density. Give some of them distributions."
        return _without_densities(replace(found, random=False), reason)
    return replace(
        found,
        by_rate=_by_rate(own, subject),
        over_time=_over_time(model, settings, _data(subject, own)),
        inputs=_inputs(model),
        margin=_margin(model.margin()),
        reach=None if settings.reach is None else _reaching(model, settings.reach),
        calibrated=_calibrated(own, settings) if isinstance(own, CalibratedLogistic) else None,
        notes=(*found.notes, *_unused(settings)),
    )


def _long_run_of(model: RandomLogistic) -> LongRun:
    long_run = _long_run(model.equilibrium(), model.stability_probability())
    rate = float(np.median(model.current_f))
    return replace(long_run, harvest_ends=not model.harvests_for_ever, harvest_rate=rate)


def _by_rate(model: RandomLogistic, subject: Subject) -> ByRate:
    found = model.stability()
    if subject.fit is not None and not has_own_model(subject):
        found = replace(found, current_rate=float(np.median(subject.fit.current_f)))
    return ByRate.of(found)


def _without_densities(found: Density, reason: str) -> Density:
    return replace(found, no_densities=reason, notes=(*found.notes, reason))


def _of_stock(subject: Subject) -> Density:
    stock, policy = subject.stock, subject.policy
    if has_closed_form(subject):
        model = stock_model(subject)
        long_run = _long_run(model.equilibrium(), model.stability_probability())
    else:
        sizes = settled_sizes(stock, policy)
        long_run = _long_run(SampleLaw(sizes, sizes.size), float(np.mean(sizes > 0)))
    thinned = subject.thinned(SPREAD_DRAWS // 2 if stock.anomaly else SPREAD_DRAWS)
    fewer = f"The split of the spread rests on {thinned.stock.draws} of the draws."
    notes = () if thinned is subject else (fewer,)
    spread = _spread(spread_table(thinned.stock, thinned.policy, _YEARS), *notes)
    return Density(long_run=long_run, spread=spread, random=bool(stock.draws or policy.draws))


def _spread_under_noise(model: RandomLogistic, sigma: float, seed: int) -> Spread:
    """From the end of the listed events on, at the harvest rate of the long run."""
    edges = [time for event in model.harvest for time in (event.start, event.end) if time < np.inf]
    start = np.floor(max([model.t0, *edges])) + 1 if edges else model.t0
    stock = model.to_stock(sigma, t=start, draws=SPREAD_DRAWS, seed=seed)
    rate = stock.growth.r - model.stability_margin(**model.sample(SPREAD_DRAWS, seed=seed))
    note = (
        f"The split of the spread adds noise of σ = {sigma:g} from {start:g} on, at the mean "
        f"harvest rate of the long run. It rests on {SPREAD_DRAWS} draws."
    )
    return _spread(spread_table(stock, ConstantEffort(np.maximum(rate, 0)), _YEARS), note)


def _spread(table: pd.DataFrame, *notes: str) -> Spread:
    return Spread(by_year=table, last=SpreadInYear(**table.iloc[-1]), notes=notes)


def _curve(law: Law, name: str, tail: float = 0.002) -> pd.DataFrame:
    low, high = law.ppf([tail, 1 - tail])
    room = (high - low) / 25
    x = np.linspace(max(low - room, 0) if low >= 0 else low - room, high + room, _SIZES)
    return pd.DataFrame({name: x, "density": law.pdf(x), "cdf": law.cdf(x)})


def _if_spread_out(curve: pd.DataFrame) -> pd.DataFrame | None:
    return curve if curve["density"].any() else None


def _long_run(equilibrium: Law, stability: float) -> LongRun:
    return LongRun(
        stability_probability=stability,
        equilibrium=Interval.of_law(equilibrium),
        curve=_if_spread_out(_curve(equilibrium, "size", tail=0.005)),
    )


def _margin(law: Law) -> Margin:
    return Margin(margin=Interval.of_law(law), curve=_if_spread_out(_curve(law, "margin")))


def _inputs(model: RandomLogistic) -> pd.DataFrame:
    rows = [
        {"input": name, "mean": draws.mean(), "sd": draws.std(), **vars(Interval.of(draws))}
        for name, draws in model.sample().items()
    ]
    return pd.DataFrame(rows)


def _data(subject: Subject, model: RandomLogistic) -> pd.DataFrame | None:
    """The observed sizes, where they are in the model's units."""
    if isinstance(model, CalibratedLogistic):
        return model.data
    series = subject.observed
    if series is None:
        return None
    for observed in series.observed:
        if observed.kind == "biomass":
            table = pd.DataFrame({"time": series.time + observed.timing, "size": observed.values})
            return table.dropna().assign(fitted=True)
    return None


def _unused(settings: DensitySection) -> list[str]:
    """Calibration keys are allowed beside any method, so that the command may choose one."""
    if settings.calibrate is None:
        idle = {"until", "families", "priors", "autocorrelated", "engine"}
    else:
        bayes = settings.calibrate == "bayes"
        idle = {"families", "bounds"} if bayes else {"priors", "autocorrelated", "engine"}
    why = f"calibrate is {settings.calibrate or 'not set'}"
    given = sorted(key for key in idle if getattr(settings, key))
    return [f"[density] {key} was not used, since {why}." for key in given]


def _time_grid(model: RandomLogistic, settings: DensitySection, data: Any) -> Array:
    covered = data is not None and np.sum(data["time"] > model.t0) > 1
    default = data["time"].max() if covered else model.t0 + _YEARS
    end = max([default, *settings.times]) if settings.end is None else settings.end
    if end <= model.t0:
        raise InputError(f"[density] end is {end:g}. Give a time after t0, {model.t0:g}.")
    # The curve turns or jumps at an event, so the grid has a time on each side of it.
    edges = np.array([time for event in model.harvest for time in (event.start, event.end)])
    edges = np.unique(edges[(edges >= model.t0) & (edges < end)])[:_TIMES]
    just_after = edges + (end - model.t0) * 1e-4
    return np.unique(np.concatenate([np.linspace(model.t0, end, _TIMES), edges, just_after]))


def _over_time(model: RandomLogistic, settings: DensitySection, data: Any) -> OverTime:
    times, draws = _time_grid(model, settings, data), model.sample(1024)
    ends = np.array([np.quantile(model.size(t, **draws), [0.002, 0.995]) for t in times])
    room = np.ptp(ends) / 20
    sizes = np.linspace(max(ends.min() - room, 0), ends.max() + room, _SIZES)
    levels = 0.5 + settings.probability * np.array([0, -0.5, 0.5])
    rows, densities = [], []
    for t in times:
        law = model.at(float(t), tolerance=PLOT_TOLERANCE)
        sd_band = law.interval(settings.probability, kind="sd")
        rows.append((t, law.mean(), law.std(), *law.ppf(levels), *sd_band))
        densities.append(law.pdf(sizes))
    columns = ["time", "mean", "sd", "median", "lower", "upper", "sd_lower", "sd_upper"]
    surface = {"time": times.repeat(_SIZES), "size": np.tile(sizes, times.size)}
    span = times[-1] - model.t0
    shown = settings.times or np.round(
        model.t0 + span * np.array([0.25, 0.5, 1]), 0 if span > 4 else 4
    )
    laws = {float(t): model.at(float(t)) for t in shown}
    curves = [_curve(law, "size").assign(time=t) for t, law in laws.items()]
    return OverTime(
        bands=pd.DataFrame(rows, columns=columns),
        surface=pd.DataFrame(surface | {"density": np.ravel(densities)}),
        curves=pd.concat(curves)[["time", "size", "density", "cdf"]],
        data=data,
        sizes=[
            SizeAt(time=t, mean=law.mean(), sd=law.std(), **vars(Interval.of_law(law)))
            for t, law in laws.items()
        ],
        band_probability=settings.probability,
    )


def _reaching(model: RandomLogistic, level: float) -> Reach:
    law = model.time_to_reach(level, tolerance=PLOT_TOLERANCE)
    ever = 1 - law.mass_at(np.inf)
    years = np.linspace(0, float(law.ppf(0.98 * ever)) if ever > 1e-6 else 0, _SIZES)
    curve = pd.DataFrame({"time": model.t0 + years, "probability": law.cdf(years)})
    arrival = Arrival(level, ever, float(law.median()))
    return Reach(arrival=arrival, curve=curve if years.any() else None)


def _calibrated(model: CalibratedLogistic, settings: DensitySection) -> Calibrated:
    scores, record = model.score(settings.probability), model.noisy.record
    held_out = record.times[~record.fitted]
    last = max(held_out.max(initial=record.end), settings.end or record.end)
    if last == record.end:
        last += min(_FORECAST_YEARS, record.end - record.t0)
    future = settings.future_harvest
    if not isinstance(future, float | None):
        future = float(future.ppf(0.5))
    times = np.linspace(record.end, last, _FORECAST_TIMES)
    forecast = model.predict(times, settings.probability, harvest=None if held_out.size else future)
    noise = model.noisy.noise.drop(columns="future_factor")
    return Calibrated(
        estimates=model.estimates.reset_index(),
        scores=scores.reset_index(),
        noise=pd.DataFrame({"quantity": name, **vars(Interval.of(noise[name]))} for name in noise),
        forecast=forecast.reset_index(),
        calibration=CalibrationScore(model.method, model.converged, **scores.loc["fitted"]),
        index_units=record.kind != "biomass",
        notes=model.notes,
    )
