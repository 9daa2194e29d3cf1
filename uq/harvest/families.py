"""Families of simple rules, each ordered by one level: an effort or a catch."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uq.diffusion.arguments import as_years
from uq.dynamics import (
    MAX_FISHING_MORTALITY,
    ConstantCatch,
    ConstantEffort,
    HockeyStick,
    Policy,
    ReferencePoints,
    Stock,
    deterministic_msy,
)
from uq.errors import require_choice
from uq.harvest.appraisal import limit_size
from uq.harvest.blocks import require_kind
from uq.numerics.arrays import Floats, as_whole

FAMILIES = ("effort", "catch", "hockey-stick")


@dataclass(frozen=True, eq=False)
class Family:
    """Rules of one kind, at levels from zero to `top`. Its sizes are numbers, or one per draw.

    `usual` is twice the level of MSY, below which good rules mostly lie.
    """

    kind: str
    usual: Floats
    top: Floats
    trigger: Floats
    closure: Floats

    @classmethod
    def of(
        cls,
        kind: str,
        stock: Stock,
        horizon: float,
        limit: Floats,
        trigger: float = 1.0,
        max_effort: Floats | None = None,
    ) -> Self:
        """The family that suits each draw. `trigger` is a multiple of Bmsy."""
        require_choice("family", kind, FAMILIES)
        points = deterministic_msy(stock.growth)
        if kind == "catch":
            top = usual = 2 * (points.msy + np.maximum(stock.x0 - points.bmsy, 0) / horizon)
        else:
            usual = 2 * points.fmsy / stock.q
            utmost = np.maximum(5 * usual, MAX_FISHING_MORTALITY / stock.q)
            top = usual if max_effort is None else np.minimum(max_effort, utmost)
        full = trigger * points.bmsy
        return cls(kind, usual, top, full, np.where(limit < full, limit, 0))

    def sustainable(self, points: ReferencePoints, q: Floats) -> Self:
        """Without the levels that take more than MSY from a stock at Bmsy, and so hold it lower."""
        most = points.msy if self.kind == "catch" else points.fmsy / q
        if self.kind == "hockey-stick":
            ramp = (points.bmsy - self.closure) / (self.trigger - self.closure)
            most = most / np.clip(ramp, 1e-9, 1)
        return replace(self, top=np.minimum(self.top, most))

    def common(self) -> Self:
        """One family for all the draws, at their medians."""
        sizes = self.usual, self.top, self.trigger, self.closure
        return type(self)(self.kind, *(np.median(each) for each in sizes))

    def rule(self, share: float) -> Policy:
        """The rule at `share` of the way up. Under a high `top`, the low levels are spread out."""
        unit = self.usual / 2
        spread = unit * np.sinh(share * np.arcsinh(self.top / unit))
        level = np.where(self.top > self.usual, np.minimum(spread, self.top), share * self.top)
        if self.kind == "hockey-stick":
            return HockeyStick(level, self.trigger, self.closure)
        return ConstantCatch(level) if self.kind == "catch" else ConstantEffort(level)


def candidates(
    stock: Stock, family: str = "effort", *, count: int = 12, horizon: float = 50.0
) -> list[Policy]:
    """`count` rules that are the same in every draw, evenly spaced up to twice the MSY level.

    `family` is "effort", "catch" or "hockey-stick", whose trigger is then the median Bmsy.
    """
    require_kind("stock", stock, Stock)
    count, horizon = as_whole("count", count, 1), as_years("horizon", horizon)
    rules = Family.of(family, stock, horizon, limit_size(stock, None)).common()
    return [rules.rule(rung / count) for rung in range(1, count + 1)]
