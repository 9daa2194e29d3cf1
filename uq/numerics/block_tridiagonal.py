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
    inverse, sums = as_packs(inverses), as_packs(np.empty((states, WIDTH)))
    for j in range(packs):
        block = as_packs(np.zeros((states, states, WIDTH)))
        leak, rising = as_packs(np.zeros((states, WIDTH))), as_packs(np.zeros((states, WIDTH)))
        for i in range(nodes):
            # To the rates between the states, add those by way of the nodes below.
            for k in range(states):
                falling, lost = down[i, k, j], splat(0.0)
                for m in range(states):
                    below = block[k, m]
                    lost += below * leak[m]
                    block[k, m] = rate[j] * splat(switching[k, m]) + falling * below * rising[m]
                sums[k] = shift[min(i, len(shift) - 1), k, j] + falling * lost
            for k in range(states):
                leak[k], rising[k] = sums[k], up[i, k, j]
                sums[k] += rising[k]
            _invert(block, sums)
            for k in range(states):
                for m in range(states):
                    inverse[i, j, k, m] = block[k, m]
    return inverses


@kernel
def _invert(block: Array, sums: Array) -> None:
    """Invert in place the matrix with the row sums `sums`, and minus `block` off its diagonal.

    It is Gauss-Jordan's method on two rows and two pivots at a time, to spare loads and stores.
    """
    states, zero, one = len(sums), splat(0.0), splat(1.0)
    for pair in range(states // 2):
        p, q = 2 * pair, 2 * pair + 1
        p_rest, q_rest = sums[p], sums[q]
        for m in range(q + 1, states):
            p_rest, q_rest = p_rest + block[p, m], q_rest + block[q, m]
        pq, qp = block[p, q], block[q, p]
        scale = one / (p_rest * q_rest + p_rest * qp + q_rest * pq)
        pp, pq, qp, qq = (q_rest + qp) * scale, pq * scale, qp * scale, (p_rest + pq) * scale
        for m in range(states):
            first, second = block[p, m], block[q, m]
            block[p, m], block[q, m] = pp * first + pq * second, qp * first + qq * second
        block[p, p], block[p, q], block[q, p], block[q, q] = pp, pq, qp, qq
        p_sum, q_sum = pp * sums[p] + pq * sums[q], qp * sums[p] + qq * sums[q]
        for other in range(states // 2):
            if other == pair:
                continue
            k, n = 2 * other, 2 * other + 1
            kp, kq, np_, nq = block[k, p], block[k, q], block[n, p], block[n, q]
            block[k, p] = block[k, q] = block[n, p] = block[n, q] = zero
            sums[k] += kp * p_sum + kq * q_sum
            sums[n] += np_ * p_sum + nq * q_sum
            for m in range(states):
                first, second = block[p, m], block[q, m]
                block[k, m] += kp * first + kq * second
                block[n, m] += np_ * first + nq * second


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
    for visit in range(2 * nodes - 1):
        i = np.uint64(min(visit, 2 * nodes - 2 - visit))
        below, above = np.uint64(max(visit - 1, 0)), i + np.uint64(1)
        for j in range(packs):
            if visit < nodes:
                for k in range(states):
                    f[k] = splat(a) * x[i, k, j] + splat(b) * y[i, k, j]
                    if visit:
                        f[k] += (up[below, k, j] if transpose else down[i, k, j]) * u[below, k, j]
                    u[i, k, j] = splat(0.0)
            else:
                for k in range(states):
                    f[k] = (down[above, k, j] if transpose else up[i, k, j]) * u[above, k, j]
            for pair in range(states // 2):
                k, n = 2 * pair, 2 * pair + 1
                first, second = u[i, k, j], u[i, n, j]
                for other in range(states // 2):
                    p, q = 2 * other, 2 * other + 1
                    if transpose:
                        first += inverse[i, j, p, k] * f[p] + inverse[i, j, q, k] * f[q]
                        second += inverse[i, j, p, n] * f[p] + inverse[i, j, q, n] * f[q]
                    else:
                        first += inverse[i, j, k, p] * f[p] + inverse[i, j, k, q] * f[q]
                        second += inverse[i, j, n, p] * f[p] + inverse[i, j, n, q] * f[q]
                u[i, k, j], u[i, n, j] = first, second
    return result
