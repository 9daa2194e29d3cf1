"""Densities of the random-parameter logistic, its fit, and the split of the spread."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from uq.numerics.arrays import Array
from uq.report.formats import number, percent, with_unit
from uq.report.style import (
    BLUE,
    DASHES,
    GREY,
    INK,
    ORANGE,
    RED,
    Figure,
    band,
    legend_below,
    new_figure,
    styled,
    whole_years,
)
from uq.rvt import Stability


@styled
def densities_figure(curves: Mapping[str, tuple[Array, Array]], unit: str = "") -> Figure:
    """Several densities of the size, each as (sizes, densities) under its label."""
    figure, axes = new_figure()
    for (label, (sizes, densities)), dashes in zip(curves.items(), itertools.cycle(DASHES)):
        axes.plot(sizes, densities, dashes, label=label)
    _label_density(axes, "Size", unit)
    legend_below(figure, 4 if max(map(len, curves)) < 9 else 3)
    return figure


@styled
def surface_figure(times: Array, sizes: Array, densities: Array, unit: str = "") -> Figure:
    """The density over time, of shape (times, sizes), as a map."""
    figure, axes = new_figure()
    _shade_density(axes, times, sizes, densities, unit)
    axes.set_ylabel(with_unit("Size", unit))
    _label_time(axes, times)
    return figure


@styled
def bands_figure(
    bands: pd.DataFrame, probability: float, data: pd.DataFrame | None = None, unit: str = ""
) -> Figure:
    """The mean and the band by time; `sd_lower` and `sd_upper` add one centred on the mean."""
    figure, axes = new_figure()
    time = bands["time"]
    band(axes, time, bands["lower"], bands["upper"], label=f"{100 * probability:g}% band")
    axes.plot(time, bands["mean"], color=BLUE, label="Mean")
    if "sd_lower" in bands:
        lines = axes.plot(time, bands[["sd_lower", "sd_upper"]], ":", color=GREY, linewidth=1)
        lines[0].set_label("Centred band")
    if data is not None:
        _plot_sizes(axes, data)
    axes.set_ylabel(with_unit("Size", unit))
    _label_time(axes, time)
    legend_below(figure, 4 if data is None or data["fitted"].all() else 3)
    return figure


@styled
def forecast_figure(
    forecast: pd.DataFrame, probability: float, data: pd.DataFrame, unit: str = ""
) -> Figure:
    """The observed sizes, and after them the table of `CalibratedLogistic.predict`."""
    figure, axes = new_figure()
    time, label = forecast["time"], f"{100 * probability:g}% predictive band"
    band(axes, time, forecast["lower"], forecast["upper"], label=label)
    axes.plot(time, forecast["median"], color=BLUE, label="Median")
    _plot_sizes(axes, data)
    axes.set(ylabel=with_unit("Size", unit), ylim=(0, None))
    _label_time(axes, pd.concat([data["time"], time]))
    legend_below(figure, 3 if data["fitted"].all() else 2)
    return figure


@styled
def equilibrium_figure(sizes: Array, densities: Array, extinct: float, unit: str = "") -> Figure:
    """The density of the long-run size. The title gives the probability of its atom at zero."""
    figure, axes = new_figure()
    axes.plot(sizes, densities, color=BLUE)
    band(axes, sizes, 0, densities)
    if extinct >= 5e-4:
        axes.plot(0, 0, "o", color=RED, markersize=7, clip_on=False, zorder=3)
        axes.set_title(f"● Extinction, at zero: {percent(extinct)}", color=RED)
    _label_density(axes, "Equilibrium size", unit)
    return figure


@styled
def stability_figure(found: Stability) -> Figure:
    """The probability of stability against the harvest rate."""
    figure, axes = new_figure()
    axes.plot(found.table["stability_probability"], color=BLUE)
    axes.set(ylabel="Probability of stability", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    _mark_rates(axes, found)
    legend_below(figure, 2)
    return figure


@styled
def equilibria_figure(found: Stability, unit: str = "") -> Figure:
    """The equilibrium's density against the harvest rate, with its median and its 95% interval."""
    figure, axes = new_figure()
    density, table = found.density, found.table
    _shade_density(axes, density.index, density.columns, density.to_numpy(), unit)
    axes.plot(table["median"], color=INK, linewidth=1.2, label="Median")
    lines = axes.plot(table[["q025", "q975"]], ":", color=INK, linewidth=1)
    lines[0].set_label("95% interval")
    axes.set(ylabel=with_unit("Equilibrium size", unit), ylim=(0, density.columns.max()))
    _mark_rates(axes, found)
    legend_below(figure, 2)
    return figure


@styled
def margin_figure(margins: Array, densities: Array) -> Figure:
    """The density of r - c. The population dies out to the left of zero."""
    figure, axes = new_figure()
    axes.plot(margins, densities, color=BLUE)
    band(axes, margins, 0, densities, where=margins >= 0)
    if margins.min() < 0:
        band(axes, margins, 0, densities, RED, where=margins <= 0, alpha=0.4)
        axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="Growth rate less harvest rate, r − c (per year)", ylabel="Density")
    axes.set_ylim(0, None)
    return figure


@styled
def reach_figure(times: Array, probabilities: Array) -> Figure:
    """The chance of having reached a level by each time."""
    figure, axes = new_figure()
    axes.plot(times, probabilities, color=BLUE)
    axes.set(ylabel="Chance of having reached the level", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    _label_time(axes, times)
    return figure


@styled
def spread_figure(spread: pd.DataFrame, unit: str = "") -> Figure:
    """The sd of the forecast size, and its two parts, whose squares add up."""
    figure, axes = new_figure()
    axes.plot(spread["year"], spread["sd"], color=INK, label="Total")
    axes.plot(spread["year"], spread["sd_parameters"], "--", color=BLUE, label="Parameters")
    axes.plot(spread["year"], spread["sd_environment"], "-.", color=ORANGE, label="Environment")
    axes.set(ylabel=with_unit("Standard deviation of size", unit), ylim=(0, None))
    _label_time(axes, spread["year"])
    legend_below(figure)
    return figure


def _plot_sizes(axes: Axes, data: pd.DataFrame) -> None:
    for fitted, rows in data.groupby("fitted"):
        mark, colour, label = ("o", INK, "Observed") if fitted else ("D", RED, "Held out")
        axes.plot(rows["time"], rows["size"], mark, color=colour, markersize=3, label=label)


def _shade_density(axes: Axes, across: Array, sizes: Array, densities: Array, unit: str) -> None:
    # The narrowest densities would leave the others too pale on a linear scale.
    top = np.quantile(densities.max(axis=1), 0.85)
    scale = colors.PowerNorm(0.6, 0, top or 1)
    mesh = axes.pcolormesh(
        across, sizes, densities.T, norm=scale, cmap="Blues", shading="gouraud", rasterized=True
    )
    label = with_unit("Density", unit and f"per {unit}")
    axes.figure.colorbar(mesh, label=label, extend="max", ticks=ticker.MaxNLocator(4))


def _mark_rates(axes: Axes, found: Stability) -> None:
    today, safe = found.current_rate, found.safe_rate
    axes.axvline(today, color=ORANGE, linewidth=1.4, label=f"Today: {number(today, 2)}")
    label = f"{found.probability:.0%} stable up to {number(safe, 2)}"
    axes.axvline(safe, color=RED, linestyle="--", linewidth=1.4, label=label)
    axes.set_xlabel("Harvest rate (per year)")


def _label_density(axes: Axes, quantity: str, unit: str) -> None:
    density = with_unit("Density", unit and f"per {unit}")
    axes.set(xlabel=with_unit(quantity, unit), ylabel=density, ylim=(0, None))


def _label_time(axes: Axes, times: Array | pd.Series) -> None:
    axes.set_xlabel("Year" if times.min() > 1000 else "Time (years)")
    if times.max() - times.min() >= 4:
        whole_years(axes)
