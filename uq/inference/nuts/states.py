"""The states in coordinates that NUTS can cross, however small any noise is.

Sampling the states themselves leaves a funnel where sigma is small, and sampling their innovations
leaves one where tau is (Papaspiliopoulos, Roberts and Sköld, 2007). Here the model is linearised at
the pilot's guess of the path for the present parameters, and the states are the draw from that
linear model's posterior that the coordinates z select. Given the parameters, z is then close to
standard normal. The map is triangular in z, so its Jacobian is exact and the posterior untouched.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path
from uq.inference.model.measurements import Measurements
from uq.inference.nuts.pilot import Pilot
from uq.inference.nuts.transition import transition
from uq.numerics.arrays import Array, Indices, Symbolic
from uq.numerics.bayes import banded_draw, library

# It stands for none, where the first state is a parameter.
_TINY_VARIANCE = 1e-14


class Rows(NamedTuple):
    """Normal terms of the density. `slopes` are the misfit's, by the states around its `step`."""

    step: Indices
    slopes: Symbolic
    misfit: Symbolic
    variance: Symbolic


def coordinate_count(pilot: Pilot) -> int:
    """The length of z."""
    return len(pilot.model.states) * len(pilot.model.design.times) - (pilot.first_prior is None)


def unwhiten(
    pilot: Pilot, values: Values, features: Symbolic, z: Symbolic
) -> tuple[Path, Symbolic]:
    """The path that `z` stands for, and the log of its Jacobian by `z`."""
    pt, model = library("pytensor.tensor"), pilot.model
    count, given_start = len(model.states), pilot.first_prior is None
    guess = pilot.surface(np.stack([pilot.path[name] for name in model.states], axis=1), features)
    guess = pt.as_tensor(guess).ravel()
    drawn = np.arange(count * len(model.design.times))
    if given_start:
        guess, drawn = (
            guess[count - 1].set(pt.log(values["depletion"])),
            np.delete(drawn, count - 1),
        )
        z = pt.zeros(len(drawn) + 1)[drawn].set(z)

    def named(states: Symbolic) -> Path:
        return {name: states[place::count] for place, name in enumerate(model.states)}

    parts = [*dynamics_rows(pilot, values, named(guess), features)]
    parts += _data_rows(pilot, values, named(guess), features)
    if given_start:
        unit = np.eye(2 * count)[[count - 1]]
        parts.append(Rows(np.zeros(1, np.intp), unit, np.zeros(1), np.full(1, _TINY_VARIANCE)))
    steps, *columns = zip(*parts, strict=True)
    slopes, misfit, variance = map(pt.concatenate, columns)
    scale = 1 / pt.sqrt(variance)
    rows, misfit, first = slopes * scale[:, None], misfit * scale, count * np.concatenate(steps)
    shift, pivots = banded_draw(rows, misfit, z, first)
    if given_start:
        shift = shift[count - 1].set(0.0)
    return named(guess + shift), -pt.log(pivots[drawn]).sum()


def dynamics_rows(pilot: Pilot, values: Values, path: Path, features: Symbolic) -> Iterator[Rows]:
    """The start and the steps of every state, with the stock's steps last."""
    pt, model = library("pytensor.tensor"), pilot.model
    count, years = len(model.states), model.design.years
    unit, steps, ones = np.eye(2 * count), np.arange(len(years)), np.ones(len(years))
    for place, (name, driver) in enumerate(model.drivers.items()):
        mean, variance = driver.start(values, pt)
        yield Rows(steps[:1], unit[[place]], path[name][:1] - mean, variance * ones[:1])
        persistence, variance = (each * ones for each in driver.step(values, years, pt))
        slopes = unit[count + place] - persistence[:, None] * unit[place]
        yield Rows(steps, slopes, path[name][1:] - persistence * path[name][:-1], variance)
    if pilot.first_prior:
        mean, sd = pilot.first_prior
        yield Rows(steps[:1], unit[[count - 1]], path[STOCK][:1] - mean, sd**2 * ones[:1])
    mean, variance = transition(pilot, values, path)
    slopes = pilot.surface(unit[-1, :, None] - pilot.step_slopes, features)
    yield Rows(steps, slopes, path[STOCK][1:] - mean, variance)


def _data_rows(pilot: Pilot, values: Values, path: Path, features: Symbolic) -> Iterator[Rows]:
    pt = library("pytensor.tensor")
    for block, slopes in zip(pilot.model.measurements, pilot.row_slopes, strict=True):
        if not block.loadings:
            continue
        if block.errors.is_gaussian:
            target, variance = block.errors.log_value, block.variance(values, pt)
        else:
            target, variance = _working_normal(pilot, block, features)
        yield Rows(block.step, slopes.mean(axis=2), block.mean(values, path, pt) - target, variance)


def _working_normal(
    pilot: Pilot, block: Measurements, features: Symbolic
) -> tuple[Array, Symbolic]:
    """The values and variances of normal observations that act as the block's do in the pilot."""
    moments = block.mean(pilot.values, pilot.path), block.variance(pilot.values)
    targets, weights = np.broadcast_arrays(*block.errors.gaussian(pilot.values, *moments))
    # A zero far below detection has next to no weight, and its logarithm would swamp the fit.
    log_weights = np.log(weights + 0.1 * weights.mean(axis=1, keepdims=True))
    variance = library("pytensor.tensor").exp(-pilot.surface(log_weights, features))
    return np.average(targets, axis=1, weights=weights), variance
