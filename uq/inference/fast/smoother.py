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

from uq.inference.design import Indices
from uq.numerics.arrays import Array
from uq.numerics.jit import kernel


class Layout(NamedTuple):
    """Where each observation lies, and which of the `groups` levels it has."""

    step: Indices
    fraction: Array
    group: Indices
    groups: int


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


class Smoothed(NamedTuple):
    """A draw of the levels and the `path`, and the states' law given those levels.

    `log_peak` is the log density of the levels at their mean, without its factors of 2 pi.
    """

    levels: Array
    log_peak: Array
    path: Array
    precision: Array
    pull: Array
    coupling: Array


class _System(NamedTuple):
    """The normal equations: the tridiagonal part, its border, and the levels' own block."""

    precision: Array
    pull: Array
    coupling: Array
    border: Array
    corner: Array
    levels: Array


def smooth(
    layout: Layout, linear: Linear, noise: Array | None = None, level_noise: Array | None = None
) -> Smoothed:
    """A draw from the posterior with this standard normal noise; with none, its mean."""
    steps, lanes = linear.slope.shape
    precision, pull, coupling = np.zeros((3, steps + 1, lanes))
    border = np.zeros((steps + 1, layout.groups, lanes))
    corner = np.zeros((layout.groups, layout.groups, lanes))
    levels = np.zeros((layout.groups, lanes))
    system = _System(precision, pull, coupling, border, corner, levels)
    dynamics = linear.slope, linear.intercept, linear.variance
    _observe(layout, linear.target, linear.weight, system)
    _eliminate(*dynamics, system)

    mean, variance = linear.first
    shrink = 1 / (1 + variance * precision[0])
    log_peak = np.zeros(lanes)
    if layout.groups:
        levels -= border[0] * (shrink * (mean + variance * pull[0]))
        corner -= border[0] * border[0, :, None] * (shrink * variance)
        _draw_levels(corner, levels, np.zeros_like(levels) if level_noise is None else level_noise)
        log_peak = np.log(np.diagonal(corner)).sum(axis=1)
        pull -= np.einsum("kgl,gl->kl", border, levels)
    path = np.zeros_like(pull) if noise is None else noise.copy()
    path[0] = shrink * (mean + variance * pull[0]) + np.sqrt(shrink * variance) * path[0]
    _follow(*dynamics, system, path)
    return Smoothed(levels, log_peak, path, precision, pull, coupling)


@kernel
def _observe(layout: Layout, target: Array, weight: Array, system: _System) -> None:
    """Add each observation to the system, whose `levels` gathers their right-hand side."""
    step, fraction, group, _ = layout
    precision, pull, coupling, border, corner, levels = system
    lanes = weight.shape[1]
    for i in range(len(step)):
        k, g, f = step[i], group[i], fraction[i]
        for node, share in ((k, 1 - f), (k + 1, f)):
            if share == 0:
                continue
            for n in range(lanes):
                precision[node, n] += share * share * weight[i, n]
                pull[node, n] += share * weight[i, n] * target[i, n]
            if g >= 0:
                for n in range(lanes):
                    border[node, g, n] += share * weight[i, n]
        if 0 < f < 1:
            for n in range(lanes):
                coupling[k, n] += f * (1 - f) * weight[i, n]
        if g >= 0:
            for n in range(lanes):
                corner[g, g, n] += weight[i, n]
                levels[g, n] += weight[i, n] * target[i, n]


@kernel
def _eliminate(slope: Array, intercept: Array, variance: Array, system: _System) -> None:
    """Integrate out the states from the last back. Only the lower half of `corner` is kept."""
    precision, pull, coupling, border, corner, levels = system
    steps, lanes = slope.shape
    shrink = np.empty(lanes)
    for k in range(steps - 1, -1, -1):
        a, c, v, o = slope[k], intercept[k], variance[k], coupling[k]
        p, h = precision[k + 1], pull[k + 1]
        for n in range(lanes):
            shrink[n] = 1 / (1 + v[n] * p[n])
        for n in range(lanes):
            precision[k, n] += shrink[n] * (a[n] * (p[n] * a[n] + 2 * o[n]) - v[n] * o[n] * o[n])
        for n in range(lanes):
            pull[k, n] += shrink[n] * (a[n] * (h[n] - p[n] * c[n]) - o[n] * (c[n] + v[n] * h[n]))
        for g in range(len(levels)):
            link = border[k + 1, g]
            for n in range(lanes):
                border[k, g, n] += shrink[n] * link[n] * (a[n] - v[n] * o[n])
            for n in range(lanes):
                levels[g, n] -= shrink[n] * link[n] * (c[n] + v[n] * h[n])
            for j in range(g + 1):
                for n in range(lanes):
                    corner[g, j, n] -= shrink[n] * v[n] * link[n] * border[k + 1, j, n]


@kernel
def _draw_levels(corner: Array, levels: Array, noise: Array) -> None:
    """Turn `corner` into its Cholesky factor, and the right-hand side `levels` into a draw."""
    groups, lanes = levels.shape
    for g in range(groups):
        for n in range(lanes):
            corner[g, g, n] = np.sqrt(corner[g, g, n])
            levels[g, n] /= corner[g, g, n]
        for i in range(g + 1, groups):
            for n in range(lanes):
                corner[i, g, n] /= corner[g, g, n]
                levels[i, n] -= corner[i, g, n] * levels[g, n]
            for j in range(g + 1, i + 1):
                for n in range(lanes):
                    corner[i, j, n] -= corner[i, g, n] * corner[j, g, n]
    for g in range(groups - 1, -1, -1):
        for n in range(lanes):
            levels[g, n] = (levels[g, n] + noise[g, n]) / corner[g, g, n]
        for j in range(g):
            for n in range(lanes):
                levels[j, n] -= corner[g, j, n] * levels[g, n]


@kernel
def _follow(slope: Array, intercept: Array, variance: Array, system: _System, path: Array) -> None:
    """Turn the standard normal noise in `path` into the states, from the second on."""
    precision, pull, coupling = system.precision, system.pull, system.coupling
    steps, lanes = slope.shape
    for k in range(steps):
        now, after = path[k], path[k + 1]
        for n in range(lanes):
            v, y = variance[k, n], now[n]
            shrink = 1 / (1 + v * precision[k + 1, n])
            ahead = slope[k, n] * y + intercept[k, n] + v * (pull[k + 1, n] - coupling[k, n] * y)
            after[n] = shrink * ahead + np.sqrt(shrink * v) * after[n]
