"""When a procedure counts as safe.

The ICES standard is a chance of at most 5% of being below the limit, in every year. No rule can
meet it in a year when a closed fishery would not, so the trial's own run with no fishing says in
which years it applies:

- in all of them, if that run meets it in all;
- from twice the time that this run needs to meet it, for a stock that must rebuild;
- if it never does, in the last five years, and to the risk that fishing adds.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from uq.numerics.arrays import Array, Mask

LAST_YEARS = 5
_REBUILDING_ALLOWANCE = 2


@dataclass(frozen=True)
class Standard:
    """The risk may be `max_risk` in each year from `first_year` on, counted from 1.

    kind: "every-year"; "after-rebuilding"; or "added", where the risk with no fishing is taken off.
    """

    kind: Literal["every-year", "after-rebuilding", "added"]
    first_year: int
    max_risk: float

    @classmethod
    def of(cls, unfished: Mask, max_risk: float) -> Self:
        """From whether each replicate is below the limit in each year, with no fishing."""
        risky, years = np.flatnonzero(unfished.mean(axis=0) > max_risk) + 1, unfished.shape[1]
        late = max(years - LAST_YEARS + 1, 1)
        if not risky.size:
            return cls("every-year", 1, max_risk)
        if risky[-1] >= late:
            return cls("added", late, max_risk)
        rebuilt = int(risky[-1]) + 1
        return cls("after-rebuilding", min(_REBUILDING_ALLOWANCE * rebuilt, late), max_risk)

    def worst_year(self, below: Mask, unfished: Mask) -> Array:
        """Each replicate's part in the risk that is judged: their mean is that risk."""
        counted = (1.0 * below - unfished * (self.kind == "added"))[:, self.first_year - 1 :]
        return counted[:, counted.mean(axis=0).argmax()]
