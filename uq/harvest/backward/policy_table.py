"""A solved policy's numbers, by time, size and draw."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array, Floats
from uq.numerics.grids import interpolate

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """Values of shape (times, sizes, draws). `log_sizes` are in the user's units."""

    times: Array
    log_sizes: Array
    values: Array

    @classmethod
    def zeros(cls, times: Array, log_sizes: Array) -> Self:
        """A table to be filled in, at rising `times`."""
        shape = len(times), *log_sizes.shape
        fix = "Use the policy on fewer draws at a time, with policy.take(...)."
        require_within("The size of the policy's table", math.prod(shape), MAX_RESULT_CELLS, fix)
        return cls(times, log_sizes, np.zeros(shape, dtype=np.float32))

    def at(self, x: Floats, t: float) -> Floats:
        """The values interpolated at the sizes `x` and the time `t`."""
        after = min(max(int(self.times.searchsorted(t)), 1), len(self.times) - 1)
        start, end = self.times[after - 1], self.times[after]
        earlier, later = self.values[after - 1], self.values[after]
        share = min(max((t - start) / (end - start), 0.0), 1.0)
        return self.read(earlier + np.float64(share) * (later - earlier), x)

    def read(self, row: Array, x: Floats) -> Floats:
        """One time's values, interpolated at the sizes `x`."""
        y, lanes = np.log(np.maximum(x, _TINY)), row.shape[1]
        if lanes == 1:
            return np.interp(y, self.log_sizes[:, 0], row[:, 0])
        y = np.broadcast_to(y, (*np.shape(y)[:-1], lanes))
        return interpolate(self.log_sizes, row.astype(float), y.reshape(-1, lanes)).reshape(y.shape)
