"""The stationary law under white noise.

In y = ln X its density is exp(phi) / a, normalised, with phi' = b / a.

This is the speed density (Braumann 2021): a gamma law for logistic growth and a lognormal for
Gompertz. Both integrals are taken by Gauss-Legendre panels, which gather where the mass is and end
at the policy's kinks. Moments are right to 1e-8, and probabilities to 1e-6 of their value down to
1e-20.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit

from uq.diffusion.process import Process
from uq.numerics.arrays import (
    Array,
    Floats,
)
from uq.numerics.grids import equidistribute, graded, interpolate, running_sum, subdivide
from uq.numerics.quadrature import Panels
from uq.numerics.roots import find_root

_PANELS = 24
_DEPTH = 80.0
_ZOOMS = 3
_LANES_AT_ONCE = 500
_FIRST_EDGES = np.concatenate([-graded(1e16, 0.5, 24)[:0:-1], graded(50.0, 0.5, 6)])


@dataclass(frozen=True, eq=False)
class SpeedDensity:
    """phi and the cdf at the panels' edges, (edges, lanes). phi includes the normalisation."""

    process: Process
    edges: Array
    potential: Array
    cdf: Array

    @classmethod
    def of(cls, process: Process) -> Self:
        parts = process.map_chunks(lambda chunk, _: cls._integrate(chunk))
        return cls(process, *(np.hstack(column) for column in zip(*parts, strict=True)))

    @staticmethod
    def _integrate(process: Process) -> tuple[Array, Array, Array]:
        edges = panel_edges(process, process.coefficients, _DEPTH)
        panels = Panels(edges[:-1], edges[1:])
        drift, diffusion = process.coefficients(panels.points)
        slope = drift / diffusion
        potential = _from_peak(panels.integral(slope))
        density = np.exp(potential[:-1] + panels.running(slope)) / diffusion
        cdf = running_sum(panels.integral(density))
        return edges, potential - np.log(cdf[-1]), cdf / cdf[-1]

    def by_chunks(self, function: Callable[[Self], Array]) -> Array:
        """`function`'s rows for all the lanes, a chunk at a time."""

        def solve(process: Process, chunk: slice) -> Array:
            columns = (values[:, chunk] for values in (self.edges, self.potential, self.cdf))
            return function(type(self)(process, *columns))

        return np.hstack(self.process.map_chunks(solve))

    def mean(self) -> Array:
        return self.expect(lambda x: x)

    def std(self) -> Array:
        mean = self.mean()
        return mean * np.sqrt(self.expect(lambda x: (x / mean - 1) ** 2))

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


def panel_edges(
    process: Process, coefficients: Callable[[Array], tuple[Array, Floats]], depth: float
) -> Array:
    """Panels that reach `depth` below the peak of phi, given b and a as functions of y."""
    edges, breaks = np.repeat(_FIRST_EDGES, process.lanes, axis=1), process.breaks()
    for _ in range(_ZOOMS):
        pilot = subdivide(edges, 2)
        drift, diffusion = coefficients((pilot[1:] + pilot[:-1]) / 2)
        potential = _from_peak(drift / diffusion * np.diff(pilot, axis=0))
        edges = equidistribute(*_difficulty(pilot, potential, depth), breaks, _PANELS)
    return edges


def _from_peak(increments: Array) -> Array:
    """phi at the edges, summed outward from its peak so that huge far terms cost no digits."""
    row = np.arange(len(increments))[:, None]
    # Far terms are capped only to find the peak; a real well is never this steep.
    peak = running_sum(np.clip(increments, -1e9, 1e9)).argmax(axis=0)
    above = running_sum(np.where(row >= peak, increments, 0))
    below = running_sum(np.where(row < peak, increments, 0)[::-1])[::-1]
    return above - below


def _difficulty(pilot: Array, potential: Array, depth: float) -> tuple[Array, Array]:
    """The part of `pilot` that holds the mass, and a rising measure of the panels that it needs."""
    score = np.sqrt(np.minimum(potential.max(axis=0) - potential, depth))
    holds_mass = score < np.sqrt(depth)
    first = np.maximum(holds_mass.argmax(axis=0) - 1, 0)
    last = np.minimum(len(pilot) - holds_mass[::-1].argmax(axis=0), len(pilot) - 1)
    span = first + (last - first) * np.linspace(0, 1, len(pilot))[:, None]
    rows = np.broadcast_to(np.arange(len(pilot), dtype=float)[:, None], pilot.shape)
    # The second term follows the growth law itself, which changes on a scale of one in y near K.
    cells = np.abs(np.diff(score, axis=0)) + 2 * np.diff(np.arcsinh(pilot), axis=0)
    return interpolate(rows, pilot, span), interpolate(rows, running_sum(cells), span)
