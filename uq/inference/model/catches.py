"""The catches as observations, where F is a state:

    ln C ~ N(ln(F h mean X), sd_factor^2 (tau_catch^2 + se^2)),    or Student's t with that scale

The mean size of a step is that of the curve between its ends, and the stock's wandering about that
curve adds to the variance. Under annual dynamics it is the size at the start. A missing catch has
no row, and nor has a closure.
"""

from types import ModuleType

import numpy as np

from uq.dynamics import Growth
from uq.inference.model.drivers import GrowthAnomaly, Values
from uq.inference.model.dynamics import EVERY_STEP, STOCK, Dynamics, Path, ends
from uq.inference.model.errors import ErrorLaw, Lognormal, LogStudent
from uq.inference.model.fishing import FishingWalk
from uq.inference.model.measurements import Measurements
from uq.inference.model.transition import bend, log_mean_excess
from uq.numerics.arrays import Symbolic

# So that tau_catch may be fixed at zero under annual dynamics too.
_LEAST_VARIANCE = 1e-6


class _RobustCatch(LogStudent):
    degrees = "nu_catch"


class Catches(Measurements):
    """A row for each catch that was reported and is above zero."""

    errors: ErrorLaw
    variable = "log_catch", None

    def __init__(self, dynamics: Dynamics, walk: FishingWalk) -> None:
        self._dynamics, self._walk = dynamics, walk
        design, settings = dynamics.design, dynamics.settings
        self.step = np.flatnonzero((design.catch > 0) & ~design.missing)
        self.bends = settings.dynamics == "continuous"
        self._shares = (0.5, 0.5) if self.bends else (1.0, 0.0)
        rows = np.ones(len(self.step))
        self.loadings = {STOCK: np.outer(rows, self._shares), "log_f": np.outer(rows, [0, 1])}
        law = _RobustCatch if settings.catch_errors == "student" else Lognormal
        self.errors = law(np.log(design.catch[self.step]))

    def level(self, values: Values, xp: ModuleType = np, growth: Growth | None = None) -> Symbolic:
        whole = self._rows(self._dynamics.design.years, values) * values["K"]
        return xp.log(whole * self._walk.season(values, self.step, whole))

    def error_variance(self, values: Values) -> Symbolic:
        """The variance of each reported catch about the true one."""
        design = self._dynamics.design
        estimated = self._rows(design.catch_sd_factor, values) * values["tau_catch"]
        return estimated**2 + self._rows(design.catch_se**2 + _LEAST_VARIANCE, values)

    def variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        if not self.bends:
            return self.error_variance(values)
        years, noise = self._rows(self._dynamics.design.years, values), values["sigma"] ** 2
        if "anomaly" in self._dynamics.drivers:
            noise = noise + GrowthAnomaly.within(values, years / 2, xp)[1]
        return self.error_variance(values) + noise * (years / 12)

    def curvature(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        return self._excess(values, path, xp, growth)[self.step]

    def expected(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        """The true catch of every step, in the user's units."""
        before, after = ends(path)
        log_size = self._shares[0] * before[STOCK] + self._shares[1] * after[STOCK]
        if self.bends:
            log_size = log_size + self._excess(values, path, xp, growth)
        F = self._walk.mortality(values, after["log_f"], EVERY_STEP, xp)
        return F * self._dynamics.years(EVERY_STEP, F) * values["K"] * xp.exp(log_size)

    def _excess(
        self, values: Values, path: Path, xp: ModuleType, growth: Growth | None
    ) -> Symbolic:
        """The log of each step's mean size, less the mean of the logs at its ends."""
        before, after = ends(path)
        law, sigma, catch = self._dynamics.forcing(values, before, after, xp=xp, growth=growth)
        middle = (before[STOCK] + after[STOCK]) / 2
        years = self._dynamics.years(EVERY_STEP, middle)
        straight = log_mean_excess(after[STOCK] - before[STOCK], xp)
        return straight + 2 / 3 * bend(law, sigma, middle, catch, years, xp) + sigma**2 * years / 12

    def _rows(self, by_step: Symbolic, values: Values) -> Symbolic:
        """Each row's constant, shaped to broadcast against the parameters."""
        chosen = by_step[self.step]
        return chosen[:, None] if np.ndim(values["K"]) else chosen
