"""What the priors and the posterior predict, and how far the data moved each prior.

The predictive checks are those of Gelman, Meng and Stern (1996). A parameter is measured by its
normal score in its prior, so the prior is N(0, 1) whatever its family and the user's units.
"""

from typing import Any

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.inference.checks.draws import normal_score, rank, require_fit, thin
from uq.inference.checks.residual_checks import LEAST_TESTED, PROCESS
from uq.inference.choosing import state_model
from uq.inference.fitting import Fit
from uq.inference.model.parameters import OF_CAPACITY, law_keys
from uq.inference.model.ratios import ratio_parts
from uq.inference.model.replicates import from_priors, prior_stocks, replicate
from uq.numerics.arrays import Array

_PRIOR_DRAWS = 2000
_DRAWS = 1000


def prior_predictive(fit: Any, **options: Any) -> pd.DataFrame:
    """For each observation: series, year, value, and what the priors alone predict of it.

    fit: a `Fit`; or, before any fit, a series with the `options` that `uq.fit` would be given.
    surviving: the share of stocks from the priors that could have yielded the catches.
    median, q025, q975: the prediction from those stocks; NaN if they are fewer than 1%. An index
        whose q has a flat prior is predicted in shape only, about its own geometric mean.
    p: the two-sided tail probability of the value.
    Priors on depletion in later years are left out. An averaged fit uses its likeliest law.
    """
    if isinstance(fit, Fit) and options:
        raise InputError(
            f"A fit has its own options, so {next(iter(options))} cannot be set. Give fit.series."
        )
    model = fit.model if isinstance(fit, Fit) else state_model(fit, **options)
    design, rng = model.design, np.random.default_rng(model.settings.seed)
    values, path, surviving = prior_stocks(model, _PRIOR_DRAWS, rng)
    names = np.array(design.names)[design.series]
    table = pd.DataFrame({"series": names, "year": design.time, "value": design.value})
    if not values["r"].size:
        return table.assign(surviving=surviving, median=np.nan, q025=np.nan, q975=np.nan, p=np.nan)
    made, seen = replicate(model, values, path, rng), design.value[:, None]
    median, low, high = np.quantile(made, [0.5, 0.025, 0.975], axis=1)
    p = np.minimum(2 * np.minimum((made <= seen).mean(axis=1), (made >= seen).mean(axis=1)), 1)
    return table.assign(surviving=surviving, median=median, q025=low, q975=high, p=p)


def prior_update(fit: Fit) -> pd.DataFrame:
    """For each parameter or reference point with a proper prior: how far the data moved it.

    shift, sd: the posterior's mean and sd, in prior standard deviations from the prior's centre.
    contraction: the share of the prior's variance that the data removed.
    informed: whether they removed a quarter of it, or shifted the mean by half an sd.
    default_prior: whether the user left the prior unset.
    """
    require_fit(fit)
    model, law, rows, joint = fit.model, fit.settings.law, [], {}
    if block := model.derived_priors:
        # A prior on MSY narrows those of r and K, so each is measured against them all together.
        values = from_priors(model, _PRIOR_DRAWS, np.random.default_rng(fit.settings.seed))
        tied = {part for name in block.names for part in ratio_parts(name) or law_keys(law)}
        joint = {name: values[name] for name in tied & values.keys()} | block.quantities(values)
    # Catches alone move the priors too, by ruling out the stocks that could not yield them.
    observed = len(fit.design.time) > sum(prior.flat for prior in fit.priors.values())
    for name, prior in fit.priors.items():
        if name in OF_CAPACITY and fit.decline_probability > 0:
            continue  # The draws of a decline only borrow these.
        if prior.distribution is not None and (name in fit.draws or name in joint):
            score = normal_score(prior.distribution.cdf(fit.draws_by_prior[name]))
            if name in joint:
                before = normal_score(prior.distribution.cdf(joint[name]))
                score = (score - before.mean()) / (before.std() or 1.0)
            shift, contraction = score.mean(), 1 - score.var()
            informed = observed and (contraction > 0.25 or abs(shift) > 0.5)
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
    block, fitted = fit.model.observations, draws.fitted()
    rng, rows = np.random.default_rng(fit.settings.seed), []
    variance, jitter = block.variance(draws.values), rng.random(fitted.shape)
    errors = normal_score(rank(block.errors, draws.values, fitted, variance, jitter))
    samples = {
        name: (design.time[design.series == place], errors[design.series == place])
        for place, name in enumerate(design.names)
    }
    samples[PROCESS] = design.times[:-1], np.divide(*draws.deviations())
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
