"""Bayesian calibration: the priors, the sampling and its checks."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from uq.errors import AccuracyWarning, InputError, require_choice
from uq.inference.verdict import Verdict, symptoms
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, as_whole, one_number, require
from uq.numerics.bayes import Nuts
from uq.numerics.convergence import MAX_DIVERGENT_SHARE, mixing
from uq.numerics.distributions import as_distribution, is_distribution, truncate
from uq.numerics.netcdf import Group, Labelled, axis
from uq.numerics.specs import describe
from uq.rvt.calibration.posterior import build_model, log_likelihood
from uq.rvt.calibration.record import Record, as_record, is_pair
from uq.rvt.calibration.result import CalibratedLogistic
from uq.rvt.calibration.sampling import CHAINS, sample_scores
from uq.rvt.scores import QuantileFunction

# In standard errors of the correlation of independent errors.
_SURE_CORRELATION = 2.5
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
    engine: Literal["fast", "nuts"] | None = None,
) -> CalibratedLogistic:
    """The posterior of p0, r, K and the intensities, given lognormal observation error.

    data: one series, as for `calibrate_mean`. A list or a dict of them is fitted hierarchically.
    priors: a distribution, or a number to fix it, for any input, for the error's sd `tau`, for its
        correlation `rho` over one step, and for the spreads between series, such as `r_spread`.
    autocorrelated: let the errors follow a first-order autoregression.
    draws: how many each of the four chains keeps.
    engine: "fast" takes the moves of `uq.fit`, and "nuts" samples in PyMC. By default one series
        is fitted by the first. Several need the second.

    The other arguments are those of `calibrate_mean`. The result's inputs are the posterior draws.
    """
    draws, seed = as_whole("draws", draws, 100), as_whole("seed", seed, 0)
    require_within("draws", draws, MAX_DRAWS // CHAINS, "Ask for fewer.")
    records = {label: as_record(each, harvest, column, t0, until) for label, each in _split(data)}
    training = [record.training() for record in records.values()]
    names = list(dict.fromkeys(name for record in training for name in record.unknowns))
    chosen = _priors(training, names, priors, autocorrelated)
    if _chosen_engine(engine, len(records)) == "fast":
        posterior = _by_fast_engine(training[0], chosen, draws, seed)
        statistics = {"diverging": np.zeros((CHAINS, draws), bool)}
    else:
        posterior, statistics = _by_nuts(training, names, chosen, draws, seed)
    estimates, problems = _diagnose(posterior, chosen, statistics["diverging"].sum())
    if problems:
        warnings.warn(" ".join(problems), AccuracyWarning, stacklevel=2)
    labels = axis("series", list(records)) if len(records) > 1 else {}
    shared: dict[str, Any] = {"method": "bayes", "estimates": estimates, "seed": seed}
    shared |= {"converged": not problems, "verdict": Verdict(problems)}
    shared["groups"] = {"posterior": _group(posterior) | labels, "sample_stats": _group(statistics)}
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in posterior.items()}
    if len(records) == 1:
        cautions = [] if autocorrelated else _runs_of_errors(training[0], flat)
        shared["verdict"] = Verdict(problems, cautions)
        return CalibratedLogistic(records.popitem()[1], flat, notes=problems + cautions, **shared)
    members = [
        CalibratedLogistic(record, _member(flat, names, index), notes=problems, **shared)
        for index, record in enumerate(records.values())
    ]
    pooled = _pooled(list(records.values()), keep_events=not isinstance(harvest, str))
    notes = [*problems, _POPULATION]
    return CalibratedLogistic(
        pooled, _newcomer(flat, names, seed), notes=notes, members=members, **shared
    )


def _chosen_engine(engine: str | None, series: int) -> str:
    if engine is None:
        return "fast" if series == 1 else "nuts"
    require_choice("engine", engine, ("fast", "nuts"))
    if engine == "fast" and series > 1:
        raise InputError("The fast engine fits one series. For several, leave engine out.")
    return engine


def _by_fast_engine(
    record: Record, priors: Mapping[str, Any], draws: int, seed: int
) -> dict[str, Array]:
    fixed = {name: prior for name, prior in priors.items() if isinstance(prior, float)}
    free = {n: QuantileFunction(n, prior) for n, prior in priors.items() if n not in fixed}

    def values_at(scores: Array) -> dict[str, Array]:
        values = {name: np.full(scores.shape[1], value) for name, value in fixed.items()}
        return values | {name: free[name](row) for name, row in zip(free, scores, strict=True)}

    rng = np.random.default_rng(seed)
    scores = sample_scores(lambda z: log_likelihood(record, values_at(z)), len(free), draws, rng)
    values = values_at(scores.reshape(len(free), -1))
    return {name: values[name].reshape(CHAINS, draws) for name in priors}


def _by_nuts(
    records: Sequence[Record], names: list[str], priors: Mapping[str, Any], draws: int, seed: int
) -> tuple[dict[str, Array], dict[str, Any]]:
    sampler = Nuts(build_model(records, names, priors))
    sampled = sampler.sample(seed=seed, chains=CHAINS, draws=draws, target_accept=0.95)
    posterior = dict(zip(priors, np.exp(np.moveaxis(sampled.values["shared"], 2, 0)), strict=True))
    if len(records) > 1:
        own = np.exp(np.moveaxis(sampled.values["own"], 3, 0))
        posterior |= {f"{name}_by_series": each for name, each in zip(names, own, strict=True)}
    return posterior, sampled.stats


def _group(arrays: Mapping[str, Any]) -> Group:
    chains, draws = next(iter(arrays.values())).shape
    dims = "chain", "draw", "series"
    group = {name: Labelled(dims[: each.ndim], each) for name, each in arrays.items()}
    return axis("chain", range(chains)) | axis("draw", range(draws)) | group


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
    if all(isinstance(prior, float) for prior in priors.values()):
        raise InputError("priors fixes every parameter. Give at least one a distribution.")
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
    posterior: Mapping[str, Array], priors: Mapping[str, Any], divergences: int
) -> tuple[pd.DataFrame, list[str]]:
    """The table of estimates, and a sentence for each reason not to trust it."""
    free = [name for name in posterior if not isinstance(priors.get(name), float)]
    table = {
        f"{name}{place or ''}": mixing(posterior[name][:, :, *place])
        for name in free
        for place in np.ndindex(posterior[name].shape[2:])
    }
    rows = {}
    for name in (name for name in priors if name in free):
        values = posterior[name]
        low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
        rows[name] = {"mean": values.mean(), "sd": values.std(), "median": median}
        rows[name] |= {"q025": low, "q975": high, "r_hat": table[name].r_hat}
        rows[name] |= {"ess": table[name].ess_bulk, "prior": describe(priors[name])}
    problems = []
    if found := symptoms(table):
        problems.append(
            f"The sampler did not converge: {found}. Give firmer priors, or ask for more draws."
        )
    if divergences > MAX_DIVERGENT_SHARE * posterior["tau"].size:
        problems.append(f"{divergences} of the sampler's paths diverged. Give firmer priors.")
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input"), problems


def _runs_of_errors(record: Record, draws: Mapping[str, Array]) -> list[str]:
    """A caution if errors that were taken as independent plainly are not."""
    errors = np.log(record.sizes / np.median(record.predict(draws), axis=1))
    correlation = errors[1:] @ errors[:-1] / max(errors @ errors, 1e-300)
    if correlation * np.sqrt(errors.size) < _SURE_CORRELATION:
        return []
    return [
        f"The sizes lie above or below the curve in runs (a correlation of {correlation:.2f} from "
        "one to the next), so the intervals of the inputs are too narrow. Set autocorrelated."
    ]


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
    return replace(
        first, events=events, notes=(), series=None, times=times, sizes=sizes, fitted=fitted
    )
