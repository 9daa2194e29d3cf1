"""The likelihood of the Bayesian calibration, for NumPy and as a PyMC model.

With G(t) the integral of r - c, the closed form is 1/p(t) = e^-G(t) (1/p0 + (r/K) int e^G), and
the integral is exact over each stretch. The errors e = ln y - ln p are normal with sd tau, and
those a time d apart have the correlation rho^(d / the usual step), so gaps need no care. Of several
series each has its own inputs, lognormal about shared medians with the log-scale sds `*_spread`.

Each parameter is sampled as its normal score z under its prior. In PyMC the logarithm of the
prior's quantile is a line plus smooth steps in z, so one small graph serves every prior. That
is exact for a lognormal, and within 0.1% of the prior's width for other smooth densities.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from uq.errors import AccuracyWarning
from uq.numerics.arrays import Array
from uq.numerics.bayes import library
from uq.rvt.calibration.record import Record
from uq.rvt.timeline import Load

_SCORES = np.linspace(-6.5, 6.5, 521)
_STEPS = np.linspace(-7, 7, 43)
_STEEPNESS = 1.5


def log_likelihood(record: Record, values: Mapping[str, Array]) -> Array:
    """That of one series, but for a constant, at each draw of the inputs, tau and any rho."""
    errors = np.log(record.sizes[:, None] / record.predict(values))
    log_rho = np.log(values["rho"]) if "rho" in values else None
    return _log_densities(errors, _lags(record.times)[:, None], values["tau"], log_rho, np).sum(0)


def _log_densities(errors: Any, lags: Array, tau: Any, log_rho: Any, xp: Any) -> Any:
    """That of each error, given the one before."""
    mean, sd = 0.0, tau
    if log_rho is not None:
        carried = (lags > 0) * xp.exp(lags * xp.minimum(log_rho, -1e-6))
        mean = carried * errors[np.arange(len(lags)) - 1]
        sd = sd * xp.sqrt(1 - carried**2)
    return -(((errors - mean) / sd) ** 2) / 2 - xp.log(sd)


def build_model(records: Sequence[Record], names: list[str], priors: Mapping[str, Any]) -> Any:
    """Its variable `shared` has ln of each of `priors`; `own` is ln of `names` by series."""
    pm, pt = library("pymc"), library("pytensor.tensor")
    place = {name: index for index, name in enumerate(priors)}
    level, slope, heights = map(np.array, zip(*map(_log_quantiles, priors.items()), strict=True))
    with pm.Model() as model:
        z = pm.Normal("score", shape=len(priors))
        steps = pt.sum(heights * pt.tanh(_STEEPNESS * (z[:, None] - _STEPS)), axis=1)
        shared = pm.Deterministic("shared", level + slope * z + steps)
        own = shared[None, : len(names)]
        if len(records) > 1:
            spread = pt.exp(shared[-len(names) :])
            own = pm.Normal("own", own, spread, shape=(len(records), len(names)))
        observed = np.log(np.concatenate([record.sizes for record in records]))
        errors = observed - log_sizes(records, names, own, pt)
        lags = np.concatenate([_lags(record.times) for record in records])
        tau = pt.exp(shared[place["tau"]])
        log_rho = shared[place["rho"]] if "rho" in place else None
        pm.Potential("likelihood", pt.sum(_log_densities(errors, lags, tau, log_rho, pt)))
    return model


def log_sizes(records: Sequence[Record], names: list[str], logs: Any, xp: Any) -> Any:
    """ln p at every observation, from ln of the inputs `names`, of shape (series, inputs)."""
    count = max(len(record.layout[0]) for record in records) + 1
    length = np.zeros((len(records), count))
    rates, pulses = np.zeros((2, len(records), count, len(names) + 1))
    for row, record in enumerate(records):
        for column, stretch in enumerate(record.layout[0], start=1):
            length[row, column] = stretch.length
            rates[row, column] = _coefficients(stretch.rate, names)
            pulses[row, column] = _coefficients(stretch.pulse, names)
    inputs = xp.exp(logs)
    p0, r, K = (inputs[:, index : index + 1] for index in range(3))

    def total(loads: Array) -> Any:
        if not loads[..., :-1].any():
            return loads[..., -1]
        return xp.sum(loads[..., :-1] * inputs[:, None, :], axis=2) + loads[..., -1]

    growth = (r - total(rates)) * length
    gained = xp.cumsum(growth - total(pulses), axis=1)
    # The shift takes the limit at r = c, and in the empty stretches that pad the rows.
    mean_share = -xp.expm1(-growth - 1e-12) / (growth + 1e-12)
    integral = xp.cumsum(xp.exp(gained) * length * mean_share, axis=1)
    sizes = gained - xp.log(1 / p0 + r / K * integral)
    places = [row * count + np.array(record.layout[1]) for row, record in enumerate(records)]
    return sizes.ravel()[np.concatenate(places)]


def _coefficients(load: Load, names: list[str]) -> list[float]:
    factors = [sum(factor for each, factor in load.multiples if each == name) for name in names]
    return [*factors, load.constant]


def _lags(times: Array) -> Array:
    """The time since the size before, in usual steps. Zero marks an error that stands alone."""
    gaps = np.diff(times, prepend=times[0])
    return gaps / np.median(gaps[gaps > 0])


def _log_quantiles(named: tuple[str, Any]) -> tuple[float, float, Array]:
    name, prior = named
    if isinstance(prior, float):
        return np.log(prior), 0.0, np.zeros(_STEPS.size)
    logs = np.log(np.maximum(prior.ppf(ndtr(_SCORES)), 1e-300))
    slope, level = np.polyfit(_SCORES, logs, 1)
    rest = logs - level - slope * _SCORES
    basis = np.tanh(_STEEPNESS * (_SCORES[:, None] - _STEPS))
    heights = np.linalg.lstsq(basis, rest, rcond=1e-6)[0]
    central = np.abs(_SCORES) < 3
    if np.abs(basis @ heights - rest)[central].max() > 0.01 * np.ptp(logs[central]):
        message = f"The prior of {name} has gaps or sharp peaks, which were smoothed over."
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return level, slope, heights
