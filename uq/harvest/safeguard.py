"""The safeguard: a catch is cut back until it adds little to the risk of being below the limit.

The MSY rule reads the median status. Where the data leave the status in doubt, it goes on fishing
at Fmsy while the low draws fall through the limit. The safeguard reads those draws. With X(C) the
size after three years of the catch C, it finds the greatest C for which

    P(X(C) < limit) - P(X(0) < limit) <= allowed.

Only the added risk counts, since bad years can take a stock below its limit with no fishing at all.
Every C meets the same noise, so an order statistic of X(C) / limit falls continuously through 1.
Few paths lie that far down: with 8,000, the C of a real fit varies by about 7% between seeds.
The three years and the usual allowance were chosen in closed loop (docs/closed-loop.md).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from uq.dynamics import ConstantCatch
from uq.harvest.projection import Particles
from uq.numerics.arrays import Array

HELD_YEARS = 3
USUAL_ALLOWANCE = 0.015
NO_SAFEGUARD = 1.0
_SHARE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Safeguard:
    """The `rule_catch` would add `added_risk`, which is over `allowed`, and is cut to `catch`.

    capped: whether a cap on change stopped the cut short, so that `catch` still adds too much.
    """

    rule_catch: float
    added_risk: float
    allowed: float
    catch: float
    capped: bool


def cut_back(particles: Particles, catch: float, allowed: float, least: float) -> Safeguard | None:
    """The cut in `catch`, to no less than `least`; or None if it needs none."""
    if not catch or allowed >= NO_SAFEGUARD:
        return None

    @cache
    def over_limit(share: float) -> Array:
        sizes = particles.size_after(ConstantCatch(share * catch), HELD_YEARS)
        return np.sort(sizes / particles.limit)

    paths, below = len(particles.limit), np.count_nonzero(over_limit(1) < 1)
    spare = int(allowed * paths)
    if below <= spare or below - (unfished := np.count_nonzero(over_limit(0) < 1)) <= spare:
        return None
    share = brentq(lambda x: over_limit(x)[unfished + spare] - 1, 0, 1, xtol=_SHARE_TOLERANCE)
    safe, added = float(share * catch), float(below - unfished) / paths
    return Safeguard(catch, added, allowed, max(safe, least), bool(safe < least))
