"""The tables that state a stock outright: [stock], [economics], [fishing] and [units]."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal, Self

from pydantic import model_validator

from uq.dynamics import (
    GROWTH_LAWS,
    Anomaly,
    ConstantCatch,
    ConstantEffort,
    Economics,
    HockeyStick,
    Policy,
    Schedule,
    Stock,
)
from uq.errors import InputError, require_choice
from uq.numerics.arrays import Floats
from uq.study.config.base import NotNegative, Positive, Section, Uncertain


class Units(Section):
    """Labels for axes and tables. They change no number."""

    mass: str = ""
    effort: str = ""
    money: str = ""


class UncertainSection(Section):
    """A table of named parameters, each a number or a distribution."""

    def inputs(self) -> dict[str, Any]:
        """The parameters that were given."""
        return {name: value for name, value in self if not isinstance(value, str | None)}

    def medians(self) -> dict[str, float]:
        """The same, with each distribution at its median."""
        return {
            name: value if isinstance(value, float) else float(value.ppf(0.5))
            for name, value in self.inputs().items()
        }


class StockSection(UncertainSection):
    """The arguments of `Stock` and of its growth law, under the same names."""

    growth: str = "logistic"
    r: Uncertain
    K: Uncertain
    A: Uncertain | None = None
    shape: Uncertain | None = None
    sigma: Uncertain
    x0: Uncertain | None = None
    q: Uncertain = 1.0
    anomaly_sd: Uncertain | None = None
    anomaly_years: Uncertain | None = None
    anomaly_start: Uncertain | None = None
    calculus: Literal["ito", "stratonovich"] = "ito"

    @model_validator(mode="after")
    def _match_the_law(self) -> Self:
        require_choice("growth", self.growth, GROWTH_LAWS)
        needed = self._law_parameters()
        for name in ("A", "shape"):
            if name in needed and getattr(self, name) is None:
                raise InputError(f"{self.growth} growth needs {name}. Add it.")
            if name not in needed and getattr(self, name) is not None:
                raise InputError(f"{self.growth} growth has no {name}. Remove it or change growth.")
        sd, years, start = self.anomaly_sd, self.anomaly_years, self.anomaly_start
        if (sd is None or years is None) and any(each is not None for each in (sd, years, start)):
            raise InputError("An anomaly needs both anomaly_sd and anomaly_years. Add them.")
        self.build(self.medians())
        return self

    def _law_parameters(self) -> list[str]:
        return [field.name for field in fields(GROWTH_LAWS[self.growth])]

    def build(self, values: Mapping[str, Floats]) -> Stock:
        """The stock at `values`, which holds a number or draws for each of `inputs()`."""
        law = GROWTH_LAWS[self.growth](**{name: values[name] for name in self._law_parameters()})
        stated = [values[name] for name in self.inputs() if name.startswith("anomaly_")]
        return Stock(
            law,
            values["sigma"],
            values.get("x0", law.K),
            values["q"],
            anomaly=Anomaly(*stated) if stated else None,
            calculus=self.calculus,
        )


class EconomicsSection(UncertainSection):
    """The arguments of `Economics`, under the same names."""

    p1: Uncertain = 1.0
    p2: Uncertain = 0.0
    c0: Uncertain = 0.0
    c1: Uncertain = 0.0
    c2: Uncertain = 0.0
    discount: Uncertain = 0.0

    @model_validator(mode="after")
    def _be_possible(self) -> Self:
        self.build(self.medians())
        return self

    def build(self, values: Mapping[str, Floats]) -> Economics:
        """The economics at `values`, which holds a number or draws for each of `inputs()`."""
        return Economics(**{name: values[name] for name in self.inputs()})


class FishingSection(Section):
    """How the stock is fished now. A list gives one value a year, and the last goes on."""

    effort: NotNegative | list[NotNegative] | None = None
    catch: NotNegative | list[NotNegative] | None = None
    trigger: Positive | None = None
    closure: NotNegative = 0.0

    @model_validator(mode="after")
    def _state_one_rule(self) -> Self:
        if (self.effort is None) == (self.catch is None):
            raise InputError("Give exactly one of effort and catch.")
        if self.trigger is not None and self.effort is None:
            raise InputError("trigger belongs to a hockey-stick rule. Give effort, not catch.")
        if self.closure and self.trigger is None:
            raise InputError("closure belongs to a hockey-stick rule. Give its trigger too.")
        self.build()
        return self

    def build(self) -> Policy:
        """The policy that the table describes."""
        levels: Any = self.catch if self.effort is None else self.effort
        if isinstance(levels, list):
            return Schedule([self._rule(level) for level in levels])
        return self._rule(levels)

    def _rule(self, level: Floats) -> Policy:
        if self.effort is None:
            return ConstantCatch(level)
        if self.trigger is None:
            return ConstantEffort(level)
        return HockeyStick(level, self.trigger, self.closure)
