"""The [data] table of a model file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from uq.errors import InputError
from uq.series import Series, Stocks, read_series, read_stocks
from uq.series.columns.choices import Choices
from uq.series.sources import as_list
from uq.study.config.base import Section


def _as_text(value: Any) -> Any:
    """A stock, a sheet or a column may go by a number, which TOML does not quote."""
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_text)]
Names = Annotated[list[Name], BeforeValidator(as_list)]


class DataSection(Section):
    """The files of a stock, relative to the model file, and the options of `read_series`."""

    files: Names = Field(default_factory=list)
    stock: Name | None = None
    sheet: Names | None = None
    columns: dict[str, Names] | None = None
    where: dict[str, Names] | None = None
    decimal: Literal[".", ",", "point", "comma"] | None = None
    encoding: str | None = None
    sites: Literal["sum", "separate"] | None = None

    @field_validator("columns")
    @classmethod
    def _refuse_unknown_roles(cls, columns: dict[str, list[str]] | None) -> Any:
        Choices.of(columns)
        return columns

    def read(self, folder: Path) -> Series:
        """The series; `folder` is that of the model file."""
        return read_series(self._paths(folder), **self.model_dump(exclude={"files"}))

    def read_stocks(self, folder: Path) -> Stocks:
        """Every stock of the files, whatever `stock` says."""
        return read_stocks(self._paths(folder), **self.model_dump(exclude={"files", "stock"}))

    def _paths(self, folder: Path) -> list[Path]:
        if not self.files:
            raise InputError('[data] names no file. Add one, as in files = ["catches.csv"].')
        return [Path(name) if name.startswith("~/") else folder / name for name in self.files]
