"""Priors that are stated on a variance, such as "sigma2", as JABBA states them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from uq.errors import InputError
from uq.inference.model.priors import lognormal, read_prior
from uq.numerics.arrays import Array, ArrayLike
from uq.numerics.distributions import truncate

_VARIANCE = re.compile(r"(sigma|tau|sigma_f|tau_catch)2(\[.*\])?")
# Half of an inverse gamma (0.001, 0.001) lies beyond the greatest float, so it cannot be sampled.
_ABSURD_SD, _ABSURD_SHARE = 10.0, 0.05
_GREATEST_SD = 2.0


def sd_key(key: str) -> str:
    """The key of the standard deviation whose variance `key` names; any other key as it is."""
    match = _VARIANCE.fullmatch(str(key))
    return match[1] + (match[2] or "") if match else key


def on_sds(priors: Mapping[str, Any], bounds: Mapping[str, float]) -> dict[str, Any]:
    """`priors`, with each one on a variance put on its root. A vague one stops at its `bounds`."""
    found = {}
    for key, given in priors.items():
        if (name := sd_key(key)) == key:
            found[key] = given
        elif name in priors:
            raise InputError(f"There are priors for both {name} and {key}. Keep one of them.")
        else:
            found[name] = root_of(key, given, bounds.get(name.partition("[")[0], _GREATEST_SD))
    return found


def root_of(key: str, given: Any, bound: float) -> Any:
    """The number or the distribution of the root of the variance that is `given`."""
    family = getattr(getattr(given, "dist", None), "name", None)
    if family == "invgamma" and (shape := _gamma_parameters(given)):
        root = stats.gengamma(shape[0], -2, scale=math.sqrt(shape[1]))
    elif (prior := read_prior(key, given)).value is not None:
        return math.sqrt(prior.value)
    elif prior.lognormal:
        return lognormal(math.exp(prior.lognormal[0] / 2), prior.lognormal[1] / 2)
    else:
        root = _Root(prior.distribution)
    return truncate(root, 0, bound) if root.cdf(_ABSURD_SD) < 1 - _ABSURD_SHARE else root


def _gamma_parameters(frozen: Any) -> tuple[float, float] | None:
    given = dict(zip(("a", "loc", "scale"), frozen.args, strict=False)) | frozen.kwds
    shape, scale = float(given["a"]), float(given.get("scale", 1))
    return (shape, scale) if min(shape, scale) > 0 and not given.get("loc") else None


@dataclass(frozen=True, eq=False)
class _Root:
    variance: Any

    def logpdf(self, x: ArrayLike) -> Array:
        x = np.maximum(x, 0)
        with np.errstate(divide="ignore"):
            return self.variance.logpdf(x * x) + np.log(2 * x)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return self.variance.cdf(np.square(np.maximum(x, 0)))

    def ppf(self, probability: ArrayLike) -> Array:
        return np.sqrt(self.variance.ppf(probability))
