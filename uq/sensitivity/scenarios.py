"""What-if studies around a base case: one input at a time, or two on a grid.

The elasticity d ln(output) / d ln(input) is the per cent change in the output for one per cent
in the input. It is a central difference over 1% either way: wide enough to step over a solver's
discretisation error, and right to about 1e-4 of itself for an elasticity of order one.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError, require_choice
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, as_numbers, one_number, require
from uq.sensitivity.function import Function
from uq.sensitivity.results import labelled

_LOG_STEP = 0.01


def one_at_a_time(
    function: Callable[..., Any],
    base: Mapping[str, float],
    *,
    change: float = 0.25,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    labels: Sequence[Any] | None = None,
) -> pd.DataFrame:
    """Move each input down and up while the others stay at `base`.

    function: as for `sobol`. It is called once, with every scenario.
    change: the relative move of an input that `ranges` does not name.
    ranges: two values to try, for some of the inputs.

    The table has a row for each input: its values `base`, `low` and `high`, the output at each
    (`at_base`, `at_low`, `at_high`), the `swing` from the least of those to the greatest, and the
    `elasticity` at the base, which is NaN where the output is zero or infinite.
    """
    centre = np.array(list(_numbers("base", base).values()))
    if not centre.size:
        raise InputError("base is empty. Give each input's value, as in {'r': 0.3, 'K': 1000}.")
    step = one_number("change", change)
    require("change", step, 0 < step < 1, "a fraction between 0 and 1")
    names = list(base)
    ends = centre + np.outer([-step, step], np.abs(centre))
    if not isinstance(ranges, Mapping | None):
        raise InputError(f"ranges is {ranges!r:.80}. Give a dict, as in {{'r': (0.1, 0.4)}}.")
    for name, values in (ranges or {}).items():
        require_choice("An input in ranges", name, names)
        pair = as_numbers(f"The range of {name}", values)
        if pair.shape != (2,):
            raise InputError(f"The range of {name} is {values!r}. Give two values: (low, high).")
        ends[:, names.index(name)] = np.sort(pair)

    moves = np.vstack([ends, np.outer(np.exp([-_LOG_STEP, _LOG_STEP]), centre)])
    points = np.where(np.eye(len(names), dtype=bool), moves[:, None], centre)
    model = Function(function, names, {}, labels)
    outputs = model.unscreened(np.vstack([centre, *points]))
    low, high, below, above = outputs[1:].reshape(len(moves), len(names), -1).mT
    middle = np.broadcast_to(outputs[0][:, None], low.shape)
    with np.errstate(all="ignore"):
        elasticity = (above - below) / (2 * np.sinh(_LOG_STEP) * middle)
        swing = np.ptp([low, middle, high], axis=0)
    settings = {"base": centre, "low": ends[0], "high": ends[1]}
    columns = {name: np.broadcast_to(values, low.shape) for name, values in settings.items()}
    columns |= {"at_base": middle, "at_low": low, "at_high": high, "swing": swing}
    columns["elasticity"] = np.where(np.isfinite(elasticity), elasticity, np.nan)
    return labelled(columns, pd.Index(names, name="input"), model.labels)


def parameter_map(
    function: Callable[..., Any],
    axes: Mapping[str, Any],
    *,
    base: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """One output over a grid of two inputs, the first down the rows and the second across.

    function: as for `sobol`. It is called once, with every cell.
    axes: the values of each of the two inputs.
    base: the values of the function's other inputs.
    """
    if not isinstance(axes, Mapping) or len(axes) != 2:
        raise InputError(
            f"axes is {axes!r:.80}. Give two inputs and their values, as in "
            "{'effort': [0.1, 0.2], 'sigma': [0.1, 0.2, 0.3]}."
        )
    rows, columns = (pd.Index(_axis(name, values), name=name) for name, values in axes.items())
    require_within("The number of cells", len(rows) * len(columns), MAX_DRAWS, "Use fewer values.")
    fixed = {name: x for name, x in _numbers("base", base or {}).items() if name not in axes}
    points = np.column_stack([np.repeat(rows, len(columns)), np.tile(columns, len(rows))])
    outputs = Function(function, list(axes), fixed).unscreened(points)
    if outputs.shape[1] > 1:
        raise InputError(f"The function gives {outputs.shape[1]} outputs. A map shows one.")
    return pd.DataFrame(outputs.reshape(len(rows), -1), index=rows, columns=columns)


def _numbers(place: str, values: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"{place} is {values!r:.80}. Give a dict with a number for each input.")
    return {name: one_number(f"{place} {name}", x, finite=False) for name, x in values.items()}


def _axis(name: str, values: Any) -> Array:
    axis = as_numbers(f"The axis {name}", values)
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"The axis {name} is {values!r:.80}. Give a flat list of values.")
    return axis
