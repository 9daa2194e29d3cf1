"""The stochastic stock: dX = (f(X) + a - q E) X dt + s(X) X dW, with s = sigma noise(X/K).

The anomaly a is zero unless the stock has one.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import numpy as np

from uq.dynamics.anomaly import Anomaly
from uq.dynamics.draws import Parameterised, count_draws
from uq.dynamics.growth import Growth
from uq.dynamics.rates import log_drift
from uq.errors import InputError, require_choice
from uq.numerics.arrays import Floats

# Near the cube root of the machine epsilon, where a central difference is most accurate.
_LOG_STEP = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Stock(Parameterised):
    """A population's dynamics. Each parameter is a number or an array of draws.

    growth: the growth law.
    sigma: the environmental noise, per square root of a year.
    x0: the size at time zero, in the units of K. It defaults to K.
    q: the catchability. With the default of 1, effort is the fishing mortality F.
    anomaly: lasting changes in productivity, added to the growth rate.
    noise: a function of X/K that multiplies sigma, for noise that depends on size.
    calculus: how the equation above is meant. The solvers convert "stratonovich" to Itô.
    year: the calendar year at time zero. It only labels results.
    """

    growth: Growth
    sigma: Floats
    x0: Floats = None  # type: ignore[assignment]
    q: Floats = 1.0
    _: KW_ONLY
    anomaly: Anomaly | None = None
    noise: Callable[[Floats], Floats] | None = None
    calculus: Literal["ito", "stratonovich"] = "ito"
    year: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.growth, Growth):
            raise InputError(
                f"Stock's growth is {self.growth!r}. Give a growth law, such as uq.Logistic(r, K)."
            )
        if callable(self.sigma):
            raise InputError(
                "Stock's sigma is a function. Give sigma as a number, and its dependence on "
                "size as noise=, a function of X/K that multiplies it."
            )
        if not isinstance(self.anomaly, Anomaly | None):
            raise InputError(
                f"Stock's anomaly is {self.anomaly!r}. Give a uq.Anomaly(sd, years), or None."
            )
        if not self.growth.has_capacity and (self.x0 is None or self.noise is not None):
            raise InputError(
                f"{type(self.growth).__name__} growth has no carrying capacity K, which is the "
                "default of x0 and the unit of noise=. Give the present size as x0, and no noise."
            )
        if self.x0 is None:
            object.__setattr__(self, "x0", self.growth.K)
        for name in ("sigma", "x0", "q"):
            self._accept(name, above=0)
        require_choice("Stock's calculus", self.calculus, ("ito", "stratonovich"))
        count_draws(self)

    @property
    def unit(self) -> Floats:
        """A size that sets the stock's scale: K, or x0 under a law that has none."""
        return self.growth.K if self.growth.has_capacity else self.x0

    def volatility(self, x: Floats) -> Floats:
        """The per-capita noise s(x). It broadcasts against `x`, whose last axis is the draws."""
        if self.noise is None:
            return self.sigma
        return self.sigma * self.noise(x / self.growth.K)

    def rate(self, x: Floats) -> Floats:
        """The per-capita growth per year before fishing and any anomaly, in Itô's sense."""
        rate = self.growth.rate(x)
        if self.calculus == "ito":
            return rate
        above, below = (self.volatility(x * np.exp(step)) for step in (_LOG_STEP, -_LOG_STEP))
        volatility = self.volatility(x)
        return rate + volatility * (volatility + (above - below) / (2 * _LOG_STEP)) / 2

    def log_drift(self, x: Floats, F: Floats = 0.0) -> Floats:
        """The drift of ln X per year at the size `x`, under the fishing mortality `F`."""
        return log_drift(self.rate(x), F, self.volatility(x))

    def diffusion(self, x: Floats) -> Floats:
        """Half of the variance that ln X gains per year at the size `x`."""
        return self.volatility(x) ** 2 / 2

    def median(self) -> Self:
        """Each parameter at its own median."""
        return super().median().replace(growth=self.growth.median())
