"""Everything about a fit but its draws, as plain data that JSON can hold, and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from uq.dynamics import GROWTH_LAWS, Growth
from uq.errors import InputError
from uq.inference.model.priors import Prior
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.verdict import Verdict
from uq.numerics.distributions import is_distribution
from uq.numerics.specs import from_spec, to_spec
from uq.series import Series

Record = dict[str, Any]

# What format 1 had no need to say.
_FORMAT_1_SETTINGS: Record = {"productivity": "constant"}


class LawNeededError(InputError):
    """The file is sound, but its growth law is the user's own."""


def model_record(model: Model) -> Record:
    """The settings as they were given, and the priors that they were resolved into."""
    settings = model.settings
    given = {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)}
    given["priors"] = {name: _given_record(prior) for name, prior in settings.priors.items()}
    if not isinstance(settings.growth, str):
        given["growth"] = _own_law(settings.growth)
    return {
        "settings": given,
        "priors": {name: _prior_record(prior) for name, prior in model.priors.items()},
        "further_priors": {name: _prior_record(p) for name, p in model.further_priors.items()},
        "notes": list(model.notes),
        "depletion_priors": [
            [year, _prior_record(p)] for year, p in model.depletion_priors.items()
        ],
    }


def read_model(record: Record, series: Series, own_laws: list[type[Growth]]) -> Model:
    """The model of `record`. A law of the user's own is taken from `own_laws`, not from it."""
    given = _FORMAT_1_SETTINGS | record["settings"]
    given["priors"] = {name: _read_given(prior) for name, prior in given["priors"].items()}
    if isinstance(given["growth"], Mapping):
        given["growth"] = _match_law(given["growth"], own_laws)
    elif given["growth"] not in GROWTH_LAWS:
        raise LawNeededError(
            f"The fit has a growth law of your own, called {given['growth']!r}, and a saved fit "
            "holds no code. Define or import that class first."
        )
    known = {field.name for field in dataclasses.fields(Settings)}
    model = Model(series, Settings(**{name: given[name] for name in given.keys() & known}))
    # The defaults of a later version must not rewrite the priors that these draws came from.
    model.priors = {name: _read_prior(prior) for name, prior in record["priors"].items()}
    model.depletion_priors = {year: _read_prior(p) for year, p in record["depletion_priors"]}
    model.further_priors = {n: _read_prior(p) for n, p in record.get("further_priors", {}).items()}
    model.notes = tuple(record.get("notes", ()))
    return model


def verdict_record(verdict: Verdict) -> Record:
    """The verdict, with `ok` spelled out for other readers."""
    return {"ok": verdict.ok, "problems": verdict.problems, "cautions": verdict.cautions}


def read_verdict(record: Record) -> Verdict:
    """The verdict of `record`."""
    return Verdict(list(record["problems"]), list(record["cautions"]))


def _own_law(law: type[Growth]) -> Record:
    return {"class": law.__name__, "parameters": list(law.parameters())}


def _match_law(saved: Mapping[str, Any], own_laws: list[type[Growth]]) -> type[Growth]:
    for law in own_laws:
        if _own_law(law) == saved:
            return law
    raise LawNeededError(
        f"The fit has a growth law of your own, {saved['class']}({', '.join(saved['parameters'])}),"
        f" and a saved fit holds no code. Pass that class: uq.load(path, growth={saved['class']})."
    )


def _given_record(given: Any) -> Any:
    return to_spec(given) if is_distribution(given) else np.asarray(given).tolist()


def _read_given(record: Any) -> Any:
    if isinstance(record, Mapping):
        return from_spec(record)
    return tuple(record) if isinstance(record, list) else record


def _prior_record(prior: Prior) -> Record:
    spec = None if prior.distribution is None else to_spec(prior.distribution)
    return {"distribution": spec, "value": prior.value, "default": prior.default}


def _read_prior(record: Record) -> Prior:
    spec = record["distribution"]
    return Prior(None if spec is None else from_spec(spec), record["value"], record["default"])
