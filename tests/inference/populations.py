"""Populations with no fishery, made up independently of the package."""

import numpy as np

from uq.series import Observed, Series

QUICK = {"draws": 250, "min_ess": 400}


def population(values, *, counted=True, kind="biomass", catch=0.0, **more):
    """A series from 2000 on. A dict of values gives several observed series."""
    named = values if isinstance(values, dict) else {kind: values}
    zeros = np.zeros(len(next(iter(named.values()))))
    observed = tuple(
        Observed(name, kind, np.array(each, dtype=float), zeros, zeros, is_count=counted)
        for name, each in named.items()
    )
    return Series(2000.0 + np.arange(len(zeros)), zeros + 1, zeros + catch, zeros, observed, **more)


def trending(rate, years=20, *, start=1000, sigma=0.05, tau=0.05, seed=0):
    """Whole counts of a population whose logarithm drifts at `rate`."""
    rng = np.random.default_rng(seed)
    logs = np.cumsum(rng.normal(rate, sigma, years)) + rng.normal(0, tau, years)
    return np.round(start * np.exp(logs))


def regulated(years=40, seed=0):
    """Counts of a population that returns quickly to 1,000."""
    rng, logs = np.random.default_rng(seed), [-1.5]
    for _ in range(years - 1):
        logs.append(0.6 * logs[-1] + rng.normal(0, 0.05))
    return np.round(1000 * np.exp(logs))
