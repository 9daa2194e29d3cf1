"""Next year's catch by the ICES rule for production models, and the catch options beside it.

    F = Fmsy min(1, B / (0.5 Bmsy)),   and F = 0 where B < 0.3 Bmsy.

Each draw applies the rule to its own B, Bmsy and Fmsy at the start of the year. The advice is the
35th percentile of the catch that follows, over the draws and the noise. A percentile of a year's
catch has no equation on a grid of sizes, so it is taken from seeded paths: at least 8,000, shared
evenly among the draws, which leave it right to about 0.5%.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import exprel

from uq.diffusion import simulate
from uq.dynamics import ConstantCatch, ConstantEffort, Policy, Stock, count_draws, deterministic_msy
from uq.errors import InputError
from uq.harvest.appraisal import LIMIT_OVER_BMSY, limit_size
from uq.harvest.blocks import require_kind
from uq.numerics.arrays import Array, Floats, Indices, as_whole, one_number, require

_TRIGGER_OVER_BMSY = 0.5
_PATHS = 8000
_RULE, _INTERIM = "ICES rule", "Interim year"


@dataclass(frozen=True, eq=False, repr=False)
class IcesAdvice:
    """The advised `catch` for `year`, and a `table` with a row for each scenario and year.

    The table has the medians of the year's catch and F/Fmsy; B/Bmsy at the year's end, with its
    95% interval; and the chance of then being below the limit.
    """

    catch: float
    year: float
    table: pd.DataFrame

    def __repr__(self) -> str:
        return f"IcesAdvice(catch={self.catch:.4g}, year={self.year:g})"


def ices_advice(
    stock: Stock,
    *,
    interim_catch: float | None = None,
    scenarios: Mapping[str, Policy] | None = None,
    years: int = 3,
    percentile: float = 35,
    limit: Floats | None = None,
    seed: int = 1,
) -> IcesAdvice:
    """The ICES catch advice, and what follows from it and from other scenarios for `years` years.

    interim_catch: the catch of the year that starts now. The advice is then for the year after.
    scenarios: other policies to tabulate, by name. They start when the advice does.
    limit: a size, or one for each draw, for the table's risk; by default, 0.3 Bmsy.
    """
    require_kind("stock", stock, Stock)
    years, seed = as_whole("years", years, 1), as_whole("seed", seed, 0)
    level, scenarios = one_number("percentile", percentile), scenarios or {}
    require("percentile", level, 1 <= level <= 99, "from 1 to 99, such as 35")
    if not isinstance(scenarios, Mapping):
        raise InputError(f"scenarios is {scenarios!r:.80}. Give a dict of policies by name.")
    for name, policy in scenarios.items():
        require_kind(f"The scenario {name!r}", policy, Policy)
        if name in (_RULE, _INTERIM):
            raise InputError(f"The scenario name {name!r} is taken by the table. Choose another.")
    draws = count_draws(stock, *scenarios.values()) or 1
    index = np.tile(np.arange(draws), -(-_PATHS // draws))
    start = _Particles.of(stock, limit_size(stock, limit), index, seed)
    rows: list[dict] = []
    if interim_catch is not None:
        taken = one_number("interim_catch", interim_catch)
        require("interim_catch", taken, taken >= 0, "0 or more")
        rows, start = start.project(_INTERIM, ConstantCatch(interim_catch), 1)

    particles, quotas = start, []
    for _ in range(years):
        quotas.append(float(np.percentile(particles.catch_under_rule(), level)))
        row, particles = particles.project(_RULE, ConstantCatch(quotas[-1]), 1)
        rows += row
    for name, policy in scenarios.items():
        rows += start.project(name, policy.take(index), years)[0]
    return IcesAdvice(quotas[0], start.stock.year, pd.DataFrame(rows))


@dataclass(frozen=True, eq=False)
class _Particles:
    """One path for each draw of `stock`."""

    stock: Stock
    bmsy: Floats
    fmsy: Floats
    limit: Floats
    seed: int

    @classmethod
    def of(cls, stock: Stock, limit: Floats, index: Indices, seed: int) -> Self:
        points, draws = deterministic_msy(stock.growth), index.max() + 1
        x0, bmsy, fmsy, limit = (
            np.broadcast_to(each, draws)[index]
            for each in (stock.x0, points.bmsy, points.fmsy, limit)
        )
        return cls(stock.take(index).replace(x0=x0), bmsy, fmsy, limit, seed)

    def catch_under_rule(self) -> Array:
        status = self.stock.x0 / self.bmsy
        F = self.fmsy * np.minimum(1, status / _TRIGGER_OVER_BMSY) * (status >= LIMIT_OVER_BMSY)
        return self._run(ConstantEffort(F / self.stock.q), 1)[1][0]

    def project(self, name: str, policy: Policy, years: int) -> tuple[list[dict], Self]:
        """The table's rows under `policy`, and the particles where they end."""
        sizes, catches = self._run(policy, years)
        rows = [
            {"scenario": name, "year": self.stock.year + i}
            | self._row(sizes[i], sizes[i + 1], catch)
            for i, catch in enumerate(catches)
        ]
        stock = self.stock.replace(x0=sizes[-1], year=self.stock.year + years)
        return rows, type(self)(stock, self.bmsy, self.fmsy, self.limit, self.seed + 1)

    def _run(self, policy: Policy, years: int) -> tuple[Array, Array]:
        step = 0.2 / max(1, 2 * np.median(self.stock.growth.r))
        paths = simulate(self.stock, policy, years, paths=1, seed=self.seed, step=step)
        return np.maximum(paths.size[:, 0].T, 1e-100 * self.bmsy), paths.catch[:, 0].T

    def _row(self, before: Array, after: Array, catch: Array) -> dict[str, float]:
        mean_size = before * exprel(np.log(after / before))
        low, median, high = np.quantile(after / self.bmsy, [0.025, 0.5, 0.975])
        return {
            "catch": np.median(catch),
            "f_over_fmsy": np.median(catch / mean_size / self.fmsy),
            "b_over_bmsy": median,
            "b_over_bmsy_q025": low,
            "b_over_bmsy_q975": high,
            "p_below_limit": np.mean(after < self.limit),
        }
