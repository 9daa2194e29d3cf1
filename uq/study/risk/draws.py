"""A few draws whose risks average to those of all the draws.

Each draw's path is projected without noise, with the variance of its linearisation. That gives a
rough chance of every fall at almost no cost. Samples are then drawn evenly from the frailest draws
to the sturdiest, and the one is kept whose rough chances average closest to those of all.
"""

from dataclasses import replace

import numpy as np
from scipy.special import exprel, ndtr

from uq.dynamics import Anomaly, quota_mortality
from uq.numerics.arrays import Array, Floats
from uq.study.subject.subject import Subject

# A draw with an anomaly costs about ten of those without.
_DRAWS_WITH_ANOMALY = 128
_STEPS, _LOOKS, _SAMPLES = 30, 5, 500
_NUDGE = 1e-3


def is_balanced(subject: Subject) -> bool:
    """Whether its draws are chosen in this way. Cheaper draws are simply thinned."""
    return subject.stock.anomaly is not None and subject.fit is not None and subject.kept is None


def for_risks(subject: Subject, *, brief: bool = False) -> Subject:
    """The subject with the draws that its risks are averaged over."""
    settings, stock = subject.model.risk, subject.stock
    count = settings.draws
    if stock.anomaly is None or not is_balanced(subject):
        return subject.thinned(count)
    if brief and "draws" not in settings.model_fields_set:
        count = _DRAWS_WITH_ANOMALY
    if (total := stock.draws or 1) <= count:
        return subject
    chances = _rough_chances(subject, stock.anomaly)
    order = np.argsort(chances.sum(axis=0), kind="stable")
    average = chances.mean(axis=1, keepdims=True)
    deviations = ((chances - average) / np.sqrt(average + 0.01)).T
    edges, rng = np.arange(count + 1) * total // count, np.random.default_rng(subject.model.seed)
    samples = (order[rng.integers(edges[:-1], edges[1:])] for _ in range(_SAMPLES))
    best = min(samples, key=lambda sample: np.square(deviations[sample].sum(axis=0)).sum())
    return replace(subject, kept=np.sort(best))


def _rough_chances(subject: Subject, anomaly: Anomaly) -> Array:
    """Of both falls by several times, at the last F and at the last catch: (chances, draws)."""
    stock, fit = subject.stock, subject.fitted
    by_effort = np.array([[1.0], [0.0]])
    levels = np.log(np.broadcast_arrays(subject.limit, subject.extinction, stock.x0)[:2])[:, None]
    times = subject.model.risk.horizons[-1] * np.linspace(0, 1, _STEPS + 1) ** 2
    y = np.log(stock.x0) + 0 * by_effort
    variance, covariance, nearest, chances = 0 * y, 0 * y, np.array(np.inf), []

    def drift(y: Array) -> Floats:
        quota = quota_mortality((1 - by_effort) * fit.current_catch, np.exp(y), 1.0)
        return stock.log_drift(np.exp(y), by_effort * fit.current_f + quota)

    for step, (t, dt) in enumerate(zip(times, np.diff(times), strict=False), start=1):
        now = drift(y)
        slope = np.minimum((drift(y + _NUDGE) - now) / _NUDGE, 0)
        y = y + (now + anomaly.mean(t + dt / 2) + anomaly.forcing_at(t)) * dt * exprel(slope * dt)
        y = np.clip(y, levels.min(axis=0) - 10, levels.max(axis=0) + 20)
        decay = slope - 1 / anomaly.years
        covariance += (decay * covariance + anomaly.std(t + dt / 2) ** 2) * dt * exprel(decay * dt)
        growth = 2 * (slope * variance + covariance) + stock.sigma**2
        variance += growth * dt * exprel(2 * slope * dt)
        nearest = np.minimum(nearest, (y - levels) / np.sqrt(variance + 1e-12))
        if step % (_STEPS // _LOOKS) == 0:
            # A long time gives many chances to fall, and the wider spread stands in for them.
            chances.append(np.minimum(2 * ndtr(-nearest / (1 + t / 150)), 1))
    return np.reshape(chances, (-1, y.shape[-1]))
