"""Profit per year: (p1 - p2 H) H - c0 - (c1 + c2 E) E, for the harvest H and the effort E."""

from dataclasses import dataclass, fields

from uq.dynamics.draws import Parameterised, count_draws
from uq.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Economics(Parameterised):
    """Prices and costs, each a number or draws. The defaults make profit equal to yield.

    p1, p2: the price of a unit of catch, and its fall per unit landed in a year.
    c0, c1, c2: the fixed, linear and quadratic costs of effort, per year.
    discount: the discount rate, per year.
    """

    p1: Floats = 1.0
    p2: Floats = 0.0
    c1: Floats = 0.0
    c2: Floats = 0.0
    discount: Floats = 0.0
    c0: Floats = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            self._accept(field.name, least=0)
        count_draws(self)

    def profit(self, effort: Floats, harvest: Floats) -> Floats:
        """Profit per year at this effort and this catch per year."""
        revenue = (self.p1 - self.p2 * harvest) * harvest
        return revenue - self.c0 - (self.c1 + self.c2 * effort) * effort
