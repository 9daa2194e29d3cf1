"""Saved fits: netCDF files that ArviZ opens too. docs/formats.md describes the format.

ArviZ's groups are written for other readers. A fit is rebuilt from the JSON in the root's `record`
and from one group of raw draws for each growth law, which a checksum covers.
"""

import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from uq.dynamics import Growth
from uq.errors import InputError
from uq.inference.averaging import AveragedEstimates
from uq.inference.estimates import Estimates
from uq.inference.model.state_space import Model
from uq.inference.pooling import PooledEstimates
from uq.inference.posterior import NutsPosterior, Posterior
from uq.inference.storage.arviz_export import labelled_groups
from uq.inference.storage.formats import FileFormat, require_intact
from uq.inference.storage.record import (
    LawNeededError,
    Record,
    model_record,
    read_model,
    read_verdict,
    verdict_record,
)
from uq.inference.verdict import Verdict
from uq.numerics.arrays import Array
from uq.numerics.netcdf import Group, Labelled, read_group
from uq.series import Series

FIT = FileFormat("fit", 2)
_RAW_DIMS = {"parameters": "parameter", "states": "time", "catch_errors": "uncertain_catch"}


class SavedLaw(NamedTuple):
    """The fit of one growth law."""

    model: Model
    posterior: Posterior
    verdict: Verdict
    extended: bool


class Saved(NamedTuple):
    """The contents of a file: one law's fit, or several that were `averaged`."""

    laws: list[SavedLaw]
    averaged: bool
    verdict: Verdict


class SavedPool(NamedTuple):
    """The contents of the file of a pool."""

    runs: "dict[str, Saved | SavedPool]"
    weights: dict[str, float]


def save(fit: Estimates, path: str | PathLike[str]) -> None:
    """Write `fit` to `path`, whole or not at all. Only a saved fit is ever replaced."""
    groups, posteriors = labelled_groups(fit), [law.posterior for law in _laws(fit)]
    for place, posterior in enumerate(posteriors):
        groups |= _raw_groups(posterior, place)
    FIT.write(path, _record(fit), groups, _checked(posteriors), fit.settings.seed)


def _laws(fit: Estimates) -> Sequence[Estimates]:
    """The fits that were sampled, in the order of their groups."""
    if isinstance(fit, PooledEstimates):
        return [law for run in fit.runs.values() for law in _laws(run)]
    return fit.fits if isinstance(fit, AveragedEstimates) else [fit]


def _record(fit: Estimates) -> Record:
    verdict = {"verdict": verdict_record(fit.verdict)}
    if isinstance(fit, PooledEstimates):
        runs = {name: _record(run) for name, run in fit.runs.items()}
        return verdict | {"runs": runs, "weights": fit.weights}
    return {
        "series": fit.series.to_dict(),
        "averaged": isinstance(fit, AveragedEstimates),
        **verdict,
        "laws": [_member_record(law) for law in _laws(fit)],
    }


def read(
    path: str | PathLike[str], growth: type[Growth] | Sequence[type[Growth]] = ()
) -> Saved | SavedPool:
    """What a saved fit holds. See `uq.load`."""
    own_laws = list(growth) if isinstance(growth, list | tuple) else [growth]
    if not all(isinstance(law, type) and issubclass(law, Growth) for law in own_laws):
        raise InputError(f"growth is {growth!r}. Give your own subclass of uq.Growth, or nothing.")
    with FIT.open(path, LawNeededError) as file:
        return _read_fit(file, own_laws)


def _checked(posteriors: Iterable[Posterior]) -> Iterator[Array]:
    for posterior in posteriors:
        yield from (*posterior.parameters.values(), posterior.states, posterior.catch_errors)
        yield from posterior.drivers.values()


def _scalar_fields() -> list[str]:
    arrays = {*_RAW_DIMS, "drivers"}
    return [field.name for field in dataclasses.fields(Posterior) if field.name not in arrays]


def _member_record(fit: Estimates) -> Record:
    scalars = {name: getattr(fit.posterior, name) for name in _scalar_fields()}
    return model_record(fit.model) | {
        "verdict": verdict_record(fit.verdict),
        "extended": fit.extended,
        "parameters": list(fit.posterior.parameters),
        "drivers": list(fit.posterior.drivers),
        # JSON has no NaN, which is what an engine reports for what it did not compute.
        "sampling": {name: value for name, value in scalars.items() if not math.isnan(value)},
    }


def _raw_groups(posterior: Posterior, place: int) -> dict[str, Group]:
    columns = np.reshape(list(posterior.parameters.values()), (-1, *posterior.states.shape[:2]))
    arrays = vars(posterior) | {"parameters": np.moveaxis(columns, 0, -1)}
    raw = {name: Labelled(("chain", "draw", dim), arrays[name]) for name, dim in _RAW_DIMS.items()}
    raw |= {n: raw["states"]._replace(values=each) for n, each in posterior.drivers.items()}
    groups = {f"law_{place}": raw}
    if isinstance(posterior, NutsPosterior):
        groups |= {f"law_{place}_stats": posterior.stats, f"law_{place}_added": posterior.added}
    return groups


def _read_fit(file: Any, own_laws: list[Any]) -> Saved | SavedPool:
    record = json.loads(file.attrs["record"])
    posteriors = [_read_posterior(file, place, law) for place, law in enumerate(_laws_in(record))]
    require_intact(file, _checked(posteriors))
    return _saved(record, iter(posteriors), own_laws)


def _laws_in(record: Record) -> list[Record]:
    if "runs" in record:
        return [law for run in record["runs"].values() for law in _laws_in(run)]
    return record["laws"]


def _saved(record: Record, draws: Iterator[Posterior], own_laws: list[Any]) -> Saved | SavedPool:
    if "runs" in record:
        runs = {name: _saved(run, draws, own_laws) for name, run in record["runs"].items()}
        return SavedPool(runs, record["weights"])
    series = Series.from_dict(record["series"])
    laws = [
        SavedLaw(
            read_model(law, series, own_laws),
            next(draws),
            read_verdict(law["verdict"]),
            law["extended"],
        )
        for law in record["laws"]
    ]
    return Saved(laws, record["averaged"], read_verdict(record["verdict"]))


def _read_posterior(file: Any, place: int, record: Record) -> Posterior:
    group = f"law_{place}"
    fields = {name: file[group][name][...] for name in _RAW_DIMS}
    columns = np.ascontiguousarray(np.moveaxis(fields["parameters"], -1, 0))
    fields["parameters"] = dict(zip(record["parameters"], columns, strict=True))
    fields["drivers"] = {name: file[group][name][...] for name in record.get("drivers", ())}
    fields |= {name: each for name, each in record["sampling"].items() if name in _scalar_fields()}
    if f"{group}_stats" not in file.groups:
        return Posterior(**fields)
    stats, added = (read_group(file[f"{group}_{part}"]) for part in ("stats", "added"))
    return NutsPosterior(**fields, stats=stats, added=added)
