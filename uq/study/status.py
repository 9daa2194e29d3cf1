"""What the fit says about the stock: parameters, reference points, status and history."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import Gompertz, Logistic, deterministic_msy
from uq.errors import DataWarning
from uq.harvest import stochastic_msy
from uq.inference import AveragedFit, Fit, PooledFit, Prior, Verdict
from uq.inference.model.replicates import replicate
from uq.numerics.arrays import Array
from uq.study.findings import Findings, Interval, Result, as_data, bands
from uq.study.smoothness import smooth_series
from uq.study.subject.subject import Subject

_KOBE_DRAWS = 400
# All the draws of a default fit: with fewer, sampling error can hide what the noise costs.
_MSY_DRAWS = 4000
# With an anomaly, a law that has no closed form is solved on a grid in two dimensions.
_SOLVED_MSY_DRAWS = 64
_CURVE_POINTS = 60


@dataclass(frozen=True)
class State:
    """The stock where the data end, and the last catch per year."""

    year: float
    biomass: Interval
    depletion: Interval
    b_over_bmsy: Interval
    f_over_fmsy: Interval
    catch: float
    p_overfished: float
    p_overfishing: float
    p_below_limit: float


@dataclass(frozen=True)
class Benchmarks:
    """The reference points, and the two levels that risks are measured against.

    The status uses the plain ones. They are deterministic, unless the fit asked for stochastic
    ones; only then are the last three given. All are of the long run, but for those that are
    stochastic at today's productivity.
    """

    msy: Interval
    bmsy: Interval
    fmsy: Interval
    limit: Interval
    extinction: Interval
    stochastic_msy: Interval | None = None
    stochastic_bmsy: Interval | None = None
    stochastic_fmsy: Interval | None = None
    today_msy: Interval | None = None
    today_bmsy: Interval | None = None
    today_fmsy: Interval | None = None
    deterministic_msy: Interval | None = None
    deterministic_bmsy: Interval | None = None
    deterministic_fmsy: Interval | None = None


@dataclass(frozen=True)
class Run:
    """The anomaly of the growth rate where the data end, and the chance that it is above zero."""

    anomaly: Interval
    p_good: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KeyFigures(Result):
    """The main numbers of a fit. An average has each law's probability, and a pool its weights."""

    parameters: Mapping[str, Interval]
    reference_points: Benchmarks
    status: State
    smooth_series: tuple[str, ...]
    growth_laws: Mapping[str, float] | None = None
    productivity: Run | None = None
    pooled_runs: Mapping[str, float] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Status(Result):
    """The main numbers of a fit, and the tables of its history."""

    estimates: KeyFigures
    series: pd.DataFrame
    parameters: pd.DataFrame
    densities: pd.DataFrame
    reference_points: pd.DataFrame
    biomass: pd.DataFrame
    fishing: pd.DataFrame
    observations: pd.DataFrame
    kobe: pd.DataFrame
    production: pd.DataFrame
    growth_laws: pd.DataFrame | None = None
    productivity: pd.DataFrame | None = None


def analyse_status(subject: Subject) -> Status:
    fit, estimates = subject.fitted, estimate(subject)
    points = replace(estimates.reference_points, **_stochastic_points(subject))
    return Status(
        estimates=replace(estimates, reference_points=points),
        series=fit.series.to_frame(details=True),
        parameters=parameter_table(fit),
        densities=_densities(fit),
        reference_points=pd.DataFrame(as_data(points)).T.reset_index(names="quantity"),
        biomass=_biomass(fit),
        fishing=_fishing(fit),
        observations=observation_table(fit, subject.model.seed),
        kobe=_kobe(fit),
        production=_production(fit),
        growth_laws=fit.comparison.reset_index() if isinstance(fit, AveragedFit) else None,
        productivity=None
        if fit.anomaly is None
        else pd.DataFrame({"year": fit.times, **bands("anomaly", fit.anomaly)}),
        notes=(*fit.series.warnings, *fit.notes),
    )


def estimate(subject: Subject) -> KeyFigures:
    """Parameters, the fit's own reference points, and the status where the data end."""
    fit = subject.fitted
    size, pressure = fit.final_status["b_over_bmsy"], fit.final_status["f_over_fmsy"]
    points, x0 = fit.reference_points, fit.stock.x0
    sizes = points.msy, points.bmsy, points.fmsy, subject.limit, subject.extinction
    laws = fit.comparison["probability"].to_dict() if isinstance(fit, AveragedFit) else None
    now = None if fit.anomaly is None else fit.anomaly[:, -1]
    noisy = fit.settings.reference_points == "stochastic"
    others = vars(deterministic_msy(fit.growth)) if noisy else {}
    plain = {f"deterministic_{name}": Interval.of(draws) for name, draws in others.items()}
    return KeyFigures(
        parameters={name: Interval.of(draws) for name, draws in fit.draws.items()},
        reference_points=Benchmarks(*map(Interval.of, sizes), **plain),
        status=State(
            year=fit.stock.year,
            biomass=Interval.of(x0),
            depletion=Interval.of(x0 / fit.stock.growth.K),
            b_over_bmsy=Interval.of(size),
            f_over_fmsy=Interval.of(pressure),
            catch=fit.current_catch,
            p_overfished=float(np.mean(size < 1)),
            p_overfishing=float(np.mean(pressure > 1)),
            p_below_limit=float(np.mean(x0 < subject.limit)),
        ),
        smooth_series=smooth_series(fit.series),
        growth_laws=laws,
        productivity=None if now is None else Run(Interval.of(now), float(np.mean(now > 0))),
        pooled_runs=fit.weights if isinstance(fit, PooledFit) else None,
    )


def fit_summary(subject: Subject, verdict: Verdict, found: Findings) -> dict[str, Any]:
    """What the summary.json of every saved fit holds."""
    return {
        "stock": subject.title,
        "verdict": {"ok": verdict.ok, "problems": verdict.problems, "cautions": verdict.cautions},
        **found.summary,
        "settings": subject.saved_settings,
    }


def _stochastic_points(subject: Subject) -> dict[str, Interval]:
    varies = subject.stock.anomaly is not None
    costly = varies and type(subject.stock.growth) not in (Logistic, Gompertz)
    stock = subject.thinned(_SOLVED_MSY_DRAWS if costly else _MSY_DRAWS).stock
    with warnings.catch_warnings():
        # Draws that noise dooms count with a yield of zero, as the report's caption says.
        warnings.simplefilter("ignore", DataWarning)
        kinds = {"stochastic": stochastic_msy(stock)}
        if varies:
            kinds["today"] = stochastic_msy(stock, productivity="today")
    return {
        f"{kind}_{name}": Interval.of(draws)
        for kind, points in kinds.items()
        for name, draws in vars(points).items()
    }


def parameter_table(fit: Fit) -> pd.DataFrame:
    names = list(dict.fromkeys([*fit.draws, *fit.priors]))
    table = fit.summary().reindex(names).reset_index(names="parameter")
    priors = [fit.priors.get(name) for name in names]
    unlisted = table["median"].isna() & (table["parameter"] != "future_noise")
    for row, name in table["parameter"][unlisted].items():
        levels = np.quantile(fit.draws_by_prior[name], [0.5, 0.025, 0.975])
        table.loc[row, ["median", "q025", "q975"]] = levels
    unstated = "each run’s own" if isinstance(fit, PooledFit) else "derived"
    table["prior"] = [prior.description if prior else unstated for prior in priors]
    table["default_prior"] = [bool(prior and prior.default) for prior in priors]
    return table


def _densities(fit: Fit) -> pd.DataFrame:
    """Densities of each proper prior and its posterior; of the logarithm, where it is positive."""
    curves = [
        _density(name, fit.draws_by_prior[name], prior)
        for name, prior in fit.priors.items()
        if name != "future_noise" and not (prior.fixed or prior.flat)
    ]
    return pd.concat(curves) if curves else pd.DataFrame(columns=["parameter"])


def _density(name: str, draws: Array, prior: Prior) -> pd.DataFrame:
    in_logs = prior.support[0] >= 0
    values = np.log(draws) if in_logs else draws
    wide = prior.distribution.ppf(np.array([0.02, 0.98]))
    ends = np.append(np.quantile(values, [0.001, 0.999]), np.log(wide) if in_logs else wide)
    # A narrow posterior gets its own points, so that it is not lost among the prior's.
    near = np.linspace(ends[0], ends[1], _CURVE_POINTS)
    grid = np.union1d(near, np.linspace(ends.min(), ends.max(), _CURVE_POINTS))
    bandwidth = max(1.06 * values.std() * values.size**-0.2, 1e-9)
    kernels = np.exp(-0.5 * ((grid[:, None] - values) / bandwidth) ** 2)
    x = np.exp(grid) if in_logs else grid
    return pd.DataFrame(
        {
            "parameter": name,
            "value": x,
            "log_scale": in_logs,
            "prior": prior.distribution.pdf(x) * (x if in_logs else 1),
            "posterior": kernels.mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi)),
        }
    )


def _biomass(fit: Fit) -> pd.DataFrame:
    columns = bands("biomass", fit.biomass) | bands("b_over_bmsy", fit.b_over_bmsy)
    return pd.DataFrame({"year": fit.times, **columns})


def _fishing(fit: Fit) -> pd.DataFrame:
    steps = np.diff(fit.times)
    return pd.DataFrame(
        {
            "year": fit.times[:-1],
            "step": steps,
            "catch_per_year": np.median(fit.catch, axis=0) / steps,
            "catch_given": ~fit.design.missing[np.searchsorted(fit.design.times, fit.times[:-1])],
            **bands("f", fit.fishing_mortality),
            **bands("f_over_fmsy", fit.f_over_fmsy),
            "biomass": np.median(fit.biomass[:, :-1], axis=0),
            "production": np.median(np.diff(fit.biomass) + fit.catch, axis=0) / steps,
        }
    )


def observation_table(fit: Fit, seed: int) -> pd.DataFrame:
    """Each observation with its fitted value, and the range of those that might have been made."""
    if isinstance(fit, PooledFit):
        return observation_table(fit.base, seed)
    repeated = replicate(fit.model, fit.values, fit.path, np.random.default_rng(seed), fit.growth)
    return fit.observations.assign(**bands("fitted", fit.fitted), **bands("predicted", repeated.T))


def _kobe(fit: Fit) -> pd.DataFrame:
    draws = pd.DataFrame(fit.final_status)
    return draws.iloc[:: max(len(draws) // _KOBE_DRAWS, 1)].reset_index(drop=True)


def _production(fit: Fit) -> pd.DataFrame:
    growth = fit.stock.growth
    top = 1.05 * max(np.median(growth.K), np.median(fit.biomass, axis=0).max())
    sizes = np.linspace(top / 1e4, top, _CURVE_POINTS)[:, None]
    production = (sizes * growth.rate(sizes)).T
    return pd.DataFrame({"biomass": sizes.ravel(), **bands("production", production)})
