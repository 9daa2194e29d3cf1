"""Forecasts, risks and passage times. Each takes tables of `analyse_risk`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from uq.report.formats import with_unit
from uq.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Figure,
    band,
    legend_below,
    new_figure,
    styled,
    whole_years,
)

_COLOURS = {"No fishing": GREEN, "Current F": BLUE, "Current catch": RED, "Fmsy": ORANGE}
_DASHES = {"No fishing": ":", "Current catch": "-.", "Fmsy": "--"}
_ICES_STANDARD = 0.05
LONGEST_SHOWN = 1e6


@styled
def fan_figure(
    fan: pd.DataFrame, limit: float, label: str = "Biomass", paths: pd.DataFrame | None = None
) -> Figure:
    """The forecast's quantiles, after the fitted years if there are any."""
    figure, axes = new_figure()
    band(axes, fan["year"], fan["q025"], fan["q975"], alpha=0.15, label="95%")
    band(axes, fan["year"], fan["q25"], fan["q75"], alpha=0.3, label="50%")
    if paths is not None:
        lines = axes.plot(paths["year"], paths.iloc[:, 1:], color=INK, linewidth=0.5, alpha=0.6)
        lines[0].set_label("Paths")
    axes.plot(fan["year"], fan["median"], color=BLUE, label="Median")
    axes.axhline(limit, color=RED, linewidth=1, linestyle="--", label="Limit")
    if not fan["forecast"].all():
        axes.axvline(fan["year"][fan["forecast"]].min(), color=GREY, linewidth=0.8)
    axes.set(ylabel=label, ylim=(0, None))
    _label_years(axes, fan["year"])
    legend_below(figure, 5)
    return figure


@styled
def annual_risk_figure(annual: pd.DataFrame) -> Figure:
    """The chance of being below the limit in each year."""
    figure, axes = new_figure()
    _by_scenario(axes, annual, "year", "below_limit")
    axes.axhline(_ICES_STANDARD, color=GREY, linewidth=0.8, label="5% standard")
    _percent_axis(axes, max(annual["below_limit"].max(), 1.5 * _ICES_STANDARD))
    axes.set_ylabel("Chance of being below the limit")
    _label_years(axes, annual["year"])
    legend_below(figure)
    return figure


@styled
def catch_outlook_figure(annual: pd.DataFrame, unit: str = "") -> Figure:
    """The expected catch in the year up to each time."""
    figure, axes = new_figure()
    _by_scenario(axes, annual[annual["scenario"] != "No fishing"], "year", "catch")
    axes.set(ylabel=with_unit("Expected catch per year", unit), ylim=(0, None))
    _label_years(axes, annual["year"])
    legend_below(figure)
    return figure


@styled
def risk_curves_figure(
    curves: pd.DataFrame, levels: Sequence[str] = ("limit", "extinction"), remark: str = ""
) -> Figure:
    """The chance of ever falling to each level: a panel for each, with `remark` in its title."""
    figure, panels = new_figure(len(levels), squeeze=False)
    titles = {"limit": "Falling to the limit", "extinction": "Quasi-extinction"}
    for axes, level in zip(panels.flat, levels, strict=True):
        _by_scenario(axes, curves, "years", level)
        _percent_axis(axes, max(curves[level].max(), 0.01))
        axes.set_title(titles[level] + remark)
        axes.set(xlabel="Years from now", ylabel="Chance by then", xlim=(0, None))
    legend_below(figure, 2 if len(levels) == 1 else 5)
    return figure


@styled
def passage_levels_figure(levels: pd.DataFrame, start: float, unit: str = "") -> Figure:
    """The mean and standard deviation of the time to each level, on both sides of `start`."""
    figure, axes = new_figure()
    shown = levels[(levels["mean"] > 0) & (levels["mean"] < LONGEST_SHOWN)]
    for _, side in shown.groupby(shown["level"] > start):
        axes.plot(side["level"], side["mean"], ".-", color=BLUE, label="Mean")
        axes.plot(side["level"], side["sd"], "--", color=ORANGE, label="Standard deviation")
    axes.axvline(start, color=GREY, linewidth=0.8, label="Start")
    axes.set(xlabel=with_unit("Level", unit), ylabel="Years to reach it", yscale="log")
    legend_below(figure)
    return figure


@styled
def passage_density_figure(density: pd.DataFrame) -> Figure:
    """The density of a passage time, beside the exponential law with the same mean."""
    figure, axes = new_figure()
    axes.plot(density["years"], density["density"], color=BLUE, label="Passage time")
    axes.plot(density["years"], density["exponential"], "--", color=ORANGE, label="Exponential")
    axes.set(xlabel="Years", ylabel="Density, per year", xscale="log", yscale="log")
    legend_below(figure)
    return figure


@styled
def stationary_figure(law: pd.DataFrame, limit: float, unit: str = "") -> Figure:
    """The long-run density of the size."""
    figure, axes = new_figure()
    band(axes, law["size"], 0, law["density"], alpha=0.4, label="Long-run density")
    axes.axvline(limit, color=RED, linewidth=1, linestyle="--", label="Limit")
    axes.set(xlabel=with_unit("Biomass", unit), ylabel="Density", yticks=[])
    axes.set(xlim=(0, None), ylim=(0, None))
    legend_below(figure)
    return figure


def _by_scenario(axes: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    for name, rows in table.groupby("scenario", sort=False):
        colour, dashes = _COLOURS.get(str(name), PURPLE), _DASHES.get(str(name), "-")
        marker = "o" if len(rows) == 1 else ""
        axes.plot(rows[x], rows[y], label=name, color=colour, linestyle=dashes, marker=marker)


def _percent_axis(axes: Axes, top: float) -> None:
    axes.set_ylim(-0.02 * top, 1.05 * top)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: f"{100 * tick:.3g}%"))


def _label_years(axes: Axes, years: pd.Series) -> None:
    axes.set_xlabel("Year" if np.min(years) > 1 else "Years from now")
    whole_years(axes)
