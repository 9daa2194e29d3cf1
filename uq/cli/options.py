"""The arguments that several commands share."""

import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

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
    help='The quasi-extinction size: a number, or a multiple such as "0.01 K". By default that '
    "for a fishery, 10 for counts, and else 1% of the greatest size.",
)

generation_option = click.option(
    "--generation-time",
    type=float,
    metavar="YEARS",
    help="The mean age of parents, which sets the periods of the Red List criteria.",
)

quick_option = click.option(
    "--quick", is_flag=True, help="Skip the checks that need refits, such as the retrospective."
)

workers_option = click.option(
    "--workers", type=int, metavar="N", help="How many processes to use. By default, one a core."
)

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is at ADDRESS."
)


def _named(text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise click.BadParameter(f"{text!r} is not of the form {example}.")
    return name.strip(), value.strip()


def _priors(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    """Each value is read as a model file's, but a range needs no brackets, nor a word quotes."""
    priors: dict[str, Any] = {}
    for name, text in (_named(each, "r=0.1,0.5") for each in given):
        try:
            values = tomllib.loads(f"values = [{text}]")["values"]
        except tomllib.TOMLDecodeError:
            values = [text]
        priors[name] = values[0] if len(values) == 1 else values
    return priors


def _groups(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
    groups = [[name.strip() for name in each.split(",")] for each in given]
    return True if groups == [["all"]] else groups or None


def _blocks(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
    blocks: dict[str, list[list[int]]] = {}
    for name, text in (_named(each, "index=1995-2003") for each in given):
        if not (years := re.fullmatch(r"(\d{1,9})-(\d{1,9})", text)):
            raise click.BadParameter(f"{text!r} is not a first and a last year, as in 1995-2003.")
        blocks.setdefault(name, []).append([int(years[1]), int(years[2])])
    return blocks or None


prior_option = click.option(
    "--prior",
    "priors",
    metavar="NAME=PRIOR",
    multiple=True,
    callback=_priors,
    help="A 95% range as in r=0.1,0.5, a number to fix it, or any prior of a model file. "
    "Repeat it for others.",
)

_FIT_OPTIONS = {
    "like": click.option(
        "--like",
        type=click.Choice(["spict", "jabba"]),
        help="Fit that tool's model, with its default priors. Other options win over it.",
    ),
    "growth": click.option(
        "--growth",
        metavar="LAW",
        multiple=True,
        help="logistic (the default for a fishery), gompertz, pella-tomlinson, allee, exponential "
        "or decline. Repeat it to average laws.",
    ),
    "errors": click.option(
        "--errors",
        type=click.Choice(["normal", "student", "poisson", "negative-binomial"]),
        help="Of the observations. By default normal in logs, or negative-binomial for counts.",
    ),
    "productivity": click.option(
        "--productivity",
        type=click.Choice(["varying", "constant"]),
        help="Whether good and bad years come in runs, or each year's noise is independent.",
    ),
    "fishing": click.option(
        "--fishing",
        type=click.Choice(["from-catch", "random-walk"]),
        help="Whether F follows from the catches (the default), or is a random walk as in SPiCT.",
    ),
    "catch_errors": click.option(
        "--catch-errors",
        type=click.Choice(["normal", "student"]),
        help="Under a random walk: normal in logs (the default), or robust to a misreported catch.",
    ),
    "reference_points": click.option(
        "--reference-points",
        type=click.Choice(["deterministic", "stochastic"]),
        help="What the status is measured against. Deterministic, but for --like spict.",
    ),
    **{
        f"shared_{name}": click.option(
            f"--shared-{name}",
            metavar="A,B",
            multiple=True,
            callback=_groups,
            help=f'Series that have one {name}, or "all". Repeat it for other groups.',
        )
        for name in ("q", "tau")
    },
    "q_blocks": click.option(
        "--q-block",
        "q_blocks",
        metavar="SERIES=FIRST-LAST",
        multiple=True,
        callback=_blocks,
        help="Years of a series that have a q of their own. Repeat it for others.",
    ),
    "dynamics": click.option(
        "--dynamics",
        type=click.Choice(["continuous", "annual"]),
        help="Continuous (the default), or one step a year as in JABBA.",
    ),
    "engine": click.option(
        "--engine",
        type=click.Choice(["fast", "nuts"]),
        help="The sampler: fast (the default), or PyMC's model with NUTS as a cross-check.",
    ),
}
growth_option = _FIT_OPTIONS["growth"]


def fit_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the choices of model. The command receives them as `fitting`, a [fit] table."""

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        fitting = {name: kwargs.pop(name) for name in _FIT_OPTIONS}
        return command(
            *args, fitting=fitting | {"growth": list(fitting["growth"]) or None}, **kwargs
        )

    decorated: Callable[..., Any] = gathered
    for option in reversed(_FIT_OPTIONS.values()):
        decorated = option(decorated)
    return decorated
