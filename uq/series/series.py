"""A stock's catches and observations, on one unbroken run of time steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.doubts import Doubt, catch_doubts, size_doubts, unit_doubts

Kind: TypeAlias = Literal["biomass", "index", "effort"]

# Two times closer than this, in years, are the same time: about three seconds.
SAME_TIME = 1e-7


class AdvisedCatch(NamedTuple):
    """The catch that was advised for a year."""

    year: float
    catch: float


@dataclass(frozen=True, eq=False)
class Observed:
    """One observed series, with an entry for each step of its `Series`.

    kind: "biomass" is in the units of the catch (q = 1); an "index" is proportional to biomass;
        "effort" is the effort that took the step's catch, and catch over it is a mid-step index.
    values: NaN in a gap. A zero is data: none were counted, or too little to detect.
    se: the known error of each value on the log scale; zero where none was given.
    timing: when each value was observed, in years after the start of its step.
    sd_factor: multiplies the estimated error of each value, as SPiCT's stdevfac does; 1 by default.
    is_count: whether the values are whole numbers of animals, pairs or nests.
    detection_limit: the least value that could have been seen, where that is stated.
    unit, column: the unit and the header in the file, where it gives them.
    """

    name: str
    kind: Kind
    values: Array
    se: Array
    timing: Array
    sd_factor: Array = field(default_factory=lambda: np.ones(0))
    is_count: bool = False
    detection_limit: float | None = None
    unit: str = ""
    column: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd_factor", _factors(self.sd_factor, self.values))

    @property
    def count(self) -> int:
        """How many steps have a value."""
        return int(np.isfinite(self.values).sum())

    @property
    def zero_below(self) -> float:
        """What a zero is less than: the detection limit, one animal, or the least value seen."""
        if self.detection_limit is not None:
            return self.detection_limit
        seen = self.values[self.values > 0]
        return float(seen.min()) if seen.size and not self.is_count else 1.0

    def __repr__(self) -> str:
        return f"Observed({self.name!r}, kind={self.kind!r}, {self.count} values)"


@dataclass(frozen=True, eq=False)
class Series(Displayed):
    """Catches and observations of one stock.

    time: the start of each step, in years, rising.
    step: the length of each step, in years. Each ends where the next starts.
    catch: the total taken in each step; zero is a closure and NaN is unknown.
    catch_se: the error of each catch on the log scale; zero where the catch is taken as exact.
    unit: the unit of the catch, where the file gives one.
    notes: how the file was understood: which column became what, and what was left out.
    warnings: what may not mean what was intended, with the text of each of `doubts`.
    catch_sd_factor: multiplies the error that a model gives each catch; 1 by default.
    covariates: by name, the mean of each over each step; NaN in a gap.
    advice: the catches that were advised, by rising year. It may reach past the last step.
    sites: the names of the observed series that each count one part of the population.
    catch_column: the header of the catch in the file, or those that were added up.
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
    catch_sd_factor: Array = field(default_factory=lambda: np.ones(0))
    covariates: Mapping[str, Array] = field(default_factory=dict)
    advice: tuple[AdvisedCatch, ...] = ()
    sites: tuple[str, ...] = ()
    catch_column: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "catch_sd_factor", _factors(self.catch_sd_factor, self.catch))
        object.__setattr__(self, "advice", tuple(sorted(map(AdvisedCatch._make, self.advice))))

    @property
    def is_harvested(self) -> bool:
        """Whether anything was ever taken."""
        return bool(np.any(self.catch > 0))

    @property
    def last_advice(self) -> AdvisedCatch | None:
        """The latest catch that was advised, if the data give any."""
        return self.advice[-1] if self.advice else None

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Spikes, a final catch of zero, a clash of units and a constant index, in the numbers."""
        surveyed = np.zeros(self.time.size, dtype=bool)
        for each in self.observed:
            surveyed |= np.isfinite(each.values)
        by_year = dict(self.advice)
        advice = np.array([by_year.get(year, np.nan) for year in np.floor(self.time + SAME_TIME)])
        found = list(catch_doubts(self.time, self.step, self.catch, advice, surveyed))
        for each in self.observed:
            if each.kind == "effort":
                rates = self.catch / np.where(each.values > 0, each.values, np.nan)
                if not any(doubt.series == "catch" for doubt in found):
                    found += size_doubts("Catch over effort", self.time, rates, is_count=False)
                continue
            found += size_doubts(each.name, self.time, each.values, is_count=each.is_count)
            if each.kind == "biomass":
                yearly, units = self.catch / self.step, (each.unit, self.unit)
                found += unit_doubts(each.name, self.time, yearly, each.values, units)
        return tuple(found)

    @property
    def description(self) -> str:
        """One sentence that names each series that a fit uses, with its column and its years."""
        parts = [
            self._described(_title(each), each.column or each.name, each.values)
            for each in self.observed
            if each.count
        ]
        catch = self._described("catch", self.catch_column, self.catch)
        return f"Fitted to {'; '.join([*parts, catch if self.is_harvested else 'no harvest'])}."

    def _described(self, title: str, column: str, values: Array) -> str:
        years = np.floor(self.time[np.isfinite(values)] + SAME_TIME)
        span = "–".join(f"{year:g}" for year in np.unique([years[:1], years[-1:]]))
        source = "" if column.casefold() in ("", title) else f" “{column}”"
        return f"the {title}{source} ({span}, {years.size} value{'s' * (years.size != 1)})"

    def to_frame(self, *, details: bool = False) -> pd.DataFrame:
        """Year, catch, then one column per observed series.

        details: add any errors (`log_se_NAME`), weights (`sd_factor_NAME`), timings
            (`timing_NAME`), detection limits, covariates, advice and lengths of uneven steps.
            `read_series` reads that table back to the same numbers.
        """
        columns = {"year": self.time, "catch": self.catch}
        columns |= {series.name: series.values for series in self.observed}
        frame = pd.DataFrame(columns | self._details() if details else columns)
        if details and self.advice:
            advice = pd.DataFrame(self.advice, columns=["year", "advice"], dtype=float)
            frame = frame.astype({"year": float}).merge(advice, how="outer")
        whole_years = np.all(frame["year"] == np.round(frame["year"]))
        return frame.astype({"year": int}) if whole_years else frame

    def _details(self) -> dict[str, Array]:
        columns = {}

        def add(name: str, detail: Any, default: float, values: Array) -> None:
            if np.any(np.isfinite(values) & (detail != default)):
                columns[name] = np.where(np.isfinite(values), detail, np.nan)

        add("log_se_catch", self.catch_se, 0, self.catch)
        add("sd_factor_catch", self.catch_sd_factor, 1, self.catch)
        for each in self.observed:
            add(f"log_se_{each.name}", np.nan_to_num(each.se), 0, each.values)
            add(f"sd_factor_{each.name}", each.sd_factor, 1, each.values)
            add(f"timing_{each.name}", each.timing * (each.kind != "effort"), 0, each.values)
            add(f"detection_limit_{each.name}", each.detection_limit or 0, 0, each.values)
        columns |= {f"covariate_{name}": values for name, values in self.covariates.items()}
        # A reader takes whole years as years, and any other step from the spacing of the catches.
        spacing = np.diff(self.time[np.isfinite(self.catch)]).min(initial=1.0)
        if np.abs(self.step - spacing).max() > SAME_TIME:
            columns["step_length"] = self.step
        return columns

    def until(self, year: float) -> Self:
        """The series as it stood at the end of `year`: the steps that start before `year` + 1.

        An observed series stays in its place even when none of its values is left. The advice for
        the following year had been given by then, and stays too.
        """
        kept = self.time < year + 1 - SAME_TIME
        if not kept.any():
            raise InputError(
                f"year is {year:g}, but the series starts in {self.time[0]:g}. Give a later year."
            )
        return replace(
            _select(self, kept),
            observed=tuple(_select(series, kept) for series in self.observed),
            covariates={name: values[kept] for name, values in self.covariates.items()},
            advice=tuple(each for each in self.advice if each.year < year + 2 - SAME_TIME),
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data that strict JSON can hold: a gap is None."""
        return _plain(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The series that `to_dict` described. What an earlier release lacked gets its default."""
        given = _fields(cls, data)
        given["observed"] = tuple(Observed(**_fields(Observed, each)) for each in data["observed"])
        given["covariates"] = {
            name: np.array(values, dtype=float)
            for name, values in data.get("covariates", {}).items()
        }
        return cls(**given)

    def __repr__(self) -> str:
        parts = [repr(self.name)] if self.name else []
        parts.append(f"{self.time[0]:g} to {self.time[-1]:g} in {self.time.size} steps")
        parts.append(f"catch: {np.isfinite(self.catch).sum()} values")
        parts += [f"{series.name}: {series.count} values" for series in self.observed]
        return f"Series({', '.join(parts)})"


def _title(observed: Observed) -> str:
    return "count" if observed.is_count else observed.kind


def _factors(given: Any, values: Array) -> Array:
    """A factor for each value. Ones fit any length, so `replace` may change that of a series."""
    factors = np.asarray(given, dtype=float)
    if np.all(factors == 1):
        return np.ones(np.shape(values))
    if factors.shape != np.shape(values) or not np.all((factors > 0) & (factors < np.inf)):
        raise InputError("A factor of an error must be above zero, and there must be one a step.")
    return factors


def _select(record: Any, kept: Any) -> Any:
    arrays = {name: value for name, value in vars(record).items() if isinstance(value, np.ndarray)}
    return replace(record, **{name: value[kept] for name, value in arrays.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Series | Observed):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        return [None if np.isnan(number) else number for number in value.tolist()]
    return [_plain(each) for each in value] if isinstance(value, tuple) else value


def _fields(record: type, data: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `data` that are fields of `record`, with lists as arrays or tuples again."""
    found = {}
    for each in (each for each in fields(record) if each.name in data):
        value = data[each.name]
        if isinstance(value, list):
            value = np.array(value, dtype=float) if each.type == Array else tuple(value)
        found[each.name] = value
    return found
