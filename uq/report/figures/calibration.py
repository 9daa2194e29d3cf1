"""The ranks of a simulation-based calibration."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from uq.inference.checks.outcomes import LABELS
from uq.report.style import BLUE, GREY, PHONE_WIDTH, Figure, legend_below, new_figure, styled


@styled
def ranks_figure(ranks: pd.DataFrame) -> Figure:
    """A histogram of each quantity in `Calibration.ranks`, against a flat one's range."""
    ranks = ranks.drop(columns=["stock", "converged"])
    bins = 10 if len(ranks) >= 100 else 5
    low, high = stats.binom.interval(0.99, len(ranks), 1 / bins)
    figure, panels = new_figure(3, math.ceil(ranks.shape[1] / 3), height=1.5, sharey=True)
    figure.set_figwidth(PHONE_WIDTH)
    for axes, name in zip(panels.flat, ranks, strict=False):
        axes.axhspan(low, high, color=GREY, alpha=0.2, linewidth=0, label="99% of bars, if right")
        counts, edges = np.histogram(ranks[name], bins, (0, 1))
        axes.stairs(counts, edges, color=BLUE, linewidth=1.6, label="Stocks")
        axes.set(title=LABELS.get(name, name), xlim=(0, 1), xticks=[0, 0.5, 1])
    for axes in panels.flat[ranks.shape[1] :]:
        axes.remove()
    for axes in figure.axes[-3:]:
        axes.set_xlabel("Rank of the truth")
    figure.supylabel("Stocks", fontsize="medium")
    legend_below(figure)
    return figure
