"""The law of an observation when the stock itself is only known to be normal in logs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.checks.draws import rank
from uq.inference.model.drivers import Values
from uq.inference.model.errors import ErrorLaw
from uq.numerics.arrays import Array, Floats

_LOG_PRECISIONS = np.linspace(-12, 3, 31)
_NODES = np.linspace(-1, 1, 21)
_REACH = 5.0
_NEWTON_STEPS = 3


class Prediction(NamedTuple):
    """Under normal or Student errors. Arrays have the shape (observations, draws), in logs.

    error: the observation less its prediction.
    spread, noise: the variance of the predicted stock, and the observation's own squared scale.
    degrees: those of Student's t for each draw, or None for normal errors.
    """

    error: Array
    spread: Array
    noise: Array
    degrees: Array | None

    def cdf(self) -> Array:
        """The chance of an observation below the one that was made."""
        return np.asarray(
            sum(share * special.ndtr(self.error / sd) for share, sd in self._normals())
        )

    def logpdf(self) -> Array:
        """The log density of the observation."""
        total = np.full(self.error.shape, -np.inf)
        for share, sd in self._normals():
            total = np.logaddexp(total, np.log(share / sd) - 0.5 * (self.error / sd) ** 2)
        return total - 0.5 * np.log(2 * np.pi)

    def _normals(self) -> Iterator[tuple[Floats, Array]]:
        if self.degrees is None:
            yield 1.0, np.sqrt(self.spread + self.noise)
            return
        # The logarithm of the precision narrows as the degrees grow, and the nodes with it.
        logs = _LOG_PRECISIONS[:, None] * np.sqrt(4 / self.degrees)
        shares = special.softmax(self.degrees / 2 * (logs - np.exp(logs)), axis=0)
        for share, log in zip(shares, logs, strict=True):
            yield share + np.finfo(float).tiny, np.sqrt(self.spread + self.noise * np.exp(-log))


class IntegratedPrediction(NamedTuple):
    """Under any other `law`, such as that of counts, by quadrature over the stock.

    error, spread, noise: as above. jitter: where each observation is ranked among its ties.
    """

    error: Array
    spread: Array
    noise: Array
    law: ErrorLaw
    values: Values
    jitter: Array

    def cdf(self) -> Array:
        """The `rank` of the observation."""
        nodes, shares = self._quadrature()
        ranks = [rank(self.law, self.values, node, self.noise, self.jitter) for node in nodes]
        return np.asarray(np.sum(shares * ranks, axis=0))

    def logpdf(self) -> Array:
        """The log density of the observation, or its log probability."""
        nodes, shares = self._quadrature()
        densities = [self.law.logpdf(self.values, node, self.noise) for node in nodes]
        return np.asarray(special.logsumexp(densities, b=shares, axis=0))

    def _quadrature(self) -> tuple[Array, Array]:
        """Nodes that crowd where the observation puts the stock, and thin out over the rest."""
        centre = mean = self.law.residual(self.error)
        spread = self.spread + 1e-12
        for _ in range(_NEWTON_STEPS):
            target, weight = self.law.gaussian(self.values, centre, self.noise)
            precision = weight + 1 / spread
            centre = mean + (target - mean) * weight / precision
        width = precision**-0.5
        far = np.arcsinh((np.abs(centre - mean) + _REACH * np.sqrt(spread)) / width)
        places = _NODES[:, None, None] * far
        nodes = centre + width * np.sinh(places)
        logs = np.log(np.cosh(places)) - 0.5 * (nodes - mean) ** 2 / spread
        return nodes, special.softmax(logs, axis=0)
