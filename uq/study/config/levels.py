"""The [levels] table: the two sizes that every risk is measured against."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from uq.dynamics import Stock, deterministic_msy
from uq.errors import InputError
from uq.numerics.arrays import Floats
from uq.study.config.base import Section

QUASI_EXTINCT_COUNT = 10.0

_YARDSTICKS = {"bmsy": "Bmsy", "k": "K", "x0": "x0"}


@dataclass(frozen=True)
class Level:
    """A size: `amount` in the user's units, or that multiple of each draw's Bmsy, K or x0."""

    amount: float
    of: str = ""

    @classmethod
    def parse(cls, given: Any) -> "Level":
        """Read a number, or text such as "0.3 Bmsy"."""
        text, of = str(given).strip().lower(), ""
        for ending, yardstick in _YARDSTICKS.items():
            # "300k" may mean thousands, so a multiple needs its space.
            if text.endswith(f" {ending}"):
                text, of = text.removesuffix(ending), yardstick
        try:
            amount = float(text)
        except ValueError:
            amount = 0.0
        if not 0 < amount < float("inf"):
            raise InputError(
                f"{given!r} is not a level. Give a positive size in the units of the catch, "
                'or a multiple such as "0.3 Bmsy", "0.1 K" or "0.5 x0".'
            )
        return cls(amount, of)

    def size(self, stock: Stock) -> Floats:
        """The level in the user's units: a number, or one for each draw of `stock`."""
        if self.of == "Bmsy":
            return self.amount * deterministic_msy(stock.growth).bmsy
        if self.of == "K":
            return self.amount * stock.growth.K
        return self.amount * stock.x0 if self.of else self.amount

    @property
    def in_words(self) -> str:
        """The level for a reader, who may not know the model file's name for the present size."""
        return f"{100 * self.amount:.6g}% of the present size" if self.of == "x0" else str(self)

    def __str__(self) -> str:
        return f"{self.amount:.10g} {self.of}".strip()


LevelField = Annotated[Level, PlainValidator(Level.parse), PlainSerializer(str)]


class LevelsSection(Section):
    """The default limit is the one that ICES uses for production models."""

    limit: LevelField = Level(0.3, "Bmsy")
    extinction: LevelField = Level(0.01, "K")
