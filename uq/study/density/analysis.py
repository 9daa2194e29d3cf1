"""The density analysis: the size's law over time, stability, and where the spread comes from."""

from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import ConstantEffort
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.rvt import CalibratedLogistic, Law, RandomLogistic
from uq.rvt.laws import SampleLaw
from uq.rvt.propagation import PLOT_TOLERANCE
from uq.study.config.density import DensitySection
from uq.study.density.model import (
    density_settings,
    has_closed_form,
    is_calibrated_to_index,
    observed_series,
    random_logistic,
    stock_model,
)
from uq.study.density.stock import SPREAD_DRAWS, settled_sizes, spread_table
from uq.study.findings import Findings, joined
from uq.study.subject.subject import Subject

__all__ = ["analyse_density", "random_logistic"]

_YEARS = 20.0
_TIMES, _SIZES = 61, 200


def analyse_density(subject: Subject, *, brief: bool = False) -> Findings:
    """With `brief`, only the stock's stability, its equilibrium and the split of its spread."""
    settings = density_settings(subject)
    if brief:
        return _of_stock(subject)
    if settings.has_own_model or settings.harvest is not None:
        model = random_logistic(subject)
        ends = all(event.every is None and event.end < np.inf for event in model.harvest)
        long_run = _long_run(model.equilibrium(), model.stability_probability())
        parts = [long_run, Findings(summary={"harvest_ends": ends})]
        if settings.sigma is not None:
            parts.append(_spread_under_noise(model, settings.sigma, subject.model.seed))
    elif has_closed_form(subject):
        model, parts = random_logistic(subject), [_of_stock(subject)]
    else:
        reason = "Densities over time need logistic growth and a constant effort: see uq risk."
        return joined(_of_stock(subject), _without_densities(reason))
    if model.sample(2).empty:
        reason = "No input is random, so the size has no density. Give some of them distributions."
        return joined(*parts, Findings(summary={"random": False}), _without_densities(reason))
    data = _data(subject, model)
    parts += [_over_time(model, settings, data), _inputs(model), _margin(model), _unused(settings)]
    if settings.reach is not None:
        parts.append(_reaching(model, settings.reach))
    if isinstance(model, CalibratedLogistic):
        parts.append(_calibration(model, settings.probability))
        parts.append(Findings(summary={"index_units": is_calibrated_to_index(subject)}))
    return joined(*parts)


def _without_densities(reason: str) -> Findings:
    return Findings(summary={"no_densities": reason}, notes=(reason,))


def _of_stock(subject: Subject) -> Findings:
    stock, policy = subject.stock, subject.policy
    if has_closed_form(subject):
        model = stock_model(subject)
        long_run = _long_run(model.equilibrium(), model.stability_probability())
    else:
        sizes = settled_sizes(stock, policy)
        long_run = _long_run(SampleLaw(sizes, sizes.size), float(np.mean(sizes > 0)))
    thinned = subject.thinned(SPREAD_DRAWS)
    spread = _spread(spread_table(thinned.stock, thinned.policy, _YEARS))
    fewer = f"The split of the spread rests on {SPREAD_DRAWS} of the draws."
    about = {"random": bool(stock.draws or policy.draws)}
    notes = () if thinned is subject else (fewer,)
    return joined(long_run, spread, Findings(summary=about, notes=notes))


def _spread_under_noise(model: RandomLogistic, sigma: float, seed: int) -> Findings:
    """From the end of the listed events on, at the harvest rate of the long run."""
    edges = [time for event in model.harvest for time in (event.start, event.end) if time < np.inf]
    start = np.floor(max([model.t0, *edges])) + 1 if edges else model.t0
    stock = model.to_stock(sigma, t=start, draws=SPREAD_DRAWS, seed=seed)
    rate = stock.growth.r - model.stability_margin(**model.sample(SPREAD_DRAWS, seed=seed))
    note = (
        f"The split of the spread adds noise of σ = {sigma:g} from {start:g} on, at the mean "
        f"harvest rate of the long run. It rests on {SPREAD_DRAWS} draws."
    )
    table = spread_table(stock, ConstantEffort(np.maximum(rate, 0)), _YEARS)
    return joined(_spread(table), Findings(notes=(note,)))


def _spread(table: pd.DataFrame) -> Findings:
    return Findings({"density_spread": table}, {"spread": table.iloc[-1].to_dict()})


def _quantiles(law: Law) -> dict[str, float]:
    return dict(zip(("median", "q025", "q975"), law.ppf([0.5, 0.025, 0.975]), strict=True))


def _curve(law: Law, name: str, tail: float = 0.002) -> pd.DataFrame:
    low, high = law.ppf([tail, 1 - tail])
    room = (high - low) / 25
    x = np.linspace(max(low - room, 0) if low >= 0 else low - room, high + room, _SIZES)
    return pd.DataFrame({name: x, "density": law.pdf(x), "cdf": law.cdf(x)})


def _long_run(equilibrium: Law, stability: float) -> Findings:
    curve = _curve(equilibrium, "size", tail=0.005)
    summary = {"stability_probability": stability, "equilibrium": _quantiles(equilibrium)}
    return Findings({"density_equilibrium": curve} if curve["density"].any() else {}, summary)


def _margin(model: RandomLogistic) -> Findings:
    margin = model.margin()
    curve = _curve(margin, "margin")
    tables = {"density_margin": curve} if curve["density"].any() else {}
    return Findings(tables, {"margin": _quantiles(margin)})


def _inputs(model: RandomLogistic) -> Findings:
    draws = model.sample()
    quantiles = draws.quantile([0.5, 0.025, 0.975]).set_axis(["median", "q025", "q975"])
    table = pd.concat([draws.agg(["mean", "std"]).rename({"std": "sd"}), quantiles]).T
    return Findings({"density_inputs": table.rename_axis("input").reset_index()})


def _data(subject: Subject, model: RandomLogistic) -> pd.DataFrame | None:
    """The observed sizes, where they are in the model's units."""
    if isinstance(model, CalibratedLogistic):
        return model.data
    series = observed_series(subject)
    if series is None:
        return None
    for observed in series.observed:
        if observed.kind == "biomass":
            table = pd.DataFrame({"time": series.time + observed.timing, "size": observed.values})
            return table.dropna().assign(fitted=True)
    return None


def _unused(settings: DensitySection) -> Findings:
    """Calibration keys are allowed beside any method, so that the command may choose one."""
    if settings.calibrate is None:
        idle = {"until"}
    else:
        bayes = settings.calibrate == "bayes"
        idle = {"families", "bounds"} if bayes else {"priors", "autocorrelated"}
    why = f"calibrate is {settings.calibrate or 'not set'}"
    given = sorted(key for key in idle if getattr(settings, key))
    return Findings(notes=tuple(f"[density] {key} was not used, since {why}." for key in given))


def _time_grid(model: RandomLogistic, settings: DensitySection, data: Any) -> Array:
    covered = data is not None and np.sum(data["time"] > model.t0) > 1
    default = data["time"].max() if covered else model.t0 + _YEARS
    end = max([default, *settings.times]) if settings.end is None else settings.end
    if end <= model.t0:
        raise InputError(f"[density] end is {end:g}. Give a time after t0, {model.t0:g}.")
    # The curve turns or jumps at an event, so the grid has a time on each side of it.
    edges = np.array([time for event in model.harvest for time in (event.start, event.end)])
    edges = np.unique(edges[(edges >= model.t0) & (edges < end)])[:_TIMES]
    just_after = edges + (end - model.t0) * 1e-4
    return np.unique(np.concatenate([np.linspace(model.t0, end, _TIMES), edges, just_after]))


def _over_time(model: RandomLogistic, settings: DensitySection, data: Any) -> Findings:
    times, draws = _time_grid(model, settings, data), model.sample(1024)
    ends = np.array([np.quantile(model.size(t, **draws), [0.002, 0.995]) for t in times])
    room = np.ptp(ends) / 20
    sizes = np.linspace(max(ends.min() - room, 0), ends.max() + room, _SIZES)
    levels = 0.5 + settings.probability * np.array([0, -0.5, 0.5])
    rows, densities = [], []
    for t in times:
        law = model.at(float(t), tolerance=PLOT_TOLERANCE)
        sd_band = law.interval(settings.probability, kind="sd")
        rows.append((t, law.mean(), law.std(), *law.ppf(levels), *sd_band))
        densities.append(law.pdf(sizes))
    columns = ["time", "mean", "sd", "median", "lower", "upper", "sd_lower", "sd_upper"]
    surface = {"time": times.repeat(_SIZES), "size": np.tile(sizes, times.size)}
    span = times[-1] - model.t0
    shown = settings.times or np.round(
        model.t0 + span * np.array([0.25, 0.5, 1]), 0 if span > 4 else 4
    )
    laws = {float(t): model.at(float(t)) for t in shown}
    curves = [_curve(law, "size").assign(time=t) for t, law in laws.items()]
    tables = {
        "density_bands": pd.DataFrame(rows, columns=columns),
        "density_surface": pd.DataFrame(surface | {"density": np.ravel(densities)}),
        "density_curves": pd.concat(curves)[["time", "size", "density", "cdf"]],
        **({} if data is None else {"density_data": data}),
    }
    described = [
        {"time": t, "mean": law.mean(), "sd": law.std(), **_quantiles(law)}
        for t, law in laws.items()
    ]
    return Findings(tables, {"sizes": described, "band_probability": settings.probability})


def _reaching(model: RandomLogistic, level: float) -> Findings:
    law = model.time_to_reach(level, tolerance=PLOT_TOLERANCE)
    ever = 1 - law.mass_at(np.inf)
    years = np.linspace(0, float(law.ppf(0.98 * ever)) if ever > 1e-6 else 0, _SIZES)
    summary = {"reach": {"level": level, "probability": ever, "median_years": law.ppf(0.5)}}
    table = pd.DataFrame({"time": model.t0 + years, "probability": law.cdf(years)})
    return Findings({"density_reach": table} if years.any() else {}, summary)


def _calibration(model: CalibratedLogistic, probability: float) -> Findings:
    scores = model.score(probability)
    tables = {
        "density_estimates": model.estimates.reset_index(),
        "density_scores": scores.reset_index(),
    }
    summary = {"method": model.method, "converged": model.converged, **scores.loc["fitted"]}
    return Findings(tables, {"calibration": summary}, model.notes)
