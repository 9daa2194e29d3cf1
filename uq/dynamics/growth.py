"""Growth laws, each given by its per-capita rate f(x), per year.

logistic          r (1 - x/K)
Gompertz          r ln(K/x)
Allee             r (1 - x/K) (x - A) / (K - A)
Pella-Tomlinson   r (1 - (x/K)^(n - 1)) / (n - 1)
exponential       r
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar, Literal, Self

import numpy as np

from uq.dynamics.draws import Parameterised, count_draws
from uq.errors import InputError, require_choice
from uq.numerics.arrays import Symbolic, require

GROWTH_LAWS: dict[str, type["Growth"]] = {}


@dataclass(frozen=True)
class Parameter:
    """What a growth law declares about one of its parameters.

    label: its meaning, for reports.
    above, below: the ends of its domain, which it may not reach.
    prior: its default prior, in any form that `uq.fit` or a model file takes.
    unit: "rate" for one that is per year, or "size" for one in the units of K. The domain and the
        default prior of a size are those of its ratio to K, which a fit calls NAME_over_K.
    """

    label: str = ""
    _: KW_ONLY
    above: float = -math.inf
    below: float = math.inf
    prior: Any = None
    unit: Literal["", "rate", "size"] = ""

    def __post_init__(self) -> None:
        if self.unit:
            require_choice("A Parameter's unit", self.unit, ("rate", "size"))
        if not self.above < self.below:
            raise InputError(
                f"A Parameter cannot be above {self.above:g} and below {self.below:g}. Swap them."
            )


def _lognormal(median: float, log_sd: float) -> dict[str, Any]:
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd}


@dataclass(frozen=True, eq=False, repr=False)
class Growth(Parameterised, ABC):
    """A growth law with a rate `r` (per year) and a carrying capacity `K` (units of size).

    Each parameter is a number or an array of draws. For a law of your own, write a subclass with
    a `rate` method. If it has further parameters, make it a frozen dataclass, and map their names
    to a `Parameter` each in `declared`. `class Mine(Growth, name="mine")` also gives it a name.
    """

    r: Symbolic
    K: Symbolic

    declared: ClassVar[Mapping[str, Parameter]] = {
        "r": Parameter("growth rate", above=0, prior=_lognormal(0.25, 0.9), unit="rate"),
        "K": Parameter("carrying capacity", above=0, unit="size"),
    }

    has_capacity: ClassVar[bool] = True

    def __init_subclass__(cls, name: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if name is not None:
            if GROWTH_LAWS.get(name, cls).__module__ != cls.__module__:
                raise InputError(f"There is already a growth law called {name!r}. Rename yours.")
            GROWTH_LAWS[name] = cls

    def __post_init__(self) -> None:
        for name in self.parameters():
            self._accept(name)
        count_draws(self)
        for name, parameter in self.parameters().items():
            self._require_domain(name, parameter)

    def _require_domain(self, name: str, parameter: Parameter) -> None:
        place, value = f"{type(self).__name__}'s {name}", getattr(self, name)
        in_capacities = parameter.unit == "size" and name != "K"
        for side, sign, end in (("above", 1, parameter.above), ("below", -1, parameter.below)):
            bound, words = end, f"{end:g}"
            if in_capacities and end:
                bound, words = end * self.K, "K" if end == 1 else f"{end:g} K"
            require(place, value, sign * value > sign * bound, f"{side} {words}")

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Each parameter by name. One that is not `declared` may be any number."""
        declared: dict[str, Parameter] = {}
        for base in reversed(cls.__mro__):
            declared |= vars(base).get("declared", {})
        return {field.name: declared.get(field.name, Parameter()) for field in fields(cls)}

    @abstractmethod
    def rate(self, x: Symbolic) -> Symbolic:
        """Per-capita growth per year at size `x`, in arithmetic that NumPy and PyTensor share."""

    def if_regulated(self) -> "Growth":
        """The law that sets the reference points. Only a mixture's can differ from itself."""
        return self

    @classmethod
    def unchecked(cls, **parameters: Any) -> Self:
        """The law with its parameters taken as they are, so that they may be symbolic."""
        law = object.__new__(cls)
        vars(law).update(parameters)
        return law


class Logistic(Growth, name="logistic"):
    """Logistic (Schaefer) growth."""

    def rate(self, x: Symbolic) -> Symbolic:
        return self.r * (1 - x / self.K)


class Gompertz(Growth, name="gompertz"):
    """Gompertz (Fox) growth."""

    def rate(self, x: Symbolic) -> Symbolic:
        return -self.r * np.log(x / self.K)


@dataclass(frozen=True, eq=False, repr=False)
class Allee(Growth, name="allee"):
    """Growth that slows at low size: weakly for -K < A < 0, to a decline below A for 0 < A < K.

    `A` is in the units of K.
    """

    A: Symbolic

    declared: ClassVar = {
        "A": Parameter(
            "Allee threshold",
            below=1,
            prior={"distribution": "uniform", "low": -1, "high": 0},
            unit="size",
        )
    }

    def rate(self, x: Symbolic) -> Symbolic:
        return self.r * (1 - x / self.K) * (x - self.A) / (self.K - self.A)


@dataclass(frozen=True, eq=False, repr=False)
class PellaTomlinson(Growth, name="pella-tomlinson"):
    """Growth whose peak moves with `shape`: 2 is logistic and 1 is Gompertz."""

    shape: Symbolic

    declared: ClassVar = {
        "shape": Parameter(
            "2 for logistic growth and 1 for Gompertz", above=0, prior=_lognormal(2.0, 0.5)
        )
    }

    def rate(self, x: Symbolic) -> Symbolic:
        # The tiny term takes the Gompertz limit without a branch, and is lost at any other shape.
        power = (self.shape - 1) + 1e-30
        return -self.r * np.expm1(power * np.log(x / self.K)) / power


class _NoCapacityError(InputError, AttributeError):
    """A refusal that `hasattr` understands too."""


@dataclass(frozen=True, eq=False, repr=False)
class Exponential(Growth, name="exponential"):
    """Growth or decline at the rate `r`, of either sign, with no density dependence and no K.

    `r` is the Itô rate, so ln X drifts at r - sigma²/2.
    """

    # A ClassVar takes K out of the fields.
    K: ClassVar[Symbolic]  # type: ignore[misc]
    has_capacity: ClassVar = False
    declared: ClassVar = {
        "r": Parameter(
            "growth rate", prior={"distribution": "normal", "mean": 0.0, "sd": 0.1}, unit="rate"
        )
    }

    def __getattr__(self, name: str) -> Any:
        if name != "K":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        raise _NoCapacityError(
            "Exponential growth has no carrying capacity K, and so no MSY, no equilibrium and no "
            "best long-run harvest. State levels as sizes or as multiples of x0, or use a law "
            "with density dependence, such as logistic."
        )

    def rate(self, x: Symbolic) -> Symbolic:
        return self.r + 0 * x


class Decline(Exponential, name="decline"):
    """Exponential growth that is known to be negative: a decline that lasts."""

    declared: ClassVar = {
        "r": Parameter(
            "growth rate",
            below=0,
            # Its size is exponentially distributed, with a mean of 4% a year.
            prior={"distribution": "scipy.weibull_max", "c": 1.0, "scale": 0.04},
            unit="rate",
        )
    }
