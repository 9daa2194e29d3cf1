"""The prior of a parameter that the user leaves alone.

A default reads the data only for their scale, so none depends on the units. Those of varying
productivity were learned from real stocks by benchmarks/priors.py. Those of constant productivity
are weak guesses. A population that no fishery drives has its own, in `wildlife`.
"""

from collections.abc import Collection

import numpy as np
from scipy import stats

from uq.errors import InputError
from uq.inference.model.design import Design
from uq.inference.model.priors import Prior, lognormal
from uq.inference.model.wildlife import WILD, anchor, is_wild
from uq.numerics.arrays import Array

# Medians and standard deviations in logs. K is over the greatest biomass, and MSY over the greatest
# catch. A biomass may be a survey or another model's smooth output, so its tau is left wide.
LEARNED = {
    "r": (0.2, 1.1),
    "K": (1.0, 0.6),
    "msy": (0.25, 0.6),
    "depletion": (0.55, 0.8),
    "sigma": (0.04, 1.0),
    "tau": (0.2, 0.6),
    "tau of a biomass": (0.02, 1.6),
    "anomaly_sd": (0.125, 0.55),
    "anomaly_years": (4.0, 0.65),
    "future_noise": (1.1, 0.55),
}
WEAK = {
    "K": (1.5, 1.0),
    "depletion": (0.7, 0.6),
    "sigma": (0.1, 0.8),
    "tau": (0.15, 0.9),
    "tau of a biomass": (0.15, 0.9),
}
# The sd of a year's change in ln X for a typical stock, and how far in logs the future goes to it.
TYPICAL_NOISE, REVERSION = 0.1, 0.5
# Where F is a random walk, whatever the productivity.
_FISHING = {"sigma_f": (0.25, 0.7), "tau_catch": (0.05, 0.8), "season": (1.0, 1.5)}
_K_OVER_CATCH = (10.0, 1.2)
# Under a prior on MSY that of K only gives the sampler a start, and likewise Fmsy and r.
_LOOSE_K_OVER_CATCH = (4.0, 2.5)
_LOOSE_R = (0.25, 2.0)
_COVARIATE_EFFECT_SD = 0.1
_STUDENT_DEGREES = 4.0
# The power of time in each unit.
_PER_TIME = {"r": 1, "anomaly_sd": 1, "sigma": 0.5, "sigma_f": 0.5, "anomaly_years": -1}


class Defaults:
    """The default priors of one model. `stated` names the priors that the user gave."""

    def __init__(
        self, design: Design, varying: bool, stated: Collection[str], has_capacity: bool = True
    ) -> None:
        self._design, self._stated, self._has_capacity = design, stated, has_capacity
        self._table = WEAK if not varying else WILD if is_wild(design) else LEARNED
        scale_stated = any(key.partition("[")[0] in ("K", "q") for key in stated)
        self.anchor = None if scale_stated else anchor(design)
        place, q = self.anchor or (None, 1.0)
        self._sizes = design.value[design.is_absolute[design.series] | (design.series == place)] / q
        self.on_msy = varying and has_capacity and not (self._sizes.size or scale_stated)

    def has_own_rate(self) -> bool:
        """Whether the prior of r is set here, in place of the one that all laws inherit."""
        return "r" in self._table or "fmsy" in self._stated

    def __call__(self, family: str, of_biomass: bool = False) -> Prior:
        """The prior of a parameter, or of any in a family such as "tau"."""
        if family == "q":
            return Prior(default=True)
        if family in ("nu", "nu_catch"):
            return Prior(value=_STUDENT_DEGREES, default=True)
        if family == "beta":
            return Prior(stats.norm(0, _COVARIATE_EFFECT_SD * pace(self._design)), default=True)
        median, log_sd = self._lognormal("tau of a biomass" if of_biomass else family)
        if family == "K" and not self._has_capacity:
            # It is only the unit of the states, and "depletion" the first size in that unit.
            return Prior(
                value=float(self._sizes.max() if self._sizes.size else median), default=True
            )
        median *= pace(self._design) ** _PER_TIME.get(family, 0)
        return Prior(lognormal(median, log_sd), default=True)

    def _lognormal(self, name: str) -> tuple[float, float]:
        if name in _FISHING:
            return _FISHING[name]
        if name == "r" and "fmsy" in self._stated:
            return _LOOSE_R
        if name == "depletion" and not self._has_capacity:
            return WILD[name]
        if name == "K" and not self._sizes.size:
            loose = self.on_msy or "msy" in self._stated
            share, log_sd = _LOOSE_K_OVER_CATCH if loose else _K_OVER_CATCH
            return share * self._greatest_catch() / (pace(self._design) if loose else 1), log_sd
        median, log_sd = self._table[name]
        if name == "K":
            median *= self._sizes.max()
        return median * (self._greatest_catch() if name == "msy" else 1), log_sd

    def _greatest_catch(self) -> float:
        """The most that was taken in any twelve months, as a rate per year."""
        times, taken = self._design.times, np.append(0, np.cumsum(self._design.catch))
        span = min(1.0, times[-1] - times[0])
        greatest = float(np.max(np.interp(times + span, times, taken) - taken)) / span
        if greatest == 0:
            raise InputError(
                "Every catch is zero and there is no biomass, so a prior for q needs one for K "
                "beside it. Give both, or neither."
            )
        return greatest


def reversion(
    sigma: Array, anomaly_sd: Array, pace: float = 1.0, share: float = REVERSION
) -> Array:
    """The factor on a stock's past noise that takes it `share` of the way to a typical stock's.

    Calm stocks seldom stay as calm, nor rough ones as rough. With one factor for all, the forecasts
    of the first are too sure and those of the second too wide.
    """
    return (TYPICAL_NOISE / np.hypot(sigma / np.sqrt(pace), anomaly_sd / pace)) ** share


def pace(design: Design) -> float:
    """1, or the steps in a year for a culture that is counted every few days for under a year."""
    step = float(np.median(design.years))
    return 1 / step if step < 1 / 26 and np.ptp(design.times) < 1 else 1.0
