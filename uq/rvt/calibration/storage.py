"""Saved calibrations: netCDF files, of the format that docs/formats.md describes."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uq.inference.storage.formats import FileFormat, require_intact
from uq.inference.storage.record import read_verdict, verdict_record
from uq.numerics.arrays import Array
from uq.numerics.distributions import is_distribution
from uq.numerics.netcdf import Group, Labelled, read_group
from uq.numerics.specs import from_spec, to_spec
from uq.rvt.calibration.noisy import NOISE_COLUMNS
from uq.rvt.calibration.record import Record
from uq.rvt.events import Event, Pulse, Season
from uq.series import Series

CALIBRATION = FileFormat("calibration", 1)
ABOUT = ("method", "estimates", "converged", "verdict", "notes", "seed")
_ARVIZ_GROUPS = ("posterior", "sample_stats")
_ARRAYS = ("times", "sizes", "fitted")


class SavedCalibration(NamedTuple):
    """found: each input's distribution or draws. about: the attributes in `ABOUT`."""

    record: Record
    found: Mapping[str, Any]
    about: Mapping[str, Any]
    groups: Mapping[str, Group]
    noise: pd.DataFrame | None
    members: Sequence["SavedCalibration"]


def save(saved: SavedCalibration, path: str | PathLike[str]) -> None:
    """Write the file whole or not at all. Only a saved calibration is ever replaced."""
    models, groups = [saved, *saved.members], dict(saved.groups)
    for place, model in enumerate(models):
        noise = {} if model.noise is None else model.noise
        for part, arrays in (("inputs", _draws(model)), ("noise", noise)):
            group = {name: Labelled(("draw",), np.asarray(x)) for name, x in arrays.items()}
            groups[f"model_{place}_{part}"] = group
    record = {"models": [_describe(model) for model in models]}
    CALIBRATION.write(path, record, groups, _arrays(models), saved.about["seed"])


def read(path: str | PathLike[str]) -> SavedCalibration:
    """What a saved calibration holds."""
    with CALIBRATION.open(path) as file:
        groups = {name: read_group(file[name]) for name in _ARVIZ_GROUPS if name in file.groups}
        described = json.loads(file.attrs["record"])["models"]
        models = [_read_model(file, place, each, groups) for place, each in enumerate(described)]
        require_intact(file, _arrays(models))
    return models[0]._replace(members=models[1:])


def _draws(model: SavedCalibration) -> dict[str, Array]:
    return {name: each for name, each in model.found.items() if not is_distribution(each)}


def _arrays(models: Sequence[SavedCalibration]) -> Iterator[Array]:
    for model in models:
        yield from (draws for _, draws in sorted(_draws(model).items()))
        if model.noise is not None:
            yield model.noise.to_numpy()


def _describe(model: SavedCalibration) -> dict[str, Any]:
    record, table = model.record, model.about["estimates"]
    data = {each.name: getattr(record, each.name) for each in fields(record)}
    data |= {name: data[name].tolist() for name in _ARRAYS}
    data |= {"events": [*map(_describe_event, record.events)]}
    data |= {"series": record.series and record.series.to_dict()}
    # JSON has no infinity, which is the R-hat of chains that never moved.
    estimates = table.astype(object).where(table.notna() & ~table.isin([np.inf]), None)
    return {
        **model.about,
        "estimates": estimates.to_dict("index"),
        "verdict": verdict_record(model.about["verdict"]),
        "data": data,
        "distributions": {n: to_spec(x) for n, x in model.found.items() if is_distribution(x)},
    }


def _describe_event(event: Event) -> dict[str, Any]:
    return {name: value for name, value in vars(event).items() if value not in (None, np.inf)}


def _read_model(
    file: Any, place: int, described: Mapping[str, Any], groups: Mapping[str, Group]
) -> SavedCalibration:
    data = dict(described["data"])
    data |= {name: np.array(data[name]) for name in _ARRAYS}
    data["notes"] = tuple(data["notes"])
    data["events"] = tuple((Pulse if "time" in each else Season)(**each) for each in data["events"])
    data["series"] = data["series"] and Series.from_dict(data["series"])
    draws, noise = (
        {name: array.values for name, array in read_group(file[f"model_{place}_{part}"]).items()}
        for part in ("inputs", "noise")
    )
    found = draws | {name: from_spec(spec) for name, spec in described["distributions"].items()}
    about = {name: described[name] for name in ABOUT}
    about["verdict"] = read_verdict(about["verdict"])
    about["estimates"] = pd.DataFrame.from_dict(about["estimates"], "index").rename_axis("input")
    table = pd.DataFrame(noise)[list(NOISE_COLUMNS)] if noise else None
    return SavedCalibration(Record(**data), found, about, groups, table, ())
