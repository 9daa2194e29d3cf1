"""Whether a stock persists, from its behaviour near zero (Braumann 2021).

Zero repels when f(0+) - F(0+) > s(0+)^2 / 2, that is, when the drift of ln X is positive there.
The stock then has a stationary law, provided that its growth turns negative at large sizes.
Otherwise it goes to zero with certainty, though that may take very long. An anomaly averages
to zero, so only its lasting forcing counts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.diffusion.process import HIGHEST, LOWEST, Process, require_steady
from uq.display import Displayed
from uq.dynamics import Policy, Stock
from uq.numerics.arrays import Array, Mask

# A margin this small beside its terms is rounding: the stock sits on the threshold.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Persistence(Displayed):
    """The balance of a stock near zero. Each field has one value per draw; rates are per year.

    persists: whether the stock stays away from zero for ever.
    growth, fishing, noise: f(0+), F(0+) and s(0+)^2 / 2.
    critical_effort: the constant effort at which persistence stops. It is infinite for Gompertz
        growth, and zero for a stock that is doomed even without fishing.
    regulated: whether the stock declines at large sizes.
    """

    persists: Mask
    growth: Array
    fishing: Array
    noise: Array
    critical_effort: Array
    regulated: Mask

    @property
    def probability(self) -> float:
        """The share of the draws that persist."""
        return float(np.mean(self.persists))

    @property
    def doomed(self) -> int:
        """The number of draws that do not persist."""
        return int(np.size(self.persists) - np.sum(self.persists))

    def explain(self) -> str:
        """The verdict and its reason, in a few sentences."""
        if not np.ndim(self.persists):
            return self._explain(())
        draws = len(self.persists)
        if not self.doomed:
            return f"The stock persists in all {draws:,} draws."
        first = int(np.argmin(self.persists))
        return (
            f"{self.doomed:,} of {draws:,} draws are doomed. Draw {first}: {self._explain(first)}"
        )

    def _explain(self, draw: int | tuple[()]) -> str:
        persists, growth, fishing, noise, effort, _ = (
            np.asarray(values)[draw] for values in vars(self).values()
        )
        if np.isposinf(growth):
            return "The stock persists under any effort: its growth rate has no bound near zero."
        balance = (
            f"near zero its growth rate is {growth:.3g} a year, against {fishing:.3g} lost to "
            f"fishing and {noise:.3g} (half of sigma squared) to noise"
        )
        critical = f"{float(f'{effort:.3g}'):,.12g}"
        if persists:
            return f"The stock persists: {balance}. An effort of {critical} or more would doom it."
        remedy = (
            f"It persists if the effort at low sizes is below {critical}."
            if effort > 0
            else "It is doomed even without fishing."
        )
        return f"The stock goes extinct in the end: {balance}. {remedy}"

    def __repr__(self) -> str:
        return f"Persistence({self.explain()})"


def persistence(stock: Stock, policy: Policy | None = None) -> Persistence:
    """Whether the stock persists under `policy`, why, and the effort at which it stops."""
    process = Process.of(stock, policy)
    require_steady(process.policy, "Persistence", "Ask about the rule that holds in the end.")
    y = np.array([[LOWEST], [LOWEST / 2], [HIGHEST / 2]])
    x = process.per_lane(stock.unit) * np.exp(y)
    forcing = stock.anomaly.forcing_at(np.inf) if stock.anomaly else 0.0
    with np.errstate(all="ignore"):
        drift, diffusion = process.unfished(x)
        drift, growth = drift + forcing, np.broadcast_to(stock.rate(x) + forcing, x.shape)
        mortality = np.broadcast_to(process.mortality(x), x.shape)
    noise, fishing = np.broadcast_to(diffusion, x.shape)[0], mortality[0]
    unbounded = (drift[1] > 0) & ((drift[0] > 1.5 * drift[1]) | (drift[1] > 1e50))
    surplus = np.where(unbounded, np.inf, drift[0])
    fields = [
        surplus - fishing > _ROUNDING * (fishing + noise),
        np.where(unbounded, np.inf, growth[0]),
        fishing,
        noise,
        np.maximum(surplus, 0) / stock.q,
        drift[2] < mortality[2],
    ]
    public: list[Any] = [process.public(values) for values in fields]
    return Persistence(*public)
