"""One self-contained HTML page, built from plain blocks. All text is escaped."""

import base64
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import jinja2
import pandas as pd

from uq import __version__
from uq.report.formats import MISSING, number
from uq.report.style import PHONE_WIDTH, Figure

Format = Callable[[Any], str]


@dataclass(frozen=True)
class Note:
    """A sentence set apart from the text around it."""

    text: str
    tone: Literal["good", "caution", "bad"] = "caution"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Plot:
    """A figure, its caption, and the name of the table behind it."""

    figure: Figure
    caption: str
    data: str = ""

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > PHONE_WIDTH

    @property
    def image(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.figure.to_svg()).decode()


@dataclass(frozen=True, eq=False)
class Table:
    """A table for people, and the name of the table behind it.

    columns: for each column to show, its heading, or its heading and its format. By default all
        are shown under their own names, and floats to three digits.
    links: a column, and for each row the relative address that its cell leads to, if any.
    """

    frame: pd.DataFrame
    caption: str
    data: str = ""
    columns: Mapping[str, str | tuple[str, Format]] | None = None
    sortable: bool = False
    links: tuple[str, Sequence[str]] | None = None

    def layout(self) -> list[tuple[str, str, Format]]:
        """The name, heading and format of each column that is shown."""
        chosen = self.columns or {name: str(name) for name in self.frame.columns}
        return [
            (name, shown, _cell) if isinstance(shown, str) else (name, *shown)
            for name, shown in chosen.items()
        ]

    def is_numeric(self, name: str) -> bool:
        return self.frame[name].dtype.kind in "iuf"


@dataclass(frozen=True)
class Details:
    """Blocks that stay folded until the reader asks."""

    title: str
    blocks: Sequence["Block"]


# A plain string is a paragraph.
Block = str | Note | Bullets | Plot | Table | Details


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """`answer` is the first screen, and what the terminal prints: a few plain sentences."""

    title: str
    subtitle: str
    answer: Sequence[str | Note]
    sections: Sequence[Section]

    def to_html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("uq.report"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        template = environment.get_template("page.html")
        return template.render(page=self, runs=_runs, version=__version__)


def _runs(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Neighbouring blocks of one kind, so that plots can share a row."""
    grouped = itertools.groupby(blocks, key=lambda block: type(block).__name__)
    return [(kind, list(run)) for kind, run in grouped]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value)
    return MISSING if pd.isna(value) else str(value)
