"""`Model.step` in PyTensor, with derivatives that are quick to compile.

PyTensor takes minutes to differentiate and simplify the substeps. So they are one closed operation,
evaluated at its inputs and at each of them nudged, and the differences serve as derivatives, to
about 1e-6. The density itself is exact, and so NUTS is too: a trajectory is reversible under any
force that depends on position alone (Neal, 2011).
"""

from functools import lru_cache
from typing import Any

import numpy as np

from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path, Pushed, ends
from uq.inference.model.parameters import law_keys
from uq.inference.model.state_space import Model
from uq.inference.nuts.pilot import Pilot
from uq.numerics.arrays import Symbolic
from uq.numerics.bayes import library, with_slopes

_NUDGE = 1e-7


def transition(pilot: Pilot, values: Values, path: Path) -> tuple[Symbolic, Symbolic]:
    """The mean and the variance of ln(X/K) after each step of `path`."""
    pt, ones = library("pytensor.tensor"), np.ones(len(pilot.model.design.catch))
    forces, law = _inputs(pilot.model, values, path, pt)
    inputs = pt.stack([each * ones for each in (*forces.values(), *law.values())])
    moments, slopes = _differences(pilot)(inputs)
    both = with_slopes(moments, slopes, inputs)
    return both[0], both[1]


def _inputs(model: Model, values: Values, path: Path, xp: Any) -> tuple[Values, Values]:
    """What varies in a step: the start and the forces, and the growth law's parameters."""
    before, after = ends(path)
    growth, sigma, catch = model.forcing(values, before, after, xp=xp)
    forces = {"start": before[STOCK], "sigma": sigma}
    if isinstance(growth, Pushed):
        forces["push"] = growth.push
    if "catch_error" in model.drivers:
        forces["catch"] = catch
    names = law_keys(model.settings.law) - model.fixed.keys()
    return forces, {name: values[name] for name in model.priors if name in names}


@lru_cache(maxsize=1)
def _differences(pilot: Pilot) -> Any:
    """An operation from the inputs, (inputs, steps), to the two moments and their slopes."""
    pt, model = library("pytensor.tensor"), pilot.model
    forces, law = _inputs(model, pilot.values, pilot.path, np)
    # An input may pass through zero, so each nudge has a floor, in that input's own units.
    sizes = [np.abs(each).mean() for each in (*forces.values(), *law.values())]
    floors = np.array([1.0, *(size / 10 or 1.0 for size in sizes[1:])])[:, None]
    inputs = pt.tensor(dtype="float64", shape=(len(floors), len(model.design.catch)))
    nudges = _NUDGE * (abs(inputs) + floors)
    # Column 0 is the point itself, and column i + 1 has input i nudged.
    columns = np.eye(len(floors), len(floors) + 1, 1)
    points = inputs[:, :, None] + nudges[:, :, None] * columns[:, None, :]

    force = {name: points[row] for row, name in enumerate(forces)}
    values = {name: np.float64(value) for name, value in model.fixed.items()}
    values |= {name: points[row] for row, name in enumerate(law, start=len(forces))}
    growth = Pushed(model.growth(values), force.get("push", 0.0), values["K"])
    catch = force.get("catch", model.forcing(pilot.values, *ends(pilot.path)).catch)
    step = model.transition(growth, force["sigma"], force["start"], catch, xp=pt, sloped=False)
    moments = pt.stack([step.mean, step.variance])
    slopes = (moments[:, :, 1:] - moments[:, :, :1]) / nudges.T
    return library("pytensor.compile.builders").OpFromGraph([inputs], [moments[:, :, 0], slopes])
