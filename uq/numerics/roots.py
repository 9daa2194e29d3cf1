"""The root of a rising function, for many brackets at once.

The method is Chandrupatla's (1997): inverse quadratic interpolation through the last three points
where they allow it, and bisection elsewhere. SciPy's `find_root` drops each bracket from the array
as it closes. This one keeps the array whole, so that the function may hold one parameter per draw,
and it returns both sides of the root, which matters at a jump.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uq.numerics.arrays import Array

_ROUNDING = 4 * np.finfo(float).eps
# Enough halvings to close any bracket of floats.
_MOST_STEPS = 2100


class Bracket(NamedTuple):
    """The last point found below the root, and the first found at it or above."""

    low: Array
    high: Array

    @property
    def middle(self) -> Array:
        """The estimate of the root."""
        return (self.low + self.high) / 2


def find_root(
    rising: Callable[[Array], ArrayLike],
    low: ArrayLike,
    high: ArrayLike,
    *,
    tolerance: float = 0.0,
) -> Bracket:
    """Close each finite bracket on where `rising` reaches zero, or turns from False to True.

    `tolerance` is the share of a bracket's width that may remain; 0 closes it to rounding.
    The ends are never evaluated. Where there is no root the bracket closes on the nearer end, and
    that end is returned unchanged. NaN counts as below the root.
    """
    low, high = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
    allowed = tolerance * (high - low) + np.finfo(float).tiny
    at_low = at_high = np.full(low.shape, np.nan)
    x = (low + high) / 2
    unclosed = np.ones(low.shape, bool)
    for _ in range(_MOST_STEPS):
        value = np.asarray(rising(x))
        value = value - 0.5 if value.dtype == bool else value
        past = value >= 0
        dropped = np.where(past, high, low), np.where(past, at_high, at_low)
        low, at_low = np.where(unclosed & ~past, x, low), np.where(past, at_low, value)
        high, at_high = np.where(unclosed & past, x, high), np.where(past, value, at_high)
        margin = (allowed + _ROUNDING * np.abs(x)) / 2
        unclosed = high - low > 2 * margin
        if not unclosed.any():
            break
        opposite = np.where(past, low, high), np.where(past, at_low, at_high)
        guess = np.clip(_interpolate((x, value), opposite, dropped), low + margin, high - margin)
        x = np.where(unclosed & ~np.isnan(guess), guess, (low + high) / 2)
    return Bracket(low, high)


def _interpolate(*points: tuple[Array, Array]) -> Array:
    """The root of x as a quadratic in f through three (x, f), or NaN where that is not monotone."""
    (a, fa), (b, fb), (c, fc) = points
    with np.errstate(all="ignore"):
        place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        monotone = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        step = (b - a) * fc / (fb - fa) / (fb - fc) + (c - a) * fb / (fc - fa) / (fc - fb)
        return np.where(monotone, a + fa * step, np.nan)
