"""The states that push the stock along. Each is a linear Gaussian process of its own:

    z[0] ~ N(mean, variance),    z[k + 1] ~ N(persistence z[k], variance)

So the step of the stock itself is the only part of the dynamics that is not linear.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from uq.numerics.arrays import Floats, Symbolic

Values = Mapping[str, Symbolic]
"""The parameters by name, in the user's units."""


class Driver(ABC):
    """A process as above. `unit` is roughly what one unit of it is in logs."""

    unit: float = 1.0

    @abstractmethod
    def start(self, values: Values, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        """The mean and variance of the first value."""

    @abstractmethod
    def step(self, values: Values, years: Floats, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        """The persistence and variance of a step of `years`."""


@dataclass
class CatchError(Driver):
    """The standard normal error of the catch in the step that ends at each time."""

    unit: float

    def start(self, values: Values, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        return 0.0, 1.0

    def step(self, values: Values, years: Floats, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        return 0.0, 1.0


class GrowthAnomaly(Driver):
    """The Ornstein-Uhlenbeck term of `uq.Anomaly`, started from its long-run law."""

    def start(self, values: Values, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        return 0.0, values["anomaly_sd"] ** 2

    def step(self, values: Values, years: Floats, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        decay = years / values["anomaly_years"]
        return xp.exp(-decay), -(values["anomaly_sd"] ** 2) * xp.expm1(-2 * decay)

    @staticmethod
    def within(values: Values, years: Floats, xp: ModuleType = np) -> tuple[Symbolic, Symbolic]:
        """Its mean over a step is normal, given both ends: the weight of each end, and the
        variance per year that the rest adds to ln X."""
        scale = values["anomaly_years"]
        half = years / (2 * scale)
        share = xp.tanh(half) / half
        return share / 2, 2 * values["anomaly_sd"] ** 2 * scale * (1 - share)
