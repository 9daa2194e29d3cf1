"""The growth of one animal: dY = r (A - Y) dt + sigma dW, with Y = h(size) and A = h(K).

Over d years, Y - A shrinks by the factor exp(-r d) and gains Gaussian noise of variance
sigma^2 (1 - exp(-2 r d)) / 2r. Two phases are two such steps in a row. Both are exact.

Source: Braumann (2021), eq. 15 and 16.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from uq.dynamics.draws import Parameterised, count_draws
from uq.errors import InputError
from uq.individual.curves import restore, standardise, unit
from uq.numerics.arrays import Array, Floats


@dataclass(frozen=True, eq=False, repr=False)
class GrowthModel(Parameterised):
    """How the animals of a herd grow. Each parameter is a number or an array of draws.

    r: the rate of approach to maturity, per year.
    K: the size at maturity; with a `spread`, that of the median animal.
    sigma: the environmental noise, in units of h per square root of a year.
    exponent: c in h(x) = x^c. 1 is monomolecular, 0 is Gompertz and -1 is logistic.
    spread: the standard deviation of A = h(K) between animals, in units of h.
    r_after, change_age: in two phases, the rate that replaces r, and the age at which it does.
    """

    r: Floats
    K: Floats
    sigma: Floats
    _: KW_ONLY
    exponent: Floats = 0.0
    spread: Floats = 0.0
    r_after: Floats | None = None
    change_age: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("r", "K", "sigma"):
            self._accept(name, above=0)
        self._accept("exponent")
        self._accept("spread", least=0)
        if (self.r_after is None) != (self.change_age is None):
            raise InputError("Only one of r_after and change_age is given. Give both or neither.")
        if self.r_after is not None:
            self._accept("r_after", above=0)
            self._accept("change_age")
        count_draws(self)

    @property
    def final_rate(self) -> Floats:
        """The rate of the last phase, per year."""
        return self.r if self.r_after is None else self.r_after

    @property
    def z_sigma(self) -> Floats:
        """sigma in units of z."""
        return self.sigma / unit(self.K, self.exponent)

    @property
    def z_spread(self) -> Floats:
        """spread in units of z."""
        return self.spread / unit(self.K, self.exponent)

    def to_z(self, size: Floats) -> Array:
        """The transformed size z, which has no units and is zero at K."""
        return standardise(size, self.K, self.exponent)

    def to_size(self, z: Floats) -> Array:
        """The inverse of `to_z`."""
        return restore(z, self.K, self.exponent)

    def step(self, start: Floats, end: Floats) -> tuple[Array, Array]:
        """Between two ages: the share of the way to A that is covered, and the variance of z."""
        share, variance = transition(start, end, self.r, self.r_after, self.change_age)
        return share, variance * self.z_sigma**2


def transition(
    start: Floats, end: Floats, r: Floats, r_after: Floats | None, change_age: Floats | None
) -> tuple[Array, Array]:
    """Between two ages: the share of the way to A that is covered, and the variance / sigma^2."""
    if r_after is None or change_age is None:
        return _one_phase(end - start, r)
    change = np.clip(change_age, start, end)
    first, early = _one_phase(change - start, r)
    second, late = _one_phase(end - change, r_after)
    return first + second * (1 - first), late + early * (1 - second) ** 2


def _one_phase(years: Floats, r: Floats) -> tuple[Array, Array]:
    share = -np.expm1(-r * years)
    return share, share * (2 - share) / (2 * r)
