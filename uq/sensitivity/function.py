"""The user's function, checked at every call. It takes one array per input, by keyword."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import Array

# A spread this small, relative to the values, is what rounding leaves of a constant.
_ROUNDING = 64 * np.finfo(float).eps
# What NumPy says when an array meets `math` or `if`.
_SCALARS_ONLY = ("converted to Python scalars", "truth value of an array")


def is_constant(low: Array, high: Array) -> Any:
    """Whether values between `low` and `high` differ by rounding alone."""
    return high - low <= _ROUNDING * np.maximum(np.abs(low), np.abs(high))


def as_outputs(
    values: Any, points: int, labels: Sequence[Any] | None = None
) -> tuple[Array, pd.Index | None]:
    """`values` as an array (points, outputs), and the outputs' labels: None for a single one."""
    try:
        if isinstance(values, Mapping | pd.DataFrame):
            labels = list(values) if labels is None else labels
            values = np.column_stack([np.broadcast_to(values[key], points) for key in values])
        if values is None or np.iscomplexobj(values):
            raise TypeError
        outputs = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"The output is {values!r:.80}. Give {points:,} real numbers, one for each point."
        ) from None
    if outputs.ndim == 0:
        outputs = np.full(points, outputs)
    if outputs.ndim > 2 or len(outputs) != points or outputs.size == 0:
        raise InputError(
            f"The output has the shape {outputs.shape} for {points:,} points. Give one value for "
            "each point, or an array (points, outputs)."
        )
    columns = outputs.reshape(points, -1)
    if labels is None:
        return columns, None if outputs.ndim == 1 else pd.RangeIndex(columns.shape[1])
    if len(labels) != columns.shape[1] or len(set(labels)) != len(labels):
        raise InputError(
            f"labels has {len(set(labels))} different entries, but there are {columns.shape[1]} "
            "outputs. Give each output a label of its own."
        )
    return columns, pd.Index(labels)


class Function:
    """Maps points (points, inputs) to outputs (points, outputs), and keeps count of what it saw."""

    def __init__(
        self,
        function: Callable[..., Any],
        names: Sequence[str],
        fixed: Mapping[str, Any],
        labels: Sequence[Any] | None = None,
    ) -> None:
        _require_signature(function, [*names, *fixed])
        self._function, self._fixed, self._given_labels = function, fixed, labels
        self.names = list(names)
        self.labels: pd.Index | None = None
        self.evaluations = 0
        self.low: Any = np.inf
        self.high: Any = -np.inf

    @property
    def constant(self) -> Any:
        """For each output, whether it has had one value so far."""
        return is_constant(self.low, self.high)

    def __call__(self, points: Array) -> Array:
        outputs = self.unscreened(points)
        finite = np.isfinite(outputs)
        if not finite.all():
            row, column = np.argwhere(~finite)[0]
            place = ", ".join(f"{n} = {x:g}" for n, x in zip(self.names, points[row], strict=True))
            which = "" if self.labels is None else f" {self.labels[column]}"
            raise InputError(
                f"The output{which} is {outputs[row, column]} at {place}. Make it finite there, "
                "or keep the inputs away with uq.truncate(distribution, lower, upper)."
            )
        self.low = np.minimum(self.low, outputs.min(axis=0))
        self.high = np.maximum(self.high, outputs.max(axis=0))
        return outputs

    def unscreened(self, points: Array) -> Array:
        """The outputs, which may be infinite or NaN."""
        count = len(points)
        cells = count * np.size(self.low)
        require_within("Points times outputs", cells, MAX_RESULT_CELLS, "Ask for fewer outputs.")
        # Copies, since the function may change its arguments in place.
        arguments = dict(zip(self.names, points.T.copy(), strict=True))
        arguments |= {name: np.full(count, value) for name, value in self._fixed.items()}
        try:
            with np.errstate(all="ignore"):
                values = self._function(**arguments)
        except (TypeError, ValueError) as error:
            if not any(words in str(error) for words in _SCALARS_ONLY):
                raise
            raise InputError(
                "The function takes single numbers, but is given an array for each input. Write "
                "it with NumPy (np.exp for math.exp, np.where for if), or wrap it in np.vectorize."
            ) from error
        outputs, self.labels = as_outputs(values, count, self._given_labels)
        self.evaluations += count
        return outputs


def _require_signature(function: Callable[..., Any], names: Sequence[str]) -> None:
    if not callable(function):
        raise InputError(
            f"The function is {function!r:.80}. Give one that takes an array for each input, "
            "such as lambda r, K: r * K / 4."
        )
    try:
        inspect.signature(function).bind(**dict.fromkeys(names))
    except ValueError:
        return  # Some compiled functions publish no signature.
    except TypeError as error:
        raise InputError(
            f"The function cannot be called with the inputs {', '.join(map(str, names))}: "
            f"{error}. Name its arguments as the inputs are named."
        ) from None
