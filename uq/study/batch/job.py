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
from uq.study.assessment import Assessment, assess
from uq.study.config.modelfile import check_tables
from uq.study.folder import Content, as_bytes
from uq.study.risk.scenarios import Scenario
from uq.study.status import status_summary
from uq.study.subject.fitting import fit_series
from uq.study.subject.subject import Subject

Reporter = Callable[[Assessment], Mapping[str, Content]]

_ESTIMATES = {
    "status": ("b_over_bmsy", "f_over_fmsy"),
    "reference_points": ("msy", "bmsy", "fmsy"),
    "parameters": ("r", "K", "sigma"),
}
_ENDINGS = {"median": "", "q025": "_q025", "q975": "_q975"}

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
        text = json.dumps([__version__, data, self.settings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A stock's row of summary.csv, and the files of its full report."""

    row: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def without_fit(cls, name: str, status: str, reason: object) -> "Outcome":
        return cls({"stock": name, "status": status, "reason": str(reason)})


def run_job(job: Job) -> Outcome:
    """Assess one stock. Whatever goes wrong is its own outcome, never an exception."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        try:
            return _assess(job)
        except InputError as error:
            return Outcome.without_fit(job.name, "skipped", error)
        except Exception as error:
            return Outcome.without_fit(job.name, "failed", f"{type(error).__name__}: {error}")


def _assess(job: Job) -> Outcome:
    model = check_tables(job.settings, job.name)
    subject = Subject(job.name, model, fit=fit_series(Series.from_dict(job.series), model))
    if job.reporter is None:
        return Outcome(_row(subject))
    files = job.reporter(assess(subject, quick=job.quick))
    return Outcome(_row(subject), {name: as_bytes(content) for name, content in files.items()})


def _row(subject: Subject) -> dict[str, Any]:
    fit, summary = subject.fitted, status_summary(subject)
    estimates = {
        name + ending: float(summary[group][name][key])
        for group, names in _ESTIMATES.items()
        for name in names
        for key, ending in _ENDINGS.items()
    }
    thinned = subject.thinned(subject.model.risk.draws)
    current = Scenario("", thinned, thinned.stock, thinned.policy, main=False)
    risks = {
        f"{level}_{years:g}": float(current.within(level, years).mean())
        for level in current.ever
        for years in subject.model.risk.horizons
    }
    return {
        "stock": subject.name,
        "status": "ok" if fit.verdict.ok else "unconverged",
        "reason": " ".join(fit.verdict.problems),
        "first_year": float(fit.times[0]),
        "status_year": fit.stock.year,
        "observations": len(fit.observations),
        **estimates,
        **{name: float(p) for name, p in summary["status"].items() if name.startswith("p_")},
        **risks,
        "effective_draws": float(np.round(fit.summary()["ess_bulk"].min())),
        "smooth": subject.smooth,
        "cautions": " ".join([*fit.verdict.cautions, *fit.series.warnings]),
    }
