"""A working group's sensitivity runs: their status, checks and advice, and their pool."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import InputError
from uq.inference import Fit, PooledFit, pool
from uq.inference.checks.outcomes import CAUTION
from uq.inference.pooling import Weights
from uq.numerics.forks import forked_map
from uq.study.advice.acceptance import accept
from uq.study.advice.headline import HeadlineAdvice, advise_subject
from uq.study.checks import Checks, analyse_checks
from uq.study.comparison.runs import POOL, Runs, Sources, naming, open_runs
from uq.study.findings import Interval, as_data, bands, collected_warnings
from uq.study.status import estimate
from uq.study.subject.opening import with_stock
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import past_trend

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Runs side by side. `uq.write_report` saves the page, the tables and the pool.

    subjects: each run by name, and then "pool" if they could be pooled.
    table: for each of those, the model, reference points, status, diagnostics and advice.
    history: their sizes and ratios by year. checks: the outcome of each run's every check.
    advice: the headline advice of each that is a fishery.
    not_pooled: why there is no pool, if there is none.
    """

    subjects: Mapping[str, Subject]
    table: pd.DataFrame
    history: pd.DataFrame
    checks: pd.DataFrame
    advice: Mapping[str, HeadlineAdvice]
    not_pooled: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def runs(self) -> dict[str, Fit]:
        """Each run's fit."""
        return {name: each.fitted for name, each in self.subjects.items() if name != POOL}

    @property
    def pool(self) -> PooledFit:
        """The pooled posterior, which goes wherever a `Fit` does."""
        if not isinstance(fit := self.lead.fit, PooledFit) or self.not_pooled:
            raise InputError(f"The runs were not pooled. {self.not_pooled}")
        return fit

    @property
    def lead(self) -> Subject:
        """The pool, or else the first run."""
        return self.subjects.get(POOL, next(iter(self.subjects.values())))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        runs = self.table.reset_index()
        return {"runs": runs, "runs_history": self.history, "runs_checks": self.checks}

    @property
    def notes(self) -> tuple[str, ...]:
        """Why there is no pool, and what the analyses warned of."""
        return (f"The runs were not pooled. {self.not_pooled}",) * bool(self.not_pooled) + (
            self.warnings
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in summary.json. Those of the pool are where an assessment's are."""
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("index")
        summary = {"stock": self.lead.title, "runs": rows, "notes": self.notes}
        if self.not_pooled:
            return summary
        pooled = {"verdict": as_data(self.pool.verdict) | {"ok": self.pool.verdict.ok}}
        if POOL in self.advice:
            pooled |= {**estimate(self.lead).summary, "advice": self.advice[POOL].to_dict()}
        summary[POOL] = rows.pop(POOL)
        return summary | pooled | {"settings": self.lead.saved_settings}

    def __repr__(self) -> str:
        main = ["weight", "b_over_bmsy", "f_over_fmsy", "msy", "size", "trend", "advice_catch"]
        body = self.table.filter(main).to_string(float_format="{:.3g}".format, na_rep="")
        return "\n".join([f"Comparison of {len(self.runs)} runs", body, *self.notes])


def compare(
    runs: Sources,
    weights: Weights = None,
    *,
    quick: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> Comparison:
    """Compare runs of one stock and pool them, as `uq compare` does.

    runs: a model file with [variants.NAME] tables; or, in a list or by name, saved assessments,
        fits, assessments, model files or series. The first is the base case.
    weights: the runs' shares of the pool, by name or in order. They are equal by default.
    quick: skip the checks that need refits.
    settings: tables as in a model file, for every run.
    """
    return compare_runs(open_runs(runs, weights, settings), quick=quick)


def compare_runs(runs: Runs, *, quick: bool = False) -> Comparison:
    """Fit the runs that need it, pool them, and then check and tabulate each."""
    subjects, not_pooled = {}, ""
    for name, subject in runs.subjects.items():
        if subject.fit is None:
            _log.info("Starting the run %s", name)
        with naming(name):
            subjects[name] = with_stock(subject)
    try:
        subjects[POOL] = _pooled(subjects, runs.weights)
    except InputError as error:
        if runs.weights_stated:
            raise
        not_pooled = str(error)
    _log.info("Checking each run, and finding its advice")
    fisheries = all(each.is_fishery for each in subjects.values())
    examine = partial(_examine, quick=quick, with_trend=not fisheries)
    found = dict(zip(subjects, forked_map(examine, [*subjects.items()]), strict=True))
    table = pd.DataFrame.from_dict({name: each.row for name, each in found.items()}, orient="index")
    if not not_pooled:
        table.insert(0, "weight", [*runs.weights.values(), 1.0])
    outcomes = {name: each.checks.checks for name, each in found.items() if each.checks}
    return Comparison(
        subjects,
        table.rename_axis("run"),
        _stacked({name: _history(each) for name, each in subjects.items()}),
        _stacked(outcomes),
        {name: each.advice for name, each in found.items() if each.advice},
        not_pooled,
        tuple(f"In {name}: {text}" for name, each in found.items() for text in each.warnings),
    )


def _pooled(subjects: Mapping[str, Subject], weights: Mapping[str, float]) -> Subject:
    """The pool, under the settings of its first run."""
    pooled = pool({name: each.fitted for name, each in subjects.items()}, weights)
    return replace(subjects[next(iter(pooled.runs))], fit=pooled)


@dataclass(frozen=True)
class _Examined:
    row: dict[str, Any]
    checks: Checks | None
    advice: HeadlineAdvice | None
    warnings: list[str]


def _examine(run: tuple[str, Subject], quick: bool, with_trend: bool) -> _Examined:
    name, subject = run
    fit = subject.fitted
    with naming(name), collected_warnings() as raised:
        checks = None if isinstance(fit, PooledFit) else analyse_checks(subject, quick=quick)
        advice = advise_subject(subject) if subject.is_fishery else None
    row = _model(fit) | _estimates(subject, with_trend) | {"converged": fit.verdict.ok}
    row |= {"accepted": accept(fit).ok} if fit.series.is_harvested else {}
    row |= _diagnostics(fit, checks) if checks else {}
    if advice:
        said = advice.to_dict()
        row |= {f"advice_{key}": said.pop(key) for key in ("year", "catch", "basis", "reason")}
        row |= said
    return _Examined(row, checks, advice, raised)


def _model(fit: Fit) -> dict[str, str]:
    if isinstance(fit, PooledFit):
        return {}
    settings = fit.settings
    stated = {name: prior for name, prior in fit.priors.items() if not prior.default}
    return {
        "growth": fit.growth_name,
        **{name: getattr(settings, name) for name in ("productivity", "fishing", "dynamics")},
        **{name: getattr(settings, name) for name in ("errors", "reference_points")},
        "like": settings.like or "",
        "years": f"{fit.times[0]:g}–{fit.series.time[len(fit.times) - 2]:g}",
        "series": ", ".join(fit.design.names) or "catches alone",
        "stated_priors": "; ".join(f"{name}: {each.description}" for name, each in stated.items()),
    }


def _estimates(subject: Subject, with_trend: bool) -> dict[str, float]:
    fit = subject.fitted
    intervals, chances = {"size": Interval.of(fit.biomass[:, -1])}, {}
    if subject.is_fishery:
        draws = {**fit.final_status, **vars(fit.reference_points)}
        intervals |= {name: Interval.of(each) for name, each in draws.items()}
        state = estimate(subject).status
        chances = {"p_overfished": state.p_overfished, "p_overfishing": state.p_overfishing}
    if with_trend and fit.design.time.size:
        past = past_trend(fit)
        intervals["trend"] = past.percent_a_year
        chances |= {"p_decline": past.p_decline, "p_lasting_decline": fit.decline_probability}
    row = {"status_year": float(fit.times[-1])}
    for name, each in intervals.items():
        row |= {name: each.median, f"{name}_q025": each.q025, f"{name}_q975": each.q975}
    return row | chances


def _diagnostics(fit: Fit, checks: Checks) -> dict[str, Any]:
    errors = fit.design.log_value - np.log(np.median(fit.fitted, axis=0))
    raised = [name for name, outcome in checks.outcomes.items() if outcome == CAUTION]
    row = {"rmse": float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan}
    row |= {f"mohns_rho_{name}": rho for name, rho in (checks.mohns_rho or {}).items()}
    row |= {"mase": max(checks.mase.values())} if checks.mase else {}
    return row | {"cautions": ", ".join(["fitting"] * bool(fit.verdict.cautions) + raised)}


def _history(subject: Subject) -> pd.DataFrame:
    """By the start of each step. The last row, where the data end, has no F."""
    fit = subject.fitted
    history = pd.DataFrame({"year": fit.times, **bands("size", fit.biomass)})
    if not subject.is_fishery:
        return history
    history = history.assign(**bands("b_over_bmsy", fit.b_over_bmsy))
    return history.join(pd.DataFrame(bands("f_over_fmsy", fit.f_over_fmsy)))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=["run"])
    return pd.concat(tables, names=["run"]).reset_index("run").reset_index(drop=True)
