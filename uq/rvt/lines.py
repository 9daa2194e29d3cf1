"""The distribution of y = g(z) for standard normal z, by random variable transformation on lines.

Write z = s w + x, with x at right angles to the unit vector w. Given x, y is a function of the one
normal variable s, with the density phi(s)/|dy/ds| summed over the roots. The density of y is the
mean of that over x. Solving for one input, as Cortés et al. (2022) do, takes w along an axis, and
fails whenever that input matters little. Here w is the direction in which g changes most, the
leading eigenvector of the mean outer product of its gradient (Liu and Owen 2023, "Preintegration
via active subspace"). The lines then differ little, and a few thousand Sobol points x suffice.

No root is sought. Each line is halved into pieces until a monotone cubic gives the cdf on each,
which also finds folds, jumps and atoms. Every line carries its whole mass, so the density
integrates to one. Lines are doubled until independent scramblings agree: the standard error is
about `tolerance` of the density, from the 2% to the 98% quantile, and a twentieth of it in the cdf.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from uq.errors import AccuracyWarning
from uq.numerics.arrays import Array, ArrayLike, Floats, Indices, Mask
from uq.rvt.pieces import Pieces
from uq.rvt.scores import sobol_scores

# From scores of shape (dimension, points) to the values and their importance weights.
Function: TypeAlias = Callable[[Array], tuple[Array, Floats]]

_SCRAMBLINGS = 4
_FIRST_LINES, _MEAN_LINES, _MAX_LINES, _BLOCK_LINES = 16, 1024, 4096, 64
_MAX_PIECES, _MAX_OPEN_PIECES = 3_000_000, 400_000
_EDGES = np.array([-7.5, -6, -5, -4.2, -3.5, *np.linspace(-3, 3, 13), 3.5, 4.2, 5, 6, 7.5])
_NODES = np.linspace(0, 1, 5)[:, None]
_POWERS = np.arange(1, 6)
# Row i integrates, from the first node to node i, the quartic through values at the five nodes.
_INTEGRALS = _NODES**_POWERS / _POWERS @ np.linalg.inv(_NODES ** (_POWERS - 1))
_PROBES = ndtr(np.linspace(-2.05, 2.05, 15))
# Outlying lines make the sharpest peaks, so they are drawn more often, and weighed less.
_WIDENED, _WIDENING = 2, 1.3
_ROUNDING = 16 * np.finfo(float).eps


def transform(
    function: Function,
    dimension: int,
    tolerance: float,
    what: str,
    *,
    is_logarithm: bool = False,
    only_at: float | None = None,
) -> Pieces:
    """The distribution of `function`, which `what` names in a warning.

    With `only_at`, nothing but the cdf at that value is held to the tolerance.
    """
    axes, scale = _survey(function, dimension)
    # A logarithm near zero is no more precise than the number that it came from.
    scale += is_logarithm
    if dimension == 1:
        return _Lines(function, axes, scale, 1e-7).trace(np.zeros((1, 1)))[0].normalised()
    # A cubic's slope errs several times more than its value.
    closeness = min(tolerance / 4, 5e-4) if only_at is None else 5 * tolerance
    lines = _Lines(function, axes, scale, closeness)
    tally = _Tally(only_at, is_logarithm)
    done, count = 0, _FIRST_LINES if tolerance > 3e-3 else 4 * _FIRST_LINES
    while True:
        for first in range(done, count, _BLOCK_LINES):
            block = _starts(dimension, count)[:, :, first : min(count, first + _BLOCK_LINES)]
            pieces, line = lines.trace(np.concatenate(block, axis=1))
            tally.add(pieces, line // block.shape[2])
        error = tally.error()
        # A heavy tail may never let the mean settle, so it is given fewer lines to do so.
        settled = error <= tolerance and (tally.mean_error() <= tolerance or count >= _MEAN_LINES)
        if settled or count >= _MAX_LINES or 2 * tally.stored > _MAX_PIECES:
            break
        done, count = count, 2 * count
    if error > 5 * tolerance:
        message = (
            f"The law of {what} is right only to about {error:.1g} of its density and "
            f"{error / 20:.1g} in probability: it is a rough function of the inputs."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=5)
    return Pieces.join(tally.heaps).normalised()


class _Tally:
    """The pieces so far, and what each scrambling makes of a few probes and of the mean."""

    def __init__(self, only_at: float | None, is_logarithm: bool) -> None:
        self.heaps: list[Pieces] = []
        self.stored = 0
        self._of_density, self._is_logarithm = only_at is None, is_logarithm
        self._probes = np.array([] if only_at is None else [only_at])
        self._sums: Floats = 0.0
        self._masses, self._totals = np.zeros((2, _SCRAMBLINGS))

    def add(self, pieces: Pieces, scrambling: Array) -> None:
        if not self._probes.size:
            self._probes = _between(pieces)
        self.heaps.append(pieces)
        self.stored += pieces.mass.size
        own = (Pieces(*(column[scrambling == n] for column in pieces)) for n in range(_SCRAMBLINGS))
        self._sums += np.array([each.cdf_and_pdf(self._probes) for each in own])
        self._masses += np.bincount(scrambling, pieces.mass, _SCRAMBLINGS)
        if self._is_logarithm:
            self._totals += np.bincount(scrambling, pieces.contributions(np.exp), _SCRAMBLINGS)

    def error(self) -> float:
        """The standard error at the probes: relative for the density, twentyfold for the cdf."""
        cdf, pdf = np.moveaxis(self._sums / self._masses[:, None, None], 1, 0)
        level = pdf.mean(axis=0)
        relative = pdf / np.maximum(level, max(np.median(level) / 10, 1e-300))
        errors = _standard_error([20 * cdf, relative * self._of_density])
        # The greatest of many rough estimates overstates the greatest error about twofold.
        return float(max(np.sqrt(np.mean(errors**2, axis=1)).max(), errors.max() / 2))

    def mean_error(self) -> float:
        """Fifty times the relative standard error of the mean of a size."""
        means = self._totals / self._masses
        return float(50 * _standard_error([means / max(means.mean(), 1e-300)])[0])


def _standard_error(estimates: ArrayLike) -> Array:
    """The standard error of the mean over the scramblings, which are the second axis."""
    return np.std(np.asarray(estimates), axis=1, ddof=1) / np.sqrt(_SCRAMBLINGS)


@lru_cache(maxsize=32)
def _starts(dimension: int, count: int) -> Array:
    return np.stack([sobol_scores(dimension, count, seed) for seed in range(_SCRAMBLINGS)])


def _between(pieces: Pieces) -> Array:
    """Points near the probes' quantiles that are clear of atoms and of the ends of pieces."""
    below, above = pieces.rough_quantiles(np.stack([_PROBES - 0.005, _PROBES + 0.005]))
    atoms = pieces.high[(pieces.low == pieces.high) & (pieces.mass > 1e-6)]
    usable = ~np.isin(below, atoms) & ~np.isin(above, atoms)
    return np.where(usable, below / 2 + above / 2, np.inf)


def _survey(function: Function, dimension: int) -> tuple[Array, float]:
    """Orthogonal directions as columns, the one of most change first; and a typical |y|."""
    points = _starts(dimension, 128)[0]
    steps = 0.01 * np.eye(dimension, dimension + 1, 1)
    values = function((points[:, None] + steps[:, :, None]).reshape(dimension, -1))[0]
    values = np.where(np.isfinite(values), values, np.nan).reshape(dimension + 1, -1)
    gradients = np.nan_to_num(values[1:] - values[0])
    gradients /= np.maximum(np.abs(gradients).max(axis=0), 1e-300)
    axes = np.linalg.eigh(gradients @ gradients.T)[1][:, ::-1]
    if not gradients.any():
        # Only a rare corner varies, if any: the diagonal is sure to involve every input.
        axes = np.linalg.qr(np.tri(dimension))[0]
    # The sign of an eigenvector is arbitrary, and must not decide the digits.
    axes = axes * np.where(np.cos(np.arange(dimension)) @ axes < 0, -1, 1)
    return axes, float(np.median(np.abs(np.nan_to_num(values[0]))))


@dataclass(frozen=True)
class _Lines:
    function: Function
    axes: Array
    scale: float
    tolerance: float

    def trace(self, starts: Array) -> tuple[Pieces, Indices]:
        """The pieces of the lines through `starts` (dimension, lines), and the line of each."""
        across = starts[:-1].copy()
        across[:_WIDENED] *= _WIDENING
        feet = self.axes[:, 1:] @ across
        weight = np.exp(np.sum(starts[:-1] ** 2 - across**2, axis=0) / 2)
        line = np.repeat(np.arange(starts.shape[1]), _EDGES.size - 1)
        # Each line has its own nodes, so that errors of interpolation cancel between lines.
        left = (_EDGES[:-1] + ndtr(starts[-1])[:, None] - 0.5).ravel()
        width = np.tile(np.diff(_EDGES), starts.shape[1])
        nodes = self._evaluate(feet[:, line], left + _NODES * width)
        heaps, owners = [], []
        while line.size:
            pieces, good = self._fit(nodes[0], nodes[1], width)
            if line.size > _MAX_OPEN_PIECES:
                good[:] = True
            kept = good & (pieces.mass > 0)
            heaps.append(Pieces(*(column[kept] for column in pieces)))
            owners.append(line[kept])
            line, left, width = line[~good], left[~good], width[~good] / 2
            line, left, width = np.tile(line, 2), np.append(left, left + width), np.tile(width, 2)
            halves = np.empty((2, 5, line.size))
            halves[:, ::2] = np.concatenate([nodes[:, :3, ~good], nodes[:, 2:, ~good]], axis=2)
            if line.size:
                halves[:, 1::2] = self._evaluate(feet[:, line], left + _NODES[1::2] * width)
            nodes = halves
        pieces, line = Pieces.join(heaps), np.concatenate(owners)
        return pieces._replace(mass=pieces.mass * weight[line]), line

    def _evaluate(self, feet: Array, s: Array) -> Array:
        """The value and the density of s, stacked, at `s` of shape (nodes, pieces)."""
        scores = feet[:, None] + self.axes[:, 0, None, None] * s
        values, weight = self.function(scores.reshape(len(scores), -1))
        density = weight * np.exp(-(s.ravel() ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.stack([values, density]).reshape(2, *s.shape)

    def _fit(self, y: Array, density: Array, width: Array) -> tuple[Pieces, Mask]:
        """The cubic through four nodes of each piece, and whether it passes near all five."""
        below = _INTEGRALS @ density * width
        mass, bottom, top = below[4], y.min(axis=0), y.max(axis=0)
        with np.errstate(all="ignore"):
            s, share = (y[1:4] - y[0]) / (y[4] - y[0]), below[1:4] / mass
            bulge = (share - s) / (s * (1 - s))
            tilt = (bulge[2] - bulge[0]) / (s[2] - s[0])
            a = np.fmin(np.fmax(bulge[0] - tilt * s[0], -1), 2)
            b = np.fmin(np.fmax(-bulge[2] - tilt * (1 - s[2]), -1), 2)
            miss = np.abs(s + s * (1 - s) * (a * (1 - s) - b * s) - share).max(axis=0)
            blur = _ROUNDING * (np.abs(bottom) + self.scale) / (top - bottom)
        # A piece that will never fit, at a jump or a fold, stops once its mass is negligible.
        peak = density.max(axis=0)
        negligible = peak * width <= self.tolerance * 4e-3 * (peak + 1e-3)
        flat = (top == bottom) | (blur >= 1)
        # Far in a tail, where little mass is at stake, a rougher fit will do.
        leeway = np.maximum(1, (0.1 / (peak + 1e-300)) ** 0.6)
        fits = miss <= np.minimum(self.tolerance * leeway, 0.1) + blur
        smooth = np.abs(np.diff(density, 4, axis=0)[0]) <= 0.05 * peak * leeway
        good = ((fits | flat) & smooth) | negligible
        a, b = np.where(fits, np.where(y[4] < y[0], [b, a], [a, b]), 0.0)
        bottom = np.where(flat | np.isinf(top), top, bottom)
        return Pieces(bottom, top, mass, a, b), good
