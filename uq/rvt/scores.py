"""Standard normal scores: the common currency in which every random input is drawn."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.numerics.jit import kernel

# Past this score a probability rounds to one.
MAX_SCORE = 8.0
_CELLS = 1024


def sobol_scores(dimension: int, count: int, seed: int = 0) -> Array:
    """Scrambled Sobol points as normal scores, of shape (dimension, count)."""
    if dimension == 0:
        return np.empty((0, count))
    return _scores(qmc.Sobol(dimension, rng=seed).random_base2((count - 1).bit_length())[:count])


def sobol_blocks(dimension: int, blocks: int, count: int) -> Iterator[Array]:
    """One long run of such scores, in `blocks` of `count` points, a power of two."""
    sequence = qmc.Sobol(dimension, rng=0)
    return (_scores(sequence.random(count)) for _ in range(blocks))


def _scores(points: Array) -> Array:
    # Sobol points are multiples of 2^-30, and zero is among them.
    return np.ascontiguousarray(ndtri(points + 2.0**-31).T)


def probabilities(scores: Array) -> Array:
    """The normal cdf, kept short of zero and one."""
    return ndtr(np.clip(scores, -MAX_SCORE, MAX_SCORE))


class QuantileFunction:
    """A distribution's value at any normal score: a cubic spline, so any `ppf` is fast enough."""

    def __init__(self, name: str, distribution: Any) -> None:
        grid = np.linspace(-MAX_SCORE, MAX_SCORE, _CELLS + 1)
        levels = np.unique(ndtr(grid))
        with np.errstate(all="ignore"):
            values = np.asarray(distribution.ppf(levels), dtype=float)
        known = np.isfinite(values)
        if not known[np.abs(ndtri(levels)) < 5].all():
            raise InputError(f"The quantiles of {name} are not all finite. Check its parameters.")
        scores, values = ndtri(levels[known]), np.maximum.accumulate(values[known])
        spline = CubicSpline(scores, values)
        inside = np.clip(grid, scores[0], scores[-1])
        self._values = np.maximum.accumulate(np.clip(spline(inside), values[0], values[-1]))
        # Slopes within three times the secants on both sides keep each cubic monotone.
        rises = np.pad(np.diff(self._values), 1, mode="edge")
        slopes = spline(inside, 1) * (grid[1] - grid[0])
        self._slopes = np.clip(slopes, 0, 3 * np.minimum(rises[:-1], rises[1:]))

    def __call__(self, scores: Array) -> Array:
        return _interpolate(self._values, self._slopes, np.ascontiguousarray(scores))


@kernel
def _interpolate(values: Array, slopes: Array, scores: Array) -> Array:
    result = np.empty(scores.size)
    for i in range(scores.size):
        place = (min(max(scores[i], -MAX_SCORE), MAX_SCORE) + MAX_SCORE) * (_CELLS / 2 / MAX_SCORE)
        cell = min(int(place), _CELLS - 1)
        s = place - cell
        rise = values[cell + 1] - values[cell]
        bulge = (slopes[cell] - rise) * (1 - s) - (slopes[cell + 1] - rise) * s
        result[i] = values[cell] + s * (rise + (1 - s) * bulge)
    return result
