"""The [density] table of a model file: a random-parameter logistic, stated or to be calibrated."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uq.errors import InputError
from uq.study.config.base import NotNegative, Positive, Probability, Section, Uncertain

Time = Annotated[float, Field(strict=True)]
Open = Annotated[float, Field(strict=True, allow_inf_nan=True)]


# The keys that apply to a model which is already there. The others say how to get one.
AFTER_THE_MODEL = {"future_harvest", "times", "end", "probability", "reach", "sigma"}


class HarvestEntry(Section):
    """A season from `start` to `end`, or a pulse at `time`."""

    start: Time | None = None
    end: Open = math.inf
    time: Time | None = None
    intensity: Uncertain | None = None
    every: Positive | None = None
    effort: NotNegative = 1.0
    name: str | None = None

    @model_validator(mode="after")
    def _be_a_season_or_a_pulse(self) -> Self:
        if (self.start is None) == (self.time is None) or (
            self.start is None and self.end < math.inf
        ):
            raise InputError("Give start and end for a season, or time alone for a pulse.")
        return self

    def build(self) -> Any:
        """The `Season` or the `Pulse`."""
        from uq.rvt import Pulse, Season

        options: dict[str, Any] = {"every": self.every, "effort": self.effort, "name": self.name}
        if self.time is not None:
            return Pulse(self.time, self.intensity, **options)
        assert self.start is not None
        return Season(self.start, self.end, self.intensity, **options)


class DensitySection(Section):
    """With neither the inputs nor `calibrate`, the model is the stock's own."""

    p0: Uncertain | None = None
    r: Uncertain | None = None
    K: Uncertain | None = None
    t0: Time | None = None
    harvest: list[HarvestEntry] | None = None
    future_harvest: Uncertain | None = None

    calibrate: Literal["mean", "crps", "likelihood", "bayes"] | None = None
    column: str | None = None
    until: Time | None = None
    families: dict[str, Literal["uniform", "normal", "gamma", "lognormal", "max-entropy"]] = Field(
        default_factory=dict
    )
    bounds: dict[str, tuple[Open, Open]] = Field(default_factory=dict)
    priors: dict[str, Uncertain] = Field(default_factory=dict)
    autocorrelated: bool = False
    engine: Literal["fast", "nuts"] | None = None

    times: list[Time] = Field(default_factory=list, max_length=8)
    end: Time | None = None
    probability: Probability = 0.9
    reach: Positive | None = None
    sigma: Positive | None = None

    @model_validator(mode="after")
    def _state_all_or_none(self) -> Self:
        missing = [name for name in ("p0", "r", "K") if getattr(self, name) is None]
        if 0 < len(missing) < 3:
            raise InputError(f"{' and '.join(missing)} is missing. Give p0, r and K, or none.")
        if isinstance(self.future_harvest, float) and not 0 <= self.future_harvest < math.inf:
            raise InputError(f"future_harvest is {self.future_harvest:g}. Give a rate from 0 up.")
        return self

    @property
    def has_own_model(self) -> bool:
        """Whether the table states or calibrates a model, and so needs no stock."""
        return self.p0 is not None or self.calibrate is not None
