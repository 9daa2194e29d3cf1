"""The chance of each category under criteria A and E of the IUCN Red List (version 3.1).

Criterion A is a reduction over three generations or ten years, whichever is longer: past (A2, or
A1 where its causes are understood, reversible and have ceased) or projected (A3, over at most 100
years). Criterion E is a risk of extinction. A draw, or a path, gets the gravest category it meets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uq.inference import Fit
from uq.numerics.arrays import Array, Mask

CATEGORIES = {
    "critically_endangered": "Critically Endangered",
    "endangered": "Endangered",
    "vulnerable": "Vulnerable",
    "not_threatened": "not threatened",
}
REDUCTIONS = {"A1": (0.9, 0.7, 0.5), "A2": (0.8, 0.5, 0.3), "A3": (0.8, 0.5, 0.3)}


@dataclass(frozen=True)
class Listing:
    """The probability of each category under one criterion, which looks over so many `years`."""

    years: float
    critically_endangered: float
    endangered: float
    vulnerable: float
    not_threatened: float

    @property
    def chances(self) -> dict[str, float]:
        """The probabilities by the categories' names, the gravest first."""
        return {name: getattr(self, key) for key, name in CATEGORIES.items()}

    @property
    def category(self) -> str:
        """The gravest category that is more likely than not to be met or passed."""
        reached = np.cumsum(list(self.chances.values())) > 0.5
        return list(self.chances)[reached.argmax()]


def listing(years: float, met: Sequence[Mask]) -> Listing:
    """From whether each draw meets each of the three thresholds, the gravest first."""
    category = np.select(met, range(len(met)), len(met))
    return Listing(years, *(np.bincount(category, minlength=4) / category.size).tolist())


def by_reduction(criterion: str, years: float, ratio: Array) -> Listing:
    """From draws of the size at the end of the `years` over that at their start."""
    return listing(years, [1 - ratio >= least for least in REDUCTIONS[criterion]])


def window(generation_time: float | None) -> float:
    """The years over which criterion A measures a reduction."""
    return max(10.0, 3 * (generation_time or 0.0))


def past_change(fit: Fit, years: float) -> Array:
    """Each draw's size at the last observation over that `years` before.

    A series that is shorter has its trend extended.
    """
    end, nodes = fit.design.time.max(), np.eye(len(fit.times))
    covered = min(years, end - fit.design.time.min())
    shares = [np.diff(np.interp([end - covered, end], fit.times, node))[0] for node in nodes]
    return np.exp(fit.log_depletion @ shares * years / covered)
