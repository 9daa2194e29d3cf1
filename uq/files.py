"""Where the bundled files are, and how a file is replaced without risk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uq.errors import InputError

_PACKAGE = Path(__file__).parent

# A wheel carries data/ and models/ inside the package; a checkout has them beside it.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a place that you can write to."
        ) from error
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()
