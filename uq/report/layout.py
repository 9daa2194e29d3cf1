"""Margins for a figure of one panel, at far less cost than matplotlib's constrained layout."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

# In inches: the figure's edge, a tick with the space after it, and the space before an axis label.
_EDGE, _TICK, _GAP = 0.05, 0.1, 0.06
_TITLE_LINE = 0.22


def is_plain(figure: Figure) -> bool:
    """Whether it is one panel, with only ticks, labels, a title and a legend outside it."""
    return len(figure.axes) == 1 and not figure.texts and not figure.axes[0].child_axes


def set_margins(figure: Figure) -> None:
    """Make room around the panel of a plain figure."""
    (axes,) = figure.axes
    ticks = list(axes.get_yticks())
    _place(figure, axes)
    # A panel of another height may get other ticks, with wider labels.
    if list(axes.get_yticks()) != ticks:
        _place(figure, axes)


def _place(figure: Figure, axes: Axes) -> None:
    width, height = figure.get_size_inches()
    x_ticks, y_ticks = _tick_sizes(axes.xaxis), _tick_sizes(axes.yaxis)
    beside = _TICK + max(wide for wide, _ in y_ticks) + _GAP
    below = _TICK + max(high for _, high in x_ticks) + _GAP
    legend = sum(each.get_window_extent().height / figure.dpi + _GAP for each in figure.legends)
    titles = [axes.get_title(side) for side in ("left", "center", "right")]
    title = _TITLE_LINE * max(len(each.splitlines()) for each in titles)
    left = _EDGE + _size(axes.yaxis.label)[0] + beside
    bottom = _EDGE + legend + _size(axes.xaxis.label)[1] + below
    wide = max(width - left - _EDGE - x_ticks[-1][0] / 2, width / 4)
    high = max(height - bottom - _EDGE - max(title, y_ticks[-1][1] / 2), height / 4)
    axes.set_position((left / width, bottom / height, wide / width, high / height))
    # Fixed places spare every later draw another round of measuring.
    axes.xaxis.set_label_coords(0.5, -below / high)
    axes.yaxis.set_label_coords(-beside / wide, 0.5)


def _tick_sizes(axis: Axis) -> list[tuple[float, float]]:
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [_size(label) for place, label in labels if low <= place <= high] or [(0.0, 0.0)]


def _size(text: Text) -> tuple[float, float]:
    box, dpi = text.get_window_extent(), text.figure.dpi
    return box.width / dpi, box.height / dpi
