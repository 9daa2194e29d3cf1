"""The results folder: written whole or not at all, and never over the user's own files.

A manifest lists the digest of each file that we wrote. A file is replaced or removed only while
it still has that digest, so one that the user made or edited is safe.
"""

import hashlib
import json
import math
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from uq import __version__
from uq.errors import InputError
from uq.files import atomic_write

FORMAT = 1
MANIFEST = ".uq-manifest.json"
POSTERIOR = "posterior.nc"
REPORT = "report.html"
SUMMARY = "summary.json"

# Bytes, text, a table, or a function that writes the path that it is given.
Content: TypeAlias = bytes | str | pd.DataFrame | Callable[[Path], object]


def result_files(
    tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]
) -> dict[str, Content]:
    """summary.json and a CSV for each table, by file name."""
    csvs: dict[str, Content] = {f"{name}.csv": table for name, table in tables.items()}
    return {SUMMARY: to_json({"format": FORMAT, "version": __version__, **summary}), **csvs}


def write_folder(
    folder: Path, command: str, files: Mapping[str, Content], *, keep_others: bool = False
) -> None:
    """Replace the results of `command` in `folder` with `files`, by name."""
    earlier = check_folder(folder, command, files)
    kept = earlier if keep_others else {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            digests = {name: _stage(Path(scratch, name), body) for name, body in files.items()}
            with _uninterrupted():
                # While the files change over, both the old and the new digests count as ours.
                both = {name: earlier.get(name, []) + digests.get(name, []) for name in digests}
                _write_manifest(folder, command, earlier | both)
                stale = earlier.keys() - files.keys() - kept.keys()
                _change_over(folder, Path(scratch), [*files, *stale])
                _write_manifest(folder, command, kept | digests)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
        ) from error


def _change_over(folder: Path, scratch: Path, names: list[str]) -> None:
    """Move the staged files in and remove the other `names`; if one is locked, undo it all."""
    backup, done = Path(tempfile.mkdtemp(dir=scratch)), []
    try:
        for name in names:
            if (folder / name).exists():
                shutil.copy2(folder / name, backup / name)
            if (scratch / name).exists():
                (scratch / name).replace(folder / name)
            else:
                (folder / name).unlink()
            done.append(name)
    except OSError as error:
        for each in done:
            if (backup / each).exists():
                (backup / each).replace(folder / each)
            else:
                (folder / each).unlink()
        raise _locked(folder / name, error) from error


def _locked(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot replace {path}: {error.strerror}. If a program such as Excel has it open, close "
        "it; or choose another folder with --out. The earlier results are unchanged."
    )


def _is_ours(path: Path, digests: list[str]) -> bool:
    try:
        # Windows refuses this for a file that is open elsewhere, so that no work is wasted.
        with path.open("r+b" if os.access(path, os.W_OK) else "rb"):
            return _digest(path) in digests
    except OSError as error:
        raise _locked(path, error) from error


def check_folder(folder: Path, command: str, names: Iterable[str] = ()) -> dict[str, list[str]]:
    """Refuse a folder where `command` may not write `names`. Return our untouched files in it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Give a folder to --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"You may not write to {nearest}. Choose another folder with --out.")
    manifest = read_json(folder / MANIFEST)
    if manifest.get("command", command) != command:
        raise InputError(
            f"{folder} holds the results of `uq {manifest['command']}`, which would be lost. "
            "Choose another folder with --out."
        )
    listed = manifest.get("files", {})
    present = [path for path in folder.glob("*") if path.name in listed and path.is_file()]
    ours = {path.name: [_digest(path)] for path in present if _is_ours(path, listed[path.name])}
    for name in (REPORT, SUMMARY, *names):
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by uq, or was changed since, so it stays. "
                "Move it, or choose another folder with --out."
            )
    return ours


def saved_settings(path: Path) -> dict[str, Any]:
    """The model-file tables that a saved assessment was run with."""
    if not path.is_dir() and path.name != POSTERIOR:
        return {}
    file = (path if path.is_dir() else path.parent) / SUMMARY
    summary = read_json(file)
    if isinstance(summary.get("format"), int) and summary["format"] > FORMAT:
        raise InputError(
            f"{file} has format {summary['format']}, and this version reads up to {FORMAT}. "
            "Upgrade harvest-uq."
        )
    title = {"title": summary["stock"]} if "stock" in summary else {}
    return title | summary.get("settings", {})


def to_json(value: Any) -> str:
    """Strict JSON: arrays become lists, and numbers that are not finite become null."""
    return json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""
    safe = table.rename(columns=defuse)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(defuse))
    return safe.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def defuse(cell: Any) -> Any:
    """Text that starts like a formula, behind the apostrophe that keeps it text."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def file_name(text: str) -> str:
    """A name from the user's data, cut down to what is safe as one file name on any system."""
    kept = "".join(letter if letter.isalnum() or letter in "-_." else "_" for letter in text)
    return kept.strip("._-")[:60] or "stock"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_bytes(content: Content) -> bytes:
    """The bytes of the file that `content` would become."""
    if isinstance(content, pd.DataFrame):
        content = to_csv(content)
    if isinstance(content, str | bytes):
        return content.encode() if isinstance(content, str) else content
    with tempfile.TemporaryDirectory() as scratch:
        content(Path(scratch, "content"))
        return Path(scratch, "content").read_bytes()


def _stage(path: Path, content: Content) -> list[str]:
    path.write_bytes(as_bytes(content))
    return [_digest(path)]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file; empty if there is no such file or object."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _write_manifest(folder: Path, command: str, digests: Mapping[str, list[str]]) -> None:
    with atomic_write(folder / MANIFEST) as scratch:
        manifest = {"format": FORMAT, "command": command, "files": digests}
        scratch.write_text(to_json(manifest), encoding="utf-8")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the instant in which a folder is part old and part new."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
