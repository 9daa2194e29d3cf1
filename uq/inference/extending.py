"""The PyMC model, for users to look into and extend."""

import dataclasses
from typing import Any

from uq.errors import InputError, require_choice
from uq.inference.choosing import state_model
from uq.inference.fitting import ExtendedFit, Fit
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.nuts.building import build
from uq.inference.nuts.sampler import SAMPLER_OPTIONS, CompiledModel

# Names that `fit.idata.posterior` uses, beyond those of the model's own variables.
_RESERVED = {"year", "final_biomass", "series", "index_series", "catch_year", "tau", "q", "A"} | {
    "final_anomaly",
    "beta",
    "covariate",
}


def pymc_model(series: Any, **options: Any) -> Any:
    """The model of `uq.fit` as a `pymc.Model`, to look into or extend. `uq.fit_pymc` samples it.

    series: a `Series`, or anything that `uq.read_series` reads.
    options: those of `uq.fit` that state the model, with one growth law.

    The model has each parameter under its name and in the user's units, "biomass",
    "log_depletion" and "anomaly" along the dimension "time", and "catch" along "step".
    """
    for name in options:
        require_choice(
            "An option of pymc_model", name, sorted(vars(Settings()).keys() - SAMPLER_OPTIONS)
        )
    return build(state_model(series, engine="nuts", **options))


def fit_pymc(
    model: Any,
    *,
    seed: int | None = None,
    chains: int = Settings.chains,
    draws: int = Settings.draws,
    min_ess: int = Settings.min_ess,
) -> Fit:
    """Sample a model from `uq.pymc_model`, with all that was added to it. Options as for `uq.fit`.

    Added variables are in the fit's `idata.posterior`, and are saved with it.
    """
    origin = getattr(model, "uq_origin", None)
    if origin is None:
        raise InputError(
            f"The model is a {type(model).__name__} that did not come straight from uq.pymc_model. "
            "Get one there, and add to it inside `with model:`; a copy will not do."
        )
    added = model.named_vars.keys() - origin.names
    if clashes := sorted(_RESERVED & (added | model.coords.keys())):
        raise InputError(f"The fit needs the name {clashes[0]!r} for itself. Choose another.")
    seed = Settings.seed if seed is None else seed
    settings = dataclasses.replace(
        origin.model.settings, seed=seed, chains=chains, draws=draws, min_ess=min_ess
    )
    statement = Model(origin.model.series, settings)
    statement.notes = origin.model.notes
    only_derived = added <= {variable.name for variable in model.deterministics}
    return (Fit if only_derived else ExtendedFit)(statement, CompiledModel(model).sample(settings))
