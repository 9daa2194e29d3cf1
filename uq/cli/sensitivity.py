"""`uq sensitivity`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.options import extinction_option, inputs_argument, limit_option, out_option, seed_option
from uq.cli.reading_options import reading_options


@click.command()
@inputs_argument
@out_option
@click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="NAME",
    help="What to explain: size, equilibrium, msy, margin, limit_probability, "
    "extinction_probability, "
    "passage_time, sustainable_effort, sustainable_profit or present_value; log_ before a name "
    "takes its logarithm. Repeat it for several.",
)
@click.option(
    "--horizon",
    type=float,
    metavar="YEARS",
    help="How far ahead sizes, risks and values are taken. By default 20.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "chaos", "sampling"]),
    help="How the Sobol indices of independent inputs are found. By default polynomial chaos, "
    "and sampling where no polynomial fits.",
)
@click.option(
    "--samples", type=int, metavar="N", help="The most sets of inputs to solve the model for."
)
@click.option(
    "--change",
    type=float,
    metavar="FRACTION",
    help="How far each input is moved down and up, one at a time. By default 0.25.",
)
@limit_option
@extinction_option
@seed_option
@reading_options
def command(inputs: tuple[str, ...], out: Path | None, **options: Any) -> None:
    """Find what drives the answers, and what is worth measuring.

    INPUT is a model file, a saved assessment or calibration, a series to fit, or an example such
    as halibut.
    """
    from uq.cli.running import run_analysis
    from uq.report.sections.sensitivity import sensitivity_headline, sensitivity_sections
    from uq.study.sensitivity import analyse_sensitivity
    from uq.study.sensitivity.question import with_studied_model

    settings = {
        "seed": options.pop("seed"),
        "data": options.pop("reading"),
        "levels": {name: options.pop(name) for name in ("limit", "extinction")},
        "sensitivity": options | {"outputs": list(options["outputs"]) or None},
    }
    run_analysis(
        "sensitivity",
        inputs,
        out,
        settings,
        prepare=with_studied_model,
        analyse=analyse_sensitivity,
        headline=sensitivity_headline,
        sections=sensitivity_sections,
        subtitle="What drives the answers",
    )
