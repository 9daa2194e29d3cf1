"""The course of every analysis command: open, compute, write, tell."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from uq.cli.app import NOT_CONVERGED
from uq.cli.terminal import progress, show_answer
from uq.inference import Fit
from uq.report.basis import basis_notes
from uq.report.cautions import doubt_notes, recovery_notes, unconverged_note, warnings_note
from uq.report.formats import percent
from uq.report.page import Answer, Note, Page, Section
from uq.study.advice.acceptance import LIKELY_DECLINE, accept
from uq.study.findings import Findings, Found, noting_warnings
from uq.study.folder import (
    POSTERIOR,
    REPORT,
    Content,
    check_folder,
    file_name,
    result_files,
    write_folder,
)
from uq.study.subject.basis import model_in_words, reusable_settings
from uq.study.subject.opening import open_subject
from uq.study.subject.subject import Subject

_log = logging.getLogger(__name__)


def run_analysis(
    command: str,
    inputs: Sequence[str],
    out: Path | None,
    settings: Mapping[str, Any],
    *,
    prepare: Callable[[Subject], Subject],
    analyse: Callable[[Subject], Found],
    headline: Callable[[Found, Subject], Answer],
    sections: Callable[[Found, Subject], Sequence[Section]],
    subtitle: str,
    pictures: Sequence[str] = (),
) -> Found:
    """Run one analysis. `settings` are the options as model-file tables; None means not given.

    `prepare` is `uq.study.with_stock` for an analysis that needs a series to be fitted first.
    `pictures` names the tables whose plots join the first screen.
    """
    with progress():
        subject = open_subject(inputs, settings)
        folder = results_folder(out, command, subject.name)
        subject = prepare(subject)
        _log.info(subtitle)
        findings = noting_warnings(lambda: analyse(subject))
        answer = [*headline(findings, subject), *warnings_note(findings.warnings)]
        page = Page(subject.title, subtitle, answer, sections(findings, subject))
        page = page.with_pictures(*pictures)
        if subject.fit is not None and subject.random is None:
            findings, page = _with_caveats(subject.fit, findings, page)
        basis = basis_notes(subject, command)
        source = subject.calibration or subject.fit
        doubts = doubt_notes(source.series) if source and source.series else []
        page = replace(page, answer=[*doubts, *page.answer, *basis])
        cautions = (each.text for each in basis if isinstance(each, Note))
        publish(
            folder, command, replace(findings, notes=(*findings.notes, *cautions)), page, subject
        )
    show_answer(page, folder / REPORT)
    if source and not source.verdict.ok:
        click.get_current_context().exit(NOT_CONVERGED)
    return findings


def _with_caveats(fit: Fit, findings: Found, page: Page) -> tuple[Found, Page]:
    """Add what the reader must know of the fit, which only an assessment shows in full."""
    answer = [*page.answer, *recovery_notes(fit.verdict), fit.series.description]
    answer += map(Note, fit.notes)
    sections = list(page.sections)
    if not fit.verdict.ok:
        answer.insert(0, unconverged_note(fit.verdict))
    elif fit.series.is_harvested and not (acceptance := accept(fit)).ok:
        remedy = "Do not act on these numbers; `uq assess` gives the advice that stands in."
        if fit.design.is_catch_only:
            remedy = "These numbers show what that prior implies, and are not advice."
        answer.insert(0, Note(f"{acceptance.explain()} {remedy}", "bad"))
    elif (chance := fit.decline_probability) > LIKELY_DECLINE:
        text = (
            f"The probability of a lasting decline is {percent(chance)}, so K, Bmsy and any catch "
            "here are hypothetical. `uq viability` has the report for such a population."
        )
        answer.insert(0, Note(text, "bad"))
    if doubts := fit.series.warnings:
        # They were issued when the series was read, so they stay out of the terminal's answer.
        sections.insert(0, Section("Warnings about the data", list(map(Note, doubts))))
    notes = (*doubts, *fit.notes, *findings.notes)
    return replace(findings, notes=notes), replace(page, answer=answer, sections=sections)


def results_folder(out: Path | None, command: str, name: str) -> Path:
    """Where the results will go. A folder that cannot be used is refused before the work."""
    suffix = "" if command == "assess" else f"-{command}"
    folder = out or Path("results", file_name(name) + suffix)
    check_folder(folder, command)
    return folder


def publish(
    folder: Path, command: str, findings: Findings, page: Page, subject: Subject | None = None
) -> None:
    """Write the page, its tables and its summary; and the calibration that `uq density` made."""
    _log.info("Writing the report")
    summary: dict[str, Any] = {command: findings.summary, "notes": findings.notes}
    files: dict[str, Content] = {REPORT: page.to_html()}
    if subject is not None:
        summary["model"] = model_in_words(subject)
        if command == "density" and subject.calibration is not None:
            summary |= {"stock": subject.title, "settings": reusable_settings(subject)}
            files[POSTERIOR] = subject.calibration.save
    write_folder(folder, command, files | result_files(findings.tables, summary))
