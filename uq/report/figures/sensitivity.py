"""Figures of sensitivity studies. Each takes a table with its index as columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import PercentFormatter

from uq.report.formats import number, with_unit
from uq.report.sensitivity_words import heading_of, title_of, unit_of
from uq.report.style import BLUE, GREY, INK, ORANGE, Figure, band, legend_below, new_figure, styled
from uq.study.config.stock import Units

_NO_UNITS = Units()
_RISKS = (0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1)
_MEASURES = {
    "first_order": ("Alone", ORANGE),
    "total": ("With its interactions", BLUE),
    "shapley": ("Shapley effect", BLUE),
}
# An input whose bar would be this small beside the longest one is left off a tornado.
_INVISIBLE = 1e-3


@styled
def variance_shares(table: pd.DataFrame, output: str = "output") -> Figure:
    """Each input's shares of one output, from the table of `sobol` or of `importance`."""
    measures = [name for name in _MEASURES if name in table]
    table = table.sort_values(measures[-1])
    figure, axes = new_figure(height=_height(len(table)))
    places = np.arange(len(table))
    for measure, offset in zip(measures[::-1], (0.19, -0.19), strict=True):
        label, colour = _MEASURES[measure]
        errors = table[f"{measure}_error"]
        axes.barh(places + offset, table[measure], 0.36, color=colour, label=label)
        axes.errorbar(table[measure], places + offset, xerr=errors, fmt="none", color=INK, lw=1)
    axes.set_yticks(places, [title_of(name) for name in table["input"]])
    axes.set(xlim=(0, 1), xlabel="Share of the variance", title=heading_of(output))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure)
    return figure


@styled
def shares_over_time(table: pd.DataFrame) -> Figure:
    """Each input's first-order share of the size, shaded up to its total share."""
    figure, axes = new_figure()
    for name, rows in table.groupby("input", sort=False):
        (line,) = axes.plot(rows["time"], rows["first_order"], label=title_of(name))
        band(axes, rows["time"], rows["first_order"], rows["total"], line.get_color())
    axes.set(xlabel="Year", ylabel="Share of the size's variance", ylim=(0, 1.02))
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, columns=5)
    return figure


@styled
def driver(table: pd.DataFrame, units: Units = _NO_UNITS) -> Figure:
    """An output against one input, a point for each draw. The columns are in that order."""
    name, output = table.columns
    figure, axes = new_figure()
    axes.scatter(table[name], table[output], s=9, color=BLUE, alpha=0.4, lw=0, rasterized=True)
    axes.set(xlabel=_label(name, units), ylabel=_label(output, units))
    if _is_probability(output):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


@styled
def tornado(table: pd.DataFrame, output: str = "output", units: Units = _NO_UNITS) -> Figure:
    """One output as each input moves down and up, from the table of `one_at_a_time`."""
    table = table[np.isfinite(table["swing"])]
    table = table[table["swing"] >= _INVISIBLE * table["swing"].max()].sort_values("swing")
    figure, axes = new_figure(height=_height(len(table)))
    places, base = np.arange(len(table)), table["at_base"].iloc[0]
    for end, label, colour, offset in [
        ("low", "Lower", ORANGE, 0.19),
        ("high", "Higher", BLUE, -0.19),
    ]:
        change = table[f"at_{end}"] - base
        axes.barh(places + offset, change, 0.36, left=base, color=colour, label=f"{label} input")
    axes.axvline(base, color=INK, lw=1)
    ends = zip(table["input"], table["low"], table["high"], strict=True)
    axes.set_yticks(
        places, [f"{title_of(n)}\n{_short(a)} to {_short(b)}" for n, a, b in ends], size=8
    )
    axes.set_xlabel(_label(output, units))
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=5)
    if _is_probability(output) and table["swing"].max() > 1e-3:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure)
    return figure


@styled
def two_input_map(
    table: pd.DataFrame, base: Mapping[str, float] | None = None, units: Units = _NO_UNITS
) -> Figure:
    """An output over a grid. The columns are the two inputs and the output; `base` is marked."""
    across, up, output = table.columns
    grid = table.pivot(index=up, columns=across, values=output)
    values = np.ma.masked_invalid(grid.to_numpy())
    risk = _is_probability(output)
    figure, axes = new_figure()
    # Each band of risk gets an equal step of colour, so that the small risks can be told apart.
    scale = {"levels": _RISKS, "norm": BoundaryNorm(_RISKS, 256)} if risk else {"levels": 8}
    filled = axes.contourf(grid.columns, grid.index, values, **scale)
    ticks = PercentFormatter(1, decimals=0) if risk else None
    figure.colorbar(filled, label=_label(output, units), format=ticks)
    axes.set(xlabel=_label(across, units), ylabel=_label(up, units))
    if base and across in base and up in base:
        _mark(axes, base[across], base[up])
    return figure


@styled
def value_of_learning(table: pd.DataFrame, label: str = "Expected gain") -> Figure:
    """The gain from learning each input, from the table of `uq.value_of_learning`."""
    table = table.sort_values("value")
    figure, axes = new_figure(height=_height(len(table)))
    names = [title_of(name) for name in table["input"]]
    axes.barh(names, table["value"], 0.6, xerr=table["value_error"], error_kw={"lw": 1})
    axes.set(xlabel=label, xlim=(0, None))
    return figure


def _mark(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "o", color="white", mec=GREY, markersize=7, scalex=False, scaley=False)


def _height(rows: int) -> float:
    return max(2.4, 1.1 + 0.36 * rows)


def _short(value: float) -> str:
    return number(value, 2).replace(" million", "M").replace(" billion", "bn")


def _label(name: str, units: Units) -> str:
    return with_unit(heading_of(name), unit_of(name, units))


def _is_probability(name: str) -> bool:
    return name in ("limit_probability", "extinction_probability")
