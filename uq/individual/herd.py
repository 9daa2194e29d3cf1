"""A herd's weighings: read, checked and put in order."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uq.display import Displayed
from uq.errors import InputError, require_choice, suggest
from uq.numerics.arrays import Array
from uq.series import RawTable, read_table
from uq.series.cells.contents import as_text, has_failed, is_gap
from uq.series.columns.times import PER_YEAR
from uq.series.remarks import listed, quoted
from uq.series.words.vocabulary import words

_SURPRISING_AGE = 20
_PER_YEAR = {"year": 1.0} | {unit: PER_YEAR[unit] for unit in ("month", "week", "day")}
_SHORT_FORMS = {"yr": "year", "mo": "month", "mth": "month", "wk": "week", "d": "day"}
_SHORT_FORMS |= {"wt": "weight", "bw": "weight", "lw": "weight"}
# With one of these words, a header is not that of the animal's age or size at the weighing.
_OTHER_THINGS = {"birth", "gain", "change", "dam", "sire", "litter", "pen", "herd", "group"}

# The words by which a column is known, the surest first.
_HEADERS = {
    "animal": ("animal", "individual", "tree", "fish", "calf", "cow", "subject", "tag", "id"),
    "age": ("age", "day", "week", "month", "year", "time"),
    "size": ("size", "weight", "mass", "length", "height", "diameter"),
}


@dataclass(frozen=True, eq=False)
class Steps:
    """Each step from one weighing to the same animal's next: its ages and sizes at both ends."""

    animal: NDArray[np.intp]
    start: Array
    end: Array
    before: Array
    after: Array

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        names, age, size = (frame[column].to_numpy() for column in _HEADERS)
        first = np.flatnonzero(names[:-1] == names[1:])
        animal = pd.factorize(names[first])[0]
        return cls(animal, age[first], age[first + 1], size[first], size[first + 1])

    def __len__(self) -> int:
        return self.animal.size


@dataclass(frozen=True, eq=False, repr=False)
class Herd(Displayed):
    """Weighings of many animals. Build it with `read_herd`.

    frame: the columns animal (text), age (years) and size, sorted by animal and age.
    notes: what was assumed or left out in reading.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...]

    @cached_property
    def steps(self) -> Steps:
        return Steps.of(self.frame)

    def record(self, animal: object) -> pd.DataFrame:
        """The rows of one animal."""
        name = float(animal) if isinstance(animal, float) else str(animal)
        rows = self.frame[self.frame["animal"] == as_text(name)]
        if rows.empty:
            known = listed(self.frame["animal"].unique(), 5)
            raise InputError(f"There is no animal {animal!r} in the herd. It has {known}.")
        return rows

    def __repr__(self) -> str:
        counts = f"{self.frame['animal'].nunique():,} animals, {len(self.frame):,} weighings"
        return "\n".join([f"Herd({counts})", *self.notes])


HerdSource: TypeAlias = Herd | pd.DataFrame | str | os.PathLike[str]


def read_herd(
    source: HerdSource,
    *,
    columns: Mapping[str, str | int] | None = None,
    age_unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Herd:
    """Read weighings, one to a row, from a DataFrame, a text file or a workbook.

    columns: the headers of "animal", "age" and "size", where they are not recognised.
    age_unit: "year", "month", "week" or "day". By default the age's header says, or it is years.
    The other options are those of `read_series`.
    """
    if isinstance(source, Herd):
        return source
    expected = {word + end for word in chain(*_HEADERS.values()) for end in ("", "s")}
    table = read_table(source, expected=expected, sheet=sheet, decimal=decimal, encoding=encoding)
    headers = _find_columns(table, columns or {})
    rows = _complete_rows(table, headers)
    _refuse_bad_rows(table, headers, rows)
    rows["age"] /= _per_year(table, headers["age"], age_unit, rows["age"].max())
    frame = rows.sort_values(["animal", "age"], ignore_index=True)

    once = frame["animal"].drop_duplicates(keep=False).tolist()
    if len(once) == len(frame):
        raise InputError(
            f"{table.source}: no animal was weighed twice, so there is no growth to fit. Give a "
            "row for each weighing, and the same name to all the rows of one animal."
        )
    if once:
        table.remarks.note(f"Animals weighed only once add nothing to the fit: {listed(once, 5)}.")
    names = frame["animal"].drop_duplicates()
    if alike := names[names.str.casefold().duplicated(keep=False)].tolist():
        table.remarks.note(
            f"Names that differ only in case were taken as different animals: "
            f"{listed(sorted(alike, key=str.casefold), 6)}."
        )
    return Herd(frame, (*table.remarks.warnings, *table.remarks.notes))


def _find_columns(table: RawTable, given: Mapping[str, str | int]) -> dict[str, str]:
    """The header of each role."""
    found: dict[str, str] = {}
    for role, name in given.items():
        require_choice("A column's role", role, _HEADERS)
        free = [header for header in table.headers if header not in found.values()]
        if (header := table.find(name)) is None or header not in free:
            raise InputError(f"The {role} cannot be the column {name!r}. {suggest(name, free)}")
        found[role] = header
    for role in (role for role in _HEADERS if role not in given):
        free = [header for header in table.headers if header not in found.values()]
        if len(matches := _matches(role, free)) != 1:
            raise InputError(
                f"{table.source}: {'more than one' if matches else 'no'} column gives the {role}, "
                f"among {listed(matches or table.headers)}. Name one {role!r}, or choose it with "
                f"--column {role}=NAME (columns= in Python)."
            )
        found[role] = matches[0]
    if unused := [header for header in table.filled if header not in found.values()]:
        roles = ", ".join(f"{quoted(found[role])} is the {role}" for role in _HEADERS)
        table.remarks.note(f"{table.source}: {roles}; left out: {listed(unused)}.")
    return found


def _matches(role: str, headers: list[str]) -> list[str]:
    """The headers that name `role` most surely."""
    known = _HEADERS[role]
    named = {h: _words(h) for h in headers if not _OTHER_THINGS & set(_words(h))}
    exact = ([h for h, own in named.items() if own == [word]] for word in known)
    partial = ([h for h, own in named.items() if word in own] for word in known)
    if role == "age" and not any(role in own for own in named.values()):
        # A year beside a month is a date, and neither alone is the age.
        return [h for h, own in named.items() if set(own) & set(known)]
    if role == "age":
        return next(exact) or next(partial)
    return next(filter(None, chain(exact, partial)), [])


def _complete_rows(table: RawTable, headers: Mapping[str, str]) -> pd.DataFrame:
    """The rows with an animal, an age and a size, under their numbers in the source."""
    cells = table.column(headers["animal"])
    names = [None if is_gap(cell) or has_failed(cell) else as_text(cell) for cell in cells]
    numbers = {role: table.numbers(headers[role]) for role in ("age", "size")}
    rows = pd.DataFrame({"animal": names, **numbers}, index=table.cells.index)
    if len(gaps := rows.index[rows.isna().any(axis=1)]):
        more = f" and {len(gaps) - 10:,} more" if len(gaps) > 10 else ""
        table.remarks.note(
            f"{table.place(*gaps[:10])}{more}: left out, as the animal, age or size is missing."
        )
    return rows.dropna().copy()


def _refuse_bad_rows(table: RawTable, headers: Mapping[str, str], rows: pd.DataFrame) -> None:
    if len(bad := rows[rows["size"] <= 0]):
        row = bad.iloc[0]
        raise InputError(
            f"{table.place(row.name)}: the size of animal {quoted(row['animal'])} is "
            f"{row['size']:g}, but it must be positive. Correct it, or leave the cell empty."
        )
    repeated = rows[rows.duplicated(["animal", "age"], keep=False)]
    if len(repeated):
        animal, age, _ = repeated.iloc[0]
        twins = repeated.index[(repeated["animal"] == animal) & (repeated["age"] == age)]
        raise InputError(
            f"{table.place(*twins[:2])}: animal {quoted(animal)} is weighed twice at the same age "
            f"({headers['age']} {age:g}). Keep one of the two weighings, or their mean."
        )


def _per_year(table: RawTable, header: str, given: str | None, oldest: float) -> float:
    """How many of the age column's units make a year."""
    stated = [w for w in _words(f"{header} {table.units.get(header, '')}") if w in _PER_YEAR]
    unit = next(iter(stated), "year") if given is None else str(given).removesuffix("s")
    require_choice("The unit of age", unit, _PER_YEAR)
    if unit != "year":
        table.remarks.note(
            f"{quoted(header)} was read as age in {unit}s and turned into years, at "
            f"{_PER_YEAR[unit]:.5g} {unit}s a year."
        )
    elif given is None and not stated and oldest > _SURPRISING_AGE:
        table.remarks.note(
            f"{quoted(header)} was read as age in years, up to {oldest:g}. If it is in days, "
            "weeks or months, give --age-unit (age_unit= in Python)."
        )
    return _PER_YEAR[unit]


def _words(header: str) -> list[str]:
    singular = (word if word == "mass" else word.removesuffix("s") for word in words(header))
    return [_SHORT_FORMS.get(word, word) for word in singular]
