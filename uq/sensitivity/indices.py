"""Sobol indices as plain arrays: what either method hands back."""

from dataclasses import dataclass

from uq.numerics.arrays import Array
from uq.sensitivity.expansion import Expansion


@dataclass(frozen=True, eq=False)
class Indices:
    """`shares` and `errors` are (outputs, indices): first-order, then total, then pairwise."""

    method: str
    shares: Array
    errors: Array
    problems: list[str]
    surrogate: Expansion | None = None
    validation_error: float | None = None
