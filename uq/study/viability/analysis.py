"""The viability analysis: how a population has fared, and how likely it is to be lost."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.diffusion import first_passage
from uq.errors import InputError, UqWarning
from uq.inference import AveragedFit, Fit, PooledFit
from uq.limits import MAX_VIABILITY_YEARS, require_within
from uq.numerics.arrays import Array
from uq.sensitivity import importance
from uq.study.findings import UNSAVED, Interval, Result, as_data, bands
from uq.study.risk.analysis import CRITERION_E
from uq.study.risk.scenarios import FOR_DRAWS, criterion_e_years
from uq.study.status import observation_table, parameter_table
from uq.study.subject.subject import Subject
from uq.study.viability.futures import Futures
from uq.study.viability.red_list import Listing, by_reduction, listing, past_change, window
from uq.study.viability.take import Take, largest_take

_FAN = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
_LONGEST_PROJECTION = 100.0
_CURVE_POINTS, _THRESHOLDS = 12, 40
_LEAST_SPREAD = 0.01
_LEAST_DRAWS_TO_EXPLAIN = 100


@dataclass(frozen=True)
class Trend:
    """The mean change in percent a year between two years, and the chance that it was a fall."""

    first_year: float
    last_year: float
    percent_a_year: Interval
    p_decline: float

    @property
    def years(self) -> float:
        """The time that the observations span."""
        return self.last_year - self.first_year


@dataclass(frozen=True)
class HorizonRisk:
    """The chance of quasi-extinction within `years`, and the range that holds 95% of the draws'."""

    years: float
    risk: float
    q025: float
    q975: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prospects(Result):
    """The main numbers of a population.

    size: where the data end, in `year`.
    extinction: the quasi-extinction level, and `p_extinct_now` the chance of being at or below it.
    red_list: by criterion: A1, A2, A3 and E.
    criterion_e: the category that the risks meet once they are averaged over the draws.
    p_lasting_decline: the probability that there is no recovery in the model, only a falling trend.
    draws: those for which the risk was solved, and `draw_risks` theirs at the longest horizon.
    """

    prefix = "viability_"
    year: float
    size: Interval
    trend: Trend
    extinction: float
    p_extinct_now: float
    risks: list[HorizonRisk]
    generation_time: float | None
    red_list: Mapping[str, Listing]
    criterion_e: str
    p_lasting_decline: float
    curve: pd.DataFrame
    futures: Futures = field(metadata=UNSAVED)
    solved: Subject = field(metadata=UNSAVED)
    draw_risks: Array = field(metadata=UNSAVED)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Viability(Result):
    """All that was found about a population. `takes` is for one from which animals are taken."""

    prefix = "viability_"
    prospects: Prospects
    red_list: pd.DataFrame
    parameters: pd.DataFrame
    observations: pd.DataFrame
    forecast: pd.DataFrame
    thresholds: pd.DataFrame
    drivers: pd.DataFrame | None = None
    growth_laws: pd.DataFrame | None = None
    max_risk: float | None = None
    takes: list[Take] | None = None


def wants_viability(subject: Subject) -> bool:
    """Whether viability is asked for, or a stock assessment would have no meaning."""
    return subject.model.risk.viability or not subject.is_fishery


def analyse_viability(subject: Subject) -> Viability:
    """The prospects, with the tables behind the report's figures."""
    fit, model, found = subject.fitted, subject.model, prospects(subject)
    largest = takes(subject, model.risk.horizons)
    return Viability(
        prospects=found,
        red_list=pd.DataFrame(as_data(found.red_list)).T.reset_index(names="criterion"),
        parameters=_parameters(fit),
        observations=observation_table(fit, model.seed),
        forecast=_fan(fit, found.futures),
        thresholds=_thresholds(found),
        drivers=_drivers(found),
        growth_laws=_growth_laws(found),
        max_risk=model.risk.max_risk if largest else None,
        takes=largest or None,
        notes=(*fit.series.warnings, *fit.notes),
    )


def takes(subject: Subject, horizons: Sequence[float]) -> list[Take]:
    """The largest take over each of `horizons`, if any animals are taken."""
    fit, model = subject.fitted, subject.model
    return [
        largest_take(fit.stock, subject.extinction, years, model.risk.max_risk, model.seed)
        for years in (horizons if fit.series.is_harvested else ())
    ]


def prospects(subject: Subject) -> Prospects:
    """The trend, the risks and the Red List criteria, under the present take."""
    fit, settings = subject.fitted, subject.model.risk
    require_within("The longest horizon", settings.horizons[-1], MAX_VIABILITY_YEARS, "Shorten it.")
    if not np.ptp(fit.design.time):
        raise InputError(f"{subject.name} was observed at one time only. A trend needs more years.")
    for_criterion_e = criterion_e_years(settings.generation_time)
    curve = np.linspace(0, 1, _CURVE_POINTS + 1) ** 2 * settings.horizons[-1]
    times = np.unique(
        [*(float(f"{t:.2g}") for t in curve[:-1]), *settings.horizons, *for_criterion_e]
    )
    solved = _spread_by_fate(subject)
    passage = first_passage(solved.stock, solved.policy, lower=solved.extinction, **FOR_DRAWS)
    by_time = passage.cdf(times)
    risks = dict(zip(times.tolist(), by_time.T, strict=True))
    limits = dict(
        zip(CRITERION_E, zip(for_criterion_e, CRITERION_E.values(), strict=True), strict=True)
    )

    years = window(settings.generation_time)
    ahead, past = min(years, _LONGEST_PROJECTION), past_change(fit, years)
    futures = Futures.of(
        fit.stock, subject.policy, max(ahead, settings.horizons[-1]), subject.model.seed
    )
    return Prospects(
        year=fit.stock.year,
        size=Interval.of(fit.stock.x0),
        trend=past_trend(fit),
        extinction=float(np.median(subject.extinction)),
        p_extinct_now=float(np.mean(fit.stock.x0 <= subject.extinction)),
        risks=[
            HorizonRisk(t, float(risks[t].mean()), *np.quantile(risks[t], [0.025, 0.975]).tolist())
            for t in settings.horizons
        ],
        generation_time=settings.generation_time,
        red_list={
            "A1": by_reduction("A1", years, past),
            "A2": by_reduction("A2", years, past),
            "A3": by_reduction("A3", ahead, futures.change(ahead)),
            "E": listing(for_criterion_e[-1], [risks[t] >= least for t, least in limits.values()]),
        },
        criterion_e=next(
            (name for name, (t, least) in limits.items() if risks[t].mean() >= least),
            "not threatened",
        ),
        p_lasting_decline=fit.decline_probability,
        curve=pd.DataFrame(
            {"years": times, "risk": by_time.mean(axis=0), **bands("risk", by_time)}
        ),
        futures=futures,
        solved=solved,
        draw_risks=risks[settings.horizons[-1]],
    )


def _spread_by_fate(subject: Subject) -> Subject:
    """Fewer draws, spread evenly over how far each would drift towards the level, or from it."""
    stock, level = subject.stock, subject.extinction
    midway = np.sqrt(stock.x0 * level)
    drift = stock.log_drift(midway, subject.policy.fishing_mortality(stock, midway))
    years = subject.model.risk.horizons[-1]
    fate = np.log(stock.x0 / level) + drift * years
    variance = stock.sigma**2 * years
    if stock.anomaly:
        memory = np.minimum(stock.anomaly.years, years / 2)
        fate = fate + stock.anomaly.start * memory
        variance = variance + 2 * stock.anomaly.sd**2 * memory * years
    return subject.thinned(subject.model.risk.draws, by=fate / np.sqrt(variance))


def past_trend(fit: Fit) -> Trend:
    first, last = fit.design.time.min(), fit.design.time.max()
    rate = np.log(past_change(fit, last - first)) / (last - first)
    return Trend(
        float(first), float(last), Interval.of(100 * np.expm1(rate)), float(np.mean(rate < 0))
    )


def _fan(fit: Fit, futures: Futures) -> pd.DataFrame:
    """Quantiles of the size, in the fitted years and then in each year to come."""
    yearly = np.unique(np.floor(futures.times), return_index=True)[1]
    past = np.quantile(fit.biomass[:, :-1], list(_FAN.values()), axis=0)
    ahead = np.quantile(futures.size[..., yearly], list(_FAN.values()), axis=(0, 1))
    year = np.append(fit.times[:-1], fit.stock.year + futures.times[yearly])
    quantiles = dict(zip(_FAN, np.hstack([past, ahead]), strict=True))
    return pd.DataFrame({"year": year, "forecast": year >= fit.stock.year, **quantiles})


def _thresholds(found: Prospects) -> pd.DataFrame:
    """The risk at each horizon, had the level been another."""
    ends = sorted([found.extinction, found.size.median])
    rows = [
        (each.years, level, found.futures.chance_of_falling(level, each.years))
        for each in found.risks
        for level in np.geomspace(ends[0] / 5, ends[1], _THRESHOLDS)
    ]
    return pd.DataFrame(rows, columns=["years", "level", "risk"])


def _drivers(found: Prospects) -> pd.DataFrame | None:
    """Each input's share of the variance of the longest risk, where that differs between draws."""
    stock, risk = found.solved.stock, found.draw_risks
    if risk.std() < _LEAST_SPREAD or len(risk) < _LEAST_DRAWS_TO_EXPLAIN:
        return None
    inputs = {
        "growth when rare": stock.rate(np.full(len(risk), found.extinction)),
        "present size": stock.x0,
        "year-to-year noise": stock.sigma,
    }
    if anomaly := stock.anomaly:
        inputs["runs of good and bad years"] = anomaly.sd * np.sqrt(anomaly.years)
        inputs["the present run"] = anomaly.start * anomaly.years
    varied = pd.DataFrame(inputs).loc[:, lambda table: table.nunique() > 1]
    with warnings.catch_warnings():
        # The table has the error bars, and the report says how much is explained.
        warnings.simplefilter("ignore", UqWarning)
        shares = importance(varied, risk)
    table = shares.table[["shapley", "shapley_error"]].assign(explained=shares.explained)
    return table.sort_values("shapley", ascending=False).reset_index()


def _growth_laws(found: Prospects) -> pd.DataFrame | None:
    """Each law's probability, and the longest risk among its own draws."""
    fit, kept = found.solved.fitted, found.solved.kept
    if not isinstance(fit, AveragedFit):
        return None
    choice = fit.choice if kept is None else fit.choice[kept]
    risks = pd.Series(found.draw_risks).groupby(choice).mean()
    return fit.comparison.reset_index().assign(risk=risks)


def _parameters(fit: Fit) -> pd.DataFrame:
    """Each law's own parameters, since the r of one is not that of another."""
    if isinstance(fit, PooledFit):
        runs = [(name, _parameters(run)) for name, run in fit.runs.items()]
        return pd.concat(own.assign(growth=f"{name}: " + own["growth"]) for name, own in runs)
    each = fit.fits if isinstance(fit, AveragedFit) else (fit,)
    tables = {one.growth_name: parameter_table(one) for one in each}
    return pd.concat(tables, names=["growth"]).reset_index("growth")
