"""How closely a probability is solved for, and what that asks of the grid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uq.diffusion.mesh import Scope
from uq.diffusion.process import Process
from uq.numerics.arrays import Array, as_numbers, require
from uq.unstated import is_stated, usually

TOLERANCE, FLOOR = usually(1e-4), usually(1e-13)
_ROUGH = 1e-3
_LEAST_ANOMALY_FLOOR = 3e-11
_COARSE_LEEWAY = 0.2

COARSE = 1e-2
"""From this tolerance up, a stock with an anomaly gets a coarse grid."""

AVERAGED_DRAWS = 100
"""From so many draws with an anomaly, the default is to solve for their average."""

AVERAGE_TOLERANCE = 2e-3
"""The error of that average. Its sampling error is larger, even with thousands of draws."""

AVERAGE_LEEWAY = 3.0
"""The draws' errors are of either sign, so their mean size may be so many times the average's."""


@dataclass(frozen=True)
class Accuracy:
    """A probability's error stays below `tolerance`, and below 100 `tolerance` of the probability
    itself until that error is down to `floor`.

    of_average: whether that is asked of the average over the draws, and not of each one.
    """

    tolerance: float
    floor: float
    of_average: bool = False

    ADVICE = (
        "Small values are held to a relative tolerance, which a very small sigma, a very slow "
        "anomaly or a jagged policy makes hard to meet. Raise floor= or tolerance= if that error "
        "will do."
    )

    def __post_init__(self) -> None:
        for name, least in (("tolerance", 1e-9), ("floor", 1e-100)):
            value = as_numbers(name, getattr(self, name))
            valid = (value >= least) & (value <= 0.1) & (value.ndim == 0)
            require(name, value, valid, f"one number from {least:g} to 0.1")

    @classmethod
    def asked(cls, process: Process, tolerance: float, floor: float) -> Self:
        """From a user's options. With an anomaly each digit costs far more, so fewer are sought."""
        anomaly = process.stock.anomaly
        if (
            anomaly
            and not (is_stated(tolerance) or is_stated(floor))
            and process.lanes >= AVERAGED_DRAWS
        ):
            return cls(AVERAGE_TOLERANCE, AVERAGE_TOLERANCE, of_average=True)
        given = cls(tolerance, floor)
        if not anomaly:
            return given
        eased = max(given.tolerance, 5 * min(given.tolerance, TOLERANCE))
        return cls(eased, max(given.floor, _LEAST_ANOMALY_FLOOR))

    def sharpened(self, average: float) -> Self | None:
        """With a floor low enough for a probability that came out below it; None if it did not."""
        if not self.of_average or average >= self.floor or self.floor <= _LEAST_ANOMALY_FLOOR:
            return None
        return replace(self, floor=max(average / 20, _LEAST_ANOMALY_FLOOR))

    @property
    def depth(self) -> float:
        """Probabilities below exp(-depth) may come out as zero."""
        return max(-3 * np.log(min(self.floor, self.tolerance)), 12)

    def scope(
        self, times: Array, lower: Array, upper: Array, collapse: float | None = None
    ) -> Scope:
        """What a grid must serve to give this accuracy at the rising `times`."""
        return self.eased(Scope(times[0], times[-1], self.depth, lower, upper, collapse))

    def eased(self, scope: Scope) -> Scope:
        """`scope` with as rough a grid as this accuracy allows."""
        if self.of_average:
            return replace(scope, rough=True, coarse=self.floor >= _ROUGH, leeway=AVERAGE_LEEWAY)
        if self.tolerance >= COARSE:
            return replace(scope, rough=True, coarse=True, leeway=_COARSE_LEEWAY)
        return replace(scope, rough=self.tolerance >= _ROUGH)

    def of_probability(self, value: Array) -> Array:
        return np.minimum(np.maximum(100 * self.tolerance * value, self.floor), self.tolerance)
