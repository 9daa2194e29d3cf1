"""Libraries that are slow to import. Each is loaded on first use, and none may print."""

import importlib
import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uq.errors import UqWarning


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back other libraries' warnings. This package's own still pass."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for warning in caught:
        if issubclass(warning.category, UqWarning):
            warnings.warn(warning.message, stacklevel=3)


def library(name: str) -> Any:
    """Import a module such as "pymc", "pytensor.tensor" or "arviz" without its notices."""
    with quiet():
        return importlib.import_module(name)


def accepts(function: Any, keyword: str) -> bool:
    """Whether the installed version of `function` takes this keyword."""
    return keyword in inspect.signature(function).parameters
