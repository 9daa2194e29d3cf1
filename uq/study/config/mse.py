"""The [mse] table of a model file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from uq.errors import InputError, require_choice
from uq.limits import MAX_LOOP_YEARS, MAX_PROCEDURES, MAX_REPLICATES
from uq.study.config.base import NotNegative, Positive, Probability, Section
from uq.study.config.policy import Allowance, Percentile, Share

Cap = Share | Annotated[list[Share], Field(min_length=2, max_length=2)]
Interval = Annotated[int, Field(ge=1, strict=True)]
Lag = Annotated[int, Field(ge=0, le=5, strict=True)]
Spread = Annotated[float, Field(ge=0, le=3, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True)]

_ESTIMATE = "sd", "autocorrelation", "bias"
OWN_KEYS = {
    "assessment": (
        "percentile",
        "biomass_percentile",
        "f_percentile",
        "trigger",
        "closure",
        "safeguard",
    ),
    "msy": ("multiplier", "trigger", "closure", *_ESTIMATE),
    "effort": ("multiplier", "effort", *_ESTIMATE),
    "catch": ("multiplier", "catch"),
    "rb": ("multiplier",),
    "rfb": ("multiplier",),
    "chr": ("multiplier", "harvest_rate"),
}
"""The numbers of each rule. The first is the one that is tuned by default."""


class ProcedureSection(Section):
    """One procedure. The name of a rule alone stands for it with its defaults."""

    rule: Literal["assessment", "msy", "effort", "catch", "rb", "rfb", "chr"]
    name: str = ""
    cap: Cap | None = None
    interval: Interval | None = None
    lag: Lag | None = None
    tune: Switch | str | None = None
    between: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None

    multiplier: NotNegative | None = None
    effort: NotNegative | None = None
    catch: NotNegative | None = None
    trigger: Positive | None = None
    closure: NotNegative | None = None
    harvest_rate: NotNegative | None = None
    sd: Spread | None = None
    autocorrelation: Annotated[float, Field(ge=-1, le=1, strict=True)] | None = None
    bias: Positive | None = None
    percentile: Percentile | None = None
    biomass_percentile: Percentile | None = None
    f_percentile: Percentile | None = None
    safeguard: Allowance | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _from_name(cls, given: Any, validate: Any) -> Any:
        if isinstance(given, str):
            require_choice("The rule", given, OWN_KEYS)
        return validate({"rule": given} if isinstance(given, str) else given)

    @model_validator(mode="after")
    def _use_every_key(self) -> Self:
        own = OWN_KEYS[self.rule]
        if unused := (self.model_fields_set & set().union(*OWN_KEYS.values())).difference(own):
            raise InputError(
                f"The rule {self.rule!r} has no use for {min(unused)}. It takes {', '.join(own)}."
            )
        if isinstance(self.tune, str):
            require_choice("tune", self.tune, own)
            if self.between is None and self.tune != own[0]:
                raise InputError(f"To tune {self.tune}, give its range as between = [low, high].")
        return self


class StressSection(Section):
    """One robustness trial. Its keys are those of `uq.Stress`."""

    name: Annotated[str, Field(min_length=1)]
    productivity_drop: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    creep: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.0
    unreported: Annotated[float, Field(ge=0, le=10, strict=True)] = 0.0
    after: Annotated[int, Field(ge=0, strict=True)] = 0


class MseSection(Section):
    """`cap`, `interval`, `lag` and `tune` hold for each procedure that has none of its own."""

    years: Annotated[int, Field(ge=1, le=MAX_LOOP_YEARS, strict=True)] = 20
    replicates: Annotated[int, Field(ge=2, le=MAX_REPLICATES, strict=True)] | None = None
    max_risk: Probability = 0.05
    implementation_sd: Spread = 0.1
    survey_sd: Spread = 0.2
    cap: Cap | None = None
    interval: Interval | None = None
    lag: Lag | None = None
    tune: Switch = False
    quick: Switch = False
    robustness: Switch = False
    procedures: list[ProcedureSection] = Field(default=[], max_length=MAX_PROCEDURES)
    stresses: list[StressSection] = Field(default=[], max_length=MAX_PROCEDURES - 3)
