"""A stock's catches and observations, on one unbroken run of time steps."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from uq.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Observed:
    """One observed series, with an entry for each step of its `Series`.

    kind: "biomass" is in the units of the catch (q = 1); an "index" is proportional to biomass;
        "effort" is the effort that took the step's catch, and catch over it is a mid-step index.
    values: NaN in a gap.
    se: the known error of each value on the log scale; zero where none was given.
    timing: when each value was observed, in years after the start of its step.
    """

    name: str
    kind: Literal["biomass", "index", "effort"]
    values: Array
    se: Array
    timing: Array


@dataclass(frozen=True, eq=False)
class Series:
    """Catches and observations of one stock.

    time: the start of each step, in years, rising.
    step: the length of each step, in years. Each ends where the next starts.
    catch: the total taken in each step; zero is a closure and NaN is unknown.
    catch_se: the error of each catch on the log scale; zero where the catch is taken as exact.
    unit: the unit of the catch, where the file gives one.
    notes: how the file was understood: which column became what, and what was left out.
    warnings: what may not mean what was intended.
    """

    time: Array
    step: Array
    catch: Array
    catch_se: Array
    observed: tuple[Observed, ...]
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Year, catch, then one column per observed series."""
        columns = {series.name: series.values for series in self.observed}
        return pd.DataFrame({"year": self.time, "catch": self.catch, **columns})
