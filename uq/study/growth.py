"""The study of a herd: which curve fits, and what it says of one animal's future and sale."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.individual import Animal, GrowthFit, GrowthModel, GrowthPosterior, Herd, compare_growth
from uq.numerics.arrays import Array
from uq.study.findings import Interval, Result, saved_as

_log = logging.getLogger(__name__)
_QUANTILES = {"q025": 0.025, "median": 0.5, "q975": 0.975}


@dataclass(frozen=True)
class Weighing:
    """Where a prediction starts. An animal that is not of the herd has no name."""

    name: str | None
    age: float
    size: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Result):
    table: pd.DataFrame = field(metadata=saved_as("growth_posterior"))
    by_parameter: Mapping[str, Any] = field(metadata=saved_as("posterior"))
    seed: int
    effective_draws: float


@dataclass(frozen=True)
class Years(Interval):
    """The time to reach the size `target`."""

    target: float
    mean: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Arrival(Result):
    curve: pd.DataFrame = field(metadata=saved_as("growth_time_to_size"))
    years: Years = field(metadata=saved_as("time_to_size"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selling(Result):
    table: pd.DataFrame = field(metadata=saved_as("growth_sale"))
    profits: pd.DataFrame = field(metadata=saved_as("growth_profits"))
    by_rule: Mapping[str, Any] = field(metadata=saved_as("sale"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HerdGrowth(Result):
    """The curves compared, the best one's estimates, and what it predicts for `animal`."""

    weighings: pd.DataFrame = field(metadata=saved_as("growth_weighings"))
    comparison: pd.DataFrame = field(metadata=saved_as("growth_comparison"))
    estimates: pd.DataFrame = field(metadata=saved_as("growth_parameters"))
    curves: pd.DataFrame = field(metadata=saved_as("growth_curves"))
    nonparametric: pd.DataFrame = field(metadata=saved_as("growth_nonparametric"))
    prediction: pd.DataFrame = field(metadata=saved_as("growth_prediction"))
    animals: int
    transitions: int
    curve: str
    exponent: float
    log_likelihood: float
    aic: float
    parameters: Mapping[str, Mapping[str, float]]
    animal: Weighing
    posterior: Posterior | None = None
    arrival: Arrival | None = None
    selling: Selling | None = None


def analyse_growth(
    herd: Herd,
    *,
    fitting: Mapping[str, Any] | None = None,
    bayes: bool = False,
    seed: int = 1,
    animal: str | tuple[float, float] | None = None,
    target: float | None = None,
    market: Mapping[str, float] | None = None,
) -> HerdGrowth:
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
    curves = herd_curves(herd, {fit.name: fit.model for fit in comparison.fits})
    typical, ages = _typical_start(herd), curves["age"].unique()
    estimate: GrowthFit | GrowthPosterior = best
    posterior = None
    if bayes:
        _log.info("Sampling the posterior")
        estimate = drawn = best.posterior(seed=seed)
        posterior = Posterior(
            table=drawn.table.reset_index(),
            by_parameter=drawn.table.to_dict("index"),
            seed=seed,
            effective_draws=drawn.effective_draws,
        )

    _log.info("Predicting")
    if isinstance(animal, str):
        subject = estimate.animal(animal)
    else:
        subject = Animal(estimate.model, *(animal or typical))
    horizon = max(ages[-1] - subject.age, np.ptp(ages) / 2)
    return HerdGrowth(
        weighings=herd.frame,
        comparison=comparison.table.reset_index(),
        estimates=best.table.reset_index(),
        curves=curves,
        nonparametric=best.nonparametric(),
        prediction=_sizes(subject, subject.age + np.linspace(0, horizon, 41)),
        animals=herd.frame["animal"].nunique(),
        transitions=best.transitions,
        curve=best.name,
        exponent=best.exponent,
        log_likelihood=best.log_likelihood,
        aic=best.aic,
        parameters=best.table.to_dict("index"),
        animal=Weighing(animal if isinstance(animal, str) else None, subject.age, subject.size),
        posterior=posterior,
        arrival=None if target is None else _arrival(subject, target),
        selling=_selling(subject, market) if market else None,
        notes=herd.notes + comparison.notes,
    )


def herd_curves(herd: Herd, models: Mapping[str, GrowthModel]) -> pd.DataFrame:
    """Each model's quantiles of size by age, from the herd's median first weighing."""
    age, size = _typical_start(herd)
    ages = np.linspace(age, herd.frame["age"].max(), 80)
    curves = (_sizes(Animal(each, age, size), ages).assign(curve=n) for n, each in models.items())
    return pd.concat(curves, ignore_index=True)


def _typical_start(herd: Herd) -> tuple[float, float]:
    firsts = herd.frame.groupby("animal")[["age", "size"]].first().median()
    return firsts["age"], firsts["size"]


def _sizes(animal: Animal, ages: Array) -> pd.DataFrame:
    size = animal.size_at(ages)
    return pd.DataFrame({"age": ages} | {name: size.ppf(p) for name, p in _QUANTILES.items()})


def _arrival(animal: Animal, target: float) -> Arrival:
    time = animal.time_to(target)
    wait = Interval.of_law(time)
    if np.isinf(wait.median):
        raise InputError(
            f"The target size is {target:g}, which this animal is not expected ever to reach: it "
            f"levels off near {np.median(animal.model.K):.3g}. Give a smaller one."
        )
    years = np.linspace(0, min(1.2 * wait.q975, 5 * wait.median), 80)
    curve = pd.DataFrame({"years": years, "probability": time.cdf(years)})
    return Arrival(curve=curve, years=Years(target=target, mean=time.mean(), **vars(wait)))


def _selling(animal: Animal, market: Mapping[str, float]) -> Selling:
    sale = animal.best_sale(**market)
    table, by_rule = sale.table.reset_index(), sale.table.to_dict("index")
    return Selling(table=table, profits=sale.profits, by_rule=by_rule, notes=sale.notes)
