"""Batched solves of (c - L) u = f, where L is the generator of a chain on a line:

    (L u)[i] = down[i] (u[i-1] - u[i]) + up[i] (u[i+1] - u[i]).

Every array is (nodes, draws) and C-contiguous, so that each sweep vectorises over the draws.

The elimination carries each row's sum in place of its diagonal, as Grassmann, Taksar and Heyman
(1985) do for Markov chains. With rates that are not negative it subtracts nothing, and a solution
keeps its relative accuracy even when c is 1e-100 of the rates.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.numerics.arrays import Array, Floats
from uq.numerics.jit import kernel


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors of c - L or of its transpose."""

    before: Array
    after: Array
    inverse_pivot: Array

    @classmethod
    def of(cls, down: Array, up: Array, shift: Floats, *, transpose: bool = False) -> Self:
        """Factorise with c = `shift`, which broadcasts against the rates."""
        inverse_pivot = np.full(down.shape, shift, dtype=float)
        eliminate(down, up, inverse_pivot)
        if not transpose:
            return cls(down * inverse_pivot, up * inverse_pivot, inverse_pivot)
        before, after = np.zeros((2, *down.shape))
        np.multiply(up[:-1], inverse_pivot[1:], out=before[1:])
        np.multiply(down[1:], inverse_pivot[:-1], out=after[:-1])
        return cls(before, after, inverse_pivot)

    def solve(self, right_side: Floats) -> Array:
        """u for f = `right_side`, which broadcasts against (nodes, draws)."""
        f, u = np.empty((2, *self.before.shape))
        f[:] = right_side
        sweep(self.before, self.after, self.inverse_pivot, 1.0, f, 0.0, f, u)
        return u

    def iterate(
        self, u: Array, scale: float, weight: float, count: int, total: Array | None = None
    ) -> Array:
        """Repeat v = solve(scale u), u = solve(scale (u + weight (v - u))) `count` times.

        Each new u is added to `total`, if that is given.
        """
        u = np.array(u, dtype=float, order="C")
        sums = np.empty(0) if total is None else total.ravel()
        return _iterate(self.before, self.after, self.inverse_pivot, u, scale, weight, count, sums)


@kernel
def eliminate(down: Array, up: Array, inverse_pivot: Array) -> None:
    """Overwrite the shift c, which `inverse_pivot` holds on entry, with the inverse pivots."""
    nodes, draws = down.shape
    leak = np.zeros(draws)
    for i in np.arange(nodes):
        for j in range(draws):
            row_sum = inverse_pivot[i, j] + down[i, j] * leak[j]
            inverse_pivot[i, j] = 1 / (row_sum + up[i, j])
            leak[j] = row_sum * inverse_pivot[i, j]


@kernel
def sweep(
    before: Array,
    after: Array,
    inverse_pivot: Array,
    a: float,
    x: Array,
    b: float,
    y: Array,
    out: Array,
) -> None:
    """Solve for the right side a x + b y. `out` must be neither of them.

    LLVM vectorises a loop only if it finds that the rows do not overlap, and it asks that of
    whole nests at once. So one pass is a flat loop, and the other reads its rows from an array.
    """
    nodes, draws = out.shape
    if draws == 1:
        # A lone draw cannot vectorise, but it can keep its running value in a register.
        value = 0.0
        for i in range(nodes):
            value = (a * x[i, 0] + b * y[i, 0]) * inverse_pivot[i, 0] + before[i, 0] * value
            out[i, 0] = value
        for i in range(nodes - 2, -1, -1):
            value = out[i, 0] + after[i, 0] * value
            out[i, 0] = value
        return
    for j in range(draws):
        out[0, j] = (a * x[0, j] + b * y[0, j]) * inverse_pivot[0, j]
    u, f, g, scale, link = out.ravel(), x.ravel(), y.ravel(), inverse_pivot.ravel(), before.ravel()
    row = np.uint64(draws)
    for k in range(row, np.uint64(u.size)):
        u[k] = (a * f[k] + b * g[k]) * scale[k] + link[k] * u[k - row]
    for i in np.arange(nodes - 2, -1, -1):
        for j in range(draws):
            out[i, j] += after[i, j] * out[i + 1, j]


@kernel
def _iterate(
    before: Array,
    after: Array,
    inverse_pivot: Array,
    u: Array,
    scale: float,
    weight: float,
    count: int,
    sums: Array,
) -> Array:
    stage, new = np.empty(u.shape), np.empty(u.shape)
    for _ in range(count):
        sweep(before, after, inverse_pivot, scale, u, 0.0, u, stage)
        sweep(before, after, inverse_pivot, scale * (1 - weight), u, scale * weight, stage, new)
        u, new = new, u
        flat = u.ravel()
        for k in range(sums.size):
            sums[k] += flat[k]
    return u
