"""`uq.fit` and the `Fit` that it returns. They share a module because a fit can fit again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any

from uq.dynamics import Growth
from uq.errors import InputError
from uq.inference.averaging import AveragedEstimates, comparable
from uq.inference.choosing import listed_laws, state_models
from uq.inference.estimates import Estimates
from uq.inference.fast import sampler as fast
from uq.inference.fast.mode import laplace_mode
from uq.inference.model.parameters import (
    FINAL_DEPLETION,
    VARYING_KEYS,
    capacity_keys,
    fishing_keys,
    law_keys,
    outlived_keys,
)
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import lay_out
from uq.inference.nuts import sampler as nuts
from uq.inference.pooling import PooledEstimates, Weights, shares_of
from uq.inference.storage import saving
from uq.inference.storage.arviz_export import to_idata
from uq.series import Series, read_series
from uq.unstated import usually

Law = str | type[Growth]

_ENGINES = {"fast": fast, "nuts": nuts}


class Fit(Estimates):
    """The posterior of a stock, from `uq.fit` or `uq.load`.

    Arrays are in the user's units, with the draws of all chains on the first axis.
    `posterior` has the engine's own arrays by chain, and `idata` the same for ArviZ.
    """

    def refit(self, series: Series | None = None, **changes: Any) -> "Fit":
        """Fit again, to another `series` or with `changes` to the options of `uq.fit`.

        Default priors are rebuilt from the new series alone, and a prior on a year or an observed
        series that it lacks is dropped.
        """
        return _refit(self, series, changes)

    @cached_property
    def mode(self) -> dict[str, float]:
        """The mode of the Laplace marginal, as SPiCT reports it, for each row of `summary`.

        Parameters are at their joint mode in logs, with the states integrated out, and the states
        at their mode given those. An averaged fit gives the mode of its likeliest law.
        """
        if self.extended:
            raise InputError("The mode would leave out what was added to the model in PyMC.")
        own = next(each for each in getattr(self, "fits", [self]) if each.model is self.model)
        at_mode = Estimates(own.model, laplace_mode(own.model, own.values, own.path))
        return {name: float(value[0]) for name, value in at_mode.quantities.items()}

    @cached_property
    def idata(self) -> Any:
        """The posterior for ArviZ: an InferenceData, or a DataTree from ArviZ 1 on."""
        return to_idata(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, data, priors and seed to a netCDF file that `uq.load` reads."""
        saving.save(self, path)


class AveragedFit(AveragedEstimates, Fit):
    """A `Fit` whose draws follow different growth laws. Build it with `average`.

    `fits` has the fit of each law, `comparison` their probabilities and `choice` each draw's law.
    """

    fits: tuple[Fit, ...]

    def refit(self, series: Series | None = None, **changes: Any) -> Fit:
        """Fit each law again and average them, unless `changes` names other laws."""
        if "growth" in changes:
            return super().refit(series, **changes)
        return average(each.refit(series, **changes) for each in self.fits)


class PooledFit(PooledEstimates, Fit):
    """A `Fit` whose draws come from several `runs`, by their `weights`. Build it with `pool`."""

    runs: dict[str, Fit]  # type: ignore[assignment]
    base: Fit

    def refit(self, series: Series | None = None, **changes: Any) -> Fit:
        """Fit each run again, to its own series, and pool them with the same weights."""
        if series is not None:
            raise self.refusal("series to replace")
        return pool({name: run.refit(**changes) for name, run in self.runs.items()}, self.weights)

    @property
    def mode(self) -> dict[str, float]:
        raise self.refusal("mode")


class ExtendedFit(Fit):
    """The fit of a PyMC model that the user changed. The change itself is not kept."""

    extended = True

    @property
    def notes(self) -> tuple[str, ...]:
        extended = "The model was extended in PyMC; the priors and data shown leave that part out."
        return (*super().notes, extended)

    def refit(self, series: Series | None = None, **changes: Any) -> Fit:
        raise InputError(
            "This fit is of an extended PyMC model, and a refit would drop the extension. "
            "Build the model again with uq.pymc_model, extend it, and pass it to uq.fit_pymc."
        )


def fit(
    series: Any,
    *,
    like: str | None = None,
    growth: Law | Sequence[Law] | None = usually("logistic"),
    dynamics: str | None = usually("continuous"),
    productivity: str | None = None,
    covariate_future: Mapping[str, Any] | None = None,
    fishing: str | None = None,
    priors: Mapping[str, Any] | None = None,
    errors: str | None = usually("normal"),
    catch_errors: str = "normal",
    shared_tau: bool | Sequence[Sequence[str]] = False,
    shared_q: bool | Sequence[Sequence[str]] = False,
    q_blocks: Mapping[str, Sequence[Any]] | None = None,
    catch_cv: float | None = usually(0.0),
    reference_points: str | None = None,
    engine: str = "fast",
    seed: int | None = None,
    chains: int = Settings.chains,
    draws: int = Settings.draws,
    min_ess: int = Settings.min_ess,
    max_sweeps: int = Settings.max_sweeps,
) -> Fit:
    """Fit a state-space surplus-production model to catches and observations.

    series: a `Series`, or anything that `uq.read_series` reads.
    like: "spict" or "jabba", for that tool's model and default priors. What you state wins.
    growth: "logistic", "gompertz", "allee", "pella-tomlinson", "exponential", "decline" (which is
        exponential with r below zero) or a subclass of `uq.Growth`. A list of laws fits each, and
        averages them by their evidence. The default is logistic, averaged with a decline for
        counts, for a series with no harvest, and for a fall that a light harvest cannot explain.
    dynamics: "continuous", the SDE of the solvers, or "annual", the step of JABBA.
    productivity: "varying", with runs of good and bad years, or "constant". It varies by default,
        unless a prior on sigma or annual dynamics have said what the process noise is.
    covariate_future: for each covariate of the series, its value in forecasts: a number, or one for
        each year, of which the last goes on. By default it stays at its recent mean.
    fishing: "from-catch", where the catches drive the stock, or "random-walk", where ln F is a
        state and each catch an observation, as in SPiCT. That adds sigma_f, tau_catch and, for
        steps within a year, "season[2]" and so on.
    priors: by name, in the user's units: r, K, sigma, tau, depletion, q, and shape, A or A_over_K,
        and nu where the model has them; "tau[survey]" and "q[survey]" for one series of several;
        anomaly_sd, anomaly_years and future_noise; "beta[temperature]" for a covariate; msy, fmsy
        and bmsy_over_K; "depletion[1995]", "f[1995]" and "f_over_fmsy[1995]" in that year, and
        final_depletion, which a fit to catches alone needs; tau_over_sigma and
        tau_catch_over_sigma_f; sigma2 and tau2, for the variances.
        Each is a distribution, a range (low, high) that holds 95% of a lognormal, or a number,
        which fixes the parameter. For r it may also be a resilience class:
        "very low", "low", "medium" or "high".
    errors: "normal" in logs, "student" for outliers, or for counts "poisson" or
        "negative-binomial". Counts have the last by default, unless there is a prior for tau.
    catch_errors: under a random walk, "normal", or "student" for catches with outliers.
    shared_tau, shared_q: True for one tau, or one q, for all the series; or groups of their names.
    q_blocks: for a series, the first and last year of each block that has a q of its own.
    reference_points: those that the status is measured against: "deterministic" or "stochastic".
    catch_cv: the coefficient of variation of every catch that has no error of its own.
    engine: "fast", or "nuts" for the PyMC model.
    seed: one seed gives one result. The default is a fixed seed.
    chains, draws: the number of chains, and of draws kept from each.
    min_ess, max_sweeps: the fast engine samples until every parameter has `min_ess` effective
        draws (at most half of those kept), or until it has moved each particle `max_sweeps` times.
    """
    models = state_models(
        series,
        like=like,
        growth=growth,
        dynamics=dynamics,
        productivity=productivity,
        covariate_future=covariate_future,
        priors=priors,
        fishing=fishing,
        errors=errors,
        catch_errors=catch_errors,
        shared_tau=shared_tau,
        shared_q=shared_q,
        q_blocks=q_blocks,
        catch_cv=catch_cv,
        reference_points=reference_points,
        engine=engine,
        seed=seed,
        chains=chains,
        draws=draws,
        min_ess=min_ess,
        max_sweeps=max_sweeps,
    )
    if len(models) > 1 and engine == "nuts":
        raise InputError("Averaging growth laws needs their evidence. Use engine='fast'.")
    fits = [Fit(model, _ENGINES[engine].sample(model)) for model in models]
    return fits[0] if len(fits) == 1 else average(fits)


def average(fits: Iterable[Fit]) -> AveragedFit:
    """The posterior over several growth laws, each weighted by its probability."""
    return AveragedFit(comparable(fits))


def pool(fits: Mapping[str, Fit] | Sequence[Fit], weights: Weights = None) -> PooledFit:
    """One posterior from several runs of a stock, which may differ in any option and in their data.

    fits: by name, or in a list. The first is the base case, whose data later reports show.
    weights: by name, or in the same order. They are equal by default, and 0 leaves a run out.
    """
    if isinstance(fits, list | tuple):
        fits = {f"run {place}": each for place, each in enumerate(fits, start=1)}
    if not (isinstance(fits, Mapping) and fits and all(isinstance(f, Fit) for f in fits.values())):
        raise InputError(f"Cannot pool {fits!r:.60}. Give results of uq.fit, by name or in a list.")
    runs = {str(name): each for name, each in fits.items()}
    shares = {name: share for name, share in shares_of(list(runs), weights).items() if share}
    return PooledFit({name: runs[name] for name in shares}, shares)


def load(path: str | PathLike[str], growth: type[Growth] | Sequence[type[Growth]] = ()) -> Fit:
    """Read a fit that `Fit.save` wrote. For a growth law of your own, pass its class."""
    return _restored(saving.read(path, growth))


def _restored(saved: saving.Saved | saving.SavedPool) -> Fit:
    if isinstance(saved, saving.SavedPool):
        return PooledFit({name: _restored(run) for name, run in saved.runs.items()}, saved.weights)
    fits = [(ExtendedFit if law.extended else Fit)(law.model, law.posterior) for law in saved.laws]
    for each, law in zip(fits, saved.laws, strict=True):
        each.verdict = law.verdict
    loaded = average(fits) if saved.averaged else fits[0]
    loaded.verdict = saved.verdict
    return loaded


def _refit(earlier: Fit, series: Any, changes: Mapping[str, Any]) -> Fit:
    """`fit` with changed settings, less the priors that the series or a new law has no use for."""
    settings, series = earlier.settings, earlier.series if series is None else series
    series = series if isinstance(series, Series) else read_series(series)
    names = {each.name for each in series.observed}
    settings = replace(
        settings, q_blocks={n: b for n, b in settings.q_blocks.items() if n in names}
    )
    design = lay_out(series, settings)
    dropped = outlived_keys(settings.priors, design)
    if design.times[-1] < earlier.times[-1]:
        dropped.add(FINAL_DEPLETION)
    if changes.get("fishing") == "from-catch":
        dropped |= fishing_keys(settings.priors)
        changes = {"catch_errors": "normal", **changes}
    if changes.get("productivity") == "constant":
        dropped |= VARYING_KEYS
    if changes.get("growth") is not None:
        laws = [replace(settings, growth=law).law for law in listed_laws(changes["growth"])]
        if not any(law.has_capacity for law in laws):
            dropped |= capacity_keys(settings.priors)
        dropped |= law_keys(settings.law).difference(*map(law_keys, laws))
    priors = {key: prior for key, prior in settings.priors.items() if key not in dropped}
    return fit(series, **{**vars(settings), "priors": priors, **changes})
