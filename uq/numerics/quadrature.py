"""Gauss-Legendre quadrature on panels, with the running integral at each of its points.

Eight points integrate a polynomial of degree 15 over a panel, and one of degree 7 up to each point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from uq.numerics.arrays import Array

_ORDER = 8
_POINTS, _WEIGHTS = legendre.leggauss(_ORDER)
_CARDINAL = np.linalg.inv(legendre.legvander(_POINTS, _ORDER - 1))
_RUNNING = legendre.legval(_POINTS, legendre.legint(_CARDINAL, lbnd=-1)).T


@dataclass(frozen=True, eq=False)
class Panels:
    """Intervals from `start` to `end`, each (panels, draws). Values are (8, panels, draws)."""

    start: Array
    end: Array

    @property
    def points(self) -> Array:
        return self.start + (1 + _POINTS[:, None, None]) * self._half

    def integral(self, values: Array) -> Array:
        """The integral over each panel."""
        return np.einsum("i,i...->...", _WEIGHTS, values) * self._half

    def running(self, values: Array) -> Array:
        """The integral from the start of its panel to each point."""
        return np.einsum("ki,i...->k...", _RUNNING, values) * self._half

    @property
    def _half(self) -> Array:
        return (self.end - self.start) / 2
