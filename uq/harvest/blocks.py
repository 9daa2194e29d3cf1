"""Check a solver's arguments, and run it on blocks of draws so that memory stays bounded."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uq.dynamics import Parameterised, count_draws
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.numerics.threads import thread_map


def require_kind(name: str, value: object, kind: type) -> None:
    """Refuse an argument that is not a `kind`, as when two arguments are swapped."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is {value!r}. Give a uq.{kind.__name__} in its place.")


def by_blocks(solve: Callable[..., Any], *parts: Parameterised, size: int) -> Array:
    """`solve(lanes, *parts)` on `size` draws at a time, joined along its last axis.

    That axis is dropped when no part has draws.
    """
    draws = count_draws(*parts)
    if draws is None:
        return np.asarray(solve(1, *parts))[..., 0]
    if draws <= size:
        return np.asarray(solve(draws, *parts))

    def block(start: int) -> Array:
        taken = (part.take(slice(start, start + size)) for part in parts)
        return np.asarray(solve(min(size, draws - start), *taken))

    return np.concatenate(thread_map(block, range(0, draws, size)), axis=-1)
