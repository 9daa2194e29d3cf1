"""What the priors and the posterior predict, and how far the data moved each prior.

The predictive checks are those of Gelman, Meng and Stern (1996). A parameter is measured by its
normal score in its prior, so the prior is N(0, 1) whatever its family and the user's units.
"""

import numpy as np
import pandas as pd
from scipy import special

from uq.dynamics import MAX_FISHING_MORTALITY
from uq.inference.checks.draws import (
    from_priors,
    normal_score,
    observation_noise,
    require_fit,
    thin,
)
from uq.inference.checks.residual_checks import LEAST_TESTED, PROCESS
from uq.inference.fitting import Fit
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

_PRIOR_DRAWS = 2000
_LEAST_SURVIVORS = 20
_DRAWS = 1000


def prior_predictive(fit: Fit) -> pd.DataFrame:
    """For each observation: series, year, value, and what the priors alone predict of it.

    surviving: the share of stocks from the priors that could have yielded the catches.
    median, q025, q975: the prediction from those stocks; NaN if they are fewer than 1%. An index
        whose q has a flat prior is predicted in shape only, about its own geometric mean.
    p: the two-sided tail probability of the value.
    Priors on depletion in later years are left out. An averaged fit uses its likeliest law.
    """
    require_fit(fit)
    model, design, rng = fit.model, fit.design, np.random.default_rng(fit.settings.seed)
    values, states = _surviving_stocks(model, rng)
    table = fit.observations[["series", "year", "value"]]
    table = table.assign(surviving=states.shape[1] / _PRIOR_DRAWS)
    if states.shape[1] < _LEAST_SURVIVORS:
        return table.assign(median=np.nan, q025=np.nan, q975=np.nan, p=np.nan)
    noise = np.sqrt(model.observation_variance(values)) * observation_noise(model, values, rng)
    excess = model.observation_mean(values, states) + noise - np.log(design.value)[:, None]
    for place, name in enumerate(model.q_names):
        if name and model.priors[name].flat:
            excess[design.series == place] -= excess[design.series == place].mean(axis=0)
    median, low, high = design.value * np.exp(np.quantile(excess, [0.5, 0.025, 0.975], axis=1))
    tail = np.minimum((excess <= 0).mean(axis=1), (excess >= 0).mean(axis=1))
    return table.assign(median=median, q025=low, q975=high, p=np.minimum(2 * tail, 1))


def _surviving_stocks(model: Model, rng: np.random.Generator) -> tuple[dict[str, Array], Array]:
    values = from_priors(model, _PRIOR_DRAWS, rng)
    growth, years = model.growth(values), model.design.years
    catch = model.catches(rng.standard_normal((len(years), len(values["K"]))))
    path = [np.log(values["depletion"])]
    with np.errstate(all="ignore"):
        for k, taken in enumerate(catch):
            mean, variance, _ = model.transition(growth, values["sigma"], path[-1], taken, k)
            path.append(mean + np.sqrt(variance) * rng.standard_normal(mean.shape))
        states = np.array(path)
        most = MAX_FISHING_MORTALITY * years[:, None] * values["K"] * np.exp(states[:-1])
    alive = (catch < most).all(axis=0) & np.isfinite(states).all(axis=0)
    return {name: draws[alive] for name, draws in values.items()}, states[:, alive]


def prior_update(fit: Fit) -> pd.DataFrame:
    """For each estimated parameter with a proper prior: how far the data moved it.

    shift, sd: the posterior's mean and sd, in prior standard deviations from the prior's centre.
    contraction: the share of the prior's variance that the data removed.
    informed: whether they removed a quarter of it, or shifted the mean by half an sd.
    default_prior: whether the user left the prior unset.
    """
    require_fit(fit)
    rows = []
    for name, prior in fit.priors.items():
        if prior.distribution is not None and name in fit.draws:
            score = normal_score(prior.distribution.cdf(fit.draws[name]))
            shift, contraction = score.mean(), 1 - score.var()
            informed = contraction > 0.25 or abs(shift) > 0.5
            rows.append((name, shift, score.std(), contraction, informed, prior.default))
    columns = ["parameter", "shift", "sd", "contraction", "informed", "default_prior"]
    return pd.DataFrame(rows, columns=columns)


def posterior_predictive(fit: Fit) -> pd.DataFrame:
    """Each series' errors, and the process deviations, beside those that the fit would make.

    The errors are standardised. Their `statistic` is the scatter (root mean square), the largest
    in size, or the trend (its z-score). `observed` and `replicated` are its posterior medians, and
    p is the chance that a replicate exceeds the data: near 0 or 1, the model cannot make such data.
    Series of fewer than six values are left out.
    """
    draws, design = thin(fit, _DRAWS), fit.design
    errors = draws.errors() / np.sqrt(fit.model.observation_variance(draws.values))
    if "nu" in draws.values:
        errors = normal_score(special.stdtr(draws.values["nu"], errors))
    samples = {
        name: (design.time[design.series == place], errors[design.series == place])
        for place, name in enumerate(design.names)
    }
    samples[PROCESS] = design.times[:-1], np.divide(*draws.deviations())
    rng, rows = np.random.default_rng(fit.settings.seed), []
    for name, (time, sample) in samples.items():
        if len(time) >= LEAST_TESTED:
            replicated = _statistics(time, rng.standard_normal(sample.shape))
            for statistic, seen in _statistics(time, sample).items():
                made = replicated[statistic]
                rows.append(
                    (name, statistic, np.median(seen), np.median(made), np.mean(made > seen))
                )
    return pd.DataFrame(rows, columns=["series", "statistic", "observed", "replicated", "p"])


def _statistics(time: Array, errors: Array) -> dict[str, Array]:
    centred = time - time.mean()
    return {
        "scatter": np.sqrt(np.mean(errors**2, axis=0)),
        "largest": np.abs(errors).max(axis=0),
        "trend": centred @ errors / np.linalg.norm(centred),
    }
