"""`uq viability`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from uq.cli.app import NOT_CONVERGED
from uq.cli.options import (
    extinction_option,
    fit_options,
    generation_option,
    inputs_argument,
    out_option,
    prior_option,
    quick_option,
    seed_option,
)
from uq.cli.reading_options import reading_options


@click.command("viability")
@inputs_argument
@out_option
@generation_option
@extinction_option
@click.option(
    "--horizon",
    "horizons",
    type=float,
    multiple=True,
    metavar="YEARS",
    help="A horizon for the risk. Repeat it for several. By default, 10, 20 and 100.",
)
@click.option(
    "--max-risk",
    type=float,
    metavar="P",
    help="The risk that the largest take must stay within. By default, 0.1.",
)
@seed_option
@quick_option
@fit_options
@prior_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    generation_time: float | None,
    extinction: str | None,
    horizons: tuple[float, ...],
    max_risk: float | None,
    seed: int | None,
    quick: bool,
    fitting: dict[str, Any],
    priors: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Report a population's trend, risk and Red List category.

    INPUT is a table of counts or of an index by year, with any harvest; a model file; a saved
    fit; or the example colony-simulated.

    The exit code is 0 when done, 2 for bad input, and 3 when the results were written but the fit
    did not converge.
    """
    from uq.cli.terminal import progress, show_answer

    settings = {
        "seed": seed,
        "data": reading,
        "fit": fitting,
        "priors": priors,
        "levels": {"extinction": extinction},
        "risk": {
            "generation_time": generation_time,
            "horizons": list(horizons) or None,
            "max_risk": max_risk,
        },
    }
    with progress():
        from uq.cli.running import results_folder
        from uq.report.assessment import assessment_page, report_files
        from uq.report.page import Note
        from uq.study.assessment import viability
        from uq.study.folder import REPORT, write_folder
        from uq.study.subject.basis import unused_tables
        from uq.study.subject.opening import open_subject

        subject = open_subject(inputs, settings)
        folder = results_folder(out, "viability", subject.name)
        assessment = viability(subject, quick=quick)
        page = assessment_page(assessment)
        unused = map(Note, unused_tables(subject, "viability"))
        page = replace(page, answer=[*page.answer, *unused])
        write_folder(folder, "viability", report_files(assessment, page))
    show_answer(page, folder / REPORT)
    if not assessment.verdict.ok:
        click.get_current_context().exit(NOT_CONVERGED)
