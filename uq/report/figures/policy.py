"""Figures of harvest policies and advice."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

from uq.report.formats import with_unit
from uq.report.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    RED,
    SKY,
    Figure,
    legend_below,
    new_figure,
    styled,
)

FAMILY_NAMES = {
    "effort": "Constant effort",
    "catch": "Constant catch",
    "hockey-stick": "Hockey stick",
}


@styled
def frontier_figure(frontier: pd.DataFrame, max_risk: float, value_label: str) -> Figure:
    """Value against risk for each family of rules, with the best safe one of each ringed."""
    figure, axes = new_figure()
    for (family, name), colour, dashes in zip(FAMILY_NAMES.items(), COLOURS, DASHES, strict=False):
        for _, rules in frontier[frontier["family"] == family].groupby("trigger", dropna=False):
            rules = rules.sort_values("level")
            axes.plot(
                rules["risk"], rules["value"], ".", linestyle=dashes, color=colour, label=name
            )
    advised = frontier[frontier["advised"]]
    if len(advised):
        ring = {"markersize": 9, "markerfacecolor": "none", "color": INK, "clip_on": False}
        axes.plot(advised["risk"], advised["value"], "o", label="Best of its kind", **ring)
    axes.axvline(max_risk, color=RED, linewidth=1, label="Risk limit")
    right = min(max(4 * max_risk, frontier["risk"].min() + 0.15), 1)
    axes.set_xlim(-right / 50, right)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    axes.set(xlabel="Chance of being below the limit, in the worst year", ylabel=value_label)
    legend_below(figure)
    return figure


@styled
def map_figure(efforts: pd.DataFrame, size_unit: str, effort_label: str) -> Figure:
    """The optimal effort by time and size."""
    grid = efforts.pivot(index="size", columns="time", values="effort")
    figure, axes = new_figure()
    mesh = axes.pcolormesh(
        grid.columns, grid.index, grid, shading="gouraud", vmin=0, rasterized=True
    )
    figure.colorbar(mesh, label=effort_label)
    axes.set(xlabel="Years from now", ylabel=with_unit("Size", size_unit))
    return figure


@styled
def paths_figure(
    paths: pd.DataFrame, size_unit: str, effort_label: str, value_label: str
) -> Figure:
    """Size, effort and profit under each policy, side by side: one path, and the mean of many."""
    labels = {"size": with_unit("Size", size_unit), "effort": effort_label, "profit": value_label}
    policies = paths.groupby("policy", sort=False)
    figure, panels = new_figure(
        len(policies), 3, height=1.9, sharex=True, sharey="row", squeeze=False
    )
    for column, (name, path) in zip(panels.T, policies, strict=True):
        for axes, quantity in zip(column, labels, strict=True):
            axes.plot(path["time"], path[quantity], color=SKY, linewidth=0.7, label="One path")
            axes.plot(path["time"], path[f"mean_{quantity}"], color=BLUE, label="Mean")
            axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
        column[0].set_title(name)
        column[-1].set_xlabel("Years from now")
    for axes, label in zip(panels[:, 0], labels.values(), strict=True):
        axes.set_ylabel(label)
    figure.align_ylabels()
    legend_below(figure)
    return figure
