"""One step of the stock, as a normal distribution of y = ln(X/K) given its value at the start.

annual       y' ~ N(ln max(X + h f(X) X - C, 0.001 K) - ln K, h sigma^2)  (Meyer and Millar, 1999)
continuous   dy = (f(X) - min(c/X, 5) - sigma^2/2) dt + sigma dW, at the catch rate c = C/h

The continuous mean and variance are integrated in substeps of at most a third of a year. Each is
an exponential Rosenbrock step (Hochbruck, Ostermann and Schweitzer, 2009) taken in X, where a
constant catch is linear: it is of second order, stable at any r, and exact for a catch alone.
Growth is read one standard deviation to either side of the mean, which gives its slope and the
effect of its curvature together. Against the SDE the mean is right to 0.002 and the standard
deviation to 2% for an ordinary stock; docs/fitting.md gives the hard cases.

`xp` is the array module: `numpy`, or `pytensor.tensor` for a symbolic model.
"""

from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from uq.dynamics import MAX_FISHING_MORTALITY
from uq.dynamics.rates import capped_size, log_drift, quota_mortality
from uq.numerics.arrays import Array, Floats, Symbolic

SUBSTEPS_PER_YEAR = 3
LEAST_DEPLETION = 0.001
_NUDGE = 1e-6
_REACH = 0.1


class Rate(Protocol):
    """What a step needs of a growth law."""

    @property
    def K(self) -> Symbolic: ...
    def rate(self, x: Symbolic) -> Symbolic: ...


class Transition(NamedTuple):
    """The mean and variance of ln(X/K) after a step, and roughly how the mean follows the start."""

    mean: Symbolic
    variance: Symbolic
    slope: Symbolic


def annual_step(
    growth: Rate,
    sigma: Symbolic,
    start: Symbolic,
    catch: Symbolic,
    years: Symbolic,
    xp: ModuleType = np,
    sloped: bool = True,
) -> Transition:
    """The discrete step of `years` from ln(X/K) = `start`, during which `catch` is taken.

    The slope is half of the work. Unless `sloped`, it is NaN.
    """
    share = xp.exp(start)
    size = growth.K * share
    rate = growth.rate(size)
    factor = 1 + years * rate
    left = xp.maximum(share * factor - catch * (1 / growth.K), LEAST_DEPLETION)
    slope = np.nan
    if sloped:
        crowding = (growth.rate(size * (1 + _NUDGE)) - rate) * (years / _NUDGE)
        slope = (factor + crowding) * share / left * (left > LEAST_DEPLETION)
    return Transition(xp.log(left), years * sigma**2 + 0 * start, slope)


def continuous_step(
    growth: Rate,
    sigma: Symbolic,
    start: Symbolic,
    catch: Symbolic,
    years: Symbolic,
    substeps: int,
    xp: ModuleType = np,
) -> Transition:
    """The SDE over `years` from ln(X/K) = `start`, with `catch` taken at a constant rate."""
    h = years / substeps
    half_noise = sigma * sigma * (h / 2)
    sixth_noise = half_noise / 3
    least = capped_size(catch / years)
    mean, variance, slope = start, 0.0, 1.0
    for _ in range(substeps):
        size = growth.K * xp.exp(mean)
        midway = variance + half_noise
        spread = xp.sqrt(midway)
        factor = xp.exp(spread)
        above, below = growth.rate(size * factor), growth.rate(size / factor)
        gain = (above + below) * (h / 2) - half_noise
        # F as a share of its cap. The mean of 1/X grows with the variance of ln X.
        cap_share = xp.minimum(least / size * (1 + 0.5 * midway), 1.0)
        # Under the cap the step is linear in ln X, not X, so growth no longer compounds.
        compounding = gain - gain * xp.square(xp.square(cap_share))
        exponent = (above - below) * (h / 2) / spread + compounding + 1e-30
        excess = xp.expm1(exponent)
        ratio = 1 + excess / exponent * (gain - cap_share * (h * MAX_FISHING_MORTALITY))
        # Below the size at which the cap binds, the logarithm goes on along its tangent.
        uncapped = xp.maximum(ratio, cap_share)
        mean = mean + xp.log(uncapped) + (ratio / uncapped - 1)
        stretch = (1 + excess) / uncapped
        # Simpson's rule for the noise that enters during the substep.
        variance = stretch * (stretch * (variance + sixth_noise) + 4 * sixth_noise) + sixth_noise
        slope = slope * stretch
    return Transition(mean, variance, slope)


def rate_response(
    start: Array, step: Transition, years: Floats, annual: bool
) -> tuple[Array, Array]:
    """Roughly how the mean of `step` follows the per-capita rate, and the X/K that is fished."""
    if annual:
        above_floor = step.mean > np.log(LEAST_DEPLETION) + _NUDGE
        return years * np.exp(start - step.mean) * above_floor, np.exp(start)
    # A push is stretched over the rest of the step: Simpson's rule, at an even rate of stretching.
    return (1 + 4 * np.sqrt(step.slope) + step.slope) * (years / 6), np.exp((start + step.mean) / 2)


def bend(
    growth: Rate,
    sigma: Symbolic,
    middle: Symbolic,
    catch: Symbolic,
    years: Symbolic,
    xp: ModuleType = np,
) -> Symbolic:
    """How far ln X at the middle of a step lies above `middle`, the mean of its two ends.

    For a drift b of slope b' it is -(b / b') (1 - sech(b' years / 2)), the mean of the
    Ornstein-Uhlenbeck bridge. A Padé form of it has no pole at b' = 0.
    """

    # PyTensor takes minutes to simplify zero over a size.
    no_catch = isinstance(catch, np.ndarray) and not catch.any()

    def drift(y: Symbolic) -> Symbolic:
        size = growth.K * xp.exp(y)
        F = 0.0 if no_catch else quota_mortality(catch / years, size, xp=xp)
        return log_drift(growth.rate(size), F, sigma)

    above, below = drift(middle + _REACH), drift(middle - _REACH)
    gain, slope = (above + below) * (years / 2), (above - below) * (years / (2 * _REACH))
    return -gain * slope / (8 + 5 / 6 * slope * slope)


def log_mean_excess(change: Symbolic, xp: ModuleType = np) -> Symbolic:
    """ln(mean size) less the mean of ln(size), along a straight `change` in logs.

    It is ln(sinh(change / 2) / (change / 2)), by a series that has no pole at zero.
    """
    squared = change * change
    return xp.log1p(squared * (1 / 24 + squared / 1920))
