"""Each result's one figure. It is the report's own wherever the report has one."""

from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from uq.diffusion import FirstPassage, Forecast, Outlook, PassageCurve, Paths, Stationary
from uq.errors import InputError, require_choice
from uq.harvest import Advice, Appraisal, IcesAdvice, OptimalPolicy
from uq.individual import GrowthComparison, Herd, Sale, TimeToSize
from uq.individual.animal import HerdEstimate
from uq.inference import Fit
from uq.inference.checks import Review
from uq.numerics.arrays import one_number, require
from uq.numerics.random_variable import RandomVariable
from uq.report.figures import (
    backtest,
    checks,
    closed_loop,
    comparison,
    density,
    general,
    growth,
    policy,
    risk,
    sensitivity,
    status,
    viability,
)
from uq.report.notebook.tables import QUANTILES, axis_of, table
from uq.report.style import Figure
from uq.rvt import CalibratedLogistic, RandomLogistic, Stability
from uq.sensitivity import Importance, SobolIndices, ValueOfLearning
from uq.series import Series
from uq.study.advice.headline import HeadlineAdvice
from uq.study.assessment import Assessment, ViabilityAssessment
from uq.study.backtest.scores import Backtest
from uq.study.closed_loop import ClosedLoop, Tuning
from uq.study.comparison import Comparison
from uq.study.findings import Findings, bands
from uq.study.growth import herd_curves
from uq.study.status import analyse_status
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Viability

_POINTS = 120
_SHOWN_PATHS = 5


@singledispatch
def figure(result: Any, column: str | None = None) -> Figure:
    """For a result with a few numbers for each draw: the spread of one of them."""
    numbers = table(result).select_dtypes("number")
    column = column or numbers.columns[0]
    require_choice("column", column, numbers.columns)
    return general.draws_figure(numbers[column], column.replace("_", " ").capitalize())


@figure.register
def _(findings: Findings) -> Figure:
    raise InputError(f"{type(findings).__name__} has no one figure. Plot one of its tables.")


@figure.register
def _(law: RandomVariable) -> Figure:
    along = axis_of(law)
    if any(np.size(values) > 1 for values in along.values()):
        (name,) = along
        quantiles = table(law).groupby(name).median().reset_index()
        return general.quantiles_figure(quantiles, name, "Size")
    ends = np.reshape([law.ppf(0.002), law.ppf(0.995)], (2, -1))
    finite = np.where(np.isfinite(ends), ends, np.nan)
    if np.isnan(finite[1]).all():
        finite[1] = law.ppf(0.98 * law.cdf(np.finfo(float).max))
    x = np.linspace(np.nanquantile(finite[0], 0.05), np.nanquantile(finite[1], 0.9), _POINTS)
    pooled = np.reshape(law.pdf(x), (-1, _POINTS)).mean(axis=0)
    return general.curve_figure(
        x, pooled, "Size" if along or isinstance(law, Stationary) else "Value", "Density"
    )


@figure.register(FirstPassage)
@figure.register(TimeToSize)
def _(time: FirstPassage | TimeToSize, horizon: float | None = None) -> Figure:
    if horizon is None:
        horizon = 50.0 if isinstance(time, FirstPassage) else min(float(time.ppf(0.99)), 50.0)
    horizon = one_number("horizon", horizon)
    require("horizon", horizon, horizon > 0, "above 0")
    years = np.linspace(0, horizon, 41)
    chance = np.reshape(time.cdf(years), (-1, years.size)).mean(axis=0)
    return density.reach_figure(years, chance)


@figure.register
def _(forecast: Forecast) -> Figure:
    return general.quantiles_figure(table(forecast).reset_index(), "time", "Size")


@figure.register
def _(paths: Paths) -> Figure:
    sizes = paths.size.reshape(-1, paths.times.size)
    columns = dict(
        zip(QUANTILES, np.quantile(sizes, list(QUANTILES.values()), axis=0), strict=True)
    )
    shown = sizes[:: -(-len(sizes) // _SHOWN_PATHS)]
    return general.quantiles_figure(
        pd.DataFrame({"time": paths.times, **columns}), "time", "Size", shown
    )


@figure.register
def _(outlook: Outlook) -> Figure:
    risks = {"scenario": "This policy", "year": outlook.years, "below_limit": outlook.annual_risk}
    return risk.annual_risk_figure(pd.DataFrame(risks))


@figure.register
def _(curve: PassageCurve) -> Figure:
    means = table(curve).groupby("level")["mean"].median()
    return general.curve_figure(means.index, means, "Level", "Mean years to reach it", log=True)


@figure.register(Advice)
@figure.register(Appraisal)
def _(options: Advice | Appraisal) -> Figure:
    return general.tradeoff_figure(table(options))


@figure.register
def _(advice: IcesAdvice) -> Figure:
    return general.lines_figure(advice.table, "scenario", "year", "catch")


@figure.register
def _(advice: HeadlineAdvice) -> Figure:
    return general.bars_figure(table(advice)["catch"].dropna(), "Catch per year")


@figure.register
def _(rule: OptimalPolicy) -> Figure:
    return policy.map_figure(table(rule).reset_index(), "", "Effort")


@figure.register
def _(series: Series, column: str | None = None) -> Figure:
    frame = series.to_frame()
    column = column or (series.observed[0].name if series.observed else "catch")
    require_choice("column", column, frame.columns[1:])
    return general.curve_figure(frame["year"], frame[column], "Year", column, marker="o")


@figure.register
def _(fit: Fit, kind: str | None = None) -> Figure:
    subject = Subject("", fit=fit)
    return _of_status(subject, kind or ("biomass" if subject.is_fishery else "size"))


@figure.register
def _(assessment: Assessment, kind: str = "forecast") -> Figure:
    if kind != "forecast":
        return _of_status(assessment.subject, kind, "forecast")
    if assessment.risk is None:
        raise InputError("This assessment has no forecast. Give another kind, such as 'biomass'.")
    label = "Biomass" if assessment.subject.fit is None else "B/Bmsy"
    return risk.fan_figure(assessment.risk.forecast, assessment.risk.forecast_limit, label)


def _of_status(subject: Subject, kind: str, *others: str) -> Figure:
    fit, kinds = subject.fitted, ["biomass", "fishing", "kobe", "production"]
    require_choice(
        "kind", kind, [*kinds * fit.growth.has_capacity, "size", "productivity", *others]
    )
    if kind == "size":
        sizes = pd.DataFrame({"year": fit.times, **bands("size", fit.biomass)})
        return status.size_figure(sizes, subject.units.mass)
    if kind == "productivity":
        if fit.anomaly is None:
            raise InputError(
                "This fit's productivity is constant. Fit with productivity='varying'."
            )
        runs = pd.DataFrame({"year": fit.times, **bands("anomaly", fit.anomaly)})
        return status.productivity_figure(runs)
    found = analyse_status(subject)
    if kind == "kobe":
        return status.kobe_figure(found.biomass, found.fishing, found.kobe)
    if kind == "production":
        return status.production_figure(found.production, found.fishing, subject.units.mass)
    if kind == "fishing":
        return status.history_figure(found.fishing, "f_over_fmsy")
    return status.history_figure(found.biomass, "b_over_bmsy")


@figure.register
def _(found: Comparison, kind: str | None = None) -> Figure:
    kinds = ["biomass", "fishing", "kobe", "msy", "size"] if found.advice else ["size"]
    kind, unit = kind or kinds[0], found.lead.units.mass
    require_choice("kind", kind, kinds)
    if kind == "kobe":
        return comparison.kobe_figure(found.table)
    if kind == "msy":
        return comparison.catches_figure(found.table, unit)
    quantity = {"biomass": "b_over_bmsy", "fishing": "f_over_fmsy"}.get(kind, kind)
    return comparison.trajectories_figure(found.history, quantity, unit)


@figure.register
def _(review: Review) -> Figure:
    if "residuals" not in review.tables:
        return checks.prior_update_figure(review.tables["prior_update"])
    return checks.residuals_figure(review.tables["residuals"])


@figure.register
def _(model: RandomLogistic, end: float | None = None) -> Figure:
    data = model.data if isinstance(model, CalibratedLogistic) else None
    if end is None:
        end = model.t0 + 20 if data is None else data["time"].max()
    bands = model.bands(np.linspace(model.t0, end, 61), tolerance=0.01)
    return density.bands_figure(bands.reset_index(), 0.9, data)


@figure.register
def _(model: CalibratedLogistic, kind: str = "bands", end: float | None = None) -> Figure:
    require_choice("kind", kind, ["bands", "forecast"])
    if kind == "bands":
        return figure.dispatch(RandomLogistic)(model, end)
    times = np.linspace(model.stock.year, model.predict().index[-1] if end is None else end, 21)
    return density.forecast_figure(model.predict(times).reset_index(), 0.9, model.data)


@figure.register
def _(found: Stability, kind: str = "probability") -> Figure:
    require_choice("kind", kind, ["probability", "equilibrium"])
    return (density.stability_figure if kind == "probability" else density.equilibria_figure)(found)


@figure.register(Importance)
@figure.register(SobolIndices)
def _(shares: Importance | SobolIndices, output: Any = None) -> Figure:
    if shares.table.index.nlevels == 1:
        return sensitivity.variance_shares(shares.table.reset_index())
    outputs = list(shares.table.index.unique(0))
    output = outputs[0] if output is None else output
    if output not in outputs:
        raise InputError(f"output is {output!r}. Give one of {outputs!r:.200}.")
    return sensitivity.variance_shares(shares.table.loc[output].reset_index(), str(output))


@figure.register
def _(gains: ValueOfLearning) -> Figure:
    return sensitivity.value_of_learning(gains.table.reset_index())


@figure.register
def _(herd: Herd) -> Figure:
    return general.lines_figure(herd.frame, "animal", "age", "size", labelled=False)


@figure.register(GrowthComparison)
@figure.register(HerdEstimate)
def _(found: GrowthComparison | HerdEstimate) -> Figure:
    fits: Any = found.fits if isinstance(found, GrowthComparison) else [found]
    models = {getattr(fit, "name", "posterior"): fit.model for fit in fits}
    return growth.herd_figure(fits[0].herd.frame, herd_curves(fits[0].herd, models))


@figure.register
def _(sale: Sale) -> Figure:
    profit = sale.profits["profit"]
    # Profit falls without limit, so only the rules near the best are drawn.
    depth = max(profit.max() - profit.iloc[0], 0.2 * abs(profit.max()))
    near = sale.profits[profit >= profit.max() - 1.2 * depth]
    return general.lines_figure(near, "rule", "age", "profit")


@figure.register
def _(found: Backtest, kind: str = "coverage") -> Figure:
    require_choice("kind", kind, ["coverage", "skill", "risks"])
    if kind == "risks":
        return backtest.risks_figure(found.risks)
    return (backtest.coverage_figure if kind == "coverage" else backtest.skill_figure)(found.scores)


@figure.register
def _(trial: ClosedLoop, kind: str = "trade-off", procedure: str | None = None) -> Figure:
    kinds = ["trade-off", "risk", "size", "catch"]
    kinds += ["b_over_bmsy"] * bool(np.isfinite(trial.limit_over_bmsy))
    require_choice("kind", kind, kinds + ["robustness"] * (trial.robustness is not None))
    if kind == "robustness" and trial.robustness is not None:
        return closed_loop.robustness_figure(trial, trial.robustness)
    if kind in ("trade-off", "risk"):
        return (closed_loop.risk_figure if kind == "risk" else closed_loop.trade_off_figure)(trial)
    procedure = next(iter(trial.outcomes)) if procedure is None else procedure
    require_choice("procedure", procedure, trial.outcomes)
    return closed_loop.fans_figure(trial, kind, [procedure])


figure.register(Tuning, closed_loop.tuning_figure)


@figure.register
def _(found: Viability, kind: str = "risk") -> Figure:
    require_choice("kind", kind, ["risk", "forecast", "red-list"])
    prospects = found.prospects
    if kind == "forecast":
        sizes = found.observations.query("kind == 'biomass'")
        return viability.fan_figure(found.forecast, prospects.extinction, "Size", sizes)
    if kind == "red-list":
        listings = {key: prospects.red_list[key] for key in ("A2", "A3", "E")}
        bars = viability.red_list_figure(listings)
        # The bars fill the panel, so the legend goes above it.
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4}
        bars.panels[0].legend(frameon=False, fontsize="small", **above)
        return bars
    return viability.risk_by_time_figure(prospects.curve)


@figure.register
def _(found: ViabilityAssessment, kind: str = "risk") -> Figure:
    return figure(found.viability, kind)
