"""The reference points as smooth functions of the parameters, so that they can carry priors."""

import math
from types import ModuleType

import numpy as np

from uq.dynamics import Gompertz, Growth, Logistic
from uq.numerics.arrays import Symbolic

DERIVED = ("msy", "fmsy", "bmsy_over_K")

_KNOWN_PEAKS = {Logistic: 0.5, Gompertz: 1 / math.e}
_NEWTON_STEPS, _LONGEST_MOVE, _REACH = 4, 0.8, 1e-3


def derived(growth: Growth, xp: ModuleType = np) -> dict[str, Symbolic]:
    """Each of `DERIVED`, as `deterministic_msy` finds it, but in arithmetic that PyTensor has."""
    depletion = _KNOWN_PEAKS.get(type(growth)) or _peak(growth, xp)
    fmsy = growth.rate(depletion * growth.K)
    return {"msy": fmsy * depletion * growth.K, "fmsy": fmsy, "bmsy_over_K": depletion + 0 * fmsy}


def _peak(growth: Growth, xp: ModuleType) -> Symbolic:
    """Newton's method on the production curve, in the log odds of X/K."""

    def production(odds: Symbolic) -> Symbolic:
        depletion = 1 / (1 + xp.exp(-odds))
        return depletion * growth.rate(depletion * growth.K)

    odds = 0 * growth.K
    for _ in range(_NEWTON_STEPS):
        below, middle, above = (production(odds + side) for side in (-_REACH, 0, _REACH))
        slope, bend = (above - below) / (2 * _REACH), (2 * middle - above - below) / _REACH**2
        odds = odds + slope / xp.maximum(bend, abs(slope) / _LONGEST_MOVE)
    return 1 / (1 + xp.exp(-odds))
