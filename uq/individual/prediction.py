"""The distribution of an animal's size at a later age.

The transformed size is Gaussian, also when A is, so probabilities are exact; over draws they are
averaged. With a positive exponent, what little of the Gaussian lies below h(0) counts as size
zero. With a negative one, what lies above h(infinity) counts as an infinite size, so the size has
quantiles but no mean. Moments come from Gauss-Legendre quadrature, to about 1e-8.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special, stats

from uq.errors import InputError
from uq.individual.model import GrowthModel
from uq.numerics.arrays import Array, ArrayLike, Floats, as_numbers, as_probabilities
from uq.numerics.random_variable import RandomVariable
from uq.numerics.roots import find_root

NO_EXPECTED_SIZE = (
    "The expected size does not exist: with a negative exponent, as in the logistic curve, "
    "an infinite size has a positive probability."
)
_NODES, _WEIGHTS = special.roots_sh_legendre(48)


@dataclass(frozen=True, eq=False, repr=False)
class SizePrediction(RandomVariable):
    """The size at some ages. Arguments broadcast against them. Build it with `Animal.size_at`."""

    ages: Array
    _model: GrowthModel
    # The Gaussian of z, with shape (*ages, draws).
    _centre: Array
    _deviation: Array

    @classmethod
    def of(cls, model: GrowthModel, age: float, size: float, ages: Array) -> Self:
        share, variance = model.step(age, ages[..., None])
        deviation = np.sqrt(variance + (share * model.z_spread) ** 2)
        # The floor lets the same formulas serve the age of the weighing itself.
        gaussian = np.broadcast_arrays((1 - share) * model.to_z(size), np.maximum(deviation, 1e-14))
        return cls(ages, model, *gaussian)

    def cdf(self, size: ArrayLike) -> Array:
        """The probability of `size` or less."""
        sizes = as_numbers("size", size)
        return (self._below(np.maximum(sizes, 0)) * (sizes >= 0))[()]

    def pdf(self, size: ArrayLike) -> Array:
        """The density, per unit of size."""
        sizes, model = as_numbers("size", size)[..., None], self._model
        inside = (sizes > 0) & np.isfinite(sizes)
        sizes = np.where(inside, sizes, model.K)
        slope = (sizes / model.K) ** model.exponent / sizes
        density = stats.norm.pdf(model.to_z(sizes), self._centre, self._deviation) * slope
        return np.mean(density * inside, axis=-1)

    def ppf(self, probability: ArrayLike) -> Array:
        """The size that is not exceeded with `probability`."""
        levels = as_probabilities(probability)
        each = self._model.to_size(
            self._centre + self._deviation * special.ndtri(levels)[..., None]
        )
        if each.shape[-1] == 1:
            return each[..., 0][()]

        def excess(log_size: Array) -> Array:
            return self._below(np.exp(log_size)) - levels

        # The pooled quantile lies among the draws' own, unless it is zero or infinite.
        typical = np.median(self._model.K)
        logs = np.log(np.clip(each, 1e-30 * typical, 1e30 * typical))
        lower, upper = logs.min(axis=-1) - 1e-9, logs.max(axis=-1) + 1e-9
        root = find_root(excess, lower, upper)
        beyond = [levels == 1, (root.low == lower) | (levels == 0), root.high == upper]
        return np.select(beyond, [np.inf, 0.0, np.inf], np.exp(root.middle))[()]

    def mean(self) -> Floats:
        """The expected size, in the shape of the ages. A negative exponent has none."""
        return self._moment(1, 0.0)

    def std(self) -> Floats:
        """The standard deviation of the size, in the shape of the ages."""
        return np.sqrt(self._moment(2, self.mean()))

    def _below(self, size: Array) -> Array:
        z = self._model.to_z(size[..., None])
        return special.ndtr((z - self._centre) / self._deviation).mean(axis=-1)

    def _moment(self, power: int, about: Floats) -> Floats:
        if np.any(self._model.exponent < 0):
            raise InputError(f"{NO_EXPECTED_SIZE} Use the median or another quantile.")
        about = np.expand_dims(about, -1)
        at_zero = (self._model.to_z(0.0) - self._centre) / self._deviation
        lowest = np.maximum(at_zero, -8)
        width = 8 + power * self._deviation - lowest
        total = special.ndtr(at_zero) * (-about) ** power
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            score = lowest + node * width
            size = self._model.to_size(self._centre + self._deviation * score)
            total = total + weight * width * normal_density(score) * (size - about) ** power
        return total.mean(axis=-1)

    def __repr__(self) -> str:
        ages, medians = (np.array2string(a, precision=4) for a in (self.ages, self.ppf(0.5)))
        return f"SizePrediction(age={ages}, median={medians})"


def normal_density(score: Floats) -> Array:
    """The standard normal density, without the overhead of scipy.stats."""
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
