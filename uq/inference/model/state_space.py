"""The one statement of the state-space model, which every engine and check reads.

the start     y[0] = ln depletion, with y = ln(X/K)        `Dynamics.start`
the step      the drivers, and then y given them           `Dynamics.step`
the data      each observation given the states            `Model.measurements`
the rest      that the catches could be landed             `Model.log_factor`
"""

from functools import cached_property
from types import ModuleType

import numpy as np

from uq.dynamics import Growth
from uq.inference.model.design import along, build_design, locate
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Dynamics, Path
from uq.inference.model.measurements import Measurements, Observations, StatePriors
from uq.inference.model.parameters import resolve_priors, within_domain
from uq.inference.model.settings import Settings
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Symbolic
from uq.series.series import Series


class Model(Dynamics):
    """A series and the user's settings, resolved into a design and priors.

    priors: each parameter's `Prior`, by name. With several series there are names like
        "tau[survey]" and "q[survey]".
    depletion_priors: further priors on X/K, by year.
    observations: the biomasses and indices, as the first of the `measurements`.
    tau_names, q_names: each observed series' parameters. A biomass has None for its q.
    """

    def __init__(self, series: Series, settings: Settings) -> None:
        design = build_design(series, settings.catch_se)
        cells = settings.chains * settings.draws * max(len(design.times), len(design.time))
        require_within("Draws times steps", cells, MAX_RESULT_CELLS, "Keep fewer draws.")
        super().__init__(design, settings)
        self.series = series
        self.priors, self.depletion_priors = resolve_priors(design, settings)
        self.observations = Observations(self)
        self.tau_names, self.q_names = self.observations.tau_names, self.observations.q_names
        self.bends = self.observations.bends

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are not estimated."""
        return {name: p.value for name, p in self.priors.items() if p.value is not None}

    @cached_property
    def measurements(self) -> tuple[Measurements, ...]:
        """Every block of data, with the priors on later states among them."""
        dated = [StatePriors(self, self.depletion_priors)] if self.depletion_priors else []
        return self.observations, *dated

    def admits(self, values: Values) -> Symbolic:
        """Whether the growth law allows these values: an Allee threshold must lie below K."""
        return within_domain(self.settings.law, values)

    def log_factor(self, values: Values, path: Path, xp: ModuleType = np) -> Symbolic:
        """The log of all that is in the posterior beyond the priors, steps and measurements."""
        return self.landing_logpdf(values, path, xp)

    # These take y alone as `states`, with every driver at zero.

    def dated_states(self, states: Symbolic) -> Symbolic:
        """y in each year of `depletion_priors`."""
        step, fraction = locate(self.design.times, np.array(list(self.depletion_priors), float))
        return states[step] + (states[step + 1] - states[step]) * along(fraction, states)

    def observation_mean(
        self, values: Values, states: Symbolic, xp: ModuleType = np, *, growth: Growth | None = None
    ) -> Symbolic:
        """The expected logarithm of each observation."""
        return self.observations.mean(values, self._undriven(states), xp, growth)

    def observation_bend(
        self, growth: Growth, sigma: Symbolic, states: Symbolic, xp: ModuleType = np
    ) -> Symbolic:
        """How far y lies above its step's straight line at each observation."""
        return self.observations.curvature({"sigma": sigma}, self._undriven(states), xp, growth)

    def observation_level(self, values: Values, xp: ModuleType = np) -> Symbolic:
        """The expected logarithm of each observation when the stock is at K."""
        return self.observations.level(values, xp)

    def observation_variance(self, values: Values, xp: ModuleType = np) -> Symbolic:
        """The variance of the logarithm of each observation."""
        return self.observations.variance(values, xp)

    def error_logpdf(self, values: Values, residual: Array, variance: Array) -> Array:
        """The log density of each observation's logarithm, `residual` above its mean."""
        errors = self.observations.errors
        return errors.logpdf(values, errors.residual(residual), variance)

    def _undriven(self, states: Symbolic) -> Path:
        return dict.fromkeys(self.drivers, 0 * states) | {STOCK: states}
