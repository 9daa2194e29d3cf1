"""A distribution that is all but flat in logs over a range, and falls away smoothly beyond it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from uq.numerics.arrays import Array, ArrayLike

_POWER = 4
_EDGE = float(special.gammaincinv(1 / _POWER, 0.95)) ** (1 / _POWER)
_LOG_AREA = math.log(2) + math.lgamma(1 + 1 / _POWER)


@dataclass(frozen=True)
class Plateau:
    """ln x has the density exp(-z^4), where z is scaled so that `low` to `high` holds 95%."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not 0 < self.low < self.high < math.inf:
            raise ValueError("The ends of a plateau must be positive, and rise.")

    @property
    def _centre_and_width(self) -> tuple[float, float]:
        return math.log(self.low * self.high) / 2, math.log(self.high / self.low) / (2 * _EDGE)

    def _score(self, x: ArrayLike) -> Array:
        centre, width = self._centre_and_width
        return (np.log(np.maximum(x, 1e-300)) - centre) / width

    def logpdf(self, x: ArrayLike) -> Array:
        (centre, width), z = self._centre_and_width, self._score(x)
        return -np.square(z * z) - width * z - (centre + math.log(width) + _LOG_AREA)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        z = self._score(x)
        return 0.5 + np.sign(z) * special.gammainc(1 / _POWER, z**_POWER) / 2

    def ppf(self, probability: ArrayLike) -> Array:
        (centre, width), off = self._centre_and_width, 2 * np.asarray(probability, float) - 1
        z = np.sign(off) * special.gammaincinv(1 / _POWER, np.abs(off)) ** (1 / _POWER)
        return np.exp(centre + width * z)
