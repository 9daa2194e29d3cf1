"""The model files that ship with the package, and copies of them to start from."""

import re
from pathlib import Path

from uq.errors import InputError, require_choice
from uq.files import BUNDLED, atomic_write

_DATA_PATH = re.compile(r"\.\./data/([\w.-]+\.csv)")


def examples() -> dict[str, Path]:
    """Each bundled model file, by name."""
    return {path.stem: path for path in sorted((BUNDLED / "models").glob("*.toml"))}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example's model file and its data into `folder`. Nothing is overwritten."""
    require_choice("The example", name, examples())
    model = examples()[name].read_text(encoding="utf-8")
    contents = {folder / f"{name}.toml": _DATA_PATH.sub(r"\1", model).encode()}
    for data in _DATA_PATH.findall(model):
        contents[folder / data] = (BUNDLED / "data" / data).read_bytes()
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists already. Move it, or choose a folder with --out.")
    for path, content in contents.items():
        with atomic_write(path) as scratch:
            scratch.write_bytes(content)
    return list(contents)
