"""The peak of the production curve x f(x): the deterministic reference points.

The slope of the curve is bisected in (0, K). A central difference leaves Bmsy right to 1e-9.
"""

from dataclasses import dataclass

import numpy as np

from uq.display import Displayed
from uq.dynamics.growth import Growth, Logistic
from uq.numerics.arrays import Array, Mask
from uq.numerics.roots import find_root

_SCAN = np.linspace(0, 1, 17)
_TOLERANCE = 3e-10
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class ReferencePoints(Displayed):
    """The maximum sustainable yield per year, with its size and its F. One value per draw."""

    msy: Array
    bmsy: Array
    fmsy: Array


def deterministic_msy(growth: Growth) -> ReferencePoints:
    """The deterministic MSY, Bmsy and Fmsy of a growth law, in the units of its K.

    In a mixture, a draw that has no K of its own gets those that would hold if it were regulated.
    """
    growth = growth.if_regulated()
    if type(growth) is Logistic:
        r, K = np.broadcast_arrays(growth.r, growth.K)
        return ReferencePoints(msy=r * K / 4, bmsy=K / 2, fmsy=r / 2)

    def production(depletion: Array) -> Array:
        return depletion * growth.rate(depletion * growth.K)

    # The scan finds the hump; under a strong Allee effect a dip comes before it.
    best = np.argmax([production(depletion) for depletion in _SCAN[1:-1]], axis=0)

    def falling(depletion: Array) -> Mask:
        return production(depletion * (1 + _STEP)) <= production(depletion * (1 - _STEP))

    peak = find_root(falling, _SCAN[best], _SCAN[best + 2], tolerance=_TOLERANCE)
    bmsy = growth.K * peak.middle
    fmsy = growth.rate(bmsy)
    return ReferencePoints(msy=fmsy * bmsy, bmsy=bmsy, fmsy=fmsy)
