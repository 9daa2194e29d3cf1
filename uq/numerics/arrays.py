"""Array types, and the check that turns a user's numbers into them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uq.errors import InputError

Array: TypeAlias = NDArray[np.float64]

# A number or an array. NumPy's stubs cannot follow arithmetic on that union.
Numbers: TypeAlias = Any


def as_numbers(name: str, value: object) -> Array:
    """`value` as an array of floats, of any shape, with no NaN."""
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}. Give a number or an array of numbers.") from None
    require(name, numbers, ~np.isnan(numbers), "a number")
    return numbers


def require(name: str, values: Numbers, holds: Numbers, expected: str) -> None:
    """Refuse the first of `values` at which `holds` is false; `expected` follows "must be"."""
    if np.all(holds):
        return
    values, holds = np.broadcast_arrays(values, holds)
    first = int(np.argmin(holds))
    place = f"{name}[{first}]" if values.ndim else name
    raise InputError(f"{place} is {values.flat[first]:g}, but it must be {expected}.")
