"""One animal at its last weighing, from which its future is predicted."""

from dataclasses import dataclass

import numpy as np

from uq.display import Displayed
from uq.errors import InputError
from uq.individual.herd import Herd, Steps
from uq.individual.model import GrowthModel
from uq.individual.passage import TimeToSize
from uq.individual.prediction import SizePrediction
from uq.individual.selling import Sale, best_sale
from uq.numerics.arrays import Array, ArrayLike, as_numbers, one_number, require


@dataclass(frozen=True, eq=False)
class Animal:
    """An animal that grows by `model`, and has `size` at `age` (years).

    When the model holds draws, every answer is averaged over them.
    """

    model: GrowthModel
    age: float
    size: float

    def __post_init__(self) -> None:
        if not isinstance(self.model, GrowthModel):
            raise InputError(
                f"Animal's model is a {type(self.model).__name__}. Give a GrowthModel, "
                "such as the `model` of a fit."
            )
        for name in ("age", "size"):
            object.__setattr__(self, name, one_number(f"Animal's {name}", getattr(self, name)))
        require("Animal's size", self.size, self.size > 0, "above 0")

    def size_at(self, age: ArrayLike) -> SizePrediction:
        """The distribution of the size at `age`: a number or an array, in years since birth."""
        ages = as_numbers("age", age)
        later = np.isfinite(ages) & (ages >= self.age)
        require("age", ages, later, f"finite, and no less than the animal's age of {self.age:g}")
        return SizePrediction.of(self.model, self.age, self.size, ages)

    def time_to(self, size: float) -> TimeToSize:
        """The distribution of the years from now until the animal first reaches `size`."""
        size = one_number("The size to reach", size)
        require(
            "The size to reach", size, size > self.size, f"above the animal's size of {self.size:g}"
        )
        return TimeToSize(self.model, self.age, self.size, size)

    def best_sale(self, *, price: float, cost_per_year: float, fixed_cost: float = 0.0) -> Sale:
        """The selling age and the selling size that each maximise the expected profit.

        The profit is `price` times the size, less `fixed_cost`, less `cost_per_year` from now on.
        """
        return best_sale(self.model, self.age, self.size, price, cost_per_year, fixed_cost)


@dataclass(frozen=True, eq=False, repr=False)
class HerdEstimate(Displayed):
    """A model estimated from a herd."""

    herd: Herd
    model: GrowthModel

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or left out in reading the herd."""
        return self.herd.notes

    def animal(self, name: object) -> Animal:
        """One of the herd, at its last weighing. In a mixed model its record informs its own K."""
        record, model = self.herd.record(name), self.model
        if len(record) > 1 and np.any(model.spread):
            steps = Steps.of(record)
            (level,), (doubt,) = own_levels(steps, model)
            spread = np.sqrt(doubt) * model.sigma / model.z_sigma
            model = model.replace(K=model.to_size(level), spread=spread)
        return Animal(model, record["age"].iloc[-1], record["size"].iloc[-1])


def own_levels(steps: Steps, model: GrowthModel) -> tuple[Array, Array]:
    """The mean and variance of each animal's own A, in z, with shape (animals[, draws])."""
    column = np.s_[:, None] if model.draws else np.s_[:]
    share, variance = model.step(steps.start[column], steps.end[column])
    gain = model.to_z(steps.after[column]) - (1 - share) * model.to_z(steps.before[column])
    firsts = np.flatnonzero(np.diff(steps.animal, prepend=-1))
    precision, score = (np.add.reduceat(share * u / variance, firsts) for u in (share, gain))
    posterior_variance = model.z_spread**2 / (1 + model.z_spread**2 * precision)
    return posterior_variance * score, posterior_variance
