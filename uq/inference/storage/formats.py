"""A kind of saved netCDF file: how it is marked, and the care with which it is read and written."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from uq import __version__
from uq.errors import InputError
from uq.files import atomic_write
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array
from uq.numerics.bayes import library
from uq.numerics.netcdf import Group, write_netcdf

_NAME_IN_FOLDER = "posterior.nc"
# HDF5 and the readers above it report a broken file in all of these ways.
_DAMAGE = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError)


@dataclass(frozen=True)
class FileFormat:
    """`kind` is what such a file holds, such as "fit". `version` is the latest."""

    kind: str
    version: int

    @property
    def name(self) -> str:
        """The root's `format` attribute."""
        return f"harvest-uq {self.kind}"

    def marks(self, path: str | PathLike[str]) -> bool:
        """Whether `path` is a readable file of this kind, or a results folder with one."""
        try:
            return self._version(_in_folder(path)) is not None
        except _DAMAGE:
            return False

    def write(
        self,
        path: str | PathLike[str],
        record: Mapping[str, Any],
        groups: Mapping[str, Group],
        checked: Iterable[Array],
        seed: int,
    ) -> None:
        """Write the file whole or not at all. Only one of this kind is ever replaced.

        The checksum covers the `record`, which is kept as JSON, and the `checked` arrays.
        """
        target = _as_path(path)
        self._require_replaceable(target)
        text = json.dumps(record, default=np.generic.item, allow_nan=False)
        root = {
            "format": self.name,
            "format_version": self.version,
            "written_by": f"harvest-uq {__version__}",
            "seed": str(seed),
            "record": text,
            "checksum": _checksum(text, checked),
        }
        with atomic_write(target.resolve()) as scratch:
            write_netcdf(scratch, root, groups)

    @contextmanager
    def open(self, path: str | PathLike[str], *passing: type[Exception]) -> Iterator[Any]:
        """The open `h5netcdf.File`. Errors but those `passing` are taken to mean damage."""
        source = _in_folder(path)
        self._require_readable(source)
        try:
            with library("h5netcdf").File(source, "r") as file:
                yield file
        except passing:
            raise
        except _DAMAGE as error:
            raise self._damaged(source) from error

    def _require_replaceable(self, path: Path) -> None:
        try:
            if not path.exists() or (
                path.is_file() and (not path.stat().st_size or self.marks(path))
            ):
                return
        except OSError:
            pass
        raise InputError(
            f"{path} is in the way, and it is not a saved {self.kind}, so it stays. "
            "Choose another file name."
        )

    def _require_readable(self, path: Path) -> None:
        try:
            if not path.is_file():
                raise InputError(
                    f"There is no file {path}. Give a saved fit, or the folder of an assessment."
                )
            version = self._version(path)
        except PermissionError:
            raise InputError(f"You may not read {path}. Check its permissions.") from None
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._damaged(path) from error
        if version is None:
            raise InputError(
                f"{path} is not a saved {self.kind}. Give a file written by {self.kind}.save() or "
                "by `uq assess`."
            )
        if version > self.version:
            raise InputError(
                f"{path} has format {version}, and harvest-uq {__version__} reads up to format "
                f"{self.version}. Upgrade harvest-uq."
            )

    def _version(self, path: Path) -> int | None:
        """The format version of a file of this kind, or None for any other file."""
        h5py = library("h5py")
        if not h5py.is_hdf5(path):
            return None
        with h5py.File(path, "r") as file:
            if np.asarray(file.attrs.get("format", "")).astype(str).ravel().tolist() != [self.name]:
                return None
            sizes: list[int] = []
            file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0)))
            most = max(sizes, default=0)
            require_within(f"An array in {path}", most, MAX_RESULT_CELLS, "Keep fewer draws.")
            return int(np.asarray(file.attrs["format_version"]).item())

    def _damaged(self, path: Path) -> InputError:
        return InputError(
            f"{path} is damaged or incomplete. Copy it again, or repeat the {self.kind}."
        )


def require_intact(file: Any, checked: Iterable[Array]) -> None:
    """Compare an open file's checksum with that of its record and the arrays read from it."""
    if _checksum(file.attrs["record"], checked) != file.attrs["checksum"]:
        raise ValueError("The checksum differs.")


def _checksum(text: str, arrays: Iterable[Array]) -> str:
    checksum = zlib.crc32(text.encode())
    for array in arrays:
        checksum = zlib.crc32(np.asarray(array, dtype="<f8").tobytes(), checksum)
    return f"{checksum:08x}"


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | PathLike) or not str(path):
        raise InputError(f"The path is {path!r}. Give the name of a file, such as 'fit.nc'.")
    return Path(path).expanduser()


def _in_folder(path: Any) -> Path:
    source = _as_path(path)
    return source / _NAME_IN_FOLDER if source.is_dir() else source
