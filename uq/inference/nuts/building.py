"""The state-space model of `uq.inference.model` in PyMC. docs/pymc.md lists its variables."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path
from uq.inference.model.errors import Beliefs, ErrorLaw
from uq.inference.model.state_space import Model
from uq.inference.nuts.pilot import Pilot
from uq.inference.nuts.prior import log_density, prior_variable
from uq.inference.nuts.states import coordinate_count, dynamics_rows, unwhiten
from uq.numerics.arrays import Symbolic
from uq.numerics.bayes import library, quiet
from uq.numerics.netcdf import axis


@dataclass(frozen=True, eq=False)
class Origin:
    """What a PyMC model was built from, where to start it, and the names that it was given."""

    model: Model
    starts: dict[str, float]
    names: frozenset[str]


def build(model: Model) -> Any:
    """The `pymc.Model` of a statement. Its attribute `uq_origin` leads back to that statement."""
    pm, design, pilot = library("pymc"), model.design, Pilot(model)
    starts = {name: float(np.median(pilot.values[name])) for name in pilot.predictors}
    times = axis("time", design.times)["time"].values
    coords = {"time": times, "step": times[:-1], "observation": np.arange(len(design.value))}
    with quiet(), pm.Model(coords=coords) as built:
        values, features = _parameters(pilot, starts)
        path = _path(pilot, values, features)
        if pilot.first_prior:
            values["depletion"] = pm.Deterministic("depletion", pm.math.exp(path[STOCK][0]))
        _data(model, values, path)
    built.uq_origin = Origin(model, starts, frozenset(built.named_vars))
    return built


def _parameters(pilot: Pilot, starts: dict[str, float]) -> tuple[dict[str, Symbolic], Symbolic]:
    """Add the parameters. Return them, and the pilot's features of them."""
    pm, pt, model = library("pymc"), library("pytensor.tensor"), pilot.model
    values = {name: prior_variable(name, model.priors[name], at) for name, at in starts.items()}
    for name, value in model.fixed.items():
        values[name] = pm.Deterministic(name, pt.constant(value, dtype="float64"))
    features = pilot.features(values, pt)
    for name in (name for name, prior in model.priors.items() if prior.flat):
        # The data tie a catchability closely to the other parameters, so it moves with them.
        likely = pilot.surface(np.log(pilot.values[name]), features)
        values[name] = pm.Deterministic(name, pt.exp(likely + pm.Flat(f"{name}_log_ratio")))
    return values, features


def _path(pilot: Pilot, values: Values, features: Symbolic) -> Path:
    """Add the states and their density."""
    pm, pt, model = library("pymc"), library("pytensor.tensor"), pilot.model
    whitened = pm.Flat("whitened_states", shape=coordinate_count(pilot))
    path, log_jacobian = unwhiten(pilot, values, features, whitened)
    path = {name: pm.Deterministic(name, states, dims="time") for name, states in path.items()}
    pm.Deterministic("biomass", values["K"] * pt.exp(path[STOCK]), dims="time")
    catch = model.taken(values, path, pt)
    pm.Deterministic("catch", pt.as_tensor(catch), dims="step")

    *_, misfits, variances = zip(*dynamics_rows(pilot, values, path, features), strict=True)
    misfit, variance = pt.concatenate(misfits), pt.concatenate(variances)
    pm.Potential("dynamics", -(misfit**2 / variance + pt.log(2 * np.pi * variance)).sum() / 2)
    pm.Potential("whitening", log_jacobian)
    return path


def _data(model: Model, values: Values, path: Path) -> None:
    """Add the observations, the priors on later states, and all else that the model knows."""
    pm, pt = library("pymc"), library("pytensor.tensor")
    factor = model.log_factor(values, path, pt)
    for block in model.measurements:
        mean = block.mean(values, path, pt)
        if isinstance(block.errors, Beliefs):
            for i, prior in enumerate(block.errors.priors):
                log = mean[i]
                factor += log_density(prior, pt.exp(log), near=prior.distribution.ppf(0.5)) + log
        else:
            (name, dims), variance = block.variable, block.variance(values, pt)
            cast(ErrorLaw, block.errors).variable(pm, name, values, mean, variance, dims=dims)
    if (admitted := model.admits(values)) is not True:
        factor = pt.switch(admitted, factor, -np.inf)
    pm.Potential("constraints", factor)
