"""`uq compare`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.advice_options import advice_options
from uq.cli.app import NOT_CONVERGED
from uq.cli.options import inputs_argument, out_option, quick_option, seed_option


def _numbers(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} will not do. Give numbers, such as 2,1,1.") from None


@click.command("compare")
@inputs_argument
@click.option(
    "--weights",
    metavar="W,W,...",
    callback=_numbers,
    help="The runs' shares of the pool, in order, such as 2,1,1. A run of weight 0 is compared "
    "but not pooled. By default, the model file's, or equal.",
)
@out_option
@seed_option
@quick_option
@advice_options
def command(
    inputs: tuple[str, ...],
    weights: list[float] | None,
    out: Path | None,
    seed: int | None,
    quick: bool,
    advice: dict[str, Any],
) -> None:
    """Compare runs of one stock, and pool them.

    INPUT is two or more saved assessments, model files or tables, the base case first; or one model
    file with a [variants.NAME] table for each run. Give the results folder to `uq assess`,
    `uq risk` or any later command to go on from the pool.

    The exit code is 3 when a run did not converge.
    """
    from uq.cli.terminal import progress, show_answer

    with progress():
        from uq.cli.running import results_folder
        from uq.report.comparison import table_text, write_comparison
        from uq.study.comparison.analysis import compare_runs
        from uq.study.comparison.runs import open_runs
        from uq.study.folder import REPORT

        runs = open_runs(inputs, weights, {"seed": seed, "policy": advice})
        folder = results_folder(out, "compare", runs.name)
        comparison = compare_runs(runs, quick=quick)
        page = write_comparison(comparison, folder)
    show_answer(page, folder / REPORT, table=table_text(comparison))
    if not comparison.table["converged"].all():
        click.get_current_context().exit(NOT_CONVERGED)
