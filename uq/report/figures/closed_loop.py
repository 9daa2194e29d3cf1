"""Procedures in closed loop: their trade-off, their risk and their paths."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from uq.report.formats import with_unit
from uq.report.style import (
    COLOURS,
    GREY,
    INK,
    PANEL_HEIGHT,
    RED,
    Figure,
    band,
    legend_below,
    new_figure,
    panel_grid,
    styled,
    whole_years,
)
from uq.study.closed_loop import ClosedLoop, Tuning

_LONGEST_NAME = 26
_LEGEND_ROW = 0.17


def _styles(names: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, colour, marker in zip(names, cycle(COLOURS), cycle("osD^vPX"), strict=False):
        # A label that starts with an underscore would be left out of the legend.
        yield name, {"color": colour, "marker": marker, "label": _short(name).lstrip("_")}


def _short(name: object) -> str:
    return text if len(text := str(name)) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def _with_room_for(names: Sequence[str]) -> tuple[Figure, Axes]:
    return new_figure(height=PANEL_HEIGHT + _LEGEND_ROW * (len(names) // 2))


def _as_percent(axis: Any) -> None:
    axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}%"))


def _risk_label(trial: ClosedLoop) -> str:
    return "Risk added by fishing" if trial.standard.kind == "added" else "Worst annual risk"


@styled
def trade_off_figure(trial: ClosedLoop, unit: str = "") -> Figure:
    """The mean catch against the judged risk, with two Monte Carlo errors to each side."""
    table = trial.table
    figure, axes = _with_room_for(list(table.index))
    for name, style in _styles(list(table.index)):
        row = table.loc[name]
        errors = {"xerr": 2 * row["judged_risk_se"], "yerr": 2 * row["mean_catch_se"]}
        where = row["judged_risk"], row["mean_catch"]
        axes.errorbar(*where, **errors, color=style["color"], linewidth=0.8, alpha=0.7)
        axes.plot(*where, linestyle="", markersize=6, clip_on=False, **style)
    axes.axvline(trial.standard.max_risk, color=GREY, linestyle="--", linewidth=1, label="Standard")
    axes.set(xlabel=_risk_label(trial), ylabel=with_unit("Mean catch", unit), ylim=(0, None))
    axes.set_xlim(min(table["judged_risk"].min(), 0), None)
    _as_percent(axes.xaxis)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    legend_below(figure, 2)
    return figure


@styled
def risk_figure(trial: ClosedLoop) -> Figure:
    """The chance of being below the limit at the end of each year."""
    names, years = list(trial.table.index), trial.start + np.arange(trial.years)
    figure, axes = _with_room_for(names)
    for name, style in _styles(names):
        risk = trial.by_year.loc[trial.by_year["procedure"] == name, "risk"]
        axes.plot(years, risk, linewidth=1.2, markersize=3, **style)
    axes.plot(years, trial.unfished_risk, ":", color=INK, label="No fishing")
    standard = trial.standard
    allowed = standard.max_risk + trial.unfished_risk * (standard.kind == "added")
    judged = slice(standard.first_year - 1, None)
    axes.plot(years[judged], allowed[judged], "--", color=GREY, linewidth=1, label="Standard")
    axes.set(xlabel="Year", ylabel="Chance of being below the limit", ylim=(0, None))
    _as_percent(axes.yaxis)
    whole_years(axes)
    legend_below(figure, 2)
    return figure


@styled
def fans_figure(trial: ClosedLoop, kind: str, names: Sequence[str], unit: str = "") -> Figure:
    """For each of `names`, the fan of "b_over_bmsy", "size" or "catch", and single paths."""
    figure, panels = panel_grid(len(names))
    colours = {name: style["color"] for name, style in _styles(list(trial.table.index))}
    label = {"b_over_bmsy": "B/Bmsy"}.get(kind) or with_unit(kind.capitalize(), unit)
    top = 1.15 * trial.by_year.loc[trial.by_year["procedure"].isin(names), f"{kind}_q95"].max()
    for axes, name in zip(panels, names, strict=True):
        rows = trial.by_year[trial.by_year["procedure"] == name]
        for low, high in (("q05", "q95"), ("q25", "q75")):
            band(axes, rows["year"], rows[f"{kind}_{low}"], rows[f"{kind}_{high}"], colours[name])
        axes.plot(rows["year"], rows[f"{kind}_median"], color=colours[name], linewidth=2.2)
        paths = trial.single_paths[trial.single_paths["procedure"] == name].groupby("replicate")
        for (_, path), dashes in zip(paths, ("-", "--", ":"), strict=False):
            axes.plot(path["year"], path[kind], dashes, color=INK, linewidth=0.8)
        if kind == "b_over_bmsy":
            axes.axhline(trial.limit_over_bmsy, color=RED, linewidth=0.8)
        axes.set(title=_short(name), ylabel=label, ylim=(0, top or 1))
        whole_years(axes)
    return figure


@styled
def robustness_figure(trial: ClosedLoop, stressed: pd.DataFrame) -> Figure:
    """The judged risk of each procedure, as fitted and under each stress."""
    trials = {"As fitted": trial.performance, **dict(list(stressed.groupby("stress", sort=False)))}
    names = list(trial.table.index)
    figure, axes = new_figure(height=max(PANEL_HEIGHT, 1.2 + 0.4 * len(names)))
    shifts = np.linspace(-0.25, 0.25, len(trials))
    for (stress, style), shift in zip(_styles(list(trials)), shifts, strict=True):
        rows, places = trials[stress], np.arange(len(names)) + shift
        errors = 2 * rows["judged_risk_se"]
        axes.errorbar(rows["judged_risk"], places, xerr=errors, fmt="none", color=style["color"])
        axes.plot(rows["judged_risk"], places, linestyle="", **style)
    axes.axvline(trial.standard.max_risk, color=GREY, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(names)), map(_short, names))
    axes.invert_yaxis()
    axes.set(xlabel="Judged risk")
    _as_percent(axes.xaxis)
    legend_below(figure, 2)
    return figure


@styled
def tuning_figure(tuning: Tuning) -> Figure:
    """The judged risk at each value that was tried."""
    figure, axes = new_figure()
    tried = tuning.tried
    axes.errorbar(tried["value"], tried["judged_risk"], 2 * tried["judged_risk_se"], fmt="o-")
    axes.axhline(tuning.max_risk, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="Value", ylabel=_risk_label(tuning.trial))
    _as_percent(axes.yaxis)
    return figure
