"""A stock on the sizes and times at which values are solved.

Nodes in y = ln(x/K) are close where a fished stock lives, and spread out down to e^-30 K. Times
crowd before the end, where values change fastest. Effort is constant within a cell, so a harvest
and the depletion that it causes always match.

An anomaly is its mean, which is known at every time, plus a deviation that starts at zero. The
deviation is a second axis of the lattice, on Gauss-Hermite levels.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uq.dynamics import Anomaly, Stock, log_drift
from uq.numerics.arrays import Array, Floats
from uq.numerics.generator import Generator
from uq.numerics.grids import graded, subdivide
from uq.numerics.hermite import HermiteLevels, hermite_levels
from uq.numerics.roots import find_root

_CENTRE = np.log(0.45)
_WIDTH = 0.5
_DEPTH = 30.0
_COARSEST = 48
_STEPS_PER_E_FOLD = 1.6
_LEAST_PACE = 0.1
_VISCOSITY = 0.15


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes in ln(x/K), and the coefficients in the middle of each cell.

    Arrays are (nodes or cells, draws). With an anomaly they have its levels as a middle axis, of
    length 1 where they are the same at every level.
    """

    nodes: Array
    width: Array
    size: Array
    rate: Array
    volatility: Array
    anomaly: Anomaly | None

    @classmethod
    def of(cls, stock: Stock, lanes: int, fineness: int) -> Self:
        """The coarsest lattice, which has a node at x0, with each cell cut in `fineness` parts."""
        y0 = np.broadcast_to(np.log(stock.x0 / stock.unit), lanes)
        spread = stock.volatility(stock.unit) / np.sqrt(2 * pace(stock))
        top = np.maximum(y0, _highest_equilibrium(stock, lanes)) + 1 + 4 * np.minimum(spread, 2)
        marks = np.minimum(y0, 0) - _DEPTH, y0, top
        low, start, high = np.arcsinh((np.array(marks) - _CENTRE) / _WIDTH)
        # Shifting all the nodes, where pinning would move one, keeps the widths smooth at x0.
        shift = (start - low) % ((high - low) / _COARSEST)
        stretched = subdivide(np.stack([low, high]) + shift, _COARSEST * fineness)
        nodes = _CENTRE + _WIDTH * np.sinh(stretched)
        if stock.anomaly is not None:
            nodes = nodes[:, None]
        size = stock.unit * np.exp((nodes[1:] + nodes[:-1]) / 2)
        rate = np.asarray(stock.rate(size))
        if stock.anomaly is not None:
            levels = hermite_levels(4 + 2 * fineness.bit_length())
            rate = rate + stock.anomaly.sd * levels.scores[:, None]
        volatility = np.broadcast_to(stock.volatility(size), size.shape)
        return cls(nodes, np.diff(nodes, axis=0), size, rate, volatility, stock.anomaly)

    @property
    def diffusion(self) -> Array:
        return self.volatility**2 / 2

    @property
    def levels(self) -> HermiteLevels:
        return hermite_levels(self.rate.shape[1])

    @property
    def changes(self) -> bool:
        """Whether the growth depends on the time."""
        anomaly = self.anomaly
        return anomaly is not None and bool(np.any(anomaly.start) or anomaly.switch_times())

    def zeros(self) -> Array:
        """A zero for each state."""
        return np.zeros((len(self.nodes), *self.rate.shape[1:]))

    def start(self, stock: Stock) -> Array:
        """What each state counts in a value at time zero."""
        distance = np.abs(self.nodes - np.log(stock.x0 / stock.unit))
        nearest = 1.0 * (distance == distance.min(axis=0))
        return nearest if self.anomaly is None else nearest * self.levels.weights_at(0.0)

    def at_start(self, stock: Stock, values: Array) -> Array:
        """Of `values` at every state, each draw's at time zero."""
        weights = self.start(stock)
        counted = np.where(weights == 0, 0, weights * values)
        return counted.reshape(-1, values.shape[-1]).sum(axis=0)

    def at(self, t: float) -> Self:
        """With the anomaly's mean and its forcing at the time `t` in the growth rate."""
        if self.anomaly is None:
            return self
        return replace(self, rate=self.rate + self.anomaly.mean(t) + self.anomaly.forcing_at(t))

    def repeated(self, times: int) -> Self:
        """All the draws, `times` over."""
        arrays = self.nodes, self.width, self.size, self.rate, self.volatility
        nodes, width, size, rate, volatility = (np.tile(part, times) for part in arrays)
        anomaly = self.anomaly and self.anomaly.take(np.tile(range(self.size.shape[-1]), times))
        return type(self)(nodes, width, size, rate, volatility, anomaly)

    def monotone(self, F: Floats) -> Self:
        """With the least artificial diffusion that keeps every rate positive under F."""
        least = np.sqrt(1.1 * np.abs(self.rate - F) * self.width)
        return replace(self, volatility=np.maximum(self.volatility, least))

    def artificial_gain(self, monotone: Self, F: Floats) -> Array:
        """What the artificial diffusion of `monotone` adds to a value per year, per unit cost of F.

        Under fast fishing a value is p1 x - c1 ln(x) / q, which is convex and gains from noise.
        """
        return (monotone.diffusion - self.diffusion) * (2 * np.abs(self.rate) < F)

    def generator(self, F: Floats) -> Generator:
        """The generator under the fishing mortality F, with central differences."""
        drift = log_drift(self.rate, F, self.volatility)
        if self.anomaly is None:
            return Generator.from_cells(self.width, drift, self.diffusion)
        # With little noise, ripples would run the length of the lattice. This viscosity damps
        # them, and is of second order like the other errors.
        speed = np.sqrt(drift**2 + self.anomaly.sd**2)
        viscosity = _VISCOSITY * _COARSEST / len(self.width) * self.width * speed
        generator = Generator.from_cells(self.width, drift - viscosity, self.diffusion + viscosity)
        return generator.coupled(self.levels.generator, 1 / self.anomaly.years)

    def variance_rate(self, generator: Generator, value: Array) -> Array:
        """The variance that the noise and the anomaly give `value` per year, at each state."""
        slope = (value[1:] - value[:-1]) / self.width
        rate = generator.to_nodes(2 * self.diffusion * slope**2)
        if self.anomaly is None:
            return rate
        switching, departure = self.levels.generator, value - value[:, value.shape[1] // 2, None]
        jumps = switching @ departure**2 - 2 * departure * (switching @ departure)
        return rate + jumps / self.anomaly.years


def by_size(values: Array) -> Array:
    """An array that is the same at every level of the anomaly, as (nodes or cells, draws)."""
    return values.reshape(len(values), -1)


def pace(stock: Stock) -> Array:
    """The rate per year at which the stock responds: r, wherever that is a rate of return."""
    r: Array = np.asarray(stock.growth.r)
    return np.where((r > 0) & stock.growth.has_capacity, r, np.maximum(np.abs(r), _LEAST_PACE))


def backward_times(stock: Stock, last_F: Floats, start: float, end: float, fineness: int) -> Array:
    """Times from `end` down to `start`, in steps that grow geometrically.

    The first steps resolve the faster of growth and `last_F`, the fishing mortality at the end.
    With an anomaly they shrink again toward the start, where its mean is still changing.
    """
    response = min(1 / float(np.median(np.maximum(pace(stock), last_F))), 2.0, (end - start) / 4)
    if stock.anomaly is None:
        times = end - _graded_times(end - start, response, fineness)
    else:
        half, memory = (end - start) / 2, float(np.min(stock.anomaly.years))
        early = start + _graded_times(half, np.clip(memory, response / 100, response), fineness)
        times = np.append(end - _graded_times(half, response, fineness), early[-2::-1])
    times[-1] = start
    return times


def _graded_times(length: float, response: float, fineness: int) -> Array:
    steps = int(np.ceil(_STEPS_PER_E_FOLD * np.log1p(length / response)))
    return graded(length, response, steps * fineness)[:, 0]


def _highest_equilibrium(stock: Stock, lanes: int) -> Floats:
    """ln(x/K) at which growth stops in the best run of years that has any weight."""
    anomaly = stock.anomaly or Anomaly(0.0, 1.0)
    # The stock follows only the part of an anomaly that outlasts its own time of return.
    followed = np.sqrt(1 / (1 + 1 / (pace(stock) * anomaly.years)))
    forcing = np.max(np.broadcast_arrays(0.0, *anomaly.forcing), axis=0)
    best = (5 * anomaly.sd + np.maximum(anomaly.start, 0)) * followed + forcing

    def decline(y: Array) -> Floats:
        return -stock.growth.rate(stock.unit * np.exp(y)) - best

    if np.all(decline(np.full(lanes, 1e-6)) >= 0):
        return 0.0
    with np.errstate(over="ignore"):
        return find_root(decline, np.zeros(lanes), _DEPTH, tolerance=1e-6).low
