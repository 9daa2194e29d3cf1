"""`uq assess`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.app import NOT_CONVERGED
from uq.cli.options import (
    extinction_option,
    growth_option,
    inputs_argument,
    limit_option,
    out_option,
    productivity_option,
    quick_option,
    seed_option,
)
from uq.cli.reading_options import reading_options


@click.command("assess")
@inputs_argument
@out_option
@seed_option
@quick_option
@growth_option
@productivity_option
@click.option(
    "--dynamics",
    type=click.Choice(["continuous", "annual"]),
    help="Continuous (the default), or one step a year as in JABBA.",
)
@click.option(
    "--engine",
    type=click.Choice(["fast", "nuts"]),
    help="The sampler: fast (the default), or PyMC's model with NUTS as a cross-check.",
)
@limit_option
@extinction_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    seed: int | None,
    quick: bool,
    growth: tuple[str, ...],
    productivity: str | None,
    dynamics: str | None,
    engine: str | None,
    limit: str | None,
    extinction: str | None,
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
        "fit": {
            "growth": list(growth) or None,
            "productivity": productivity,
            "dynamics": dynamics,
            "engine": engine,
        },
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
