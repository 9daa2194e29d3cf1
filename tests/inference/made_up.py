"""A series that has every feature, and fits whose draws are made up, so that none is sampled."""

import numpy as np

from uq.inference import Fit, Model, Posterior, Settings
from uq.series.series import Observed, Series

SHAPE = (2, 30)


def varied_series():
    """Uneven steps, a closure, a missing and an uncertain catch, and three kinds of series."""
    rng = np.random.default_rng(1)
    step = np.array([1.0] * 10 + [0.5] * 4 + [1.0] * 6)
    time = 1985 + np.cumsum(step) - step
    catch = step * np.interp(time, [1985, 1994, 2002], [30, 120, 50])
    size = np.interp(time, [1985, 1996, 2002], [950, 500, 600])

    def observed(name, kind, truth, seen, se=0.0, timing=0.0):
        values = np.full(step.size, np.nan)
        values[seen] = (truth * rng.lognormal(0, 0.1, step.size))[seen]
        return Observed(name, kind, values, np.full(step.size, se), timing * step)

    series = (
        observed("index_spring", "index", 0.01 * size, slice(5, None), se=0.05, timing=0.3),
        observed("biomass", "biomass", size, slice(8, None, 2)),
        observed("effort", "effort", 1e3 * catch / size, slice(6, 16)),
    )
    catch[[2, 7, -1]] = 0, np.nan, np.nan
    return Series(time, step, catch, np.where(time == 1989, 0.2, 0.0), series, name="varied")


def made_up_fit(series=None, **options):
    """A `Fit` with draws from the priors and random states."""
    settings = Settings(chains=SHAPE[0], draws=SHAPE[1], **options)
    model = Model(varied_series() if series is None else series, settings)
    rng = np.random.default_rng(2)
    parameters = {
        name: rng.lognormal(-4, 1, SHAPE) if p.flat else p.distribution.ppf(rng.random(SHAPE))
        for name, p in model.priors.items()
        if not p.fixed
    }
    states = rng.normal(-0.5, 0.1, (*SHAPE, len(model.design.times)))
    errors = rng.normal(size=(*SHAPE, len(model.design.uncertain)))
    drivers = {"anomaly": rng.normal(0, 0.1, states.shape)} if settings.varying else {}
    evidence = {"log_evidence": 3.0, "log_evidence_se": 0.1}
    return Fit(model, Posterior(parameters, states, errors, drivers=drivers, **evidence))
