"""The methods that every result which is a distribution has, under SciPy's names."""

from abc import ABC, abstractmethod

from uq.display import Displayed
from uq.numerics.arrays import ArrayLike, Floats, as_probabilities


class RandomVariable(Displayed, ABC):
    """A size or a time that is not known for sure. It may stand for several, one for each draw."""

    @abstractmethod
    def pdf(self, x: ArrayLike, /) -> Floats:
        """The density, per unit of `x`."""

    @abstractmethod
    def cdf(self, x: ArrayLike, /) -> Floats:
        """The probability of `x` or less."""

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Floats:
        """The least value at which the cdf reaches `probability`."""

    @abstractmethod
    def mean(self) -> Floats:
        """The expected value."""

    @abstractmethod
    def std(self) -> Floats:
        """The standard deviation."""

    def sf(self, x: ArrayLike, /) -> Floats:
        """The probability of more than `x`."""
        return 1 - self.cdf(x)

    def median(self) -> Floats:
        """The value that is as likely as not to be exceeded."""
        return self.ppf(0.5)

    def var(self) -> Floats:
        """The variance."""
        return self.std() ** 2

    def interval(self, probability: float = 0.95) -> tuple[Floats, Floats]:
        """The ends of the interval that holds `probability` and leaves as much on each side."""
        tail = (1 - as_probabilities(probability)) / 2
        return self.ppf(tail), self.ppf(1 - tail)
