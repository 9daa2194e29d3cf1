"""A short projection of a stock's draws, year by year, along seeded paths."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import exprel

from uq.diffusion import simulate
from uq.dynamics import ConstantEffort, Policy, ReferencePoints, Stock, deterministic_msy
from uq.numerics.arrays import Array, Floats, Indices
from uq.series.series import SAME_TIME

_CATCH_STEP, _SIZE_STEP = 0.2, 0.5


@dataclass(frozen=True, eq=False)
class Particles:
    """Paths that have reached the start of `stock`, one for each of its draws.

    origin: the draw that each path belongs to.
    last_f: its F in the last year with any fishing, or else its Fmsy.
    """

    stock: Stock
    origin: Indices
    bmsy: Array
    fmsy: Array
    limit: Array
    last_f: Array
    seed: int

    @classmethod
    def of(
        cls,
        stock: Stock,
        points: ReferencePoints,
        limit: Floats,
        last_f: Floats | None,
        *,
        draws: int,
        paths: int,
        seed: int,
    ) -> Self:
        """At least `paths` of them, shared evenly among the `draws`."""
        origin = np.tile(np.arange(draws), math.ceil(paths / draws))
        if last_f is None or not np.any(last_f):
            last_f = points.fmsy
        x0, bmsy, fmsy, limit, last_f = (
            np.broadcast_to(each, draws)[origin]
            for each in (stock.x0, points.bmsy, points.fmsy, limit, last_f)
        )
        # A draw that dies out even unfished has no stochastic Bmsy.
        if not bmsy.all():
            plain = np.broadcast_to(deterministic_msy(stock.growth).bmsy, draws)
            bmsy = np.where(bmsy > 0, bmsy, plain[origin])
        return cls(stock.take(origin).replace(x0=x0), origin, bmsy, fmsy, limit, last_f, seed)

    @property
    def b_over_bmsy(self) -> Array:
        return self.stock.x0 / self.bmsy

    def over_fmsy(self, F: Array) -> Array:
        """F/Fmsy. Any fishing is too much for a draw that dies out even unfished."""
        return np.divide(F, self.fmsy, out=np.where(F > 0, np.inf, 0), where=self.fmsy > 0)

    def catch_under(self, F: Floats) -> Array:
        """Each path's catch in the coming year."""
        return self.project(ConstantEffort(F / self.stock.q), 1)[0].catch

    def size_after(self, policy: Policy, years: float) -> Array:
        """Each path's size after `years`. No catch is summed, so the steps may be long."""
        step = self._step(_SIZE_STEP)
        paths = simulate(self.stock, policy, years, paths=1, seed=self.seed, every=years, step=step)
        return paths.size[:, 0, -1]

    def _step(self, longest: float) -> float:
        return longest / max(1, 2 * float(np.median(self.stock.growth.r)))

    def project(self, policy: Policy, years: float) -> list["Year"]:
        """Each year under `policy`, which has no draws or one for each path."""
        step = self._step(_CATCH_STEP)
        paths = simulate(self.stock, policy, years, paths=1, seed=self.seed, step=step)
        sizes, result = np.maximum(paths.size[:, 0].T, 1e-100 * self.bmsy), list[Year]()
        for i, catch in enumerate(paths.catch[:, 0].T):
            before, (start, end) = result[-1].end if result else self, paths.times[i : i + 2]
            F = catch / (end - start) / (sizes[i] * exprel(np.log(sizes[i + 1] / sizes[i])))
            stock = self.stock.replace(x0=sizes[i + 1], year=self.stock.year + end)
            if stock.anomaly is not None and paths.anomaly is not None:
                forcing = stock.anomaly.forcing
                later = forcing[min(math.ceil(end - SAME_TIME), len(forcing) - 1) :]
                anomaly = stock.anomaly.replace(start=paths.anomaly[:, 0, i + 1], forcing=later)
                stock = stock.replace(anomaly=anomaly)
            last_f = F if F.any() else before.last_f
            after = replace(self, stock=stock, last_f=last_f, seed=before.seed + 1)
            result.append(Year(before.stock.year, catch, F, after))
        return result


@dataclass(frozen=True, eq=False)
class Year:
    """Each path's catch and F in the year from `start`, and where the paths `end`."""

    start: float
    catch: Array
    F: Array
    end: Particles

    def row(self, scenario: str) -> dict[str, str | float]:
        """Its row of the table of catch options."""
        low, median, high = np.quantile(self.end.b_over_bmsy, [0.025, 0.5, 0.975])
        return {
            "scenario": scenario,
            "year": float(math.floor(self.start + SAME_TIME)),
            "catch": float(np.median(self.catch)),
            "f_over_fmsy": float(np.median(self.end.over_fmsy(self.F))),
            "b_over_bmsy": median,
            "b_over_bmsy_q025": low,
            "b_over_bmsy_q975": high,
            "p_below_limit": float(np.mean(self.end.stock.x0 < self.end.limit)),
            "f": float(np.median(self.F)),
        }
