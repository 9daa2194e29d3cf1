"""The random-parameter logistic that a subject stands for."""

import math
from dataclasses import replace

from uq.dynamics import ConstantEffort, Logistic
from uq.errors import InputError
from uq.rvt import CalibratedLogistic, RandomLogistic, Season
from uq.rvt.calibration.record import observations
from uq.study.subject.opening import with_stock
from uq.study.subject.random_model import own_model
from uq.study.subject.subject import Subject


def has_own_model(subject: Subject) -> bool:
    """Whether it has a random logistic that is not merely its stock without the noise."""
    return subject.random is not None or subject.density.has_own_model


def with_density_model(subject: Subject) -> Subject:
    """The subject with its own random logistic, or else with a stock."""
    return (
        replace(subject, random=own_model(subject))
        if has_own_model(subject)
        else with_stock(subject)
    )


def random_logistic(subject: Subject) -> RandomLogistic:
    """The subject's own model, or else its stock's: under [density]'s harvest, or its effort."""
    settings = subject.density
    if has_own_model(subject):
        return own_model(subject)
    if settings.harvest is None and settings.future_harvest is None:
        return stock_model(subject)
    return RandomLogistic.from_fit(subject.stock, [each.build() for each in settings.harvest or []])


def with_future(model: RandomLogistic, subject: Subject) -> RandomLogistic:
    """The model under [density]'s future_harvest. A calibration goes on at today's rate."""
    if (future := subject.density.future_harvest) is not None:
        return model.with_harvest(future, start=_start_of_future(model, subject))
    if isinstance(model, CalibratedLogistic) and not model.harvests_for_ever:
        return model.with_harvest()
    return model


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


def _start_of_future(model: RandomLogistic, subject: Subject) -> float | None:
    """A stated model knows nothing of the series beside it, whose years are not the future."""
    if isinstance(model, CalibratedLogistic) or subject.observed is None:
        return None
    return max(model.t0, observations(subject.observed, None).end)
