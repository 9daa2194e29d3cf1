"""The main job: fit a series, check the fit, and run every analysis on the posterior."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import pandas as pd

from uq.errors import InputError
from uq.inference import Fit, Verdict
from uq.study.checks import Checks, analyse_checks
from uq.study.density.analysis import analyse_density
from uq.study.findings import Findings, noting_warnings
from uq.study.policy.analysis import analyse_policy
from uq.study.risk.analysis import Risk, analyse_risk
from uq.study.sensitivity import analyse_sensitivity
from uq.study.status import Status, analyse_status
from uq.study.subject.opening import Source, open_subject, with_stock
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """A fitted stock and all that was found about it.

    findings: by topic: status, checks, risk, policy, density and sensitivity.
    left_out: the topics that could not be analysed for this stock, each with the reason.
    """

    subject: Subject
    findings: Mapping[str, Findings]
    left_out: Mapping[str, str]

    @property
    def fit(self) -> Fit:
        """The posterior."""
        return self.subject.fitted

    @property
    def status(self) -> Status:
        """The estimates, and the stock's history."""
        return cast(Status, self.findings["status"])

    @property
    def checks(self) -> Checks | None:
        """The checks of the fit. Like each later topic, it is None if it was left out."""
        return cast(Checks | None, self.findings.get("checks"))

    @property
    def risk(self) -> Risk | None:
        """The forecast, and the risks under each way of fishing."""
        return cast(Risk | None, self.findings.get("risk"))

    @property
    def verdict(self) -> Verdict:
        """The sampler's verdict, with the cautions that the checks raised."""
        return self.fit.verdict.with_cautions(*(self.checks.cautions if self.checks else ()))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {
            name: table for each in self.findings.values() for name, table in each.tables.items()
        }

    @property
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in summary.json."""
        verdict = self.verdict
        topics = {topic: each.summary for topic, each in self.findings.items()}
        return {
            "stock": self.subject.title,
            "verdict": {
                "ok": verdict.ok,
                "problems": verdict.problems,
                "cautions": verdict.cautions,
            },
            **topics.pop("status"),
            **topics,
            "notes": [note for each in self.findings.values() for note in each.notes],
            "left_out": self.left_out,
            # The series and the priors are in posterior.nc.
            "settings": self.subject.model.model_dump(
                mode="json", by_alias=True, exclude_unset=True, exclude={"data", "fit", "priors"}
            ),
        }

    def __repr__(self) -> str:
        return f"Assessment of {self.subject.title}: {', '.join(self.findings)}\n{self.verdict!r}"


def assess(
    source: Source | Sequence[Source] | Fit | Subject,
    *,
    quick: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> Assessment:
    """Assess a stock, as `uq assess` does. `uq.write_report` saves the result.

    source: tables, a model file, a bundled example's name, a saved assessment, or a `Fit`.
    quick: skip the checks that need refits.
    settings: tables as in a model file, such as {"levels": {"limit": 227}}.
    """
    subject = with_stock(open_subject(source, settings))
    findings: dict[str, Findings] = {"status": analyse_status(subject)}
    left_out = {}
    steps: list[tuple[str, str, Callable[[Subject], Findings]]] = [
        ("checks", "Checking the fit", partial(analyse_checks, quick=quick)),
        ("risk", "Solving for the risks", partial(analyse_risk, brief=True)),
        ("policy", "Searching for harvest advice", partial(analyse_policy, brief=True)),
        ("density", "Finding the equilibrium", partial(analyse_density, brief=True)),
        ("sensitivity", "Finding what drives the risk", partial(analyse_sensitivity, brief=True)),
    ]
    for topic, message, analyse in steps:
        _log.info(message)
        try:
            findings[topic] = noting_warnings(partial(analyse, subject))
        except InputError as error:
            # One analysis that does not suit this stock must not cost the user the fit.
            left_out[topic] = str(error)
    return Assessment(subject, findings, left_out)
