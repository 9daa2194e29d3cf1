"""The [policy] table of a model file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from uq.errors import InputError
from uq.harvest.safeguard import USUAL_ALLOWANCE, require_allowance
from uq.limits import MAX_DRAWS
from uq.study.config.base import NotNegative, Positive, Probability, Section

Horizon = Annotated[float, Field(gt=0, le=1000, strict=True)]
Percentile = Annotated[float, Field(ge=1, le=99, strict=True)]
Allowance = Annotated[float, Field(strict=True), AfterValidator(require_allowance)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Amounts = Annotated[list[NotNegative], Field(max_length=40)]
FamilyName = Literal["effort", "catch", "hockey-stick"]


class ScenarioSection(Section):
    """Changes to the stock, the prices, the horizon or the bounds on effort."""

    name: str = ""
    r: Positive | None = None
    K: Positive | None = None
    A: Annotated[float, Field(strict=True)] | None = None
    shape: Positive | None = None
    sigma: Positive | None = None
    x0: Positive | None = None
    q: Positive | None = None
    anomaly_sd: NotNegative | None = None
    anomaly_years: Positive | None = None
    anomaly_start: Annotated[float, Field(strict=True)] | None = None
    p1: NotNegative | None = None
    p2: NotNegative | None = None
    c0: NotNegative | None = None
    c1: NotNegative | None = None
    c2: NotNegative | None = None
    discount: NotNegative | None = None
    horizon: Horizon | None = None
    min_effort: NotNegative | None = None
    max_effort: Positive | None = None

    def changes(self) -> dict[str, float]:
        """The parameters that were given."""
        return self.model_dump(exclude={"name"}, exclude_none=True)


class PolicySection(Section):
    """The limit that the risks refer to is in [levels]."""

    horizon: Horizon = 50.0

    min_effort: NotNegative = 0.0
    max_effort: Positive | None = None
    periods: list[Annotated[float, Field(ge=0.05, strict=True)]] = Field(
        default=[1.0], max_length=8
    )
    penalties: list[Positive] = Field(default=[], max_length=8)
    reference_effort: NotNegative | None = None
    scenarios: list[ScenarioSection] = Field(default=[], max_length=500)

    max_risk: Probability = 0.05
    sustainable: Annotated[bool, Field(strict=True)] = True
    families: list[FamilyName] = Field(default=["effort", "catch", "hockey-stick"], min_length=1)
    triggers: list[Positive] = Field(default=[1.0], min_length=1, max_length=8)
    draws: Annotated[int, Field(ge=2, le=MAX_DRAWS, strict=True)] | None = None

    rule: Literal["ices", "per-draw"] = "ices"
    year: Annotated[int, Field(strict=True)] | None = None
    interim_catch: NotNegative | Amounts | Literal[False] | None = None
    interim_f: NotNegative | Amounts | None = None
    trigger: Positive = 0.5
    closure: NotNegative = 0.3
    percentile: Percentile = 35.0
    biomass_percentile: Percentile = 50.0
    f_percentile: Percentile = 50.0
    cap: Share | Annotated[list[Share], Field(min_length=2, max_length=2)] | None = None
    safeguard: Allowance = USUAL_ALLOWANCE
    last_advice: NotNegative | None = None
    f_options: Amounts = Field(default=[])
    catch_options: Amounts = Field(default=[])
    years: Annotated[int, Field(ge=1, le=30, strict=True)] = 3

    @model_validator(mode="after")
    def _order_the_bounds(self) -> Self:
        if self.max_effort is not None and self.max_effort < self.min_effort:
            raise InputError(
                f"max_effort is {self.max_effort:g}, below min_effort at {self.min_effort:g}. "
                "Swap them."
            )
        if self.closure > self.trigger:
            raise InputError(
                f"closure is {self.closure:g}, above trigger at {self.trigger:g}. Lower it."
            )
        if self.interim_catch is not None and self.interim_f is not None:
            raise InputError("Both interim_catch and interim_f are given. Give one of them.")
        return self
