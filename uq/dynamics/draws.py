"""Parameters that are each a number or an array of draws.

Inside the package the draws are the last axis of every array, so parameters of shape (draws,)
broadcast against sizes of shape (nodes, draws). Public results put the draws first.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from uq.errors import InputError
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, Floats, as_numbers, require


class Parameterised:
    """Base of frozen dataclasses whose fields hold numbers, draws, or more such objects."""

    @property
    def draws(self) -> int | None:
        """The number of draws, or None when every parameter is a single number."""
        return count_draws(self)

    def take(self, index: Any) -> Self:
        """The draws at `index`: an integer, a slice, a mask or an array of integers."""
        return self._map_draws(lambda values: values[index])

    def median(self) -> Self:
        """Each parameter at its own median."""
        return self._map_draws(np.median)

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _map_draws(self, function: Callable[[Array], Floats]) -> Self:
        def mapped(value: Any) -> Any:
            if isinstance(value, Parameterised):
                return value._map_draws(function)
            if isinstance(value, tuple):
                return tuple(mapped(item) for item in value)
            return function(value) if isinstance(value, np.ndarray) and value.ndim == 1 else value

        result = copy.copy(self)
        vars(result).update({name: mapped(value) for name, value in vars(self).items()})
        return result

    def _accept(self, name: str, *, above: float | None = None, least: float | None = None) -> None:
        """Check the field `name`, and store it as a float or as read-only draws."""
        place = f"{type(self).__name__}'s {name}"
        values = as_draws(place, getattr(self, name))
        if above is not None:
            require(place, values, values > above, f"above {above:g}")
        if least is not None:
            require(place, values, values >= least, f"{least:g} or more")
        object.__setattr__(self, name, values)

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(value)}" for name, value in vars(self).items())
        return f"{type(self).__name__}({', '.join(shown)})"


def as_draws(place: str, value: object) -> Floats:
    """`value` as one finite float, or as read-only draws."""
    values = as_numbers(place, value)
    if values.ndim > 1 or values.size == 0:
        raise InputError(
            f"{place} has the shape {values.shape}. Give one number or a flat array of draws."
        )
    require_within(f"The number of draws in {place}", values.size, MAX_DRAWS, "Thin them.")
    require(place, values, np.isfinite(values), "finite")
    values = values.copy()
    values.flags.writeable = False
    return values if values.ndim else float(values)


def count_draws(*parts: object) -> int | None:
    """The number of draws that `parts` share, or None when none of them has any."""
    lengths = {length: name for part in parts for name, length in _lengths("", part)}
    if len(lengths) > 1:
        found = ", ".join(f"{name} has {length}" for length, name in lengths.items())
        raise InputError(
            f"The numbers of draws differ: {found}. "
            "Give each parameter as one number, or with the same number of draws as the others."
        )
    return next(iter(lengths), None)


def _lengths(name: str, value: object) -> Iterator[tuple[str, int]]:
    if isinstance(value, Parameterised):
        for field, item in vars(value).items():
            yield from _lengths(field, item)
    elif isinstance(value, tuple):
        for item in value:
            yield from _lengths(name, item)
    elif isinstance(value, np.ndarray) and value.ndim == 1:
        yield name, value.size


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return f"<{value.shape[-1]} draws, median {np.median(value):.3g}>"
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
