"""When to sell: at the best age, or on reaching the best size.

    at age t:    price E[X(t)] - fixed cost - cost per year (t - t0)
    at size M:   price M       - fixed cost - cost per year E[time to reach M]

Each is maximised on a grid and refined by Brent's method. Over draws it is the average profit
that is maximised, since one decision must serve them all.

Source: Braumann (2021), after Filipe and others (2015).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.individual.model import GrowthModel
from uq.individual.passage import TimeToSize, mean_time_exists
from uq.individual.prediction import NO_EXPECTED_SIZE, SizePrediction
from uq.individual.search import maximise_on
from uq.numerics.arrays import Array, Floats, one_number, require

_NO_EXPECTED_TIME = (
    "The expected time to reach a size is infinite: the size at maturity varies more than the "
    "environment moves it, so a few animals would be kept without end."
)
_ONLY_A_LOCAL_PEAK = (
    "By size, only a local peak of the profit is sought: this curve reaches any size in a "
    "bounded mean time, so the profit of absurdly large sizes has no limit."
)


@dataclass(frozen=True)
class SellingRule:
    """The best rule of one kind: its expected `profit`, and the `age` and `size` at the sale.

    One of the two is chosen and the other is its expected value.
    """

    age: float
    size: float
    profit: float


_Rule = Callable[[float], SellingRule]


@dataclass(frozen=True, eq=False, repr=False)
class Sale(Displayed):
    """The two ways to sell. A rule is None, with a note, when it has no expected profit.

    profits: the columns rule ("age" or "size"), age, size and profit, for the rules tried.
    """

    by_age: SellingRule | None
    by_size: SellingRule | None
    profits: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def advantage(self) -> float | None:
        """How much more selling by size is expected to earn than selling by age."""
        if self.by_age is None or self.by_size is None:
            return None
        return self.by_size.profit - self.by_age.profit

    @property
    def table(self) -> pd.DataFrame:
        """The age, size and profit of each rule that exists."""
        rules = {"age": self.by_age, "size": self.by_size}
        rows = [{"rule": name, **vars(rule)} for name, rule in rules.items() if rule]
        return pd.DataFrame(rows, columns=self.profits.columns).set_index("rule")

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.5g}".format), *self.notes])


def best_sale(
    model: GrowthModel, age: float, size: float, price: float, cost: float, fixed_cost: float
) -> Sale:
    """The best sales of an animal that has `size` at `age`. `cost` is per year."""
    price, cost = one_number("price", price), one_number("cost_per_year", cost)
    fixed_cost = one_number("fixed_cost", fixed_cost)
    require("price", price, price > 0, "above 0")
    require("cost_per_year", cost, cost > 0, "above 0, or waiting would always pay")

    def sold(years: float, final: Floats) -> SellingRule:
        profit = price * final - fixed_cost - cost * years
        return SellingRule(float(age + years), float(final), float(profit))

    def after(years: float) -> SellingRule:
        return sold(years, SizePrediction.of(model, age, size, np.array(age + years)).mean())

    def on_reaching(target: float) -> SellingRule:
        return sold(TimeToSize(model, age, size, target).mean() if target > size else 0, target)

    explodes, notes = np.any(model.exponent < 0), []
    searches: dict[str, tuple[_Rule, Array]] = {}
    if explodes:
        notes.append(f"There is no best selling age. {NO_EXPECTED_SIZE} Try another curve.")
    else:
        searches["age"] = after, _waits(model, age)
    if not mean_time_exists(model):
        notes.append(f"There is no best selling size. {_NO_EXPECTED_TIME}")
    elif explodes:
        searches["size"] = on_reaching, _before_runaway(on_reaching, model, size)
        notes.append(_ONLY_A_LOCAL_PEAK)
    else:
        searches["size"] = on_reaching, _targets(model, size, np.inf)
    return _search(searches, notes)


def _search(searches: Mapping[str, tuple[_Rule, Array]], notes: list[str]) -> Sale:
    best, rows = {}, []
    for name, (rule, grid) in searches.items():
        choice = _most_profitable(rule, grid)
        if choice == grid[-1]:
            notes.append(f"There is no best selling {name}: the profit never stops rising.")
            continue
        if choice == grid[0]:
            notes.append(f"By {name}, it is best to sell now: growth no longer pays for the keep.")
        best[name] = rule(choice)
        rows += [{"rule": name, **vars(rule(at))} for at in np.union1d(grid, choice)]
    profits = pd.DataFrame(rows, columns=["rule", "age", "size", "profit"])
    return Sale(best.get("age"), best.get("size"), profits, tuple(notes))


def _most_profitable(rule: _Rule, grid: Array) -> float:
    return maximise_on(lambda choice: rule(choice).profit, grid, tolerance=1e-6)


def _before_runaway(rule: _Rule, model: GrowthModel, size: float) -> Array:
    """The sizes up to the last fall of the profit, if that fall reaches past maturity."""
    sizes = _targets(model, size, 10)
    falls = np.diff([rule(choice).profit for choice in sizes]) < 0
    late_falls = np.flatnonzero(falls & (sizes[1:] > np.median(model.K)))
    return sizes[: late_falls[-1] + 2] if late_falls.size else sizes


def _waits(model: GrowthModel, age: float) -> Array:
    """Years from now until growth has all but ended, closer together at first."""
    first_phase = 0 if model.change_age is None else max(np.max(model.change_age) - age, 0)
    return (first_phase + 15 / np.median(model.final_rate)) * np.linspace(0, 1, 80) ** 2


def _targets(model: GrowthModel, size: float, most: float) -> Array:
    """Sizes from now until far beyond maturity, but no more than `most` times that size."""
    typical = model.median()
    slowest = min(typical.r, typical.final_rate)
    highest = typical.to_size(
        np.maximum(typical.to_z(size), 0) + 5 * typical.z_sigma / np.sqrt(slowest)
    )
    return np.geomspace(size, min(highest, most * max(size, typical.K)), 100)
