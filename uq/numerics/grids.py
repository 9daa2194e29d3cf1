"""Grids that differ from draw to draw, and interpolation on them. Arrays are (nodes, draws)."""

import numpy as np

from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.jit import kernel

# An anchor nearer than this many cells to an earlier one would leave a sliver of a cell.
_LEAST_GAP = 1e-3


def graded(length: Floats, scale: Floats, cells: int) -> Array:
    """Nodes from 0 to `length`, evenly spaced within `scale` of 0 and geometrically beyond."""
    fraction = np.linspace(0, 1, cells + 1)[:, None]
    return scale * np.expm1(fraction * np.log1p(length / scale))


def equidistribute(pilot: Array, measure: Array, anchors: Array, cells: int) -> Array:
    """Nodes that split the rising `measure`, given at `pilot`, into nearly equal parts.

    Each row of `anchors` that lies inside becomes a node, to the last digit. Earlier rows have
    the first claim.
    """
    index = (measure - measure[0]) * (cells / (measure[-1] - measure[0]))
    even = np.broadcast_to(np.arange(cells + 1.0)[:, None], (cells + 1, pilot.shape[1]))
    nodes = interpolate(index, pilot, even)
    nodes[0], nodes[-1] = pilot[0], pilot[-1]
    pinned = np.zeros(nodes.shape, dtype=bool)
    pinned[[0, -1]] = True
    for rank, anchor in enumerate(anchors):
        _pin(nodes, pinned, anchor, _LEAST_GAP if rank else 0.0)
    return nodes


def _pin(nodes: Array, pinned: Mask, anchor: Array, least_gap: float) -> None:
    """Move the nearest free node onto `anchor`, in each draw where there is one."""
    draws = np.flatnonzero((anchor > nodes[0]) & (anchor < nodes[-1]))
    anchor = anchor[draws]
    cell = (nodes[:, draws] <= anchor).sum(axis=0) - 1
    left, right = nodes[cell, draws], nodes[cell + 1, draws]
    fraction = (anchor - left) / (right - left)
    nearest = cell + (fraction > 0.5)
    chosen = np.where(pinned[nearest, draws], 2 * cell + 1 - nearest, nearest)
    crowded = (chosen != nearest) & (np.minimum(fraction, 1 - fraction) < least_gap)
    free = ~pinned[chosen, draws] & ~crowded
    nodes[chosen[free], draws[free]] = anchor[free]
    pinned[chosen[free], draws[free]] = True


def subdivide(nodes: Array, parts: int) -> Array:
    """Split each cell into `parts` equal ones. Node i becomes node i * parts."""
    fine = np.empty(((len(nodes) - 1) * parts + 1, nodes.shape[1]))
    within = fine[:-1].reshape(-1, parts, nodes.shape[1])
    np.multiply(np.diff(nodes, axis=0)[:, None], np.arange(parts)[:, None] / parts, out=within)
    within += nodes[:-1, None]
    fine[-1] = nodes[-1]
    return fine


def running_sum(cells: Array) -> Array:
    """The sums of `cells` up to each node, starting from zero."""
    sums = np.empty((len(cells) + 1, cells.shape[1]))
    sums[0], sums[1:] = 0, cells
    _accumulate(sums.ravel(), sums.shape[1], False)
    return sums


def running_max(values: Array) -> Array:
    """The largest of `values` up to each row."""
    largest = np.array(values, dtype=float, order="C")
    _accumulate(largest.ravel(), largest.shape[1], True)
    return largest


@kernel
def _accumulate(flat: Array, width: int, maximum: bool) -> None:
    """NumPy's own accumulations walk down each column in turn, which is several times slower."""
    row = np.uint64(width)
    for k in range(row, np.uint64(flat.size)):
        flat[k] = max(flat[k], flat[k - row]) if maximum else flat[k] + flat[k - row]


def strictly_rising(values: Array) -> Array:
    """`values` with their dips and ties removed, so that they can serve as nodes."""
    return running_max(values) + 1e-12 * np.arange(len(values))[:, None]


def interpolate(nodes: Array, values: Array, points: Array, *, cubic: bool = False) -> Array:
    """`values` at `points`, of shape (points, draws), holding the end values outside.

    `cubic` goes through the four nearest nodes, in logs where their values are all positive, so
    that a tail keeps its relative accuracy.
    """
    result = np.empty((len(points), nodes.shape[1]))
    result[:] = points
    _interpolate(np.ascontiguousarray(nodes), np.ascontiguousarray(values), result, cubic)
    return result


@kernel
def _interpolate(nodes: Array, values: Array, points: Array, cubic: bool) -> None:
    count, draws = nodes.shape
    order = 4 if cubic else 2
    for j in range(draws):
        cell = 0
        for k in range(len(points)):
            point = min(max(points[k, j], nodes[0, j]), nodes[-1, j])
            while cell > 0 and nodes[cell, j] > point:
                cell -= 1
            while cell < count - 2 and nodes[cell + 1, j] < point:
                cell += 1
            first = min(max(cell - cubic, 0), count - order)
            in_logs = cubic
            for i in range(first, first + order):
                in_logs &= values[i, j] > 0
            total = 0.0
            for i in range(first, first + order):
                term = np.log(values[i, j]) if in_logs else values[i, j]
                for other in range(first, first + order):
                    if other != i:
                        term *= (point - nodes[other, j]) / (nodes[i, j] - nodes[other, j])
                total += term
            points[k, j] = np.exp(total) if in_logs else total
