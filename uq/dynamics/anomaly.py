"""Lasting changes in productivity: a term a(t) in the per-capita growth rate, with

    da = -(a / years) dt + sd sqrt(2 / years) dB,

the Ornstein-Uhlenbeck process. It is independent of the stock's own noise.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from uq.dynamics.draws import Parameterised, as_draws, count_draws
from uq.errors import InputError
from uq.limits import MAX_STEPS, require_within
from uq.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Anomaly(Parameterised):
    """Runs of good and bad years, added to a stock's growth rate. Each value is a number or draws.

    sd: the long-run standard deviation of the anomaly, per year.
    years: its time scale. After that long, 37% of an anomaly is left on average.
    start: the anomaly at time zero, per year.
    forcing: known additions to the growth rate, such as a covariate times its effect: a list with
        one for each year from now. The last goes on for ever.
    """

    sd: Floats
    years: Floats
    start: Floats = 0.0
    _: KW_ONLY
    forcing: Sequence[Floats] = ()

    def __post_init__(self) -> None:
        self._accept("sd", least=0)
        self._accept("years", above=0)
        self._accept("start")
        if not np.iterable(self.forcing) or isinstance(self.forcing, str | dict):
            raise InputError(
                f"Anomaly's forcing is {self.forcing!r}. Give a list with one value for each year "
                "from now, such as [0.01, 0.02]. The last goes on for ever."
            )
        require_within("The number of years of forcing", len(self.forcing), MAX_STEPS, "Cut it.")
        years = enumerate(self.forcing)
        forcing = tuple(as_draws(f"Anomaly's forcing[{year}]", value) for year, value in years)
        object.__setattr__(self, "forcing", forcing)
        count_draws(self)

    def mean(self, t: Floats) -> Floats:
        """The expected anomaly `t` years from now, without the forcing."""
        return self.start * np.exp(-t / self.years)

    def std(self, t: Floats) -> Floats:
        """The standard deviation of the anomaly `t` years from now."""
        return self.sd * np.sqrt(-np.expm1(-2 * t / self.years))

    def forcing_at(self, t: float) -> Floats:
        """The forcing just after time `t`, which may be infinite."""
        return self.forcing[int(min(t, len(self.forcing) - 1))] if self.forcing else 0.0

    def switch_times(self) -> tuple[float, ...]:
        """The times at which the forcing jumps, where a solver must end a step."""
        years = range(1, len(self.forcing))
        return tuple(float(t) for t in years if np.any(self.forcing[t] != self.forcing[t - 1]))
