"""Polynomials that are orthonormal under one input's distribution.

They obey  b[k+1] p[k+1](t) = (t - a[k]) p[k](t) - b[k] p[k-1](t)  in a standardised coordinate t,
so neither the input's units nor a narrow range can spoil them. The coefficients come from the
Stieltjes procedure on a trapezoid rule in the normal score, which needs only the quantile
function and is exact to 1e-10 where that is smooth (Gautschi 2004, section 2.2).
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.numerics.distributions import Distribution

_SCORES = np.linspace(-7, 7, 513)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()

# Polynomials converge slowly, or never, under tails much heavier than the normal's kurtosis of 3.
_MAX_KURTOSIS = 3.3

Transform = Callable[[Array], Array]


def load_chaospy() -> ModuleType:
    """chaospy, which is slow to import and optional on Windows."""
    try:
        import chaospy
    except ImportError:
        raise InputError(
            'method="chaos" needs chaospy, which is not installed. Run '
            '`pip install "harvest-uq[chaos]"`, or use method="sampling".'
        ) from None
    return chaospy


@dataclass(frozen=True, eq=False)
class Marginal:
    """An input x, and the coordinate t = (forward(x) - centre) / scale of its polynomials."""

    distribution: Distribution
    forward: Transform
    backward: Transform
    centre: float
    scale: float
    support: Array

    @classmethod
    def of(cls, distribution: Distribution) -> Self:
        """Work in x, in ln x or in the normal score: the first that has light tails."""
        x = np.asarray(distribution.ppf(ndtr(_SCORES)), dtype=float)
        plain: list[tuple[Transform, Transform]] = [(np.positive, np.positive), (np.log, np.exp)]
        for forward, backward in plain:
            with np.errstate(all="ignore"):
                values = forward(x)
                centre, reach = _WEIGHTS @ values, np.ptp(values)
                scale = reach * np.sqrt(_WEIGHTS @ ((values - centre) / reach) ** 2)
                support = (values - centre) / scale
                if _WEIGHTS @ support**4 <= _MAX_KURTOSIS:
                    return cls(distribution, forward, backward, centre, scale, support)

        def score(x: Array) -> Array:
            return np.clip(ndtri(distribution.cdf(x)), _SCORES[0], _SCORES[-1])

        return cls(distribution, score, lambda z: distribution.ppf(ndtr(z)), 0, 1, _SCORES)

    def polynomials(self, order: int) -> "Polynomials":
        """The orthonormal polynomials of degree 0 to `order`."""
        a, b = np.zeros(order + 1), np.ones(order + 2)
        previous, current = np.zeros_like(self.support), np.sqrt(_WEIGHTS)
        for k in range(order + 1):
            following = self.support * current - b[k] * previous
            a[k] = following @ current
            following -= a[k] * current
            b[k + 1] = np.sqrt(following @ following)
            previous, current = current, following / b[k + 1]
        return Polynomials(self, a, b[:-1])


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The recurrence coefficients of one input, up to some degree."""

    marginal: Marginal
    a: Array
    b: Array

    def __call__(self, x: Array) -> Array:
        """Each polynomial at the input's values `x`: (degrees, points)."""
        marginal = self.marginal
        return self._at((marginal.forward(x) - marginal.centre) / marginal.scale)

    def gauss_rule(self) -> tuple[Array, Array]:
        """The Gauss nodes, in the input's units, and the matrix from values to coefficients."""
        (nodes,), (weights,) = load_chaospy().coefficients_to_quadrature([self.a, self.b**2])
        marginal = self.marginal
        x = marginal.backward(marginal.centre + marginal.scale * nodes)
        return x, self._at(nodes) * weights

    def _at(self, t: Array) -> Array:
        values = np.ones((len(self.a), len(t)))
        for k in range(len(self.a) - 1):
            before = self.b[k] * values[k - 1] if k else 0
            values[k + 1] = ((t - self.a[k]) * values[k] - before) / self.b[k + 1]
        return values
