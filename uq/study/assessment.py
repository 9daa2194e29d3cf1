"""The main job: fit a series, check the fit, and run every analysis on the posterior."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import InputError
from uq.inference import Fit, Verdict
from uq.numerics.forks import meanwhile
from uq.study.advice.acceptance import Acceptance
from uq.study.advice.headline import HeadlineAdvice, advise_subject
from uq.study.advice.unfitted import StatusNow, advise_unfitted, status_now
from uq.study.checks import Checks, analyse_checks
from uq.study.config.modelfile import merge_tables
from uq.study.density.analysis import analyse_density
from uq.study.density.results import Density
from uq.study.findings import Findings, noting_warnings
from uq.study.policy.analysis import analyse_policy
from uq.study.policy.results import PolicyResult
from uq.study.risk.analysis import Risk, analyse_risk
from uq.study.sensitivity import analyse_sensitivity
from uq.study.sensitivity.results import Sensitivity
from uq.study.status import Status, analyse_status, fit_summary
from uq.study.subject.basis import model_in_words, reusable_settings
from uq.study.subject.opening import Openable, open_subject, with_stock
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Viability, analyse_viability, wants_viability

_log = logging.getLogger(__name__)

_NO_STATUS = "A viability assessment has no reference points, and advises no catch."

_BRIEF_ANALYSES: dict[str, tuple[str, Callable[..., Findings]]] = {
    "risk": ("Solving for the risks", analyse_risk),
    "policy": ("Searching for harvest advice", analyse_policy),
    "density": ("Finding the equilibrium", analyse_density),
    "sensitivity": ("Finding what drives the risk", analyse_sensitivity),
}
_NO_CHECKS = "The checks are those of a state-space fit, and this model has none."


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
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
    def policy(self) -> PolicyResult | None:
        """The model's own advice: the ICES catch, other options, and the best safe rules."""
        return cast(PolicyResult | None, self.findings.get("policy"))

    @property
    def density(self) -> Density | None:
        """The equilibrium, and the sources of the forecast's spread."""
        return cast(Density | None, self.findings.get("density"))

    @property
    def sensitivity(self) -> Sensitivity | None:
        """What drives the risk."""
        return cast(Sensitivity | None, self.findings.get("sensitivity"))

    @cached_property
    def advice(self) -> HeadlineAdvice:
        """The catch that the first screen advises, and why."""
        return advise_subject(self.subject, self.policy.options.ices if self.policy else None)

    @property
    def acceptance(self) -> Acceptance:
        """Whether the fit can carry a status and advice."""
        return self.advice.acceptance

    @property
    def verdict(self) -> Verdict:
        """The sampler's verdict, with the cautions that the checks raised."""
        return self.fit.verdict.with_cautions(*(self.checks.cautions if self.checks else ()))

    @property
    def warnings(self) -> list[str]:
        """What the analyses warned of, such as a number that missed its accuracy."""
        return [text for each in self.findings.values() for text in each.warnings]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {
            name: table for each in self.findings.values() for name, table in each.tables.items()
        }

    @property
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in summary.json."""
        topics = {topic: each.summary for topic, each in self.findings.items() if topic != "status"}
        return {
            **fit_summary(self.subject, self.verdict, self.status),
            "advice": self.advice.to_dict(),
            **topics,
            "notes": [note for each in self.findings.values() for note in each.notes],
            "left_out": self.left_out,
        }

    def __repr__(self) -> str:
        return f"Assessment of {self.subject.title}: {', '.join(self.findings)}\n{self.verdict!r}"


class UnfittedAssessment(Assessment):
    """That of a random logistic or of a `Stock`: it has no fit, and so no history and no checks."""

    @property
    def fit(self) -> Fit:
        raise InputError("This assessment has no state-space fit. Its draws are subject.stock.")

    @property
    def status(self) -> StatusNow:  # type: ignore[override]
        """The reference points, and the status at the stock's start."""
        return cast(StatusNow, self.findings["status"])

    @cached_property
    def advice(self) -> HeadlineAdvice:
        """The catch that the first screen advises, and why."""
        return advise_unfitted(self.subject, self.policy.options.ices if self.policy else None)

    @property
    def verdict(self) -> Verdict:
        """The calibration's verdict, if there is one."""
        return self.subject.calibration.verdict if self.subject.calibration else Verdict()

    @property
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in summary.json."""
        own = {"model": model_in_words(self.subject), "settings": reusable_settings(self.subject)}
        return (
            super().summary | own | {"advice": self.advice.to_dict() | {"reason": self.advice.rule}}
        )


class ViabilityAssessment(Assessment):
    """A fitted population, whose findings are its viability and the checks."""

    @property
    def viability(self) -> Viability:
        """The trend, the risk of quasi-extinction and the Red List criteria."""
        return cast(Viability, self.findings["viability"])

    @property
    def status(self) -> Status:
        raise InputError(f"{_NO_STATUS} Read `viability`, or the fit's own estimates.")

    @cached_property
    def advice(self) -> HeadlineAdvice:
        """That no catch is advised."""
        last, unaccepted = self.fit.current_catch, Acceptance(("no fishery is assessed",))
        year = float(np.ceil(self.fit.stock.year))
        return HeadlineAdvice(year, None, "none", unaccepted, _NO_STATUS, None, last, last)

    @property
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in summary.json."""
        return {
            **fit_summary(self.subject, self.verdict, Findings()),
            "advice": self.advice.to_dict() | {"reason": _NO_STATUS},
            **{topic: each.summary for topic, each in self.findings.items()},
            "notes": [note for each in self.findings.values() for note in each.notes],
            "left_out": self.left_out,
        }


def viability(
    source: Openable,
    *,
    generation_time: float | None = None,
    extinction: float | str | None = None,
    quick: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> ViabilityAssessment:
    """Assess a population's viability, as `uq viability` does. `uq.write_report` saves the result.

    generation_time: in years, for the periods of the Red List criteria.
    extinction: the quasi-extinction level. It is 10 for counts, and else 1% of the greatest size.
    source, quick, settings: as for `assess`. Horizons and `max_risk` go in the "risk" table.
    """
    given = {"risk": {"generation_time": generation_time}, "levels": {"extinction": extinction}}
    subject = with_stock(open_subject(source, merge_tables(settings or {}, given)))
    checks = partial(_attempt, partial(analyse_checks, quick=quick), subject)
    with meanwhile(checks) as checked:
        _log.info("Solving for the risks")
        found = noting_warnings(partial(analyse_viability, subject))
        _log.info("Checking the fit")
        return ViabilityAssessment(subject, *_sorted({"viability": found, "checks": checked()}))


def assess(
    source: Openable,
    *,
    quick: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> Assessment:
    """Assess a stock, as `uq assess` does. `uq.write_report` saves the result.

    A series with no harvest, or a fit with no carrying capacity, gets `viability` instead.

    source: tables, a model file, a bundled example's name, a saved assessment, a DataFrame, a
        `Series` or a `Fit`; or, for an assessment with no checks, a calibration or a `Stock`.
    quick: skip the checks that need refits.
    settings: tables as in a model file, such as {"levels": {"limit": 227}}.
    """
    subject = with_stock(open_subject(source, settings))
    if subject.given is not None:
        outcomes = {"status": status_now(subject), **_brief_analyses(subject)}
        return UnfittedAssessment(subject, *_sorted(outcomes | {"checks": _NO_CHECKS}))
    if wants_viability(subject):
        return viability(subject, quick=quick)
    checks = partial(_attempt, partial(analyse_checks, quick=quick), subject)
    # The checks are mostly interpreted code, and the solvers' threads would not speed them.
    with meanwhile(checks) as checked:
        outcomes = {"status": analyse_status(subject), **_brief_analyses(subject)}
        _log.info("Checking the fit")
        outcomes["checks"] = checked()
    return Assessment(subject, *_sorted(outcomes))


def _brief_analyses(subject: Subject) -> dict[str, Findings | str]:
    outcomes = {}
    for topic, (message, analyse) in _BRIEF_ANALYSES.items():
        _log.info(message)
        outcomes[topic] = _attempt(partial(analyse, brief=True), subject)
    return outcomes


def _sorted(outcomes: Mapping[str, Findings | str]) -> tuple[dict[str, Findings], dict[str, str]]:
    findings = {topic: each for topic, each in outcomes.items() if not isinstance(each, str)}
    left_out = {topic: each for topic, each in outcomes.items() if isinstance(each, str)}
    return findings, left_out


def _attempt(analyse: Callable[[Subject], Findings], subject: Subject) -> Findings | str:
    """The findings, or why there are none: an unsuitable analysis must not lose the fit."""
    try:
        return noting_warnings(partial(analyse, subject))
    except InputError as error:
        return str(error)
