"""The [fit] and [priors] tables of a model file."""

from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from uq.errors import InputError
from uq.inference.model.settings import Settings
from uq.numerics.distributions import is_distribution
from uq.numerics.specs import from_spec, to_spec
from uq.study.config.base import NotNegative, Section


class FitSection(Section):
    """The options of `uq.fit`, under the same names. A list of growth laws averages them."""

    like: Literal["spict", "jabba"] | None = None
    growth: Annotated[str | list[str], Field(min_length=1)] | None = None
    dynamics: Literal["continuous", "annual"] | None = None
    productivity: Literal["varying", "constant"] | None = None
    covariate_future: dict[str, float | list[float]] = Field(default_factory=dict)
    errors: Literal["normal", "student", "poisson", "negative-binomial"] | None = None
    fishing: Literal["from-catch", "random-walk"] | None = None
    catch_errors: Literal["normal", "student"] = "normal"
    shared_tau: Any = False
    shared_q: Any = False
    q_blocks: dict[str, Any] = Field(default_factory=dict)
    reference_points: Literal["deterministic", "stochastic"] | None = None
    catch_cv: Annotated[NotNegative, Field(le=2)] | None = None
    engine: Literal["fast", "nuts"] = "fast"
    chains: Annotated[int, Field(ge=2, strict=True)] = Settings.chains
    draws: Annotated[int, Field(ge=20, strict=True)] = Settings.draws
    min_ess: Annotated[int, Field(ge=1, strict=True)] = Settings.min_ess
    max_sweeps: Annotated[int, Field(ge=1, strict=True)] = Settings.max_sweeps

    @field_validator("growth")
    @classmethod
    def _know_each_law(cls, growth: str | list[str] | None) -> str | list[str] | None:
        for law in [growth] if isinstance(growth, str) else growth or ():
            Settings(growth=law)
        return growth

    @field_validator("shared_tau", "shared_q", "q_blocks")
    @classmethod
    def _as_the_fit_keeps_it(cls, given: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        return getattr(Settings(**{name: given}), name)


def _prior(value: Any) -> Any:
    if isinstance(value, dict):
        return from_spec(value)
    if isinstance(value, bool) or not isinstance(value, int | float | str | list):
        raise InputError(
            f"{value!r} is not a prior. Give a range such as [0.1, 0.5], a number to fix the "
            'parameter, or a table like { distribution = "lognormal", median = 0.3, log_sd = 1 }.'
        )
    return value


StatedPrior = Annotated[
    Any,
    PlainValidator(_prior),
    PlainSerializer(lambda value: to_spec(value) if is_distribution(value) else value),
]


class PriorsSection(Section):
    """Priors by name. The names depend on the model and the series, so `uq.fit` checks them."""

    model_config = ConfigDict(frozen=True, extra="allow")
    __pydantic_extra__: dict[str, StatedPrior]

    def __bool__(self) -> bool:
        return bool(self.model_extra)
