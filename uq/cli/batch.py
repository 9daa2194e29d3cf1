"""`uq batch`."""

from pathlib import Path
from typing import Any

import click

from uq.cli import options
from uq.cli.app import NOT_CONVERGED
from uq.cli.reading_options import whole_file_options
from uq.errors import InputError


@click.command("batch")
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results/batch",
    metavar="DIR",
    help="The results folder. By default, results/batch.",
)
@click.option(
    "--model", metavar="FILE", help="A model file with shared settings, and [stocks.NAME] tables."
)
@click.option("--reports", is_flag=True, help="Also write a full report for each stock.")
@options.quick_option
@options.workers_option
@options.scheduler_option
@options.seed_option
@options.fit_options
@options.prior_option
@options.limit_option
@options.extinction_option
@click.option("--viability", is_flag=True, help="Assess viability even where there is a harvest.")
@options.generation_option
@whole_file_options
def command(
    inputs: tuple[str, ...],
    out: Path,
    model: str | None,
    reports: bool,
    quick: bool,
    workers: int | None,
    scheduler: str | None,
    seed: int | None,
    fitting: dict[str, Any],
    priors: dict[str, Any],
    limit: str | None,
    extinction: str | None,
    viability: bool,
    generation_time: float | None,
    reading: dict[str, Any],
) -> None:
    """Assess many stocks, on every core or on a Dask cluster.

    FILE is a table of one or many stocks, a folder of tables, or a model file. Run the same
    command again to resume: only what is missing or changed is redone.

    Try: uq batch redfish albacore

    The exit code is 3 when any stock failed or did not converge, and 2 when all were skipped.
    """
    from uq.cli.terminal import progress_bar, show_answer
    from uq.report.assessment import report_files
    from uq.report.batch import write_overview
    from uq.study.batch import assess_many
    from uq.study.folder import REPORT
    from uq.study.workers import Workers

    if "stock" in reading:
        raise InputError("`uq batch` takes every stock. For one, use `uq assess --stock NAME`.")
    settings = {
        "seed": seed,
        "data": reading,
        "fit": fitting,
        "priors": priors,
        "levels": {"limit": limit, "extinction": extinction},
        "risk": {"viability": viability or None, "generation_time": generation_time},
    }
    with progress_bar("Stocks") as progress:
        table = assess_many(
            [*inputs, model] if model else inputs,
            out,
            settings=settings,
            workers=Workers(workers, scheduler),
            reporter=report_files if reports else None,
            quick=quick,
            progress=progress,
        )
    show_answer(write_overview(table, out), out / REPORT)
    if (table["status"] == "skipped").all():
        raise InputError(f"No stock could be assessed. The first reason: {table['reason'][0]}")
    if table["status"].isin(["unconverged", "failed"]).any():
        click.get_current_context().exit(NOT_CONVERGED)
