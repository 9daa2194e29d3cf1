"""All that is known of the states, as blocks of rows. The logarithm that a row expects is

    level(parameters) + loadings . (states at the two ends of its step) + curvature(states)

and a `Likelihood` says how its datum scatters about that. Arrays are as in `dynamics`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import ModuleType

import numpy as np

from uq.dynamics import Growth
from uq.errors import InputError
from uq.inference.model.counts import error_law
from uq.inference.model.derived import derived
from uq.inference.model.design import along, locate
from uq.inference.model.drivers import GrowthAnomaly, Values
from uq.inference.model.dynamics import STOCK, Dynamics, Path, ends
from uq.inference.model.errors import Beliefs, ErrorLaw, Likelihood
from uq.inference.model.fishing import DATED_F
from uq.inference.model.priors import Prior
from uq.inference.model.ratios import ratio_parts
from uq.inference.model.sharing import q_names, tau_names
from uq.inference.model.transition import bend, log_mean_excess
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
        self.tau_names, self.q_names = tau_names(design), q_names(design)
        self._of_f = (np.array(design.kinds, str) == "effort")[design.series] & settings.latent_f
        self.step = design.step
        self.loadings = {STOCK: _straight(design.fraction) * ~self._of_f[:, None]}
        if self._of_f.any():
            self.loadings["log_f"] = np.outer(self._of_f, [0.0, -1.0])
        self.errors = error_law(design, settings.errors)
        self._inside = design.fraction * (1 - design.fraction) * ~self._of_f
        self.bends = settings.dynamics == "continuous" and bool(self._inside.any())
        if self.bends and settings.varying:
            # An anomaly that falls through a step puts the middle above the straight line.
            height = self._inside * design.years[self.step] / 2
            self.loadings["anomaly"] = np.outer(height, [1.0, -1.0])

    @property
    def catchability(self) -> list[str | None]:
        return [self.q_names[series] for series in self._dynamics.design.series]

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        log_K = xp.log(values["K"])
        levels = [log_K + xp.log(values[name]) if name else log_K for name in self.q_names]
        design, walk = self._dynamics.design, self._dynamics.walk
        level = xp.stack(levels or [log_K])[design.series]
        if walk is None or not self._of_f.any():
            return level
        rate = along(np.where(self._of_f, (design.catch / design.years)[self.step], 1), level)
        unit_f_size = xp.log(rate / walk.season(values, self.step, level))
        return level + along(1.0 * self._of_f, level) * (unit_f_size - log_K)

    def error_variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        """The variance of each observation about the stock at its very time."""
        design = self._dynamics.design
        variances = [values[name] ** 2 for name in self.tau_names]
        variance = xp.stack(variances or [values["K"]])[design.series]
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
            # Given all four ends, the middle varies as the two halves of the step do.
            noise = noise + GrowthAnomaly.within(values, years / 2, xp)[1]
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


class FishingPriors(_PriorRows):
    """Priors on F or F/Fmsy in the step that holds a given time, by keys like "f[1995]"."""

    def __init__(self, dynamics: Dynamics, priors: Mapping[str, Prior]) -> None:
        self._dynamics, design = dynamics, dynamics.design
        matches = [match for match in map(DATED_F.fullmatch, priors) if match]
        self.names, self._relative = tuple(priors), [match[1] != "f" for match in matches]
        years = np.array([float(match[2]) for match in matches])
        self.step = locate(design.times, years)[0]
        for key, year, step in zip(priors, years, self.step, strict=True):
            if not (design.times[0] <= year < design.times[-1] and design.catch[step] > 0):
                raise InputError(
                    f"There is a prior for {key!r}. Choose a year with a catch, from "
                    f"{design.times[0]:g} to {design.times[-2]:g}."
                )
        self.errors = Beliefs(list(priors.values()))
        rows, continuous = np.ones(len(years)), dynamics.settings.dynamics == "continuous"
        self.loadings = {"log_f": _straight(rows)}
        if dynamics.walk is None:
            self.bends, self.loadings = continuous, {STOCK: -_straight(rows * continuous / 2)}
        if design.uncertain.size:
            self.loadings["catch_error"] = _straight(rows) * design.catch_se[self.step, None]

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        dynamics, design, K = self._dynamics, self._dynamics.design, values["K"]
        fmsy = derived(growth or dynamics.growth(values), xp)["fmsy"] if any(self._relative) else 1
        rates = (design.catch / design.years)[self.step]
        at_zero = [K / K if dynamics.walk else rate / K for rate in rates]
        pairs = zip(at_zero, self._relative, strict=True)
        return xp.log(xp.stack([F / fmsy if relative else F for F, relative in pairs]))

    def curvature(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        return -log_mean_excess(path[STOCK][self.step + 1] - path[STOCK][self.step], xp)


class DerivedPriors(_PriorRows):
    """Priors on reference points and on ratios of errors, by name. They read no state."""

    def __init__(self, dynamics: Dynamics, priors: Mapping[str, Prior]) -> None:
        self._dynamics, self.names = dynamics, tuple(priors)
        self.step, self.loadings = np.zeros(len(priors), dtype=np.intp), {}
        self.errors = Beliefs(list(priors.values()))

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        return xp.log(xp.stack(list(self.quantities(values, xp, growth).values())))

    def quantities(
        self, values: Values, xp: ModuleType = np, growth: Growth | None = None
    ) -> dict[str, Symbolic]:
        """What each prior is about."""
        parts = {name: pair for name in self.names if (pair := ratio_parts(name))}
        found = {name: values[above] / values[below] for name, (above, below) in parts.items()}
        if len(found) < len(self.names):
            found |= derived(growth or self._dynamics.growth(values), xp)
        return {name: found[name] for name in self.names}


def _straight(fraction: Array) -> Array:
    return np.column_stack([1 - fraction, fraction])
