"""Draws that do not all follow the same growth law, as from an average or a pool of fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.dynamics.draws import count_draws
from uq.dynamics.growth import Exponential, Growth
from uq.dynamics.stock import Stock
from uq.numerics.arrays import Array, Floats, Indices, Symbolic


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
        return np.choose(self.choice, [self.as_law(law).rate(x) for law in self.laws])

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
        law = self.as_law(self.laws[commonest]).take(own).median()
        if law.has_capacity:
            return law
        # The law that lent it a K must come along, since it sets the reference points.
        lenders = [each.take(own).median() for each in self.laws if each.has_capacity][:1]
        K = np.median(self.take(own).K)
        return type(self)(law.r, K, (law, *lenders), np.zeros((), dtype=np.intp))

    def as_law(self, law: Growth) -> Growth:
        """`law` with the mixture's r and K, so that `replace` changes them under every law."""
        return type(law).unchecked(**vars(law) | {"r": self.r, "K": self.K})


def pick(options: Sequence[Floats], choice: Indices) -> Array:
    """Row i of `options[choice[i]]`, for each i. A number stands for the same in every row."""
    rows = np.broadcast_arrays(*(x if np.ndim(x) else np.full(len(choice), x) for x in options))
    picked = np.empty(rows[0].shape)
    for place, each in enumerate(rows):
        picked[choice == place] = each[choice == place]
    return picked


def mix_laws(laws: Sequence[Growth], choice: Indices) -> Growth:
    """As `GrowthMixture.of`, for laws that may repeat or be mixtures themselves.

    Each kind of law occurs once in the result. If there is only one, it is no mixture, and so
    keeps its closed forms.
    """
    parts = [law.laws if isinstance(law, GrowthMixture) else (law,) for law in laws]
    if not any(law.has_capacity for part in parts for law in part):
        return Exponential(pick([law.r for law in laws], choice))  # type: ignore[call-arg]
    kinds = list(dict.fromkeys(type(law) for part in parts for law in part))
    merged = []
    for kind in kinds:
        own = [next((law for law in part if type(law) is kind), None) for part in parts]
        spare = next(filter(None, own))
        columns = {n: [getattr(law or spare, n) for law in own] for n in kind.parameters()}
        merged.append(spare.replace(**{n: pick(each, choice) for n, each in columns.items()}))
    places = [
        np.array([kinds.index(type(each)) for each in part])[getattr(law, "choice", 0)]
        for law, part in zip(laws, parts, strict=True)
    ]
    return GrowthMixture.of(merged, pick(places, choice).astype(int)) if kinds[1:] else merged[0]


def unmixed(stock: Stock) -> list[tuple[Indices, Stock]]:
    """The places of each kind of draw, and their stock: one law, and an anomaly only if it acts.

    Each can then use its closed forms, or the grid in one dimension.
    """
    growth, anomaly = stock.growth, stock.anomaly
    acts = np.zeros(stock.draws or 1, dtype=bool)
    for part in (anomaly.sd, anomaly.start, *anomaly.forcing) if anomaly else ():
        acts |= part != 0
    kinds = 2 * getattr(growth, "choice", 0) + acts
    parts = []
    for kind in np.unique(kinds):
        places = np.flatnonzero(kinds == kind)
        own = stock.take(places)
        if isinstance(own.growth, GrowthMixture):
            own = own.replace(growth=own.growth.as_law(own.growth.laws[kind // 2]))
        parts.append((places, own if kind % 2 else own.replace(anomaly=None)))
    return parts
