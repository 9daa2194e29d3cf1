"""The draws that the checks work on, from the posterior or the priors. Draws are the last axis."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uq.dynamics import Growth
from uq.errors import InputError
from uq.inference.fitting import Fit
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

# Long series get fewer draws, so that no array has more cells than this.
_MOST_CELLS = 1_000_000
_LEAST_DRAWS = 200
_LEAST_TAIL = 1e-15


class Draws(NamedTuple):
    """Some of a fit's draws: the parameters, their law, ln(X/K) and the catches."""

    model: Model
    values: dict[str, Array]
    growth: Growth
    states: Array
    catch: Array

    def errors(self) -> Array:
        """The logarithm of each observation over its fitted value."""
        fitted = self.model.observation_mean(self.values, self.states, growth=self.growth)
        return np.log(self.model.design.value)[:, None] - fitted

    def deviations(self) -> tuple[Array, Array]:
        """How far each step ended from where it was expected to, in logs, and the sd of that."""
        step = self.model.transition(
            self.growth, self.values["sigma"], self.states[:-1], self.catch
        )
        return self.states[1:] - step.mean, np.sqrt(step.variance)


def thin(fit: Fit, count: int) -> Draws:
    """At most `count` of the fit's draws, evenly spaced."""
    require_fit(fit)
    total, rows = len(fit.log_depletion), max(len(fit.times), len(fit.design.time))
    count = min(count, total, max(_MOST_CELLS // rows, _LEAST_DRAWS))
    kept = np.arange(count) * total // count
    values = {name: draws[kept] for name, draws in fit.draws.items()}
    states, catch = fit.log_depletion[kept].T, fit.catch[kept].T
    return Draws(fit.model, values, fit.growth.take(kept), states, catch)


def from_priors(model: Model, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Up to `count` draws of the parameters. A catchability with a flat prior is set to 1."""
    values = {
        name: np.full(count, 1.0 if prior.flat else prior.value)
        if prior.distribution is None
        else prior.distribution.ppf(rng.random(count))
        for name, prior in model.priors.items()
    }
    allowed = np.broadcast_to(model.admits(values), count)
    return {name: draws[allowed] for name, draws in values.items()}


def observation_noise(model: Model, values: dict[str, Array], rng: np.random.Generator) -> Array:
    """Fresh errors of unit scale, normal or Student's t: (observations, draws)."""
    shape = len(model.design.time), len(values["K"])
    return rng.standard_t(values["nu"], shape) if "nu" in values else rng.standard_normal(shape)


def normal_score(probability: Array) -> Array:
    """The standard normal quantile, kept finite: it stops at about 8."""
    return special.ndtri(np.clip(probability, _LEAST_TAIL, 1 - _LEAST_TAIL))


def require_fit(fit: object) -> None:
    """Refuse anything but a `Fit`."""
    if not isinstance(fit, Fit):
        raise InputError(f"A check was given a {type(fit).__name__}. Give the result of uq.fit.")
