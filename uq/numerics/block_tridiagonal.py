"""Batched solves of (c - L) u = f for a chain on a line whose rates depend on a second state k:

    (L u)[i, k] = down[i, k] (u[i-1, k] - u[i, k]) + up[i, k] (u[i+1, k] - u[i, k])
                  + rate sum over m of switching[k, m] u[i, m].

Arrays are (nodes, states, draws), with an even number of states. The elimination keeps the inverse
of each node's block, at states³ multiplications a node. As in tridiagonal.py it takes each pivot
from its row's sum, so that probability is conserved however small c is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.numerics.arrays import Array, Floats
from uq.numerics.jit import kernel
from uq.numerics.packs import WIDTH, as_packs, packed, splat


@dataclass(frozen=True, eq=False)
class BlockFactors:
    """The factors of c - L, which serve its transpose too. The draws are in packs."""

    down: Array
    up: Array
    inverses: Array
    transpose: bool
    shape: tuple[int, ...]

    @classmethod
    def of(
        cls,
        down: Array,
        up: Array,
        switching: Array,
        rate: Floats,
        shift: Floats,
        *,
        transpose: bool = False,
    ) -> Self:
        """Factorise with c = `shift`, which broadcasts against the rates."""
        shape = down.shape
        down, up, rates = packed(down), packed(up), packed(np.full(shape[-1], rate))
        shifts = np.full(shape if np.ndim(shift) > 1 else (1, *shape[1:]), shift)
        inverses = _eliminate(down, up, np.array(switching, order="C"), rates, packed(shifts))
        return cls(down, up, inverses, transpose, shape)

    def solve(self, right_side: Floats) -> Array:
        """u for f = `right_side`, which broadcasts against (nodes, states, draws)."""
        f = packed(np.full(self.shape, right_side, dtype=float))
        return self._unpacked(self._sweep(1.0, f, 0.0, f))

    def iterate(
        self, u: Array, scale: float, weight: float, count: int, total: Array | None = None
    ) -> Array:
        """As `Factors.iterate`."""
        u = packed(u)
        for _ in range(count):
            stage = self._sweep(scale, u, 0.0, u)
            u = self._sweep(scale * (1 - weight), u, scale * weight, stage)
            if total is not None:
                total += self._unpacked(u)
        return self._unpacked(u)

    def _sweep(self, a: float, x: Array, b: float, y: Array) -> Array:
        return _sweep(self.down, self.up, self.inverses, self.transpose, a, x, b, y)

    def _unpacked(self, values: Array) -> Array:
        return values.reshape(*self.shape[:2], -1)[..., : self.shape[2]]


@kernel
def _eliminate(downs: Array, ups: Array, switching: Array, rates: Array, shifts: Array) -> Array:
    """The inverse of each block, as (nodes, packs, states, states, WIDTH)."""
    nodes, states, packs, _ = downs.shape
    inverses = np.empty((nodes, packs, states, states, WIDTH))
    down, up, rate, shift = as_packs(downs), as_packs(ups), as_packs(rates), as_packs(shifts)
    inverse, leak = as_packs(inverses), as_packs(np.zeros((packs, states, WIDTH)))
    sums, rising = as_packs(np.empty((states, WIDTH))), as_packs(np.empty((states, WIDTH)))
    zero, one = splat(0.0), splat(1.0)
    for i in range(nodes):
        for j in range(packs):
            # The block holds the rates between its states, those by way of lower nodes included.
            for k in range(states):
                sums[k] = shift[min(i, len(shift) - 1), k, j]
                rising[k] = up[max(i - 1, 0), k, j]
            for k in range(states):
                falling, lost = down[i, k, j], zero
                for m in range(states):
                    below = inverse[i - 1, j, k, m] if i else zero
                    direct = rate[j] * splat(switching[k, m])
                    inverse[i, j, k, m] = direct + falling * below * rising[m]
                    lost += below * leak[j, m]
                sums[k] += falling * lost
            for k in range(states):
                leak[j, k] = sums[k]
                sums[k] += up[i, k, j]
            # Gauss-Jordan in place. An entry on the diagonal is not read until it is the pivot.
            for p in range(states):
                pivot = sums[p]
                for m in range(p + 1, states):
                    pivot += inverse[i, j, p, m]
                scale = one / pivot
                inverse[i, j, p, p] = one
                for m in range(states):
                    inverse[i, j, p, m] *= scale
                share = sums[p] * scale
                for k in range(states):
                    if k != p:
                        factor = inverse[i, j, k, p]
                        sums[k] += factor * share
                        for m in range(states):
                            inverse[i, j, k, m] += factor * inverse[i, j, p, m]
                        inverse[i, j, k, p] = factor * scale
    return inverses


@kernel
def _sweep(
    downs: Array,
    ups: Array,
    inverses: Array,
    transpose: bool,
    a: float,
    xs: Array,
    b: float,
    ys: Array,
) -> Array:
    """Solve for the right side a x + b y: up the nodes, then down them."""
    nodes, states, packs, _ = downs.shape
    result = np.empty(downs.shape)
    down, up, x, y, u = as_packs(downs), as_packs(ups), as_packs(xs), as_packs(ys), as_packs(result)
    inverse, f = as_packs(inverses), as_packs(np.empty((states, WIDTH)))
    zero = splat(0.0)
    for visit in range(2 * nodes - 1):
        rises = visit < nodes
        i = visit if rises else 2 * nodes - 2 - visit
        for j in range(packs):
            for k in range(states):
                if not rises:
                    f[k] = (down[i + 1, k, j] if transpose else up[i, k, j]) * u[i + 1, k, j]
                    continue
                f[k], u[i, k, j] = splat(a) * x[i, k, j] + splat(b) * y[i, k, j], zero
                if i:
                    f[k] += (up[i - 1, k, j] if transpose else down[i, k, j]) * u[i - 1, k, j]
            for k in range(0, states, 2):
                first, second = u[i, k, j], u[i, k + 1, j]
                if transpose:
                    for m in range(states):
                        first += inverse[i, j, m, k] * f[m]
                        second += inverse[i, j, m, k + 1] * f[m]
                else:
                    for m in range(states):
                        first += inverse[i, j, k, m] * f[m]
                        second += inverse[i, j, k + 1, m] * f[m]
                u[i, k, j], u[i, k + 1, j] = first, second
    return result
