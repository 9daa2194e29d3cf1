"""What an analysis hands to the report and to the results folder."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.display import Displayed
from uq.errors import UqWarning
from uq.numerics.arrays import Array
from uq.numerics.random_variable import RandomVariable

UNSAVED = {"saved": False}
"""The metadata of a `Result`'s field that only the report reads."""

INLINE = {"inline": True}
"""The metadata of a field whose own entries are saved in its place."""

_PROBABILITIES = {"median": 0.5, "q025": 0.025, "q975": 0.975}


def saved_as(name: str) -> dict[str, str]:
    """The metadata of a field that is saved under another name than its own."""
    return {"name": name}


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Displayed):
    """The result of one analysis, as it is saved.

    tables: each is saved as NAME.csv, without its index.
    summary: the main numbers, saved in summary.json under the topic.
    notes: plain sentences that the reader should see beside the numbers.
    warnings: those of the notes that were raised as warnings, such as a missed tolerance.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def name_of(self, table: pd.DataFrame) -> str:
        """The name under which one of the tables is saved."""
        return next(name for name, each in self.tables.items() if each is table)

    def __repr__(self) -> str:
        contents = f"tables: {', '.join(self.tables)}; summary: {', '.join(self.summary)}"
        return f"{type(self).__name__}({contents})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Findings):
    """Findings with a typed field for each thing found. The report reads those fields.

    The tables and the summary follow from them. A DataFrame is a table, under its field's name
    between `prefix` and `suffix`. A `Result` is a part, whose contents and notes join this one's.
    Anything else goes in the summary, with dataclasses as dicts. An optional field that is None is
    left out.
    """

    prefix: ClassVar[str] = ""
    suffix: ClassVar[str] = ""
    tables: Mapping[str, pd.DataFrame] = field(init=False)
    summary: Mapping[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        tables: dict[str, pd.DataFrame] = {}
        summary: dict[str, Any] = {}
        notes = list(self.notes)
        for name, value in _saved(self).items():
            if isinstance(value, pd.DataFrame):
                tables[self.prefix + name + self.suffix] = value
            elif isinstance(value, Findings):
                tables |= value.tables
                summary |= value.summary
                notes += value.notes
            else:
                summary[name] = as_data(value)
        vars(self).update(tables=tables, summary=summary, notes=tuple(dict.fromkeys(notes)))


def _saved(record: Any) -> dict[str, Any]:
    inherited = Findings.__dataclass_fields__ if isinstance(record, Findings) else ()
    saved: dict[str, Any] = {}
    for each in fields(record):
        if each.name in inherited or not each.metadata.get("saved", True):
            continue
        value = getattr(record, each.name)
        if each.metadata.get("inline"):
            saved |= {str(name): item for name, item in as_data(value).items()}
        elif not (each.default is None and value is None):
            saved[each.metadata.get("name", each.name)] = value
    return saved


def as_data(value: Any) -> Any:
    """`value` with its dataclasses as dicts."""
    if is_dataclass(value):
        value = _saved(value)
    if isinstance(value, Mapping):
        return {name: as_data(item) for name, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, list) else value


@dataclass(frozen=True)
class Interval:
    """A median and its 95% interval."""

    median: float
    q025: float
    q975: float

    @classmethod
    def of(cls, draws: ArrayLike) -> Self:
        return cls(*np.quantile(np.asarray(draws), list(_PROBABILITIES.values())).tolist())

    @classmethod
    def of_law(cls, law: RandomVariable) -> Self:
        return cls(*np.asarray(law.ppf(list(_PROBABILITIES.values()))).tolist())


def bands(name: str, draws: Array) -> dict[str, Array]:
    """The columns NAME_median, NAME_q025 and NAME_q975 of a table, from (draws, rows)."""
    quantiles = np.quantile(draws, list(_PROBABILITIES.values()), axis=0)
    return {f"{name}_{key}": values for key, values in zip(_PROBABILITIES, quantiles, strict=True)}


Found = TypeVar("Found", bound=Findings)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back our own warnings. When the block ends, the list has each of their texts once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UqWarning)
        yield messages
    ours = [each for each in caught if issubclass(each.category, UqWarning)]
    for other in (each for each in caught if each not in ours):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    messages += dict.fromkeys(str(each.message) for each in ours)


def noting_warnings(analyse: Callable[[], Found]) -> Found:
    """Run an analysis, and put its warnings among its notes, where the reader will see them."""
    with collected_warnings() as messages:
        findings = analyse()
    notes = tuple(dict.fromkeys([*findings.notes, *messages]))
    return replace(findings, notes=notes, warnings=tuple(messages))
