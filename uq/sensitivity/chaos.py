"""Sobol indices from polynomial chaos, whose order rises until it predicts unseen points.

The validation error e is the root mean square miss at those points, over the output's standard
deviation. An index S is the squared cosine of the angle between the output and a subspace, and
the fit turns the output by at most asin(e), so S is within 2 e sqrt(S (1 - S)) + e^2 of the
truth. That bound is the error bar; the real error is usually far smaller.

Coefficients come from a tensor Gauss rule, or from least squares on a set of terms that grows
where the last fit found variance. chaospy supplies the rules and the first set. Its symbolic
polynomials, with Sens_m and Sens_t, are slow and lose their digits on badly scaled inputs.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lstsq

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.numerics.distributions import Distribution
from uq.sensitivity.design import SampleDesign, power_of_two_within
from uq.sensitivity.expansion import Expansion, basis
from uq.sensitivity.function import Function
from uq.sensitivity.indices import Indices
from uq.sensitivity.marginal import Marginal, Polynomials, load_chaospy
from uq.sensitivity.results import name_outputs

_DEFAULT_SAMPLES = 2**16
_VALIDATION_POINTS = 512
_QUADRATURE_ORDERS = (1, 3, 4, 6, 8, 11, 15, 20, 26, 32)
_REGRESSION_TERMS = (42, 42, 85, 85, 170, 170, 341, 341, 682, 682, 1000, 1000, 1000)
_MAX_QUADRATURE_INPUTS = 4
_POINTS_PER_TERM = 3

# The polynomials of each input, the degrees (terms, inputs) and the coefficients (terms, outputs).
Terms: TypeAlias = tuple[list[Polynomials], NDArray[np.intp], Array]


def chaos_indices(
    function: Function,
    distributions: Sequence[Distribution],
    *,
    fit: str,
    tolerance: float,
    samples: int | None,
    rng: np.random.Generator,
) -> Indices:
    """The indices of the first expansion that meets `tolerance`, or else of the best one."""
    samples = samples or _DEFAULT_SAMPLES
    marginals = [Marginal.of(distribution) for distribution in distributions]
    unseen = SampleDesign(distributions, rng).draw(_VALIDATION_POINTS)
    truth = function(unseen)
    if fit == "quadrature" or (fit == "auto" and len(marginals) <= _MAX_QUADRATURE_INPUTS):
        candidates = _by_quadrature(function, marginals, samples)
    else:
        candidates = _by_regression(function, marginals, samples, rng)

    fits = []
    for terms in candidates:
        expansion = _pruned(function, terms, negligible=1e-3 * tolerance**2)
        misses = np.where(function.constant, 0, _validation_error(expansion.at(unseen), truth))
        fits.append((expansion, misses))
        if misses.max() <= tolerance:
            break
    if not fits:
        raise InputError(
            f"samples is {samples:,}, too few for even a linear fit in {len(marginals)} inputs. "
            'Raise it, or use fit="regression".'
        )
    expansion, misses = min(fits, key=lambda candidate: candidate[1].max())
    shares, bound = _shares(expansion), np.minimum(misses, 1)[:, None]
    errors = np.minimum(2 * bound * np.sqrt(shares * (1 - shares)) + bound**2, 1)
    problems = [_misfit(function, truth, misses, tolerance)] if misses.max() > tolerance else []
    return Indices("chaos", shares, errors, problems, expansion, float(misses.max()))


def _by_quadrature(function: Function, marginals: list[Marginal], samples: int) -> Iterator[Terms]:
    inputs = len(marginals)
    affordable = [order for order in _QUADRATURE_ORDERS if (order + 1) ** inputs <= samples]
    # A linear fit is seldom enough, so it is tried only when nothing else is affordable.
    for order in affordable[1:] or affordable:
        polynomials = [marginal.polynomials(order) for marginal in marginals]
        nodes, projections = zip(*(p.gauss_rule() for p in polynomials), strict=True)
        degrees = np.indices([order + 1] * inputs).reshape(inputs, -1).T
        values = function(np.column_stack([x[i] for x, i in zip(nodes, degrees.T, strict=True)]))
        # Taking out a typical value keeps a large mean from leaking into small coefficients.
        typical = values[len(values) // 2]
        coefficients = values - typical
        for axis, projection in enumerate(projections):
            coefficients = projection @ coefficients.reshape((order + 1) ** axis, order + 1, -1)
        coefficients = coefficients.reshape(values.shape)
        coefficients[0] += typical
        yield polynomials, degrees, coefficients


def _by_regression(
    function: Function, marginals: list[Marginal], samples: int, rng: np.random.Generator
) -> Iterator[Terms]:
    design = SampleDesign([marginal.distribution for marginal in marginals], rng)
    degrees = load_chaospy().glexindex(0, 2, dimensions=len(marginals), graded=True)
    budget = power_of_two_within(samples)
    if len(degrees) > budget / _POINTS_PER_TERM:
        return
    points = design.draw(min(64, budget))
    values = function(points)
    for room in _REGRESSION_TERMS:
        while len(points) < _POINTS_PER_TERM * len(degrees):
            more = design.draw(len(points))
            points, values = np.vstack([points, more]), np.vstack([values, function(more)])
        polynomials = [marginal.polynomials(degrees.max()) for marginal in marginals]
        terms = basis(polynomials, degrees, points)
        gram, moments = terms @ terms.T, terms @ (values - values[0])
        coefficients = lstsq(gram, moments, lapack_driver="gelsy")[0]
        coefficients[0] += values[0]
        yield polynomials, degrees, coefficients
        degrees = _grown(degrees, coefficients, min(room, budget // _POINTS_PER_TERM))


def _grown(degrees: NDArray[np.intp], coefficients: Array, room: int) -> NDArray[np.intp]:
    """The `room` most promising terms among the present ones and their next degrees."""
    inputs = degrees.shape[1]
    weight = np.append(1, _term_shares(coefficients).max(axis=1))
    strongest = np.argsort(-weight, kind="stable")[: max(2 * room // 3, 1)]
    # Steps of two reach past the odd terms that an even function lacks.
    steps = np.vstack([np.eye(inputs, dtype=int), 2 * np.eye(inputs, dtype=int)])
    influence = weight @ (degrees > 0) + 0.01
    promise = np.outer(weight[strongest], np.append(influence, influence**2 / 10))
    parent, step = np.unravel_index(np.argsort(-promise, axis=None)[: 8 * room], promise.shape)
    ranked = np.vstack([degrees[:1], degrees[strongest], degrees[strongest[parent]] + steps[step]])
    first_seen = np.unique(ranked, axis=0, return_index=True)[1]
    return ranked[np.sort(first_seen)[:room]]


def _pruned(function: Function, terms: Terms, negligible: float) -> Expansion:
    """Drop the smallest terms, which together hold a `negligible` share of any output."""
    polynomials, degrees, coefficients = terms
    weight = _term_shares(coefficients).max(axis=1)
    rising = np.argsort(weight)
    kept = np.append(0, 1 + np.sort(rising[np.cumsum(weight[rising]) > negligible]))
    named = dict(zip(function.names, polynomials, strict=True))
    return Expansion(named, degrees[kept], coefficients[kept], function.labels is not None)


def _term_shares(coefficients: Array) -> Array:
    """The share of the variance in each term but the constant one: (terms - 1, outputs)."""
    largest = np.abs(coefficients[1:]).max(axis=0, initial=np.finfo(float).tiny)
    squares = (coefficients[1:] / largest) ** 2
    return squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)


def _shares(expansion: Expansion) -> Array:
    present = expansion.degrees[1:] > 0
    size = present.sum(axis=1, keepdims=True)
    one, other = np.triu_indices(present.shape[1], 1)
    pairs = present[:, one] & present[:, other] & (size == 2)
    members = np.hstack([present & (size == 1), present, pairs])
    return np.minimum(_term_shares(expansion.coefficients).T @ members, 1)


def _validation_error(predicted: Array, truth: Array) -> Array:
    with np.errstate(all="ignore"):
        reach = np.ptp(truth, axis=0)
        miss = np.mean(((predicted - truth) / reach) ** 2, axis=0)
        error = np.sqrt(miss / np.var((truth - truth[0]) / reach, axis=0))
    return np.where(np.isnan(error), np.inf, error)


def _misfit(function: Function, truth: Array, misses: Array, tolerance: float) -> str:
    worst = truth[:, misses.argmax()]
    positive = worst[worst > 0]
    if worst.min() >= 0 and positive.size and positive.max() > 1e3 * np.quantile(positive, 0.1):
        cause = (
            f"It runs from {positive.min():.1e} to {positive.max():.1e}, over many orders of "
            'magnitude. Study its logarithm, or use method="sampling".'
        )
    elif len(np.unique(worst)) < len(worst) / 2:
        cause = 'It has a step or a flat part, which no polynomial follows. Use method="sampling".'
    else:
        cause = 'It may have a step, a kink or a long tail. Use method="sampling", or more samples.'
    return (
        f"Polynomial chaos cannot fit {name_outputs(function.labels, misses > tolerance)}: the "
        f"validation error is {misses.max():.2g}, above the tolerance of {tolerance:g}. {cause}"
    )
