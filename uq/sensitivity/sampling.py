"""Sobol indices by randomised quasi-Monte Carlo, for outputs of any shape.

A and B are independent points. Exchange input i between them, and let a_i and b_i be the changes
in the output at A and at B. Then the variances that belong to the inputs are

    first-order  -E[a_i b_i] / 2      total  E[a_i^2 + b_i^2] / 4      pairwise  E[a_i b_j]

(Saltelli 2002; Azzini, Mara and Rosati 2021). Only differences enter, so a large mean costs no
digits, an idle input gets exactly zero, and no first-order index exceeds its total. Eight
independent scramblings give the 95% error bars; the points double until those meet the tolerance.

A long-tailed output has much of its variance where few points fall. The points are then crowded
into the long upper tails of the inputs, and weighted to match.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from uq.numerics.arrays import Array
from uq.numerics.distributions import Distribution
from uq.sensitivity.design import SampleDesign, power_of_two_within
from uq.sensitivity.draws import standardised
from uq.sensitivity.function import Function
from uq.sensitivity.indices import Indices
from uq.sensitivity.results import jackknife, name_outputs

SCRAMBLINGS = 8
_DEFAULT_SAMPLES = 2**19
_FIRST_POINTS = 512
_BLOCK_CELLS = 2**20
# A normal variable has 1 and 3. A lognormal one passes both when its sigma is 0.3.
_LONG_TAIL, _LONG_KURTOSIS = 1.8, 4.5
# The mean square of a standardised output, over the top tenth of an input.
_TELLING_TAIL = 1.5


def sampled_indices(
    function: Function,
    distributions: Sequence[Distribution],
    *,
    tolerance: float,
    samples: int | None,
    rng: np.random.Generator,
) -> Indices:
    """The indices from at most `samples` pairs of points."""
    most = power_of_two_within((samples or _DEFAULT_SAMPLES) / SCRAMBLINGS)
    designs = [SampleDesign([*distributions, *distributions], rng) for _ in range(SCRAMBLINGS)]
    # A pilot sets the output's origin and unit, so that its squares neither cancel nor overflow.
    points = SampleDesign(distributions, rng).draw(min(most, _FIRST_POINTS))
    pilot = function(points)
    origin, reach = np.median(pilot, axis=0), np.ptp(pilot, axis=0)
    unit = np.where(reach > 0, reach, np.where(origin != 0, np.abs(origin), 1))
    block = power_of_two_within(_BLOCK_CELLS / (2 * len(distributions) + 2) / len(unit))

    powers = np.tile(_tilts(distributions, points, pilot), 2)

    def block_sums(design: SampleDesign, size: int) -> Array:
        pairs, weights = design.draw_tilted(size, powers)
        return _moment_sums((_exchanged(function, pairs) - origin) / unit, weights)

    def sums(design: SampleDesign, count: int) -> Array:
        size = min(block, count)
        return np.sum([block_sums(design, size) for _ in range(count // size)], axis=0)

    count = min(most, _FIRST_POINTS)
    totals = np.array([sums(design, count) for design in designs])
    while True:
        shares, errors = jackknife(_shares, [totals / count])
        errors = np.where(np.isnan(errors), np.inf, errors)
        worst = np.where(function.constant, 0, errors.max(axis=1))
        # An output that has not varied yet may be a rare event, so the search for it goes on.
        if count >= most or (worst.max() <= tolerance and not function.constant.all()):
            break
        totals += [sums(design, count) for design in designs]
        count *= 2

    problems = []
    if worst.max() > tolerance:
        problems.append(
            f"{count * SCRAMBLINGS:,} samples are too few for "
            f"{name_outputs(function.labels, worst > tolerance)}: the shares are uncertain by up "
            f"to {min(worst.max(), 1):.2g}, above the tolerance of {tolerance:g}, and any that "
            "fell outside 0 to 1 are shown at that limit. Raise samples; if the output has a "
            "long tail, study its logarithm."
        )
    return Indices("sampling", np.clip(shares, 0, 1), np.minimum(errors, 1), problems)


def _tilts(distributions: Sequence[Distribution], points: Array, outputs: Array) -> Array:
    """The power for each input's upper tail: above 1 if it is long, and makes an output's long."""
    middle, near, far = np.array([d.ppf(ndtr([0.0, 2.0, 4.0])) for d in distributions]).T
    top = points >= np.quantile(points, 0.9, axis=0)
    squares = standardised(outputs) ** 2
    long_tailed = squares[:, np.mean(squares**2, axis=0) > _LONG_KURTOSIS]
    variance_at_top = (top.T @ long_tailed).max(axis=1, initial=0) / top.sum(axis=0)
    tilted = (far - near > _LONG_TAIL * (near - middle)) & (variance_at_top > _TELLING_TAIL)
    # The weights multiply, so the more tails there are, the less each is tilted.
    return 1 + tilted / np.sqrt(max(tilted.sum(), 1))


def _exchanged(function: Function, pairs: Array) -> Array:
    """The outputs at A and B, then with each input exchanged: (2, 1 + inputs, points, outputs)."""
    both = np.stack(np.hsplit(pairs, 2))[:, None]
    inputs = both.shape[-1]
    exchange = np.eye(1 + inputs, inputs, k=-1, dtype=bool)[:, None]
    points = np.where(exchange, both[::-1], both)
    return function(points.reshape(-1, inputs)).reshape(*points.shape[:-1], -1)


def _moment_sums(values: Array, weights: Array) -> Array:
    """Weighted sums of 1, the output, its square and each partial variance, by output."""
    changes = np.moveaxis(values[:, 1:] - values[:, :1], -1, 1)
    a, b = np.multiply(changes, np.sqrt(weights), order="C")
    cross = a @ b.mT
    first = -np.diagonal(cross, axis1=1, axis2=2) / 2
    total = (np.vecdot(a, a) + np.vecdot(b, b)) / 4
    one, other = np.triu_indices(first.shape[1], 1)
    pairwise = (cross[:, one, other] + cross[:, other, one]) / 2
    powers = [weights @ (values**power).mean(axis=(0, 1)) for power in (1, 2)]
    return np.column_stack([np.full(len(first), weights.sum()), *powers, first, total, pairwise])


def _shares(moments: Array) -> Array:
    mean, square, partial = np.hsplit(moments[:, 1:] / moments[:, :1], [1, 2])
    return partial / (square - mean**2)
