"""The data, the fit and the state of the stock. Each takes the tables of `analyse_status`."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from uq.report.formats import with_unit, year
from uq.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PHONE_WIDTH,
    RED,
    YELLOW,
    Figure,
    band,
    legend_below,
    new_figure,
    panel_grid,
    styled,
    whole_years,
)
from uq.study.findings import Interval


def _median_and_band(axes: Axes, table: pd.DataFrame, x: str, name: str, label: str) -> None:
    axes.plot(table[x], table[f"{name}_median"], color=BLUE, label=label)
    band(axes, table[x], table[f"{name}_q025"], table[f"{name}_q975"], label="95% interval")


@styled
def catch_figure(
    fishing: pd.DataFrame, msy: Interval | Mapping[str, float], unit: str = ""
) -> Figure:
    """The catches beside MSY."""
    msy = msy if isinstance(msy, Interval) else Interval(**msy)
    figure, axes = new_figure()
    for given, colour, label in ((True, GREY, "Catch"), (False, ORANGE, "Estimated catch")):
        rows = fishing[fishing["catch_given"] == given]
        if len(rows):
            axes.bar(
                rows["year"], rows["catch_per_year"], 0.85 * rows["step"], color=colour, label=label
            )
    axes.axhline(msy.median, color=BLUE, label="MSY, with 95% interval")
    axes.axhspan(msy.q025, msy.q975, color=BLUE, alpha=0.15, linewidth=0)
    axes.set_ylim(0, 1.1 * max(fishing["catch_per_year"].max(), min(msy.q975, 2 * msy.median)))
    axes.set(xlabel="Year", ylabel=with_unit("Catch per year", unit))
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def fit_figure(observations: pd.DataFrame, unit: str = "", size: str = "Biomass") -> Figure:
    """Each observed series with the fitted stock, one panel each."""
    groups = list(observations.groupby("series", sort=False))
    figure, panels = panel_grid(len(groups))
    for axes, (name, table) in zip(panels, groups, strict=True):
        low, high = table["predicted_q025"], table["predicted_q975"]
        band(axes, table["year"], low, high, alpha=0.1, label="95% of observations")
        _median_and_band(axes, table, "year", "fitted", "Fitted")
        axes.plot(table["year"], table["value"], "o", color=INK, markersize=3, label="Observed")
        labels = {"biomass": with_unit(size, unit), "effort": "Catch per unit of effort"}
        axes.set(xlabel="Year", ylabel=labels.get(table["kind"].iloc[0], "Index"), ylim=(0, None))
        axes.set_title(str(name) if len(groups) > 1 else "")
        whole_years(axes)
    legend_below(figure, 2 if len(groups) == 1 else 4)
    return figure


@styled
def history_figure(table: pd.DataFrame, ratio: str) -> Figure:
    """The history of a `ratio` in `table`: b_over_bmsy, or f_over_fmsy."""
    figure, axes = new_figure()
    _median_and_band(axes, table, "year", ratio, "Median")
    axes.axhline(1, color=INK, linewidth=0.8, linestyle="--")
    label = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}[ratio]
    top = min(table[f"{ratio}_q975"].max(), 3 * table[f"{ratio}_median"].max())
    axes.set(xlabel="Year", ylabel=label, ylim=(0, 1.08 * max(top, 1)))
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def size_figure(sizes: pd.DataFrame, unit: str = "") -> Figure:
    """The history of the size itself, which needs no reference point."""
    figure, axes = new_figure()
    _median_and_band(axes, sizes, "year", "size", "Median")
    axes.set(xlabel="Year", ylabel=with_unit("Size", unit), ylim=(0, None))
    whole_years(axes)
    legend_below(figure)
    return figure


@styled
def productivity_figure(productivity: pd.DataFrame) -> Figure:
    """The anomaly of the growth rate: the runs of good and bad years."""
    figure, axes = new_figure()
    _median_and_band(axes, productivity, "year", "anomaly", "Median")
    axes.axhline(0, color=INK, linewidth=0.8, linestyle="--", label="Long-run mean")
    axes.set(xlabel="Year", ylabel="Added to the growth rate (per year)")
    whole_years(axes)
    legend_below(figure)
    return figure


def kobe_quadrants(axes: Axes, right: float, top: float) -> None:
    """Shade the four states of a Kobe plot, out to B/Bmsy = `right` and F/Fmsy = `top`."""
    for sizes, (low, high), colour in (
        ((0, 1), (1, top), RED),
        ((0, 1), (0, 1), YELLOW),
        ((1, right), (1, top), ORANGE),
        ((1, right), (0, 1), GREEN),
    ):
        band(axes, sizes, low, high, colour, alpha=0.22)
    axes.axhline(1, color=INK, linewidth=0.6)
    axes.axvline(1, color=INK, linewidth=0.6)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="B/Bmsy", ylabel="F/Fmsy")


@styled
def kobe_figure(biomass: pd.DataFrame, fishing: pd.DataFrame, kobe: pd.DataFrame) -> Figure:
    """The path of the stock through the Kobe plot, and draws of where it is now."""
    figure, axes = new_figure()
    # A step's fishing is paired with the stock that it left, as in the headline status.
    size, pressure = biomass["b_over_bmsy_median"].iloc[1:], fishing["f_over_fmsy_median"]
    far = kobe["b_over_bmsy"].quantile(0.99), kobe["f_over_fmsy"].quantile(0.95)
    right, top = (
        max(size.max(), far[0], 1.8),
        max(pressure.max(), far[1], 1.8),
    )
    kobe_quadrants(axes, 1.08 * right, 1.08 * top)
    axes.plot(kobe["b_over_bmsy"], kobe["f_over_fmsy"], ".", color=BLUE, alpha=0.25, markersize=3)
    axes.plot(size, pressure, ".-", color=INK, linewidth=0.8, markersize=3)
    first, last = map(year, biomass["year"].iloc[[1, -1]])
    marks = {"markersize": 7, "markeredgecolor": INK, "linestyle": ""}
    axes.plot(size.iloc[0], pressure.iloc[0], marker="s", color="white", label=first, **marks)
    axes.plot(*kobe.median(), marker="o", color=BLUE, label=f"{last}, with its draws", **marks)
    legend_below(figure)
    return figure


@styled
def production_figure(production: pd.DataFrame, fishing: pd.DataFrame, unit: str = "") -> Figure:
    """The production curve, with the surplus production of each step."""
    figure, axes = new_figure()
    _median_and_band(axes, production, "biomass", "production", "Median")
    axes.plot(
        fishing["biomass"], fishing["production"], "o", color=INK, markersize=3, label="Each step"
    )
    axes.axhline(0, color=GREY, linewidth=0.6)
    peak = production["production_median"].max()
    top = max(min(production["production_q975"].max(), 3 * peak), fishing["production"].max(), peak)
    axes.set(
        xlabel=with_unit("Biomass", unit),
        ylabel=with_unit("Production per year", unit),
        xlim=(0, None),
        ylim=(1.1 * min(fishing["production"].min(), -0.05 * top), 1.1 * top),
    )
    legend_below(figure)
    return figure


@styled
def priors_figure(densities: pd.DataFrame, unit: str = "", *, annual: bool = False) -> Figure:
    """Each parameter's prior beside its posterior. `annual` marks sigma as an annual step's."""
    sigma = "of an annual step" if annual else "per √year"
    units = {"r": "per year", "K": unit, "A": unit, "sigma": sigma, "depletion": "first B/K"}
    units |= {"anomaly_sd": "per year", "fmsy": "per year", "msy": unit}
    groups = list(densities.groupby("parameter", sort=False))
    figure, panels = new_figure(2, math.ceil(len(groups) / 2), height=1.6)
    figure.set_figwidth(PHONE_WIDTH)
    for axes, (name, table) in zip(panels.flat, groups, strict=False):
        axes.plot(table["value"], table["prior"], color=ORANGE, linestyle="--", label="Prior")
        band(axes, table["value"], 0, table["posterior"], alpha=0.5, label="Posterior")
        axes.set(xlabel=with_unit(str(name), units.get(str(name), "")), yticks=[], ylim=(0, None))
        axes.set_xscale("log" if table["log_scale"].iloc[0] else "linear")
        axes.spines["left"].set_visible(False)
    for axes in panels.flat[len(groups) :]:
        axes.remove()
    legend_below(figure)
    return figure
