"""What the user has said that columns are, and which columns say when a row is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from uq.errors import InputError, require_choice, suggest
from uq.numerics.arrays import Array
from uq.series.cells.contents import as_text, header_year, is_value
from uq.series.cells.stamps import read_stamp
from uq.series.cells.table import RawTable
from uq.series.remarks import listed, quoted
from uq.series.sources import as_list
from uq.series.words.meanings import (
    Meaning,
    error_in_name,
    is_unnamed,
    meaning_of,
    role_in_name,
    time_subject,
)

Columns: TypeAlias = Mapping[str, str | int | Sequence[str | int]]

# For each table, the header that has each of the time roles.
Keys: TypeAlias = dict[RawTable, dict[str, str]]

_CLOCKS = ("week", "day", "hour")
TIME_ROLES = ("year", "quarter", "month", *_CLOCKS, "step")
OBSERVED_ROLES = ("biomass", "index", "effort")
ERROR_ROLES = ("se", "cv", "natural_se")
DETAIL_ROLES = ("sd_factor", "timing", "detection_limit")
COMPANION_ROLES = (*ERROR_ROLES, "error", *DETAIL_ROLES)
ROLES = (
    *TIME_ROLES,
    "stock",
    "group",
    "catch",
    *OBSERVED_ROLES,
    "count",
    *ERROR_ROLES,
    *DETAIL_ROLES,
    "covariate",
    "advice",
    "ignore",
)


@dataclass(frozen=True)
class Column:
    table: RawTable
    header: str

    @property
    def name(self) -> str:
        name = self.header if is_unnamed(self.header) else quoted(self.header)
        return f"{name} for {quoted(self.table.label)}" if self.table.label else name

    @property
    def title(self) -> str:
        """The header, with the label of its rows if they have one."""
        return f"{self.header} {self.table.label}".strip()

    @property
    def meaning(self) -> Meaning:
        return self.table.meaning(self.header)

    def became(self, role: str) -> None:
        """Put on record what the column was taken for: `role` follows "is"."""
        self.table.remarks.assign(self.table.source, self.name, role)

    def __str__(self) -> str:
        return f"{self.name} of {self.table.source}"


def described(columns: Iterable[Column]) -> str:
    """Columns as a message lists them: "'a', 'b' of cod.csv; 'c' of survey.csv"."""
    names: dict[str, list[str]] = {}
    for column in columns:
        names.setdefault(column.table.source, []).append(column.name)
    return "; ".join(f"{listed(own, quote=str)} of {source}" for source, own in names.items())


@dataclass(frozen=True)
class Choices:
    """Pairs of a role and a column: NAME, FILE:NAME, or FILE for all of a file's numbers."""

    pairs: tuple[tuple[str, str], ...]
    unharvested: bool
    sums_sites: bool

    @classmethod
    def of(cls, columns: Columns | None, sites: str | None = None) -> "Choices":
        require_choice("sites", sites or "sum", ("sum", "separate"))
        if not isinstance(columns, Mapping | None):
            raise InputError(
                f"columns is {columns!r}. Give roles and names, as in {{'catch': 'Landings'}}."
            )
        pairs = [
            (str(role).casefold(), str(name))
            for role, names in (columns or {}).items()
            for name in as_list(names)
        ]
        for role, _ in pairs:
            require_choice("The role of a column", role, ROLES)
        none = ("catch", "none")
        named = tuple(pair for pair in pairs if pair != none)
        return cls(named, unharvested=none in pairs, sums_sites=sites != "separate")

    def within(self, table: RawTable) -> dict[str, str]:
        """The role of each header of `table` that a name fits."""
        return {header: role for role, name in self.pairs for header in _headers(table, name)}

    def among(self, tables: Sequence[RawTable]) -> dict[Column, str]:
        """The role of each named column. A name must fit, and in only one file."""
        roles: dict[Column, str] = {}
        for role, name in self.pairs:
            if role in ("stock", "group"):
                continue
            found = [Column(table, header) for table in tables for header in _headers(table, name)]
            if not found:
                raise unknown_column(role, name, tables)
            if role not in (*TIME_ROLES, "ignore"):
                found = _in_one_file(role, name, found)
            for column in found:
                if roles.setdefault(column, role) != role:
                    raise InputError(
                        f"{column} is named as {roles[column]} and as {role}. Keep one."
                    )
        return roles


def unknown_column(role: str, name: str, tables: Sequence[RawTable]) -> InputError:
    headers = [header for table in tables for header in table.headers]
    return InputError(f"There is no column {quoted(name)} for the {role}. {suggest(name, headers)}")


def _headers(table: RawTable, name: str) -> list[str]:
    if table.label and name.casefold().removeprefix("index ") == table.label.casefold():
        measured = ("unknown", "catch", "count", *OBSERVED_ROLES)
        varied = (h for h in table.filled if table.is_numeric(h) and len(set(table.column(h))) > 1)
        return [header for header in varied if table.meaning(header).role in measured]
    if header := table.find(name):
        return [header]
    for own in table.names:
        if PurePath(name).name == own:
            return [
                h
                for h in table.headers[1:]
                if table.is_numeric(h) and meaning_of(h).role not in TIME_ROLES
            ]
        if f"{own}:" in name and (header := table.find(name.split(f"{own}:", 1)[1])):
            return [header]
    return []


def _in_one_file(role: str, name: str, found: list[Column]) -> list[Column]:
    """A file of errors repeats the headers of its indices, so the role picks between those two."""
    is_error = role in ERROR_ROLES
    found = [c for c in found if bool(error_in_name(c.table.names)) == is_error] or found
    found = [c for c in found if role_in_name(c.table.names) == role] or found
    sources = dict.fromkeys(column.table.source for column in found)
    if len(sources) > 1:
        raise InputError(
            f"The column {quoted(name)} is in each of {listed(sources)}. Say which you mean with "
            f"--column {role}=FILE:NAME."
        )
    return found


def time_columns(table: RawTable, choices: Choices) -> dict[str, str]:
    """The header for each time role that the table has; none if nothing tells the time."""
    named = choices.within(table)
    keys = {role: header for header, role in named.items() if role in TIME_ROLES}
    free = [header for header in table.filled if header not in named]
    is_told = bool(keys.keys() & {"year", *_CLOCKS})
    for header in sorted(free, key=lambda header: _precedence(table, header)):
        role = table.meaning(header).role
        if role in ("quarter", "month", "day") and "year" not in keys and _is_dated(table, header):
            role = "year"
        elif role == "year" and "year" in keys and _counts_quarters(table, header):
            role = "quarter"
        if role in TIME_ROLES and not (is_told and role in ("year", *_CLOCKS)):
            keys.setdefault(role, header)
    if "year" not in keys and not is_told:
        unknown = (h for h in free if meaning_of(h).role == "unknown" or time_subject(h))
        keys |= [("year", header) for header in unknown if holds_years(table, header)][:1]
    if "year" in keys:
        return {role: header for role, header in keys.items() if role not in _CLOCKS}
    return {} if set(keys) == {"step"} else keys


def _precedence(table: RawTable, header: str) -> tuple[bool, int]:
    """Years come first, by how sure their names are. One that never changes is a label."""
    meaning = table.meaning(header)
    is_year = meaning.role == "year"
    is_constant = is_year and len(set(table.column(header))) == 1
    return not is_year, meaning.rank + 3 * is_constant


def calendar_years(table: RawTable, header: str) -> Array:
    """The times in a column, if they are all years of the calendar; otherwise none."""
    years = []
    for stamp in map(read_stamp, filter(is_value, table.column(header))):
        if not (stamp and header_year(float(int(stamp.year)))):
            return np.zeros(0)
        years.append(stamp.year)
    return np.array(years, dtype=float)


def _is_dated(table: RawTable, header: str) -> bool:
    """Whether a column of quarters, months or days gives their years too, as in 1992Q3."""
    return not table.is_numeric(header) and holds_years(table, header)


def _counts_quarters(table: RawTable, header: str) -> bool:
    """Whether a column of seasons or periods runs from 1 to 4."""
    return {as_text(cell) for cell in table.column(header) if is_value(cell)} == set("1234")


def holds_years(table: RawTable, header: str) -> bool:
    """Whether a column looks like calendar years, or is the first of a table with no header."""
    stamps = [read_stamp(cell) for cell in table.column(header) if is_value(cell)]
    years = [stamp.year for stamp in stamps if stamp]
    if len(years) < 3:
        return False
    if table.is_headless and header == table.headers[0]:
        return True
    dense = max(years) - min(years) < 3 * len(years)
    return dense and all(header_year(float(int(year))) for year in years)
