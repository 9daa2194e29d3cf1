"""Array types, and the checks that turn a user's numbers into them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike as ArrayLike
from numpy.typing import NDArray

from uq.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

Floats: TypeAlias = float | Array
"""One number, or an array of them such as one for each draw."""

Symbolic: TypeAlias = Any
"""`Floats` or a PyTensor variable, in arithmetic that the two share."""

Numbers: TypeAlias = Any


def as_numbers(name: str, value: object) -> Array:
    """`value` as an array of floats, of any shape, with no NaN."""
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}. Give a number or an array of numbers.") from None
    require(name, numbers, ~np.isnan(numbers), "a number")
    return numbers


def one_number(name: str, value: object, *, finite: bool = True) -> float:
    """`value` as a single float."""
    number = as_numbers(name, value)
    if number.ndim:
        raise InputError(f"{name} has the shape {number.shape}. Give one number.")
    if finite:
        require(name, number, np.isfinite(number), "finite")
    return float(number)


def as_whole(name: str, value: object, least: int) -> int:
    """`value` as an integer, `least` or more."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least} up.")
    return int(value)


def as_probabilities(probability: ArrayLike) -> Array:
    """`probability` as an array of floats from 0 to 1."""
    values = as_numbers("probability", probability)
    require("probability", values, (values >= 0) & (values <= 1), "between 0 and 1")
    return values


def require(name: str, values: ArrayLike, holds: ArrayLike, expected: str) -> None:
    """Refuse the first of `values` at which `holds` is false; `expected` follows "must be"."""
    if np.all(holds):
        return
    values, holds = np.broadcast_arrays(values, holds)
    first = int(np.argmin(holds))
    place = f"{name}[{first}]" if values.ndim else name
    raise InputError(f"{place} is {values.flat[first]:g}, but it must be {expected}.")
