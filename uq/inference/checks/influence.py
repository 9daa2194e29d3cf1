"""Observations that the others contradict, and series that contradict each other.

Leave-one-out (Vehtari, Gelman and Gabry, 2017) reweights the draws by 1 / p(value | the other
values, parameters). The states are integrated out of that density. Given the states it would pin
each value to its own state, and the weights would fail whenever tau is small.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special, stats

from uq.inference.checks.draws import normal_score, thin
from uq.inference.checks.kalman import predict
from uq.inference.checks.residual_checks import LEAST_TESTED
from uq.inference.fitting import Fit
from uq.numerics.arrays import Array
from uq.numerics.pareto import smooth_weights

_DRAWS = 2000


def leave_one_out(fit: Fit) -> pd.DataFrame:
    """For each observation: series, year, value, and how the other observations predict it.

    elpd: the log predictive density of the value's logarithm. The sum compares models.
    residual: the value's normal score in that prediction.
    pareto_k: its influence. Above 0.7 the fit leans on it, and the other two are unreliable.
    The only value of an index with a flat prior on q sets q and cannot be predicted: it has NaN.
    """
    _, others = predict(thin(fit, _DRAWS))
    density = others.logpdf()
    weights, shapes = map(np.array, zip(*map(smooth_weights, -density), strict=True))
    scores = pd.DataFrame(
        {
            "elpd": special.logsumexp(weights + density, axis=1),
            "residual": normal_score((np.exp(weights) * others.cdf()).sum(axis=1)),
            "pareto_k": shapes,
        }
    )
    flat = np.array([name is not None and fit.priors[name].flat for name in fit.model.q_names])
    _, group = np.unique(np.array(fit.design.q_groups)[fit.design.series], return_inverse=True)
    scores[flat[fit.design.series] & (np.bincount(group) == 1)[group]] = np.nan
    return fit.observations[["series", "year", "value"]].join(scores)


def index_conflicts(fit: Fit) -> pd.DataFrame:
    """For each pair of series that share six values or more: whether their ratio has a trend.

    The columns are series, other, count, `drift` (the factor by which the series gained on the
    other while both ran) and p.
    """
    errors, design = thin(fit, _DRAWS).errors().mean(axis=1), fit.design
    each = {
        name: (design.time[design.series == place], errors[design.series == place])
        for place, name in enumerate(design.names)
    }
    rows = []
    for name, other in combinations(each, 2):
        time, gap = _gap(each[name], each[other])
        if len(time) >= LEAST_TESTED:
            line = stats.linregress(time, gap)
            rows.append((name, other, len(time), np.exp(line.slope * np.ptp(time)), line.pvalue))
    return pd.DataFrame(rows, columns=["series", "other", "count", "drift", "p"])


def _gap(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    """The first's errors less the second's while both run, at the times of the sparser one."""
    start, end = max(first[0][0], second[0][0]), min(first[0][-1], second[0][-1])
    time = min((time[(start <= time) & (time <= end)] for time, _ in (first, second)), key=len)
    # Interpolation would correlate neighbouring gaps, so each takes the next value instead.
    own, other = (errors[np.searchsorted(times, time)] for times, errors in (first, second))
    return time, own - other
