"""The closed loop of a model file's [mse] table."""

import logging
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import ConstantCatch, ConstantEffort, HockeyStick, Policy, Stock
from uq.errors import AccuracyWarning, InputError
from uq.harvest.reference_points import points_for_status
from uq.progress import Progress
from uq.study.closed_loop.procedures import IndexRule, OnEstimate, OnTrueSize, Procedure
from uq.study.closed_loop.refit import RULE_OPTIONS, Refit
from uq.study.closed_loop.results import ClosedLoop
from uq.study.closed_loop.running import closed_loop
from uq.study.closed_loop.stress import USUAL_STRESSES, Stress
from uq.study.closed_loop.truth import Source
from uq.study.closed_loop.tuning import tune
from uq.study.config.mse import OWN_KEYS, ProcedureSection
from uq.study.findings import UNSAVED, Result
from uq.study.subject.subject import Subject
from uq.study.workers import Workers

_log = logging.getLogger(__name__)

_TITLES = {
    "assessment": "Assessment",
    "msy": "Fmsy",
    "effort": "Effort",
    "catch": "Constant catch",
}
_TRIGGER, _CLOSURE = 0.5, 0.3

YARDSTICKS = "msy", "effort"
"""The rules that know something of the truth, which no manager does."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Result):
    """A closed loop, what each of its procedures is, and the numbers that were tuned."""

    trial: ClosedLoop
    tuning: pd.DataFrame | None = None
    procedures: dict[str, Procedure] = field(metadata=UNSAVED)
    entries: dict[str, ProcedureSection] = field(metadata=UNSAVED)
    stresses: dict[str, Stress]


def evaluate(
    subject: Subject, *, workers: Workers | None, folder: Path | None, progress: Progress
) -> Evaluation:
    """Tune and test the procedures. Only refits go to `workers`, unless those were chosen."""
    settings, truth = subject.model.mse, _source(subject)
    options = settings.model_dump(include={"years", "max_risk", "implementation_sd", "survey_sd"})
    options |= {"replicates": settings.replicates, "limit": subject.limit, "folder": folder}
    options |= {"seed": subject.model.seed, "progress": progress}
    if isinstance(truth, Stock):
        options["last_catch"] = _last_catch(subject) or None

    def workers_for(is_slow: bool) -> Workers | None:
        return workers if is_slow or workers != Workers() else None

    entries, procedures, tuned = _entries(subject), {}, []
    for name, entry in entries.items():
        if entry.tune:
            _log.info("Tuning %s", name)
            key = entry.tune if isinstance(entry.tune, str) else OWN_KEYS[entry.rule][0]
            is_slow = entry.rule == "assessment"
            own = options | {"workers": workers_for(is_slow)}
            own |= {} if is_slow else {"progress": lambda done, total: None}
            tuned.append({"procedure": name, "key": key, **_tuned(subject, entry, key, own)})
            entries[name] = entry = entry.model_copy(update={key: tuned[-1]["value"]})
        procedures[name] = _procedure(subject, entry)
    stresses = dict(USUAL_STRESSES) if settings.robustness else {}
    stresses |= {s.name: Stress(**s.model_dump(exclude={"name"})) for s in settings.stresses}
    _log.info("Running the loop")
    options["workers"] = workers_for(any(each.is_slow for each in procedures.values()))
    return Evaluation(
        trial=closed_loop(truth, procedures, stresses=stresses, **options),
        tuning=pd.DataFrame(tuned) if tuned else None,
        procedures=procedures,
        entries=entries,
        stresses=stresses,
    )


def _source(subject: Subject) -> Source:
    calibration = subject.calibration
    is_own = calibration is not None and not calibration.members and subject.density.sigma is None
    return subject.fit or (calibration if is_own and calibration else subject.stock)


def _tuned(
    subject: Subject, entry: ProcedureSection, key: str, options: dict[str, Any]
) -> dict[str, Any]:
    """The tuned value with its error. Where none is safe, it is the most careful end."""
    low, high = entry.between or ((1, 50) if entry.rule == "assessment" else (0, 1.5))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Every|No) value", AccuracyWarning)
        found = tune(
            _source(subject),
            lambda value: _procedure(subject, entry.model_copy(update={key: value})),
            (low, high),
            halvings=4 if entry.rule == "assessment" else 8,
            **options,
        )
    value = found.value
    if np.isnan(value):
        value = found.tried.sort_values(["judged_risk", "mean_catch"])["value"].iloc[0]
    return {"value": float(value), "se": found.se, "at_bound": found.at_bound}


def _entries(subject: Subject) -> dict[str, ProcedureSection]:
    """The procedures by name, with the table's own settings filled in."""
    settings, named = subject.model.mse, dict[str, ProcedureSection]()
    shared = settings.model_dump(include={"cap", "interval", "lag", "tune"})
    for entry in settings.procedures or _usual(subject):
        if entry.rule == "assessment" and settings.quick:
            continue
        entry = entry.model_copy(update={k: x for k, x in shared.items() if vars(entry)[k] is None})
        title = name = entry.name or _title(entry)
        if entry.name in named:
            raise InputError(f"[mse] has two procedures called {name!r}. Rename one of them.")
        for count in range(2, len(named) + 2):
            name = f"{title} ({count})" if name in named else name
        named[name] = entry
    if not named:
        raise InputError("--quick leaves out the assessment, which is the only rule. Add another.")
    return named


def _usual(subject: Subject) -> list[ProcedureSection]:
    """Our own advice, and the simpler rules that show what it gains and loses."""
    fit, rules = subject.fit, list[Any]()
    is_surveyed = fit is None or bool(fit.design.names)
    if fit is not None and is_surveyed and subject.is_fishery and not fit.extended:
        rules.append("assessment")
    if subject.stock.growth.has_capacity:
        rules += [{"rule": "msy", "sd": 0.0}, "msy"]
    if _last_catch(subject):
        tunable = "chr" if is_surveyed else "catch"
        rules += [*(["rb", "chr"] if is_surveyed else []), "catch"]
        rules += [{"rule": tunable, "tune": True}] * (not subject.model.mse.tune)
    rules = rules or [{"rule": "catch", "catch": 0.0, "name": "No harvest", "tune": False}]
    return [ProcedureSection.model_validate(each) for each in rules]


def _title(entry: ProcedureSection) -> str:
    title = _TITLES.get(entry.rule, f"Index rule {entry.rule}")
    if entry.rule in YARDSTICKS:
        title += " on the truth" if entry.sd == 0 else " on an estimate"
    return title + " (tuned)" * bool(entry.tune)


def _last_catch(subject: Subject) -> float:
    if quota := subject.current_catch:
        return float(quota.catch)
    stock = subject.stock
    return float(np.median(subject.policy.fishing_mortality(stock, stock.x0) * stock.x0))


def _procedure(subject: Subject, entry: ProcedureSection) -> Procedure:
    def given(*keys: str) -> dict[str, Any]:
        return entry.model_dump(include=set(keys), exclude_none=True)

    timing = given("cap", "interval", "lag")
    if entry.rule == "assessment":
        advice = subject.model.policy.model_dump(include=set(RULE_OPTIONS), exclude_unset=True)
        limit = subject.model.levels.model_dump(exclude_unset=True).get("limit")
        return Refit(advice=advice | given(*OWN_KEYS["assessment"]), limit=limit, **timing)
    if entry.rule in ("rb", "rfb", "chr"):
        return IndexRule(**given("rule", "multiplier", "harvest_rate"), **timing)
    kind = OnTrueSize if entry.sd == 0 or entry.rule == "catch" else OnEstimate
    return kind(_policy(subject, entry), **given("sd", "autocorrelation", "bias"), **timing)


def _policy(subject: Subject, entry: ProcedureSection) -> Policy:
    stock, multiplier = subject.stock, 1.0 if entry.multiplier is None else entry.multiplier
    if entry.rule == "catch":
        catch = _last_catch(subject) if entry.catch is None else entry.catch
        return ConstantCatch(multiplier * catch)
    if entry.rule == "effort":
        now = subject.policy.effort_at(stock, stock.x0)
        return ConstantEffort(multiplier * (now if entry.effort is None else entry.effort))
    trigger = entry.trigger or _TRIGGER
    closure = _CLOSURE if entry.closure is None else entry.closure
    if closure >= trigger:
        raise InputError(f"closure is {closure:g}, but it must be below trigger, at {trigger:g}.")
    points = points_for_status(stock)
    effort = multiplier * points.fmsy / stock.q
    return HockeyStick(effort, trigger * points.bmsy, closure * points.bmsy)
