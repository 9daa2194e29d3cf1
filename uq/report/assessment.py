"""The assessment's report: the answer first, then the evidence."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from uq.inference import PooledFit
from uq.report.comparison import write_comparison
from uq.report.first_screen import first_screen
from uq.report.formats import year
from uq.report.headlines import status_sentence
from uq.report.page import Note, Page, Section
from uq.report.sections.checks import checks_sections
from uq.report.sections.density import density_sections
from uq.report.sections.index_rule import index_rule_section
from uq.report.sections.method import method_section
from uq.report.sections.policy import policy_headline, policy_sections
from uq.report.sections.risk import risk_headline, risk_sections
from uq.report.sections.sensitivity import sensitivity_sections
from uq.report.sections.status import status_sections
from uq.report.unfitted import unfitted_page
from uq.report.viability import viability_page
from uq.study.assessment import Assessment, UnfittedAssessment, ViabilityAssessment
from uq.study.comparison import Comparison
from uq.study.folder import POSTERIOR, REPORT, Content, result_files, write_folder

_log = logging.getLogger(__name__)


def write_report(assessment: Assessment | Comparison, folder: str | os.PathLike[str]) -> Page:
    """Write report.html, summary.json, posterior.nc and the CSV files, and return the page."""
    _log.info("Writing the report")
    if isinstance(assessment, Comparison):
        return write_comparison(assessment, Path(folder))
    page = assessment_page(assessment)
    write_folder(Path(folder), "assess", report_files(assessment, page))
    return page


def report_files(assessment: Assessment, page: Page | None = None) -> dict[str, Content]:
    """The files of an assessment's folder, by name."""
    html = (page or assessment_page(assessment)).to_html()
    results = result_files(assessment.tables, assessment.summary)
    drawn = assessment.subject.calibration or assessment.subject.fit
    return {REPORT: html, **({POSTERIOR: drawn.save} if drawn else {}), **results}


def assessment_page(assessment: Assessment) -> Page:
    if isinstance(assessment, UnfittedAssessment):
        return unfitted_page(assessment)
    if isinstance(assessment, ViabilityAssessment):
        return viability_page(assessment)
    subject, fit = assessment.subject, assessment.fit
    first, last = fit.series.time[[0, -1]]
    kind = "varying" if fit.settings.varying else "constant"
    what = "Catch-only fit" if fit.design.is_catch_only else "Stock assessment"
    model = f"with {fit.growth_name} growth and {kind} productivity"
    if isinstance(fit, PooledFit):
        model = f"from a pool of {len(fit.runs)} runs"
    subtitle = f"{what}, {year(first)} to {year(last)}, {model}. Ranges are 95% intervals."
    page = Page(subject.title, subtitle, first_screen(assessment), _sections(assessment))
    # Where the model is not accepted, the data stand beside the advice in its place.
    if assessment.acceptance.ok:
        return page.with_pictures("kobe", "risk_forecast")
    return page.with_pictures("observations", "fishing")


def _sections(assessment: Assessment) -> list[Section]:
    """The three answers in full, and then the evidence, folded."""
    subject, status = assessment.subject, assessment.status
    data, parameters, state = status_sections(status, subject)
    answers = [state.led_by(status_sentence(status.estimates, subject))]
    evidence = [data, parameters]
    if risk := assessment.risk:
        forecast, *others = risk_sections(risk, subject)
        answers += [forecast.led_by(*risk_headline(risk, subject)), *others]
    if policy := assessment.policy:
        advice, *others = policy_sections(policy, subject)
        answers += [advice.led_by(*policy_headline(policy, subject)), *others]
    if not assessment.acceptance.ok:
        note = Note("These are the model’s own figures, from a fit that is not accepted.")
        if assessment.fit.design.is_catch_only:
            note = Note("With catches alone, the prior on the depletion drives these figures.")
        answers = [replace(each.led_by(note), folded=True) for each in answers]
        answers, evidence = [data, *answers], [parameters]
    if (working := assessment.advice.index_rule) and (catch := assessment.advice.catch) is not None:
        answers.insert(0, index_rule_section(working, catch, subject.units.mass))
    if assessment.checks:
        evidence += checks_sections(assessment.checks, subject)
    if assessment.sensitivity:
        evidence += sensitivity_sections(assessment.sensitivity, subject)
    if assessment.density:
        evidence += density_sections(assessment.density, subject)
    evidence.append(method_section(assessment))
    return [*answers, *(replace(each, folded=True) for each in evidence)]
