"""A calibrated model, its diagnostics, and its scores against the data.

The continuous ranked probability score of a forecast X for an outcome y is
E|X - y| - E|X - X'|/2 (Gneiting and Raftery 2007). It is in the units of y, and less is better.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from uq.numerics.arrays import Array, one_number, require
from uq.rvt.calibration.record import Record
from uq.rvt.model import RandomLogistic

_SCORING_POINTS = 8192


class CalibratedLogistic(RandomLogistic):
    """A `RandomLogistic` that was fitted to data.

    method: "mean", "crps", "likelihood" or "bayes".
    estimates: a row for each unknown, with its mean and sd and the method's own columns.
    converged: whether the optimiser or the sampler can be trusted.
    notes: what to know before using the result.
    data: each observation's time and size, and whether it was fitted or held out.
    idata: the posterior for ArviZ, from a Bayesian fit.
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
    ) -> None:
        harvest = record.with_intensities(found)
        super().__init__(found["p0"], found["r"], found["K"], harvest, record.t0)
        self.method, self.estimates, self.converged = method, estimates, converged
        self.notes, self.idata, self.members = (*record.notes, *notes), idata, tuple(members)
        self.data = pd.DataFrame(
            {"time": record.times, "size": record.sizes, "fitted": record.fitted}
        )
        self._record, self._tau = record, found.get("tau")

    def score(self, level: float = 0.9) -> pd.DataFrame:
        """How well the first density describes the fitted sizes, and those held out.

        The columns are the count, the share inside the equal-tailed band of probability `level`,
        the mean CRPS, and the root mean square error of the mean. A Bayesian fit is scored with
        its observation error added. A hierarchical fit is scored by its members.
        """
        level = one_number("level", level)
        require("level", level, 0 < level < 1, "between 0 and 1")
        rows = pd.concat([model._pointwise(level) for model in self.members or [self]])
        table = rows.groupby("sample").agg(
            count=("inside", "size"),
            coverage=("inside", "mean"),
            crps=("crps", "mean"),
            rmse=("square", "mean"),
        )
        return table.assign(rmse=np.sqrt(table["rmse"]))

    def _pointwise(self, level: float) -> pd.DataFrame:
        record = self._record
        forecasts = record.predict(self._inputs.sample(_SCORING_POINTS))
        if self._tau is not None:
            tau = self._tau[np.arange(_SCORING_POINTS) * self._tau.size // _SCORING_POINTS]
            errors = ndtri((np.arange(_SCORING_POINTS) + 0.5) / _SCORING_POINTS)
            forecasts = forecasts * np.exp(tau * np.random.default_rng(0).permutation(errors))
        below = np.mean(forecasts <= record.sizes[:, None], axis=1)
        columns = {
            "sample": np.where(record.fitted, "fitted", "held out"),
            "inside": np.abs(below - 0.5) <= level / 2,
            "crps": crps(forecasts, record.sizes),
            "square": (forecasts.mean(axis=1) - record.sizes) ** 2,
        }
        return pd.DataFrame(columns)


def crps(forecasts: Array, outcomes: Array) -> Array:
    """The score of each row of equally likely `forecasts`."""
    count = forecasts.shape[1]
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(forecasts - outcomes[:, None]).mean(axis=1) - np.sort(forecasts, axis=1) @ ranks
