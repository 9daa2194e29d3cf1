"""One stock's assessment as a job: plain data go to the worker, and plain data come back."""

import hashlib
import json
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from uq import __version__
from uq.errors import InputError
from uq.series import Series
from uq.study.advice.headline import advise_subject
from uq.study.assessment import Assessment, assess
from uq.study.config.modelfile import check_tables
from uq.study.findings import collected_warnings
from uq.study.folder import Content, as_bytes
from uq.study.risk.draws import for_risks
from uq.study.risk.scenarios import Scenario
from uq.study.status import estimate
from uq.study.subject.fitting import fit_series
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import wants_viability
from uq.study.viability.row import population_row

Reporter = Callable[[Assessment], Mapping[str, Content]]

# Raised when a row gains columns or a default changes, so that older rows are redone.
_ROW_REVISION = 3

# Warning filters and matplotlib's settings belong to the process, and Dask workers have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Job:
    """`reporter`, if given, turns a full assessment into the files of its folder."""

    name: str
    series: Mapping[str, Any]
    settings: Mapping[str, Any]
    reporter: Reporter | None = None
    quick: bool = False

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the row depends on. The notes name rows of the file, which move."""
        data = {
            key: value for key, value in self.series.items() if key not in ("notes", "warnings")
        }
        text = json.dumps([__version__, _ROW_REVISION, data, self.settings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class JobResult:
    """A stock's row of summary.csv, and the files of its full report."""

    row: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def without_fit(cls, name: str, status: str, reason: object) -> "JobResult":
        return cls({"stock": name, "status": status, "reason": str(reason)})


def run_job(job: Job) -> JobResult:
    """Assess one stock. Whatever goes wrong is its own outcome, never an exception."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        try:
            return _assess(job)
        except InputError as error:
            return JobResult.without_fit(job.name, "skipped", error)
        except Exception as error:
            return JobResult.without_fit(job.name, "failed", f"{type(error).__name__}: {error}")


def _assess(job: Job) -> JobResult:
    model = check_tables(job.settings, job.name)
    files: Mapping[str, Content] = {}
    with collected_warnings() as raised:
        subject = Subject(job.name, model, fit=fit_series(Series.from_dict(job.series), model))
        row = _row(subject)
        if model.density is not None:
            raised.append("A batch fits the state-space model, so [density] was not used.")
        if job.reporter is not None:
            assessment = assess(subject, quick=job.quick)
            files = job.reporter(assessment)
            raised += assessment.warnings
    row["warnings"] = " ".join(
        text for text in dict.fromkeys(raised) if text not in row["cautions"]
    )
    return JobResult(row, {name: as_bytes(content) for name, content in files.items()})


def _row(subject: Subject) -> dict[str, Any]:
    fit = subject.fitted
    doubts = [doubt.text for doubt in fit.series.doubts]
    cautions = dict.fromkeys([*doubts, *fit.verdict.cautions, *fit.series.warnings])
    return {
        "stock": subject.name,
        "status": "ok" if fit.verdict.ok else "unconverged",
        "reason": " ".join(fit.verdict.problems),
        "first_year": float(fit.times[0]),
        "status_year": fit.stock.year,
        "observations": len(fit.observations),
        **(population_row if wants_viability(subject) else _fishery_row)(subject),
        "effective_draws": float(np.round(fit.summary()["ess_bulk"].min())),
        "cautions": " ".join(cautions),
        "unit": subject.units.mass,
    }


def _fishery_row(subject: Subject) -> dict[str, Any]:
    found = estimate(subject)
    state, points = found.status, found.reference_points
    intervals = {"b_over_bmsy": state.b_over_bmsy, "f_over_fmsy": state.f_over_fmsy}
    intervals |= {"msy": points.msy, "bmsy": points.bmsy, "fmsy": points.fmsy}
    intervals |= {name: found.parameters[name] for name in ("r", "K", "sigma")}
    estimates: dict[str, float] = {}
    for name, each in intervals.items():
        estimates |= {name: each.median, f"{name}_q025": each.q025, f"{name}_q975": each.q975}
    thinned = for_risks(subject, brief=True)
    current = Scenario("", thinned, thinned.stock, thinned.policy, main=False)
    advice = advise_subject(subject)
    return {
        **estimates,
        "p_overfished": state.p_overfished,
        "p_overfishing": state.p_overfishing,
        "p_below_limit": state.p_below_limit,
        **{str(fall): chance for fall, chance in current.falls().items()},
        "smooth": bool(found.smooth_series),
        "accepted": advice.accepted,
        "advice_year": advice.year,
        "advice_catch": advice.catch,
        "advice_basis": advice.basis,
        "advice_reason": advice.reason,
        "model_catch": advice.model_catch,
        "last_catch": advice.last_catch,
    }
