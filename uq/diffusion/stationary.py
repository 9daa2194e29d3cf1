"""The stationary law: in y = ln X its density is exp(phi) / a, normalised, with phi' = b / a.

This is the speed density (Braumann 2021): a gamma law for logistic growth and a lognormal for
Gompertz. Both integrals are taken by Gauss-Legendre panels, which gather where the mass is and end
at the policy's kinks. Moments are right to 1e-8, and probabilities to 1e-6 of their value down to
1e-20.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logit

from uq.diffusion.boundaries import Persistence, persistence
from uq.diffusion.process import Process, require_steady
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
from uq.numerics.grids import equidistribute, graded, interpolate, running_sum, subdivide
from uq.numerics.quadrature import Panels
from uq.numerics.random_variable import RandomVariable
from uq.numerics.roots import find_root

_PANELS = 24
_DEPTH = 80.0
_ZOOMS = 3
_ROWS_AT_ONCE, _LANES_AT_ONCE = 16, 500
_FIRST_EDGES = np.concatenate([-graded(1e16, 0.5, 24)[:0:-1], graded(50.0, 0.5, 6)])


class Moments(NamedTuple):
    """E[X] and E[X²], and their slopes in a fishing mortality that is added at every size."""

    mean: Array
    square: Array
    mean_slope: Array
    square_slope: Array


@dataclass(frozen=True, eq=False)
class _Quadrature:
    """phi and the cdf at the panels' edges, (edges, lanes). phi includes the normalisation."""

    process: Process
    edges: Array
    potential: Array
    cdf: Array

    @classmethod
    def of(cls, process: Process) -> Self:
        edges = np.repeat(_FIRST_EDGES, process.lanes, axis=1)
        breaks = process.breaks()
        for _ in range(_ZOOMS):
            pilot = subdivide(edges, 2)
            drift, diffusion = process.coefficients((pilot[1:] + pilot[:-1]) / 2)
            potential = _from_peak(drift / diffusion * np.diff(pilot, axis=0))
            edges = equidistribute(*_difficulty(pilot, potential), breaks, _PANELS)
        panels = Panels(edges[:-1], edges[1:])
        drift, diffusion = process.coefficients(panels.points)
        slope = drift / diffusion
        potential = _from_peak(panels.integral(slope))
        density = np.exp(potential[:-1] + panels.running(slope)) / diffusion
        cdf = running_sum(panels.integral(density))
        return cls(process, edges, potential - np.log(cdf[-1]), cdf / cdf[-1])

    def take(self, process: Process, chunk: slice) -> Self:
        columns = (values[:, chunk] for values in (self.edges, self.potential, self.cdf))
        return type(self)(process, *columns)

    def expect(self, function: Callable[[Array], Floats]) -> Array:
        total = np.zeros(self.process.lanes)
        for rows in np.array_split(
            np.arange(_PANELS), min(total.size // _LANES_AT_ONCE + 1, _PANELS)
        ):
            panels = Panels(self.edges[rows], self.edges[rows + 1])
            density, _ = self._across(panels, self.potential[rows])
            values = function(self.process.size(panels.points))
            total += panels.integral(density * values).sum(axis=0)
        return total

    def moments(self) -> Array:
        """The rows of `Moments`. A slope is a covariance with -S, the integral of 1 / a."""
        panels = Panels(self.edges[:-1], self.edges[1:])
        density, _ = self._across(panels, self.potential[:-1])
        size = self.process.size(panels.points)
        resistance = np.broadcast_to(1 / self.process.unfished(size)[1], size.shape)
        # Summed down from the top, so that a far lower tail costs no digits.
        exposure = running_sum(panels.integral(resistance)[::-1])[:0:-1]
        exposure = exposure - panels.running(resistance)
        exposure -= panels.integral(density * exposure).sum(axis=0)
        terms = size, size**2, size * exposure, size**2 * exposure
        return np.stack([panels.integral(density * term).sum(axis=0) for term in terms])

    def at(self, y: Array) -> tuple[Array, Array]:
        """The density of y and the cdf, at points of shape (points, lanes)."""
        inside = np.clip(y, self.edges[0], self.edges[-1])
        panel = (self.edges[1:-1, None] <= inside).sum(axis=0)
        start, potential, cdf = (
            np.take_along_axis(values, panel, axis=0)
            for values in (self.edges, self.potential, self.cdf)
        )
        panels = Panels(start, inside)
        density, end_potential = self._across(panels, potential)
        end_density = np.exp(end_potential) / self.process.coefficients(inside)[1]
        return np.where(y == inside, end_density, 0), np.minimum(cdf + panels.integral(density), 1)

    def quantile(self, probability: Array) -> Array:
        """y at `probability`, from the log-odds, which are nearly linear in a tail."""
        panel = (self.cdf[1:-1, None] < probability).sum(axis=0)
        low, high = (np.take_along_axis(self.edges, panel + end, axis=0) for end in (0, 1))
        odds = logit(probability)
        return find_root(lambda y: logit(self.at(y)[1]) - odds, low, high, tolerance=1e-9).middle

    def _across(self, panels: Panels, start_potential: Array) -> tuple[Array, Array]:
        """The density at the panels' points, and phi at their ends."""
        drift, diffusion = self.process.coefficients(panels.points)
        slope = drift / diffusion
        density = np.exp(start_potential + panels.running(slope)) / diffusion
        return density, start_potential + panels.integral(slope)


def _from_peak(increments: Array) -> Array:
    """phi at the edges, summed outward from its peak so that huge far terms cost no digits."""
    row = np.arange(len(increments))[:, None]
    # Far terms are capped only to find the peak; a real well is never this steep.
    peak = running_sum(np.clip(increments, -1e9, 1e9)).argmax(axis=0)
    above = running_sum(np.where(row >= peak, increments, 0))
    below = running_sum(np.where(row < peak, increments, 0)[::-1])[::-1]
    return above - below


def _difficulty(pilot: Array, potential: Array) -> tuple[Array, Array]:
    """The part of `pilot` that holds the mass, and a rising measure of the panels that it needs."""
    score = np.sqrt(np.minimum(potential.max(axis=0) - potential, _DEPTH))
    holds_mass = score < np.sqrt(_DEPTH)
    first = np.maximum(holds_mass.argmax(axis=0) - 1, 0)
    last = np.minimum(len(pilot) - holds_mass[::-1].argmax(axis=0), len(pilot) - 1)
    span = first + (last - first) * np.linspace(0, 1, len(pilot))[:, None]
    rows = np.broadcast_to(np.arange(len(pilot), dtype=float)[:, None], pilot.shape)
    # The second term follows the growth law itself, which changes on a scale of one in y near K.
    cells = np.abs(np.diff(score, axis=0)) + 2 * np.diff(np.arcsinh(pilot), axis=0)
    return interpolate(rows, pilot, span), interpolate(rows, running_sum(cells), span)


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
        self._alive = process.per_lane(self.persistence.persists)
        # The start plays no part, and the panels are laid out around K.
        self._process = Process(stock.replace(x0=stock.unit), process.policy, process.draws)
        parts = self._process.map_chunks(lambda chunk, _: _Quadrature.of(chunk))
        columns = zip(*((part.edges, part.potential, part.cdf) for part in parts), strict=True)
        self._quadrature = _Quadrature(self._process, *(np.hstack(column) for column in columns))

    def expect(self, function: Callable[[Array], Floats]) -> Array:
        """The mean of `function` of the size. It gets an array whose last axis is the draws."""
        with np.errstate(all="ignore"):
            at_zero = function(np.zeros(self._process.lanes))
            return self._process.public(
                np.where(self._alive, self._quadrature.expect(function), at_zero)
            )

    def mean(self) -> Array:
        """The mean size."""
        return self._rows(lambda law, _: law.expect(lambda x: x)[None], np.zeros(()), 0)

    def std(self) -> Array:
        """The standard deviation of the size."""

        def spread(law: _Quadrature, _: Array) -> Array:
            mean = law.expect(lambda x: x)
            return mean * np.sqrt(law.expect(lambda x: (x / mean - 1) ** 2))[None]

        return self._rows(spread, np.zeros(()), 0)

    def moments(self) -> Moments:
        """The first two moments of the size, and how they respond to more fishing."""
        parts = self._process.map_chunks(lambda part, at: self._quadrature.take(part, at).moments())
        rows = np.where(self._alive, np.hstack(parts), 0)
        return Moments(*(self._process.public(row) for row in rows))

    def pdf(self, x: ArrayLike) -> Array:
        """The density at the sizes `x`, per unit of size."""

        def density(law: _Quadrature, sizes: Array) -> Array:
            return np.where(sizes > 0, law.at(law.process.position(sizes))[0] / sizes, 0)

        return self._rows(density, as_numbers("x", x), 0)

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a size of `x` or less."""
        x = as_numbers("x", x)
        return self._rows(lambda law, x: law.at(law.process.position(x))[1], x, x >= 0)

    def ppf(self, probability: ArrayLike) -> Array:
        """The size that is not exceeded with this probability."""

        def quantile(law: _Quadrature, p: Array) -> Array:
            size = law.process.stock.x0 * np.exp(law.quantile(p))
            return np.select([p == 0, p == 1], [0, np.inf], size)

        return self._rows(quantile, as_probabilities(probability), 0)

    def _rows(
        self,
        function: Callable[[_Quadrature, Array], Array],
        argument: Array,
        if_doomed: Floats | Mask,
    ) -> Array:
        self._process.require_room(argument.size)
        batches = np.array_split(argument.reshape(-1, 1), argument.size // _ROWS_AT_ONCE + 1)

        def solve(process: Process, chunk: slice) -> Array:
            law = self._quadrature.take(process, chunk)
            return np.vstack([function(law, batch) for batch in batches])

        rows = np.hstack(self._process.map_chunks(solve))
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
