"""A population's past and prospects. Each takes tables of `analyse_viability`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from uq.report.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    YELLOW,
    Figure,
    band,
    legend_below,
    new_figure,
    styled,
    whole_years,
)
from uq.study.viability.red_list import CATEGORIES, Listing

_CATEGORY_COLOURS = (RED, ORANGE, YELLOW, GREEN)
_LEAST_LABELLED = 0.1


@styled
def fan_figure(fan: pd.DataFrame, extinction: float, label: str, seen: pd.DataFrame) -> Figure:
    """The fitted and the future size on a log scale, with the observations `seen` of it."""
    figure, axes = new_figure()
    band(axes, fan["year"], fan["q025"], fan["q975"], alpha=0.15, label="95%")
    band(axes, fan["year"], fan["q25"], fan["q75"], alpha=0.3, label="50%")
    axes.plot(fan["year"], fan["median"], color=BLUE, label="Median")
    past = fan[~fan["forecast"]]
    floor = min(extinction, past["median"].min()) / 4
    # A zero sits on the axis.
    values = np.maximum(seen["value"], floor)
    axes.plot(seen["year"], values, "o", color=INK, markersize=2, clip_on=False)
    axes.axhline(extinction, color=RED, linewidth=1, linestyle="--", label="Quasi-extinction")
    axes.axvline(fan["year"][fan["forecast"]].min(), color=GREY, linewidth=0.8)
    top = max(min(fan["q975"].max(), 30 * past["median"].max()), extinction, *values)
    axes.set(xlabel="Year", ylabel=label, yscale="log", ylim=(floor, 1.3 * top))
    whole_years(axes)
    legend_below(figure, 4)
    return figure


@styled
def risk_by_time_figure(curve: pd.DataFrame) -> Figure:
    """The chance of quasi-extinction as the years pass, with its range over the draws."""
    figure, axes = new_figure()
    band(axes, curve["years"], curve["risk_q025"], curve["risk_q975"], label="95% of the draws")
    axes.plot(curve["years"], curve["risk"], color=BLUE, label="All draws together")
    axes.set(xlabel="Years from now", xlim=(0, None))
    _risk_axis(axes, curve["risk_q975"].max())
    legend_below(figure)
    return figure


@styled
def risk_by_level_figure(thresholds: pd.DataFrame, extinction: float, label: str) -> Figure:
    """The chance of ever falling to each size, with a line for each horizon."""
    figure, axes = new_figure()
    for place, (years, rows) in enumerate(thresholds.groupby("years")):
        style = {"color": COLOURS[place], "linestyle": DASHES[place % len(DASHES)]}
        axes.plot(rows["level"], rows["risk"], label=f"{years:g} years", **style)
    axes.axvline(extinction, color=RED, linewidth=1, linestyle="--")
    axes.set(xlabel=label, xscale="log")
    _risk_axis(axes, 1)
    legend_below(figure, 4)
    return figure


@styled
def red_list_figure(listings: Mapping[str, Listing]) -> Figure:
    """A bar for each criterion, divided among the categories."""
    figure, axes = new_figure()
    left = np.zeros(len(listings))
    for category, colour in zip(CATEGORIES.values(), _CATEGORY_COLOURS, strict=True):
        shares = np.array([each.chances[category] for each in listings.values()])
        name = category[0].upper() + category[1:]
        bars = axes.barh(list(listings), shares, 0.6, left, color=colour, alpha=0.8, label=name)
        labels = [f"{share:.0%}" if share >= _LEAST_LABELLED else "" for share in shares]
        axes.bar_label(bars, labels, label_type="center")
        left += shares
    axes.invert_yaxis()
    axes.set(xlabel="Probability", xlim=(0, 1))
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    legend_below(figure, 2)
    return figure


@styled
def drivers_figure(drivers: pd.DataFrame) -> Figure:
    """Each input's share of the doubt about the risk, with its 95% error."""
    figure, axes = new_figure()
    names = drivers["input"].str.capitalize().str.wrap(18)
    axes.barh(names, drivers["shapley"], 0.6, xerr=drivers["shapley_error"], ecolor=INK)
    axes.invert_yaxis()
    axes.set(xlabel="Share of the variance of the risk", xlim=(0, 1))
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    return figure


@styled
def populations_figure(trend: pd.Series, risk: pd.Series, years: float) -> Figure:
    """Many populations, by their trend in percent a year and their risk within `years`."""
    figure, axes = new_figure()
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.plot(trend, risk, "o", alpha=0.6)
    axes.set(xlabel="Trend (% a year)", title=f"Within {years:g} years")
    _risk_axis(axes, 1)
    return figure


def _risk_axis(axes: Axes, greatest: float) -> None:
    top = max(greatest, 0.01)
    axes.set(ylabel="Chance of quasi-extinction", ylim=(-0.02 * top, 1.03 * top))
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda tick, _: f"{100 * tick:.3g}%"))
