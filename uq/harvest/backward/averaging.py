"""Averages over cells of anything that depends on a policy's effort.

The midpoint rule is of second order where the effort is smooth, but only of first order across a
jump. The few cells where the effort bends most are therefore sampled densely.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.dynamics import Policy, Stock
from uq.numerics.arrays import Array, ArrayLike, Indices

NO_CELLS = np.empty(0, dtype=np.intp)

_ROUGH_CELLS = 6
_SAMPLES = 32
_FRACTIONS = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES)[:, None, None]


@dataclass(frozen=True, eq=False)
class SampledEffort:
    """Effort and size, first at the middle of every cell and then all across the rough ones."""

    effort: Array
    size: Array
    rough: Indices

    @classmethod
    def of(cls, policy: Policy, stock: Stock, t: float, edges: Array, size: Array) -> Self:
        """Sample the cells between `edges`, in ln(x/K), whose middles have the sizes `size`."""
        effort = np.asarray(policy.effort_at(stock, size, t))
        if effort.shape != size.shape:
            return cls(np.broadcast_to(effort, size.shape), size, NO_CELLS)
        bend = np.abs(effort[2:] - 2 * effort[1:-1] + effort[:-2])
        rough = 1 + np.argpartition(bend, -_ROUGH_CELLS, axis=0)[-_ROUGH_CELLS:]
        lanes = np.arange(size.shape[1])
        left, right = edges[rough, lanes], edges[rough + 1, lanes]
        inside = stock.unit * np.exp(left + _FRACTIONS * (right - left)).reshape(-1, len(lanes))
        effort = np.concatenate([effort, policy.effort_at(stock, inside, t)])
        return cls(effort, np.concatenate([size, inside]), rough)

    def average(self, function: Callable[[Array, Array], ArrayLike]) -> Array:
        """The mean of `function(effort, size)` in each cell. It may add leading axes."""
        values = np.array(function(self.effort, self.size), dtype=float)
        if not self.rough.size:
            return values
        *leading, samples, lanes = values.shape
        cells = samples - _SAMPLES * _ROUGH_CELLS
        inside = values[..., cells:, :].reshape(*leading, _SAMPLES, _ROUGH_CELLS, lanes)
        values[..., self.rough, np.arange(lanes)] = inside.sum(axis=-3) / _SAMPLES
        return values[..., :cells, :]
