"""Several runs in one figure. Each takes a table of `uq.compare`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from uq.report.figures.status import kobe_quadrants
from uq.report.formats import with_unit
from uq.report.style import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    PANEL_HEIGHT,
    Figure,
    band,
    legend_below,
    new_figure,
    styled,
    whole_years,
)
from uq.study.comparison.runs import POOL

LABELS = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy", "size": "Size", "msy": "MSY"}

_RUN_COLOURS = [colour for colour in COLOURS if colour not in (INK, GREY)]
_MARKERS = "os^v"
_MOST_IN_LEGEND = 12
_LONGEST_NAME = 24


def _looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """One colour, dash and marker for each run, the same in every figure."""
    runs = [name for name in dict.fromkeys(names) if name != POOL]
    looks: dict[str, dict[str, Any]] = {}
    looks[POOL] = {"color": INK, "linestyle": "-", "marker": "D", "label": "Pool"}
    for place, name in enumerate(runs):
        turn, colour = divmod(place, len(_RUN_COLOURS))
        looks[name] = {
            "color": _RUN_COLOURS[colour],
            "linestyle": DASHES[turn % len(DASHES)],
            "marker": _MARKERS[turn % len(_MARKERS)],
            # matplotlib hides a label that starts with an underscore.
            "label": f" {_short(name)}" if len(runs) <= _MOST_IN_LEGEND else None,
        }
    return looks


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


def _legend(figure: Figure) -> None:
    if labels := [text for axes in figure.panels for text in axes.get_legend_handles_labels()[1]]:
        legend_below(figure, 3 if max(map(len, labels)) < 16 else 2)


@styled
def trajectories_figure(history: pd.DataFrame, quantity: str, unit: str = "") -> Figure:
    """Each run's median of `quantity`, over the pool's 95% interval, or else over each run's."""
    figure, axes = new_figure()
    looks, median = _looks(history["run"]), f"{quantity}_median"
    history = history.dropna(subset=median)
    banded = history[history["run"] == POOL] if history["run"].eq(POOL).any() else history
    for name, rows in banded.groupby("run", sort=False):
        low, high = rows[f"{quantity}_q025"], rows[f"{quantity}_q975"]
        band(axes, rows["year"], low, high, looks[str(name)]["color"], alpha=0.1)
    for name, rows in history.groupby("run", sort=False):
        look = looks[str(name)] | {"marker": "", "linewidth": 2.0 if name == POOL else 1.3}
        axes.plot(rows["year"], rows[median], **look)
    top = min(banded[f"{quantity}_q975"].max(), 1.4 * history[median].max())
    top = max(top, history[median].max())
    if quantity != "size":
        axes.axhline(1, color=INK, linewidth=0.8, linestyle="--")
        top, unit = max(top, 1), ""
    axes.set(xlabel="Year", ylabel=with_unit(LABELS[quantity], unit), ylim=(0, 1.08 * top))
    whole_years(axes)
    _legend(figure)
    return figure


@styled
def kobe_figure(table: pd.DataFrame) -> Figure:
    """Where each run ends, with its 95% intervals."""
    figure, axes = new_figure()
    looks, table = _looks(table.index), table.dropna(subset="b_over_bmsy")
    ratios = ("b_over_bmsy", "f_over_fmsy")
    ends = [max(min(table[f"{n}_q975"].max(), 2 * table[n].max()), 1.8) for n in ratios]
    kobe_quadrants(axes, 1.08 * ends[0], 1.08 * ends[1])
    for name, row in table.iterrows():
        look = looks[str(name)]
        x, y = (row[ratio] for ratio in ratios)
        arms = {"color": look["color"], "linewidth": 0.9}
        axes.plot(row[["b_over_bmsy_q025", "b_over_bmsy_q975"]], [y, y], **arms)
        axes.plot([x, x], row[["f_over_fmsy_q025", "f_over_fmsy_q975"]], **arms)
        axes.plot(x, y, **look | {"linestyle": ""}, markersize=7, markeredgecolor="white", zorder=3)
    _legend(figure)
    return figure


@styled
def catches_figure(table: pd.DataFrame, unit: str = "") -> Figure:
    """Each run's MSY with its 95% interval, and its advice, beside the last catch."""
    looks, table = _looks(table.index), table.dropna(subset="msy")
    figure, axes = new_figure(height=max(PANEL_HEIGHT, 1 + 0.2 * len(table)))
    rows = np.arange(len(table))
    colours = [looks[name]["color"] for name in table.index]
    axes.hlines(rows, table["msy_q025"], table["msy_q975"], colors=colours)
    axes.scatter(table["msy"], rows, color=colours, zorder=3)
    axes.plot([], [], "o-", color=GREY, label="MSY")
    axes.plot(table["advice_catch"].astype(float), rows, "x", color=INK, ms=6, label="Advice")
    axes.axvline(table["last_catch"].iloc[0], color=GREY, linestyle="--", label="Last catch")
    right = min(table["msy_q975"].max(), 3 * table["msy"].max())
    right = max(right, table[["advice_catch", "last_catch"]].astype(float).max(axis=None))
    axes.set_yticks(rows, [_short(name) for name in table.index])
    axes.set(xlabel=with_unit("Catch per year", unit), xlim=(0, 1.05 * right))
    axes.set_ylim(len(table) - 0.5, -0.5)
    legend_below(figure)
    return figure
