"""The options that say how a user's tables are read, shared by the commands that read them."""

import functools
from collections.abc import Callable
from typing import Any

import click


def _roles(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> Any:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name.strip():
            raise click.BadParameter(f"{pair!r} is not ROLE=NAME. An example: catch=Landings")
        columns.setdefault(role.strip(), []).append(name.strip())
    return columns


_OPTIONS = {
    "stock": click.option("--stock", metavar="NAME", help="The stock, in a file of several."),
    "sheet": click.option(
        "--sheet",
        metavar="NAME",
        multiple=True,
        help="The sheet, in a workbook of several. Repeat it to join sheets.",
    ),
    "columns": click.option(
        "--column",
        "columns",
        metavar="ROLE=NAME",
        multiple=True,
        callback=_roles,
        help="What a column is, by its name or number, as in index=Survey. May be repeated.",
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
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reader's options to a command.

    The command receives those that were given as one dict, `reading`: keywords of `read_series`.
    """

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        values = {name: kwargs.pop(name) for name in _OPTIONS}
        reading = {name: value for name, value in values.items() if value}
        return command(*args, reading=reading, **kwargs)

    decorated: Callable[..., Any] = gathered
    for option in reversed(_OPTIONS.values()):
        decorated = option(decorated)
    return decorated
