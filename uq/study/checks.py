"""Whether to trust a fit: every check, as an assessment's findings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from uq.errors import InputError
from uq.inference import PooledFit
from uq.inference.checks import review
from uq.study.findings import Result
from uq.study.subject.subject import Subject


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckTables(Result):
    """The table of each function of `uq.inference.checks`. One that did not apply has None."""

    prefix = "checks_"
    residuals: pd.DataFrame | None = None
    residual_tests: pd.DataFrame | None = None
    prior_predictive: pd.DataFrame | None = None
    prior_update: pd.DataFrame | None = None
    posterior_predictive: pd.DataFrame | None = None
    process_deviations: pd.DataFrame | None = None
    leave_one_out: pd.DataFrame | None = None
    index_conflicts: pd.DataFrame | None = None
    plausibility: pd.DataFrame | None = None
    restart: pd.DataFrame | None = None
    retrospective: pd.DataFrame | None = None
    mohns_rho: pd.DataFrame | None = None
    hindcast: pd.DataFrame | None = None
    mase: pd.DataFrame | None = None
    checklist: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Checks(Result):
    """Each check's outcome and finding, and the evidence for them."""

    checks: pd.DataFrame
    evidence: CheckTables
    outcomes: Mapping[str, str]
    cautions: list[str]
    uninformed: list[str]
    elpd_loo: float
    mohns_rho: Mapping[str, float] | None = None
    mase: Mapping[str, float] | None = None


def analyse_checks(subject: Subject, *, quick: bool = False) -> Checks:
    """Run every check. `quick` skips those that need refits."""
    if isinstance(subject.fit, PooledFit):
        raise InputError("A pool has no checks of its own: `uq compare` reports those of each run.")
    result = review(subject.fitted, quick=quick)
    tables = result.tables

    def pairs(name: str, *columns: str) -> dict[str, float] | None:
        return dict(tables[name][list(columns)].to_numpy()) if name in tables else None

    return Checks(
        checks=result.outcomes,
        evidence=CheckTables(**{name: table for name, table in tables.items() if len(table)}),
        outcomes=dict(result.outcomes[["check", "outcome"]].to_numpy()),
        cautions=result.cautions,
        uninformed=[r.parameter for r in tables["prior_update"].itertuples() if not r.informed],
        elpd_loo=tables["leave_one_out"]["elpd"].sum() if "leave_one_out" in tables else math.nan,
        mohns_rho=pairs("mohns_rho", "quantity", "rho"),
        mase=pairs("mase", "series", "mase"),
    )
