"""Covariates of growth. Each adds beta z(t) to the per-capita rate, with z in standard scores.

So beta is free of the covariate's units, and r and K hold at its mean over the fitted years.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.errors import InputError, suggest
from uq.limits import MAX_STEPS, require_within
from uq.numerics.arrays import Array, as_numbers

_RECENT_YEARS = 5


@dataclass(frozen=True, eq=False)
class Covariate:
    """The standard scores of each step, and of each year after the data. The last goes on."""

    parameter: str
    scores: Array
    future: Array
    note: str
    mean: float
    sd: float


def read_covariates(
    columns: Mapping[str, Array], futures: Mapping[str, Any], times: Array
) -> tuple[Covariate, ...]:
    """The covariates of the steps between `times`, with what the user stated of their futures."""
    for name in futures:
        if name not in columns:
            known = suggest(name, columns) if columns else "Name its column as a covariate."
            raise InputError(f"covariate_future has {name!r}, which is not a covariate. {known}")
    return tuple(_read(name, values, futures.get(name), times) for name, values in columns.items())


def _read(name: str, values: Array, stated: Any, times: Array) -> Covariate:
    values, starts = values[: len(times) - 1], times[:-1]
    known = np.isfinite(values)
    if known.sum() < 3 or np.ptp(values[known]) == 0:
        raise InputError(
            f"The covariate {name} has {known.sum()} values in the fitted years, and needs three "
            "that are not all the same. Fill it in, or leave it out."
        )
    mean, sd = values[known].mean(), values[known].std()
    filled = np.interp(starts, starts[known], values[known])
    if stated is None:
        future = filled[starts >= times[-1] - _RECENT_YEARS].mean(keepdims=True)
        outlook = f"stays at {future[0]:.4g}, its mean over the last {_RECENT_YEARS} years"
    else:
        future = as_numbers(f"The future of {name}", stated).ravel()
        require_within(f"The length of {name}'s future", future.size, MAX_STEPS, "Cut it.")
        if not future.size:
            raise InputError(f"The future of {name} is empty. Give a number, or one for each year.")
        outlook = f"follows the stated values, and then stays at {future[-1]:.4g}"
        outlook = outlook if future.size > 1 else f"stays at the stated {future[0]:.4g}"
    gaps = "" if known.all() else f" Its {np.sum(~known)} gaps are filled from their neighbours."
    note = (
        f"beta[{name}] is the change in the growth rate when {name} is one sd ({sd:.3g}) above its "
        f"mean ({mean:.4g}), at which r and K hold. In forecasts it {outlook}.{gaps}"
    )
    return Covariate(f"beta[{name}]", (filled - mean) / sd, (future - mean) / sd, note, mean, sd)
