"""The linear Gaussian model nearest to the true one along a path, for many draws at once.

With x[k] the states at time k, in the order of `Model.states`, and w[k] = (x[k - 1], x[k]):

    x[k][j] ~ N(slope[k, j] . w[k] + intercept[k, j], variance[k, j])
    target[i] ~ N(level[group[i]] + loadings[i] . w[step[i] + 1], 1 / weight[i])

A state follows only those before it in w. The levels are the logarithms of some catchabilities,
left free so that they can be solved for with the states; a group of -1 has none. The rows are those
of `Model.measurements`, block after block. The draws, or lanes, are the last axis of every array.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uq.dynamics import Growth
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path, ends
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array, Indices

# Arrays of this many cells stay in the processor's cache.
_BLOCK_CELLS = 16_384


class Layout(NamedTuple):
    """What the lanes share. `order[ends[k] : ends[k + 1]]` are the rows in step k."""

    loadings: Array
    group: Indices
    groups: int
    order: Indices
    ends: Indices

    @classmethod
    def of(cls, step: Indices, loadings: Array, group: Indices, steps: int) -> "Layout":
        """The layout of rows with these `loadings` on the two ends of their `step`."""
        order = np.argsort(step, kind="stable")
        ends = np.searchsorted(step[order], np.arange(steps + 1))
        return cls(loadings, group, int(group.max()) + 1, order, ends)


class Linear(NamedTuple):
    """What differs by lane in the equations above."""

    slope: Array
    intercept: Array
    variance: Array
    target: Array
    weight: Array


def layout(model: Model, free: Sequence[str] = ()) -> Layout:
    """The layout of the model's rows. `free` names the catchabilities that are levels."""
    blocks = model.measurements
    loadings = [
        np.stack([b.loadings.get(name, np.zeros((len(b.step), 2))) for name in model.states], 2)
        for b in blocks
    ]
    group = [free.index(q) if q in free else -1 for block in blocks for q in block.catchability]
    step = np.concatenate([block.step for block in blocks])
    flat = np.concatenate(loadings).reshape(len(step), -1)
    return Layout.of(step, flat, np.array(group), len(model.design.catch))


def linearise(
    model: Model,
    values: Values,
    path: Path,
    free: Sequence[str] = (),
    growth: Growth | None = None,
) -> Linear:
    """The model along `path`. y[0] is known to be ln depletion, and the slopes are rough."""
    slope, intercept, variance = driver_steps(model, values)
    count = len(model.states)
    for steps in blocks_of_steps(path):
        before, after = ends(path, steps)
        step = model.step(values, before, after, steps, growth=growth)
        slopes, offset = slope[1:][steps, -1], step.mean - step.slope * before[STOCK]
        slopes[:, count - 1] = step.slope
        for name, pair in model.driver_slopes(values, before, after, steps, step).items():
            place = model.states.index(name)
            slopes[:, place], slopes[:, count + place] = pair
            offset -= pair[0] * before[name] + pair[1] * after[name]
        intercept[1:][steps, -1], variance[1:][steps, -1] = offset, step.variance
    return Linear(slope, intercept, variance, *gaussian_rows(model, values, path, free, growth))


def driver_steps(model: Model, values: Values) -> tuple[Array, Array, Array]:
    """The slope, intercept and variance of the start and the drivers, with zeros for y's steps."""
    nodes, count, lanes = len(model.design.times), len(model.states), len(values["K"])
    slope = np.zeros((nodes, count, 2 * count, lanes))
    intercept, variance = np.zeros((2, nodes, count, lanes))
    intercept[0, -1] = np.log(values["depletion"])
    years = model.years(slice(None), intercept[:, 0])
    for place, driver in enumerate(model.drivers.values()):
        intercept[0, place], variance[0, place] = driver.start(values)
        slope[1:, place, place], variance[1:, place] = driver.step(values, years)
    return slope, intercept, variance


def gaussian_rows(
    model: Model,
    values: Values,
    path: Path | None,
    free: Sequence[str] = (),
    growth: Growth | None = None,
) -> tuple[Array, Array]:
    """The target and weight of every row near `path`; without one, a first guess at them."""
    unscaled = {**values, **dict.fromkeys(free, np.ones(len(values["K"])))}
    targets, weights = [], []
    for block in model.measurements:
        mean, offset = None, block.level(unscaled, growth=growth)
        if path is not None and block.bends:
            offset += block.curvature(values, path, growth=growth)
        if path is not None and not block.errors.is_gaussian:
            mean = block.mean(values, path, growth=growth)
        target, weight = block.errors.gaussian(values, mean, block.variance(values))
        targets.append(np.subtract(target, offset, out=offset))
        weights.append(weight)
    if len(targets) == 1:
        return targets[0], weights[0]
    return np.concatenate(targets), np.concatenate(weights)


def blocks_of_steps(path: Path) -> Iterator[slice]:
    """Every step of `path`, in runs that are short enough to be worked on quickly."""
    starts = path[STOCK][:-1]
    rows = -(-len(starts) // -(-starts.size // _BLOCK_CELLS))
    return (slice(first, first + rows) for first in range(0, len(starts), rows))
