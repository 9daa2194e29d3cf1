"""The search among simple rules for the one that does best over all the draws:

    maximise mean value(level)   such that   mean P(X(year) < limit) <= max_risk in every year,

with both means over the draws. It climbs a ladder of levels, interpolates the value and the log
odds of the risk, and appraises the level that they point to, until little is left to gain. The rule
that is advised has always been appraised, never interpolated.

A sustainable rule takes no more than MSY from a stock at Bmsy, and from the horizon to the end of a
century it adds no more than max_risk to the risk of the unfished stock.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline, PchipInterpolator
from scipy.special import expit, logit

from uq.harvest.appraisal import Appraisal, Appraiser
from uq.harvest.families import Family
from uq.numerics.arrays import Array, ArrayLike

LONG_RUN = 100.0
"""The years for which a sustainable rule must stay safe, unless the horizon is longer."""

_LADDER, _SUSTAINABLE_LADDER = (0.2, 0.35, 0.5, 0.625, 0.75, 1.0), (0.35, 0.7, 1.0)
_FULL_LADDER, _SIMULATED_LADDER = np.linspace(0, 1, 11), np.linspace(0, 1, 6)
_RISK_PAST_LIMIT = 0.1
_MOST_ROUNDS = 12
_LEAST_GAIN, _LEAST_SIMULATED_GAIN = 5e-4, 2e-2


@dataclass(frozen=True, eq=False)
class RuleSearch:
    """The arguments of `advise`, once checked."""

    appraiser: Appraiser
    kind: str
    max_risk: float
    triggers: tuple[float, ...]
    max_effort: float | None
    sustainable: bool

    def families(self, *, common: bool) -> list[Family]:
        """One for each trigger: `common` to all the draws, or suited to each."""
        stock, horizon, limit = self.appraiser.stock, self.appraiser.horizon, self.appraiser.limit
        triggers = self.triggers if self.kind == "hockey-stick" else self.triggers[:1]
        families = [
            Family.of(self.kind, stock, horizon, limit, trigger, self.max_effort)
            for trigger in triggers
        ]
        if self.sustainable:
            points = self.appraiser.reference_points
            families = [family.sustainable(points, stock.q) for family in families]
        return [family.common() for family in families] if common else families

    def limited_risk(self, annual_risk: Array) -> Array:
        """What `max_risk` applies to, from risks that are averaged over the draws: (..., years)."""
        natural = self.appraiser.unfished.annual_risk[:, 0].mean(axis=0)
        later = np.arange(len(natural)) >= self.appraiser.horizon
        return (annual_risk - natural * later).max(axis=-1)

    def risk(self, tried: Appraisal) -> Array:
        """The same for each policy of an appraisal."""
        return self.limited_risk(tried.annual_risk.mean(axis=0))

    def climb(self, family: Family) -> Appraisal:
        """Every level that was tried, from the lowest up."""
        tried = {0.0: replace(self.appraiser.unfished, policies=(family.rule(0),))}
        hopeless = max(self.max_risk, self.risk(self.appraiser.unfished)[0]) + _RISK_PAST_LIMIT
        ladder = _SUSTAINABLE_LADDER if self.sustainable else _LADDER
        if self.appraiser.stock.draws is None and self.appraiser.stock.anomaly is None:
            ladder = tuple(_FULL_LADDER[1:])
        for share in ladder:
            tried[share] = self.appraiser.appraise(family.rule(share))
            if self.risk(tried[share])[0] > hopeless:
                break
        for _ in range(_MOST_ROUNDS):
            shares = sorted(tried)
            better = self._promising(shares, Appraisal.join([tried[each] for each in shares]))
            if better is None:
                break
            tried[better] = self.appraiser.appraise(family.rule(better))
        return Appraisal.join([tried[each] for each in sorted(tried)])

    def informed_value(self, family: Family) -> float:
        """The mean value when each draw picks its own level, paying one price for risk."""
        value, risk = true_value, true_risk = self._curves(family, self.appraiser)
        if self.appraiser.paths is not None:
            # Levels that were picked on some paths would look too good on those paths.
            fresh = replace(self.appraiser, seed=self.appraiser.seed + 1)
            value, risk = self._curves(family, fresh)
        draws, worst, best = np.arange(len(value)), risk.max(axis=-1), -math.inf
        for price in np.ptp(value, axis=1).mean() * np.geomspace(1e-4, 1e4, 400):
            choice = (value - price * worst).argmax(axis=1)
            if self.limited_risk(true_risk[draws, choice].mean(axis=0)) <= self.max_risk:
                best = max(best, true_value[draws, choice].mean())
        return float(best)

    def _curves(self, family: Family, appraiser: Appraiser) -> tuple[Array, Array]:
        """Each draw's value (draws, levels) and risk (draws, levels, years), at many levels."""
        ladder = _FULL_LADDER if appraiser.paths is None else _SIMULATED_LADDER
        tried = Appraisal.join([appraiser.appraise(family.rule(share)) for share in ladder])
        between = np.linspace(0, 1, 101)
        value = Akima1DInterpolator(ladder, tried.value, axis=1)(between)
        if appraiser.paths is not None:
            # A risk of zero on a few paths has no log odds.
            return value, PchipInterpolator(ladder, tried.annual_risk, axis=1)(between)
        return value, _interpolated_risk(ladder, tried.annual_risk, between, axis=1)

    def _promising(self, shares: list[float], tried: Appraisal) -> float | None:
        risk = self.risk(tried)
        safe = risk <= self.max_risk
        if not safe.any():
            return None
        between = np.linspace(shares[:-1], shares[1:], 200, axis=1).ravel()
        value = CubicSpline(shares, tried.expected)(between)
        least = _LEAST_GAIN if self.appraiser.paths is None else _LEAST_SIMULATED_GAIN
        # Aiming just short of the limit lands on its safe side.
        aim = (0.998 if self.appraiser.paths is None else 0.985) * self.max_risk
        value[_interpolated_risk(shares, risk, between) > aim] = -np.inf
        gain = value.max() - tried.expected[safe].max()
        promising = gain > least * np.ptp(tried.expected[safe]) and gain > 0
        return float(between[value.argmax()]) if promising else None


def _interpolated_risk(shares: ArrayLike, risk: Array, between: Array, axis: int = 0) -> Array:
    odds = logit(np.clip(risk, 1e-7, 1 - 1e-7))
    return expit(PchipInterpolator(shares, odds, axis=axis)(between))
