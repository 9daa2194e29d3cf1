"""The laws of an observation, given the logarithm of what is expected. A new law is one class.

Every method takes the parameters' `values`, that logarithm as `mean`, and the `variance` in logs
that the model gives each observation. Arrays are (observations,) or (observations, draws).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from scipy import special

from uq.inference.model.design import along
from uq.inference.model.drivers import Values
from uq.inference.model.priors import Prior
from uq.numerics.arrays import Array, Symbolic


class Likelihood(ABC):
    """What a sampler needs of some data. `log_value` is where each datum alone puts `mean`.

    is_discrete: for which data `logpdf` is a probability, and not a density.
    """

    is_gaussian: ClassVar[bool] = False

    def __init__(self, log_value: Array) -> None:
        self.log_value = log_value
        self.is_discrete = np.zeros(len(log_value), dtype=bool)

    @abstractmethod
    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        """The log density of each datum's logarithm, or the log probability of a discrete one."""

    def gaussian(self, values: Values, mean: Array | None, variance: Array) -> tuple[Array, Array]:
        """The value and precision of a normal observation that acts alike near `mean`.

        It only shapes a proposal. A `mean` of None asks for a first guess.
        """
        return along(self.log_value, variance), 1 / variance

    def residual(self, mean: Array) -> Array:
        """The logarithm of each datum less `mean`."""
        return along(self.log_value, mean) - mean


class ErrorLaw(Likelihood):
    """A likelihood that can also be checked, simulated and stated in PyMC."""

    @abstractmethod
    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        """The chance of an observation below the one that was made."""

    @abstractmethod
    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        """Fresh observations, in the user's units."""

    @abstractmethod
    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        """Add the observations to the PyMC model that is open."""


class Lognormal(ErrorLaw):
    """Errors that are normal in logs."""

    is_gaussian = True

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return -0.5 * (self.residual(mean) ** 2 / variance + np.log(2 * np.pi * variance))

    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return special.ndtr(self.residual(mean) / np.sqrt(variance))

    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        return rng.lognormal(mean, np.sqrt(variance))

    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        return pm.Normal(name, mu=mean, sigma=variance**0.5, observed=self.log_value, **options)


class LogStudent(ErrorLaw):
    """Errors that follow Student's t in logs, with nu degrees. `variance` is its squared scale."""

    degrees = "nu"

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        nu = values[self.degrees]
        tails = (nu + 1) * np.log1p(self.residual(mean) ** 2 / (nu * variance))
        return -special.betaln(nu / 2, 0.5) - 0.5 * (np.log(nu * variance) + tails)

    def gaussian(self, values: Values, mean: Array | None, variance: Array) -> tuple[Array, Array]:
        target, weight = super().gaussian(values, mean, variance)
        if mean is not None:
            # An observation counts for less the further it lies from the path.
            weight = (values[self.degrees] + 1) / (
                values[self.degrees] * variance + (target - mean) ** 2
            )
        return target, weight

    def cdf(self, values: Values, mean: Array, variance: Array) -> Array:
        return special.stdtr(values[self.degrees], self.residual(mean) / np.sqrt(variance))

    def draw(self, values: Values, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        return np.exp(mean + np.sqrt(variance) * rng.standard_t(values[self.degrees], mean.shape))

    def variable(
        self, pm: ModuleType, name: str, values: Values, mean: Any, variance: Any, **options: Any
    ) -> Symbolic:
        shape = {"nu": values[self.degrees], "mu": mean, "sigma": variance**0.5}
        return pm.StudentT(name, **shape, observed=self.log_value, **options)


class Beliefs(Likelihood):
    """Priors on positive quantities, each acting as an observation of that quantity's logarithm.

    `log_value` and `variance` are those of the normal with the same central 68%.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.priors = priors
        levels = special.ndtr(np.array([-1.0, 1.0]))
        low, high = np.log([prior.distribution.ppf(levels) for prior in priors]).T
        super().__init__((low + high) / 2)
        self.variance = (high - low) ** 2 / 4

    def logpdf(self, values: Values, mean: Array, variance: Array) -> Array:
        pairs = zip(self.priors, mean, strict=True)
        return np.array([prior.logpdf(np.exp(log)) + log for prior, log in pairs])


ERROR_LAWS: dict[str, type[ErrorLaw]] = {"normal": Lognormal, "student": LogStudent}
COUNT_ERRORS = ("poisson", "negative-binomial")
