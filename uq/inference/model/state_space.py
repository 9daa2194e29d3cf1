"""The one statement of the state-space model, which every engine and check reads.

the start     y[0] = ln depletion, with y = ln(X/K)        `Dynamics.start`
the step      the drivers, and then y given them           `Dynamics.step`
the data      each observation given the states            `Model.measurements`
the rest      that the catches could be landed             `Model.log_factor`
"""

from functools import cached_property
from types import ModuleType

import numpy as np
from scipy import special
from scipy.stats import qmc

from uq.dynamics import Growth
from uq.inference.model.catches import Catches
from uq.inference.model.covariates import read_covariates
from uq.inference.model.derived import DERIVED
from uq.inference.model.design import Design, along, build_design, locate
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Dynamics, Path, ends
from uq.inference.model.fishing import DATED_F
from uq.inference.model.measurements import (
    DerivedPriors,
    FishingPriors,
    Measurements,
    Observations,
    StatePriors,
)
from uq.inference.model.parameters import resolve_priors, within_domain
from uq.inference.model.presets import with_fixed_error
from uq.inference.model.ratios import ratio_parts
from uq.inference.model.settings import Settings
from uq.inference.model.sharing import split_blocks, with_groups
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Symbolic
from uq.series.series import Series

_MASS_POINTS = 4096


def lay_out(series: Series, settings: Settings) -> Design:
    """The design of `series` under `settings`."""
    blocks = settings.q_blocks
    design = build_design(split_blocks(series, blocks), settings.catch_se, settings.latent_f)
    design = with_groups(design, blocks, settings.shared_q, settings.shared_tau)
    return with_fixed_error(design, settings.like)


class Model(Dynamics):
    """A series and the user's settings, resolved into a design and priors.

    priors: each parameter's `Prior`, by name. With several series there are names like
        "tau[survey]" and "q[survey]".
    depletion_priors: priors on X/K in later years, by year.
    further_priors: those on reference points, such as "msy", on ratios of errors, on F in a year,
        and on "future_noise".
    notes: why `uq.fit` chose this model, where the user may not expect it.
    observations: the biomasses and indices, as the first of the `measurements`.
    tau_names, q_names: each observed series' parameters. A biomass has None for its q.
    """

    def __init__(self, series: Series, settings: Settings) -> None:
        design = lay_out(series, settings)
        cells = settings.chains * settings.draws * max(len(design.times), len(design.time))
        require_within("Draws times steps", cells, MAX_RESULT_CELLS, "Keep fewer draws.")
        columns = series.covariates
        super().__init__(
            design, settings, read_covariates(columns, settings.covariate_future, design.times)
        )
        self.series = series
        self.notes: tuple[str, ...] = ()
        effects = [each.parameter for each in self.covariates]
        self.priors, self.depletion_priors, self.further_priors = resolve_priors(
            design, settings, effects
        )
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
        dated = StatePriors(self, self.depletion_priors) if self.depletion_priors else None
        further = self.observed_catches, dated, self.fishing_priors, self.derived_priors
        return tuple(block for block in (self.observations, *further) if block and len(block.step))

    @cached_property
    def observed_catches(self) -> Catches | None:
        """The block of the catches, where they are observations."""
        return Catches(self, self.walk) if self.walk else None

    def taken(
        self, values: Values, path: Path, xp: ModuleType = np, growth: Growth | None = None
    ) -> Symbolic:
        """What was really caught in each step of `path`."""
        if self.observed_catches:
            return self.observed_catches.expected(values, path, xp, growth)
        return self.forcing(values, *ends(path), xp=xp, growth=growth).catch

    @cached_property
    def fishing_priors(self) -> FishingPriors | None:
        """The block of the priors on F in given years."""
        priors = {name: p for name, p in self.further_priors.items() if DATED_F.fullmatch(name)}
        return FishingPriors(self, priors) if priors else None

    @cached_property
    def derived_priors(self) -> DerivedPriors | None:
        """The block of the priors on functions of the parameters, which multiply their own."""
        priors = {n: p for n, p in self.further_priors.items() if n in DERIVED or ratio_parts(n)}
        return DerivedPriors(self, priors) if priors else None

    def parameters_at(self, levels: Array) -> dict[str, Array]:
        """The quantiles `levels`, (parameters, draws), of each one's own prior; 1 for a flat q."""
        return {
            name: np.full(row.size, 1.0 if prior.flat else prior.value)
            if prior.distribution is None
            else prior.distribution.ppf(row)
            for (name, prior), row in zip(self.priors.items(), levels, strict=True)
        }

    def derived_logpdf(self, values: Values) -> Array:
        """ln(the whole prior / the parameters' own priors), up to `derived_log_mass`."""
        if self.derived_priors is None:
            return np.zeros(np.shape(values["K"]))
        with np.errstate(all="ignore"):
            return np.fmax(self.derived_priors.logpdf(values, {}).sum(axis=0), -np.inf)

    @cached_property
    def derived_log_mass(self) -> float:
        """The log of the integral of the product of the priors, to take out of the evidence."""
        if self.derived_priors is None:
            return 0.0
        levels = qmc.Sobol(len(self.priors), rng=0).random(_MASS_POINTS).T
        terms = self.derived_logpdf(self.parameters_at(levels))
        return float(special.logsumexp(terms, b=1 / _MASS_POINTS))

    def admits(self, values: Values) -> Symbolic:
        """Whether the growth law allows these values: an Allee threshold must lie below K."""
        return within_domain(self.settings.law, values)

    def log_factor(self, values: Values, path: Path, xp: ModuleType = np) -> Symbolic:
        """The log of all that is in the posterior beyond the priors, steps and measurements."""
        return 0 * path[STOCK][0] if self.walk else self.landing_logpdf(values, path, xp)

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
