"""`uq assess`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.advice_options import advice_options
from uq.cli.app import NOT_CONVERGED
from uq.cli.options import (
    extinction_option,
    fit_options,
    inputs_argument,
    limit_option,
    out_option,
    prior_option,
    quick_option,
    seed_option,
)
from uq.cli.reading_options import reading_options


@click.command("assess")
@inputs_argument
@out_option
@seed_option
@quick_option
@fit_options
@prior_option
@limit_option
@extinction_option
@advice_options
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    seed: int | None,
    quick: bool,
    fitting: dict[str, Any],
    priors: dict[str, Any],
    limit: str | None,
    extinction: str | None,
    advice: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Fit a series and report status, risk and advice.

    INPUT is a table of catches with a biomass or an index (or several such files), a model file,
    or the example redfish or albacore. Priors and prices go in a model file: see `uq init`.

    The exit code is 0 when done, 2 for bad input, and 3 when the results were written but the fit
    did not converge.
    """
    from uq.cli.terminal import progress, show_answer

    settings = {
        "seed": seed,
        "data": reading,
        "fit": fitting,
        "priors": priors,
        "policy": advice,
        "levels": {"limit": limit, "extinction": extinction},
    }
    with progress():
        from uq.cli.running import results_folder
        from uq.report.assessment import write_report
        from uq.study.assessment import assess
        from uq.study.folder import REPORT
        from uq.study.subject.opening import open_subject

        subject = open_subject(inputs, settings)
        folder = results_folder(out, "assess", subject.name)
        assessment = assess(subject, quick=quick)
        page = write_report(assessment, folder)
    show_answer(page, folder / REPORT)
    if not assessment.verdict.ok:
        click.get_current_context().exit(NOT_CONVERGED)
