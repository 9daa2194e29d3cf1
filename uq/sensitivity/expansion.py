"""A polynomial chaos expansion: f(x) = sum over terms k of c[k] prod_i p_i[degree[k, i]](x_i).

The products are orthonormal, so the mean is c[0], and the variance that belongs to a set of
inputs is the sum of c[k]^2 over the terms in just those inputs (Sudret 2008).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uq.errors import InputError
from uq.numerics.arrays import Array, ArrayLike, Floats, as_numbers, as_probabilities
from uq.sensitivity.design import SampleDesign
from uq.sensitivity.marginal import Polynomials

_QUANTILE_POINTS = 2**16
_BLOCK_CELLS = 2**18


def basis(polynomials: Sequence[Polynomials], degrees: NDArray[np.intp], points: Array) -> Array:
    """Each term at each point: (terms, points)."""
    return _products([p(x) for p, x in zip(polynomials, points.T, strict=True)], degrees)


def _products(factors: Sequence[Array], degrees: NDArray[np.intp]) -> Array:
    products = factors[0][degrees[:, 0]]
    for factor, degree in zip(factors[1:], degrees.T[1:], strict=True):
        products *= factor[degree]
    return products


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """A cheap stand-in for a function. Call it as the function, with an array for each input.

    Its statistics are in the output's units, with one value for each output if there are several.
    """

    polynomials: Mapping[str, Polynomials]
    degrees: NDArray[np.intp]
    coefficients: Array
    several: bool

    @property
    def order(self) -> int:
        """The highest degree of any input."""
        return int(self.degrees.max())

    def __call__(self, **inputs: ArrayLike) -> Floats:
        if inputs.keys() != self.polynomials.keys():
            raise InputError(
                f"The surrogate got {', '.join(inputs) or 'nothing'}. "
                f"Give its inputs by keyword: {', '.join(self.polynomials)}."
            )
        columns = np.broadcast_arrays(*(as_numbers(n, inputs[n]) for n in self.polynomials))
        values = self.at(np.column_stack([column.ravel() for column in columns]))
        values = values.reshape(*columns[0].shape, -1)
        return values if self.several else values[..., 0][()]

    def at(self, points: Array) -> Array:
        """The outputs (points, outputs) at `points` (points, inputs)."""
        factors = [p(x) for p, x in zip(self.polynomials.values(), points.T, strict=True)]
        step = max(_BLOCK_CELLS // len(self.degrees), 16)
        blocks = [
            _products([factor[:, start : start + step] for factor in factors], self.degrees).T
            @ self.coefficients
            for start in range(0, len(points), step)
        ]
        return np.concatenate(blocks)

    def mean(self) -> Floats:
        """The output's mean over the inputs' distributions."""
        return self._by_output(self.coefficients[0])

    def std(self) -> Floats:
        """The output's standard deviation over them."""
        return self._by_output(np.hypot.reduce(self.coefficients[1:], axis=0, initial=0))

    def ppf(self, probability: ArrayLike) -> Floats:
        """Quantiles, from 65,536 Sobol points: (outputs, probabilities)."""
        levels = as_probabilities(probability)
        return self._by_output(np.moveaxis(np.quantile(self._sample, levels, axis=0), -1, 0))

    @cached_property
    def _sample(self) -> Array:
        distributions = [p.marginal.distribution for p in self.polynomials.values()]
        return self.at(SampleDesign(distributions, np.random.default_rng(0)).draw(_QUANTILE_POINTS))

    def _by_output(self, values: Array) -> Any:
        return values if self.several else values[0]

    def __repr__(self) -> str:
        inputs = ", ".join(self.polynomials)
        return f"Expansion({len(self.degrees)} terms up to degree {self.order} in {inputs})"
