"""Fishing mortality as a state of its own, as in SPiCT (Pedersen and Berg, 2017).

    ln F[k] ~ N(ln F[k - 1], sigma_f^2 h)           the yearly level, which holds through step k
    F in step k = F[k] season[j] / mean(season)     in the j-th part of the year, and 0 in a closure

The walk goes on through a closure. The catch is then an observation: see `catches`.
"""

import re
from types import ModuleType

import numpy as np

from uq.errors import InputError
from uq.inference.model.design import Design, along
from uq.inference.model.drivers import Driver, Values
from uq.numerics.arrays import Floats, Indices, Symbolic

# The first F is known only to be of the order of the first catch over K.
_FIRST_SD = 2.0
_MOST_SEASONS = 12

DATED_F = re.compile(r"(f|f_over_fmsy)\[(\d+(?:\.\d*)?)\]")
"""The key of a prior on F, or on F/Fmsy, in a year."""


def seasons(design: Design) -> tuple[int, Indices]:
    """How many parts a year has, and which, from 1, each step is; 0 for one of another length."""
    count = round(1 / design.years.min())
    if count < 2 or count > _MOST_SEASONS or np.ptp(design.times) <= 2:
        return 1, np.zeros(len(design.years), dtype=np.intp)
    part = ((design.times[:-1] + design.years / 2) % 1 * count).astype(np.intp) + 1
    return count, np.where(np.abs(design.years * count - 1) < 0.1, part, 0)


def season_names(design: Design) -> list[str]:
    """The parameters that give F in each later part of the year, as a multiple of the first's."""
    return [f"season[{part}]" for part in range(2, seasons(design)[0] + 1)]


class FishingWalk(Driver):
    """ln F, in the step that ends at each time."""

    def __init__(self, design: Design) -> None:
        self._open = design.catch > 0
        if not self._open.any():
            raise InputError("No catch is above zero, so F cannot be estimated. Leave out fishing.")
        self._first_catch = float((design.catch / design.years)[self._open][0])
        self._names, self._season = season_names(design), seasons(design)[1]

    def start(self, values: Values, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        return xp.log(self._first_catch / values["K"]), _FIRST_SD**2

    def step(self, values: Values, years: Floats, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        return 1.0, values["sigma_f"] ** 2 * years

    def season(self, values: Values, steps: int | slice | Indices, like: Symbolic) -> Symbolic:
        """F in `steps` over its yearly level, shaped to broadcast against `like`."""
        if not self._names:
            return 1.0
        later = [values[name] for name in self._names]
        mean, part = (1 + sum(later)) / (1 + len(later)), along(self._season[steps], like)
        chosen = sum(each * (1.0 * (part == j)) for j, each in enumerate([1.0, *later], start=1))
        return chosen / mean + 1.0 * (part == 0)

    def mortality(
        self, values: Values, log_f: Symbolic, steps: int | slice | Indices, xp: ModuleType = np
    ) -> Symbolic:
        """F per year in `steps`, given the state at their end."""
        return xp.exp(log_f) * (
            self.season(values, steps, log_f) * along(1.0 * self._open[steps], log_f)
        )
