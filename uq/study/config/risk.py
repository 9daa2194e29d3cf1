"""The [risk] table of a model file."""

from typing import Annotated

from pydantic import Field, field_validator

from uq.limits import MAX_DRAWS
from uq.study.config.base import Positive, Probability, Section
from uq.study.config.levels import Level, LevelField

Horizon = Annotated[float, Field(gt=0, le=1e6, strict=True)]


class RiskSection(Section):
    """The limit and the quasi-extinction level are in [levels], since advice uses them too."""

    horizons: Annotated[tuple[Horizon, ...], Field(min_length=1, max_length=8)] = (
        10.0,
        20.0,
        100.0,
    )
    years: Annotated[int, Field(ge=1, le=500, strict=True)] = 20
    multiples: Annotated[tuple[Positive, ...], Field(max_length=20)] = (0.5, 1.0, 1.5)
    target: LevelField = Level(1.0, "Bmsy")
    generation_time: Positive | None = None
    max_risk: Probability = 0.1
    viability: Annotated[bool, Field(strict=True)] = False
    larger_sigma: Positive | None = None
    draws: Annotated[int, Field(ge=2, le=MAX_DRAWS, strict=True)] = 500

    @field_validator("horizons", "multiples")
    @classmethod
    def _in_order(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))
