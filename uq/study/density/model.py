"""The random-parameter logistic that a subject stands for."""

import logging
import math
from dataclasses import replace
from typing import Any

from uq.dynamics import ConstantEffort, Logistic
from uq.errors import InputError
from uq.rvt import RandomLogistic, Season, calibrate_bayes, calibrate_density, calibrate_mean
from uq.rvt.events import Event
from uq.series import Series
from uq.study.config.density import DensitySection
from uq.study.subject.opening import with_stock
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)


def density_settings(subject: Subject) -> DensitySection:
    """The [density] table, or its defaults."""
    return subject.model.density or DensitySection()


def with_density_model(subject: Subject) -> Subject:
    """The subject, fitted only if its [density] table gives no model of its own."""
    return subject if density_settings(subject).has_own_model else with_stock(subject)


def random_logistic(subject: Subject) -> RandomLogistic:
    """The model that [density] calibrates or states, or else the stock's at its constant effort."""
    settings = density_settings(subject)
    if settings.calibrate is not None:
        return _calibrated(subject, settings)
    events = [entry.build() for entry in settings.harvest or []]
    if settings.has_own_model:
        series = observed_series(subject)
        t0 = series.time[0] if settings.t0 is None and series else settings.t0 or 0.0
        return RandomLogistic(settings.p0, settings.r, settings.K, events, t0)
    if settings.harvest is not None:
        return RandomLogistic.from_fit(subject.stock, events)
    return stock_model(subject)


def stock_model(subject: Subject) -> RandomLogistic:
    """The subject's stock without its noise, fished for ever at its constant effort."""
    stock, policy = subject.stock, subject.policy
    if not isinstance(policy, ConstantEffort):
        raise InputError(
            "The random-parameter logistic needs a constant effort. Give [fishing] one effort, "
            "or list the harvest under [[density.harvest]]."
        )
    return RandomLogistic.from_fit(stock, [Season(stock.year, math.inf, stock.q * policy.effort)])


def has_closed_form(subject: Subject) -> bool:
    """Whether the subject's stock is logistic and fished at a constant effort."""
    return type(subject.stock.growth) is Logistic and isinstance(subject.policy, ConstantEffort)


def observed_series(subject: Subject) -> Series | None:
    """The series of the subject's fit or of its [data] table, if it has either."""
    if subject.fit is not None:
        return subject.fit.series
    return subject.model.data.read(subject.folder) if subject.model.data else None


def is_calibrated_to_index(subject: Subject) -> bool:
    """Whether the model's sizes are in an index's units. A calibration prefers a biomass."""
    settings = density_settings(subject)
    if settings.calibrate is None or (series := observed_series(subject)) is None:
        return False
    eligible = [each for each in series.observed if settings.column in (None, each.name)]
    return all(each.kind != "biomass" for each in eligible)


def _calibrated(subject: Subject, settings: DensitySection) -> RandomLogistic:
    series = observed_series(subject)
    if series is None:
        raise InputError(f"{subject.name} has no series to calibrate to. Add a [data] table.")
    harvest: Any = "catches"
    if settings.harvest is not None:
        harvest = [_left_to_estimate(entry.build()) for entry in settings.harvest]
    _log.info("Calibrating")
    options = settings.model_dump(include={"column", "t0", "until"})
    if settings.calibrate == "bayes":
        options |= {"priors": settings.priors, "autocorrelated": settings.autocorrelated}
        return calibrate_bayes(series, harvest, seed=subject.model.seed, **options)
    options |= {"families": settings.families, "bounds": settings.bounds}
    if settings.calibrate in ("crps", "likelihood"):
        return calibrate_density(series, harvest, score=settings.calibrate, **options)
    return calibrate_mean(series, harvest, **options)


def _left_to_estimate(event: Event) -> Event:
    """A calibration replaces every stated distribution, and keeps the numbers."""
    return event if isinstance(event.intensity, float) else replace(event, intensity=None)
