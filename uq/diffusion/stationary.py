"""The long-run law of the size: speed.py solves for it, or with an anomaly, anomaly/long_run.py."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uq.diffusion.anomaly.long_run import AnomalyLaw
from uq.diffusion.boundaries import Persistence, persistence
from uq.diffusion.process import Process, require_steady
from uq.diffusion.speed import SpeedDensity
from uq.dynamics import Policy, Stock
from uq.errors import DataWarning, InputError
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    Floats,
    Mask,
    as_numbers,
    as_probabilities,
)
from uq.numerics.random_variable import RandomVariable

_ROWS_AT_ONCE = 16

Solver = SpeedDensity | AnomalyLaw


class Moments(NamedTuple):
    """E[X] and E[X²], and their slopes in a fishing mortality that is added at every size."""

    mean: Array
    square: Array
    mean_slope: Array
    square_slope: Array


class Stationary(RandomVariable):
    """The long-run law of the size. Results have the draws first, then the argument's axes.

    A doomed draw is an atom at zero. `persistence` says which those are, and why. This class
    takes them without complaint; `stationary` warns of them.
    """

    def __init__(self, stock: Stock, policy: Policy | None = None) -> None:
        process = Process.of(stock, policy)
        require_steady(process.policy, "The stationary law", "Use uq.forecast instead.")
        self.persistence: Persistence = persistence(stock, policy)
        if not np.all(self.persistence.regulated | ~self.persistence.persists):
            raise InputError(
                "The stock grows without bound, so it has no stationary law. Give a growth law "
                "whose rate turns negative at large sizes, or use uq.forecast."
            )
        self._alive = process.per_lane(self.persistence.persists) > 0
        # The start plays no part, and the panels are laid out around K.
        self._process = Process(process.stock.replace(x0=stock.unit), process.policy, process.draws)
        self._solver: Solver = (
            AnomalyLaw(self._process, self._alive)
            if process.stock.anomaly
            else SpeedDensity.of(self._process)
        )

    def expect(self, function: Callable[[Array], Floats]) -> Array:
        """The mean of `function` of the size. It gets an array whose last axis is the draws."""
        with np.errstate(all="ignore"):
            at_zero = function(np.zeros(self._process.lanes))
            return self._process.public(
                np.where(self._alive, self._solver.expect(function), at_zero)
            )

    def mean(self) -> Array:
        """The mean size."""
        return self._rows(lambda law, _: law.mean()[None], np.zeros(()), 0)

    def std(self) -> Array:
        """The standard deviation of the size."""
        return self._rows(lambda law, _: law.std()[None], np.zeros(()), 0)

    def moments(self) -> Moments:
        """The first two moments of the size, and how they respond to more fishing."""
        rows = np.where(self._alive, self._solver.by_chunks(lambda law: law.moments()), 0)
        return Moments(*(self._process.public(row) for row in rows))

    def pdf(self, x: ArrayLike) -> Array:
        """The density at the sizes `x`, per unit of size."""

        def density(law: Solver, sizes: Array) -> Array:
            return np.where(sizes > 0, law.at(law.process.position(sizes))[0] / sizes, 0)

        return self._rows(density, as_numbers("x", x), 0)

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a size of `x` or less."""
        x = as_numbers("x", x)
        return self._rows(lambda law, x: law.at(law.process.position(x))[1], x, x >= 0)

    def ppf(self, probability: ArrayLike) -> Array:
        """The size that is not exceeded with this probability."""

        def quantile(law: Solver, p: Array) -> Array:
            size = law.process.stock.x0 * np.exp(law.quantile(p))
            return np.select([p == 0, p == 1], [0, np.inf], size)

        return self._rows(quantile, as_probabilities(probability), 0)

    def _rows(
        self,
        function: Callable[[Solver, Array], Array],
        argument: Array,
        if_doomed: Floats | Mask,
    ) -> Array:
        self._process.require_room(argument.size)
        batches = np.array_split(argument.reshape(-1, 1), argument.size // _ROWS_AT_ONCE + 1)
        rows = self._solver.by_chunks(lambda law: np.vstack([function(law, b) for b in batches]))
        rows = np.where(self._alive, rows, np.reshape(if_doomed, (-1, 1)))
        return self._process.public(rows, argument.shape)

    def __repr__(self) -> str:
        if self._process.draws is None:
            return f"Stationary(mean={self.mean():.6g}, std={self.std():.6g})"
        return f"Stationary({self._process.draws} draws, {self.persistence.doomed} doomed)"


def stationary(stock: Stock, policy: Policy | None = None) -> Stationary:
    """The long-run law of the size, with `mean`, `std`, `pdf`, `cdf`, `ppf` and `expect`.

    A stock that is doomed has none, and is refused with the reason. If only some draws are, they
    count as a size of zero, with one warning.
    """
    law = Stationary(stock, policy)
    verdict = law.persistence
    if not verdict.probability:
        raise InputError(
            f"There is no stationary law. {verdict.explain()} "
            "For how long it lasts, use uq.first_passage or uq.forecast."
        )
    if verdict.doomed:
        warnings.warn(
            f"{verdict.doomed:,} of {len(verdict.persists):,} draws do not persist, and count as "
            "a size of zero. The result's .persistence says which, and why.",
            DataWarning,
            stacklevel=2,
        )
    return law
