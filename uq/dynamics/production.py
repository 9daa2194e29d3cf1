"""The peak of the production curve x f(x): reference points without noise.

The slope of the curve is bisected in (0, K). A central difference leaves Bmsy right to 1e-9.
"""

from dataclasses import dataclass

import numpy as np

from uq.dynamics.growth import Growth
from uq.numerics.arrays import Numbers

_SCAN = np.linspace(0, 1, 17)
_BISECTIONS = 32
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """The maximum sustainable yield per year, with its size and its F. One value per draw."""

    msy: Numbers
    bmsy: Numbers
    fmsy: Numbers


def deterministic_msy(growth: Growth) -> ReferencePoints:
    """MSY, Bmsy and Fmsy of a growth law without noise, in the units of its K."""

    def production(depletion: Numbers) -> Numbers:
        return depletion * growth.rate(depletion * growth.K)

    # The scan finds the hump; under a strong Allee effect a dip comes before it.
    best = np.argmax([production(depletion) for depletion in _SCAN[1:-1]], axis=0)
    low, high = _SCAN[best], _SCAN[best + 2]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rising = production(middle * (1 + _STEP)) > production(middle * (1 - _STEP))
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    bmsy = growth.K * (low + high) / 2
    fmsy = growth.rate(bmsy)
    return ReferencePoints(msy=fmsy * bmsy, bmsy=bmsy, fmsy=fmsy)
