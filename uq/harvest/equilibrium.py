"""The long-run size of a stock under every constant fishing mortality F at once.

In y = ln(x/K) the stationary density is proportional to exp(G(y) - F S(y)) / s(y)², where

    G' = 2 (f - s²/2) / s²,    S' = 2 / s².

G and S are integrated once. A new F then costs one exponential per node, and the slope of any
mean is a covariance: d E[g] / dF = -Cov(g, S). Simpson's rule on nodes that crowd around a given
size leaves the moments right to about 1e-6.

Below the floor of e^-60 K the density is a pure exponential, and its mass is added in closed
form. Under an Allee effect it is left out: a stock that has fallen that far is extinct, and is no
part of the fishery whose average is wanted.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_simpson

from uq.dynamics import Stock
from uq.numerics.arrays import Array, Numbers

_LOG_FLOOR = -60.0
_NODES_EACH_SIDE = 97
_SIMPSON = np.r_[1, np.resize([4, 2], _NODES_EACH_SIDE - 2), 1][:, None] / 3


def extinction_limit(stock: Stock) -> Numbers:
    """The F at which a stock at the floor stops growing back. Negative for a doomed stock."""
    floor = stock.growth.K * np.exp(_LOG_FLOOR)
    return stock.rate(floor) - stock.volatility(floor) ** 2 / 2


@dataclass(frozen=True, eq=False)
class Equilibria:
    """The stationary laws of a block of draws. Arrays are (nodes, draws); node 0 is the floor."""

    size: Array
    weight: Array
    potential: Array
    exposure: Array
    limit: Numbers
    counts_tail: Numbers

    @classmethod
    def around(cls, stock: Stock, centre: Array, spread: Array) -> Self:
        """Resolve the laws whose bulk is near the size `centre`, with the sd `spread` in logs."""
        K = stock.growth.K
        middle, width = np.log(centre / K), np.minimum(spread, 0.5)
        ends = np.stack([_LOG_FLOOR - middle, 4 + 4 * np.minimum(spread, 4)])
        step = np.arcsinh(ends / width)[:, None] / (_NODES_EACH_SIDE - 1)
        u = step * np.arange(_NODES_EACH_SIDE)[:, None]
        size = centre * np.exp(width * np.sinh(u))
        variance = np.broadcast_to(stock.volatility(size) ** 2, size.shape)
        measure = step * width * np.cosh(u) / variance

        def joined(sides: Array) -> Array:
            return np.concatenate([sides[0, ::-1], sides[1]])

        def outward(slope: Array) -> Array:
            return joined(cumulative_simpson(slope * measure, axis=1, initial=0))

        return cls(
            size=joined(size),
            weight=joined(_SIMPSON * np.abs(measure)),
            potential=outward(2 * stock.rate(size) - variance),
            exposure=outward(np.full_like(size, 2)),
            limit=extinction_limit(stock),
            counts_tail=stock.growth.rate(1e-3 * K) <= stock.growth.rate(1e-6 * K),
        )

    def moments(self, F: Array) -> tuple[Array, Array, Array, Array]:
        """E[X], E[X²] and their slopes in F, for F below the extinction limit."""
        exponent = self.potential - F * self.exposure
        mass = np.exp(np.maximum(exponent - exponent.max(axis=0), -600))
        margin = np.maximum(self.limit - F, 1e-100)
        tail = np.where(self.counts_tail, mass[0] / (2 * margin), 0)
        mass *= self.weight
        total = mass.sum(axis=0) + tail
        tail_exposure = tail * (self.exposure[0] - 1 / margin)
        exposure = (_dot(mass, self.exposure) + tail_exposure) / total
        mass *= self.size
        mean, exposed = mass.sum(axis=0) / total, _dot(mass, self.exposure) / total
        mass *= self.size
        square, exposed_square = mass.sum(axis=0) / total, _dot(mass, self.exposure) / total
        return mean, square, mean * exposure - exposed, square * exposure - exposed_square


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->j", left, right)
