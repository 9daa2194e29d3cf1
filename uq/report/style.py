"""The look of every figure. The user's own matplotlib settings are never changed.

Labels are plain text, never mathtext, so that a user's names cannot break a figure; write
σ and τ as letters. The colours are Okabe and Ito's, which colour-blind readers can tell apart.
"""

import functools
import io
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib import figure, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from uq.report.fonts import FAMILY, drawing_every_letter
from uq.report.formats import power_of_ten
from uq.report.layout import is_plain, set_margins

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY = "#1f2933", "#7b8794"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)
COLOUR_MAP = "cividis"
DASHES = ("-", "--", "-.", ":")

PANEL_WIDTH, PANEL_HEIGHT = 4.6, 3.2
# The widest figure whose labels can still be read at the width of a phone.
PHONE_WIDTH = 6.0
_LONGEST_UPRIGHT_LABEL = 30

_SETTINGS: Any = {
    "font.family": FAMILY,
    "font.size": 9.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 1.5,
    "legend.columnspacing": 1.2,
    "image.cmap": COLOUR_MAP,
    "svg.hashsalt": "uq",
}

Arguments = ParamSpec("Arguments")
_TARGET: ContextVar[Axes | None] = ContextVar("target", default=None)


class Figure(figure.Figure):
    """A figure that keeps its style whenever it is drawn, and shows itself in a notebook."""

    @property
    def panels(self) -> list[Axes]:
        """The axes that were drawn in."""
        return self.axes

    @property
    def is_wide(self) -> bool:
        """Whether it needs a row of the page to itself."""
        return self.get_figwidth() > PHONE_WIDTH

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_SETTINGS), drawing_every_letter(self):
            self._lay_out()
            # Left to itself, matplotlib draws the whole figure once more just to lay it out.
            engine = self.get_layout_engine()
            self.set_layout_engine(None)
            try:
                super().savefig(*args, **kwargs)
            finally:
                self.set_layout_engine(engine)

    def _lay_out(self) -> None:
        engine = self.get_layout_engine()
        if engine and is_plain(self):
            set_margins(self)
        elif engine:
            engine.execute(self)

    def to_svg(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


class _Borrowed(Figure):
    """Stands for the figure of a user's axes, of which nothing else may change."""

    def __init__(self, target: Axes) -> None:
        super().__init__()
        self._target = target

    @property
    def panels(self) -> list[Axes]:
        return [self._target]

    def colorbar(self, *args: Any, **kwargs: Any) -> Any:
        kwargs["ax"] = self._target
        return self._target.figure.colorbar(*args, **kwargs)

    def legend(self, *args: Any, **kwargs: Any) -> Any:
        return self._target.legend(*args, frameon=True, framealpha=0.8, edgecolor="none")


@contextmanager
def drawing_in(target: Axes) -> Iterator[None]:
    """Have a figure of one panel drawn in `target`, in place of a new figure."""
    token = _TARGET.set(target)
    try:
        yield
    finally:
        _TARGET.reset(token)


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate every function that makes a figure: it sets the style and tidies the ticks."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            result = draw(*args, **kwargs)
            for axes in result.panels:
                _tidy_ticks(axes.xaxis)
                _tidy_ticks(axes.yaxis)
                if len(label := axes.get_ylabel()) > _LONGEST_UPRIGHT_LABEL and "\n" not in label:
                    axes.yaxis.label.set_text(label.replace(" (", "\n(", 1))
            return result

    return in_style


def new_figure(
    columns: int = 1, rows: int = 1, *, height: float = PANEL_HEIGHT, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes; `height` is per row, in inches, and `options` go to `subplots`.

    Prefer one panel: a page sets two such figures side by side, and stacks them on a phone.
    """
    if (target := _TARGET.get()) is not None:
        return _Borrowed(target), target
    size = (PANEL_WIDTH * min(columns, 2), height * rows)
    result = Figure(figsize=size, layout="constrained")
    return result, result.subplots(rows, columns, **options)


def panel_grid(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each of `count` series, in two columns or, for many, three."""
    columns = min(count, 2 if count <= 4 else 3)
    rows = math.ceil(count / columns)
    height = PANEL_HEIGHT if rows == 1 else 2.2
    result, grid = new_figure(columns, rows, height=height, squeeze=False)
    panels = list(np.ravel(grid))
    for spare in panels[count:]:
        spare.remove()
    return result, panels[:count]


def legend_below(result: Figure, columns: int = 3) -> None:
    """One legend under the panels, where it cannot hide data."""
    entries: dict[str, Any] = {}
    for axes in result.panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    result.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def band(
    axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = BLUE, **options: Any
) -> None:
    """A translucent interval."""
    options = {"color": colour, "alpha": 0.2, "linewidth": 0, **options}
    axes.fill_between(x, low, high, **options)


def whole_years(axes: Axes) -> None:
    """Put the ticks of a time axis on whole years."""
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def _tidy_ticks(axis: Axis) -> None:
    """Replace the default formats, whose offsets and powers are easy to miss."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ticker.LogFormatter):
        low, high = sorted(axis.get_view_interval())
        if high < 100 * low:
            narrow = high < 4 * low
            axis.set_major_locator(
                ticker.MaxNLocator(4) if narrow else ticker.LogLocator(subs=(1, 2, 5))
            )
        elif high < 1000 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        axis.set_minor_locator(ticker.NullLocator())
    if isinstance(formatter, ticker.LogFormatter | ticker.ScalarFormatter):
        thousands = max(map(abs, axis.get_view_interval())) >= 1e4
        axis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: _tick(tick, thousands)))


def _tick(value: float, thousands: bool) -> str:
    size, sign = abs(value), "−" if value < 0 else ""
    if size and not 1e-4 < size < 1e12:
        exponent = math.floor(math.log10(size) + 1e-9)
        mantissa = f"{size / 10.0**exponent:.3g}×".removeprefix("1×")
        return sign + mantissa + power_of_ten(exponent)
    for scale, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if thousands and size >= scale:
            return f"{sign}{size / scale:.6g}{suffix}"
    return f"{sign}{size:.6g}"
