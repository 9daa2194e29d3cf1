"""Draws that do not all follow the same growth law, as from a model-averaged posterior."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.dynamics.draws import count_draws
from uq.dynamics.growth import Growth
from uq.numerics.arrays import Indices, Symbolic


@dataclass(frozen=True, eq=False, repr=False)
class GrowthMixture(Growth):
    """Draw i follows `laws[choice[i]]`. Build it with `GrowthMixture.of`."""

    laws: tuple[Growth, ...]
    choice: Indices

    def __post_init__(self) -> None:
        count_draws(self)

    @classmethod
    def of(cls, laws: Sequence[Growth], choice: Indices) -> Self:
        """Mix `laws`, each with as many draws as `choice`, which says whose draw counts.

        The draws of a law that has no K borrow that of the first law that has one.
        """
        choice = np.asarray(choice, dtype=np.intp)
        r = np.choose(choice, [law.r for law in laws])
        capacity = next((law for law in laws if law.has_capacity), laws[0]).K
        K = np.choose(choice, [law.K if law.has_capacity else capacity for law in laws])
        return cls(r, K, tuple(laws), choice)

    def rate(self, x: Symbolic) -> Symbolic:
        return np.choose(self.choice, [self._live(law).rate(x) for law in self.laws])

    def if_regulated(self) -> Growth:
        """The mixture in which each draw that borrows a K follows the law that lent it."""
        regulated = np.array([law.has_capacity for law in self.laws])
        lender, own = int(regulated.argmax()), regulated[self.choice]
        r, choice = np.where(own, self.r, self.laws[lender].r), np.where(own, self.choice, lender)
        if regulated.sum() == 1:
            return self.laws[lender].replace(r=r, K=self.K)
        return type(self)(r, self.K, self.laws, choice)

    def median(self) -> Growth:  # type: ignore[override]
        """The most frequent law, at the medians of its own draws."""
        commonest = int(np.bincount(np.atleast_1d(self.choice)).argmax())
        own = self.choice == commonest
        law = self._live(self.laws[commonest]).take(own).median()
        if law.has_capacity:
            return law
        return type(self)(law.r, np.median(self.take(own).K), (law,), np.zeros((), dtype=np.intp))

    def _live(self, law: Growth) -> Growth:
        """`law` with the mixture's r and K, so that `replace` changes them under every law."""
        return type(law).unchecked(**vars(law) | {"r": self.r, "K": self.K})
