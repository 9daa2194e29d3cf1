"""What the density analysis finds."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from uq.rvt import Stability
from uq.study.findings import UNSAVED, Interval, Result, saved_as


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongRun(Result):
    """The deterministic equilibrium. `curve` is None if that is one size for sure."""

    stability_probability: float
    equilibrium: Interval
    curve: pd.DataFrame | None = field(default=None, metadata=saved_as("density_equilibrium"))
    harvest_ends: bool | None = None
    harvest_rate: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ByRate(Result):
    """Stability and the equilibrium against the harvest rate, as in `uq.rvt.Stability`."""

    stability: Stability = field(metadata=UNSAVED)
    table: pd.DataFrame = field(metadata=saved_as("density_stability"))
    surface: pd.DataFrame = field(metadata=saved_as("density_stability_surface"))
    safe_rate: float
    current_rate: float

    @classmethod
    def of(cls, found: Stability) -> Self:
        return cls(
            stability=found,
            table=found.table.reset_index(),
            surface=found.density.stack().rename("density").reset_index(),
            safe_rate=found.safe_rate,
            current_rate=found.current_rate,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Margin(Result):
    """The law of r - c."""

    margin: Interval
    curve: pd.DataFrame | None = field(default=None, metadata=saved_as("density_margin"))


@dataclass(frozen=True)
class SpreadInYear:
    year: float
    mean: float
    sd: float
    sd_parameters: float
    sd_environment: float
    share_parameters: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spread(Result):
    """A forecast's spread, split between the parameters and the environment."""

    by_year: pd.DataFrame = field(metadata=saved_as("density_spread"))
    last: SpreadInYear = field(metadata=saved_as("spread"))


@dataclass(frozen=True)
class SizeAt(Interval):
    time: float
    mean: float
    sd: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverTime(Result):
    """The first density: its bands, its whole surface, and its curves at the times of `sizes`."""

    prefix = "density_"
    bands: pd.DataFrame
    surface: pd.DataFrame
    curves: pd.DataFrame
    data: pd.DataFrame | None = None
    sizes: list[SizeAt]
    band_probability: float


@dataclass(frozen=True)
class Arrival:
    level: float
    probability: float
    median_years: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reach(Result):
    """Whether and when the size reaches a level."""

    arrival: Arrival = field(metadata=saved_as("reach"))
    curve: pd.DataFrame | None = field(default=None, metadata=saved_as("density_reach"))


@dataclass(frozen=True)
class CalibrationScore:
    """How a model was calibrated, and how well it describes the sizes that it was fitted to."""

    method: str
    converged: bool
    count: float
    coverage: float
    crps: float
    rmse: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibrated(Result):
    """A calibration's estimates and scores, its noise, and its forecast with that noise."""

    prefix = "density_"
    estimates: pd.DataFrame
    scores: pd.DataFrame
    noise: pd.DataFrame
    forecast: pd.DataFrame
    calibration: CalibrationScore
    index_units: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Density(Result):
    """random: whether any parameter is uncertain. no_densities: why there is no `over_time`."""

    prefix = "density_"
    long_run: LongRun
    by_rate: ByRate | None = None
    random: bool = True
    spread: Spread | None = None
    over_time: OverTime | None = None
    inputs: pd.DataFrame | None = None
    margin: Margin | None = None
    reach: Reach | None = None
    calibrated: Calibrated | None = None
    no_densities: str | None = None
