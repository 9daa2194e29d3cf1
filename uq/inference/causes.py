"""Why a fit did not converge or cannot be believed, and what to try."""

import numpy as np

from uq.inference.model.defaults import pace
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.convergence import worst

NOISES = ("sigma", "tau", "anomaly")
_CONFLICT_TAIL = 1e-4
_MANY_MISSING = 0.2
_RIDGE_CORRELATION = 0.9
# Per year, or per count of a culture. Few stocks reach half of these.
_GREATEST_NOISE = {"sigma": 1.0, "anomaly_sd": 2.0}
_GREATEST_R = 4.0


def explain_failure(model: Model, posterior: Posterior, slowest: str) -> str:
    """The likeliest cause and its remedy. `slowest` is the quantity that mixed worst."""
    for cause in (_few_draws, _small_cap, prior_conflict, heavy_catch, _missing_catch, _ridge):
        if sentence := cause(model, posterior):
            return sentence
    more = _more_work(model)
    if slowest.startswith(("sigma", "tau")):
        return (
            "The data do not tell process noise from observation error. Fix tau or give it a "
            f"firmer prior, or {more}."
        )
    return f"The data say little about {slowest}. Give it or r a firmer prior, or {more}."


def _more_work(model: Model) -> str:
    return "raise max_sweeps" if model.settings.engine == "fast" else "use engine='fast'"


def _few_draws(model: Model, posterior: Posterior) -> str | None:
    count = posterior.states[..., 0].size
    settled = model.settings.engine == "fast" and not posterior.capped
    if count < 1000 and (settled or worst(posterior.mixing).ess_bulk > count / 10):
        return f"Only {count:,} draws were kept. Raise draws."
    return "The sampler was asked for few effective draws. Raise min_ess." if settled else None


def _small_cap(model: Model, posterior: Posterior) -> str | None:
    if posterior.capped and model.settings.max_sweeps < 200:
        return f"It was allowed only {model.settings.max_sweeps} sweeps. Raise max_sweeps."
    return None


def prior_conflict(model: Model, posterior: Posterior) -> str | None:
    """A sentence on the first parameter that the data pull far outside its prior, if any."""
    for name, draws in posterior.parameters.items():
        prior, median = model.priors[name], np.median(draws)
        # A smooth series pulls the noise below its default prior, which does no harm.
        if prior.flat or (prior.default and name.startswith(NOISES)):
            continue
        # A bounded prior is often meant to bind, so only the tail of an open side counts.
        below, (low, high) = prior.distribution.cdf(median), prior.support
        if (below < _CONFLICT_TAIL and low <= 0) or (below > 1 - _CONFLICT_TAIL and high == np.inf):
            return (
                f"The data pull {name} to about {median:.3g}, far outside its prior "
                f"({prior.description}). Check the units of the data, or move that prior."
            )
    return None


def heavy_catch(model: Model, posterior: Posterior, times_stock: float = 1.0) -> str | None:
    """A sentence on the heaviest year's catch, if it is past this multiple of the fitted stock."""
    design = model.design
    capacity = (model.fixed | dict(posterior.parameters))["K"]
    size = np.median(np.exp(posterior.states) * np.atleast_1d(capacity)[..., None], axis=(0, 1))
    harvest = design.catch / (size[:-1] * design.years)
    if harvest.max() < times_stock:
        return None
    return (
        f"The catch of {design.times[harvest.argmax()]:g} is {harvest.max():.2g} times the fitted "
        "stock, so small changes in the parameters decide between recovery and collapse. Check "
        "that the catch and the biomass share a unit, and give a spawning biomass as an index."
    )


def implausible_noise(model: Model, posterior: Posterior) -> str | None:
    """A sentence on process noise that no real stock has, if the fit has any."""
    for name, median in _medians(model, posterior).items():
        power = 0.5 if name == "sigma" else 1
        if not median <= _GREATEST_NOISE.get(name, np.inf) * pace(model.design) ** power:
            return (
                f"{name} is about {median:.2g}, so the stock would change several-fold by chance "
                "in an ordinary year, and the fit explains nothing. Check the data for mistyped "
                "values, and the priors for their units."
            )
    return None


def implausible_rate(model: Model, posterior: Posterior) -> str | None:
    """A sentence on a growth rate that no real stock has, if the fit has one."""
    r = _medians(model, posterior)["r"]
    if r <= _GREATEST_R * pace(model.design):
        return None
    return (
        f"r is about {r:.2g} a year, far faster than harvested stocks grow, so Fmsy is not to be "
        "believed. Check that the catch and the biomass share a unit, or give r a firmer prior."
    )


def _medians(model: Model, posterior: Posterior) -> dict[str, float]:
    return model.fixed | {name: float(np.median(x)) for name, x in posterior.parameters.items()}


def _missing_catch(model: Model, posterior: Posterior) -> str | None:
    missing = model.design.missing
    if missing.mean() < _MANY_MISSING:
        return None
    return (
        f"{missing.sum()} of {missing.size} catches are missing, and the data say little about "
        f"them. Fill them in, start the series later, or {_more_work(model)}."
    )


def _ridge(model: Model, posterior: Posterior) -> str | None:
    if not {"r", "K"} <= posterior.parameters.keys():
        return None
    logs = [np.log(posterior.parameters[name]).ravel() for name in ("r", "K")]
    if np.ptp(logs, axis=1).min() == 0 or np.corrcoef(logs)[0, 1] > -_RIDGE_CORRELATION:
        return None
    return (
        "The data cannot tell a small, productive stock from a large, slow one: r and K lie on a "
        f"ridge. Give r a firmer prior, such as a resilience class, or {_more_work(model)}."
    )
