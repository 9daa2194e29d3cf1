"""Saved fits: netCDF files that ArviZ opens too. docs/formats.md describes the format.

ArviZ's groups are written for other readers. A fit is rebuilt from the JSON in the root's `record`
and from one group of raw draws for each growth law, which a checksum covers.
"""

import dataclasses
import json
import math
import zlib
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uq import __version__
from uq.dynamics import Growth
from uq.errors import InputError
from uq.files import atomic_write
from uq.inference.averaging import AveragedEstimates
from uq.inference.estimates import Estimates
from uq.inference.model.state_space import Model
from uq.inference.posterior import NutsPosterior, Posterior
from uq.inference.storage.arviz_export import labelled_groups
from uq.inference.storage.record import (
    LawNeededError,
    Record,
    model_record,
    read_model,
    read_verdict,
    verdict_record,
)
from uq.inference.verdict import Verdict
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.bayes import library
from uq.numerics.netcdf import Group, Labelled, read_group, write_netcdf
from uq.series import Series

FORMAT = "harvest-uq fit"
FORMAT_VERSION = 1
_NAME_IN_FOLDER = "posterior.nc"
_RAW_DIMS = {"parameters": "parameter", "states": "time", "catch_errors": "uncertain_catch"}
# HDF5 and the readers above it report a broken file in all of these ways.
_DAMAGE = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError)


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


def save(fit: Estimates, path: str | PathLike[str]) -> None:
    """Write `fit` to `path`, whole or not at all. Only a saved fit is ever replaced."""
    target = _as_path(path)
    _require_replaceable(target)
    members = fit.fits if isinstance(fit, AveragedEstimates) else (fit,)
    groups = labelled_groups(fit)
    for place, member in enumerate(members):
        groups |= _raw_groups(member.posterior, place)
    record = {
        "series": fit.series.to_dict(),
        "averaged": isinstance(fit, AveragedEstimates),
        "verdict": verdict_record(fit.verdict),
        "laws": [_member_record(member) for member in members],
    }
    text = json.dumps(record, default=np.generic.item, allow_nan=False)
    root = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"harvest-uq {__version__}",
        "seed": str(fit.settings.seed),
        "record": text,
        "checksum": _checksum(text, [member.posterior for member in members]),
    }
    with atomic_write(target.resolve()) as scratch:
        write_netcdf(scratch, root, groups)


def read(path: str | PathLike[str], growth: type[Growth] | Sequence[type[Growth]] = ()) -> Saved:
    """What a saved fit holds. See `uq.load`."""
    source = _as_path(path)
    if source.is_dir():
        source /= _NAME_IN_FOLDER
    own_laws = list(growth) if isinstance(growth, list | tuple) else [growth]
    if not all(isinstance(law, type) and issubclass(law, Growth) for law in own_laws):
        raise InputError(f"growth is {growth!r}. Give your own subclass of uq.Growth, or nothing.")
    _require_readable(source)
    try:
        with library("h5netcdf").File(source, "r") as file:
            return _read_fit(file, own_laws)
    except LawNeededError:
        raise
    except _DAMAGE as error:
        raise _damaged(source) from error


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | PathLike) or not str(path):
        raise InputError(f"The path is {path!r}. Give the name of a file, such as 'fit.nc'.")
    return Path(path).expanduser()


def _require_replaceable(path: Path) -> None:
    try:
        is_empty = path.is_file() and path.stat().st_size == 0
        if not path.exists() or is_empty or (path.is_file() and _version(path) is not None):
            return
    except _DAMAGE:
        pass
    raise InputError(
        f"{path} is in the way, and it is not a saved fit, so it stays. Choose another file name."
    )


def _require_readable(path: Path) -> None:
    try:
        if not path.is_file():
            raise InputError(
                f"There is no file {path}. Give a saved fit, or the folder of an assessment."
            )
        version = _version(path)
    except PermissionError:
        raise InputError(f"You may not read {path}. Check its permissions.") from None
    except InputError:
        raise
    except _DAMAGE as error:
        raise _damaged(path) from error
    if version is None:
        raise InputError(
            f"{path} is not a saved fit. Give a file written by fit.save() or by `uq assess`."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and harvest-uq {__version__} reads up to format "
            f"{FORMAT_VERSION}. Upgrade harvest-uq."
        )


def _version(path: Path) -> int | None:
    """The format version of a saved fit, or None for any other file."""
    h5py = library("h5py")
    if not h5py.is_hdf5(path):
        return None
    with h5py.File(path, "r") as file:
        if np.asarray(file.attrs.get("format", "")).astype(str).ravel().tolist() != [FORMAT]:
            return None
        sizes: list[int] = []
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0)))
        require_within(f"An array in {path}", max(sizes), MAX_RESULT_CELLS, "Keep fewer draws.")
        return int(np.asarray(file.attrs["format_version"]).item())


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged or incomplete. Copy it again, or repeat the fit.")


def _checksum(text: str, posteriors: Iterable[Posterior]) -> str:
    checksum = zlib.crc32(text.encode())
    for posterior in posteriors:
        for array in (*posterior.parameters.values(), posterior.states, posterior.catch_errors):
            checksum = zlib.crc32(np.asarray(array, dtype="<f8").tobytes(), checksum)
    return f"{checksum:08x}"


def _scalar_fields() -> list[str]:
    return [field.name for field in dataclasses.fields(Posterior) if field.name not in _RAW_DIMS]


def _member_record(fit: Estimates) -> Record:
    scalars = {name: getattr(fit.posterior, name) for name in _scalar_fields()}
    return model_record(fit.model) | {
        "verdict": verdict_record(fit.verdict),
        "extended": fit.extended,
        "parameters": list(fit.posterior.parameters),
        # JSON has no NaN, which is what an engine reports for what it did not compute.
        "sampling": {name: value for name, value in scalars.items() if not math.isnan(value)},
    }


def _raw_groups(posterior: Posterior, place: int) -> dict[str, Group]:
    columns = np.reshape(list(posterior.parameters.values()), (-1, *posterior.states.shape[:2]))
    arrays = vars(posterior) | {"parameters": np.moveaxis(columns, 0, -1)}
    raw = {name: Labelled(("chain", "draw", dim), arrays[name]) for name, dim in _RAW_DIMS.items()}
    groups = {f"law_{place}": raw}
    if isinstance(posterior, NutsPosterior):
        groups |= {f"law_{place}_stats": posterior.stats, f"law_{place}_added": posterior.added}
    return groups


def _read_fit(file: Any, own_laws: list[Any]) -> Saved:
    text = file.attrs["record"]
    record = json.loads(text)
    posteriors = [_read_posterior(file, place, law) for place, law in enumerate(record["laws"])]
    if _checksum(text, posteriors) != file.attrs["checksum"]:
        raise ValueError("The checksum differs.")
    series = Series.from_dict(record["series"])
    laws = [
        SavedLaw(
            read_model(law, series, own_laws), draws, read_verdict(law["verdict"]), law["extended"]
        )
        for law, draws in zip(record["laws"], posteriors, strict=True)
    ]
    return Saved(laws, record["averaged"], read_verdict(record["verdict"]))


def _read_posterior(file: Any, place: int, record: Record) -> Posterior:
    group = f"law_{place}"
    fields = {name: file[group][name][...] for name in _RAW_DIMS}
    columns = np.ascontiguousarray(np.moveaxis(fields["parameters"], -1, 0))
    fields["parameters"] = dict(zip(record["parameters"], columns, strict=True))
    fields |= {name: each for name, each in record["sampling"].items() if name in _scalar_fields()}
    if f"{group}_stats" not in file.groups:
        return Posterior(**fields)
    stats, added = (read_group(file[f"{group}_{part}"]) for part in ("stats", "added"))
    return NutsPosterior(**fields, stats=stats, added=added)
