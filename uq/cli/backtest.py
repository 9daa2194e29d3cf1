"""`uq backtest`."""

from pathlib import Path
from typing import Any

import click

from uq.cli import options
from uq.cli.reading_options import whole_file_options
from uq.errors import InputError


@click.command("backtest")
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@options.out_option
@click.option(
    "--horizon", type=int, default=10, metavar="YEARS", help="How far to forecast. By default 10."
)
@click.option(
    "--origins",
    type=int,
    metavar="N",
    help="How many past years to forecast from, half a horizon apart. By default 3.",
)
@click.option(
    "--origin",
    type=int,
    multiple=True,
    metavar="YEAR",
    help="The last year to fit, in place of --origins. Repeat it for several.",
)
@click.option(
    "--model", metavar="FILE", help="A model file with shared settings, and [stocks.NAME] tables."
)
@options.growth_option
@options.workers_option
@options.scheduler_option
@options.seed_option
@whole_file_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    horizon: int,
    origins: int | None,
    origin: tuple[int, ...],
    model: str | None,
    growth: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    seed: int | None,
    reading: dict[str, Any],
) -> None:
    """Test the forecasts on your own data, beside a random walk.

    Each stock is fitted up to several past years, and forecast under the fishing that followed
    and under status-quo fishing. FILE is a table of one or many stocks, a folder of tables, or a
    model file.

    Try: uq backtest redfish --horizon 5
    """
    from uq.cli.running import publish, results_folder
    from uq.cli.terminal import progress_bar, show_answer
    from uq.report.sections.backtest import backtest_page
    from uq.study.backtest import backtest_files
    from uq.study.folder import REPORT
    from uq.study.workers import Workers

    if origin and origins is not None:
        raise InputError("--origins and --origin are both given. Keep one of them.")
    folder = results_folder(out, "backtest", Path(inputs[0]).stem)
    settings = {"seed": seed, "data": reading, "fit": {"growth": list(growth) or None}}
    with progress_bar("Fits") as progress:
        result = backtest_files(
            [*inputs, model] if model else inputs,
            settings,
            horizon=horizon,
            origins=origin or (3 if origins is None else origins),
            future=["followed", "status-quo"],
            workers=None if workers is None and not scheduler else Workers(workers, scheduler),
            progress=progress,
        )
    page = backtest_page(result)
    publish(folder, "backtest", result, page)
    show_answer(page, folder / REPORT)
