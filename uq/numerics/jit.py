"""The one way that kernels are compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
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
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # No folder is writable.
        compiled.enable_caching()
    return cast(Function, compiled)


class _Announcer(event.Listener):
    """Explains the pause of a first run."""

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        # An overloaded operator holds the GIL. It is kept with the kernel that calls it.
        is_ours = str(dispatcher.py_func.__module__).startswith("uq.")
        if not (is_ours and dispatcher.targetoptions.get("nogil")):
            return
        if dispatcher.stats.cache_path:
            _log.info("Compiling the solvers; only the first run does this")
        else:
            _log.info("Compiling the solvers; to keep them, point NUMBA_CACHE_DIR at a folder")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
