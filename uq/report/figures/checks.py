"""The checks of a fit. Each figure takes the table of its namesake in `uq.inference.checks`."""

import itertools
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.inference.checks.outcomes import LABELS, MOST_DISTANCE, MOST_PARETO_K
from uq.inference.checks.peels import CONVERGED
from uq.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    RED,
    Figure,
    band,
    legend_below,
    new_figure,
    panel_grid,
    styled,
    whole_years,
)

_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": "--"}
_HINDCAST_YEARS = 12


def _by_series(table: pd.DataFrame, column: str, label: str) -> tuple[Figure, Axes]:
    """A column by year, with a colour and a marker for each series."""
    figure, axes = new_figure()
    groups = table.groupby("series", sort=False)
    looks = zip(itertools.cycle(COLOURS), itertools.cycle("os^Dv"))
    for (name, rows), (colour, marker) in zip(groups, looks, strict=False):
        axes.plot(rows["year"], rows[column], marker, color=colour, label=name)
    axes.set(xlabel="Year", ylabel=label)
    whole_years(axes)
    if len(groups) > 1:
        legend_below(figure)
    return figure, axes


def _panels(table: pd.DataFrame) -> tuple[Figure, Iterator[tuple[Axes, str, pd.DataFrame]]]:
    """A panel for each series, with its observations' axes."""
    names, groups = zip(*table.groupby("series", sort=False), strict=True)
    figure, panels = panel_grid(len(names))
    for axes, name in zip(panels, names, strict=True):
        axes.set(xlabel="Year", ylabel=name)
        whole_years(axes)
    return figure, zip(panels, names, groups, strict=True)


def _rows(labels: list[str], xlabel: str) -> tuple[Figure, Axes, range]:
    """A panel with a labelled row for each thing, from the top down."""
    figure, axes = new_figure(height=max(3.2, 0.22 * len(labels) + 1))
    axes.set_yticks(range(len(labels)), [LABELS.get(label, label) for label in labels])
    axes.set(xlabel=xlabel, ylim=(len(labels) - 0.5, -0.5))
    return figure, axes, range(len(labels))


@styled
def residuals_figure(table: pd.DataFrame) -> Figure:
    """One-step-ahead residuals by year, and the band that should hold 95% of them."""
    figure, axes = _by_series(table, "residual", "One-step-ahead residual")
    axes.axhspan(-1.96, 1.96, color=GREY, alpha=0.12, linewidth=0)
    axes.axhline(0, **_GUIDE)
    return figure


@styled
def process_deviations_figure(table: pd.DataFrame) -> Figure:
    """Each step's deviation from the expected growth, with its 95% interval."""
    figure, axes = new_figure()
    band(axes, table["year"], table["q025"], table["q975"])
    axes.plot(table["year"], table["median"], ".-", color=BLUE)
    axes.axhline(0, **_GUIDE)
    axes.set(xlabel="Year", ylabel="Process deviation, in logs")
    whole_years(axes)
    return figure


@styled
def retrospective_figure(table: pd.DataFrame, ratio: str = "b_over_bmsy") -> Figure:
    """The history of b_over_bmsy, f_over_fmsy or size in each peel, dotted if unconverged."""
    ratio = ratio if ratio in table else "size"
    figure, axes = new_figure()
    whole, peels = table[table["peel"] == 0], table[table["peel"] > 0].dropna(subset=ratio)
    band(axes, whole["year"], whole[f"{ratio}_q025"], whole[f"{ratio}_q975"], GREY)
    axes.plot(whole["year"], whole[ratio], color=INK, label="All years", zorder=3)
    for years, rows in peels.groupby("peel"):
        axes.plot(
            rows["year"],
            rows[ratio],
            "o-" if rows["status"].iloc[0] == CONVERGED else "o:",
            markevery=[-1],
            linewidth=1.1,
            color=mpl.colormaps["plasma"](0.85 * years / peels["peel"].max()),
            label=f"{years} left out",
        )
    top = max(min(whole[f"{ratio}_q975"].max(), 2 * whole[ratio].max()), table[ratio].max())
    if ratio != "size":
        axes.axhline(1, **_GUIDE)
        top = max(top, 1)
    axes.set(
        xlabel="Year", ylabel="Size" if ratio == "size" else LABELS[ratio], ylim=(0, 1.08 * top)
    )
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def hindcast_figure(table: pd.DataFrame, observations: pd.DataFrame) -> Figure:
    """The hindcasts beside the last years of `observations`, which has series, year and value."""
    figure, panels = _panels(table)
    recent = observations[observations["year"] > table["year"].max() - _HINDCAST_YEARS]
    for axes, name, rows in panels:
        seen = recent[recent["series"] == name]
        axes.vlines(rows["year"], rows["q025"], rows["q975"], color=BLUE, alpha=0.3, linewidth=5)
        axes.plot(rows["year"], rows["predicted"], "D", color=BLUE, label="Hindcast, with 95%")
        axes.plot(seen["year"], seen["value"], "o-", color=INK, linewidth=0.7, label="Observed")
    legend_below(figure)
    return figure


@styled
def leave_one_out_figure(table: pd.DataFrame) -> Figure:
    """The influence of each observation."""
    shown = table.assign(pareto_k=table["pareto_k"].clip(upper=3))
    figure, axes = _by_series(shown, "pareto_k", "Influence (Pareto k)")
    axes.axhline(MOST_PARETO_K, **_GUIDE)
    return figure


@styled
def index_conflicts_figure(table: pd.DataFrame) -> Figure:
    """How far each pair of series drifted apart."""
    pairs = [f"{row.series} / {row.other}" for row in table.itertuples()]
    figure, axes, rows = _rows(pairs, "Change in the ratio")
    axes.hlines(rows, 1, table["drift"], color=BLUE)
    axes.plot(table["drift"], rows, "o", color=BLUE)
    axes.axvline(1, **_GUIDE)
    axes.set_xscale("log")
    return figure


@styled
def prior_predictive_figure(table: pd.DataFrame) -> Figure:
    """The observations within what the priors alone predict."""
    figure, panels = _panels(table)
    for axes, _, rows in panels:
        band(axes, rows["year"], rows["q025"], rows["q975"], ORANGE)
        axes.plot(rows["year"], rows["median"], color=ORANGE, label="The priors, with 95%")
        axes.plot(rows["year"], rows["value"], "o", color=INK, markersize=3, label="Observed")
        if (rows[["value", "q025"]] == 0).any(axis=None):
            axes.set_yscale("symlog", linthresh=rows["value"][rows["value"] > 0].min())
            axes.set_ylim(bottom=0)
        else:
            axes.set_yscale("log")
    legend_below(figure)
    return figure


@styled
def prior_update_figure(table: pd.DataFrame) -> Figure:
    """Each posterior, to two standard deviations, against its prior's."""
    figure, axes, rows = _rows(list(table["parameter"]), "Prior standard deviations")
    axes.axvspan(-2, 2, color=ORANGE, alpha=0.2, linewidth=0, label="Prior")
    axes.errorbar(table["shift"], rows, xerr=2 * table["sd"], fmt="o", label="Posterior")
    legend_below(figure)
    return figure


@styled
def posterior_predictive_figure(table: pd.DataFrame) -> Figure:
    """The chance that simulated data exceed the real data in each statistic."""
    labels = [f"{row.series}: {row.statistic}" for row in table.itertuples()]
    figure, axes, rows = _rows(labels, "Chance that a replicate is greater")
    axes.axvspan(0.025, 0.975, color=GREY, alpha=0.12, linewidth=0)
    axes.plot(table["p"], rows, "o", color=BLUE)
    axes.set_xlim(-0.03, 1.03)
    return figure


@styled
def plausibility_figure(table: pd.DataFrame) -> Figure:
    """Bmsy/K and the status, each with its 95% interval; red where it is not acceptable."""
    table = table[table["q025"] > 0]
    figure, axes, rows = _rows(list(table["quantity"]), "Median and 95% interval")
    colours = np.where(table["ok"], BLUE, RED)
    axes.hlines(rows, table["q025"], table["q975"], colors=list(colours))
    axes.scatter(table["median"], rows, color=colours)
    axes.set_xscale("log")
    return figure


@styled
def restart_figure(table: pd.DataFrame) -> Figure:
    """How far a second fit lies from the first, and how far sampling alone could put it."""
    figure, axes, rows = _rows(list(table["quantity"]), "Distance between the two posteriors")
    axes.barh(rows, table["distance"], 0.6, color=BLUE)
    axes.axvline(MOST_DISTANCE, **_GUIDE)
    return figure
