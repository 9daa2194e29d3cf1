"""The distribution of one number that the model gives: a size, a margin or a time."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from uq.errors import AccuracyWarning, require_choice
from uq.limits import MAX_RESULT_CELLS, require_within
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    Floats,
    as_numbers,
    as_probabilities,
    one_number,
    require,
)
from uq.numerics.random_variable import RandomVariable
from uq.numerics.roots import find_root
from uq.rvt.pieces import Pieces

Band = Literal["equal-tailed", "sd"]

_KERNELS = 2048
_KERNEL_BLOCK = 256


class Law(RandomVariable):
    """A distribution that may have atoms. Methods keep the shape of their argument."""

    def pdf(self, x: ArrayLike) -> Array:
        """The density, per unit of `x`. It integrates to one less the mass of the atoms."""
        return _mapped(self._pdf, as_numbers("x", x))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of `x` or less."""
        return np.clip(_mapped(self._cdf, as_numbers("x", x)), 0, 1)

    def ppf(self, probability: ArrayLike) -> Array:
        """The least value at which the cdf reaches `probability`."""
        return _mapped(self._ppf, as_probabilities(probability))

    def mean(self) -> float:
        """Infinite if infinity has any probability, as for a level that may never be reached."""
        return self._mean

    def std(self) -> float:
        """The standard deviation."""
        return self._std

    def moment(self, order: float) -> float:
        """The mean of x to the power `order`."""
        return np.inf if self._unbounded else self._expect(lambda x: x**order)

    def mass_at(self, x: float) -> float:
        """The probability of exactly `x`: zero for extinction, or `math.inf` for never."""
        return self._mass_at(one_number("x", x, finite=False))

    def probability(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Array:
        """The probability of more than `lower` and at most `upper`."""
        lower, upper = as_numbers("lower", lower), as_numbers("upper", upper)
        require("upper", upper, upper >= lower, "at least lower")
        return np.maximum(self.cdf(upper) - self.cdf(lower), 0)

    def interval(self, level: float = 0.9, *, kind: Band = "equal-tailed") -> tuple[float, float]:
        """The ends of an interval that holds the probability `level`.

        kind: "equal-tailed" leaves as much out on each side. "sd" is mean ± v sd, with the
            least v that holds the probability.
        """
        level = one_number("level", level)
        require("level", level, 0 < level < 1, "between 0 and 1")
        require_choice("kind", kind, ("equal-tailed", "sd"))
        if kind == "equal-tailed":
            lower, upper = self.ppf([(1 - level) / 2, (1 + level) / 2])
            return float(lower), float(upper)
        mean, sd = self.mean(), self.std()
        if sd == np.inf:
            return -np.inf, np.inf

        def surplus(v: Array) -> Array:
            return self.probability(mean - v * sd, mean + v * sd) - level

        # Chebyshev's inequality bounds v.
        enough = find_root(surplus, 0, 1 / np.sqrt(1 - level), tolerance=1e-7).high
        return float(mean - enough * sd), float(mean + enough * sd)

    def __repr__(self) -> str:
        lower, median, upper = self.ppf([0.05, 0.5, 0.95])
        return f"Law(median {median:.4g}, 90% from {lower:.4g} to {upper:.4g})"

    @cached_property
    def _unbounded(self) -> bool:
        return self._mass_at(np.inf) > 0

    @cached_property
    def _mean(self) -> float:
        return self.moment(1)

    @cached_property
    def _std(self) -> float:
        if self._unbounded:
            return np.inf
        unit = abs(self._mean) or 1.0
        return unit * float(np.sqrt(self._expect(lambda x: ((x - self._mean) / unit) ** 2)))

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...
    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...
    @abstractmethod
    def _ppf(self, levels: Array) -> Array: ...
    @abstractmethod
    def _mass_at(self, x: float) -> float: ...
    @abstractmethod
    def _expect(self, function: Callable[[Array], Array]) -> float: ...


def _mapped(function: Callable[[Array], Array], x: Array) -> Array:
    return np.reshape(function(x.ravel()), x.shape)[()]


class PiecewiseLaw(Law):
    """The law that `lines.transform` finds."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces = pieces
        self._ends = pieces.low.min(), pieces.high.max()

    def _pdf(self, x: Array) -> Array:
        return self._pieces.cdf_and_pdf(x)[1].clip(min=0)

    def _cdf(self, x: Array) -> Array:
        return np.where(x >= self._ends[1], 1.0, self._pieces.cdf_and_pdf(x)[0])

    def _ppf(self, levels: Array) -> Array:
        knots, reached = self._knots
        above = np.searchsorted(reached, levels).clip(1, knots.size - 1)
        low, high = knots[above - 1], knots[above]
        result = np.where(levels == 0, self._ends[0], np.where(levels == 1, knots[-1], high))
        between = (levels > 0) & (levels < 1) & (np.nextafter(low, np.inf) < high) & (high < np.inf)
        if between.any():
            result[between] = find_root(
                lambda x: self._cdf(x) - levels[between], low[between], high[between]
            ).high
        return result

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        """Values that bracket every quantile, with both sides of each atom; and their cdf."""
        low, high, mass = self._pieces[:3]
        atoms = np.union1d(high[(low == high) & (mass > 1e-9)], [self._ends[0]])
        spread = self._pieces.rough_quantiles(ndtr(np.linspace(-6, 6, 97)))
        last = high[np.isfinite(high)].max(initial=self._ends[0] if self._ends[0] < np.inf else 0)
        knots = np.unique([*spread, *atoms, last, self._ends[1]])
        knots = np.union1d(knots, np.nextafter(atoms[atoms < np.inf], -np.inf))
        return knots, np.maximum.accumulate(self._cdf(knots))

    def _mass_at(self, x: float) -> float:
        low, high, mass = self._pieces[:3]
        return min(float(mass[(low == x) & (high == x)].sum()), 1.0)

    def _expect(self, function: Callable[[Array], Array]) -> float:
        parts = self._pieces.contributions(function)
        largest = np.argmax(np.abs(parts))
        if self._pieces.mass[largest] < 1e-8 and abs(parts[largest]) > 0.02 * np.abs(parts).sum():
            message = "This moment rests on the far tail, and may not exist. Use quantiles."
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return float(parts.sum())


class SampleLaw(Law):
    """The law of equally likely `values`, of which `independent` are independent.

    Probabilities, quantiles and moments are those of the values. The density is a Gaussian kernel
    estimate with Silverman's bandwidth, reflected at the least and the greatest value.
    """

    def __init__(self, values: Array, independent: int) -> None:
        self._values = np.sort(values)
        self._independent = independent

    def _pdf(self, x: Array) -> Array:
        values, counts = np.unique(self._values, return_counts=True)
        # A sampler repeats draws, but only an atom is repeated this often.
        atom = (counts > 0.02 * self._values.size + 1) | (values == 0) | np.isinf(values)
        density = np.zeros(x.size)
        if np.count_nonzero(~atom) < 2:
            return density
        values = np.repeat(values[~atom], counts[~atom])
        low, first, third, high = np.quantile(values, [0, 0.25, 0.75, 1])
        spread = min(values.std(), (third - first) / 1.34 or np.inf)
        width = 0.9 * spread * self._independent**-0.2
        count = min(values.size, _KERNELS)
        centres = values[((np.arange(count) + 0.5) * values.size / count).astype(int)]
        mirrored = np.concatenate([centres, 2 * low - centres, 2 * high - centres])
        mirrored = mirrored[(mirrored > low - 6 * width) & (mirrored < high + 6 * width)]
        inside = np.flatnonzero((x >= low) & (x <= high))
        for block in np.array_split(inside, inside.size // _KERNEL_BLOCK + 1):
            distance = np.minimum(np.abs(x[block, None] - mirrored) / width, 30)
            density[block] = np.exp(-(distance**2) / 2).sum(axis=1)
        return density * values.size / self._values.size / (count * width * np.sqrt(2 * np.pi))

    def _cdf(self, x: Array) -> Array:
        return np.searchsorted(self._values, x, side="right") / self._values.size

    def _ppf(self, levels: Array) -> Array:
        return self._values[np.ceil(levels * self._values.size - 1).astype(int).clip(min=0)]

    def _mass_at(self, x: float) -> float:
        return float(np.mean(self._values == x))

    def _expect(self, function: Callable[[Array], Array]) -> float:
        return float(np.mean(function(self._values)))


class ExponentialOf(Law):
    """`unit` times the exponential of another law. Sizes span many orders of magnitude."""

    def __init__(self, logarithm: Law, unit: float) -> None:
        self._logarithm, self._unit = logarithm, unit

    def _log(self, x: Floats) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.maximum(x, 0) / self._unit)

    def _pdf(self, x: Array) -> Array:
        return self._logarithm._pdf(self._log(x)) / np.where(x > 0, x, 1)

    def _cdf(self, x: Array) -> Array:
        return self._logarithm._cdf(self._log(x))

    def _ppf(self, levels: Array) -> Array:
        return self._unit * np.exp(self._logarithm._ppf(levels))

    def _mass_at(self, x: float) -> float:
        return self._logarithm._mass_at(float(self._log(x)))

    def _expect(self, function: Callable[[Array], Array]) -> float:
        return self._logarithm._expect(lambda y: function(self._unit * np.exp(y)))


class InputLaw(PiecewiseLaw):
    """A result that is one of the inputs itself, which then answers exactly, even at its edges."""

    def __init__(self, distribution: Any, pieces: Pieces) -> None:
        super().__init__(pieces)
        self._distribution = distribution

    def _pdf(self, x: Array) -> Array:
        return self._distribution.pdf(x)

    def _cdf(self, x: Array) -> Array:
        return self._distribution.cdf(x)

    def _ppf(self, levels: Array) -> Array:
        return self._distribution.ppf(levels)


@dataclass(frozen=True, eq=False, repr=False)
class Laws(RandomVariable):
    """The laws at several times, with time as the first axis. One is held in memory at a time."""

    _at: Callable[[float], Law]
    times: Array

    def pdf(self, x: ArrayLike) -> Array:
        """The density per unit of size, of shape (times, *x)."""
        return self._each(lambda law: law.pdf(x), np.size(x))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of `x` or less, of shape (times, *x)."""
        return self._each(lambda law: law.cdf(x), np.size(x))

    def ppf(self, probability: ArrayLike) -> Array:
        """The quantiles of the size, of shape (times, *probability)."""
        return self._each(lambda law: law.ppf(probability), np.size(probability))

    def mean(self) -> Array:
        """The mean size at each time."""
        return self._each(Law.mean, 1)

    def std(self) -> Array:
        """The standard deviation of the size at each time."""
        return self._each(Law.std, 1)

    def __repr__(self) -> str:
        return f"Laws(<{self.times.size} times>)"

    def _each(self, answer: Callable[[Law], Floats], width: int) -> Array:
        cells = self.times.size * width
        require_within("The number of results", cells, MAX_RESULT_CELLS, "Use a coarser grid.")
        return np.array([answer(self._at(float(t))) for t in self.times])
