"""`uq mse`."""

import logging
import time
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from uq.cli import options
from uq.cli.reading_options import reading_options

_log = logging.getLogger(__name__)

_QUIET_SECONDS = 2
_RULES = "assessment", "msy", "effort", "catch", "rb", "rfb", "chr"


class _Countdown:
    """Logs how many replicates are done, and the time that is left."""

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._start = self._told = now
        elif done < total and now - self._told > _QUIET_SECONDS:
            self._told, left = now, round((now - self._start) * (total / done - 1))
            _log.info("Replicates %d/%d, %s left", done, total, timedelta(seconds=left))


@click.command("mse")
@options.inputs_argument
@options.out_option
@click.option(
    "--rule",
    "procedures",
    type=click.Choice(_RULES),
    multiple=True,
    help="A procedure to test. Repeat it for several. By default, our advice and six others.",
)
@click.option("--years", type=int, metavar="N", help="How long to run. By default 20 years.")
@click.option(
    "--replicates", type=int, metavar="N", help="By default 1,000, and 100 for the assessment."
)
@click.option("--quick", is_flag=True, help="Leave out the assessment, and so every refit.")
@click.option("--tune", is_flag=True, help="Tune each rule until it is just safe.")
@click.option(
    "--robustness",
    is_flag=True,
    help="Also try a drop in productivity, creeping catchability and unreported catch.",
)
@click.option("--cap", type=float, metavar="SHARE", help="The largest change in advice, as 0.2.")
@click.option("--interval", type=int, metavar="YEARS", help="How long each advice stands.")
@click.option("--lag", type=int, metavar="YEARS", help="From the data to the advice. By default 1.")
@click.option(
    "--implementation-sd",
    type=float,
    metavar="SD",
    help="The error in logs of the catch about the advice. By default 0.1.",
)
@click.option("--max-risk", type=float, metavar="P", help="The safe annual risk. By default 0.05.")
@options.limit_option
@options.workers_option
@options.scheduler_option
@options.seed_option
@options.fit_options
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    limit: str | None,
    workers: int | None,
    scheduler: str | None,
    seed: int | None,
    fitting: dict[str, Any],
    reading: dict[str, Any],
    **mse: Any,
) -> None:
    """Test harvest rules in closed loop, with the assessment in it.

    INPUT is a series to fit, a saved assessment, a model file, or an example such as albacore.
    Run the same command again to resume.

    Try: uq mse albacore --quick
    """
    from uq.cli.running import results_folder, run_analysis
    from uq.report.sections.closed_loop import loop_headline, loop_sections
    from uq.study import Subject, with_stock
    from uq.study.closed_loop.analysis import Evaluation, evaluate
    from uq.study.workers import Workers

    pool = Workers(workers, scheduler)

    def analyse(subject: Subject) -> Evaluation:
        folder = results_folder(out, "mse", subject.name)
        return evaluate(subject, workers=pool, folder=folder, progress=_Countdown())

    mse["procedures"] = list(mse["procedures"]) or None
    mse = {key: value for key, value in mse.items() if value is not False}
    run_analysis(
        "mse",
        inputs,
        out,
        {"seed": seed, "data": reading, "fit": fitting, "levels": {"limit": limit}, "mse": mse},
        prepare=with_stock,
        analyse=analyse,
        headline=loop_headline,
        sections=loop_sections,
        subtitle="Harvest rules in closed loop",
        pictures=["performance", "by_year"],
    )
