"""Harvest rules and their quantities, in the words and units of a subject."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.report.formats import MISSING, amount, number, with_unit
from uq.study.policy.results import (
    Rule,
)
from uq.study.subject.subject import Subject


@dataclass(frozen=True)
class PolicyWords:
    """What the subject's quantities are called."""

    mass: str
    effort: str
    effort_unit: str
    gain: str
    gain_unit: str

    @classmethod
    def of(cls, subject: Subject) -> Self:
        units = subject.units
        effort = ("F", "per year") if np.all(subject.stock.q == 1) else ("Effort", units.effort)
        gain = ("Yield", units.mass) if subject.money is None else ("Profit", units.money)
        return cls(units.mass, *effort, *gain)

    @property
    def effort_label(self) -> str:
        return with_unit(self.effort, self.effort_unit)

    @property
    def gain_label(self) -> str:
        return with_unit(f"{self.gain} a year", self.gain_unit)

    def of_mass(self, value: float) -> str:
        return amount(number(value), self.mass)

    def of_gain(self, value: float) -> str:
        return amount(number(value), self.gain_unit)

    def of_effort(self, value: float) -> str:
        if self.effort == "F":
            return f"F = {number(value)}"
        return f"an effort of {amount(number(value), self.effort_unit)}"

    def of_level(self, family: str, level: float) -> str:
        if math.isnan(level):
            return MISSING
        return f"a catch of {self.of_mass(level)}" if family == "catch" else self.of_effort(level)

    def of_rule(self, rule: Rule) -> str:
        level = self.of_level(rule.family, rule.level)
        if rule.family != "hockey-stick":
            return level
        trigger, closure = self.of_mass(rule.trigger), self.of_mass(rule.closure)
        return f"{level} above a size of {trigger}, falling to none at {closure}"
