"""The one way that kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    NumPy's error model drops the zero-division checks that stop loops from vectorising.
    Arithmetic is never reordered, so a cold and a warm cache give the same digits.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


class _Announcer(event.Listener):
    """Explains the pause of a first run."""

    def on_start(self, event: Any) -> None:
        if str(event.data["dispatcher"].py_func.__module__).startswith("uq."):
            _log.info("Compiling the solvers; only the first run does this")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
