"""A stock's catches and observations, on one unbroken run of time steps."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.numerics.arrays import Array

Kind: TypeAlias = Literal["biomass", "index", "effort"]

# Two times closer than this, in years, are the same time: about three seconds.
SAME_TIME = 1e-7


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
    kind: Kind
    values: Array
    se: Array
    timing: Array

    @property
    def count(self) -> int:
        """How many steps have a value."""
        return int(np.isfinite(self.values).sum())

    def __repr__(self) -> str:
        return f"Observed({self.name!r}, kind={self.kind!r}, {self.count} values)"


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

    def to_frame(self, *, details: bool = False) -> pd.DataFrame:
        """Year, catch, then one column per observed series.

        details: add any errors (`log_se_NAME`), timings (`timing_NAME`) and lengths of uneven
            steps. `read_series` reads that table back to the same numbers.
        """
        whole_years = np.all(self.time == np.round(self.time))
        columns = {"year": self.time.astype(int) if whole_years else self.time, "catch": self.catch}
        columns |= {series.name: series.values for series in self.observed}
        return pd.DataFrame(columns | self._details() if details else columns)

    def _details(self) -> dict[str, Array]:
        columns = {"log_se_catch": np.where(self.catch_se > 0, self.catch_se, np.nan)}
        for series in self.observed:
            columns[f"log_se_{series.name}"] = np.where(series.se > 0, series.se, np.nan)
            if series.kind != "effort" and series.timing.any():
                seen = np.isfinite(series.values)
                columns[f"timing_{series.name}"] = np.where(seen, series.timing, np.nan)
        # A reader takes whole years as years, and any other step from the spacing of the catches.
        spacing = np.diff(self.time[np.isfinite(self.catch)]).min(initial=1.0)
        if np.abs(self.step - spacing).max() > SAME_TIME:
            columns["step_length"] = self.step
        return {name: values for name, values in columns.items() if np.isfinite(values).any()}

    def until(self, year: float) -> Self:
        """The series as it stood at the end of `year`: the steps that start before `year` + 1.

        An observed series stays in its place even when none of its values is left.
        """
        kept = self.time < year + 1 - SAME_TIME
        if not kept.any():
            raise InputError(
                f"year is {year:g}, but the series starts in {self.time[0]:g}. Give a later year."
            )
        observed = tuple(_select(series, kept) for series in self.observed)
        return replace(_select(self, kept), observed=observed)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data that strict JSON can hold: a gap is None."""
        return _plain(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The series that `to_dict` described."""
        return cls(
            **_arrays(data, "time", "step", "catch", "catch_se"),
            observed=tuple(
                Observed(each["name"], each["kind"], **_arrays(each, "values", "se", "timing"))
                for each in data["observed"]
            ),
            name=data["name"],
            unit=data["unit"],
            notes=tuple(data["notes"]),
            warnings=tuple(data["warnings"]),
        )

    def __repr__(self) -> str:
        parts = [repr(self.name)] if self.name else []
        parts.append(f"{self.time[0]:g} to {self.time[-1]:g} in {self.time.size} steps")
        parts.append(f"catch: {np.isfinite(self.catch).sum()} values")
        parts += [f"{series.name}: {series.count} values" for series in self.observed]
        return f"Series({', '.join(parts)})"


def _select(record: Any, kept: Any) -> Any:
    arrays = {name: value for name, value in vars(record).items() if isinstance(value, np.ndarray)}
    return replace(record, **{name: value[kept] for name, value in arrays.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Series | Observed):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        return [None if np.isnan(number) else number for number in value.tolist()]
    return [_plain(each) for each in value] if isinstance(value, tuple) else value


def _arrays(data: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: np.array(data[name], dtype=float) for name in names}
