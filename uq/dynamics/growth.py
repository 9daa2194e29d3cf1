"""Growth laws, each given by its per-capita rate f(x), per year.

logistic          r (1 - x/K)
Gompertz          r ln(K/x)
Allee             r (1 - x/K) (x - A) / (K - A)
Pella-Tomlinson   r (1 - (x/K)^(n - 1)) / (n - 1)
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from uq.dynamics.draws import Parameterised, count_draws
from uq.numerics.arrays import Numbers, require


@dataclass(frozen=True, eq=False, repr=False)
class Growth(Parameterised, ABC):
    """A growth law with a rate `r` (per year) and a carrying capacity `K` (units of size).

    Each parameter is a number or an array of draws. For a law of your own, write a subclass with
    a `rate` method; make it a frozen dataclass if it has further parameters.
    """

    r: Numbers
    K: Numbers

    def __post_init__(self) -> None:
        for field in fields(self):
            self._accept(field.name, above=0 if field.name in ("r", "K") else None)
        count_draws(self)

    @abstractmethod
    def rate(self, x: Numbers) -> Numbers:
        """Per-capita growth per year at size `x`, in arithmetic that NumPy and PyTensor share."""

    @classmethod
    def unchecked(cls, **parameters: Any) -> Self:
        """The law with its parameters taken as they are, so that they may be symbolic."""
        law = object.__new__(cls)
        vars(law).update(parameters)
        return law


class Logistic(Growth):
    """Logistic (Schaefer) growth."""

    def rate(self, x: Numbers) -> Numbers:
        return self.r * (1 - x / self.K)


class Gompertz(Growth):
    """Gompertz (Fox) growth."""

    def rate(self, x: Numbers) -> Numbers:
        return -self.r * np.log(x / self.K)


@dataclass(frozen=True, eq=False, repr=False)
class Allee(Growth):
    """Growth that slows at low size: weakly for -K < A < 0, to a decline below A for 0 < A < K.

    `A` is in the units of K.
    """

    A: Numbers

    def __post_init__(self) -> None:
        super().__post_init__()
        require("Allee's A", self.A, self.A < self.K, "below K")

    def rate(self, x: Numbers) -> Numbers:
        return self.r * (1 - x / self.K) * (x - self.A) / (self.K - self.A)


@dataclass(frozen=True, eq=False, repr=False)
class PellaTomlinson(Growth):
    """Growth whose peak moves with `shape`: 2 is logistic and 1 is Gompertz."""

    shape: Numbers

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("shape", above=0)

    def rate(self, x: Numbers) -> Numbers:
        # The tiny term takes the Gompertz limit without a branch, and is lost at any other shape.
        power = (self.shape - 1) + 1e-30
        return -self.r * np.expm1(power * np.log(x / self.K)) / power


GROWTH_LAWS: dict[str, type[Growth]] = {
    "logistic": Logistic,
    "gompertz": Gompertz,
    "allee": Allee,
    "pella-tomlinson": PellaTomlinson,
}
