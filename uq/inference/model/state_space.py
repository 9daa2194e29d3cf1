"""The one statement of the state-space model, which every engine reads.

    y[0] = ln depletion                        y = ln(X/K) at the ends of the steps
    y[k + 1] ~ N(mean, variance)               from `Model.transition`
    ln C[k] ~ N(ln reported catch, se^2)       where a catch is uncertain
    ln I ~ N(ln q + ln K + y(t), tau^2 + se^2)  or Student's t with that scale and nu degrees

Inside a step y(t) is the straight line between its ends. Under continuous dynamics the drift bends
that line, and the stock's wandering about it, a Brownian bridge, adds to the variance.

The methods use only arithmetic that NumPy and PyTensor share. Time is the first axis of an array.
A second axis, if there is one, is the draws, and each parameter then has that axis alone.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from uq.dynamics import Growth
from uq.inference.model.design import Indices, build_design, locate
from uq.inference.model.parameters import (
    q_names,
    resolve_priors,
    tau_names,
    with_sizes,
    within_domain,
)
from uq.inference.model.settings import Settings
from uq.inference.model.transition import (
    SUBSTEPS_PER_YEAR,
    Transition,
    annual_step,
    bend,
    continuous_step,
)
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Numbers
from uq.series.series import Series

Values = Mapping[str, Numbers]


class Model:
    """A series and the user's settings, resolved into a design and priors.

    priors: each parameter's `Prior`, by name. With several series there are names like
        "tau[survey]" and "q[survey]".
    depletion_priors: further priors on X/K, by year. Each multiplies the posterior by its density
        of ln(X/K) at that time.
    bends: whether the drift bends the path at any observation.
    tau_names, q_names: each observed series' parameters. A biomass has None for its q.
    """

    def __init__(self, series: Series, settings: Settings) -> None:
        self.series = series
        self.settings = settings
        self.design = build_design(series, settings.catch_se)
        cells = (
            settings.chains * settings.draws * max(map(len, (self.design.times, self.design.time)))
        )
        require_within("Draws times steps", cells, MAX_RESULT_CELLS, "Keep fewer draws.")
        self.priors, self.depletion_priors = resolve_priors(self.design, settings)
        self.tau_names = tau_names(self.design, settings)
        self.q_names = q_names(self.design)
        self.bends = settings.dynamics == "continuous" and bool((self.design.fraction % 1).any())
        self._law_names = [field.name for field in dataclasses.fields(settings.law)]
        self._years = self.design.years
        self._substeps = math.ceil(SUBSTEPS_PER_YEAR * self._years.max() - 0.05) or 1

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not estimated."""
        return {name: p.value for name, p in self.priors.items() if p.value is not None}

    def growth(self, values: Values) -> Growth:
        """The growth law at these parameter values, unchecked."""
        values = with_sizes(values)
        return self.settings.law.unchecked(**{name: values[name] for name in self._law_names})

    def admits(self, values: Values) -> Numbers:
        """Whether the growth law allows these values: an Allee threshold must lie below K."""
        return within_domain(self.settings.law, values)

    def catches(self, errors: Numbers, xp: Any = np) -> Numbers:
        """Each step's catch, given a standard normal error for every step."""
        design = self.design
        return _along(design.catch, errors) * xp.exp(_along(design.catch_se, errors) * errors)

    def transition(
        self,
        growth: Growth,
        sigma: Numbers,
        start: Numbers,
        catch: Numbers,
        steps: int | slice | Indices = slice(None),
        xp: Any = np,
        sloped: bool = True,
    ) -> Transition:
        """The distribution of y at the end of `steps`, given y at their `start` and their catch.

        Unless `sloped`, its slope may be left out.
        """
        years: Numbers = self._years[steps]
        if years.ndim:
            years = float(years[0]) if (years == years[0]).all() else _along(years, start)
        if self.settings.dynamics == "annual":
            return annual_step(growth, sigma, start, catch, years, xp, sloped)
        return continuous_step(growth, sigma, start, catch, years, self._substeps, xp)

    def sde_sigma(self, growth: Growth, sigma: Array, states: Array, catch: Array) -> Array:
        """The SDE's sigma whose typical step along `states` has the variance of an annual one."""
        years = self._years[:, None]
        with np.errstate(all="ignore"):
            step = continuous_step(growth, sigma, states[:-1], catch, years, self._substeps)
            inflation = np.nan_to_num(step.variance / (years * sigma**2), nan=1.0)
        return sigma / np.sqrt(np.median(inflation, axis=0))

    def observation_mean(
        self, values: Values, states: Numbers, xp: Any = np, *, growth: Growth | None = None
    ) -> Numbers:
        """The expected logarithm of each observation, given y at every time.

        `growth` stands in for the model's own law at `values`, as an averaged fit's mixture does.
        """
        design = self.design
        line = self.observation_level(values, xp) + _between(states, design.step, design.fraction)
        if not self.bends:
            return line
        return line + self.observation_bend(
            growth or self.growth(values), values["sigma"], states, xp
        )

    def observation_bend(
        self, growth: Growth, sigma: Numbers, states: Numbers, xp: Any = np
    ) -> Numbers:
        """How far y lies above its step's straight line at each observation, where it `bends`."""
        design, middle = self.design, (states[1:] + states[:-1]) / 2
        catch, years = _along(design.catch, states), _along(self._years, states)
        height = bend(growth, sigma, middle, catch, years, xp)
        return height[design.step] * _along(4 * design.fraction * (1 - design.fraction), states)

    def observation_level(self, values: Values, xp: Any = np) -> Numbers:
        """The expected logarithm of each observation when the stock is at K."""
        log_K = xp.log(values["K"])
        levels = [log_K + xp.log(values[name]) if name else log_K for name in self.q_names]
        return xp.stack(levels)[self.design.series]

    def observation_variance(self, values: Values, xp: Any = np) -> Numbers:
        """The variance of the logarithm of each observation; for Student's t, its squared scale."""
        design = self.design
        variance = xp.stack([values[name] ** 2 for name in self.tau_names])[design.series]
        if design.se.any():
            variance = variance + _along(design.se**2, variance)
        if self.bends:
            bridge = design.fraction * (1 - design.fraction) * self._years[design.step]
            variance = variance + values["sigma"] ** 2 * _along(bridge, variance)
        return variance

    def dated_states(self, states: Numbers) -> Numbers:
        """y in each year of `depletion_priors`."""
        years = np.array(list(self.depletion_priors), dtype=float)
        return _between(states, *locate(self.design.times, years))

    def error_logpdf(self, values: Values, residual: Array, variance: Array) -> Array:
        """The log density of each observation's logarithm. This one takes NumPy arrays only."""
        squared = residual * residual / variance
        if self.settings.errors == "normal":
            return -0.5 * (squared + np.log(2 * np.pi * variance))
        nu = values["nu"]
        constant = -special.betaln(nu / 2, 0.5)
        return constant - 0.5 * (np.log(nu * variance) + (nu + 1) * np.log1p(squared / nu))


def _along(constants: Array, like: Numbers) -> Array:
    """One constant for each time, shaped to broadcast against `like`."""
    return constants if like.ndim == 1 else constants[:, None]


def _between(states: Numbers, step: Numbers, fraction: Array) -> Numbers:
    if not (fraction % 1).any():
        return states[step + fraction.astype(int)]
    return states[step] + (states[step + 1] - states[step]) * _along(fraction, states)
