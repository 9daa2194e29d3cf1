"""Observations that may be zero: counts, and amounts that fall below detection.

    a count        negative binomial with mean m and variance m + v m², which at v = 0 is Poisson
    a zero amount  the chance that a value with the usual errors lies below the detection limit

Here v is the variance that the model gives the observation, so a large count has the same relative
error as any other value.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

from uq.errors import InputError
from uq.inference.model.design import Design, along
from uq.inference.model.drivers import Values
from uq.inference.model.errors import COUNT_ERRORS, ERROR_LAWS, ErrorLaw, Lognormal
from uq.numerics.arrays import Array, Indices, Mask, Symbolic

Part = tuple[str, Indices, ErrorLaw]

_LEAST_DISPERSION = 1e-11
_LEAST_PRECISION = 1e-9
_LONGEST_STEP = 2.0
# NumPy draws no Poisson count with a larger mean.
_LARGEST_MEAN = 1e18
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Counts(ErrorLaw):
    """Whole numbers of animals."""

    def __init__(self, log_value: Array, count: Array) -> None:
        super().__init__(log_value)
        self.count = count
        self.is_discrete = np.ones(len(count), dtype=bool)

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        count, shape = along(self.count, mean), _shape(variance)
        odds = mean - np.log(shape)
        ways = -special.betaln(shape, count + 1) - np.log(shape + count)
        return ways + count * odds - (shape + count) * np.logaddexp(0, odds)

    def gaussian(self, values: Values, mean: Array | None, variance: Array) -> tuple[Array, Array]:
        if mean is None:
            target = along(self.log_value, variance)
            return target, 1 / (np.exp(-target) + variance)
        # Newton's step, kept short: far from the count the log probability is all but straight.
        count, expected = along(self.count, mean), np.exp(mean)
        spread = 1 + variance * expected
        slope = (count - expected) / spread
        curvature = expected * (1 + variance * count) / spread**2
        precision = np.maximum(curvature, np.abs(slope) / _LONGEST_STEP + _LEAST_PRECISION)
        return mean + slope / precision, precision

    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        count, shape = along(self.count, mean), _shape(variance)
        below = special.betaincc(np.maximum(count, 1), shape, special.expit(mean - np.log(shape)))
        return below * (count > 0)

    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        shape = _shape(variance)
        expected = rng.gamma(shape, np.exp(mean) / shape)
        return rng.poisson(np.minimum(expected, _LARGEST_MEAN)).astype(float)

    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        law = {"mu": pm.math.exp(mean), "alpha": _shape(variance)}
        return pm.NegativeBinomial(name, **law, observed=self.count.astype(int), **options)


def _shape(variance: Symbolic) -> Symbolic:
    return 1 / (variance + _LEAST_DISPERSION)


class BelowDetection(ErrorLaw):
    """Zeros that stand for any amount below a limit. `usual` is the law of an amount at it."""

    def __init__(self, log_value: Array, usual: ErrorLaw) -> None:
        super().__init__(log_value)
        self.usual = usual
        self.is_discrete = np.ones(len(log_value), dtype=bool)

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        if self.usual.is_gaussian:
            return special.log_ndtr(self.usual.residual(mean) / np.sqrt(variance))
        return np.log(self.usual.cdf(values, mean, variance))

    def gaussian(self, values: Values, mean: Array | None, variance: Array) -> tuple[Array, Array]:
        if mean is None:
            return along(self.log_value, variance), 1 / (1 + variance)
        # Newton's step for normal errors, at the precision that gives this law's own slope.
        sd = np.sqrt(variance)
        score = np.maximum(self.usual.residual(mean) / sd, -1e3)
        hazard = np.exp(-0.5 * score**2 - _LOG_ROOT_TWO_PI - special.log_ndtr(score))
        step = sd / (hazard + score)
        log_slope = self.usual.logpdf(values, mean, variance) - self.logpdf(values, mean, variance)
        return mean - step, np.exp(log_slope) / step + _LEAST_PRECISION

    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return np.zeros(np.broadcast_shapes(mean.shape, variance.shape))

    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        return self.usual.draw(values, mean, variance, rng)

    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        usual = pm.Normal.dist() if self.usual.is_gaussian else pm.StudentT.dist(values["nu"])
        return pm.Potential(name, pm.logcdf(usual, (self.usual.log_value - mean) / variance**0.5))


class ByRows(ErrorLaw):
    """Several laws, each with its name and its rows. A draw below its row's `limit` is zero."""

    def __init__(self, log_value: Array, parts: Sequence[Part], limit: Array) -> None:
        super().__init__(log_value)
        self.parts, self.limit = parts, limit
        for _, rows, law in parts:
            self.is_discrete[rows] = law.is_discrete

    def _joined(self, ask: Callable[[ErrorLaw, Indices], Array], *like: Array) -> Array:
        whole = np.empty(np.broadcast_shapes(*(each.shape for each in like)))
        for _, rows, law in self.parts:
            whole[rows] = ask(law, rows)
        return whole

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return self._joined(lambda law, i: law.logpdf(values, mean[i], variance[i]), mean, variance)

    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return self._joined(lambda law, i: law.cdf(values, mean[i], variance[i]), mean, variance)

    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        drawn = self._joined(lambda law, i: law.draw(values, mean[i], variance[i], rng), mean)
        return drawn * (drawn >= along(self.limit, drawn))

    def gaussian(self, values: Values, mean: Array | None, variance: Array) -> tuple[Array, Array]:
        shape = variance.shape if mean is None else np.broadcast_shapes(mean.shape, variance.shape)
        target, precision = np.empty((2, *shape))
        for _, rows, law in self.parts:
            near = None if mean is None else mean[rows]
            target[rows], precision[rows] = law.gaussian(values, near, variance[rows])
        return target, precision

    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        return [
            law.variable(pm, f"{name}_{part}", values, mean[rows], variance[rows])
            for part, rows, law in self.parts
        ]


def counted_series(design: Design, errors: str) -> Mask:
    """Which series have the errors of counts: those so marked, or else any of whole numbers."""
    if errors not in COUNT_ERRORS or design.is_catch_only:
        return np.zeros(len(design.names), dtype=bool)
    whole = np.bincount(design.series, design.value % 1) == 0
    if not whole.any():
        first = np.flatnonzero(design.value % 1)[0]
        raise InputError(
            f"errors is {errors!r}, but {design.names[design.series[first]]} is "
            f"{design.value[first]:g} in {design.time[first]:g}. Give whole numbers of animals, or "
            "use errors='normal'."
        )
    return whole & design.is_count if (whole & design.is_count).any() else whole


def error_law(design: Design, errors: str) -> ErrorLaw:
    """The law of every observation. Beside counts, any other series has normal errors in logs."""
    usual, logs = ERROR_LAWS.get(errors, Lognormal), design.log_value
    if design.is_catch_only:
        return usual(logs)
    counted = counted_series(design, errors)[design.series]
    counts, zeros, amounts = map(
        np.flatnonzero, (counted, ~counted & (design.value == 0), ~counted & (design.value > 0))
    )
    parts: list[Part] = [
        ("counts", counts, Counts(logs[counts], design.value[counts])),
        ("zeros", zeros, BelowDetection(logs[zeros], usual(np.log(design.zero_below[zeros])))),
        ("amounts", amounts, usual(logs[amounts])),
    ]
    parts = [part for part in parts if part[1].size]
    limit = design.zero_below * np.isin(design.series, design.series[zeros])
    return parts[0][2] if len(parts) == 1 else ByRows(logs, parts, limit)
