"""The model files that ship with the package."""

from pathlib import Path

from uq.files import BUNDLED


def examples() -> dict[str, Path]:
    """Each bundled model file, by name."""
    return {path.stem: path for path in sorted((BUNDLED / "models").glob("*.toml"))}
