"""The state-space model of `uq.inference.model` in PyMC. docs/pymc.md lists its variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.inference.model.state_space import Model, Values
from uq.inference.nuts.pilot import Pilot, run_pilot
from uq.inference.nuts.prior import log_density, prior_variable
from uq.inference.nuts.states import unwhiten
from uq.inference.nuts.transition import transition
from uq.limits import require_within
from uq.numerics.bayes import library, quiet
from uq.numerics.netcdf import axis

# The states' coordinates are dense matrices of this size squared.
_MAX_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Origin:
    """What a PyMC model was built from, where to start it, and the names that it was given."""

    model: Model
    starts: dict[str, float]
    names: frozenset[str]


def build(model: Model) -> Any:
    """The `pymc.Model` of a statement. Its attribute `uq_origin` leads back to that statement."""
    pm, design = library("pymc"), model.design
    require_within("The number of steps", len(design.catch), _MAX_STEPS, "Use engine='fast'.")
    pilot = run_pilot(model)
    times = axis("time", design.times)["time"].values
    coords = {"time": times, "step": times[:-1], "observation": np.arange(len(design.value))}
    with quiet(), pm.Model(coords=coords) as built:
        values = _parameters(model, pilot)
        states = _states(model, pilot, values)
        _observations(model, values, states)
        _constraints(model, values, states)
    starts = {name: start for name, start in pilot.values.items() if not model.priors[name].flat}
    built.uq_origin = Origin(model, starts, frozenset(built.named_vars))
    return built


def _parameters(model: Model, pilot: Pilot) -> dict[str, Any]:
    pm, pt = library("pymc"), library("pytensor.tensor")
    return {
        name: pm.Deterministic(name, pt.constant(prior.value, dtype="float64"))
        if prior.fixed
        else prior_variable(name, prior, pilot.values[name])
        for name, prior in model.priors.items()
    }


def _states(model: Model, pilot: Pilot, values: Values) -> Any:
    """Add the catches and the stock's path, and return ln(X/K)."""
    pm, pt, design = library("pymc"), library("pytensor.tensor"), model.design
    errors, catch = None, pt.constant(design.catch)
    if design.uncertain.size:
        errors = pm.Normal("catch_error", shape=design.uncertain.size)
        catch = model.catches(pt.zeros(len(design.catch))[design.uncertain].set(errors), pt)
    catch = pm.Deterministic("catch", catch, dims="step")

    whitened = pm.Flat("whitened_states", shape=len(design.catch))
    states, log_jacobian = unwhiten(model, pilot, values, errors, catch, whitened)
    states = pm.Deterministic("log_depletion", states, dims="time")
    pm.Deterministic("biomass", values["K"] * pt.exp(states), dims="time")

    mean, variance = transition(model, pilot, values, catch, states[:-1])
    squares = (states[1:] - mean) ** 2 / variance
    pm.Potential("dynamics", -(squares + pt.log(2 * np.pi * variance)).sum() / 2)
    pm.Potential("whitening", log_jacobian)
    return states


def _observations(model: Model, values: Values, states: Any) -> None:
    pm, pt = library("pymc"), library("pytensor.tensor")
    common = {
        "mu": model.observation_mean(values, states, pt),
        "sigma": pt.sqrt(model.observation_variance(values, pt)),
        "observed": np.log(model.design.value),
        "dims": "observation",
    }
    if model.settings.errors == "student":
        pm.StudentT("log_observed", nu=values["nu"], **common)
    else:
        pm.Normal("log_observed", **common)


def _constraints(model: Model, values: Values, states: Any) -> None:
    pm, pt = library("pymc"), library("pytensor.tensor")
    for place, (year, prior) in enumerate(model.depletion_priors.items()):
        state = model.dated_states(states)[place]
        density = log_density(prior, pt.exp(state), near=prior.distribution.ppf(0.5))
        pm.Potential(f"depletion[{year:g}]", density + state)
    if (admitted := model.admits(values)) is not True:
        pm.Potential("A_below_K", pt.switch(admitted, 0.0, -np.inf))
