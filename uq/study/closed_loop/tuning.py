"""Tune one number of a procedure until it just meets the standard of risk.

Every trial has the same random numbers, so the risk is a step function of the number, with no
noise between trials, and bisection finds where it crosses the target.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import AccuracyWarning, InputError
from uq.numerics.arrays import as_numbers, as_whole, require
from uq.study.closed_loop.results import ClosedLoop
from uq.study.closed_loop.running import closed_loop
from uq.study.closed_loop.truth import Source
from uq.study.findings import UNSAVED, Result

TUNED = "tuned"
_MOST_HALVINGS = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tuning(Result):
    """`value` is the boldest one found to be safe, and `trial` its result. `se` is its error.

    tried: each value with its risk and catch.
    at_bound: whether all the range was safe, or none of it. In the last case `value` is NaN.
    """

    value: float
    se: float
    at_bound: bool
    max_risk: float
    tried: pd.DataFrame
    trial: ClosedLoop = field(metadata=UNSAVED)

    def __repr__(self) -> str:
        return f"Tuning(value={self.value:.4g}, se={self.se:.2g}, max_risk={self.max_risk:g})"


def tune(
    truth: Source,
    procedure: Callable[[float], Any],
    between: tuple[float, float],
    *,
    max_risk: float = 0.05,
    halvings: int = 8,
    **options: Any,
) -> Tuning:
    """The number `between` two ends at which `procedure(number)` has the risk `max_risk`.

    The risk may rise or fall with the number. It is judged as in `uq.closed_loop`, which takes the
    other `options`, and is run once for each end and each of the `halvings` of the range.
    """
    ends, halvings = as_numbers("between", between), as_whole("halvings", halvings, 1)
    require("halvings", halvings, halvings <= _MOST_HALVINGS, f"at most {_MOST_HALVINGS}")
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] == ends[1]:
        raise InputError(f"between is {between!r}. Give the two ends of a range, such as (0, 0.5).")
    if not callable(procedure):
        raise InputError(
            f"procedure is {procedure!r:.60}. Give a function from the number to a procedure, "
            "such as uq.ConstantEffort."
        )
    trials: dict[float, ClosedLoop] = {}

    def risk(value: float) -> float:
        trials[value] = closed_loop(truth, {TUNED: procedure(value)}, max_risk=max_risk, **options)
        return float(trials[value].table["judged_risk"].iloc[0])

    def is_safe(value: float) -> bool:
        return bool(trials[value].table["safe"].iloc[0])

    def boldness(value: float) -> tuple[float, float]:
        return risk(value), float(trials[value].table["mean_catch"].iloc[0])

    safe, bold = sorted(ends.tolist(), key=boldness)
    at_bound = is_safe(safe) == is_safe(bold)
    if at_bound:
        safe = bold if is_safe(bold) else safe
        found = "Every value" if is_safe(bold) else "No value"
        message = f"{found} from {ends[0]:g} to {ends[1]:g} is safe. Widen the range."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    for _ in range(0 if at_bound else halvings):
        risk(middle := (safe + bold) / 2)
        safe, bold = (middle, bold) if is_safe(middle) else (safe, middle)
    columns = ["safe", "judged_risk", "judged_risk_se", "mean_catch", "mean_catch_se"]
    rows = [{"value": x, **trials[x].table.loc[TUNED, columns]} for x in sorted(trials)]
    tried = pd.DataFrame(rows)
    return Tuning(
        value=safe if is_safe(safe) else np.nan,
        se=np.nan if at_bound else _error(tried, max_risk, trials[safe].replicates),
        at_bound=at_bound,
        max_risk=max_risk,
        tried=tried,
        trial=trials[safe],
    )


def _error(tried: pd.DataFrame, max_risk: float, replicates: int) -> float:
    """The error of the risk over its slope, which is read two such errors to either side."""
    by_risk = tried.groupby("judged_risk")["value"].mean()
    reach = 2 * np.sqrt(max_risk * (1 - max_risk) / replicates)
    low, high = np.interp([max_risk - reach, max_risk + reach], by_risk.index, by_risk)
    return float(abs(high - low) / 4)
