"""The options of the ICES rule, shared by the commands that give advice."""

import functools
from collections.abc import Callable
from typing import Any

import click


def _one_or_each(_context: click.Context, _option: click.Parameter, values: tuple[float]) -> Any:
    return values[0] if len(values) == 1 else list(values) or None


def _listed(_context: click.Context, _option: click.Parameter, values: tuple[float]) -> Any:
    return list(values) or None


def _option(text: str, metavar: str, repeats: Any = None, kind: Any = float) -> dict[str, Any]:
    repeated = {"multiple": True, "callback": repeats} if repeats else {}
    return {"type": kind, "metavar": metavar, "help": text, **repeated}


_OPTIONS = {
    "rule": _option(
        "Set F from the median status (the default), or from each draw's own.",
        "ices|per-draw",
        kind=click.Choice(["ices", "per-draw"]),
    ),
    "year": _option(
        "The year to advise for. By default, the one after the assessment year.", "YEAR", kind=int
    ),
    "interim_catch": _option(
        "The catch until then, in place of the last F. Repeat it for each year.", "C", _one_or_each
    ),
    "interim_f": _option("The same, as an F.", "F", _one_or_each),
    "trigger": _option("The B/Bmsy below which F is cut. By default 0.5.", "RATIO"),
    "closure": _option("The B/Bmsy below which F is zero. By default 0.3.", "RATIO"),
    "percentile": _option("The percentile of the catch that is advised. By default 35.", "P"),
    "biomass_percentile": _option("That of B/Bmsy which the rule sees. By default 50.", "P"),
    "f_percentile": _option("That of Fmsy/F which the rule sees. By default 50.", "P"),
    "cap": _option(
        "The largest change in the advice, such as 0.2. Give it twice for a fall and a rise.",
        "SHARE",
        _one_or_each,
    ),
    "safeguard": _option(
        "The most that the catch may add to the chance of being below the limit. By default "
        "0.015; give 1 for the plain ICES rule.",
        "CHANCE",
    ),
    "last_advice": _option("The last catch that was advised, if the data lack it.", "C"),
    "f_options": _option("An F to add to the catch options. May be repeated.", "F", _listed),
    "catch_options": _option("The same, for a catch.", "C", _listed),
}


def advice_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the rule's options to a command, which receives them as `advice`: keys of [policy]."""

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        advice = {name: kwargs.pop(name) for name in _OPTIONS}
        return command(*args, advice=advice, **kwargs)

    decorated: Callable[..., Any] = gathered
    for name, settings in reversed(_OPTIONS.items()):
        flag = "--" + name.replace("_", "-").removesuffix("s")
        decorated = click.option(flag, name, **settings)(decorated)
    return decorated
