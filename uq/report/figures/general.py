"""Plain figures, for results that no page shows."""

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from uq.numerics.arrays import Array, ArrayLike
from uq.report.formats import number
from uq.report.style import BLUE, GREY, INK, Figure, band, legend_below, new_figure, styled

_AXES = {"time": "Time (years)", "age": "Age (years)"}


@styled
def curve_figure(
    x: ArrayLike, y: ArrayLike, across: str, up: str, *, log: bool = False, marker: str = ""
) -> Figure:
    """One line, from zero unless its scale is in logs."""
    figure, axes = new_figure()
    axes.plot(x, y, color=BLUE, marker=marker)
    axes.set(xlabel=across, ylabel=up, **({"yscale": "log"} if log else {"ylim": (0, None)}))
    return figure


@styled
def lines_figure(
    table: pd.DataFrame, by: str, across: str, up: str, *, labelled: bool = True
) -> Figure:
    """A line for each value of the column `by`."""
    figure, axes = new_figure()
    for name, rows in table.groupby(by, sort=False):
        style = {"label": name, "marker": "."} if labelled else {"color": GREY, "linewidth": 0.5}
        axes.plot(rows[across], rows[up], **style)
    axes.set(xlabel=_AXES.get(across, across.capitalize()), ylabel=up.capitalize())
    if labelled:
        legend_below(figure)
    return figure


@styled
def quantiles_figure(
    table: pd.DataFrame, across: str, up: str, paths: Array | None = None
) -> Figure:
    """The median within the 50% and 95% intervals, and any `paths`, each of which is a row."""
    figure, axes = new_figure()
    band(axes, table[across], table["q025"], table["q975"], alpha=0.15, label="95%")
    band(axes, table[across], table["q25"], table["q75"], alpha=0.3, label="50%")
    if paths is not None:
        axes.plot(table[across], paths.T, color=INK, linewidth=0.5, alpha=0.6)
    axes.plot(table[across], table["median"], color=BLUE, label="Median")
    axes.set(xlabel=_AXES[across], ylabel=up, ylim=(0, None))
    legend_below(figure)
    return figure


@styled
def draws_figure(draws: pd.Series, label: str) -> Figure:
    """A histogram of the finite draws, or a single line where they are all one number."""
    figure, axes = new_figure()
    finite = draws[np.isfinite(draws)]
    if finite.nunique() > 1:
        axes.hist(finite, 30, color=BLUE, alpha=0.5)
    median = float(draws.median())
    axes.axvline(median, color=INK, label=f"Median: {number(median)}")
    axes.set(xlabel=label, ylabel="Draws")
    legend_below(figure)
    return figure


@styled
def bars_figure(values: pd.Series, label: str) -> Figure:
    """A bar for each entry, the first on top."""
    figure, axes = new_figure()
    axes.barh(values.index[::-1], values.to_numpy()[::-1], color=BLUE)
    axes.set(xlabel=label)
    return figure


@styled
def tradeoff_figure(options: pd.DataFrame) -> Figure:
    """Each policy's value against its risk, with the advised one ringed."""
    figure, axes = new_figure()
    axes.plot(options["risk"], options["value"], "o", color=BLUE)
    if "advised" in options and (best := options[options["advised"]]).size:
        ring = {"markersize": 10, "markerfacecolor": "none", "color": INK}
        axes.plot(best["risk"], best["value"], "o", label="Advised", **ring)
        legend_below(figure)
    axes.set(xlabel="Chance of being below the limit, in the worst year", ylabel="Value per year")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
