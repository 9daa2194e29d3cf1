"""The hidden states, and how they move from one time to the next.

A path holds each state by name, at the ends of the steps: the `drivers`, and y = ln(X/K). In a step
the drivers move first. Given them at both ends, and y at the start, y at the end is normal.

The methods use only arithmetic that NumPy and PyTensor share; `xp` is the module of either. Time is
the first axis of an array. A second axis, if there is one, is the draws, and each parameter then
has that axis alone. `growth` stands in for the law at `values`, as an averaged fit's mixture does.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from uq.dynamics import Growth
from uq.dynamics.rates import capped_size
from uq.inference.model.covariates import Covariate
from uq.inference.model.design import Design, along
from uq.inference.model.drivers import CatchError, Driver, GrowthAnomaly, Values
from uq.inference.model.fishing import FishingWalk
from uq.inference.model.parameters import with_sizes
from uq.inference.model.settings import Settings
from uq.inference.model.transition import (
    SUBSTEPS_PER_YEAR,
    Rate,
    Transition,
    annual_step,
    continuous_step,
    rate_response,
)
from uq.numerics.arrays import Array, Floats, Indices, Symbolic

STOCK = "log_depletion"
Path = Mapping[str, Symbolic]
Steps = int | slice | Indices
EVERY_STEP = slice(None)

# A stock that ends a step this far, in logs, below the least size that yields the catch has left
# under 1% of that catch in the water.
_SHORTFALL_SD = 0.25


class Pushed(NamedTuple):
    """A growth law with `push` added to its rate. For a law that has no `K`, that is a unit."""

    law: Growth
    push: Symbolic
    K: Symbolic

    def rate(self, x: Symbolic) -> Symbolic:
        return self.law.rate(x) + self.push


class Forcing(NamedTuple):
    """What acts on the stock during some steps, with the drivers' part included."""

    growth: Rate
    sigma: Symbolic
    catch: Symbolic


def ends(path: Path, steps: Steps = EVERY_STEP) -> tuple[Path, Path]:
    """The states at the start of `steps`, and those at their end."""
    before = {name: states[:-1][steps] for name, states in path.items()}
    return before, {name: states[1:][steps] for name, states in path.items()}


class Dynamics:
    """The start and the step of a model. `states` names its `drivers`, and then the stock."""

    def __init__(
        self, design: Design, settings: Settings, covariates: Sequence[Covariate] = ()
    ) -> None:
        self.design = design
        self.settings = settings
        self.covariates = tuple(covariates)
        self.drivers: dict[str, Driver] = {"anomaly": GrowthAnomaly()} if settings.varying else {}
        if design.uncertain.size:
            self.drivers["catch_error"] = CatchError(float(design.catch_se.max()))
        self.walk = FishingWalk(design) if settings.latent_f else None
        if self.walk:
            self.drivers["log_f"] = self.walk
        self.states = (*self.drivers, STOCK)
        self._law_names = [field.name for field in dataclasses.fields(settings.law)]
        self._years = design.years
        self._even = bool((self._years == self._years[0]).all())
        self._substeps = math.ceil(SUBSTEPS_PER_YEAR * self._years.max() - 0.05) or 1

    def growth(self, values: Values) -> Growth:
        """The growth law at these parameter values, unchecked."""
        values = with_sizes(values)
        return self.settings.law.unchecked(**{name: values[name] for name in self._law_names})

    def years(self, steps: Steps, like: Symbolic) -> Floats:
        """The length of `steps`, shaped to broadcast against `like`."""
        return float(self._years[0]) if self._even else along(self._years[steps], like)

    def catches(self, errors: Symbolic, xp: ModuleType = np, steps: Steps = EVERY_STEP) -> Symbolic:
        """The catch of `steps`, given a standard normal error for each."""
        catch, se = (
            along(each[steps], errors) for each in (self.design.catch, self.design.catch_se)
        )
        return catch * xp.exp(se * errors)

    def start(self, values: Values, rng: np.random.Generator) -> dict[str, Array]:
        """A draw of the states at the first time, as a path of one row."""
        stock = np.log(values["depletion"])[None]
        laws = {name: driver.start(values) for name, driver in self.drivers.items()}
        drawn = {n: rng.normal(mean, np.sqrt(var), stock.shape) for n, (mean, var) in laws.items()}
        return drawn | {STOCK: stock}

    def forcing(
        self,
        values: Values,
        before: Path,
        after: Path,
        steps: Steps = EVERY_STEP,
        xp: ModuleType = np,
        growth: Growth | None = None,
    ) -> Forcing:
        """What `transition` needs for `steps`, given the drivers `before` and `after` them."""
        catch = along(self.design.catch[steps], before[STOCK])
        if "catch_error" in self.drivers:
            catch = self.catches(after["catch_error"], xp, steps)
        law, sigma = growth or self.growth(values), values["sigma"]
        pushes = [self.covariate_effect(values, steps, before[STOCK])] if self.covariates else []
        if self.walk:
            pushes.append(-self.walk.mortality(values, after["log_f"], steps, xp))
            catch = 0 * catch
        if "anomaly" in self.drivers:
            years = self.years(steps, before[STOCK])
            weight, variance = GrowthAnomaly.within(values, years, xp)
            # The rest of the anomaly joins the noise, but has no part in Itô's -sigma^2/2.
            ito = variance / 2 if self.settings.dynamics == "continuous" else 0.0
            pushes.append(weight * (before["anomaly"] + after["anomaly"]) + ito)
            sigma = xp.sqrt(sigma * sigma + variance)
        if law.has_capacity and not pushes:
            return Forcing(law, sigma, catch)
        return Forcing(Pushed(law, sum(pushes), values["K"]), sigma, catch)

    def covariate_effect(self, values: Values, steps: Steps, like: Symbolic) -> Symbolic:
        """What the covariates add to the growth rate in `steps`, to broadcast against `like`."""
        return sum(values[c.parameter] * along(c.scores[steps], like) for c in self.covariates)

    def step(
        self,
        values: Values,
        before: Path,
        after: Path,
        steps: Steps = EVERY_STEP,
        xp: ModuleType = np,
        growth: Growth | None = None,
        sloped: bool = True,
    ) -> Transition:
        """The law of y at the end of `steps`, given all states `before` and the drivers `after`."""
        law, sigma, catch = self.forcing(values, before, after, steps, xp, growth)
        return self.transition(law, sigma, before[STOCK], catch, steps, xp, sloped)

    def transition(
        self,
        growth: Rate,
        sigma: Symbolic,
        start: Symbolic,
        catch: Symbolic,
        steps: Steps = EVERY_STEP,
        xp: ModuleType = np,
        sloped: bool = True,
    ) -> Transition:
        """The law of y at the end of `steps`, given y at their `start` and their `Forcing`.

        Unless `sloped`, its slope may be left out.
        """
        years = self.years(steps, start)
        if self.settings.dynamics == "annual":
            return annual_step(growth, sigma, start, catch, years, xp, sloped)
        return continuous_step(growth, sigma, start, catch, years, self._substeps, xp)

    def driver_slopes(
        self, values: Values, before: Path, after: Path, steps: Steps, step: Transition
    ) -> dict[str, tuple[Floats, Floats]]:
        """Roughly how the mean of `step` follows each driver, at its start and at its end."""
        if not self.drivers:
            return {}
        start = before[STOCK]
        years, annual = self.years(steps, start), self.settings.dynamics == "annual"
        by_rate, depletion = rate_response(start, step, years, annual)
        slopes: dict[str, tuple[Floats, Floats]] = {}
        if "anomaly" in self.drivers:
            slopes["anomaly"] = (by_rate * GrowthAnomaly.within(values, years)[0],) * 2
        if "catch_error" in self.drivers:
            catch, size = (
                self.catches(after["catch_error"], np, steps) / years,
                values["K"] * depletion,
            )
            mortality = catch / size * (annual | (size > capped_size(catch)))
            by_error = -by_rate * mortality * along(self.design.catch_se[steps], size)
            slopes["catch_error"] = 0.0, by_error
        if self.walk:
            slopes["log_f"] = 0.0, -by_rate * self.walk.mortality(values, after["log_f"], steps)
        return slopes

    def extend(
        self,
        values: Values,
        path: Path,
        rng: np.random.Generator,
        growth: Growth | None = None,
        steps: int | None = None,
    ) -> dict[str, Array]:
        """A short `path` of draws, simulated on until it spans `steps`, by default all of them."""
        known, last = len(path[STOCK]), len(self._years) if steps is None else steps
        room = ((0, max(last + 1 - known, 0)), (0, 0))
        whole = {name: np.pad(path[name], room) for name in self.states}
        for k in range(known - 1, last):
            before, after = ends(whole, k)
            for name, driver in self.drivers.items():
                persistence, variance = driver.step(values, self._years[k])
                after[name][:] = rng.normal(persistence * before[name], np.sqrt(variance))
            step = self.step(values, before, after, k, growth=growth, sloped=False)
            noise = rng.standard_normal(step.mean.shape)
            after[STOCK][:] = step.mean + np.sqrt(step.variance) * noise
        return whole

    def landing_logpdf(self, values: Values, path: Path, xp: ModuleType = np) -> Symbolic:
        """The log probability that the stock could yield the catches, which were all landed.

        The step caps F, so without this a collapsed stock would go on "yielding" at no cost.
        """
        stock = path[STOCK][1:]
        with np.errstate(divide="ignore"):
            least = np.maximum(np.log(capped_size(self.design.catch / self._years)), -1e4)
        shortfall = xp.maximum(along(least, stock) - xp.log(values["K"]) - stock, 0.0)
        return (shortfall * shortfall).sum(axis=0) * (-0.5 / _SHORTFALL_SD**2)

    def sde_sigma(self, growth: Growth, sigma: Array, states: Array, catch: Array) -> Array:
        """The SDE's sigma whose typical step along `states` has the variance of an annual one."""
        if not growth.has_capacity:
            return sigma
        years = self._years[:, None]
        with np.errstate(all="ignore"):
            step = continuous_step(growth, sigma, states[:-1], catch, years, self._substeps)
            inflation = np.nan_to_num(step.variance / (years * sigma**2), nan=1.0)
        return sigma / np.sqrt(np.median(inflation, axis=0))
