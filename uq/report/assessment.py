"""The assessment's report: the answer first, then the evidence."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from uq.report.cautions import unconverged_note, warnings_note
from uq.report.formats import counted, year
from uq.report.page import Note, Page, Section
from uq.report.sections.checks import checks_headline, checks_sections
from uq.report.sections.density import density_sections
from uq.report.sections.method import method_section
from uq.report.sections.policy import policy_headline, policy_sections
from uq.report.sections.risk import risk_headline, risk_sections
from uq.report.sections.sensitivity import prior_notes, sensitivity_sections
from uq.report.sections.status import smoothness_note, status_headline, status_sections
from uq.study.assessment import Assessment
from uq.study.folder import POSTERIOR, REPORT, Content, result_files, write_folder
from uq.study.sensitivity.results import Sensitivity
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)

_SECTIONS: dict[str, Callable[[Any, Subject], list[Section]]] = {
    "status": status_sections,
    "risk": risk_sections,
    "policy": policy_sections,
    "density": density_sections,
    "sensitivity": sensitivity_sections,
    "checks": checks_sections,
}
_HEADLINES: dict[str, Callable[[Any, Subject], list[str | Note]]] = {
    "risk": risk_headline,
    "policy": policy_headline,
}


def write_report(assessment: Assessment, folder: str | os.PathLike[str]) -> Page:
    """Write report.html, summary.json, posterior.nc and the CSV files, and return the page."""
    _log.info("Writing the report")
    page = assessment_page(assessment)
    write_folder(Path(folder), "assess", report_files(assessment, page))
    return page


def report_files(assessment: Assessment, page: Page | None = None) -> dict[str, Content]:
    """The files of an assessment's folder, by name."""
    html = (page or assessment_page(assessment)).to_html()
    results = result_files(assessment.tables, assessment.summary)
    return {REPORT: html, POSTERIOR: assessment.fit.save, **results}


def assessment_page(assessment: Assessment) -> Page:
    subject, fit = assessment.subject, assessment.fit
    sections: list[Section] = [
        section
        for topic, build in _SECTIONS.items()
        if topic in assessment.findings
        for section in build(assessment.findings[topic], subject)
    ]
    first, last = fit.series.time[[0, -1]]
    subtitle = (
        f"Stock assessment, {year(first)} to {year(last)}, with {fit.growth_name} growth. "
        "Ranges are 95% intervals."
    )
    return Page(
        subject.title, subtitle, _answer(assessment), [*sections, method_section(assessment)]
    )


def _answer(assessment: Assessment) -> list[str | Note]:
    subject, findings, verdict = assessment.subject, assessment.findings, assessment.verdict
    answer: list[str | Note] = [status_headline(assessment.status, subject)]
    for topic, headline in _HEADLINES.items():
        if topic in findings:
            answer += headline(findings[topic], subject)[:1]
        else:
            answer.append(Note(f"The {topic} analysis is missing. {assessment.left_out[topic]}"))
    if not verdict.ok:
        answer.insert(0, unconverged_note(verdict))
    elif assessment.checks:
        answer += checks_headline(assessment.checks, subject)[:1]
    else:
        answer.append(Note(f"The fit converged, but is unchecked. {assessment.left_out['checks']}"))
    if verdict.ok and isinstance(sensitivity := findings.get("sensitivity"), Sensitivity):
        answer += prior_notes(sensitivity)
    answer += smoothness_note(assessment.status)
    if count := len(assessment.fit.series.warnings):
        answer.append(
            Note(f"Reading the data raised {counted(count, 'warning')}: see “Data and fit”.")
        )
    return answer + warnings_note([text for each in findings.values() for text in each.warnings])
