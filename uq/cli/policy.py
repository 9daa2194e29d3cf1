"""`uq policy`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from uq.cli.advice_options import advice_options
from uq.cli.options import (
    inputs_argument,
    limit_option,
    out_option,
    scheduler_option,
    seed_option,
    workers_option,
)
from uq.cli.reading_options import reading_options
from uq.errors import InputError


@click.command()
@inputs_argument
@out_option
@limit_option
@click.option(
    "--horizon", type=float, metavar="YEARS", help="The years to plan for. By default 50."
)
@click.option(
    "--max-risk",
    type=float,
    metavar="P",
    help="The greatest chance of being below the limit in any one year. By default 0.05.",
)
@click.option(
    "--max-effort",
    type=float,
    metavar="E",
    help="The greatest effort allowed. By default, that of twice Fmsy.",
)
@click.option(
    "--sustainable/--no-sustainable",
    default=None,
    help="Whether a rule must also be fit to go on after the horizon. By default it must.",
)
@advice_options
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="CHANGES",
    help='Changed parameters, such as "sigma=0.4,discount=0". Repeat it for several.',
)
@click.option(
    "--draws",
    type=int,
    metavar="N",
    help="How many draws each rule is judged on. By default 160, or more with an anomaly.",
)
@seed_option
@workers_option
@scheduler_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    limit: str | None,
    seed: int | None,
    scenarios: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    reading: dict[str, Any],
    advice: dict[str, Any],
    **options: Any,
) -> None:
    """Advise on harvest, and compare the optimal policies.

    INPUT is a model file, a saved assessment, a series to fit, or an example such as shrimp.
    Scenarios run in this process unless --workers or --scheduler is given.
    """
    from uq.cli.running import run_analysis
    from uq.report.sections.policy import policy_answer, policy_sections
    from uq.study import with_stock
    from uq.study.policy.analysis import analyse_policy
    from uq.study.workers import Workers

    pool = None if workers is None and scheduler is None else Workers(workers, scheduler)
    policy = options | advice | {"scenarios": [_changes(text) for text in scenarios] or None}
    run_analysis(
        "policy",
        inputs,
        out,
        {"seed": seed, "data": reading, "levels": {"limit": limit}, "policy": policy},
        prepare=with_stock,
        analyse=partial(analyse_policy, workers=pool),
        headline=policy_answer,
        sections=policy_sections,
        subtitle="Harvest advice and optimal policies",
    )


def _changes(text: str) -> dict[str, float]:
    try:
        pairs = (change.split("=") for change in text.split(","))
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(
            f'--scenario is {text!r}. Write names and numbers, as in "sigma=0.4,discount=0".'
        ) from None
