"""Dependent inputs, each kind as a map from independent normal scores.

A multivariate normal maps linearly, and a chaospy joint by its inverse Rosenblatt transform. A bare
density has no such map. It gets a Gaussian look-alike, fitted in the normal scores of its box, and
an importance weight that makes up the difference exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array, Floats, as_numbers
from uq.rvt.scores import probabilities, sobol_scores

_FITTING_POINTS = 2**15
_FITTING_ROUNDS = 6
# A look-alike that is a little too wide keeps the weights bounded.
_WIDENING = 1.15


class Joint:
    """Inputs that depend on each other. Unpack it, as in `r, K = Joint(...)`, and use the parts.

    source: a chaospy joint, a SciPy `multivariate_normal`, or a density. A density is a function
        that takes one array for each part, or an object whose `pdf` takes rows of points. It
        need not be normalised.
    bounds: for a density, the (lower, upper) limits of each part. They must be finite.
    """

    def __init__(self, source: Any, *, bounds: Sequence[tuple[float, float]] | None = None) -> None:
        self._map: Callable[[Array], tuple[Array, Floats]]
        if bounds is not None:
            self._map, self._size = _WeightedBox(source, bounds), len(bounds)
        elif hasattr(source, "inv"):
            self._map = lambda z: (np.reshape(source.inv(probabilities(z)), z.shape), 1.0)
            self._size = len(source)
        elif hasattr(source, "cov_object"):
            sd = np.sqrt(np.diag(source.cov))
            spreads, axes = np.linalg.eigh(source.cov / np.outer(sd, sd))
            root = sd[:, None] * axes * np.sqrt(np.maximum(spreads, 0))
            self._map, self._size = lambda z: (source.mean[:, None] + root @ z, 1.0), source.dim
        else:
            raise InputError(
                f"Joint got {source!r}. Give a chaospy joint, a scipy.stats.multivariate_normal, "
                "or a density with bounds=[(lower, upper), ...]."
            )

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator["Part"]:
        return (Part(self, index) for index in range(self._size))

    def __repr__(self) -> str:
        return f"Joint(<{self._size} parts>)"

    def from_scores(self, scores: Array) -> tuple[Array, Floats]:
        """The parts at normal `scores` of shape (parts, points), and each point's weight."""
        return self._map(scores)


@dataclass(frozen=True)
class Part:
    """One coordinate of a `Joint`."""

    joint: Joint
    index: int


class _WeightedBox:
    def __init__(self, density: Any, bounds: Sequence[tuple[float, float]]) -> None:
        box = as_numbers("Joint's bounds", bounds)
        if box.shape[1:] != (2,) or not np.all(np.isfinite(box) & (box[:, :1] < box[:, 1:])):
            raise InputError(
                f"Joint's bounds are {bounds!r}. Give a finite (lower, upper) pair for each part."
            )
        if not (hasattr(density, "pdf") or callable(density)):
            raise InputError(f"Joint got {density!r} with bounds. Give a density function.")
        self._density = density
        self._lower, self._width = box[:, :1], np.diff(box)
        self._centre, self._root = np.zeros((len(box), 1)), np.eye(len(box))
        self._total = 1.0
        scores = sobol_scores(len(box), _FITTING_POINTS)
        for _ in range(_FITTING_ROUNDS):
            self._refit(scores)
        self._total = float(np.mean(self(scores)[1]))

    def __call__(self, scores: Array) -> tuple[Array, Array]:
        moved = self._centre + self._root @ scores
        points = self._lower + self._width * probabilities(moved)
        if hasattr(self._density, "pdf"):
            density = self._density.pdf(points if hasattr(self._density, "inv") else points.T)
        else:
            density = self._density(*points)
        ratio = np.exp(np.sum(scores**2 - moved**2, axis=0) / 2)
        return points, density * ratio / self._total

    def _refit(self, scores: Array) -> None:
        weights = self(scores)[1]
        if not (np.all(np.isfinite(weights) & (weights >= 0)) and weights.any()):
            raise InputError(
                "Joint's density is negative, not finite or zero throughout its bounds. "
                "Check it, and draw the bounds closely around its mass."
            )
        weights = weights / weights.sum()
        mean = (scores @ weights)[:, None]
        # Where few points carry the weight, their spread says little: shrink by steps.
        doubt = np.sum(weights**2) * np.eye(len(scores)) / 10
        covariance = (scores - mean) * weights @ (scores - mean).T + doubt
        self._centre = self._centre + self._root @ mean
        self._root = _WIDENING * self._root @ np.linalg.cholesky(covariance)
