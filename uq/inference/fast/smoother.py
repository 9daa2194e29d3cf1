"""The smoother of the linear Gaussian model of `model.linearisation`, for many draws at once.

The states are integrated out one scalar at a time, from the last back (the backward information
filter), in time linear in the steps. With one state this is the scalar filter, and no more work.
What the later data say of a state z, given u, the levels and the states before it, is left as

    exp(-precision z^2 / 2 + (information - coupling . u) z).

No variance is ever inverted, so a step may have none. The draws are the last axis, so
that every inner loop vectorises.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.model.linearisation import Layout, Linear
from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.jit import kernel


class Filtered(NamedTuple):
    """What the backward pass leaves, from which any number of draws are cheap.

    precision, information: (times, states, lanes).
    coupling: to the levels and then to the states at both ends of the step that leads there.
    factor, score: the Cholesky factor of the levels' precision, and its solve of their information.
    """

    precision: Array
    information: Array
    coupling: Array
    factor: Array
    score: Array

    @property
    def log_peak(self) -> Array:
        """The log density of the levels at their mean, without its factors of 2 pi."""
        return np.log(np.diagonal(self.factor)).sum(axis=1)


class Smoothed(NamedTuple):
    """The `levels`, and the `path` as (states, times, lanes).

    misfit: the square of each state's distance from its mean in the dynamics, in their sds.
    """

    levels: Array
    path: Array
    misfit: Array


def filter_back(layout: Layout, linear: Linear, tilt: Floats = 0.0) -> Filtered:
    """Integrate out the states, from the last back. A level's prior is exp(`tilt` level)."""
    (nodes, count, lanes), groups = linear.variance.shape, layout.groups
    precision, information = np.empty((2, nodes, count, lanes))
    coupling = np.zeros((nodes, count, groups + 2 * count - 1, lanes))
    square, vector = _eliminate(layout, linear, precision, information, coupling)
    factor, score = square[:groups, :groups].copy(), vector[:groups] + tilt
    _factorise(factor, score)
    return Filtered(precision, information, coupling, factor, score)


def begin(filtered: Filtered, noise: Array | None = None) -> Smoothed:
    """A draw of the levels from the last rows of `noise`, with room for the states."""
    (nodes, count, lanes), levels = filtered.precision.shape, filtered.score.copy()
    if noise is not None:
        levels += noise[nodes * count :]
    _solve_levels(filtered.factor, levels)
    return Smoothed(levels, *np.empty((2, count, nodes, lanes)))


def smooth(linear: Linear, filtered: Filtered, noise: Array | None = None) -> Smoothed:
    """A draw from the posterior; without `noise`, its mean.

    The standard normal `noise` has a row for each state at each time, and then for each level.
    """
    drawn = begin(filtered, noise)
    states = drawn.path[..., 0].size
    follow(linear, filtered, drawn, drawn.levels[:0] if noise is None else noise, 0, states)
    return drawn


@kernel
def follow(
    linear: Linear, filtered: Filtered, drawn: Smoothed, noise: Array, first: int, last: int
) -> None:
    """Draw the states from `first` up to `last`, counted through the times in turn.

    `noise` with no rows gives their mean, and no misfit.
    """
    levels, path, misfit = drawn
    groups, (count, _, lanes) = len(levels), path.shape
    mean, gradient = np.empty(lanes), np.empty(lanes)
    for place in range(first, last):
        k, j = divmod(place, count)
        coupling = filtered.coupling[k, j]
        _copy(mean, linear.intercept[k, j])
        _copy(gradient, filtered.information[k, j])
        for g in range(groups):
            _add_product(gradient, -1.0, coupling[g], levels[g])
        for i in range(0 if k else count, count + j):
            earlier = path[i % count, k - 1 + i // count]
            _add_product(mean, 1.0, linear.slope[k, j, i], earlier)
            _add_product(gradient, -1.0, coupling[groups + i], earlier)
        v, p, z, off = linear.variance[k, j], filtered.precision[k, j], path[j, k], misfit[j, k]
        if not len(noise):
            for n in range(lanes):
                z[n] = (mean[n] + v[n] * gradient[n]) / (1 + v[n] * p[n])
            continue
        kick = noise[place]
        for n in range(lanes):
            left, sd = 1 / (1 + v[n] * p[n]), np.sqrt(v[n])
            score = left * sd * (gradient[n] - p[n] * mean[n]) + np.sqrt(left) * kick[n]
            z[n] = mean[n] + sd * score
            off[n] = score * score


@kernel
def _eliminate(
    layout: Layout, linear: Linear, precision: Array, information: Array, coupling: Array
) -> tuple[Array, Array]:
    """Fill the last three. Return the lower half of the levels' precision, and their information.

    Those two are carried back for a window: the levels, and the states at both ends of a step.
    """
    (nodes, count, lanes), groups = precision.shape, layout.groups
    size, later = groups + 2 * count, groups + count
    square, vector = np.zeros((size, size, lanes)), np.zeros((size, lanes))
    # A level that no later row has is linked to nothing yet.
    linked = np.arange(size) >= groups
    work = np.empty((4, lanes))
    for k in range(nodes - 1, -1, -1):
        for row in layout.order[layout.ends[k - 1] : layout.ends[k]] if k else layout.order[:0]:
            _observe(layout, row, linear.target[row], linear.weight[row], linked, square, vector)
        for j in range(count - 1, -1, -1):
            z = later + j
            _copy(precision[k, j], square[z, z])
            _copy(information[k, j], vector[z])
            for u in range(z):
                if linked[u]:
                    _copy(coupling[k, j, u], square[z, u])
            step = linear.slope[k, j], linear.intercept[k, j], linear.variance[k, j]
            _integrate(z, groups, step, linked, square, vector, work)
        # The start of this step is the end of the one before it.
        for u in range(groups, later):
            _move(vector[u + count], vector[u])
            for i in range(groups):
                _move(square[u + count, i], square[u, i])
            for i in range(groups, later):
                _clear(square[u + count, i])
            for i in range(groups, u + 1):
                _move(square[u + count, i + count], square[u, i])
    return square, vector


@kernel
def _observe(
    layout: Layout,
    row: int,
    target: Array,
    weight: Array,
    linked: Mask,
    square: Array,
    vector: Array,
) -> None:
    """Add one row to the window."""
    loadings, g, groups = layout.loadings[row], layout.group[row], layout.groups
    if g >= 0:
        linked[g] = True
        _add(square[g, g], 1.0, weight)
        _add_product(vector[g], 1.0, weight, target)
    for i in range(len(loadings)):
        if loadings[i] == 0:
            continue
        _add_product(vector[groups + i], loadings[i], weight, target)
        if g >= 0:
            _add(square[groups + i, g], loadings[i], weight)
        for other in range(i + 1):
            if loadings[other] != 0:
                _add(square[groups + i, groups + other], loadings[i] * loadings[other], weight)


@kernel
def _integrate(
    z: int,
    groups: int,
    step: tuple[Array, Array, Array],
    linked: Mask,
    square: Array,
    vector: Array,
    work: Array,
) -> None:
    """Integrate the state `z` of the window over its `step`: its slopes, intercept and variance."""
    slope, c, v = step
    p, h, lanes = square[z, z], vector[z], len(c)
    left, centre, carry, strain = work[0], work[1], work[2], work[3]
    for n in range(lanes):
        left[n] = 1 / (1 + v[n] * p[n])
        centre[n] = left[n] * (c[n] + v[n] * h[n])
    for u in range(z):
        if not linked[u]:
            continue
        o = square[z, u]
        # `carry` is how the mean of z follows u, and `strain` how the gradient there does.
        if u < groups:
            for n in range(lanes):
                carry[n] = -left[n] * v[n] * o[n]
        else:
            a, own = slope[u - groups], vector[u]
            for n in range(lanes):
                carry[n] = left[n] * (a[n] - v[n] * o[n])
                strain[n] = left[n] * (p[n] * a[n] + o[n])
            for n in range(lanes):
                own[n] += left[n] * a[n] * (h[n] - p[n] * c[n])
        _add_product(vector[u], -1.0, o, centre)
        for i in range(u + 1):
            if linked[i]:
                _add_product(square[u, i], 1.0, carry, square[z, i])
            if i >= groups:
                _add_product(square[u, i], 1.0, strain, slope[i - groups])


@kernel
def _factorise(corner: Array, levels: Array) -> None:
    """Turn `corner` into its Cholesky factor, and solve it for `levels` in place."""
    groups, lanes = levels.shape
    for g in range(groups):
        for n in range(lanes):
            corner[g, g, n] = np.sqrt(corner[g, g, n])
            levels[g, n] /= corner[g, g, n]
        for i in range(g + 1, groups):
            for n in range(lanes):
                corner[i, g, n] /= corner[g, g, n]
            _add_product(levels[i], -1.0, corner[i, g], levels[g])
            for j in range(g + 1, i + 1):
                _add_product(corner[i, j], -1.0, corner[i, g], corner[j, g])


@kernel
def _solve_levels(factor: Array, levels: Array) -> None:
    """Solve the transpose of `factor` for `levels` in place."""
    groups, lanes = levels.shape
    for g in range(groups - 1, -1, -1):
        for n in range(lanes):
            levels[g, n] /= factor[g, g, n]
        for j in range(g):
            _add_product(levels[j], -1.0, factor[g, j], levels[g])


# Numba's own slice assignments are several times slower than these loops.
@kernel
def _clear(row: Array) -> None:
    for n in range(len(row)):
        row[n] = 0


@kernel
def _copy(row: Array, other: Array) -> None:
    for n in range(len(row)):
        row[n] = other[n]


@kernel
def _move(row: Array, other: Array) -> None:
    _copy(row, other)
    _clear(other)


@kernel
def _add(row: Array, factor: float, other: Array) -> None:
    for n in range(len(row)):
        row[n] += factor * other[n]


@kernel
def _add_product(row: Array, factor: float, first: Array, second: Array) -> None:
    for n in range(len(row)):
        row[n] += factor * first[n] * second[n]
