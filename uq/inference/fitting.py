"""`uq.fit`: from a series to a posterior."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from uq.dynamics import Growth
from uq.inference.design import build_design
from uq.inference.model import Model
from uq.inference.parameters import dated_after
from uq.inference.result import Fit
from uq.inference.settings import DEFAULT_SEED, Settings
from uq.series import Series, read_series

Law = str | type[Growth]


def fit(
    series: Any,
    *,
    growth: Law | Sequence[Law] = "logistic",
    dynamics: str = "continuous",
    priors: Mapping[str, Any] | None = None,
    errors: str = "normal",
    shared_tau: bool = False,
    catch_cv: float = 0.0,
    engine: str = "fast",
    seed: int | None = None,
    chains: int = Settings.chains,
    draws: int = Settings.draws,
    min_ess: int = Settings.min_ess,
    max_sweeps: int = Settings.max_sweeps,
) -> Fit:
    """Fit a state-space surplus-production model to catches and observations.

    series: a `Series`, or anything that `uq.read_series` reads.
    growth: "logistic", "gompertz", "allee", "pella-tomlinson" or a subclass of `uq.Growth`.
        A list of laws fits each, and averages them by their evidence.
    dynamics: "continuous", the SDE of the solvers, or "annual", the step of JABBA.
    priors: by name, in the user's units: r, K, sigma, tau, depletion, q, and shape, A or A_over_K,
        and nu where the model has them; "tau[survey]" and "q[survey]" for one series of several;
        "depletion[1995]" for X/K in that year. Each is a distribution, a range (low, high) that
        holds 95% of a lognormal, or a number, which fixes the parameter. For r it may also be a
        resilience class: "very low", "low", "medium" or "high".
    errors: "normal", or "student" for observations with outliers.
    shared_tau: whether all observed series have one tau.
    catch_cv: the coefficient of variation of every catch that has no error of its own.
    engine: "fast", or "nuts" for the PyMC model.
    seed: one seed gives one result. The default is a fixed seed.
    chains, draws: the number of chains, and of draws kept from each.
    min_ess, max_sweeps: the fast engine samples until every parameter has `min_ess` effective
        draws (at most half of those kept), or until it has moved each particle `max_sweeps` times.
    """
    if not isinstance(series, Series):
        series = read_series(series)
    settings = Settings(
        growth=growth,  # type: ignore[arg-type]
        dynamics=dynamics,
        priors={} if priors is None else priors,
        errors=errors,
        shared_tau=shared_tau,
        catch_cv=catch_cv,
        engine=engine,
        seed=DEFAULT_SEED if seed is None else seed,
        chains=chains,
        draws=draws,
        min_ess=min_ess,
        max_sweeps=max_sweeps,
    )
    return _run(Model(series, settings))


def refit(series: Series, options: Mapping[str, Any]) -> Fit:
    """`fit` with these options, less any prior on a year that the series does not reach."""
    priors = options["priors"] or {}
    late = dated_after(priors, build_design(series).times[-1])
    kept = {key: prior for key, prior in priors.items() if key not in late}
    return fit(series, **{**options, "priors": kept})


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote."""
    from uq.inference import storage

    return storage.load(path)


def _run(model: Model) -> Fit:
    if model.settings.engine == "nuts":
        from uq.inference.nuts import sample
    else:
        from uq.inference.fast import sample
    return Fit(model, sample(model))
