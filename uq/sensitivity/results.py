"""What the studies share: the verdict, labelled tables, and error bars from batches."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from uq.errors import AccuracyWarning
from uq.numerics.arrays import Array


@dataclass(frozen=True)
class Reliability:
    """Whether a study can be trusted. Each problem says what was found and what to try."""

    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def warn(self) -> None:
        """Raise each problem as a warning, at the line that asked for the study."""
        for problem in self.problems:
            warnings.warn(problem, AccuracyWarning, stacklevel=3)


def describe(title: str, table: pd.DataFrame, verdict: Reliability, digits: str = ".4f") -> str:
    """A result as text: a title, its table and its problems."""
    body = table.to_string(float_format=f"{{:{digits}}}".format, na_rep="undefined", max_rows=40)
    return "\n".join([title, body, *verdict.problems])


def labelled(columns: Mapping[str, Array], rows: pd.Index, labels: pd.Index | None) -> pd.DataFrame:
    """Arrays (outputs, rows) as one table. Several outputs add an outer level to its index."""
    if labels is not None:
        nested = isinstance(rows, pd.MultiIndex)
        levels, codes = (rows.levels, rows.codes) if nested else ([rows], [np.arange(len(rows))])
        rows = pd.MultiIndex(
            [labels, *levels],
            [np.arange(len(labels)).repeat(len(rows)), *np.tile(codes, len(labels))],
            names=["output", *rows.names],
            verify_integrity=False,
        )
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index=rows)


def name_outputs(labels: pd.Index | None, chosen: Any) -> str:
    """The outputs at the mask `chosen`, for use inside a sentence."""
    if labels is None:
        return "the output"
    names = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels[chosen]]
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"the output {', '.join(names[:3])}{more}"


def undefined(labels: pd.Index | None, constant: Any, count: int) -> list[str]:
    """The problem to report when some outputs never varied."""
    if not np.any(constant):
        return []
    return [
        f"The shares of {name_outputs(labels, constant)} are undefined: it is constant over all "
        f"{count:,} points, so there is no variance to share out. Check that it depends on the "
        "inputs; for a rare event, study its probability in logs."
    ]


def jackknife(statistic: Callable[..., Array], batches: Sequence[Array]) -> tuple[Array, Array]:
    """A statistic of several means, and the half-width of its 95% interval.

    Each of `batches` holds one mean for each of the same independent batches, on its first axis.
    """
    count = len(batches[0])
    totals = [batch.sum(axis=0) for batch in batches]
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = statistic(*(total / count for total in totals))
        without_one = [
            statistic(*((t - b[left]) / (count - 1) for t, b in zip(totals, batches, strict=True)))
            for left in range(count)
        ]
        error = np.sqrt(count - 1) * np.std(without_one, axis=0)
    return estimate, stdtrit(count - 1, 0.975) * error
