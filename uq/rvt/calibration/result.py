"""A calibrated model: its diagnostics, its scores against the data, and its stochastic stock.

The continuous ranked probability score of a forecast X for an outcome y is
E|X - y| - E|X - X'|/2 (Gneiting and Raftery 2007). It is in the units of y, and less is better.
"""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from uq.dynamics import Stock
from uq.errors import DataWarning, InputError
from uq.inference.verdict import Verdict
from uq.numerics.arrays import Array, ArrayLike, Floats, one_number, require
from uq.numerics.bayes import inference_data, library
from uq.numerics.netcdf import Group
from uq.rvt.calibration import storage
from uq.rvt.calibration.noisy import NoisyLogistic
from uq.rvt.calibration.record import Record
from uq.rvt.events import Season
from uq.rvt.model import RandomLogistic

_SCORING_POINTS = 8192
_YEARS_AHEAD = 10


class CalibratedLogistic(RandomLogistic):
    """A `RandomLogistic` that was fitted to data.

    method: "mean", "crps", "likelihood" or "bayes".
    estimates: a row for each unknown, with its mean and sd and the method's own columns.
    converged: whether the optimiser or the sampler can be trusted. `verdict` says why not.
    notes: what to know before using the result.
    data: each observation's time and size, and whether it was fitted or held out.
    series: what it was fitted to, unless that was a pair of times and sizes.
    members: each series' own model, from a hierarchical fit.
    """

    def __init__(
        self,
        record: Record,
        found: Mapping[str, Any],
        *,
        method: str,
        estimates: pd.DataFrame,
        converged: bool,
        notes: Sequence[str],
        idata: Any = None,
        members: Sequence["CalibratedLogistic"] = (),
        verdict: Verdict | None = None,
        groups: Mapping[str, Group] = {},
        seed: int = 1,
    ) -> None:
        harvest = record.with_intensities(found)
        super().__init__(found["p0"], found["r"], found["K"], harvest, record.t0)
        self.method, self.estimates, self.converged = method, estimates, converged
        self.notes, self.members = tuple(dict.fromkeys([*record.notes, *notes])), tuple(members)
        self.series, self.seed = record.series, seed
        self.verdict = verdict or Verdict()
        self.data = pd.DataFrame(
            {"time": record.times, "size": record.sizes, "fitted": record.fitted}
        )
        self._record, self._found, self._groups, self._idata = record, found, groups, idata

    @cached_property
    def idata(self) -> Any:
        """The posterior for ArviZ, from a Bayesian fit; otherwise None."""
        if not self._groups:
            return self._idata
        dataset = library("xarray").Dataset
        return inference_data(
            {name: dataset(each).copy(True) for name, each in self._groups.items()}
        )

    @cached_property
    def noisy(self) -> NoisyLogistic:
        """The draws with the environmental noise that the series shows."""
        if self.members:
            raise InputError(
                "This model describes a new series, which has no sizes to take the noise from. "
                "Use one of its members, or state the noise with to_stock(sigma, t=...)."
            )
        return NoisyLogistic.estimate(self, self._record, self.seed)

    @property
    def stock(self) -> Stock:
        """A `Stock` of the draws with their estimated noise, starting where the fitted data end."""
        return self.noisy.stock

    @property
    def observation_sd(self) -> Array:
        """The sd in logs of an observed size about the stock's, for each draw of `stock`."""
        return self.noisy.noise["tau"].to_numpy()

    @property
    def current_f(self) -> Array:
        """The harvest rate in the last fitted year whose harvest is known, for each draw."""
        return self._record.current_rate(self.values())

    def predict(
        self,
        times: ArrayLike | None = None,
        level: float = 0.9,
        *,
        harvest: float | None = None,
        observed: bool = True,
    ) -> pd.DataFrame:
        """By time, the median and the ends of a band that has the doubt and the noise in it.

        times: from the end of the fitted data on. By default those held out, or ten more years.
        harvest: a constant rate per year. By default the model's own, and then today's.
        observed: add the observation error, as for a size that is yet to be measured.
        """
        level, end = _checked_level(level), self._record.end
        if times is None:
            held_out = self._record.times[~self._record.fitted]
            times = np.unique(held_out) if held_out.size else end + np.arange(1, _YEARS_AHEAD + 1)
        times = self._times(times)
        if not times.size:
            raise InputError("times is empty. Give at least one, or leave it out.")
        usable = (times >= end) & (times < np.inf)
        require("times", times, usable, f"{end:g}, where the fitted data end, or later")
        if harvest is not None:
            harvest = one_number("harvest", harvest)
            require("harvest", harvest, harvest >= 0, "0 or more")
        sizes = self.noisy.paths(times, harvest, observed=observed)
        ends = np.quantile(sizes, [0.5, (1 - level) / 2, (1 + level) / 2], axis=1)
        return pd.DataFrame(ends.T, pd.Index(times, name="time"), ["median", "lower", "upper"])

    def with_harvest(self, harvest: Any = None, *, start: float | None = None) -> RandomLogistic:
        """As for any `RandomLogistic`. With no `harvest`, today's rate goes on for ever."""
        if harvest is not None:
            return super().with_harvest(harvest, start=start)
        start = self._last_event if start is None else self._time(start)
        # The rate is linear in the unknown intensities, and keeps its link to each of them.
        none = dict.fromkeys(self._record.unknowns, 0.0)
        known = float(self._record.current_rate(none))
        efforts = {name: self._record.current_rate(none | {name: 1.0}) - known for name in none}
        events = [Season(start, name=name, effort=float(x)) for name, x in efforts.items() if x > 0]
        return super().with_harvest([*events, Season(start, intensity=known)])

    def to_stock(
        self, sigma: Floats, *, t: float | None = None, draws: int | None = None, seed: int = 1
    ) -> Stock:
        """As for any `RandomLogistic`. `stock` starts where the data end, and needs no sigma."""
        if t is None:
            warnings.warn(
                f"This stock starts in {self.t0:g}, where the data begin. For forecasts, give "
                f"t={self._record.end:g}, or use .stock, which also estimates the noise.",
                DataWarning,
                stacklevel=2,
            )
        return super().to_stock(sigma, t=t, draws=draws, seed=seed)

    def score(self, level: float = 0.9) -> pd.DataFrame:
        """How well the first density describes the fitted sizes, and those held out.

        The columns are the count, the share inside the equal-tailed band of probability `level`,
        the mean CRPS, and the root mean square error of the mean. The row "predicted" scores the
        held-out sizes by `predict`. A Bayesian fit is scored with its observation error added,
        and a hierarchical one by its members.
        """
        level = _checked_level(level)
        rows = pd.concat([row for model in self.members or [self] for row in model._scores(level)])
        table = rows.groupby("sample").agg(
            count=("inside", "size"),
            coverage=("inside", "mean"),
            crps=("crps", "mean"),
            rmse=("square", "mean"),
        )
        return table.assign(rmse=np.sqrt(table["rmse"]))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `uq.load` and the commands read, with the draws of `stock`."""
        storage.save(self._saved(), path)

    @classmethod
    def _restored(cls, saved: storage.SavedCalibration) -> Self:
        members = [cls._restored(each) for each in saved.members]
        model = cls(saved.record, saved.found, members=members, groups=saved.groups, **saved.about)
        if saved.noise is not None:
            model.noisy = NoisyLogistic(model, saved.record, saved.noise)
        return model

    def _saved(self) -> storage.SavedCalibration:
        return storage.SavedCalibration(
            self._record,
            self._found,
            {name: getattr(self, name) for name in storage.ABOUT},
            self._groups,
            None if self.members else self.noisy.noise,
            [member._saved() for member in self.members],
        )

    @property
    def _last_event(self) -> float:
        return max(super()._last_event, self._record.end, self._record.times[-1])

    def _scores(self, level: float) -> list[pd.DataFrame]:
        record, held_out = self._record, ~self._record.fitted
        forecasts = record.predict(self.values(_SCORING_POINTS))
        if (tau := self._found.get("tau")) is not None:
            tau = tau[np.arange(_SCORING_POINTS) * tau.size // _SCORING_POINTS]
            errors = ndtri((np.arange(_SCORING_POINTS) + 0.5) / _SCORING_POINTS)
            forecasts = forecasts * np.exp(tau * np.random.default_rng(0).permutation(errors))
        samples = np.where(held_out, "held out", "fitted")
        scores = [_pointwise(forecasts, record.sizes, level).assign(sample=samples)]
        if held_out.any():
            predicted = self.noisy.paths(record.times[held_out], None, observed=True)
            rows = _pointwise(predicted, record.sizes[held_out], level)
            scores.append(rows.assign(sample="predicted"))
        return scores


def load_calibration(path: str | PathLike[str]) -> CalibratedLogistic:
    """Read what `CalibratedLogistic.save` wrote. `uq.load` reads it too."""
    return CalibratedLogistic._restored(storage.read(path))


def crps(forecasts: Array, outcomes: Array) -> Array:
    """The score of each row of equally likely `forecasts`."""
    count = forecasts.shape[1]
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(forecasts - outcomes[:, None]).mean(axis=1) - np.sort(forecasts, axis=1) @ ranks


def _pointwise(forecasts: Array, sizes: Array, level: float) -> pd.DataFrame:
    below = np.mean(forecasts <= sizes[:, None], axis=1)
    columns = {
        "inside": np.abs(below - 0.5) <= level / 2,
        "crps": crps(forecasts, sizes),
        "square": (forecasts.mean(axis=1) - sizes) ** 2,
    }
    return pd.DataFrame(columns)


def _checked_level(level: float) -> float:
    level = one_number("level", level)
    require("level", level, 0 < level < 1, "between 0 and 1")
    return level
