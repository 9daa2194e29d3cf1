"""What the draws of a posterior say about a stock, in the user's units."""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import special

from uq.display import Displayed
from uq.dynamics import (
    MAX_FISHING_MORTALITY,
    Anomaly,
    Growth,
    ReferencePoints,
    Stock,
    deterministic_msy,
)
from uq.dynamics.noisy_msy import noisy_msy
from uq.inference.model.defaults import pace, reversion
from uq.inference.model.design import Design
from uq.inference.model.dynamics import STOCK
from uq.inference.model.parameters import OF_CAPACITY, with_sizes
from uq.inference.model.priors import Prior, rounded
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.model.wildlife import is_wild
from uq.inference.posterior import Posterior
from uq.inference.rebound import unexplained_recovery
from uq.inference.verdict import Verdict, judge
from uq.numerics.arrays import Array, Floats
from uq.series.series import Series

Each = TypeVar("Each")

# The share of each tail of the future noise that is left out, as nothing in the data shows it.
_NOISE_TAIL = 0.005
_LEAST_FMSY_SHARE = 0.01
_ANNUAL_NOTE = (
    "The dynamics are annual, so sigma is the error of one discrete step, not the noise of the "
    "SDE. Risk and advice use the SDE, with the sigma that gives the same variance over a step; "
    "r is carried over as it is. The default continuous dynamics need no such conversion."
)


class Estimates(Displayed):
    """All that can be read from a model and its posterior. `Fit` adds what can be done with them.

    extended: whether the user added to the model in PyMC, so that `model` is only a part of it.
    """

    extended = False

    def __init__(self, model: Model, posterior: Posterior) -> None:
        self.model = model
        self.posterior = posterior

    @property
    def series(self) -> Series:
        """The data, as they were given."""
        return self.model.series

    @property
    def settings(self) -> Settings:
        """The user's choices."""
        return self.model.settings

    @property
    def design(self) -> Design:
        """The steps and the observations, as the model saw them."""
        return self.model.design

    @property
    def times(self) -> Array:
        """The start of each step in years, and then the end of the data."""
        return self.design.times

    @property
    def priors(self) -> dict[str, Prior]:
        """Each prior by name, with its `description` and whether it is a `default`."""
        dated = {f"depletion[{year:g}]": p for year, p in self.model.depletion_priors.items()}
        return self._public(self.model.priors) | dated | self.model.further_priors

    @cached_property
    def draws_by_prior(self) -> Mapping[str, Array]:
        """The posterior draws of whatever each of `priors` is about."""
        model = self.model
        states = model.dated_states(self.log_depletion.T) if model.depletion_priors else []
        years = (f"depletion[{year:g}]" for year in model.depletion_priors)
        found = {**self.draws, **dict(zip(years, np.exp(states), strict=True))}
        if model.derived_priors:
            found |= model.derived_priors.quantities(self.values, growth=self.growth)
        if block := model.fishing_priors:
            logs = block.mean(self.values, self.path, growth=self.growth)
            found |= zip(block.names, np.exp(logs), strict=True)
        found["future_noise"] = self.future_noise
        return {name: found[name] for name in self.priors}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the model assumed that the user may not expect."""
        annual = (_ANNUAL_NOTE,) if self.settings.dynamics == "annual" else ()
        covariates = (each.note for each in self.model.covariates)
        return *self.design.notes, *self.model.notes, *covariates, *annual

    @cached_property
    def draws(self) -> Mapping[str, Array]:
        """Each parameter by name, with the shape (draws,). A fixed one repeats its value."""
        return self._public(self.values)

    def _public(self, by_name: Mapping[str, Each]) -> dict[str, Each]:
        hidden = () if self.settings.law.has_capacity else OF_CAPACITY
        return {name: each for name, each in by_name.items() if name not in hidden}

    @cached_property
    def values(self) -> Mapping[str, Array]:
        """`draws` as the model takes them: under a law with no K, with a unit of size as K."""
        count = len(self.log_depletion)
        values = self.model.fixed | dict(self.posterior.parameters)
        return with_sizes({name: np.resize(values[name], count) for name in self.model.priors})

    @property
    def log_depletion(self) -> Array:
        """ln(X/K) at each of `times`: (draws, times)."""
        return self.posterior.states.reshape(-1, len(self.times))

    @cached_property
    def path(self) -> dict[str, Array]:
        """Each of the model's states, as the model takes them: (times, draws)."""
        path = {
            n: each.reshape(-1, len(self.times)).T for n, each in self.posterior.drivers.items()
        }
        if self.design.uncertain.size:
            drawn = self.posterior.catch_errors.reshape(len(self.log_depletion), -1)
            path["catch_error"] = np.zeros_like(self.log_depletion.T)
            path["catch_error"][self.design.uncertain + 1] = drawn.T
        return path | {STOCK: self.log_depletion.T}

    @property
    def anomaly(self) -> Array | None:
        """What a good or bad run adds to the growth rate: (draws, times), or None."""
        return self.path["anomaly"].T if self.settings.varying else None

    @cached_property
    def future_noise(self) -> Array:
        """The factor by which each draw's future sigma and anomaly_sd differ from its past ones."""
        prior, count = self.model.further_priors.get("future_noise"), len(self.log_depletion)
        if prior is None or prior.fixed:
            return np.full(count, 1.0 if prior is None else prior.value)
        # Multiples of an irrational number cover the prior evenly in any stretch of the draws.
        levels = (np.arange(count) + 0.5) * np.sqrt(2) % 1
        factor = prior.distribution.ppf(_NOISE_TAIL + (1 - 2 * _NOISE_TAIL) * levels)
        if not prior.default or is_wild(self.design):
            return factor
        return factor * reversion(self.draws["sigma"], self.draws["anomaly_sd"], pace(self.design))

    @cached_property
    def biomass(self) -> Array:
        """The size at each of `times`: (draws, times)."""
        return self.values["K"][:, None] * np.exp(self.log_depletion)

    @cached_property
    def catch(self) -> Array:
        """Each step's catch, which varies by draw where it is uncertain: (draws, steps)."""
        taken = self.model.taken(self.values, self.path, growth=self.growth)
        return (taken + np.zeros(len(self.log_depletion))).T

    @cached_property
    def fishing_mortality(self) -> Array:
        """F per year in each step: (draws, steps).

        It is the catch over the step's mean size, or over its first under annual dynamics.
        """
        if walk := self.model.walk:
            return walk.mortality(self.values, self.path["log_f"][1:], slice(None)).T
        size = self.biomass[:, :-1]
        if self.settings.dynamics == "continuous":
            size = size * special.exprel(np.diff(self.log_depletion))
        return np.minimum(self.catch / (size * self.design.years), MAX_FISHING_MORTALITY)

    @cached_property
    def growth(self) -> Growth:
        """The growth law, with a draw of each parameter."""
        return self.model.growth(self.draws).replace()

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """Each draw's MSY, Bmsy and Fmsy: deterministic, unless the settings say stochastic.

        A draw that noise alone dooms has no stochastic ones. So that its status is finite, it keeps
        its deterministic Bmsy and a hundredth of its Fmsy.
        """
        plain = deterministic_msy(self.growth)
        if self.settings.reference_points == "deterministic":
            return plain
        noisy = noisy_msy(self.stock)
        fmsy = np.maximum(noisy.fmsy, _LEAST_FMSY_SHARE * plain.fmsy)
        bmsy = np.where(noisy.bmsy > 0, noisy.bmsy, plain.bmsy)
        return ReferencePoints(noisy.msy, bmsy, fmsy)

    @property
    def b_over_bmsy(self) -> Array:
        """B/Bmsy at each of `times`: (draws, times)."""
        return self.biomass / self.reference_points.bmsy[:, None]

    @property
    def f_over_fmsy(self) -> Array:
        """F/Fmsy in each step: (draws, steps)."""
        return self.fishing_mortality / self.reference_points.fmsy[:, None]

    @property
    def current_f(self) -> Array:
        """F per year, averaged over the last year with a known catch: (draws,)."""
        return np.average(self.fishing_mortality, axis=1, weights=self._in_last_year)

    @property
    def current_catch(self) -> float:
        """The reported catch per year, over the same year as `current_f`."""
        return float(np.average(self.design.catch / self.design.years, weights=self._in_last_year))

    @property
    def final_status(self) -> dict[str, Array]:
        """Draws of "b_over_bmsy" where the data end, and of "f_over_fmsy" in their last year."""
        points = self.reference_points
        return {
            "b_over_bmsy": self.biomass[:, -1] / points.bmsy,
            "f_over_fmsy": self.current_f / points.fmsy,
        }

    @property
    def _in_last_year(self) -> Array:
        end = self.times[1:][~self.design.missing][-1]
        return np.diff(np.clip(self.times, end - 1, end))

    @property
    def observations(self) -> pd.DataFrame:
        """One row for each observation: series, kind, year, value and se (in logs).

        The value of an effort series is catch over effort.
        """
        design = self.design
        labels = {"series": design.names, "kind": design.kinds}
        columns = {name: np.array(each, dtype=str)[design.series] for name, each in labels.items()}
        return pd.DataFrame(columns | {"year": design.time, "value": design.value, "se": design.se})

    @cached_property
    def fitted(self) -> Array:
        """q X at each of `observations`: (draws, observations)."""
        logs = self.model.observations.mean(self.values, self.path, growth=self.growth)
        return np.exp(logs).T

    @property
    def observation_sd(self) -> Array:
        """The scale in logs of each observation about `fitted`: (draws, observations)."""
        return np.sqrt(self.model.observation_variance(self.draws)).T

    @property
    def log_likelihood(self) -> Array:
        """The log density of each observation's logarithm given the states: as `fitted`."""
        return self.model.observations.logpdf(self.values, self.path, self.growth).T

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, for comparing models of the same data. NaN from NUTS."""
        return self.posterior.log_evidence

    @cached_property
    def stock(self) -> Stock:
        """A `Stock` of the draws, starting where the data end.

        Its q is the latest of the effort series. Without one it is 1, and effort means F.
        After annual dynamics its sigma is converted to the SDE's, as `notes` says. Under varying
        productivity it has the anomaly, and both its noises are multiplied by `future_noise`.
        """
        q, sigma = self._effort_q(), self.draws["sigma"]
        if self.settings.dynamics == "annual":
            sigma = self.model.sde_sigma(self.growth, sigma, self.log_depletion.T, self.catch.T)
        start, year = self.biomass[:, -1], float(self.times[-1])
        anomaly = self._future_anomaly()
        return Stock(self.growth, sigma * self.future_noise, start, q, year=year, anomaly=anomaly)

    def stock_at(self, step: int) -> Stock:
        """`stock`, had it started at `times[step]`."""
        stock, anomaly = self.stock, self.stock.anomaly
        if step == len(self.times) - 1:
            return stock
        if anomaly is not None and self.anomaly is not None:
            anomaly = anomaly.replace(start=self.anomaly[:, step])
        if anomaly is not None and anomaly.forcing:
            # The first year of the stated future stands in for those that are projected again.
            again = int(self.times[-1] - self.times[step] + 0.5)
            anomaly = anomaly.replace(forcing=[anomaly.forcing[0]] * again + [*anomaly.forcing])
        return stock.replace(
            x0=self.biomass[:, step], year=float(self.times[step]), anomaly=anomaly
        )

    def _effort_q(self) -> Floats:
        design = self.design
        if "effort" not in design.kinds:
            return 1.0
        own = np.array(design.sources) == design.sources[design.kinds.index("effort")]
        latest = np.where(own[design.series], design.time, -np.inf).argmax()
        return self.draws[str(self.model.q_names[design.series[latest]])]

    def _future_anomaly(self) -> Anomaly | None:
        draws, covariates = self.draws, self.model.covariates
        forcing = [
            sum(draws[c.parameter] * c.future[min(year, c.future.size - 1)] for c in covariates)
            for year in range(max((c.future.size for c in covariates), default=0))
        ]
        if self.anomaly is None:
            return Anomaly(0.0, 1.0, forcing=forcing) if forcing else None
        sd = draws["anomaly_sd"] * self.future_noise
        return Anomaly(sd, draws["anomaly_years"], self.anomaly[:, -1], forcing=forcing)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the fit converged and, if not, why and what to try."""
        return self._with_recovery_caution(judge(self.model, self.posterior))

    def _with_recovery_caution(self, verdict: Verdict) -> Verdict:
        history = self.times, self.biomass, self.fishing_mortality, self.current_f
        caution = unexplained_recovery(*history, self.stock) if verdict.ok else None
        return verdict.with_cautions(caution) if caution else verdict

    @property
    def decline_probability(self) -> float:
        """The probability of a lasting decline: of a growth rate that is negative at any size."""
        return float(np.mean(self.draws["r"] < 0))

    @property
    def quantities(self) -> dict[str, Array]:
        """The draws of each row of `summary`."""
        if not self.growth.has_capacity:
            return {**self.draws, "final_size": self.biomass[:, -1]}
        return {
            **self.draws,
            "final_depletion": np.exp(self.log_depletion[:, -1]),
            **vars(self.reference_points),
            **self.final_status,
        }

    def summary(self) -> pd.DataFrame:
        """Medians and 95% intervals, with R-hat and effective draws for what was sampled.

        The parameters come first, then the reference points and the status where the data end.
        """
        quantities = self.quantities
        levels = np.quantile(list(quantities.values()), [0.5, 0.025, 0.975], axis=1).T
        table = pd.DataFrame(levels, index=list(quantities), columns=["median", "q025", "q975"])
        mixing = self.posterior.mixing
        return table.join(pd.DataFrame(mixing.values(), index=list(mixing)))

    @property
    def growth_name(self) -> str:
        """The growth law in words."""
        return self.settings.growth_name

    def __repr__(self) -> str:
        first, last = self.times[[0, -1]]
        head = (
            f"Fit of {self.series.name or 'a stock'}, {first:g} to {last:g}: {self.growth_name} "
            f"growth, {'varying productivity, ' * self.settings.varying}"
            f"{self.settings.dynamics} dynamics, {'catches alone, ' * self.design.is_catch_only}"
            f"{len(self.log_depletion):,} draws"
        )
        formats = {"r_hat": "{:.3f}".format, "ess_bulk": "{:,.0f}".format}
        table = self.summary().drop(columns="ess_tail")
        body = table.to_string(formatters=formats, float_format=rounded, na_rep="")
        return "\n".join([head, body, repr(self.verdict), *self.notes])
