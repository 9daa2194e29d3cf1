"""Figures of individual growth. Each takes tables of `analyse_growth`; `unit` is that of size."""

import pandas as pd
from matplotlib import ticker
from matplotlib.collections import LineCollection

from uq.report.formats import with_unit
from uq.report.style import (
    BLUE,
    GREY,
    ORANGE,
    PHONE_WIDTH,
    Figure,
    band,
    legend_below,
    new_figure,
    styled,
)

MOST_ANIMALS = 150
_AGE = "Age (years)"


@styled
def herd_figure(weighings: pd.DataFrame, curves: pd.DataFrame, unit: str = "") -> Figure:
    """The animals' records under each curve's median, with the 95% band of the first curve."""
    figure, axes = new_figure(height=3.8)
    figure.set_figwidth(PHONE_WIDTH)
    names = weighings["animal"].unique()
    shown = weighings[weighings["animal"].isin(names[:: -(-len(names) // MOST_ANIMALS)])]
    records = [rows[["age", "size"]].to_numpy() for _, rows in shown.groupby("animal")]
    axes.add_collection(LineCollection(records, color=GREY, linewidth=0.5, alpha=0.5))
    for rank, (name, rows) in enumerate(curves.groupby("curve", sort=False)):
        style = {"linestyle": "--", "linewidth": 1.3} if rank else {"linewidth": 2.4}
        axes.plot(rows["age"], rows["median"], label=name, **style)
        if rank == 0:
            ceiling = 2 * weighings["size"].max()
            band(axes, rows["age"], rows["q025"], rows["q975"].clip(upper=ceiling))
    axes.set(xlabel=_AGE, ylabel=with_unit("Size", unit), ylim=(0, 1.1 * weighings["size"].max()))
    legend_below(figure, 3 if curves["curve"].str.len().max() < 20 else 2)
    return figure


@styled
def coefficient_figure(table: pd.DataFrame, name: str, unit: str = "") -> Figure:
    """The kernel estimate of `name`, "drift" or "diffusion", against the fitted curve's."""
    figure, axes = new_figure()
    size, estimate, reach = table["size"], table[name], 2 * table[f"{name}_se"]
    axes.plot(size, estimate, label="Kernel estimate")
    band(axes, size, estimate - reach, estimate + reach)
    axes.plot(size, table[f"{name}_fitted"], color=ORANGE, linestyle="--", label="Fitted curve")
    label = {"drift": "Drift (h per year)", "diffusion": "Diffusion (h² per year)"}[name]
    axes.set(xlabel=with_unit("Size", unit), ylabel=label)
    if name == "diffusion":
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    legend_below(figure)
    return figure


@styled
def prediction_figure(prediction: pd.DataFrame, record: pd.DataFrame, unit: str = "") -> Figure:
    """An animal's median size to come, and its 95% band, after the weighings in `record`."""
    figure, axes = new_figure()
    age, ceiling = prediction["age"], 3 * prediction["median"].max()
    axes.plot(age, prediction["median"])
    band(axes, age, prediction["q025"], prediction["q975"].clip(upper=ceiling))
    axes.plot(record["age"], record["size"], "o", color=GREY)
    axes.set(
        xlabel=_AGE, ylabel=with_unit("Size", unit), ylim=(0, min(axes.get_ylim()[1], ceiling))
    )
    return figure


@styled
def time_to_size_figure(table: pd.DataFrame) -> Figure:
    """The chance of having reached a size, by the years from now."""
    figure, axes = new_figure()
    axes.plot(table["years"], table["probability"])
    axes.set(xlabel="Years from now", ylabel="Chance of having reached the size", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    return figure


@styled
def sale_figure(profits: pd.DataFrame, unit: str = "") -> Figure:
    """The expected profit of each selling age and each selling size, on one scale."""
    rules = profits.groupby("rule", sort=False)
    figure, panels = new_figure(len(rules), sharey=True, squeeze=False)
    top, now = profits["profit"].max(), profits["profit"].iloc[0]
    depth = max(top - now, 0.2 * abs(top))
    for axes, (rule, rows), colour in zip(panels[0], rules, (BLUE, ORANGE), strict=False):
        # Profit falls without limit, so only the first rule below the floor is drawn.
        rows = rows[rows["profit"].shift(fill_value=top) >= top - 1.2 * depth]
        best = rows.loc[rows["profit"].idxmax()]
        axes.plot(rows[rule], rows["profit"].clip(lower=top - 100 * depth), color=colour)
        axes.plot(best[rule], best["profit"], "o", color=colour, markersize=7)
        axes.axhline(top, color=GREY, linewidth=0.7, linestyle=":")
        axes.set_xlabel("Selling age (years)" if rule == "age" else with_unit("Selling size", unit))
    panels[0, 0].set(ylabel="Expected profit", ylim=(top - 1.2 * depth, top + 0.1 * depth))
    return figure
