"""One face for every univariate distribution that a user may hand in."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array, ArrayLike


class Distribution(Protocol):
    """What the package needs of a distribution. Each method maps arrays to arrays."""

    def pdf(self, x: ArrayLike) -> Array: ...
    def logpdf(self, x: ArrayLike) -> Array: ...
    def cdf(self, x: ArrayLike) -> Array: ...
    def ppf(self, probability: ArrayLike) -> Array: ...


def is_distribution(value: object) -> bool:
    """Whether `value` has a density, a cdf and a quantile function."""
    has_quantiles = hasattr(value, "ppf") or hasattr(value, "icdf")
    return has_quantiles and hasattr(value, "pdf") and hasattr(value, "cdf")


def as_distribution(value: Any, name: str = "The distribution") -> Distribution:
    """Adapt a distribution from SciPy (either API), chaospy or the user's own class."""
    if not is_distribution(value):
        raise InputError(
            f"{name} is {value!r}, which is not a distribution. Give one with pdf, cdf and ppf, "
            "such as scipy.stats.lognorm(0.5, scale=1)."
        )
    if hasattr(value, "freeze"):
        raise InputError(
            f"{name} is the whole {value.name} family. Call it with its parameters, "
            f"as in scipy.stats.{value.name}(...)."
        )
    complete = hasattr(value, "logpdf") and hasattr(value, "ppf")
    distribution = value if complete else Adapted(value)
    median = np.asarray(distribution.ppf(0.5))
    if median.ndim or not np.isfinite(median):
        raise InputError(
            f"{name} has the median {median}. Check its parameters: it must describe one number."
        )
    return distribution


@dataclass(frozen=True, eq=False)
class Adapted:
    """A distribution that lacks `logpdf`, calls `ppf` `icdf`, or takes only flat arrays."""

    source: Any

    def pdf(self, x: ArrayLike) -> Array:
        return self._call("pdf", x)

    def logpdf(self, x: ArrayLike) -> Array:
        if hasattr(self.source, "logpdf"):
            return self._call("logpdf", x)
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return self._call("cdf", x)

    def ppf(self, probability: ArrayLike) -> Array:
        return self._call("ppf" if hasattr(self.source, "ppf") else "icdf", probability)

    def _call(self, method: str, argument: ArrayLike) -> Array:
        points = np.asarray(argument, dtype=float)
        values = np.asarray(getattr(self.source, method)(points.ravel()), dtype=float)
        return values.reshape(points.shape)[()] if values.size == points.size else values


@dataclass(frozen=True, eq=False)
class Truncated:
    """`source` given that it lies in [lower, upper]. Build it with `truncate`."""

    source: Any
    lower: float
    upper: float
    # Far in the upper tail the cdf rounds to one, so mass is counted from above instead.
    from_above: bool
    start: float
    mass: float

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        inside = (x >= self.lower) & (x <= self.upper)
        return np.where(inside, self.source.logpdf(x) - np.log(self.mass), -np.inf)[()]

    def cdf(self, x: ArrayLike) -> Array:
        level = -self.source.sf(x) if self.from_above else self.source.cdf(x)
        return np.clip((level - self.start) / self.mass, 0, 1)

    def ppf(self, probability: ArrayLike) -> Array:
        level = self.start + self.mass * np.asarray(probability, dtype=float)
        x = self.source.isf(-level) if self.from_above else self.source.ppf(np.minimum(level, 1))
        return np.clip(x, self.lower, self.upper)


def truncate(distribution: Any, lower: float = -np.inf, upper: float = np.inf) -> Truncated:
    """Restrict any distribution to [lower, upper], in its own units, and renormalise it."""
    source: Any = as_distribution(distribution)
    from_above = hasattr(source, "isf") and bool(lower > source.ppf(0.5))
    if from_above:
        start, end = -source.sf(lower), -source.sf(upper)
    else:
        start = source.cdf(lower) if np.isfinite(lower) else 0.0
        end = source.cdf(upper) if np.isfinite(upper) else 1.0
    if not end > start:
        raise InputError(
            f"The distribution has no mass between {lower:g} and {upper:g}; its median is "
            f"{source.ppf(0.5):g}. Move the bounds, or check their units."
        )
    return Truncated(source, lower, upper, from_above, float(start), float(end - start))
