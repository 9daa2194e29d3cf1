"""E[output | some of the inputs], by least squares on features that the draws choose.

Every fit has the inputs themselves and a quadratic in their normal scores, which follows the
narrow ridges of a posterior. Forward selection then adds, while the gain beats chance:

- cubic terms in the scores, and products of the inputs themselves;
- Legendre polynomials in the ranks of one input or of two, for waves and interactions;
- hinges along the quadratic that best orders the output, for a probability that is flat over
  most draws and then climbs.

Each squared residual is raised by its leverage. That removes the optimism of testing a fit on its
own draws, without the pessimism of leaving them out. Both that and the bar for chance grow with
the autocorrelation of the draws, since a chain that sticks is easier to overfit.
"""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from math import comb

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from uq.numerics.arrays import Array
from uq.sensitivity.draws import autocorrelation_time, levels, normal_scores, standardised

_DRAWS_PER_FEATURE = 10
_MAX_CHOSEN = 60
_MAX_FAMILY = 250
_SINGLE_DEGREE = 14
_PAIR_DEGREE = 10
_HINGES = 32
_MAX_REPEATS = 8
# A feature with less than this share of its square outside the fit adds only rounding error.
_COLLINEAR = 1e-9

Subset = frozenset[int]


class Regression:
    """The features of `inputs` (draws, inputs), shared by every output and subset of inputs."""

    def __init__(self, inputs: Array) -> None:
        self._uses, columns, always = zip(*_features(inputs), strict=True)
        self._always = np.array(always)
        self._repeats = min(autocorrelation_time(inputs), _MAX_REPEATS)
        self._features = np.array(columns)
        self._features -= self._features.mean(axis=1, keepdims=True)
        self._gram = self._features @ self._features.T

    def losses(self, output: Array, subsets: list[Subset]) -> Iterator[Array]:
        """For each subset, the squared miss at each draw of an `output` with mean zero."""
        scores = normal_scores(output)
        moments, score_moments = self._features @ output, self._features @ scores
        for subset in subsets:
            own = np.flatnonzero([uses <= subset for uses in self._uses])
            always = own[self._always[own]][: len(output) // _DRAWS_PER_FEATURE]
            own = np.concatenate([always, np.setdiff1d(own, always)])
            hinges = self._hinges(always, score_moments[always])
            features = np.vstack([self._features[own], hinges])
            cross = features @ hinges.T
            gram = np.block([[self._gram[np.ix_(own, own)], cross[: len(own)]], [cross.T]])
            own_moments = np.append(moments[own], hinges @ output)
            chosen, factor = _select(gram, own_moments, output, len(always), self._repeats)
            yield _corrected_loss(features[chosen], factor, output, self._repeats)

    def _hinges(self, rows: NDArray[np.intp], score_moments: Array) -> Array:
        """Hinge functions of the combination of `rows` that best predicts the output's score."""
        weights = np.linalg.lstsq(self._gram[np.ix_(rows, rows)], score_moments, _COLLINEAR)[0]
        index = weights @ self._features[rows]
        reach = -ndtri(min(_DRAWS_PER_FEATURE / len(index), 0.25))
        places = np.linspace(-reach, reach, _HINGES)
        knots = np.quantile(index, ndtr(places))
        # Each hinge opens towards its nearer tail, which keeps it distinct from the index itself.
        hinges = np.maximum(np.sign(places)[:, None] * (index - knots[:, None]), 0)
        return hinges - hinges.mean(axis=1, keepdims=True)


def _features(inputs: Array) -> Iterator[tuple[Subset, Array, bool]]:
    """Each feature: the inputs that it uses, its values, and whether every fit includes it."""
    count = inputs.shape[1]
    plain, ranks = standardised(inputs).T, levels(inputs).T
    scores = ndtri(ranks)
    families = [(plain, 1, True), (scores, 1, True), (scores, 2, count <= 10)]
    for values, degree, always in [*families, (plain, 2, False), (scores, 3, False)]:
        if degree == 1 or comb(count + degree - 1, degree) <= _MAX_FAMILY:
            for term in combinations_with_replacement(range(count), degree):
                yield frozenset(term), values[list(term)].prod(axis=0), always

    legendre = np.moveaxis(legvander(2 * ranks - 1, _SINGLE_DEGREE), -1, 1)
    for i in range(count):
        for values in legendre[i, 1:]:
            yield frozenset({i}), values, False
    affordable = (d for d in range(_PAIR_DEGREE + 1) if comb(count, 2) * comb(d, 2) <= _MAX_FAMILY)
    degrees = list(combinations(range(1, max(affordable) + 1), 2))
    for i, j in combinations(range(count), 2):
        for first, total in degrees:
            yield frozenset({i, j}), legendre[i, first] * legendre[j, total - first], False


def _select(
    gram: Array, moments: Array, output: Array, forced: int, repeats: float
) -> tuple[list[int], Array]:
    """Forward selection by a pivoted Cholesky factorisation, after the first `forced` features.

    Returns the chosen features and the lower triangular factor of their Gram matrix.
    """
    draws, squares = len(output), np.diag(gram)
    most = min(forced + _MAX_CHOSEN, 2 * draws // _DRAWS_PER_FEATURE)
    # The best of many useless features gains about 2 ln(features) residual variances by chance.
    chance = repeats * (2 * np.log(len(gram)) + 4) / draws
    factor = np.zeros((most, len(gram)))
    outside, moments, residual = squares.copy(), moments.copy(), output @ output
    chosen: list[int] = []
    for step in range(most):
        usable = outside > _COLLINEAR * squares + np.finfo(float).eps * draws
        gains = np.divide(moments**2, outside, out=np.zeros(len(gram)), where=usable)
        pick = step if step < forced else int(gains.argmax())
        if step >= forced and gains[pick] <= max(chance * residual, 1e-5 * draws):
            break
        if usable[pick]:
            row = (gram[pick] - factor[:, pick] @ factor) / np.sqrt(outside[pick])
            moments -= row * (moments[pick] / row[pick])
            outside -= row**2
            residual -= gains[pick]
            factor[len(chosen)] = row
            chosen.append(pick)
    return chosen, factor[: len(chosen), chosen].T


def _corrected_loss(features: Array, factor: Array, output: Array, repeats: float) -> Array:
    if not len(features):
        return output**2
    orthonormal = solve_triangular(factor, np.eye(len(factor)), lower=True) @ features
    residual = output - (orthonormal @ output) @ orthonormal
    leverage = np.einsum("fd,fd->d", orthonormal, orthonormal)
    return residual**2 * (1 + repeats * leverage / np.maximum(1 - leverage, _COLLINEAR))
