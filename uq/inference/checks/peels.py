"""Refits without the last years: the retrospective pattern and the skill of hindcasts.

    rho = mean over peels of (peel's last estimate / the whole fit's at that time - 1)  (Mohn, 1999)
    MASE = mean |ln observed - ln predicted| / mean |ln observed - ln last value before the cut|

MASE is that of Kell, Kimoto and Kitakado (2016). A peel is fitted to its own years alone, and its
default priors are rebuilt from them. Only a hindcast then uses the next year's catch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from uq.errors import InputError
from uq.inference.checks.draws import is_fishery, normal_score, rank, require_fit, require_observed
from uq.inference.fitting import Fit
from uq.inference.model.design import locate
from uq.inference.model.dynamics import STOCK
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array
from uq.series.series import SAME_TIME, Series

SMALL_FIT: dict[str, Any] = {"engine": "fast", "chains": 4, "draws": 250, "min_ess": 400}
_SECOND_TRY = {"draws": 500, "min_ess": 1000}
CONVERGED = "converged"
_LEAST_YEARS = 5


@dataclass(frozen=True, eq=False)
class Peel:
    """A refit without the last `years`, to the steps that start before the time `cut`.

    status: "converged", "did not converge", or why there is no `fit`.
    """

    years: int
    cut: float
    fit: Fit | None
    status: str

    def __repr__(self) -> str:
        return f"Peel(before {self.cut:g}: {self.status})"


def small_refit(fit: Fit, series: Series, **changes: Any) -> Fit:
    """A refit by the fast engine, with enough draws for medians."""
    refit = fit.refit(series, **SMALL_FIT, **changes)
    if refit.verdict.ok or not fit.verdict.ok:
        return refit
    # So few draws miss the limit on R-hat now and then by chance alone.
    return fit.refit(series, **SMALL_FIT | _SECOND_TRY, **changes)


def peel(fit: Fit, count: int = 5) -> tuple[Peel, ...]:
    """Refit without the last 1, 2, ... `count` years. Each must leave five years or more."""
    require_observed(fit)
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise InputError(f"The number of peels is {count!r}. Give a whole number from 1 up.")
    series = fit.series
    used = series.time <= max(fit.times[-2], fit.design.time.max()) + SAME_TIME
    end = float((series.time + series.step)[used][-1])
    most = min(count, int(end - series.time[0] - _LEAST_YEARS + SAME_TIME))
    if most < 1:
        raise InputError(f"A retrospective needs {_LEAST_YEARS + 1} years of data or more.")
    return tuple(_peel(fit, years, end - years) for years in range(1, most + 1))


def _peel(fit: Fit, years: int, cut: float) -> Peel:
    try:
        refit = small_refit(fit, fit.series.until(cut - 1))
    except InputError as error:
        return Peel(years, cut, None, str(error))
    return Peel(years, cut, refit, CONVERGED if refit.verdict.ok else "did not converge")


def _given(fit: Fit, peels: int | Sequence[Peel]) -> Sequence[Peel]:
    require_fit(fit)
    return peels if isinstance(peels, list | tuple) else peel(fit, peels)  # type: ignore[arg-type]


def retrospective(fit: Fit, peels: int | Sequence[Peel] = 5) -> pd.DataFrame:
    """The history of B/Bmsy and F/Fmsy in the whole fit (peel 0) and in each peel.

    peels: how many, or the result of `peel`.
    The columns are peel, status, year, and each ratio's median, _q025 and _q975. F is the mean
    over the year that ends at `year`. A peel with no fit has one row, for its status.
    With no harvest or no carrying capacity, `size` takes the place of the two ratios.
    """
    peels = _given(fit, peels)
    whole = Peel(0, fit.times[-1], fit, CONVERGED if fit.verdict.ok else "did not converge")
    histories = [
        pd.DataFrame({"peel": each.years, "status": each.status, **_history(each, is_fishery(fit))})
        for each in (whole, *peels)
    ]
    return pd.concat(histories, ignore_index=True)


def _history(each: Peel, fishery: bool) -> dict[str, Any]:
    if each.fit is None:
        return {"year": [each.cut]}
    fit = each.fit
    columns, histories = {"year": fit.times}, {"size": fit.biomass}
    if fishery:
        histories = {"b_over_bmsy": fit.b_over_bmsy, "f_over_fmsy": _yearly_pressure(fit)}
    for name, draws in histories.items():
        levels = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
        columns |= zip((name, f"{name}_q025", f"{name}_q975"), levels, strict=True)
    return columns


def _yearly_pressure(fit: Fit) -> Array:
    """The mean of F/Fmsy over the year that ends at each time."""
    times = fit.times
    fished = np.cumsum(np.insert(fit.f_over_fmsy * fit.design.years, 0, 0, axis=1), axis=1)
    before = np.maximum(times - 1, times[0])
    step, fraction = locate(times, before)
    earlier = fished[:, step] * (1 - fraction) + fished[:, step + 1] * fraction
    return np.asarray((fished - earlier) / np.append(np.nan, (times - before)[1:]))


def tracked(table: pd.DataFrame) -> list[str]:
    """The quantities whose history a table of `retrospective` holds."""
    return [name for name in ("b_over_bmsy", "f_over_fmsy", "size") if name in table]


def mohns_rho(table: pd.DataFrame) -> pd.DataFrame:
    """From the converged peels of `retrospective`, for each ratio: quantity, peels, rho and shift.

    shift: the mean revision in logs, in units of each peel's own posterior sd.
    """
    peeled = table[(table["peel"] > 0) & (table["status"] == CONVERGED)]
    last, whole = peeled.groupby("peel").tail(1), table[table["peel"] == 0]
    rows = []
    for name in tracked(table):
        final = np.interp(last["year"], whole["year"], whole[name])
        # A year without fishing has no relative error.
        known = (final > 0) & (last[f"{name}_q025"] > 0)
        ends, ratio = last[known], last[name][known] / final[known]
        sd = np.log(ends[f"{name}_q975"] / ends[f"{name}_q025"]) / (2 * special.ndtri(0.975))
        rows.append((name, len(ends), ratio.mean() - 1, (np.log(ratio) / sd).mean()))
    return pd.DataFrame(rows, columns=["quantity", "peels", "rho", "shift"])


def hindcast(fit: Fit, peels: int | Sequence[Peel] = 5) -> pd.DataFrame:
    """Each converged peel's prediction of the observations in the year after its cut.

    peels: how many, or the result of `peel`.
    The columns are peel, series, year, value, the `predicted` value with its q025 and q975, the
    value's normal score in that prediction (`residual`), and `naive`, the last value before.
    `floor` is what stands for a zero where a logarithm is needed.
    """
    rows = [
        (each.years, *row)
        for each in _given(fit, peels)
        if each.fit is not None and each.status == CONVERGED
        for row in _next_year(fit, each.fit, each.cut)
    ]
    columns = ["peel", "series", "year", "value", "predicted", "q025", "q975", "residual", "naive"]
    return pd.DataFrame(rows, columns=[*columns, "floor"]).sort_values("year", ignore_index=True)


def _next_year(whole: Fit, fit: Fit, cut: float) -> Iterator[tuple[Any, ...]]:
    model, design = _rescored(whole, fit), whole.design
    rng = np.random.default_rng(fit.settings.seed)
    values, block = _renamed(whole, fit), model.observations
    # The peel has no errors of the catch if none of its own catches is uncertain.
    known = dict.fromkeys(model.drivers, 0 * fit.path[STOCK]) | fit.path
    centre = block.mean(values, model.extend(values, known, rng, fit.growth), growth=fit.growth)
    variance, since = block.variance(values), design.time - cut + SAME_TIME
    replicates = block.errors.draw(values, centre, variance, rng)
    jitter = rng.random((len(centre), 1))
    scores = normal_score(rank(block.errors, values, centre, variance, jitter).mean(axis=1))
    for i in np.flatnonzero((since >= 0) & (since < 1)):
        if (name := design.names[design.series[i]]) in fit.design.names:
            predicted = np.exp(np.median(centre[i])), *np.quantile(replicates[i], [0.025, 0.975])
            naive = fit.design.value[fit.design.series == fit.design.names.index(name)][-1]
            yield (
                name,
                design.time[i],
                design.value[i],
                *predicted,
                scores[i],
                naive,
                design.floor[i],
            )


def _rescored(whole: Fit, fit: Fit) -> Model:
    """The whole fit's model, with the covariates in the peel's standard scores."""
    if not whole.model.covariates:
        return whole.model
    model = Model(whole.series, whole.settings)
    model.covariates = tuple(
        replace(own, scores=(each.mean + each.sd * each.scores - own.mean) / own.sd)
        for each, own in zip(model.covariates, fit.model.covariates, strict=True)
    )
    return model


def _renamed(whole: Fit, fit: Fit) -> dict[str, Array]:
    """The peel's draws under the whole fit's names. A series that it lacks gets ones."""
    values = dict.fromkeys(whole.values, np.ones(len(fit.log_depletion))) | dict(fit.values)
    for place, series in enumerate(fit.design.names):
        there = whole.design.names.index(series)
        values[whole.model.tau_names[there]] = fit.draws[fit.model.tau_names[place]]
        if q := fit.model.q_names[place]:
            values[str(whole.model.q_names[there])] = fit.draws[q]
    return values


def mase(table: pd.DataFrame) -> pd.DataFrame:
    """From the table of `hindcast`, for each series: series, count, mase and p.

    Below a `mase` of 1 the model beats "no change". p is the chance of errors as large as
    these, if the hindcasts' own intervals were right.
    """
    rows = []
    for name, each in table.groupby("series", sort=False):
        logs = np.log(each[["predicted", "naive", "value"]].clip(each.get("floor"), axis=0))
        model, naive = ((logs[by] - logs["value"]).abs().mean() for by in ("predicted", "naive"))
        p = special.chdtrc(len(each), (each["residual"] ** 2).sum())
        rows.append((name, len(each), model / naive if naive else np.inf, p))
    return pd.DataFrame(rows, columns=["series", "count", "mase", "p"])
