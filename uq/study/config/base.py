"""What every table of a model file shares: strict keys, and values that may be uncertain."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from uq.errors import InputError, suggest
from uq.numerics.specs import from_spec, to_spec


class Section(BaseModel):
    """A table of a model file. Raise InputError in a validator; the reader adds the place."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(table, dict) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in known:
                    raise InputError(f"{key!r} is not a key here. {suggest(key, known)}")
        return table

    def with_default(self, **defaults: Any) -> Self:
        """A copy with these values, which do not count as given and so are not saved."""
        return self.model_construct(self.model_fields_set, **dict(self) | defaults)


def _number_or_distribution(value: Any) -> Any:
    if isinstance(value, dict):
        return from_spec(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(
            f"{value!r} is not a number. Give one without quotes, or a table such as "
            '{ distribution = "uniform", low = 0.1, high = 0.3 }.'
        )
    return float(value)


Uncertain = Annotated[
    Any,
    PlainValidator(_number_or_distribution),
    PlainSerializer(lambda value: value if isinstance(value, float) else to_spec(value)),
]
"""A float, or a distribution written as a table."""

Positive = Annotated[float, Field(gt=0, strict=True)]
NotNegative = Annotated[float, Field(ge=0, strict=True)]
Probability = Annotated[float, Field(gt=0, lt=1, strict=True)]
