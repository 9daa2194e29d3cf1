"""What `uq.display.Displayed` hands its results to."""

import inspect
from html import escape
from typing import TYPE_CHECKING, Any

from uq.errors import InputError, require_choice
from uq.report.formats import number
from uq.report.notebook.tables import SOLVED_ON_DEMAND, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["html", "plot", "table"]

_MOST_ROWS = 24


def plot(result: Any, ax: "Axes | None", **options: Any) -> "Axes":
    """The result's figure, drawn in `ax`."""
    from matplotlib import pyplot
    from matplotlib.axes import Axes

    from uq.report.notebook.plots import figure
    from uq.report.style import PANEL_HEIGHT, PHONE_WIDTH, drawing_in

    draw = figure.dispatch(type(result))
    known = list(inspect.signature(draw).parameters)[1:]
    for name in options:
        require_choice(f"An option of {type(result).__name__}.plot", name, ["ax", *known])
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax is {ax!r:.60}. Give one matplotlib Axes, or leave it out.")
    if ax is None:
        ax = pyplot.subplots(figsize=(PHONE_WIDTH, 1.1 * PANEL_HEIGHT), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    with drawing_in(ax):
        draw(result, **options)
    return ax


def html(result: Any) -> str:
    """The first line of the result's text, its table, and its notes. Nothing is solved for it."""
    text = repr(result)
    if isinstance(result, SOLVED_ON_DEMAND):
        return f"<pre>{escape(text)}</pre>"
    frame = table(result)
    title = text.partition("\n")[0]
    if title.split() == [str(name) for name in frame.columns] or len(title) > 200:
        title = type(result).__name__
    verdict = getattr(result, "verdict", None)
    remarks = [text for part in ("problems", "cautions") for text in getattr(verdict, part, ())]
    remarks += getattr(result, "notes", ())
    remarks += [reason] if (reason := getattr(result, "reason", "")) else []
    body = frame.to_html(
        float_format=lambda x: number(x, 4), max_rows=_MOST_ROWS, border=0, na_rep=""
    )
    notes = "".join(f"<li>{escape(remark)}</li>" for remark in dict.fromkeys(remarks))
    return f"<p><b>{escape(title)}</b></p>{body}{notes and f'<ul>{notes}</ul>'}"
