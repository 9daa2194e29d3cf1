"""`uq init`."""

import shlex
import tomllib
from pathlib import Path

import click

from uq.study.subject.examples import HERD_EXAMPLE, copy_example, examples

_COMMAND_FOR_TABLE = {"density": "density", "stock": "risk", "data": "assess"}


@click.command("init", epilog=f"\b\nExamples: {', '.join([*examples(), HERD_EXAMPLE])}.")
@click.argument("example", default="albacore")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=".",
    metavar="DIR",
    help="The folder to write to. By default, this one.",
)
def command(example: str, out: Path) -> None:
    """Write a commented model file and its data, to start from.

    EXAMPLE defaults to albacore, which shows the common settings of an assessment.
    """
    written = copy_example(example, out)
    for path in written:
        click.echo(f"Wrote {path}")
    first = shlex.quote(str(written[0]))
    if example == HERD_EXAMPLE:
        click.echo(f"Put your own weighings in the table, then run: uq growth {first}")
        return
    tables = tomllib.loads(written[0].read_text(encoding="utf-8"))
    verb = next(verb for table, verb in _COMMAND_FOR_TABLE.items() if table in tables)
    click.echo(f"Edit the model file, then run: uq {verb} {first}")
