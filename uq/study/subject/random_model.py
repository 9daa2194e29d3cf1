"""The random-parameter logistic that [density] states or calibrates, and its stochastic stock."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Floats
from uq.rvt import (
    CalibratedLogistic,
    Pulse,
    RandomLogistic,
    calibrate_bayes,
    calibrate_density,
    calibrate_mean,
)
from uq.rvt.calibration.noisy import NoisyLogistic
from uq.rvt.calibration.record import Record, observations
from uq.rvt.events import Event
from uq.rvt.scores import probabilities, sobol_scores
from uq.study.subject.subject import GivenStock, Subject

_log = logging.getLogger(__name__)
_JUST_AFTER = 1e-6
_CLEAR_FALL, _LIGHT_HARVEST = 0.3, 0.05


def own_model(subject: Subject) -> RandomLogistic:
    """The model that the subject came with, or else the one that [density] gives."""
    if subject.random is not None:
        return subject.random
    settings = subject.density
    if settings.calibrate is not None:
        return _calibrated(subject)
    series = subject.observed
    t0 = series.time[0] if settings.t0 is None and series else settings.t0 or 0.0
    events = [entry.build() for entry in settings.harvest or []]
    return RandomLogistic(settings.p0, settings.r, settings.K, events, t0)


def stock_of(subject: Subject, model: RandomLogistic) -> GivenStock:
    """The model's draws with noise, from where the data end, and the fishing that goes on."""
    sigma, seed = subject.density.sigma, subject.model.seed
    if isinstance(model, CalibratedLogistic) and not model.members:
        noisy = model.noisy
    elif (record := _record_of_stated(subject, model)) is not None:
        _log.info("Estimating the noise")
        noisy = NoisyLogistic.estimate(model, record, seed)
    elif sigma is None:
        raise InputError(
            f"{subject.name} is a logistic with random parameters, and has no biomass series to "
            "estimate its environmental noise from. Add one in [data], or give sigma in [density]."
        )
    else:
        stock = model.to_stock(sigma, t=_after_the_events(model))
        return GivenStock(stock, _future_rate(subject, model, 0.0))
    stock = noisy.stock if sigma is None else noisy.stock.replace(sigma=sigma, anomaly=None)
    record = noisy.record
    rate = _future_rate(subject, model, record.current_rate(noisy.values))
    catch = _last_catch(record)
    notes = []
    if any(
        event.every or record.harvest_known_until < event.end < np.inf for event in model.harvest
    ):
        notes.append(
            f"The events after {record.end:g} are replaced by one constant harvest rate. For "
            "another future, give [fishing]."
        )
    if catch and not np.any(record.current_rate(noisy.values)):
        notes.append(
            "The model lists no harvest in the last year, though the series has a catch then. So "
            "its growth rate is net of such catches, and any fishing here comes on top of them."
        )
        catch = None
    if record.kind != "biomass" and record.catch_per_index is None:
        notes.append(
            "Sizes and catches are in the units of the index, since no catch sets a scale."
        )
    if _has_fallen_unfished(record, rate):
        notes.append(
            "The series has fallen with little or no harvest. A logistic must level off, so if the "
            "decline lasts these risks are far too low. `uq viability` on the series allows for it."
        )
    return GivenStock(stock, rate, catch, tuple(notes))


def _has_fallen_unfished(record: Record, rate: Floats) -> bool:
    """Whether the sizes show a clear fall, which today's harvest is too light to cause."""
    trend = np.polyfit(record.times - record.end, np.log(record.sizes), 1)[0]
    fall = -np.expm1(trend * np.ptp(record.times))
    return bool(fall > _CLEAR_FALL and np.median(rate) < min(-trend, _LIGHT_HARVEST))


def _calibrated(subject: Subject) -> CalibratedLogistic:
    settings, series = subject.density, subject.observed
    if series is None:
        raise InputError(f"{subject.name} has no series to calibrate to. Add a [data] table.")
    harvest: Any = "catches"
    if settings.harvest is not None:
        harvest = [_left_to_estimate(entry.build()) for entry in settings.harvest]
    _log.info("Calibrating")
    options = settings.model_dump(include={"column", "t0", "until"})
    if settings.calibrate == "bayes":
        options |= settings.model_dump(include={"autocorrelated", "engine"})
        seed = subject.model.seed
        return calibrate_bayes(series, harvest, priors=settings.priors, seed=seed, **options)
    options |= {"families": settings.families, "bounds": settings.bounds}
    if settings.calibrate in ("crps", "likelihood"):
        return calibrate_density(series, harvest, score=settings.calibrate, **options)
    return calibrate_mean(series, harvest, **options)


def _left_to_estimate(event: Event) -> Event:
    """A calibration replaces every stated distribution, and keeps the numbers."""
    return event if isinstance(event.intensity, float) else replace(event, intensity=None)


def _record_of_stated(subject: Subject, model: RandomLogistic) -> Record | None:
    """The sizes since t0 that are in a stated model's units, if there are two times or more."""
    series = subject.observed
    biomasses = [each.name for each in series.observed if each.kind == "biomass"] if series else []
    if not biomasses:
        return None
    record = observations(series, subject.density.column or biomasses[0])
    since = record.times >= model.t0
    if np.unique(record.times[since]).size < 2:
        return None
    return replace(record, fitted=since, t0=model.t0, events=model.harvest).training()


def _after_the_events(model: RandomLogistic) -> float:
    edges = [model.t0]
    for event in model.harvest:
        once = isinstance(event, Pulse) and event.every is None
        edges += [event.start + _JUST_AFTER * once, event.end if event.every is None else model.t0]
    return max(time for time in edges if time < np.inf)


def _future_rate(subject: Subject, model: RandomLogistic, today: Floats) -> Floats:
    """[density]'s future_harvest, on top of any harvest that never ends; or else today's rate."""
    values, future = model.values(), subject.density.future_harvest
    lasting = values["r"] - model.stability_margin(**values)
    if future is None:
        return np.maximum(lasting if model.harvests_for_ever else today, 0)
    if not isinstance(future, float):
        levels = probabilities(sobol_scores(1, lasting.size)[0])
        future = future.ppf(np.random.default_rng(subject.model.seed).permutation(levels))
    return np.maximum(lasting + future, 0)


def _last_catch(record: Record) -> float | None:
    """The catch per year in the last fitted year that has one, if the stock is in its units."""
    series = record.series
    if series is None or (record.kind != "biomass" and record.catch_per_index is None):
        return None
    ends = series.time + series.step
    known = ~np.isnan(series.catch) & (ends <= record.end + _JUST_AFTER)
    if not known.any():
        return None
    recent = known & (ends > ends[known].max() - 1 + _JUST_AFTER)
    return float(series.catch[recent].sum() / series.step[recent].sum())
