"""A posterior carried forward as data arrive, without sampling again.

Each draw of the parameters keeps a Kalman filter of its states, which starts from the draw's own.
A new step is linearised as in `model.linearisation`, twice: at the filter's mean, and then at the
mean that the step's data give. The draw's weight is multiplied by the density with which it
predicted those data (iterated batch importance sampling; Chopin, 2002). The default priors read the
scale of the data, so the weights also follow any change in them.

When fewer than 300 draws are still effective, they are renewed by `fast.renewal`. Where that fails,
or the errors are not normal, or F is a state, or there are covariates, it is time for a fresh fit.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from uq.inference.fast.renewal import effective_draws, renew, resample
from uq.inference.fitting import Fit, average
from uq.inference.model.design import Design
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Dynamics
from uq.inference.model.linearisation import layout, linearise
from uq.inference.model.measurements import Observations
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.inference.verdict import Verdict
from uq.numerics.arrays import Array, Indices
from uq.series.series import SAME_TIME, Series

_LEAST_DRAWS, _KEPT_DRAWS, _RENEWED_DRAWS = 300, 1000, 4000
# The least share of a converged fit's draws that are effective.
_EFFECTIVE_SHARE = 0.25
_LINEARISATIONS = 2
# A draw with less than this share of the mean weight is dropped.
_NEGLIGIBLE = 1e-4
_OF_STEPS = "catch", "catch_se", "catch_sd_factor", "missing"
_OF_OBSERVATIONS = "series", "time", "value", "se", "sd_factor", "zero_below", "step", "fraction"


class Updater:
    """Carries `fit` on through ever longer series."""

    def __init__(self, fit: Fit) -> None:
        self._laws = [_Filters(each) for each in getattr(fit, "fits", [fit])]

    def update(self, series: Series, rng: np.random.Generator) -> Fit | None:
        """The fit of `series`, which extends the last one; or None if it must be made afresh.

        Only its parameters and its last year are posterior draws, which is all that advice reads.
        """
        fits = []
        for law in self._laws:
            with np.errstate(all="ignore"):
                if (carried := law.update(series, rng)) is None:
                    return None
            fits.append(carried)
        if len(fits) == 1:
            return fits[0]
        averaged = average(fits)
        averaged.verdict = min((each.verdict for each in fits), key=lambda verdict: verdict.ok)
        return averaged


class _Window(Dynamics):
    """One step of a model, with the observations in it."""

    def __init__(self, design: Design, settings: Settings, step: int) -> None:
        own = design.step == step
        parts = {name: getattr(design, name)[step : step + 1] for name in _OF_STEPS}
        parts |= {name: getattr(design, name)[own] for name in _OF_OBSERVATIONS}
        self.is_observed = bool(own.any())
        if not self.is_observed:
            # The linear model needs a row, which the filter then passes over.
            parts |= {name: getattr(design, name)[-1:] for name in _OF_OBSERVATIONS}
        parts |= {"step": 0 * parts["step"], "times": design.times[step : step + 2]}
        super().__init__(replace(design, **parts), settings)
        self.measurements = (Observations(self),)


class _Belief(NamedTuple):
    """A normal law of the states `names`, at both ends of a step. The draws are the last axis."""

    names: tuple[str, ...]
    mean: Array
    covariance: Array

    def take(self, draws: Indices) -> "_Belief":
        return _Belief(self.names, self.mean[..., draws], self.covariance[..., draws])

    def at_start(self, names: tuple[str, ...]) -> "_Belief":
        """The next step's law of the states `names`, whose end is taken to be at its start."""
        count, lanes = len(names), self.mean.shape[-1]
        mean, covariance = np.zeros((2 * count, lanes)), np.zeros((2 * count, 2 * count, lanes))
        new = [place for place, name in enumerate(names) if name in self.names]
        old = [len(self.names) + self.names.index(names[place]) for place in new]
        mean[new], covariance[np.ix_(new, new)] = self.mean[old], self.covariance[np.ix_(old, old)]
        mean[count:] = mean[:count]
        return _Belief(names, mean, covariance)

    def path(self, states: Array) -> dict[str, Array]:
        return {name: states[place :: len(self.names)] for place, name in enumerate(self.names)}

    def draw(self, rng: np.random.Generator) -> dict[str, Array]:
        covariance, size = self.covariance.transpose(2, 0, 1), len(self.mean)
        jitter = 1e-12 * (1 + np.trace(self.covariance))[:, None, None] * np.eye(size)
        noise = rng.standard_normal(self.mean.shape)
        return self.path(
            self.mean + np.einsum("lij,jl->il", np.linalg.cholesky(covariance + jitter), noise)
        )


class _Filters:
    """The filters of the draws of one growth law. `_latest` is the last fit that was given."""

    def __init__(self, fit: Fit) -> None:
        self._latest, count = fit, len(fit.log_depletion)
        self._effective = count * _EFFECTIVE_SHARE
        self._start(fit, np.full(count, np.nan_to_num(fit.log_evidence)))

    def _start(self, fit: Fit, log_weight: Array) -> None:
        """Begin from the draws of `fit`, the mean of whose weights is the evidence."""
        self._fit, self._count = fit, len(log_weight)
        self._values: Values = fit.values
        ends = np.array([fit.path[name][-2:] for name in fit.model.states]).swapaxes(0, 1)
        ends = ends.reshape(-1, self._count)
        self._belief = _Belief(fit.model.states, ends, np.zeros((len(ends), *ends.shape)))
        self._origin, self._added = np.arange(self._count), ends[:0]
        with np.errstate(all="ignore"):
            self._log_weight = log_weight - _log_prior(fit.model, fit.values)

    def update(self, series: Series, rng: np.random.Generator) -> Fit | None:
        last = self._latest
        if last.settings.errors != "normal" or last.model.walk or last.model.covariates:
            return None
        model = Model(series, last.settings)
        if model.fixed != last.model.fixed or not _extends(model.design, last.design):
            return None
        for step in range(len(last.design.catch), len(model.design.catch)):
            window = _Window(model.design, model.settings, step)
            self._belief, log_density = _filter(window, self._values, self._belief)
            self._log_weight = self._log_weight + log_density
            self._added = np.vstack([self._added, self._belief.mean[-1:]])
        log_weight = np.fmax(self._log_weight + _log_prior(model, self._values), -np.inf)
        verdict = last.verdict
        if effective_draws(log_weight) < _LEAST_DRAWS:
            renewed = renew(model, last.values, self._effective, _RENEWED_DRAWS, rng)
            if renewed is None or effective_draws(renewed.log_weight) < _LEAST_DRAWS:
                return None
            log_weight, verdict = renewed.log_weight - model.derived_log_mass, Verdict()
            self._start(Fit(model, renewed.posterior), log_weight)
        self._effective = effective_draws(log_weight)
        self._latest = self._resampled(model, log_weight, rng)
        self._latest.verdict = verdict
        self._keep(np.flatnonzero(special.softmax(log_weight) * self._count > _NEGLIGIBLE))
        return self._latest

    def _keep(self, draws: Indices) -> None:
        self._values = {name: each[draws] for name, each in self._values.items()}
        self._belief, self._added = self._belief.take(draws), self._added[:, draws]
        self._origin, self._log_weight = self._origin[draws], self._log_weight[draws]

    def _resampled(self, model: Model, log_weight: Array, rng: np.random.Generator) -> Fit:
        """Draws of equal weight. Of the added states, all but the last are filtered means."""
        draws = resample(log_weight, _KEPT_DRAWS, rng)
        history = self._fit.log_depletion[self._origin[draws]]
        path = {STOCK: np.hstack([history, self._added[:, draws].T])}
        path |= {name: np.zeros_like(path[STOCK]) for name in model.drivers}
        for name, ends in self._belief.take(draws).draw(rng).items():
            path[name][:, -2:] = ends.T
        states = path.pop(STOCK)
        errors = path.pop("catch_error", states)[:, model.design.uncertain + 1]
        posterior = Posterior(
            {name: self._values[name][None, draws] for name in self._fit.posterior.parameters},
            states[None],
            errors[None],
            log_evidence=special.logsumexp(log_weight, b=1 / self._count),
            drivers={name: each[None] for name, each in path.items()},
        )
        return Fit(model, posterior)


def _filter(window: _Window, values: Values, earlier: _Belief) -> tuple[_Belief, Array]:
    """The belief after the step, and the log density of its data."""
    model, count = cast(Model, window), len(window.states)
    belief = start = earlier.at_start(window.states)
    loadings = layout(model).loadings if window.is_observed else ()
    for _ in range(_LINEARISATIONS):
        linear = linearise(model, values, belief.path(belief.mean))
        mean, covariance = start.mean.copy(), start.covariance.copy()
        for j, slope in enumerate(linear.slope[1]):
            shared = np.einsum("ijl,jl->il", covariance, slope)
            shared[count + j] = (slope * shared).sum(axis=0) + linear.variance[1, j]
            mean[count + j] = (slope * mean).sum(axis=0) + linear.intercept[1, j]
            covariance[count + j] = covariance[:, count + j] = shared
        log_density = np.zeros(mean.shape[-1])
        for loading, target, weight in zip(loadings, linear.target, linear.weight, strict=False):
            shared, miss = np.tensordot(loading, covariance, 1), target - loading @ mean
            total = loading @ shared + 1 / weight
            mean += shared * (miss / total)
            covariance -= shared[:, None] * (shared / total)
            log_density -= 0.5 * (miss**2 / total + np.log(2 * np.pi * total))
        belief = _Belief(window.states, mean, covariance)
    return belief, log_density + window.landing_logpdf(values, belief.path(belief.mean))


def _extends(new: Design, old: Design) -> bool:
    """Whether `new` has further steps, with every further observation in them and above zero."""
    steps = len(old.catch)
    added = new.step >= steps
    return bool(
        len(new.catch) > steps
        and new.names == old.names
        and np.array_equal(new.value[~added], old.value)
        and np.array_equal(new.missing[:steps], old.missing)
        and np.allclose(new.times[: steps + 1], old.times, rtol=0, atol=SAME_TIME)
        and np.all(new.value[added] > 0)
    )


def _log_prior(model: Model, values: Values) -> Array:
    """That part of the log prior which may change with the data."""
    own = (p.logpdf(values[n]) for n, p in model.priors.items() if p.default and p.distribution)
    return sum(own, model.derived_logpdf(values))
