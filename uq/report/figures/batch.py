"""Many stocks in one picture."""

import pandas as pd

from uq.report.figures.status import kobe_quadrants
from uq.report.style import BLUE, INK, PHONE_WIDTH, Figure, legend_below, new_figure, styled

_EDGE = 4.0
_MOST_NAMED = 12


@styled
def stocks_figure(table: pd.DataFrame) -> Figure:
    """The Kobe plot of the rows of summary.csv that have a fit."""
    figure, axes = new_figure(height=4.4)
    figure.set_figwidth(PHONE_WIDTH)
    ratios = table[["b_over_bmsy", "f_over_fmsy"]]
    right, top = (1.1 * ratios.max()).clip(2, _EDGE)
    kobe_quadrants(axes, right, top)
    size, pressure = ratios["b_over_bmsy"].clip(upper=right), ratios["f_over_fmsy"].clip(upper=top)
    converged, inside = table["status"] == "ok", (size < right) & (pressure < top)
    accepted = converged & table.get("accepted", converged).astype(bool)
    for chosen, marker, colour, label in (
        (accepted & inside, "o", BLUE, "Median of a stock"),
        (accepted & ~inside, "D", BLUE, "Beyond the edge"),
        (converged & ~accepted, "+", INK, "Not accepted"),
        (~converged, "x", INK, "Not converged"),
    ):
        if chosen.any():
            marks = {"color": colour, "alpha": 0.65, "clip_on": False, "label": label}
            axes.plot(size[chosen], pressure[chosen], marker, **marks)
    placed: list[tuple[float, float]] = []
    for name, x, y in zip(table["stock"], size, pressure, strict=True):
        clear = all(abs(x - a) > 0.25 * right or abs(y - b) > 0.05 * top for a, b in placed)
        if clear and len(table) <= _MOST_NAMED:
            side, shift = ("right", -4) if x > 0.75 * right else ("left", 4)
            axes.annotate(name[:24], (x, y), (shift, 3), textcoords="offset points", ha=side)
            placed.append((x, y))
    legend_below(figure, 4)
    return figure
