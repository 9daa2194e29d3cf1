"""The arguments that several commands share."""

from pathlib import Path

import click

inputs_argument = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)

out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The results folder. By default, one under results/ that is named after the input.",
)

seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="The random seed. By default, the model file's, or 1.",
)

limit_option = click.option(
    "--limit",
    metavar="LEVEL",
    help='The limit reference size: a number, or a multiple such as "0.3 Bmsy" (the default).',
)

extinction_option = click.option(
    "--extinction",
    metavar="LEVEL",
    help='The quasi-extinction size: a number, or a multiple such as "0.01 K" (the default).',
)

quick_option = click.option(
    "--quick", is_flag=True, help="Skip the checks that need refits, such as the retrospective."
)

growth_option = click.option(
    "--growth",
    metavar="LAW",
    multiple=True,
    help="logistic (the default), gompertz, pella-tomlinson or allee. Repeat it to average laws.",
)

productivity_option = click.option(
    "--productivity",
    type=click.Choice(["varying", "constant"]),
    help="Varying, with runs of good and bad years, or constant.",
)

workers_option = click.option(
    "--workers", type=int, metavar="N", help="How many processes to use. By default, one a core."
)

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is at ADDRESS."
)
