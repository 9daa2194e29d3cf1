"""The study of a herd: which curve fits, and what it says of one animal's future and sale."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.individual import Animal, GrowthFit, GrowthPosterior, Herd, compare_growth
from uq.numerics.arrays import Array
from uq.study.findings import Findings

_log = logging.getLogger(__name__)
_QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


def analyse_growth(
    herd: Herd,
    *,
    fitting: Mapping[str, Any] | None = None,
    bayes: bool = False,
    seed: int = 1,
    animal: str | tuple[float, float] | None = None,
    target: float | None = None,
    market: Mapping[str, float] | None = None,
) -> Findings:
    """Compare curves, and predict with the best.

    fitting: keywords of `compare_growth`.
    bayes: predict from the posterior rather than from the estimates.
    animal: a name in the herd, or an age and a size. By default, the median first weighing.
    target: a size, to find the time until it is reached.
    market: keywords of `Animal.best_sale`, to find when to sell.
    """
    _log.info("Fitting the curves")
    comparison = compare_growth(herd, **(fitting or {}))
    best = comparison.best
    firsts = herd.frame.groupby("animal")[["age", "size"]].first().median()
    typical = firsts["age"], firsts["size"]
    ages = np.linspace(typical[0], herd.frame["age"].max(), 80)
    curves = [
        _sizes(Animal(fit.model, *typical), ages).assign(curve=fit.name) for fit in comparison.fits
    ]
    tables = {
        "growth_weighings": herd.frame,
        "growth_comparison": comparison.table.reset_index(),
        "growth_parameters": best.table.reset_index(),
        "growth_curves": pd.concat(curves, ignore_index=True),
        "growth_nonparametric": best.nonparametric(),
    }
    summary: dict[str, Any] = {
        "animals": herd.frame["animal"].nunique(),
        "transitions": best.transitions,
        "curve": best.name,
        "exponent": best.exponent,
        "log_likelihood": best.log_likelihood,
        "aic": best.aic,
        "parameters": best.table.to_dict("index"),
    }
    notes = herd.notes + comparison.notes

    estimate: GrowthFit | GrowthPosterior = best
    if bayes:
        _log.info("Sampling the posterior")
        estimate = posterior = best.posterior(seed=seed)
        tables["growth_posterior"] = posterior.table.reset_index()
        summary |= {"posterior": posterior.table.to_dict("index"), "seed": seed}
        summary["effective_draws"] = posterior.effective_draws

    _log.info("Predicting")
    if isinstance(animal, str):
        subject = estimate.animal(animal)
    else:
        subject = Animal(estimate.model, *(animal or typical))
    name = animal if isinstance(animal, str) else None
    summary["animal"] = {"name": name, "age": subject.age, "size": subject.size}
    horizon = max(ages[-1] - subject.age, np.ptp(ages) / 2)
    tables["growth_prediction"] = _sizes(subject, subject.age + np.linspace(0, horizon, 41))
    if target is not None:
        tables["growth_time_to_size"], summary["time_to_size"] = _time_to(subject, target)
    if market:
        sale = subject.best_sale(**market)
        tables |= {"growth_sale": sale.table.reset_index(), "growth_profits": sale.profits}
        summary["sale"] = sale.table.to_dict("index")
        notes += sale.notes
    return Findings(tables, summary, notes)


def _sizes(animal: Animal, ages: Array) -> pd.DataFrame:
    size = animal.size_at(ages)
    return pd.DataFrame({"age": ages} | {name: size.ppf(p) for name, p in _QUANTILES.items()})


def _time_to(animal: Animal, target: float) -> tuple[pd.DataFrame, dict[str, float]]:
    time = animal.time_to(target)
    quantiles = dict(zip(_QUANTILES, time.ppf(list(_QUANTILES.values())), strict=True))
    if np.isinf(quantiles["median"]):
        raise InputError(
            f"The target size is {target:g}, which this animal is not expected ever to reach: it "
            f"levels off near {np.median(animal.model.K):.3g}. Give a smaller one."
        )
    years = np.linspace(0, min(1.2 * quantiles["q975"], 5 * quantiles["median"]), 80)
    table = pd.DataFrame({"years": years, "probability": time.cdf(years)})
    return table, {"target": target, "mean": time.mean(), **quantiles}
