"""What an analysis hands to the report and to the results folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from uq.numerics.arrays import Numbers


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """The whole result of one analysis.

    tables: each is saved as NAME.csv, without its index. Start names with the topic.
    summary: the main numbers, saved in summary.json under the topic.
    notes: plain sentences that the reader should see beside the numbers.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Findings(tables: {', '.join(self.tables)}; summary: {', '.join(self.summary)})"


def interval(draws: Numbers, axis: int | None = None) -> dict[str, Numbers]:
    """The median and the 95% interval of draws, under the keys that every summary uses."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=axis)
    return {"median": median, "q025": low, "q975": high}
