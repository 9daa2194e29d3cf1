"""Bayesian calibration by NUTS: the priors, the sampling and its checks."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from uq.errors import AccuracyWarning, InputError, require_choice
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, as_whole, one_number, require
from uq.numerics.bayes import Nuts, draws_dataset, inference_data
from uq.numerics.convergence import LEAST_ESS, MAX_DIVERGENT_SHARE, MAX_R_HAT, mixing, worst
from uq.numerics.distributions import as_distribution, is_distribution, truncate
from uq.numerics.specs import describe
from uq.rvt.calibration.posterior import build_model
from uq.rvt.calibration.record import Record, as_record, is_pair
from uq.rvt.calibration.result import CalibratedLogistic

_CHAINS = 4
_POPULATION = (
    "This model describes a new series from the same population: it holds the spread between "
    "the series as well as the doubt about it. Each series' own model is in `members`."
)


def calibrate_bayes(
    data: Any,
    harvest: Any = "catches",
    *,
    priors: Mapping[str, Any] = {},
    autocorrelated: bool = False,
    column: str | None = None,
    t0: float | None = None,
    until: float | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> CalibratedLogistic:
    """The posterior of p0, r, K and the intensities, given lognormal observation error.

    data: one series, as for `calibrate_mean`. A list or a dict of them is fitted hierarchically.
    priors: a distribution, or a number to fix it, for any input, for the error's sd `tau`, for its
        correlation `rho` over one step, and for the spreads between series, such as `r_spread`.
    autocorrelated: let the errors follow a first-order autoregression.
    draws: how many each of the four chains keeps.

    The other arguments are those of `calibrate_mean`. The result's inputs are the posterior draws.
    """
    draws, seed = as_whole("draws", draws, 100), as_whole("seed", seed, 0)
    require_within("draws", draws, MAX_DRAWS // _CHAINS, "Ask for fewer.")
    records = {label: as_record(each, harvest, column, t0, until) for label, each in _split(data)}
    training = [record.training() for record in records.values()]
    names = list(dict.fromkeys(name for record in training for name in record.unknowns))
    chosen = _priors(training, names, priors, autocorrelated)
    sampler = Nuts(build_model(training, names, chosen))
    sampled = sampler.sample(seed=seed, chains=_CHAINS, draws=draws, target_accept=0.95)

    posterior = dict(zip(chosen, np.exp(np.moveaxis(sampled.values["shared"], 2, 0)), strict=True))
    if len(records) > 1:
        own = np.exp(np.moveaxis(sampled.values["own"], 3, 0))
        posterior |= {f"{name}_by_series": each for name, each in zip(names, own, strict=True)}
    dims = {name: ["series"] for name in posterior if name not in chosen}
    dataset = draws_dataset(posterior, dims, {"series": list(records)})
    estimates, problems = _diagnose(dataset, chosen, sampled.divergences)
    if problems:
        warnings.warn(" ".join(problems), AccuracyWarning, stacklevel=2)
    idata = inference_data({"posterior": dataset, "sample_stats": draws_dataset(sampled.stats)})
    shared = {"method": "bayes", "estimates": estimates, "converged": not problems, "idata": idata}
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in posterior.items()}
    if len(records) == 1:
        return CalibratedLogistic(next(iter(records.values())), flat, notes=problems, **shared)
    members = [
        CalibratedLogistic(record, _member(flat, names, index), notes=problems, **shared)
        for index, record in enumerate(records.values())
    ]
    pooled = _pooled(list(records.values()), keep_events=not isinstance(harvest, str))
    notes = [*problems, _POPULATION]
    return CalibratedLogistic(
        pooled, _newcomer(flat, names, seed), notes=notes, members=members, **shared
    )


def _split(data: Any) -> list[tuple[str, Any]]:
    several = isinstance(data, Mapping | list | tuple) and not is_pair(data)
    if not several:
        return [("1", data)]
    if not data:
        raise InputError("data is empty. Give a series, or a list of series.")
    labelled = data.items() if isinstance(data, Mapping) else enumerate(data, start=1)
    return [(str(label), each) for label, each in labelled]


def _priors(
    records: Sequence[Record], names: list[str], given: Mapping[str, Any], autocorrelated: bool
) -> dict[str, Any]:
    """Inputs first and spreads last, as the model expects."""
    guesses = pd.DataFrame([record.guesses() for record in records]).median()
    priors = {
        name: stats.lognorm(1.0 if name in ("p0", "K") else 1.5, scale=guesses[name])
        for name in names
    }
    priors["tau"] = stats.lognorm(1.25, scale=0.1)
    if autocorrelated:
        priors["rho"] = stats.uniform(0, 1)
    if len(records) > 1:
        priors |= {f"{name}_spread": stats.lognorm(0.8, scale=0.25) for name in names}
    for name, prior in given.items():
        if name == "rho" and not autocorrelated:
            raise InputError("priors has rho, but the errors are independent. Set autocorrelated.")
        require_choice("The name in priors", name, priors)
        priors[name] = _checked_prior(name, prior)
    return priors


def _checked_prior(name: str, prior: Any) -> Any:
    place, upper = f"The prior of {name}", 1.0 if name == "rho" else np.inf
    if not is_distribution(prior):
        value = one_number(place, prior)
        require(place, value, 0 < value < upper, f"between 0 and {upper:g}")
        return value
    prior = as_distribution(prior, place)
    spills = prior.cdf(0.0) > 0 or (upper < np.inf and prior.cdf(upper) < 1)
    return truncate(prior, 0, upper) if spills else prior


def _diagnose(
    dataset: Any, priors: Mapping[str, Any], divergences: int
) -> tuple[pd.DataFrame, list[str]]:
    """The table of estimates, and a sentence for each reason not to trust it."""
    free = [name for name in dataset.data_vars if not isinstance(priors.get(name), float)]
    table = {
        f"{name}{place or ''}": mixing(dataset[name].to_numpy()[:, :, *place])
        for name in free
        for place in np.ndindex(dataset[name].shape[2:])
    }
    least = worst(table)
    rows = {}
    for name in (name for name in priors if name in free):
        values = dataset[name].to_numpy()
        low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
        rows[name] = {"mean": values.mean(), "sd": values.std(), "median": median}
        rows[name] |= {"q025": low, "q975": high, "r_hat": table[name].r_hat}
        rows[name] |= {"ess": table[name].ess_bulk, "prior": describe(priors[name])}
    problems = []
    if not least.r_hat <= MAX_R_HAT:
        problems.append(f"The chains disagree (R-hat {least.r_hat:.3f}). Give firmer priors.")
    if not least.ess_bulk >= LEAST_ESS:
        problems.append(f"There are only {least.ess_bulk:.0f} effective draws. Ask for more draws.")
    if divergences > MAX_DIVERGENT_SHARE * dataset["tau"].size:
        problems.append(f"{divergences} of the sampler's paths diverged. Give firmer priors.")
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input"), problems


def _member(flat: Mapping[str, Array], names: list[str], index: int) -> dict[str, Array]:
    return {name: flat[f"{name}_by_series"][:, index] for name in names} | {"tau": flat["tau"]}


def _newcomer(flat: Mapping[str, Array], names: list[str], seed: int) -> dict[str, Array]:
    scores = np.random.default_rng(seed).standard_normal((len(names), flat["tau"].size))
    return {
        name: flat[name] * np.exp(flat[f"{name}_spread"] * score)
        for name, score in zip(names, scores, strict=True)
    }


def _pooled(records: Sequence[Record], *, keep_events: bool) -> Record:
    """All the observations. One series' catches say nothing of a new series' harvest."""
    times, sizes, fitted = (
        np.concatenate([getattr(record, field) for record in records])
        for field in ("times", "sizes", "fitted")
    )
    first = min(records, key=lambda record: record.t0)
    events = first.events if keep_events else ()
    return replace(first, times=times, sizes=sizes, fitted=fitted, events=events, notes=())
