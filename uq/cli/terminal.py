"""What a command shows while it works, and when it is done."""

import logging
import shutil
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.text import Text

from uq.numerics.forks import allowing_forks
from uq.progress import is_wanted

if TYPE_CHECKING:
    from uq.report.page import Page

_COLOURS = {"good": "green", "caution": "yellow", "bad": "red"}
_LOGGED_STEPS = 20


class _Relay(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self.show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())


@contextmanager
def progress() -> Iterator[None]:
    """Show each step that the package logs: beside a spinner, or as a line in a log file."""
    console = Console(stderr=True, quiet=not is_wanted())
    logger = logging.getLogger("uq")
    with console.status("Starting") as status, allowing_forks():
        seen = set()

        def show(message: str) -> None:
            if console.is_terminal:
                status.update(Text(message))
            elif is_wanted() and message not in seen:
                seen.add(message)
                click.echo(message, err=True)

        relay, level = _Relay(show), logger.level
        logger.addHandler(relay)
        logger.setLevel(logging.INFO)
        try:
            yield
        finally:
            logger.removeHandler(relay)
            logger.setLevel(level)


@contextmanager
def progress_bar(things: str) -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left. Call what it yields with the number done and the total."""
    console = Console(stderr=True)
    columns = (things, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), "left")
    hidden = not (console.is_terminal and is_wanted())
    with Progress(*columns, console=console, speed_estimate_period=600, disable=hidden) as bar:
        task, start = bar.add_task(things, total=None), time.monotonic()

        def update(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if hidden and is_wanted() and done and done % max(total // _LOGGED_STEPS, 1) == 0:
                left = timedelta(seconds=round((time.monotonic() - start) * (total / done - 1)))
                click.echo(f"{things} {done}/{total}, {left} left", err=True)

        yield update


def show_answer(page: "Page", path: Path, kind: str = "Report", table: str = "") -> None:
    """Print the page's first screen, with a `table` after it, and where to find the rest."""
    from uq.report.page import Headline

    width = min(shutil.get_terminal_size().columns, 100)
    wrapped = partial(textwrap.fill, width=width, break_on_hyphens=False)
    click.secho(f"\n{page.title}", bold=True)
    for block in page.answer:
        click.echo()
        if isinstance(block, str):
            click.echo(wrapped(block))
        elif isinstance(block, Headline):
            line = wrapped(f"{block.label}: {block.value}")
            click.secho(line, fg=_COLOURS.get(block.tone), bold=True)
            click.echo(wrapped(block.text))
        else:
            click.secho(wrapped(block.text), fg=_COLOURS[block.tone])
    if table:
        click.echo(f"\n{table}")
    click.echo(f"\n{kind}: {path}")
