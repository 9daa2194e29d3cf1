"""What an analysis hands to the report and to the results folder."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import UqWarning
from uq.numerics.arrays import Numbers


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The whole result of one analysis.

    tables: each is saved as NAME.csv, without its index. Start names with the topic.
    summary: the main numbers, saved in summary.json under the topic.
    notes: plain sentences that the reader should see beside the numbers.
    warnings: those of the notes that were raised as warnings, such as a missed tolerance.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Findings(tables: {', '.join(self.tables)}; summary: {', '.join(self.summary)})"


def joined(*parts: Findings) -> Findings:
    """The findings of an analysis from those of its parts."""
    return Findings(
        {name: table for part in parts for name, table in part.tables.items()},
        {name: value for part in parts for name, value in part.summary.items()},
        tuple(note for part in parts for note in part.notes),
        tuple(warning for part in parts for warning in part.warnings),
    )


def interval(draws: Numbers, axis: int | None = None) -> dict[str, Numbers]:
    """The median and the 95% interval of draws, under the keys that every summary uses."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=axis)
    return {"median": median, "q025": low, "q975": high}


def noting_warnings(analyse: Callable[[], Findings]) -> Findings:
    """Run an analysis, and put its warnings among its notes, where the reader will see them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UqWarning)
        findings = analyse()
    ours = [each for each in caught if issubclass(each.category, UqWarning)]
    for other in (each for each in caught if each not in ours):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    messages = tuple(dict.fromkeys(str(each.message) for each in ours))
    notes = tuple(dict.fromkeys([*findings.notes, *messages]))
    return replace(findings, notes=notes, warnings=messages)
