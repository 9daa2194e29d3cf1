"""A draw from a normal distribution that is given as a banded least-squares problem.

    -2 ln p(x) = sum_i (rows[i] . x[first[i] : first[i] + width] + misfit[i])^2 + constant

The precision is factored from the last variable back as M'M, with M lower triangular, so the draw
x = mode + M^-1 z runs forward: x[i] depends on z[0] to z[i] alone. The cost is linear in the size.
Banded matrices are stored by diagonals, with band[i, d] for the element (i, i - d).
"""

import numpy as np

from uq.numerics.arrays import Array, Indices
from uq.numerics.jit import kernel


@kernel
def draw(rows: Array, misfit: Array, z: Array, first: Indices) -> tuple[Array, Array, Array]:
    """x for the standard normal `z`; the factor M; and the score, which is -M times the mode."""
    size, width = len(z), rows.shape[1]
    factor, score, x = np.zeros((size, width)), np.zeros(size), np.empty(size)
    for row in range(len(rows)):
        for j in range(width):
            score[first[row] + j] += rows[row, j] * misfit[row]
            for d in range(j + 1):
                factor[first[row] + j, d] += rows[row, j] * rows[row, j - d]
    for i in range(size - 1, -1, -1):
        pivot, reach = np.sqrt(factor[i, 0]), min(width, i + 1)
        score[i] /= pivot
        for d in range(reach):
            factor[i, d] /= pivot
        for d in range(1, reach):
            score[i - d] -= factor[i, d] * score[i]
            for e in range(d, reach):
                factor[i - d, e - d] -= factor[i, d] * factor[i, e]
    for i in range(size):
        rest = z[i] - score[i]
        for d in range(1, min(width, i + 1)):
            rest -= factor[i, d] * x[i - d]
        x[i] = rest / factor[i, 0]
    return x, factor, score


@kernel
def pull_back(
    rows: Array,
    misfit: Array,
    first: Indices,
    x: Array,
    factor: Array,
    score: Array,
    by_x: Array,
    by_factor: Array,
) -> tuple[Array, Array, Array]:
    """A gradient by `draw`'s x and factor, as one by its rows, misfit and z: `draw` in reverse."""
    size, width = factor.shape
    by_z, by_factor = by_x.copy(), by_factor.copy()
    for i in range(size - 1, -1, -1):
        by_z[i] /= factor[i, 0]
        for d in range(min(width, i + 1)):
            by_factor[i, d] -= by_z[i] * x[i - d]
            if d:
                by_z[i - d] -= by_z[i] * factor[i, d]
    by_score = -by_z
    for i in range(size):
        pivot, reach = factor[i, 0], min(width, i + 1)
        for d in range(1, reach):
            by_score[i] -= by_score[i - d] * factor[i, d]
            by_factor[i, d] -= by_score[i - d] * score[i]
            for e in range(d, reach):
                by_factor[i, d] -= by_factor[i - d, e - d] * factor[i, e]
                by_factor[i, e] -= by_factor[i - d, e - d] * factor[i, d]
        by_score[i] /= pivot
        by_pivot = by_factor[i, 0] - by_score[i] * score[i]
        for d in range(1, reach):
            by_factor[i, d] /= pivot
            by_pivot -= by_factor[i, d] * factor[i, d]
        by_factor[i, 0] = by_pivot / (2 * pivot)
    by_rows, by_misfit = np.zeros(rows.shape), np.zeros(len(rows))
    for row in range(len(rows)):
        for j in range(width):
            i = first[row] + j
            by_misfit[row] += by_score[i] * rows[row, j]
            by_rows[row, j] += by_score[i] * misfit[row]
            for d in range(j + 1):
                by_rows[row, j] += by_factor[i, d] * rows[row, j - d]
                by_rows[row, j - d] += by_factor[i, d] * rows[row, j]
    return by_rows, by_misfit, by_z
