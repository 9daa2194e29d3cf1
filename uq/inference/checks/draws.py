"""The draws that the checks work on. They are the last axis."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uq.dynamics import Growth
from uq.errors import InputError
from uq.inference.fitting import Fit
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, ends
from uq.inference.model.errors import ErrorLaw
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

# Long series get fewer draws, so that no array has more cells than this.
_MOST_CELLS = 1_000_000
_LEAST_DRAWS = 200
# Each prediction of a count is a quadrature.
_MOST_DISCRETE_DRAWS = 400
_LEAST_TAIL = 1e-15


class Draws(NamedTuple):
    """Some of a fit's draws: the parameters, their law and the path."""

    model: Model
    values: dict[str, Array]
    growth: Growth
    path: dict[str, Array]

    def fitted(self) -> Array:
        """The logarithm that each observation expects."""
        return self.model.observations.mean(self.values, self.path, growth=self.growth)

    def errors(self) -> Array:
        """The logarithm of each observation over its fitted value."""
        return self.model.observations.errors.residual(self.fitted())

    def deviations(self) -> tuple[Array, Array]:
        """How far each step ended from where it was expected to, in logs, and the sd of that.

        The expectation knows the anomaly where the step starts, but not how it then changes.
        """
        model, (before, after) = self.model, ends(self.path)
        step = model.step(self.values, before, after, growth=self.growth, sloped=False)
        mean, variance = step.mean, step.variance
        if driver := model.drivers.get("anomaly"):
            persistence, spread = driver.step(self.values, model.years(slice(None), mean))
            expected = {**after, "anomaly": persistence * before["anomaly"]}
            mean = model.step(self.values, before, expected, growth=self.growth, sloped=False).mean
            slope = (step.mean - mean) / (after["anomaly"] - expected["anomaly"])
            variance = variance + slope**2 * spread
        return after[STOCK] - mean, np.sqrt(variance)


def thin(fit: Fit, count: int) -> Draws:
    """At most `count` of the fit's draws, evenly spaced."""
    require_observed(fit)
    total, rows = len(fit.log_depletion), max(len(fit.times), len(fit.design.time))
    count = min(count, total, max(_MOST_CELLS // (rows * len(fit.model.states)), _LEAST_DRAWS))
    if fit.model.observations.errors.is_discrete.any():
        count = min(count, _MOST_DISCRETE_DRAWS)
    kept = np.arange(count) * total // count
    values, path = ({n: each[..., kept] for n, each in d.items()} for d in (fit.values, fit.path))
    return Draws(fit.model, values, fit.growth.take(kept), path)


def rank(law: ErrorLaw, values: Values, mean: Array, variance: Array, jitter: Array) -> Array:
    """The chance of a lower observation, and the share `jitter` of the chance of an equal one.

    With a uniform jitter the rank of a count is uniform too (Dunn and Smyth, 1996).
    """
    below = law.cdf(values, mean, variance)
    if (rows := law.is_discrete).any():
        below[rows] += jitter[rows] * np.exp(law.logpdf(values, mean, variance)[rows])
    return below


def final_status(fit: Fit) -> dict[str, Array]:
    """B/Bmsy and F/Fmsy where the data end; or the size, for what is not a fishery."""
    return fit.final_status if is_fishery(fit) else {"size": fit.biomass[:, -1]}


def is_fishery(fit: Fit) -> bool:
    """Whether reference points mean anything: there is a harvest, and a carrying capacity."""
    return fit.series.is_harvested and fit.growth.has_capacity


def normal_score(probability: Array) -> Array:
    """The standard normal quantile, kept finite: it stops at about 8."""
    return special.ndtri(np.clip(probability, _LEAST_TAIL, 1 - _LEAST_TAIL))


def require_observed(fit: Fit) -> None:
    """Refuse anything but a `Fit` that has observations."""
    require_fit(fit)
    if fit.design.is_catch_only:
        raise InputError("This check needs observations, and the fit is to catches alone.")


def require_fit(fit: object) -> None:
    """Refuse anything but a `Fit`."""
    if not isinstance(fit, Fit):
        raise InputError(f"A check was given a {type(fit).__name__}. Give the result of uq.fit.")
