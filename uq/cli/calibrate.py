"""`uq calibrate`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.options import (
    inputs_argument,
    out_option,
    scheduler_option,
    seed_option,
    workers_option,
)
from uq.cli.reading_options import reading_options


@click.command()
@inputs_argument
@out_option
@click.option(
    "--stocks",
    type=int,
    default=100,
    metavar="N",
    help="How many stocks to simulate. By default 100.",
)
@workers_option
@scheduler_option
@seed_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    stocks: int,
    workers: int | None,
    scheduler: str | None,
    seed: int | None,
    reading: dict[str, Any],
) -> None:
    """Test the fit's intervals on simulated stocks like yours.

    Stocks are drawn from the priors, given your years, catches and gaps, and refitted. INPUT is
    a series, a model file, a saved assessment, or an example such as albacore.
    """
    from uq.cli.running import publish, results_folder
    from uq.cli.terminal import progress_bar, show_answer
    from uq.report.page import Page
    from uq.report.sections.calibration import calibration_headline, calibration_sections
    from uq.study.calibration import analyse_calibration
    from uq.study.findings import noting_warnings
    from uq.study.folder import REPORT
    from uq.study.subject.basis import unused_tables
    from uq.study.subject.opening import open_subject
    from uq.study.workers import Workers

    subject = open_subject(inputs, {"seed": seed, "data": reading})
    pool = Workers(workers, scheduler)
    folder = results_folder(out, "calibrate", subject.name)
    with progress_bar("Stocks") as progress:
        findings = noting_warnings(
            lambda: analyse_calibration(subject, stocks=stocks, workers=pool, progress=progress)
        )
    answer, sections = calibration_headline(findings), calibration_sections(findings)
    answer += unused_tables(subject, "calibrate")
    page = Page(subject.title, "Simulation-based calibration", answer, sections)
    publish(folder, "calibrate", findings, page)
    show_answer(page, folder / REPORT)
