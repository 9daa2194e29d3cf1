"""A stock drawn from a model's priors, fished and observed as the real one was.

    dy = (f(X) + a + beta z - min(c/X, 5) - sigma^2/2) dt + sigma dW,    y = ln(X/K)

is stepped by Heun's method, of weak order two, at least 48 times a year and 20 times in 1/r, and
through every time of observation. The anomaly a takes exact steps on the same grid. None of this
is shared with the step that the fit uses.

Where F is a random walk it takes the place of c/X, and the catches are simulated too.
Otherwise they are the real series' own. A stock is kept with the chance, which is in the likelihood
too, that it could have yielded them. One whose simulated observations show a collapse is drawn
again. That choice does not read the hidden stock, so it is ignorable (Rubin, 1976).
"""

from dataclasses import replace

import numpy as np

from uq.dynamics import log_drift, quota_mortality
from uq.errors import InputError
from uq.inference.model.dynamics import STOCK
from uq.inference.model.replicates import from_priors
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.arrays import Array
from uq.series.series import Series

_CANDIDATES = 32
_ROUNDS = 30
_STEPS_PER_YEAR = 48
_STEPS_PER_RETURN_TIME = 20
_MOST_STEPS = 100_000
# A collapse is a fall, in logs, this much deeper than any in the real series.
_COLLAPSE = np.log(20)


def simulate_stock(model: Model, rng: np.random.Generator) -> tuple[Series, Posterior]:
    """A simulated series, and the truth behind it as a posterior of one draw."""
    design = model.design
    deepest = _falls(model, design.value[:, None]) + _COLLAPSE
    for _ in range(_ROUNDS):
        values = from_priors(model, _CANDIDATES, rng)
        if not values["K"].size:
            continue
        with np.errstate(all="ignore"):
            path, observed, catch = _histories(model, values, rng)
            landed = np.log(rng.random(len(values["K"]))) < model.log_factor(values, path)
            kept = np.flatnonzero(landed & (_falls(model, observed) < deepest).all(axis=0))
        if kept.size:
            lane = np.s_[None, None, kept[0]]
            free = {name: draws[lane] for name, draws in values.items() if name not in model.fixed}
            drivers = {name: states.T[lane] for name, states in path.items()}
            states, errors = drivers.pop(STOCK), drivers.pop("catch_error")
            truth = Posterior(free, states, errors[..., design.uncertain + 1], drivers=drivers)
            return _with_values(model, observed[:, kept[0]], catch[:, kept[0]]), truth
    raise InputError(
        f"None of {_ROUNDS * _CANDIDATES} stocks from the priors could bear the catches. Check "
        "that the prior for K is in the units of the catch."
    )


def _histories(
    model: Model, values: dict[str, Array], rng: np.random.Generator
) -> tuple[dict[str, Array], Array, Array]:
    """The path at the ends of the steps, each observation, and each catch as it is reported."""
    design, growth, sigma = model.design, model.growth(values), values["sigma"]
    per_year = max(_STEPS_PER_YEAR, _STEPS_PER_RETURN_TIME * values["r"].max())
    count = min(int(per_year * np.ptp(design.times)) + 2, _MOST_STEPS)
    fine = np.linspace(design.times[0], design.times[-1], count)
    grid = np.unique(np.concatenate([fine, design.times, design.time]))
    steps = np.searchsorted(design.times[1:-1], grid[:-1], side="right")
    errors = rng.standard_normal((len(design.times), sigma.size))
    rates = model.catches(errors[1:]) / design.years[:, None]
    effects = model.covariate_effect(values, slice(None), rates) + np.zeros_like(rates)
    anomaly = _anomaly(values, grid, rng)
    if walk := model.walk:
        first, variance = walk.start(values)
        moves = errors[1:] * values["sigma_f"] * np.sqrt(design.years)[:, None]
        log_f = np.vstack([first + np.sqrt(variance) * errors[0], moves]).cumsum(axis=0)
        F = walk.mortality(values, log_f[1:], slice(None))
        rates, effects = 0 * rates, effects - F

    def drift(y: Array, node: int, k: int) -> Array:
        size = growth.K * np.exp(y)
        rate = growth.rate(size) + anomaly[node] + effects[k]
        return log_drift(rate, quota_mortality(rates[k], size), sigma)

    stock = np.empty_like(anomaly)
    stock[0] = np.log(values["depletion"])
    for node, (dt, k) in enumerate(zip(np.diff(grid), steps, strict=True)):
        shaken = stock[node] + sigma * np.sqrt(dt) * rng.standard_normal(sigma.size)
        first = drift(stock[node], node, k)
        stock[node + 1] = shaken + dt * (first + drift(shaken + dt * first, node + 1, k)) / 2

    nodes, block = np.searchsorted(grid, design.times), model.observations
    path = {STOCK: stock[nodes], "catch_error": errors}
    path |= {"anomaly": anomaly[nodes]} if model.settings.varying else {}
    seen = block.level(values) + stock[np.searchsorted(grid, design.time)]
    catch = design.catch[:, None] + 0 * rates
    if caught := model.observed_catches:
        path["log_f"], sizes = log_f, values["K"] * np.exp(stock)
        areas = np.add.reduceat((sizes[1:] + sizes[:-1]) * np.diff(grid)[:, None] / 2, nodes[:-1])
        true = np.log((F * areas)[caught.step])
        catch[caught.step] = caught.errors.draw(values, true, caught.error_variance(values), rng)
        of_effort = (np.array(design.kinds) == "effort")[design.series]
        # The model's catch over effort has the reported catch in it, which is now another.
        new = np.log(catch / design.catch[:, None]) - log_f[1:]
        seen[of_effort] = (block.level(values) + new[design.step])[of_effort]
    return path, block.errors.draw(values, seen, block.error_variance(values), rng), catch


def _anomaly(values: dict[str, Array], grid: Array, rng: np.random.Generator) -> Array:
    """The anomaly at each time of `grid`, which is zero under constant productivity."""
    shape = len(grid), len(values["K"])
    if "anomaly_sd" not in values:
        return np.zeros(shape)
    scores = rng.standard_normal(shape)
    for node, kept in enumerate(np.exp(-np.diff(grid)[:, None] / values["anomaly_years"])):
        scores[node + 1] = kept * scores[node] + np.sqrt(1 - kept**2) * scores[node + 1]
    return values["anomaly_sd"] * scores


def _falls(model: Model, observed: Array) -> Array:
    """The deepest fall in logs of each series from an earlier peak: (series, lanes)."""
    logs = np.log(np.where(observed == 0, model.design.floor[:, None], observed))
    each = (logs[model.design.series == place] for place in range(len(model.design.names)))
    return np.array([(np.maximum.accumulate(rows) - rows).max(axis=0) for rows in each])


def _with_values(model: Model, values: Array, catch: Array) -> Series:
    """The model's series, with `values` and `catch` in place of its observations and catches."""
    series, design, observed = model.series, model.design, []
    sources = np.array(design.sources, dtype=str)[design.series]
    for old in (each for each in series.observed if each.name in design.sources):
        own = np.flatnonzero(sources == old.name)
        own = own[np.argsort(design.time[own], kind="stable")]
        new = np.full(series.time.size, np.nan)
        if old.kind == "effort":
            new[design.step[own]] = catch[design.step[own]] / values[own]
        else:
            new[old.values >= 0] = values[own]
        observed.append(replace(old, values=new))
    reported = series.catch.copy()
    reported[: len(catch)] = np.where(design.missing, np.nan, catch)
    return replace(series, catch=reported, observed=tuple(observed))
