"""Refine a second-order method, draw by draw, until Richardson's extrapolation settles.

Each level halves every step. Two levels give an extrapolated value, and half of its change from
the one before is taken as its error: the true ratio is 7 at third order and 15 at fourth. Positive
values are extrapolated in logs, because a tail's error lies in its exponent.
"""

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.errors import AccuracyWarning
from uq.numerics.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Refined:
    """Values and their estimated errors, (rows, draws), and whether each draw settled."""

    value: Array
    error: Array
    settled: Mask

    @classmethod
    def empty(cls, rows: int, draws: int) -> Self:
        return cls(np.zeros((rows, draws)), np.zeros((rows, draws)), np.ones(draws, dtype=bool))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The draws of `parts`, one after another."""
        fields = zip(*((part.value, part.error, part.settled) for part in parts), strict=True)
        return cls(*(np.hstack(field) for field in fields))

    def put(self, draws: Indices, part: "Refined") -> None:
        self.value[:, draws], self.error[:, draws] = part.value, part.error
        self.settled[draws] = part.settled

    def excuse(self, allowed: Array) -> None:
        """Count the draws that missed as settled, if together they leave the average `allowed`."""
        with np.errstate(invalid="ignore"):
            excess = (self.error / allowed)[:, ~self.settled].sum(axis=1)
        self.settled[:] |= np.all(excess <= self.settled.size)

    def warn_if_unsettled(self, what: str, advice: str) -> None:
        """One warning for all the draws that did not settle."""
        missed = ~self.settled
        if missed.any():
            where = f" in {missed.sum():,} of {missed.size:,} draws" if missed.size > 1 else ""
            warnings.warn(
                f"{what} missed its tolerance on the finest grid{where}; the largest estimated "
                f"error is {np.max(self.error[:, missed]):.2g}. {advice}",
                AccuracyWarning,
                stacklevel=_first_outside_caller(),
            )


def _first_outside_caller() -> int:
    """The stack level, seen from the caller, of the first frame that is not the package's own."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("uq.", "functools")):
        level, frame = level + 1, frame.f_back
    return level


def extrapolate(coarse: Array, fine: Array) -> Array:
    """Remove the second-order error from values at one step and at half of it."""
    with np.errstate(all="ignore"):
        ratio = fine / coarse
        linear = np.where(np.isfinite(coarse + fine), fine + (fine - coarse) / 3, fine)
        return np.where((ratio > 0.01) & (ratio < 100), fine * np.cbrt(ratio), linear)


def refine(
    solve: Callable[[Indices, int], Array],
    draws: int,
    allowed: Callable[[Array], Array],
    *,
    finest: int,
    early_stop: bool = False,
    uneven: bool = False,
) -> Refined:
    """Call `solve(indices, level)` until each draw's error is within `allowed(value)`.

    With `early_stop`, a draw may stop at level 1, if the whole change from level 0 is allowed.
    `uneven` is for a method that also adds states, whose errors fall faster but less regularly.
    """
    active = np.arange(draws)
    previous = coarse = solve(active, 0)
    result = Refined.empty(len(coarse), draws)
    for level in range(1, finest + 1):
        fine = solve(active, level)
        value = extrapolate(coarse, fine)
        change = np.abs(fine - coarse)
        if level > 1:
            # Two extrapolations can agree by chance, so a large correction also counts.
            share = 1 / 4**level
            if uneven:
                share = np.clip(2 * change / (np.abs(fine) + 1e-300), share, 1)
            change = np.maximum(np.abs(value - previous), change * share) / (3 if uneven else 2)
        error = np.where(fine == coarse, 0, change)
        settled = np.all(error <= allowed(value), axis=0) & (level > 1 or early_stop)
        result.put(active, Refined(value, error, settled))
        active, coarse, previous = active[~settled], fine[:, ~settled], value[:, ~settled]
        if not active.size:
            break
    return result
