"""The ways of fishing that the risk analysis compares, and the risks of one of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from uq.diffusion import Forecast, Outlook, first_passage, forecast, persistence
from uq.dynamics import ConstantCatch, ConstantEffort, Policy, Schedule, Stock, deterministic_msy
from uq.numerics.arrays import Array, Floats
from uq.study.findings import INLINE
from uq.study.subject.subject import Subject

NO_FISHING, CURRENT_F, CURRENT_CATCH, STATED = (
    "No fishing",
    "Current F",
    "Current catch",
    "As stated",
)

# The draws' errors largely cancel in an average, whose sampling error is far larger.
FOR_DRAWS = {"tolerance": 0.03, "floor": 0.01}
_CURVE_POINTS = 14
_LEVELS = ("limit", "extinction")


class Fall(NamedTuple):
    """Ever falling to "limit" or "extinction" within some years. As text, its column's name."""

    level: str
    years: float

    def __str__(self) -> str:
        return f"{self.level}_{self.years:g}"

    @classmethod
    def among(cls, columns: Iterable[str]) -> list[Self]:
        """The falls that a saved table has columns for."""
        parts = (name.partition("_") for name in columns)
        return [cls(level, float(years)) for level, _, years in parts if level in _LEVELS]


@dataclass(frozen=True)
class ScenarioRisk:
    """A scenario's line in the table. Probabilities are averaged over the draws."""

    scenario: str
    f_now: float
    mean_catch: float
    ever: Mapping[Fall, float] = field(metadata=INLINE)
    annual_mean: float
    annual_worst: float
    worst_year: float
    persists: float


@dataclass(frozen=True, eq=False)
class Scenario:
    """A stock under one way of fishing. The `main` scenarios are those that the figures show."""

    name: str
    subject: Subject
    stock: Stock
    policy: Policy
    main: bool = True

    @property
    def accuracy(self) -> dict[str, float]:
        """Options for the solvers."""
        return {} if self.stock.draws is None else FOR_DRAWS

    @cached_property
    def times(self) -> Array:
        """The horizons, and for a main scenario enough other times to draw a curve."""
        settings = self.subject.model.risk
        if not self.main:
            return np.array(settings.horizons)
        curve = settings.horizons[-1] * np.linspace(0, 1, _CURVE_POINTS + 1) ** 2
        rounded = [float(f"{t:.2g}") for t in curve[:-1]]
        return np.unique(
            [*rounded, *settings.horizons, *criterion_e_years(settings.generation_time)]
        )

    @cached_property
    def ever(self) -> dict[str, Array]:
        """The chance of ever falling to each level by each of `times`, as (draws, times)."""
        levels = {"limit": self.subject.limit, "extinction": self.subject.extinction}
        passages = {
            name: first_passage(self.stock, self.policy, lower=level, **self.accuracy)
            for name, level in levels.items()
        }
        return {name: np.atleast_2d(each.cdf(self.times)) for name, each in passages.items()}

    def within(self, level: str, years: float) -> Array:
        """Each draw's chance of ever falling to "limit" or "extinction" within `years`."""
        return self.ever[level][:, np.searchsorted(self.times, years)]

    @property
    def forecast(self) -> Forecast:
        return forecast(self.stock, self.policy, self.subject.model.risk.years, **self.accuracy)

    @cached_property
    def outlook(self) -> Outlook:
        return self.forecast.annual(self.subject.limit)

    def falls(self) -> dict[Fall, float]:
        """The chance of each fall at the horizons, averaged over the draws."""
        horizons = self.subject.model.risk.horizons
        falls = [Fall(level, years) for level in _LEVELS for years in horizons]
        return {fall: float(self.within(*fall).mean()) for fall in falls}

    def row(self) -> ScenarioRisk:
        return ScenarioRisk(
            scenario=self.name,
            f_now=float(np.median(self.policy.fishing_mortality(self.stock, self.stock.x0))),
            mean_catch=float(self.outlook.catch.mean()),
            ever=self.falls(),
            annual_mean=self.outlook.mean_risk,
            annual_worst=self.outlook.worst_risk,
            worst_year=self.stock.year + self.outlook.worst_year,
            persists=persistence(self.stock, final_rule(self.policy)).probability,
        )


def scenarios(subject: Subject) -> list[Scenario]:
    """No fishing, and multiples of the current F, of the current catch and of Fmsy."""
    stock = subject.stock
    rules: dict[str, tuple[Policy, bool]] = {NO_FISHING: (ConstantEffort(0.0), True)}
    if current_name(subject) == STATED:
        rules[STATED] = subject.policy, True
    mortality, catch = _current_rates(subject)
    for name, rule, amount in (
        (CURRENT_F, ConstantEffort, mortality / stock.q),
        (CURRENT_CATCH, ConstantCatch, catch),
        ("Fmsy", ConstantEffort, deterministic_msy(stock.growth).fmsy / stock.q),
    ):
        for multiple in sorted({1.0, *subject.model.risk.multiples}) if np.any(amount) else ():
            label = name if multiple == 1 else f"{multiple:g} × {name.replace('Cur', 'cur')}"
            rules[label] = rule(multiple * amount), multiple == 1
    return [Scenario(name, subject, stock, *rule) for name, rule in rules.items()]


def current_name(subject: Subject) -> str:
    """The name of the scenario that is `subject.policy`."""
    stated = subject.model.fishing is not None
    if not isinstance(subject.policy, ConstantEffort) or (
        stated and subject.current_catch is not None
    ):
        return STATED
    return CURRENT_F if np.any(subject.policy.effort) else NO_FISHING


def final_rule(policy: Policy) -> Policy:
    """The rule that holds for ever, once any schedule has run out."""
    return policy.policies[-1] if isinstance(policy, Schedule) else policy


def criterion_e_years(generation_time: float | None) -> tuple[float, float, float]:
    """IUCN's horizons: 10 years or 3 generations, 20 or 5, and 100, with none above 100."""
    generation = generation_time or 0.0
    return min(max(10.0, 3 * generation), 100.0), min(max(20.0, 5 * generation), 100.0), 100.0


def _current_rates(subject: Subject) -> tuple[Floats, Floats]:
    """F and the catch per year in the last year of data, or else under the rule at the start."""
    stock, quota = subject.stock, subject.current_catch
    if quota is None:
        mortality = subject.policy.fishing_mortality(stock, stock.x0)
        return mortality, mortality * stock.x0
    observed = replace(subject, model=subject.model.model_copy(update={"fishing": None}))
    return observed.policy.fishing_mortality(stock, stock.x0), quota.catch
