"""What the fit says about the stock: parameters, reference points, status and history."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import ReferencePoints
from uq.errors import DataWarning
from uq.harvest import stochastic_msy
from uq.inference import AveragedFit, Fit, Prior
from uq.numerics.arrays import Array
from uq.study.findings import Findings, interval
from uq.study.smoothness import smooth_series
from uq.study.subject.subject import Subject

_KOBE_DRAWS = 400
# All the draws of a default fit: with fewer, sampling error can hide what the noise costs.
_MSY_DRAWS = 4000
_CURVE_POINTS = 60


def analyse_status(subject: Subject) -> Findings:
    """The tables and main numbers of a fitted stock."""
    fit = subject.fitted
    summary = status_summary(subject)
    noisy = _stochastic_points(subject)
    summary["reference_points"] |= {
        f"stochastic_{name}": interval(draws) for name, draws in vars(noisy).items()
    }
    tables = {
        "series": fit.series.to_frame(details=True),
        "parameters": _parameters(fit),
        "densities": _densities(fit),
        "reference_points": _by_name(summary["reference_points"]),
        "biomass": _biomass(fit),
        "fishing": _fishing(fit),
        "observations": _observations(fit, subject.model.seed),
        "kobe": _kobe(fit),
        "production": _production(fit),
    }
    if isinstance(fit, AveragedFit):
        tables["growth_laws"] = fit.comparison.reset_index()
        summary["growth_laws"] = fit.comparison["probability"].to_dict()
    return Findings(tables, summary, (*fit.series.warnings, *fit.notes))


def status_summary(subject: Subject) -> dict[str, Any]:
    """Parameters, reference points without noise, and the status where the data end."""
    fit = subject.fitted
    size, pressure = _final_status(fit)
    return {
        "parameters": {name: interval(draws) for name, draws in fit.draws.items()},
        "reference_points": {
            **{name: interval(draws) for name, draws in vars(fit.reference_points).items()},
            "limit": interval(subject.limit),
            "extinction": interval(subject.extinction),
        },
        "status": {
            "year": fit.stock.year,
            "biomass": interval(fit.stock.x0),
            "depletion": interval(fit.stock.x0 / fit.stock.growth.K),
            "b_over_bmsy": interval(size),
            "f_over_fmsy": interval(pressure),
            "catch": fit.current_catch,
            "p_overfished": np.mean(size < 1),
            "p_overfishing": np.mean(pressure > 1),
            "p_below_limit": np.mean(fit.stock.x0 < subject.limit),
        },
        "smooth_series": smooth_series(fit.series),
    }


def _final_status(fit: Fit) -> tuple[Array, Array]:
    points = fit.reference_points
    return fit.stock.x0 / points.bmsy, fit.current_f / points.fmsy


def _stochastic_points(subject: Subject) -> ReferencePoints:
    with warnings.catch_warnings():
        # Draws that noise dooms count with a yield of zero, as the report's caption says.
        warnings.simplefilter("ignore", DataWarning)
        return stochastic_msy(subject.thinned(_MSY_DRAWS).stock)


def _by_name(intervals: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(intervals, orient="index").reset_index(names="quantity")


def _bands(name: str, draws: Array) -> dict[str, Array]:
    return {f"{name}_{key}": values for key, values in interval(draws, axis=0).items()}


def _parameters(fit: Fit) -> pd.DataFrame:
    names = list(dict.fromkeys([*fit.draws, *fit.priors]))
    table = fit.summary().reindex(names).reset_index(names="parameter")
    priors = [fit.priors.get(name) for name in names]
    table["prior"] = [prior.description if prior else "derived" for prior in priors]
    table["default_prior"] = [bool(prior and prior.default) for prior in priors]
    return table


def _densities(fit: Fit) -> pd.DataFrame:
    """Densities of each proper prior and its posterior; of the logarithm, where it is positive."""
    curves = [
        _density(name, fit.draws[name], prior)
        for name, prior in fit.priors.items()
        if name in fit.draws and not (prior.fixed or prior.flat)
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
    bands = _bands("biomass", fit.biomass) | _bands("b_over_bmsy", fit.b_over_bmsy)
    return pd.DataFrame({"year": fit.times, **bands})


def _fishing(fit: Fit) -> pd.DataFrame:
    steps = np.diff(fit.times)
    return pd.DataFrame(
        {
            "year": fit.times[:-1],
            "step": steps,
            "catch_per_year": np.median(fit.catch, axis=0) / steps,
            "catch_given": ~fit.design.missing,
            **_bands("f", fit.fishing_mortality),
            **_bands("f_over_fmsy", fit.f_over_fmsy),
            "biomass": np.median(fit.biomass[:, :-1], axis=0),
            "production": np.median(np.diff(fit.biomass) + fit.catch, axis=0) / steps,
        }
    )


def _observations(fit: Fit, seed: int) -> pd.DataFrame:
    rng, shape = np.random.default_rng(seed), fit.fitted.shape
    degrees = fit.draws.get("nu")
    noise = rng.normal(size=shape) if degrees is None else rng.standard_t(degrees[:, None], shape)
    repeated = interval(np.log(fit.fitted) + fit.observation_sd * noise, axis=0)
    predicted = {f"predicted_{key}": np.exp(values) for key, values in repeated.items()}
    return fit.observations.assign(**_bands("fitted", fit.fitted), **predicted)


def _kobe(fit: Fit) -> pd.DataFrame:
    size, pressure = _final_status(fit)
    every = slice(None, None, max(size.size // _KOBE_DRAWS, 1))
    return pd.DataFrame({"b_over_bmsy": size[every], "f_over_fmsy": pressure[every]})


def _production(fit: Fit) -> pd.DataFrame:
    growth = fit.stock.growth
    top = 1.05 * max(np.median(growth.K), np.median(fit.biomass, axis=0).max())
    sizes = np.linspace(top / 1e4, top, _CURVE_POINTS)[:, None]
    production = (sizes * growth.rate(sizes)).T
    return pd.DataFrame({"biomass": sizes.ravel(), **_bands("production", production)})
