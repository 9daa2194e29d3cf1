"""Families of simple rules, each ordered by one level: an effort or a catch."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.diffusion.arguments import as_years
from uq.dynamics import ConstantCatch, ConstantEffort, HockeyStick, Policy, Stock, deterministic_msy
from uq.errors import require_choice
from uq.harvest.appraisal import limit_size
from uq.harvest.blocks import require_kind
from uq.numerics.arrays import Numbers, as_whole

FAMILIES = ("effort", "catch", "hockey-stick")


@dataclass(frozen=True, eq=False)
class Family:
    """Rules of one kind, at levels from zero to `top`. Its sizes are numbers, or one per draw."""

    kind: str
    top: Numbers
    trigger: Numbers
    closure: Numbers

    @classmethod
    def of(
        cls,
        kind: str,
        stock: Stock,
        horizon: float,
        limit: Numbers,
        trigger: float = 1.0,
        max_effort: Numbers = None,
    ) -> Self:
        """The family that suits each draw. `trigger` is a multiple of Bmsy."""
        require_choice("family", kind, FAMILIES)
        points = deterministic_msy(stock.growth)
        if kind == "catch":
            top = 2 * (points.msy + np.maximum(stock.x0 - points.bmsy, 0) / horizon)
        else:
            top = 2 * points.fmsy / stock.q if max_effort is None else max_effort
        full = trigger * points.bmsy
        return cls(kind, top, full, np.where(limit < full, limit, 0))

    def common(self) -> Self:
        """One family for all the draws, at their medians."""
        top, trigger, closure = (np.median(each) for each in (self.top, self.trigger, self.closure))
        return type(self)(self.kind, top, trigger, closure)

    def rule(self, level: Numbers) -> Policy:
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
    return [rules.rule(level) for level in rules.top * np.arange(1, count + 1) / count]
