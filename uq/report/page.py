"""One self-contained HTML page, built from plain blocks. All text is escaped."""

import base64
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import jinja2
import pandas as pd

from uq import __version__
from uq.numerics.forks import forked_map
from uq.report.formats import MISSING, number

if TYPE_CHECKING:
    from uq.report.style import Figure

Format = Callable[[Any], str]
Tone = Literal["neutral", "good", "caution", "bad"]

_COMMAND = re.compile("`(uq [a-z]+)`")


@dataclass(frozen=True)
class Note:
    """A sentence set apart from the text around it."""

    text: str
    tone: Literal["good", "caution", "bad"] = "caution"


@dataclass(frozen=True)
class Headline:
    """One answer of a first screen: what it is about, the answer in a few words, and the rest."""

    label: str
    value: str
    text: str
    tone: Tone = "neutral"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Plot:
    """A figure, its caption, and the name of the table behind it."""

    figure: "Figure"
    caption: str
    data: str = ""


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
Answer = Sequence[str | Note | Headline]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = False

    def led_by(self, *blocks: Block) -> Self:
        return replace(self, blocks=[*blocks, *self.blocks])


@dataclass(frozen=True)
class Page:
    """`answer` is what the terminal prints. With `pictures` beside it, it is the first screen."""

    title: str
    subtitle: str
    answer: Answer
    sections: Sequence[Section]
    pictures: Sequence[Plot] = ()

    def with_pictures(self, *names: str) -> Self:
        """The page with the first narrow plot of each named table moved to the first screen."""
        plots = [b for each in self.sections for b in each.blocks if isinstance(b, Plot)]
        first = {plot.data: plot for plot in reversed(plots) if not plot.figure.is_wide}
        pictures = [first[name] for name in names if name in first]
        sections = [
            replace(each, blocks=[block for block in each.blocks if block not in pictures])
            for each in self.sections
        ]
        return replace(self, sections=sections, pictures=pictures)

    def to_html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("uq.report"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        template = environment.get_template("page.html")
        plots = [*self.pictures, *_plots(self.sections)]
        images = dict(zip(plots, forked_map(_image, plots), strict=True))
        helpers = {"runs": _runs, "split_at_commands": _COMMAND.split}
        return template.render(page=self, images=images, version=__version__, **helpers)


def _plots(blocks: Sequence[Block | Section]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Details | Section):
            yield from _plots(block.blocks)


def _image(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plot.figure.to_svg()).decode()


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
