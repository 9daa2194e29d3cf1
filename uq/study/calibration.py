"""Simulation-based calibration of the fit, for one design (Talts et al., 2018).

Each stock is drawn from the priors, simulated finely from the SDE, and refitted. Its rank is the
share of the posterior that lies below the truth. If the fit is right, ranks are uniform, and a
central 80% interval covers the truth for 80% of stocks.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from uq.diffusion import forecast, simulate
from uq.dynamics import ConstantEffort
from uq.errors import DataWarning, InputError, UqWarning
from uq.inference import Fit, Model, PooledFit, Settings
from uq.inference.checks.peels import SMALL_FIT
from uq.inference.checks.simulation import simulate_stock
from uq.inference.choosing import state_model
from uq.inference.fitting import fit
from uq.inference.model.fishing import DATED_F
from uq.limits import require_within
from uq.numerics.arrays import as_whole
from uq.progress import Bar, Progress
from uq.series import Series, read_series
from uq.study.findings import Result, saved_as
from uq.study.subject.subject import Subject
from uq.study.workers import WorkerLost, Workers

LEVELS = (80, 95)
_FORECAST_YEARS = 10
_FORECAST_DRAWS = 200
_MOST_STOCKS = 100_000
# The chance that a right fit fails any one of its comparisons.
_FALSE_ALARM = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """ranks: for each stock, whether its fit converged, and the rank of each true quantity.

    Unconverged fits count like the others, since leaving them out would flatter the method.
    """

    ranks: pd.DataFrame

    @property
    def coverage(self) -> pd.DataFrame:
        """For each quantity: cover_80, cover_95, mean_rank, `p_uniform` and `ok`.

        p_uniform is Kolmogorov and Smirnov's. `ok` says that it and both coverages are within
        sampling error, at a level of 5% for the whole table.
        """
        ranks = self.ranks.drop(columns=["stock", "converged"])
        table = pd.DataFrame({"quantity": ranks.columns})
        p_values = [stats.ks_1samp(ranks, stats.uniform.cdf, axis=0).pvalue]
        for level in LEVELS:
            covered = ((ranks - 0.5).abs() <= level / 200).sum().to_numpy()
            table[f"cover_{level}"] = covered / len(ranks)
            p_values.append([stats.binomtest(n, len(ranks), level / 100).pvalue for n in covered])
        ok = np.min(p_values, axis=0) > _FALSE_ALARM / np.size(p_values)
        return table.assign(mean_rank=ranks.mean().to_numpy(), p_uniform=p_values[0], ok=ok)

    def __repr__(self) -> str:
        head = f"Calibration of {len(self.ranks)} stocks, {self.ranks['converged'].sum()} converged"
        return f"{head}\n{self.coverage.to_string(index=False, float_format='{:.2f}'.format)}"


def calibrate(
    series: Any,
    *,
    stocks: int = 100,
    workers: Workers | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Calibration:
    """Test the fit on `stocks` simulated series that have the years, catches and gaps of `series`.

    options: those of `uq.fit`, with one growth law. The refits are small and use the fast engine.
    workers: where to run. By default, in this process. The result does not depend on it.
    progress: called with the number of stocks done, and the total.
    The quantities are the estimated parameters, B/Bmsy and F/Fmsy where the data end, and the
    `forecast` of the biomass after ten years at Fmsy.
    """
    stocks = as_whole("stocks", stocks, 1)
    require_within("stocks", stocks, _MOST_STOCKS, "A few hundred are enough.")
    model = _frozen(series if isinstance(series, Series) else read_series(series), options)
    job, numbers = partial(_one_stock, model.series, model.settings), range(1, stocks + 1)
    results = workers.as_completed(job, numbers) if workers else ((n, job(n)) for n in numbers)
    rows = []
    for _, row in results:
        if isinstance(row, WorkerLost):
            raise row
        rows.append(row)
        (progress or Bar("Stocks"))(len(rows), stocks)
    return Calibration(pd.DataFrame(rows).sort_values("stock", ignore_index=True))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationStudy(Result):
    """The tables of a `Calibration`. `converged` counts stocks, and `ok` is for every quantity."""

    ranks: pd.DataFrame = field(metadata=saved_as("calibration_ranks"))
    coverage: pd.DataFrame = field(metadata=saved_as("calibration_coverage"))
    stocks: int
    converged: int
    growth: str
    ok: bool
    by_quantity: Mapping[str, Any] = field(metadata=saved_as("coverage"))


def analyse_calibration(subject: Subject, **how: Any) -> CalibrationStudy:
    """Calibrate the design of a saved fit or of a model file. `how` goes to `calibrate`."""
    model = subject.model
    if isinstance(subject.fit, PooledFit):
        raise InputError(
            f"{subject.name} is a pool, with no one model to test. Give one of its runs."
        )
    if subject.fit is None and model.data is not None:
        series = model.data.read(subject.folder)
        options = {**dict(model.fit), "priors": dict(model.priors)}
    else:
        series, options = subject.fitted.series, vars(subject.fitted.settings)
    keywords: dict[str, Any] = {**how, **options, "seed": model.seed}
    result = calibrate(series, **keywords)
    coverage = result.coverage
    return CalibrationStudy(
        ranks=result.ranks,
        coverage=coverage,
        stocks=len(result.ranks),
        converged=int(result.ranks["converged"].sum()),
        growth=state_model(series, **options).settings.growth_name,
        ok=bool(coverage["ok"].all()),
        by_quantity=coverage.set_index("quantity").to_dict("index"),
    )


def _frozen(series: Series, options: Mapping[str, Any]) -> Model:
    """The model with every prior stated, so that no default follows the simulated data."""
    model = state_model(series, **{**options, **SMALL_FIT})
    if model.design.is_catch_only:
        raise InputError("A fit to catches alone has no observation to simulate. Add an index.")
    if model.depletion_priors or model.fishing_priors:
        message = "Priors on depletion or F in given years cannot be drawn from, and are left out."
        warnings.warn(message, DataWarning, stacklevel=3)
    priors = {
        name: prior.value if prior.fixed else prior.distribution
        for name, prior in (model.priors | model.further_priors).items()
        if not (prior.flat or DATED_F.fullmatch(name))
    }
    # The simulated future has the noise of the simulated past.
    priors |= {"future_noise": 1.0} if model.settings.varying else {}
    return Model(series, replace(model.settings, priors=priors))


def _one_stock(series: Series, settings: Settings, number: int) -> dict[str, Any]:
    """Simulate, refit and rank. The result depends on the arguments alone."""
    rng = np.random.default_rng([settings.seed, number])
    sde = Model(series, replace(settings, dynamics="continuous"))
    simulated, hidden = simulate_stock(sde, rng)
    fit_seed, future_seed = map(int, rng.integers(2**31, size=2))
    truth, fitted = Fit(sde, hidden), fit(simulated, **vars(replace(settings, seed=fit_seed)))
    true, drawn = _quantities(truth), _quantities(fitted)
    # A random place among ties keeps the rank uniform for a quantity that the data settle.
    ranks = {
        name: (np.sum(draws < true[name]) + rng.random() * (np.sum(draws == true[name]) + 1))
        / (draws.size + 1)
        for name, draws in drawn.items()
    }
    ranks["forecast"] = _forecast_rank(truth, fitted, future_seed)
    return {"stock": number, "converged": fitted.verdict.ok, **ranks}


def _quantities(each: Fit) -> dict[str, Any]:
    values = {**each.draws, "sigma": each.stock.sigma}
    return {name: values[name] for name in each.posterior.parameters} | each.final_status


def _forecast_rank(truth: Fit, fitted: Fit, seed: int) -> float:
    """The solver's forecast, averaged over the posterior, of a future simulated from the truth."""
    true_rule, rule = (
        ConstantEffort(each.reference_points.fmsy / each.stock.q) for each in (truth, fitted)
    )
    size = simulate(truth.stock, true_rule, _FORECAST_YEARS, paths=1, seed=seed).size[0, 0, -1]
    kept = slice(None, None, len(fitted.biomass) // _FORECAST_DRAWS)
    stock, rule = fitted.stock.take(kept), rule.take(kept)
    with warnings.catch_warnings():
        # Any error that a warning would speak of shows in the ranks.
        warnings.simplefilter("ignore", UqWarning)
        future = forecast(stock, rule, _FORECAST_YEARS, tolerance=0.03, floor=0.01)
        return float(future.at(_FORECAST_YEARS).cdf(size).mean())
