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
from uq.report.cautions import unconverged_note, warnings_note
from uq.report.page import Note, Page, Section
from uq.study.advice.acceptance import accept
from uq.study.findings import Findings, Found, noting_warnings
from uq.study.folder import REPORT, check_folder, file_name, result_files, write_folder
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
    headline: Callable[[Found, Subject], Sequence[str | Note]],
    sections: Callable[[Found, Subject], Sequence[Section]],
    subtitle: str,
) -> Found:
    """Run one analysis. `settings` are the options as model-file tables; None means not given.

    `prepare` is `uq.study.with_stock` for an analysis that needs a series to be fitted first.
    """
    with progress():
        subject = open_subject(inputs, settings)
        folder = results_folder(out, command, subject.name)
        subject = prepare(subject)
        _log.info(subtitle)
        findings = noting_warnings(lambda: analyse(subject))
        answer = [*headline(findings, subject), *warnings_note(findings.warnings)]
        page = Page(subject.title, subtitle, answer, sections(findings, subject))
        if subject.fit is not None:
            findings, page = _with_caveats(subject.fit, findings, page)
        publish(folder, command, findings, page)
    show_answer(page, folder / REPORT)
    if subject.fit is not None and not subject.fit.verdict.ok:
        click.get_current_context().exit(NOT_CONVERGED)
    return findings


def _with_caveats(fit: Fit, findings: Found, page: Page) -> tuple[Found, Page]:
    """Add what the reader must know of the fit, which only an assessment shows in full."""
    answer, sections = (
        [*page.answer, fit.series.description, *map(Note, fit.notes)],
        list(page.sections),
    )
    if not fit.verdict.ok:
        answer.insert(0, unconverged_note(fit.verdict))
    elif fit.series.is_harvested and not (acceptance := accept(fit)).ok:
        remedy = "Do not act on these numbers; `uq assess` gives the advice that stands in."
        answer.insert(0, Note(f"{acceptance.explain()} {remedy}", "bad"))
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


def publish(folder: Path, command: str, findings: Findings, page: Page) -> None:
    """Write the page, its tables and its summary."""
    _log.info("Writing the report")
    summary = {command: findings.summary, "notes": findings.notes}
    write_folder(
        folder, command, {REPORT: page.to_html(), **result_files(findings.tables, summary)}
    )
