"""A stock drawn from a model's priors, fished and observed as the real one was.

    dy = (f(X) - min(c/X, 5) - sigma^2/2) dt + sigma dW,    y = ln(X/K)

is stepped by Heun's method, of weak order two, at least 48 times a year and 20 times in 1/r, and
through every time of observation. It shares nothing with the transition that the fit uses.

The catches are the real series' own. Many stocks cannot bear them, and one whose simulated
observations show a collapse is drawn again. Neither choice reads the hidden stock, so the design is
ignorable (Rubin, 1976): the posterior of a kept series is what it would be without them.
"""

from dataclasses import replace

import numpy as np

from uq.dynamics import MAX_FISHING_MORTALITY
from uq.errors import InputError
from uq.inference.checks.draws import from_priors, observation_noise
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
    deepest = _falls(model, np.log(design.value)[:, None]) + _COLLAPSE
    for _ in range(_ROUNDS):
        values = from_priors(model, _CANDIDATES, rng)
        if not values["K"].size:
            continue
        errors = rng.standard_normal((len(design.catch), len(values["K"])))
        with np.errstate(all="ignore"):
            states, observed = _histories(model, values, model.catches(errors), rng)
            kept = np.flatnonzero((_falls(model, observed) < deepest).all(axis=0))
        if kept.size:
            lane = np.s_[None, None, kept[0]]
            free = {name: draws[lane] for name, draws in values.items() if name not in model.fixed}
            truth = Posterior(free, states.T[lane], errors[design.uncertain].T[lane])
            return _with_values(model, np.exp(observed[:, kept[0]])), truth
    raise InputError(
        f"None of {_ROUNDS * _CANDIDATES} stocks from the priors could bear the catches. Check "
        "that the prior for K is in the units of the catch."
    )


def _histories(
    model: Model, values: dict[str, Array], catch: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """ln(X/K) at the ends of the steps, and the logarithm of each observation."""
    design, growth, sigma = model.design, model.growth(values), values["sigma"]
    per_year = max(_STEPS_PER_YEAR, _STEPS_PER_RETURN_TIME * values["r"].max())
    count = min(int(per_year * np.ptp(design.times)) + 2, _MOST_STEPS)
    fine = np.linspace(design.times[0], design.times[-1], count)
    grid = np.unique(np.concatenate([fine, design.times, design.time]))
    steps = np.searchsorted(design.times[1:-1], grid[:-1], side="right")
    rates = catch / design.years[:, None]

    def drift(y: Array, rate: Array) -> Array:
        size = growth.K * np.exp(y)
        return growth.rate(size) - np.fmin(rate / size, MAX_FISHING_MORTALITY) - sigma**2 / 2

    path = [np.log(values["depletion"])]
    for dt, k in zip(np.diff(grid), steps, strict=True):
        shaken = path[-1] + sigma * np.sqrt(dt) * rng.standard_normal(sigma.size)
        first = drift(path[-1], rates[k])
        path.append(shaken + dt * (first + drift(shaken + dt * first, rates[k])) / 2)
    states, seen = (np.array(path)[np.searchsorted(grid, at)] for at in (design.times, design.time))

    level = model.observation_level(values)
    tau = np.array([values[name] for name in model.tau_names])[design.series]
    noise = np.hypot(tau, design.se[:, None]) * observation_noise(model, values, rng)
    return states, level + seen + noise


def _falls(model: Model, logs: Array) -> Array:
    """The deepest fall of each series from an earlier peak: (series, lanes)."""
    each = (logs[model.design.series == place] for place in range(len(model.design.names)))
    return np.array([(np.maximum.accumulate(rows) - rows).max(axis=0) for rows in each])


def _with_values(model: Model, values: Array) -> Series:
    """The model's series, with `values` in place of its observations."""
    series, design, observed = model.series, model.design, []
    for old in series.observed:
        if old.name in design.names:
            own = design.series == design.names.index(old.name)
            new = np.full(series.time.size, np.nan)
            seen = (old.values > 0) & ((series.catch > 0) | (old.kind != "effort"))
            new[seen] = values[own]
            observed.append(
                replace(old, values=series.catch / new if old.kind == "effort" else new)
            )
    return replace(series, observed=tuple(observed))
