"""The options that say how a user's tables are read, shared by the commands that read them."""

import functools
from collections.abc import Callable
from typing import Any

import click


def _pairs(_context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> Any:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name.strip():
            example = "catch=Landings" if option.name == "columns" else "Region=East"
            raise click.BadParameter(f"{pair!r} is not {option.metavar}. An example: {example}")
        columns.setdefault(role.strip(), []).append(name.strip())
    return columns


_OPTIONS = {
    "sheet": click.option(
        "--sheet",
        metavar="NAME",
        multiple=True,
        help="The sheet of a workbook, or the object of an R file. Repeat it to join several.",
    ),
    "columns": click.option(
        "--column",
        "columns",
        metavar="ROLE=NAME",
        multiple=True,
        callback=_pairs,
        help="A column's role, and its name or number, as in catch=Landings. May be repeated.",
    ),
    "where": click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_pairs,
        help="Use only the rows with this value, as in Region=East. May be repeated.",
    ),
    "decimal": click.option(
        "--decimal",
        type=click.Choice([".", ",", "point", "comma"]),
        metavar="point|comma",
        help="The decimal mark, where 1,234 could be read in two ways.",
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="The encoding of a text file, such as cp1251."
    ),
    "sites": click.option(
        "--sites",
        type=click.Choice(["sum", "separate"]),
        help="Add up the counts of several sites (the default), or fit them with a shared trend.",
    ),
}


def reading_options(command: Callable[..., Any], *, show_stock: bool = True) -> Callable[..., Any]:
    """Add the reader's options to a command.

    The command receives those that were given as one dict, `reading`: keywords of `read_series`.
    """
    stock = click.option(
        "--stock", metavar="NAME", hidden=not show_stock, help="The stock, in a file of several."
    )
    options = {"stock": stock, **_OPTIONS}

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        values = {name: kwargs.pop(name) for name in options}
        reading = {name: value for name, value in values.items() if value}
        return command(*args, reading=reading, **kwargs)

    decorated: Callable[..., Any] = gathered
    for option in reversed(options.values()):
        decorated = option(decorated)
    return decorated


def whole_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a command that takes all of a file: it refuses --stock, so its help omits it."""
    return reading_options(command, show_stock=False)
