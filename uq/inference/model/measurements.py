"""All that is known of the states, as blocks of rows. The logarithm that a row expects is

    level(parameters) + loadings . (states at the two ends of its step) + curvature(states)

and a `Likelihood` says how its datum scatters about that. Arrays are as in `dynamics`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import ModuleType

import numpy as np

from uq.dynamics import Growth
from uq.inference.model.counts import error_law
from uq.inference.model.derived import derived
from uq.inference.model.design import along, locate
from uq.inference.model.drivers import GrowthAnomaly, Values
from uq.inference.model.dynamics import STOCK, Dynamics, Path, ends
from uq.inference.model.errors import Beliefs, ErrorLaw, Likelihood
from uq.inference.model.parameters import q_names, tau_names
from uq.inference.model.priors import Prior
from uq.inference.model.transition import bend
from uq.numerics.arrays import Array, Indices, Symbolic


class Measurements(ABC):
    """A block of rows.

    step: the step in which each row lies.
    loadings: for each state that the rows read, its weight at both ends of that step: (rows, 2).
    catchability: the name of the q in each row's level, or None.
    bends: whether there is any curvature.
    variable: the name of the data in PyMC, and of their axis.
    """

    step: Indices
    loadings: Mapping[str, Array]
    errors: Likelihood
    bends = False
    variable: tuple[str, str | None]

    @property
    def catchability(self) -> list[str | None]:
        return [None] * len(self.step)

    @abstractmethod
    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        """What each row expects when every state is zero."""

    @abstractmethod
    def variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        """The variance of each row in logs; for Student's t, its squared scale."""

    def curvature(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        """What the loadings leave out."""
        return 0.0

    def mean(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        """The logarithm that each row expects."""
        mean = self.level(values, xp, growth)
        for name, loadings in self.loadings.items():
            for end, share in enumerate(loadings.T):
                if share.any():
                    states = path[name][self.step + end]
                    mean = mean + (states if (share == 1).all() else states * along(share, states))
        return mean + self.curvature(values, path, xp, growth) if self.bends else mean

    def logpdf(self, values: Values, path: Path, growth: Growth | None = None) -> Array:
        """The log likelihood of each row. This one takes NumPy arrays only."""
        mean = self.mean(values, path, growth=growth)
        return self.errors.logpdf(values, mean, self.variance(values))


class Observations(Measurements):
    """Biomasses and indices:  ln I ~ N(ln q + ln K + y(t), (sd_factor tau)^2 + se^2).

    Inside a step y(t) is the straight line between its ends. Under continuous dynamics the drift
    bends that line, and the stock's wandering about it, a Brownian bridge, adds to the variance.

    Where F is a state, effort observes it: ln(catch / effort) expects ln(q catch / (F years)).
    """

    errors: ErrorLaw
    variable = "log_observed", "observation"

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        design, settings = dynamics.design, dynamics.settings
        self.tau_names, self.q_names = tau_names(design, settings), q_names(design)
        self._of_f = (np.array(design.kinds) == "effort")[design.series] & settings.latent_f
        self.step = design.step
        self.loadings = {STOCK: _straight(design.fraction) * ~self._of_f[:, None]}
        if self._of_f.any():
            self.loadings["log_f"] = np.outer(self._of_f, [0.0, -1.0])
        self.errors = error_law(design, settings.errors)
        self._inside = design.fraction * (1 - design.fraction) * ~self._of_f
        self.bends = settings.dynamics == "continuous" and bool(self._inside.any())

    @property
    def catchability(self) -> list[str | None]:
        return [self.q_names[series] for series in self._dynamics.design.series]

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        log_K = xp.log(values["K"])
        levels = [log_K + xp.log(values[name]) if name else log_K for name in self.q_names]
        design, walk = self._dynamics.design, self._dynamics.walk
        level = xp.stack(levels)[design.series]
        if walk is None or not self._of_f.any():
            return level
        rate = along(np.where(self._of_f, (design.catch / design.years)[self.step], 1), level)
        unit_f_size = xp.log(rate / walk.season(values, self.step, level))
        return level + along(1.0 * self._of_f, level) * (unit_f_size - log_K)

    def error_variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        """The variance of each observation about the stock at its very time."""
        design = self._dynamics.design
        variance = xp.stack([values[name] ** 2 for name in self.tau_names])[design.series]
        if (design.sd_factor != 1).any():
            variance = variance * along(design.sd_factor**2, variance)
        return variance + along(design.se**2, variance) if design.se.any() else variance

    def variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        variance = self.error_variance(values, xp)
        if not self.bends:
            return variance
        bridge = self._inside * self._dynamics.design.years[self.step]
        noise = values["sigma"] ** 2
        if "anomaly" in self._dynamics.drivers:
            years = along(self._dynamics.design.years[self.step], variance)
            noise = noise + GrowthAnomaly.within(values, years, xp)[1]
        return variance + noise * along(bridge, variance)

    def curvature(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        dynamics, (before, after) = self._dynamics, ends(path)
        law, sigma, catch = dynamics.forcing(values, before, after, xp=xp, growth=growth)
        middle = (before[STOCK] + after[STOCK]) / 2
        height = bend(law, sigma, middle, catch, along(dynamics.design.years, middle), xp)
        return height[self.step] * along(4 * self._inside, middle)


class _PriorRows(Measurements):
    """Priors on what is not a parameter. Each multiplies the posterior by its density in logs."""

    errors: Beliefs

    def variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        return xp.stack([0 * values["K"] + each for each in self.errors.variance])


class StatePriors(_PriorRows):
    """Priors on X/K in later years."""

    def __init__(self, dynamics: Dynamics, priors: Mapping[float, Prior]) -> None:
        self.step, fraction = locate(dynamics.design.times, np.array(list(priors), dtype=float))
        self.loadings = {STOCK: _straight(fraction)}
        self.errors = Beliefs(list(priors.values()))

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        return xp.stack([0 * values["K"]] * len(self.step))


class DerivedPriors(_PriorRows):
    """Priors on reference points, by name. They read no state."""

    def __init__(self, dynamics: Dynamics, priors: Mapping[str, Prior]) -> None:
        self._dynamics, self.names = dynamics, tuple(priors)
        self.step, self.loadings = np.zeros(len(priors), dtype=np.intp), {}
        self.errors = Beliefs(list(priors.values()))

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        points = derived(growth or self._dynamics.growth(values), xp)
        return xp.log(xp.stack([points[name] for name in self.names]))


def _straight(fraction: Array) -> Array:
    return np.column_stack([1 - fraction, fraction])
