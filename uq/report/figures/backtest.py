"""Forecasts against what followed."""

import pandas as pd
from matplotlib import ticker

from uq.report.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Figure,
    band,
    legend_below,
    new_figure,
    panel_grid,
    styled,
    whole_years,
)

FISHING = {"followed": "F that followed", "status-quo": "Status-quo F"}
_COLOURS = {"followed": BLUE, "status-quo": ORANGE}


@styled
def forecasts_figure(table: pd.DataFrame) -> Figure:
    """A panel for each stock, series and origin in rows of `Backtest.table` of one kind of F."""
    groups = table.groupby(["stock", "series", "origin"])
    figure, panels = panel_grid(groups.ngroups)
    for axes, (_, rows) in zip(panels, groups, strict=True):
        first = rows.iloc[0]
        if len(rows) > 1:
            band(axes, rows["year"], rows["q025"], rows["q975"], label="95% and 80% intervals")
            band(axes, rows["year"], rows["q10"], rows["q90"])
        else:
            axes.vlines(rows["year"], rows["q025"], rows["q975"], alpha=0.3, label="95% interval")
        axes.plot(rows["year"], rows["median"], ".-", color=BLUE, label="Median forecast")
        axes.plot(rows["year"], rows["observed"], "o", color=INK, label="Observed")
        stock = f"{first['stock'][:20]}, " if table["stock"].nunique() > 1 else ""
        axes.set(title=f"{stock}{first['series'][:20]} from {first['origin']:g}")
        axes.set_ylim(0, 1.08 * rows[["q975", "observed"]].to_numpy().max())
        whole_years(axes)
    legend_below(figure)
    return figure


@styled
def coverage_figure(scores: pd.DataFrame) -> Figure:
    """How often the intervals held, by the years ahead, from `Backtest.scores`."""
    figure, axes = new_figure()
    for place, (fishing, rows) in enumerate(scores.groupby("fishing")):
        lines = [(rows[["held_80", "held_95"]], _COLOURS[str(fishing)], FISHING[str(fishing)])]
        if place == 0:
            lines.append((rows[["walk_held_80", "walk_held_95"]], GREY, "Random walk"))
        for held, colour, label in lines:
            axes.plot(rows["years_ahead"], held.iloc[:, 1], "o-", color=colour, label=label)
            axes.plot(rows["years_ahead"], held.iloc[:, 0], "o--", color=colour, fillstyle="none")
    for level, style in ((0.95, "-"), (0.8, "--")):
        axes.axhline(level, color=INK, linewidth=0.7, linestyle=style, zorder=1)
    axes.set(xlabel="Years ahead", ylabel="Outcomes inside the interval")
    axes.set_ylim(min(axes.get_ylim()[0], 0.5), 1.02)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def skill_figure(scores: pd.DataFrame) -> Figure:
    """The CRPS over the random walk's, by the years ahead."""
    figure, axes = new_figure()
    for fishing, rows in scores.groupby("fishing"):
        look = {"color": _COLOURS[str(fishing)], "label": FISHING[str(fishing)]}
        axes.plot(rows["years_ahead"], rows["skill"], "o-", **look)
    axes.axhline(1, color=GREY, label="Random walk")
    axes.set(xlabel="Years ahead", ylabel="CRPS over the random walk's")
    axes.set_ylim(0, 1.1 * max(1, scores["skill"].max()))
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def risks_figure(risks: pd.DataFrame) -> Figure:
    """The share that halved against the stated chance, from `Backtest.risks`."""
    figure, axes = new_figure()
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, label="As stated")
    for fishing, rows in risks.groupby("fishing"):
        errors = [rows["observed"] - rows["q025"], rows["q975"] - rows["observed"]]
        look = {"color": _COLOURS[str(fishing)], "label": FISHING[str(fishing)], "clip_on": False}
        axes.errorbar(rows["stated"], rows["observed"], errors, fmt="o", elinewidth=1, **look)
    # Square roots spread out the small risks, which matter most.
    scale = {"value": "function", "functions": (lambda p: abs(p) ** 0.5, lambda root: root**2)}
    axes.set_xscale(**scale)
    axes.set_yscale(**scale)
    ticks = [0, 0.01, 0.05, 0.2, 0.5, 1]
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=ticks, yticks=ticks)
    axes.set(xlabel="Stated chance of halving", ylabel="Share that halved")
    axes.xaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    legend_below(figure)
    return figure
