"""Calibration within chosen families of distributions, by the mean or by the whole density.

Each input is a family with a mean and an sd, cut off at its bounds. Both methods start from the
least-squares curve and minimise a loss over the means and sds, on a fixed set of Sobol points:

mean        sum (E p(t) - y)², the last of the three steps of Cortés et al. (2022)
crps        the sum of the first density's CRPS at each observation
likelihood  minus the sum of its log density there, smoothed in logs without changing its variance

A weak penalty on ln(sd / its start) settles whatever the loss leaves open. Without it the mean
says nothing of the sds, and the likelihood grows without bound as p0 narrows onto the first size.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from uq.errors import AccuracyWarning, require_choice
from uq.inference.verdict import Verdict
from uq.numerics.arrays import Array, Floats
from uq.numerics.distributions import Distribution, truncate
from uq.numerics.max_entropy import MaxEntropy
from uq.numerics.specs import describe
from uq.rvt.calibration.least_squares import Curve, fit_curve
from uq.rvt.calibration.record import Record, as_record
from uq.rvt.calibration.result import CalibratedLogistic, crps
from uq.rvt.scores import probabilities, sobol_scores

Family: TypeAlias = Callable[[float, float], Any]
Constraint: TypeAlias = Callable[[Mapping[str, Distribution]], Floats]

FAMILIES: dict[str, Family] = {
    "uniform": lambda mean, sd: stats.uniform(mean - 3**0.5 * sd, 12**0.5 * sd),
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "gamma": lambda mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    "lognormal": lambda mean, sd: stats.lognorm(
        np.sqrt(np.log1p((sd / mean) ** 2)), scale=mean / np.hypot(1, sd / mean)
    ),
}
# Its moments are those within the bounds, so it is not cut off afterwards as the others are.
MAX_ENTROPY = "max-entropy"
_PAPER_FAMILIES = {"p0": "uniform", "r": "gamma", "K": "uniform"}
_POINTS = 2048
_SMOOTHING = 0.3

_UNIDENTIFIED = (
    "Fitting the mean does not identify the spreads: they stay near the least-squares standard "
    "errors that they start from, so the bands have no stated coverage. Fit the whole density "
    "to estimate them."
)
_ONE_PATH = (
    "The spreads are fitted to the scatter of the sizes about the curve, as if each size were a "
    "fresh draw of the parameters. They take in observation error and environmental noise too."
)


def calibrate_mean(
    data: Any,
    harvest: Any = "catches",
    *,
    families: Mapping[str, str | Family] = {},
    bounds: Mapping[str, tuple[float, float]] = {},
    constraints: Sequence[Constraint] = (),
    column: str | None = None,
    t0: float | None = None,
    until: float | None = None,
) -> CalibratedLogistic:
    """The three steps of Cortés et al.: least squares, moment matching, then fitting the mean.

    data: a `Series`, anything that `read_series` reads, or a pair (times, sizes).
    harvest: events, whose missing intensities are estimated; or "catches", the series' own.
    families: for any input, "uniform", "normal", "gamma", "lognormal", "max-entropy", or a function
        from a mean and an sd to a distribution. By default p0 and K are uniform, r gamma and the
        rest normal.
    bounds: for any input, (lower, upper). They hold for the curve and for the whole distribution.
    constraints: functions of the inputs' distributions, by name, that must not be negative.
    column: which observed series to fit. By default the biomass, or else the longest.
    t0: the time of p0. By default that of the first size.
    until: fit the sizes up to this time, and hold out the rest for `score`.

    The result's `estimates` has the first step in the columns `least_squares` and `se`.
    """
    record = as_record(data, harvest, column, t0, until)
    chosen = {name: _PAPER_FAMILIES.get(name, "normal") for name in record.unknowns}
    return _calibrate(record, "mean", chosen | dict(families), bounds, constraints)


def calibrate_density(
    data: Any,
    harvest: Any = "catches",
    *,
    score: Literal["crps", "likelihood"] = "crps",
    families: Mapping[str, str | Family] = {},
    bounds: Mapping[str, tuple[float, float]] = {},
    constraints: Sequence[Constraint] = (),
    column: str | None = None,
    t0: float | None = None,
    until: float | None = None,
) -> CalibratedLogistic:
    """Fit the whole first density to the sizes by `score`, so that the spreads are estimated.

    The other arguments are those of `calibrate_mean`, but every family is by default lognormal.
    """
    require_choice("score", score, ("crps", "likelihood"))
    record = as_record(data, harvest, column, t0, until)
    chosen = dict.fromkeys(record.unknowns, "lognormal")
    return _calibrate(record, score, chosen | dict(families), bounds, constraints)


def _squared_error(forecasts: Array, sizes: Array, residual_sd: float) -> float:
    return float(np.sum(((forecasts.mean(axis=1) - sizes) / residual_sd) ** 2) / 2)


def _total_crps(forecasts: Array, sizes: Array, residual_sd: float) -> float:
    # Near its minimum this factor makes the score curve as a log likelihood does.
    return float(crps(forecasts, sizes).sum() * np.sqrt(np.pi) / residual_sd)


def _surprise(forecasts: Array, sizes: Array, residual_sd: float) -> float:
    logs = np.log(forecasts / sizes[:, None])
    mean, sd = logs.mean(axis=1, keepdims=True), logs.std(axis=1, keepdims=True) + 1e-12
    distances = (mean + (logs - mean) * np.sqrt(1 - _SMOOTHING**2)) / (_SMOOTHING * sd)
    return float(np.sum(np.log(sd[:, 0]) - special.logsumexp(-(distances**2) / 2, axis=1)))


_LOSSES = {"mean": _squared_error, "crps": _total_crps, "likelihood": _surprise}


@dataclass(frozen=True, eq=False)
class _Search:
    """Its points are each mean's distance from the curve in `spread`s, then each ln(sd/spread)."""

    curve: Curve
    families: list[str | Family]
    centre: Array
    spread: Array

    @classmethod
    def around(cls, curve: Curve, families: list[str | Family], widening: float) -> "_Search":
        # An estimate of zero, or an error that dwarfs it, gives no distribution to start from.
        centre = np.maximum(curve.estimate, np.minimum(curve.se, curve.guess) / 10)
        centre = np.clip(centre, curve.lower, curve.upper)
        spread = np.clip(curve.se * widening, 1e-6 * centre, centre / 2)
        return cls(curve, families, centre, spread)

    def box(self) -> optimize.Bounds:
        lowest = np.maximum(self.curve.lower, self.centre / 100)
        highest = np.minimum(self.curve.upper, self.centre * 100)
        ends = (np.array([lowest, highest]) - self.centre) / self.spread
        widest = np.log(2 * self.centre / self.spread)
        return optimize.Bounds([*ends[0], *np.full(widest.size, -7)], [*ends[1], *widest])

    def distribution(self, index: int, shift: float, stretch: float) -> Distribution:
        mean = self.centre[index] + shift * self.spread[index]
        sd, family = self.spread[index] * np.exp(stretch), self.families[index]
        lower, upper = self.curve.lower[index], self.curve.upper[index]
        if family == MAX_ENTROPY:
            return _max_entropy(lower, upper, mean, sd)
        whole = (FAMILIES[family] if isinstance(family, str) else family)(mean, sd)
        return truncate(whole, lower, upper) if upper < np.inf or whole.cdf(lower) > 0 else whole


def _max_entropy(lower: float, upper: float, mean: float, sd: float) -> MaxEntropy:
    """Any mean and sd are taken, and eased into those that give the density a single peak."""
    margin = min(sd, upper - lower) / 1000
    mean = float(np.clip(mean, lower + margin, upper - margin))
    widest = MaxEntropy(lower, upper, mean=mean).std()
    return MaxEntropy(lower, upper, mean=mean, sd=sd / (1 + (sd / widest) ** 8) ** (1 / 8))


def _calibrate(
    record: Record,
    method: str,
    families: Mapping[str, str | Family],
    bounds: Mapping[str, Any],
    constraints: Sequence[Constraint],
) -> CalibratedLogistic:
    training, names = record.training(), record.unknowns
    builders = _checked_families(names, families)
    curve = fit_curve(training, bounds)
    # A standard error is the spread of a mean; that of the sizes is larger.
    widening = 1.0 if method == "mean" else np.sqrt(training.sizes.size / len(names))
    search = _Search.around(curve, builders, widening)
    levels = probabilities(sobol_scores(len(names), _POINTS))

    # A gradient moves one input at a time, so the others' values are kept.
    @lru_cache(maxsize=8 * len(names))
    def drawn(index: int, shift: float, stretch: float) -> tuple[Distribution, Array]:
        distribution = search.distribution(index, shift, stretch)
        return distribution, np.maximum(distribution.ppf(levels[index]), 1e-9 * curve.guess[index])

    def inputs(point: Array, part: int) -> dict[str, Any]:
        pairs = point.reshape(2, -1).T
        return {name: drawn(index, *pairs[index])[part] for index, name in enumerate(names)}

    def loss(point: Array) -> float:
        forecasts = training.predict(inputs(point, 1))
        penalty = np.sum(point[len(names) :] ** 2) / (0.5 if method == "mean" else 4.5)
        misfit = _LOSSES[method](forecasts, training.sizes, curve.residual_sd)
        return (misfit + penalty) / training.sizes.size

    best = _minimise(
        loss, search, [lambda x, rule=rule: rule(inputs(x, 0)) for rule in constraints]
    )
    notes = [_UNIDENTIFIED if method == "mean" else _ONE_PATH, *curve.notes]
    problems = []
    if not best.success:
        problems = [f"The search did not converge ({best.message}). Loosen the constraints."]
        warnings.warn(problems[0], AccuracyWarning, stacklevel=3)
    found, values = inputs(best.x, 0), inputs(best.x, 1)
    estimates = {
        "mean": [values[name].mean() for name in names],
        "sd": [values[name].std() for name in names],
        "least_squares": curve.estimate,
        "se": curve.se,
        "distribution": [describe(found[name]) for name in names],
    }
    table = pd.DataFrame(estimates, index=pd.Index(names, name="input"))
    return CalibratedLogistic(
        record,
        found,
        method=method,
        estimates=table,
        converged=not problems,
        notes=[*problems, *notes],
        verdict=Verdict(problems),
    )


def _minimise(
    loss: Callable[[Array], float], search: _Search, rules: Sequence[Callable[..., Floats]]
) -> Any:
    start = np.zeros(2 * search.centre.size)

    def scaled(rule: Callable[[Array], Floats]) -> dict[str, Any]:
        # A constraint comes in the user's units; its change over one spread has none.
        changes = [np.abs(rule(start - step) - rule(start)) for step in np.eye(start.size) / 10]
        scale = np.max(changes, axis=0) * 10
        return {"type": "ineq", "fun": lambda x: rule(x) / np.where(scale > 0, scale, 1)}

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return optimize.minimize(
            loss,
            start,
            method="SLSQP",
            bounds=search.box(),
            constraints=[scaled(rule) for rule in rules],
            options={"ftol": 1e-6, "eps": 1e-5, "maxiter": 300},
        )


def _checked_families(names: list[str], families: Mapping[str, str | Family]) -> list[str | Family]:
    for name, family in families.items():
        require_choice("The name in families", name, names)
        if not callable(family):
            require_choice(f"The family of {name}", family, [*FAMILIES, MAX_ENTROPY])
    return list(families.values())
