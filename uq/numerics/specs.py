"""Distributions as plain tables, for model files and saved fits. Nothing is ever evaluated.

A table names a family and its parameters, and may add `truncate = [lower, upper]`. SciPy's other
families go by "scipy.NAME". Any other distribution is kept as 401 of its quantiles.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import interpolate, special, stats

from uq.errors import InputError, require_choice, suggest
from uq.numerics.arrays import Array, ArrayLike, as_numbers
from uq.numerics.distributions import Distribution, Truncated, as_distribution, truncate
from uq.numerics.max_entropy import MaxEntropy
from uq.numerics.plateau import Plateau
from uq.numerics.roots import find_root

_SCORES = np.linspace(-6, 6, 401)


class Tabulated:
    """A distribution through given quantiles, joined by a monotone cubic in normal scores."""

    def __init__(self, probabilities: ArrayLike, values: ArrayLike) -> None:
        self.probabilities = as_numbers("probabilities", probabilities)
        self.values = as_numbers("values", values)
        scores = special.ndtri(self.probabilities)
        self._score = interpolate.PchipInterpolator(self.values, scores)
        self._value = interpolate.PchipInterpolator(scores, self.values)
        self._ends = scores[0], scores[-1]

    def cdf(self, x: ArrayLike) -> Array:
        score = self._score(np.clip(x, self.values[0], self.values[-1]))
        return (special.ndtr(score) - self.probabilities[0]) / np.ptp(self.probabilities)

    def pdf(self, x: ArrayLike) -> Array:
        inside = np.clip(x, self.values[0], self.values[-1])
        slope = stats.norm.pdf(self._score(inside)) * self._score(inside, 1)
        return np.where(inside == x, slope / np.ptp(self.probabilities), 0.0)[()]

    def logpdf(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def ppf(self, probability: ArrayLike) -> Array:
        level = self.probabilities[0] + np.asarray(probability) * np.ptp(self.probabilities)
        return self._value(np.clip(special.ndtri(level), *self._ends))[()]


class Bounded(Tabulated):
    """One whose probabilities reach 0 or 1, which have no normal score: its cdf is the cubic."""

    def __init__(self, probabilities: ArrayLike, values: ArrayLike) -> None:
        self.probabilities = as_numbers("probabilities", probabilities)
        self.values = as_numbers("values", values)
        levels = (self.probabilities - self.probabilities[0]) / np.ptp(self.probabilities)
        self._level = interpolate.PchipInterpolator(self.values, levels)

    def cdf(self, x: ArrayLike) -> Array:
        return self._level(np.clip(x, self.values[0], self.values[-1]))[()]

    def pdf(self, x: ArrayLike) -> Array:
        inside = np.clip(x, self.values[0], self.values[-1])
        return np.where(inside == x, np.maximum(self._level(inside, 1), 0), 0.0)[()]

    def ppf(self, probability: ArrayLike) -> Array:
        level = np.asarray(probability, dtype=float)
        low, high = (np.full(level.shape, end) for end in self.values[[0, -1]])
        found = find_root(lambda x: self._level(x) - level, low, high, tolerance=1e-13).middle
        return np.select([level <= 0, level >= 1], [low, high], found)[()]


def _quantiles(probabilities: Array, values: Array) -> Tabulated:
    if np.ndim(values) != 1 or np.shape(probabilities) != np.shape(values) or len(values) < 2:
        raise InputError("Give as many probabilities as values, in two lists of two or more.")
    if not np.all((probabilities >= 0) & (probabilities <= 1)):
        raise InputError(
            f"The probabilities are {probabilities.tolist()}. Give numbers from 0 to 1, such as "
            "0.025 for 2.5%."
        )
    if not np.all(np.diff(probabilities) > 0):
        raise ValueError("The probabilities do not rise.")
    reaches_an_end = probabilities[0] == 0 or probabilities[-1] == 1
    return (Bounded if reaches_an_end else Tabulated)(probabilities, values)


def _max_entropy(
    low: float = -np.inf,
    high: float = np.inf,
    mean: float | None = None,
    sd: float | None = None,
    skewness: float | None = None,
    kurtosis: float | None = None,
) -> MaxEntropy:
    return MaxEntropy(low, high, mean=mean, sd=sd, skewness=skewness, kurtosis=kurtosis)


FAMILIES: dict[str, Callable[..., Any]] = {
    "lognormal": lambda median, log_sd: stats.lognorm(log_sd, scale=median),
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "loguniform": lambda low, high: stats.loguniform(low, high),
    "plateau": Plateau,
    "beta": lambda a, b, low=0.0, high=1.0: stats.beta(a, b, low, high - low),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "inverse-gamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "exponential": lambda mean: stats.expon(scale=mean),
    "half-normal": lambda sd: stats.halfnorm(scale=sd),
    "triangular": lambda low, mode, high: stats.triang(
        (mode - low) / (high - low), low, high - low
    ),
    "max-entropy": _max_entropy,
    "quantiles": _quantiles,
}


def from_spec(spec: Mapping[str, Any]) -> Distribution:
    """The distribution that a table describes."""
    parameters = dict(spec)
    if "distribution" not in parameters:
        raise InputError(
            f"The table {parameters} names no distribution. Write it like "
            '{ distribution = "lognormal", median = 0.3, log_sd = 0.5 }.'
        )
    family = str(parameters.pop("distribution"))
    bounds = parameters.pop("truncate", None)
    build, needed, optional = _constructor(family)
    for key in parameters:
        if key not in needed + optional:
            hint = suggest(key, [*needed, *optional, "truncate"])
            raise InputError(f"A {family} distribution has no {key!r}. {hint}")
    if missing := [key for key in needed if key not in parameters]:
        raise InputError(f"The {family} distribution lacks {' and '.join(missing)}. Add it.")
    numbers = {key: as_numbers(key, value)[()] for key, value in parameters.items()}
    try:
        with np.errstate(all="ignore"):
            distribution = as_distribution(build(**numbers))
    except ValueError as error:
        if family in ("max-entropy", "quantiles") and isinstance(error, InputError):
            raise
        raise InputError(
            f"There is no {family} distribution with {_listed(parameters)}. "
            "Make scales and shapes positive, and put bounds and quantiles in rising order."
        ) from None
    return distribution if bounds is None else truncate(distribution, *_bounds(bounds))


def to_spec(distribution: Any) -> dict[str, Any]:
    """A JSON-ready table from which `from_spec` rebuilds the distribution."""
    if isinstance(distribution, Truncated) and not isinstance(distribution.source, Truncated):
        spec = to_spec(distribution.source)
        if spec["distribution"] != "quantiles":
            ends = distribution.lower, distribution.upper
            return spec | {"truncate": [float(end) if np.isfinite(end) else None for end in ends]}
    if isinstance(distribution, Plateau):
        return {"distribution": "plateau", **vars(distribution)}
    if isinstance(distribution, MaxEntropy):
        given = {"low": distribution.lower, "high": distribution.upper, **distribution.moments}
        return {"distribution": "max-entropy"} | {k: x for k, x in given.items() if np.isfinite(x)}
    family = getattr(distribution, "dist", None)
    name = getattr(family, "name", "")
    if family is not None and type(family) is type(vars(stats).get(name)):
        given = dict(zip(_scipy_names(family), distribution.args, strict=False)) | distribution.kwds
        return _scipy_spec(name, {key: float(value) for key, value in given.items()})
    if isinstance(distribution, Tabulated):
        levels, values = distribution.probabilities, distribution.values
    else:
        levels = special.ndtr(_SCORES)
        values, distinct = np.unique(as_distribution(distribution).ppf(levels), return_index=True)
        levels, values = levels[distinct][np.isfinite(values)], values[np.isfinite(values)]
    return {
        "distribution": "quantiles",
        "probabilities": levels.tolist(),
        "values": values.tolist(),
    }


def describe(distribution: Any) -> str:
    """A short line for people, such as "lognormal(median 0.1, log_sd 0.8)"."""
    spec = to_spec(distribution)
    family, bounds = spec.pop("distribution"), spec.pop("truncate", None)
    if family == "quantiles":
        low, median, high = as_distribution(distribution).ppf(np.array([0.025, 0.5, 0.975]))
        return f"custom(median {median:.3g}, 95% from {low:.3g} to {high:.3g})"
    text = f"{family.removeprefix('scipy.')}({_listed(spec)})"
    return text if bounds is None else "{} within [{:.4g}, {:.4g}]".format(text, *_bounds(bounds))


def _constructor(family: str) -> tuple[Callable[..., Any], list[str], list[str]]:
    """What builds a family, with its required and its optional parameters."""
    if family.startswith("scipy."):
        generator = vars(stats).get(family.removeprefix("scipy."))
        if isinstance(generator, stats.rv_continuous):
            return generator, _scipy_names(generator)[:-2], ["loc", "scale"]
    require_choice("The distribution", family, FAMILIES)
    parameters = inspect.signature(FAMILIES[family]).parameters.values()
    needed = [each.name for each in parameters if each.default is each.empty]
    return FAMILIES[family], needed, [each.name for each in parameters if each.name not in needed]


def _scipy_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def _scipy_spec(name: str, given: dict[str, float]) -> dict[str, Any]:
    loc, scale = given.get("loc", 0.0), given.get("scale", 1.0)
    if name == "lognorm" and loc == 0:
        return {"distribution": "lognormal", "median": scale, "log_sd": given["s"]}
    if name == "norm":
        return {"distribution": "normal", "mean": loc, "sd": scale}
    if name == "uniform":
        return {"distribution": "uniform", "low": loc, "high": loc + scale}
    if name == "loguniform" and (loc, scale) == (0, 1):
        return {"distribution": "loguniform", "low": given["a"], "high": given["b"]}
    return {"distribution": f"scipy.{name}", **given}


def _bounds(bounds: Any) -> tuple[float, float]:
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise InputError(f"truncate is {bounds!r}. Give [lower, upper]; inf leaves a side open.")
    lower, upper = bounds
    ends = [-np.inf if lower is None else lower, np.inf if upper is None else upper]
    lower, upper = as_numbers("truncate", ends).tolist()
    return lower, upper


def _listed(parameters: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} {value:.4g}" if isinstance(value, int | float) else f"{key} {value}"
        for key, value in parameters.items()
    )
