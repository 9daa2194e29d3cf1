"""The course of every analysis command: open, compute, write, tell."""

import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from uq.cli.app import NOT_CONVERGED
from uq.cli.terminal import progress, show_answer
from uq.report.page import Note, Page, Section
from uq.study.findings import Findings, noting_warnings
from uq.study.folder import REPORT, check_folder, file_name, result_files, write_folder
from uq.study.opening import open_subject
from uq.study.subject import Subject

_log = logging.getLogger(__name__)


def run_analysis(
    command: str,
    inputs: Sequence[str],
    out: Path | None,
    settings: Mapping[str, Any],
    *,
    prepare: Callable[[Subject], Subject],
    analyse: Callable[[Subject], Findings],
    headline: Callable[[Findings, Subject], Sequence[str | Note]],
    sections: Callable[[Findings, Subject], Sequence[Section]],
    subtitle: str,
) -> None:
    """Run one analysis. `settings` are the options as model-file tables; None means not given.

    `prepare` is `uq.study.with_stock` for an analysis that needs a series to be fitted first.
    """
    with progress():
        subject = open_subject(inputs, settings)
        folder = results_folder(out, command, subject.name)
        subject = prepare(subject)
        _log.info(subtitle)
        findings = noting_warnings(lambda: analyse(subject))
        converged = subject.fit is None or subject.fit.verdict.ok
        answer = list(headline(findings, subject))
        if not converged:
            answer.insert(0, Note("The fit did not converge: do not use these numbers.", "bad"))
        page = Page(subject.title, subtitle, answer, sections(findings, subject))
        publish(folder, command, findings, page)
    show_answer(page, folder / REPORT)
    if not converged:
        click.get_current_context().exit(NOT_CONVERGED)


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
