"""The smoother of a linear Gaussian state-space model, for many parameter draws at once.

    y[k + 1] ~ N(slope[k] y[k] + intercept[k], variance[k]),  with y[0] normal or known
    target[i] ~ N(level[group[i]] + (1 - f) y[step[i]] + f y[step[i] + 1], 1 / weight[i])

Each level has a flat prior; a group of -1 has none. The posterior precision is tridiagonal with a
border, and is eliminated from the last state back (the backward information filter), in time
linear in the steps. What all later data say of y[k + 1], given y[k] and the levels, is left as

    exp(-precision[k + 1] y[k + 1]^2 / 2 + (pull[k + 1] - coupling[k] y[k]) y[k + 1]).

The draws are the last axis, so that every inner loop vectorises.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uq.inference.model.design import Indices
from uq.numerics.arrays import Array
from uq.numerics.jit import kernel


class Layout(NamedTuple):
    """Where each observation lies, and which of the `groups` levels it has.

    `order[ends[k] : ends[k + 1]]` are the observations in step k.
    """

    fraction: Array
    group: Indices
    groups: int
    order: Indices
    ends: Indices

    @classmethod
    def of(cls, step: Indices, fraction: Array, group: Indices, steps: int) -> "Layout":
        """The layout of observations at a `fraction` of their `step`."""
        order = np.argsort(step, kind="stable")
        ends = np.searchsorted(step[order], np.arange(steps + 1))
        return cls(fraction, group, int(group.max()) + 1, order, ends)


class Linear(NamedTuple):
    """The model above. `first` is the mean and variance of y[0].

    `leverage` is not read here. It is how far an uncertain catch's error moves the next state.
    """

    first: Array
    slope: Array
    intercept: Array
    variance: Array
    leverage: Array
    target: Array
    weight: Array


class Filtered(NamedTuple):
    """What the backward pass leaves, from which any number of draws are cheap.

    pull: as if every level were zero.
    shrink: the share of each step's variance that later data leave.
    factor, score: the Cholesky factor of the levels' precision, and its solve of their pull.
    """

    precision: Array
    pull: Array
    coupling: Array
    shrink: Array
    factor: Array
    score: Array

    @property
    def log_peak(self) -> Array:
        """The log density of the levels at their mean, without its factors of 2 pi."""
        return np.log(np.diagonal(self.factor)).sum(axis=1)


class Smoothed(NamedTuple):
    """A draw of the levels and the `path`, and the `pull` given those levels."""

    levels: Array
    path: Array
    pull: Array


def filter_back(layout: Layout, linear: Linear) -> Filtered:
    """Integrate out the states, from the last back."""
    (steps, lanes), groups = linear.slope.shape, layout.groups
    precision, pull, coupling = (np.empty((steps + 1, lanes)) for _ in range(3))
    factor, score = np.zeros((groups, groups, lanes)), np.zeros((groups, lanes))
    filtered = Filtered(precision, pull, coupling, np.empty((steps, lanes)), factor, score)
    _eliminate(layout, linear, filtered)
    _factorise(factor, score)
    return filtered


def smooth(
    layout: Layout, linear: Linear, filtered: Filtered, noise: Array | None = None
) -> Smoothed:
    """A draw from the posterior; without `noise`, its mean.

    The standard normal `noise` has the states' rows first and the levels' rows last.
    """
    levels, pull = filtered.score.copy(), filtered.pull
    if layout.groups:
        if noise is not None:
            levels += noise[-layout.groups :]
        _solve_levels(filtered.factor, levels)
        pull = _pull_given(layout, linear, filtered, levels)
    return Smoothed(
        levels, _follow(linear, filtered, pull, pull[:0] if noise is None else noise), pull
    )


@kernel
def residuals(layout: Layout, target: Array, levels: Array, path: Array) -> Array:
    """Each `target` less its level and the `path` at its time."""
    result = np.empty_like(target)
    lanes = target.shape[1]
    for k in range(len(path) - 1):
        for i in layout.order[layout.ends[k] : layout.ends[k + 1]]:
            g, f = layout.group[i], layout.fraction[i]
            for n in range(lanes):
                result[i, n] = target[i, n] - (1 - f) * path[k, n] - f * path[k + 1, n]
            if g >= 0:
                for n in range(lanes):
                    result[i, n] -= levels[g, n]
    return result


@kernel
def _eliminate(layout: Layout, linear: Linear, filtered: Filtered) -> None:
    """Fill `filtered`, with the lower half of the levels' precision and their pull as they are.

    The border, which links a state to each level, is kept for two states at a time.
    """
    precision, pull, coupling, shrink, corner, levels = filtered
    steps, lanes = shrink.shape
    borders = np.zeros((2, layout.groups, lanes))
    linked = np.zeros(layout.groups, np.bool_)
    carry, offset, spread = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for whole in (precision, pull, coupling):
        _clear(whole[steps])
    for k in range(steps - 1, -1, -1):
        border, later = borders[k % 2], borders[1 - k % 2]
        for whole in (precision, pull, coupling):
            _clear(whole[k])
        _clear(border.ravel())
        for place in range(layout.ends[k], layout.ends[k + 1]):
            i = layout.order[place]
            g, f, w, target = (
                layout.group[i],
                layout.fraction[i],
                linear.weight[i],
                linear.target[i],
            )
            for node, share in ((k, 1 - f), (k + 1, f)):
                if share != 0:
                    _add(precision[node], share * share, w)
                    _add_product(pull[node], share, w, target)
                    if g >= 0:
                        _add(borders[node % 2, g], share, w)
            if 0 < f < 1:
                _add(coupling[k], f * (1 - f), w)
            if g >= 0:
                linked[g] = True
                _add(corner[g, g], 1.0, w)
                _add_product(levels[g], 1.0, w, target)

        a, c, v, o = linear.slope[k], linear.intercept[k], linear.variance[k], coupling[k]
        p, h, s = precision[k + 1], pull[k + 1], shrink[k]
        for n in range(lanes):
            s[n] = 1 / (1 + v[n] * p[n])
            spread[n] = s[n] * v[n]
        for n in range(lanes):
            carry[n] = s[n] * a[n] - spread[n] * o[n]
            offset[n] = s[n] * c[n] + spread[n] * h[n]
        own_precision, own_pull = precision[k], pull[k]
        for n in range(lanes):
            own_precision[n] += s[n] * a[n] * (p[n] * a[n] + o[n]) + o[n] * carry[n]
        for n in range(lanes):
            own_pull[n] += s[n] * a[n] * (h[n] - p[n] * c[n]) - o[n] * offset[n]
        _pass_on(linked, later, carry, offset, spread, border, corner, levels)

    mean, variance = linear.first[0], linear.first[1]
    narrowing = 1 / (1 + variance * precision[0])
    offset, spread = narrowing * (mean + variance * pull[0]), narrowing * variance
    _pass_on(linked, borders[0], carry, offset, spread, borders[1], corner, levels)


@kernel
def _pass_on(
    linked: NDArray[np.bool_],
    later: Array,
    carry: Array,
    offset: Array,
    spread: Array,
    border: Array,
    corner: Array,
    levels: Array,
) -> None:
    """Hand the links of an eliminated state to the state before it and to the levels."""
    for g in range(len(linked)):
        if not linked[g]:
            continue
        link = later[g]
        _add_product(border[g], 1.0, link, carry)
        _add_product(levels[g], -1.0, link, offset)
        for j in range(g + 1):
            if linked[j]:
                entry, other = corner[g, j], later[j]
                for n in range(len(link)):
                    entry[n] -= spread[n] * link[n] * other[n]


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


@kernel
def _pull_given(layout: Layout, linear: Linear, filtered: Filtered, levels: Array) -> Array:
    """The pull less the part that `levels` explain, which is carried back from the last state."""
    steps, lanes = filtered.shrink.shape
    pull = np.empty_like(filtered.pull)
    _clear(pull[steps])
    for k in range(steps - 1, -1, -1):
        now, later = pull[k], pull[k + 1]
        _clear(now)
        for place in range(layout.ends[k], layout.ends[k + 1]):
            i = layout.order[place]
            g, f = layout.group[i], layout.fraction[i]
            if g >= 0 and f < 1:
                _add_product(now, f - 1, linear.weight[i], levels[g])
            if g >= 0 and f > 0:
                _add_product(later, -f, linear.weight[i], levels[g])
        a, v, o, s = linear.slope[k], linear.variance[k], filtered.coupling[k], filtered.shrink[k]
        for n in range(lanes):
            now[n] += s[n] * (a[n] - v[n] * o[n]) * later[n]
        _add(later, 1.0, filtered.pull[k + 1])
    _add(pull[0], 1.0, filtered.pull[0])
    return pull


@kernel
def _follow(linear: Linear, filtered: Filtered, pull: Array, noise: Array) -> Array:
    """The path, from the first state on. `noise` with no rows gives its mean."""
    steps, lanes = filtered.shrink.shape
    path = np.empty_like(pull)
    mean, variance = linear.first[0], linear.first[1]
    for n in range(lanes):
        narrowing = 1 / (1 + variance[n] * filtered.precision[0, n])
        path[0, n] = narrowing * (mean[n] + variance[n] * pull[0, n])
        if len(noise):
            path[0, n] += np.sqrt(narrowing * variance[n]) * noise[0, n]
    for k in range(steps):
        a, c, v = linear.slope[k], linear.intercept[k], linear.variance[k]
        s, o, h = filtered.shrink[k], filtered.coupling[k], pull[k + 1]
        y, after = path[k], path[k + 1]
        for n in range(lanes):
            after[n] = s[n] * (a[n] * y[n] + c[n] + v[n] * (h[n] - o[n] * y[n]))
        if len(noise):
            kick = noise[k + 1]
            for n in range(lanes):
                after[n] += np.sqrt(s[n] * v[n]) * kick[n]
    return path


# Numba's own slice assignments are several times slower than these loops.
@kernel
def _clear(row: Array) -> None:
    for n in range(len(row)):
        row[n] = 0


@kernel
def _add(row: Array, factor: float, other: Array) -> None:
    for n in range(len(row)):
        row[n] += factor * other[n]


@kernel
def _add_product(row: Array, factor: float, first: Array, second: Array) -> None:
    for n in range(len(row)):
        row[n] += factor * first[n] * second[n]
