"""`uq fit`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.app import NOT_CONVERGED
from uq.cli.options import fit_options, inputs_argument, out_option, prior_option, seed_option
from uq.cli.reading_options import reading_options


@click.command("fit")
@inputs_argument
@out_option
@seed_option
@fit_options
@prior_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    seed: int | None,
    fitting: dict[str, Any],
    priors: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Fit a series, print its status, and save the posterior.

    INPUT is as for `uq assess`. No check is run and no page is made. Give the results folder to
    `uq assess`, `uq risk` or `uq policy` to go on from this fit.

    The exit code is 3 when the fit did not converge.
    """
    from uq.cli.terminal import progress, show_answer

    with progress():
        from uq.cli.running import results_folder
        from uq.report.fit import estimates_text, write_fit
        from uq.study import open_subject, with_stock
        from uq.study.folder import POSTERIOR

        subject = open_subject(
            inputs, {"seed": seed, "data": reading, "fit": fitting, "priors": priors}
        )
        folder = results_folder(out, "fit", subject.name)
        subject = with_stock(subject)
        page = write_fit(subject, folder)
    show_answer(page, folder / POSTERIOR, "Posterior", estimates_text(subject.fitted))
    if not subject.fitted.verdict.ok:
        click.get_current_context().exit(NOT_CONVERGED)
