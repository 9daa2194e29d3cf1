"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    NumPy's error model drops the zero-division checks that stop loops from vectorising.
    Arithmetic is never reordered, so a cold and a warm cache give the same digits.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
