"""The [sensitivity] table of a model file."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from uq.errors import InputError
from uq.limits import MAX_DRAWS, MAX_STEPS
from uq.study.config.base import Positive, Probability, Section

Pair = tuple[Annotated[float, Field(strict=True)], Annotated[float, Field(strict=True)]]


class SensitivitySection(Section):
    """What to study, and how closely. With no `outputs`, a few that suit the model are chosen."""

    outputs: list[str] = Field(default_factory=list)
    horizon: Annotated[Positive, Field(le=MAX_STEPS)] = 20.0
    method: Literal["auto", "chaos", "sampling"] = "auto"
    tolerance: Probability = 0.02
    samples: Annotated[int, Field(ge=64, le=MAX_DRAWS, strict=True)] = 4096
    change: Probability = 0.25
    ranges: dict[str, Pair] = Field(default_factory=dict)
    map: dict[str, Pair] = Field(default_factory=dict)
    decision: Literal["catch", "effort"] = "catch"

    @field_validator("map")
    @classmethod
    def _span_two_inputs(cls, axes: dict[str, Pair]) -> dict[str, Pair]:
        if axes and (len(axes) != 2 or any(low >= high for low, high in axes.values())):
            raise InputError(
                "A map needs two inputs, each from low to high, "
                "as in { effort = [0, 0.4], sigma = [0.1, 0.3] }."
            )
        return axes
