"""Passage times over a list of levels."""

import numpy as np

from uq.diffusion.accuracy import FLOOR, TOLERANCE, Accuracy
from uq.diffusion.arguments import as_levels
from uq.diffusion.passage.solution import FirstPassage
from uq.diffusion.process import Process
from uq.display import Displayed
from uq.dynamics import Policy, Stock
from uq.numerics.arrays import Array, ArrayLike


class PassageCurve(Displayed):
    """The time to each level. Results have the draws first, then the levels, then the argument."""

    def __init__(self, process: Process, levels: Array, accuracy: Accuracy) -> None:
        self.levels = levels
        self._shape = levels.shape if process.draws is None else (process.draws, *levels.shape)
        process.require_room(levels.size)
        pairs = process.take(np.repeat(np.arange(process.lanes), levels.size))
        level = np.tile(levels.ravel(), process.lanes)
        below = level <= pairs.stock.x0
        lower, upper = np.where(below, level, 0), np.where(below, np.inf, level)
        self._passage = FirstPassage(pairs, lower, upper, accuracy)

    def mean(self) -> Array:
        """The mean time to each level, in years."""
        return self._by_level(self._passage.mean())

    def std(self) -> Array:
        """The standard deviation of the time to each level."""
        return self._by_level(self._passage.std())

    def cdf(self, t: ArrayLike) -> Array:
        """The chance of reaching each level within `t` years."""
        return self._by_level(self._passage.cdf(t))

    def ppf(self, probability: ArrayLike) -> Array:
        """The time by which each level is reached with this probability."""
        return self._by_level(self._passage.ppf(probability))

    def _by_level(self, values: Array) -> Array:
        return values.reshape(self._shape + values.shape[1:])[()]

    def __repr__(self) -> str:
        return f"PassageCurve({self.levels.size} levels)"


def passage_curve(
    stock: Stock,
    policy: Policy | None,
    levels: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    floor: float = FLOOR,
) -> PassageCurve:
    """`first_passage` for each of `levels`: down to those below the start, and up to the others."""
    process, levels = Process.of(stock, policy), as_levels("levels", levels)
    return PassageCurve(process, levels, Accuracy.asked(process, tolerance, floor))
