"""The safeguard: a catch is cut back until it adds little to the risk of being below the limit.

The MSY rule reads the median status. Where the data leave the status in doubt, it goes on fishing
at Fmsy while the low draws fall through the limit. The safeguard reads those draws. With X(C) the
size after three years of the catch C, it finds the greatest C for which

    P(X(C) < limit) - P(X(0) < limit) <= allowed.

Only the added risk counts, since bad years can take a stock below its limit with no fishing at all.
But a stock that would probably end below its limit even then has little risk left to add, and its
fishery is closed.

Every C meets the same noise, so an order statistic of X(C) / limit falls continuously through 1.
Few paths lie that far down: with 8,000, the C of a real fit varies by about a tenth between seeds.
The three years and the usual allowance were chosen in closed loop (docs/closed-loop.md).
"""

from dataclasses import dataclass
from functools import cache
from numbers import Real

import numpy as np
from scipy.optimize import brentq

from uq.dynamics import ConstantCatch
from uq.errors import InputError
from uq.harvest.projection import Particles
from uq.numerics.arrays import Array

HELD_YEARS = 3
USUAL_ALLOWANCE = 0.015
NO_SAFEGUARD = 1.0
_LIKELY = 0.5
_SHARE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Safeguard:
    """The `rule_catch` would add `added_risk`, where `allowed` may be, and is cut to `catch`.

    unfished_risk: the chance of ending below the limit with no catch.
    capped: whether a cap on change stopped the cut short, so that `catch` still adds too much.
    """

    rule_catch: float
    added_risk: float
    unfished_risk: float
    allowed: float
    catch: float
    capped: bool

    @property
    def closes(self) -> bool:
        """Whether it allows no catch, since the stock would probably end below its limit anyway."""
        return self.unfished_risk > _LIKELY

    def explain(self) -> str:
        """Why the catch is cut, and by how much, in words that follow a mention of the rule."""
        finding = (
            f"Held for {HELD_YEARS} years, its catch would add {100 * self.added_risk:.1f} points "
            f"to the chance of being below the limit. The safeguard allows {100 * self.allowed:g}"
        )
        if self.closes:
            finding = (
                f"Even with no catch for {HELD_YEARS} years, the chance of being below the limit "
                f"would be {self.unfished_risk:.0%}. The safeguard allows no catch"
            )
        cut = 1 - self.catch / self.rule_catch
        if self.capped:
            allows = f"a cut of only {cut:.0%}" if cut else "no further cut"
            return f"{finding}, but the cap on change permits {allows}."
        return f"{finding}." if self.closes else f"{finding}, and cuts the catch by {cut:.0%}."


def require_allowance(allowed: float) -> float:
    """`allowed`, if it is a chance above zero. True is not: as 1, it would mean no safeguard."""
    if isinstance(allowed, bool) or not isinstance(allowed, Real) or not 0 < allowed <= 1:
        raise InputError(
            f"safeguard is {allowed!r:.40}. Give a chance, such as {USUAL_ALLOWANCE:g} for "
            f"{100 * USUAL_ALLOWANCE:g} points of risk, or 1 for no safeguard."
        )
    return allowed


def cut_back(particles: Particles, catch: float, allowed: float, least: float) -> Safeguard | None:
    """The cut in `catch`, to no less than `least`; or None if it needs none."""
    if not catch or allowed >= NO_SAFEGUARD:
        return None

    @cache
    def over_limit(share: float) -> Array:
        sizes = particles.size_after(ConstantCatch(share * catch), HELD_YEARS)
        return np.sort(sizes / particles.limit)

    paths, below = len(particles.limit), int(np.count_nonzero(over_limit(1) < 1))
    spare = int(allowed * paths)
    if below <= spare:
        return None
    unfished = int(np.count_nonzero(over_limit(0) < 1))
    if unfished > _LIKELY * paths:
        share = 0.0
    elif below - unfished > spare:
        share = brentq(lambda x: over_limit(x)[unfished + spare] - 1, 0, 1, xtol=_SHARE_TOLERANCE)
    else:
        return None
    safe, risks = share * catch, ((below - unfished) / paths, unfished / paths)
    return Safeguard(catch, *risks, allowed, max(safe, least), safe < least)
