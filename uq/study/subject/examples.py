"""The model files that ship with the package, and copies of them to start from."""

import re
import tomllib
from pathlib import Path
from typing import Any

from uq.errors import InputError, require_choice
from uq.files import BUNDLED, atomic_write

_DATA_PATH = re.compile(r"\.\./data/([\w.-]+\.csv)")

HERD_EXAMPLE = "herd-simulated"
"""The example of `uq growth`: a table of weighings, with no model file."""


def examples() -> dict[str, Path]:
    """Each bundled model file, by name."""
    return {path.stem: path for path in sorted((BUNDLED / "models").glob("*.toml"))}


def example_tables(name: str) -> list[Path]:
    """The bundled tables that an example reads: none for a stated stock."""
    if name == HERD_EXAMPLE:
        return [BUNDLED / "data" / f"{name}.csv"]
    model = examples()[name].read_text(encoding="utf-8")
    return [BUNDLED / "data" / file for file in _DATA_PATH.findall(model)]


def example_labels(table: Path) -> dict[str, Any]:
    """The title and the units of the example whose table this is, or is a copy of; else nothing."""
    for model in examples().values():
        if model.stem == table.stem and table.is_file():
            own = example_tables(model.stem)
            sizes = [path.stat().st_size for path in own]
            if sizes == [table.stat().st_size] and own[0].read_bytes() == table.read_bytes():
                tables = tomllib.loads(model.read_text(encoding="utf-8"))
                return {key: tables[key] for key in ("title", "units") if key in tables}
    return {}


def refuse_herd_example(name: str | Path) -> None:
    """Send the user to `uq growth`, if its example was named where a stock is needed."""
    if str(name) == HERD_EXAMPLE:
        raise InputError(
            f"{name} holds weighings of animals, not a stock's series. Run `uq growth {name}`."
        )


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example's model file and its data into `folder`. Nothing is overwritten."""
    require_choice("The example", name, [*examples(), HERD_EXAMPLE])
    contents = {}
    if name != HERD_EXAMPLE:
        model = examples()[name].read_text(encoding="utf-8")
        contents[folder / f"{name}.toml"] = _DATA_PATH.sub(r"\1", model).encode()
    contents |= {folder / table.name: table.read_bytes() for table in example_tables(name)}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists already. Move it, or choose a folder with --out.")
    for path, content in contents.items():
        with atomic_write(path) as scratch:
            scratch.write_bytes(content)
    return list(contents)
