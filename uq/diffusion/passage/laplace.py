"""Logistic passage times from their Laplace transform: a check that shares nothing with the grid.

With u = 1/2 - (r - F) / sigma^2, v = 2 r / (K sigma^2) and w = sqrt(2 lambda / sigma^2 + u^2),

    E[exp(-lambda T)] = (x0 / L)^(w + u) H(w + u, 1 + 2w, v x0) / H(w + u, 1 + 2w, v L),

where H is Tricomi's confluent function U for a lower level L, and Kummer's M for an upper one
(Giet, Vallois and Wantz-Mézières 2015; Brites and Braumann 2022, eq. 14 and 15). Talbot's contour
inverts it in extended precision. The digits are raised until two inversions agree to 1e-8.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from uq.diffusion.arguments import as_level_pair
from uq.diffusion.process import Process
from uq.dynamics import ConstantEffort, Logistic, Policy, Stock
from uq.errors import AccuracyWarning, InputError
from uq.numerics.arrays import Array, ArrayLike, as_numbers, require

_DIGITS = (12, 16, 24, 36, 54)
_AGREEMENT = 1e-8
# The series for H need about v x terms, and lose about as many bits.
_LARGEST_ARGUMENT = 2_000


class LogisticPassage:
    """The passage time of one logistic stock at a constant effort, to one level.

    It takes up to a second for each time asked for. `first_passage` is the everyday tool.
    """

    def __init__(
        self,
        stock: Stock,
        policy: Policy | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        low, high = as_level_pair(lower, upper)
        process = Process.of(stock, policy, lower=low, upper=high)
        plain = type(stock.growth) is Logistic and stock.noise is None and process.draws is None
        if not (plain and isinstance(process.policy, ConstantEffort)):
            raise InputError(
                "The closed form needs logistic growth, constant noise, a ConstantEffort and no "
                "draws. Use uq.first_passage for anything else."
            )
        if (lower is None) == (upper is None) or not low < stock.x0 < high:
            raise InputError(
                f"Give either a lower level below x0, {stock.x0:g}, or an upper above."
            )
        self._falls, self._variance = upper is None, stock.sigma**2
        self._u = 0.5 - float(stock.rate(0.0) - process.mortality(np.zeros(()))) / self._variance
        v = 2 * stock.growth.r / (stock.growth.K * self._variance)
        self._start, self._level = v * stock.x0, v * float(low if self._falls else high)
        if max(self._start, self._level) > _LARGEST_ARGUMENT:
            raise InputError(
                f"sigma is {stock.sigma:g}, too small for the closed form's series. "
                "Use uq.first_passage."
            )

    def laplace(self, rate: ArrayLike) -> Array:
        """E[exp(-rate T)], at positive rates per year."""
        return _each("rate", rate, lambda mp, rate: float(self._transform(mp, mp.mpf(rate))))

    def pdf(self, t: ArrayLike) -> Array:
        """The density of T at positive times, per year."""
        return _each("t", t, lambda mp, t: _invert(mp, lambda s: self._transform(mp, s), t))

    def cdf(self, t: ArrayLike) -> Array:
        """P(T <= t) at positive times."""
        return _each("t", t, lambda mp, t: _invert(mp, lambda s: self._transform(mp, s) / s, t))

    def _transform(self, mp: Any, rate: Any) -> Any:
        u = mp.mpf(self._u)
        w = mp.sqrt(2 * rate / self._variance + u**2)
        confluent = mp.hyperu if self._falls else mp.hyp1f1
        start, level = (
            mp.power(z, w + u) * confluent(w + u, 1 + 2 * w, z) for z in (self._start, self._level)
        )
        return start / level

    def __repr__(self) -> str:
        return f"LogisticPassage(level={self._level / self._start:.6g} x0)"


def _each(name: str, argument: ArrayLike, function: Callable[[Any, float], float]) -> Array:
    import mpmath

    values = as_numbers(name, argument)
    require(name, values, (values > 0) & np.isfinite(values), "finite and above zero")
    # A context of our own leaves the user's precision alone.
    context = mpmath.mp.clone()
    context.dps = 30
    return np.reshape([function(context, float(value)) for value in values.flat], values.shape)[()]


def _invert(mp: Any, transform: Callable[[Any], Any], t: float) -> float:
    previous = np.nan
    for digits in _DIGITS:
        with mp.workdps(digits):
            value = float(mp.invertlaplace(transform, t, method="talbot"))
        if abs(value - previous) <= _AGREEMENT * abs(value) + 1e-25:
            return value
        previous = value
    message = f"The Laplace inversion did not settle at t = {t:g}. Use uq.first_passage there."
    warnings.warn(message, AccuracyWarning, stacklevel=5)
    return value
