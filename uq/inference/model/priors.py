"""One parameter's prior, from any of the ways in which a user may state it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from uq.errors import InputError, require_choice
from uq.numerics.arrays import Array
from uq.numerics.distributions import as_distribution, is_distribution, truncate
from uq.numerics.plateau import Plateau

# Ranges of r per year by FishBase's resilience class (Froese et al., 2017).
RESILIENCE = {
    "very low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}

POSITIVE = (0.0, math.inf)
_Z_975 = 1.959963984540054
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """A parameter's prior in the user's units: a `distribution`, a fixed `value`, or neither.

    With neither it is flat in logs, as a catchability is by default.
    `default` says that the user did not set it.
    """

    distribution: Any = None
    value: float | None = None
    default: bool = False

    @property
    def fixed(self) -> bool:
        """Whether the parameter is held at `value`."""
        return self.value is not None

    @property
    def flat(self) -> bool:
        """Whether the prior is flat in logs, and so has no distribution."""
        return self.distribution is None and self.value is None

    @property
    def family(self) -> str:
        """SciPy's name for the distribution, or "custom"."""
        return getattr(getattr(self.distribution, "dist", None), "name", "custom")

    @cached_property
    def support(self) -> tuple[float, float]:
        """The least and greatest values that the parameter can take."""
        if self.flat or self.lognormal:
            return POSITIVE
        return _support(self.distribution) if self.value is None else (self.value, self.value)

    @cached_property
    def lognormal(self) -> tuple[float, float] | None:
        """The mean and standard deviation of the logarithm, if the prior is lognormal."""
        if self.family != "lognorm":
            return None
        given = dict(zip(("s", "loc", "scale"), self.distribution.args, strict=False))
        given |= self.distribution.kwds
        if given.get("loc", 0) != 0:
            return None
        return math.log(given.get("scale", 1)), float(given["s"])

    def logpdf(self, x: Array) -> Array:
        """The log density of `distribution`; for a lognormal, without SciPy's cost per call."""
        if self.lognormal is None:
            return self.distribution.logpdf(x)
        centre, sd = self.lognormal
        log = np.log(x)
        return -0.5 * ((log - centre) / sd) ** 2 - log - (math.log(sd) + _LOG_ROOT_TWO_PI)

    @property
    def description(self) -> str:
        """The prior in a few words."""
        if self.distribution is None:
            return "flat in logs" if self.flat else f"fixed at {self.value:.4g}"
        low, median, high = map(rounded, self.distribution.ppf(np.array([0.025, 0.5, 0.975])))
        family = self.family
        if self.lognormal:
            family = f"lognormal with log sd {self.lognormal[1]:.2g}"
        elif isinstance(self.distribution, Plateau):
            family = "nearly flat in logs"
        elif hasattr(self.distribution, "mass"):
            family = "truncated"
        return f"{family}, median {median}, 95% from {low} to {high}"

    def __repr__(self) -> str:
        return f"Prior({self.description}{'; default' if self.default else ''})"


def rounded(value: float) -> str:
    """Three significant digits, without an exponent at everyday sizes."""
    return f"{float(f'{value:.3g}'):,.12g}"


# SciPy takes most of a millisecond to freeze one, and refits ask for the same ones again.
@lru_cache(maxsize=256)
def lognormal(median: float, log_sd: float) -> Any:
    """The lognormal distribution with this median and this standard deviation in logs."""
    return stats.lognorm(log_sd, scale=median)


def read_prior(name: str, given: Any, domain: tuple[float, float] = POSITIVE) -> Prior:
    """A number fixes the parameter, a pair is a 95% range, and a word is a resilience class.

    A distribution that reaches outside `domain` is cut to it.
    """
    place = f"The prior for {name}"
    if isinstance(given, str) and name == "r":
        resilience = given.strip().lower().replace("_", " ").replace("-", " ")
        require_choice("The resilience class for r", resilience, RESILIENCE)
        given = RESILIENCE[resilience]
    if _is_number(given):
        may_be_zero = name.startswith("tau") and "_over_" not in name and given == 0
        if not (domain[0] < given < domain[1] or may_be_zero):
            raise InputError(f"{name} is fixed at {given:g}, but it must be {_within(domain)}.")
        return Prior(value=float(given))
    if isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim):
        given = _from_range(place, tuple(given), domain)
    if not is_distribution(given):
        raise InputError(
            f"{place} is {given!r}. Give a distribution such as scipy.stats.lognorm(0.5, scale=1), "
            "a range (low, high), or a number to fix it."
        )
    distribution = as_distribution(given, place)
    low, high = _support(distribution)
    if low < domain[0] or high > domain[1]:
        if not domain[0] <= (median := float(distribution.ppf(0.5))) <= domain[1]:
            raise InputError(
                f"{place} has the median {median:g}, but {name} must be {_within(domain)}. "
                "State the prior for the parameter itself, not for its logarithm."
            )
        distribution = truncate(distribution, *domain)
    return Prior(distribution)


def read_belief(name: str, given: Any) -> Prior:
    """What is not a parameter cannot be pinned exactly, so a number holds it to within about 1%."""
    prior = read_prior(name, given)
    return prior if prior.value is None else Prior(lognormal(prior.value, 0.005))


def _from_range(place: str, ends: tuple[Any, ...], domain: tuple[float, float]) -> Any:
    """Lognormal with 95% in the range; uniform over it for a signed or bounded parameter."""
    numbers = len(ends) == 2 and all(map(_is_number, ends))
    if not (numbers and domain[0] < ends[0] < ends[1] <= domain[1] and math.isfinite(ends[1])):
        raise InputError(
            f"{place} is the range {list(ends)}. Give two numbers {_within(domain)}, the lower "
            "first; for a hard bound, give a distribution such as scipy.stats.uniform."
        )
    low, high = ends
    if domain[0] < 0 or math.isfinite(domain[1]):
        return stats.uniform(low, high - low)
    return lognormal(math.sqrt(low * high), math.log(high / low) / (2 * _Z_975))


def _support(distribution: Any) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        low, high = np.asarray(distribution.ppf(np.array([0.0, 1.0])), dtype=float)
    return (-math.inf if np.isnan(low) else float(low), math.inf if np.isnan(high) else float(high))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _within(domain: tuple[float, float]) -> str:
    ends = zip(("above", "below"), domain, strict=True)
    return " and ".join(
        ["finite", *(f"{side} {end:g}" for side, end in ends if math.isfinite(end))]
    )
