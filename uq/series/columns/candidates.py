"""What each column of a table may be, by its header and its cells."""

from typing import TypeAlias

import numpy as np

from uq.errors import InputError
from uq.series.cells.contents import as_text
from uq.series.cells.table import RawTable
from uq.series.columns.choices import (
    OBSERVED_ROLES,
    TIME_ROLES,
    Column,
    Keys,
    described,
)
from uq.series.remarks import listed
from uq.series.words.meanings import (
    VAGUE,
    Meaning,
    error_in_name,
    is_statistic,
    is_unnamed,
    meaning_of,
    role_in_name,
    time_subject,
)
from uq.series.words.vocabulary import words

Meanings: TypeAlias = dict[Column, Meaning]

UNCLEAR = ("unknown", "count")
# The role of a column whose numbers belie its header. It has been warned of.
DOUBTFUL = "doubtful"
# The rank of a meaning that rests on nothing but the column's place.
BY_POSITION = 9


def meanings_in(table: RawTable, keys: Keys) -> Meanings:
    """What each column says that it is, apart from the time and the empty ones."""
    headers = [header for header in table.headers if header not in keys[table].values()]
    filled = [header for header in headers if header in table.filled]
    empty = [header for header in headers if header not in filled and not is_unnamed(header)]
    if empty and not table.label:
        table.remarks.note(f"{table.source}: left out, being empty: {listed(empty)}.")
    if (error := error_in_name(table.names)) and _holds_errors(table, keys):
        own = value_headers(table, keys)
        return {Column(table, h): Meaning(error if h in own else "other") for h in filled}
    if table.is_headless and len(filled) == 2 and all(map(table.is_numeric, filled)):
        usual = zip(filled, ("catch", "index"), strict=True)
        return {Column(table, header): Meaning(role, BY_POSITION) for header, role in usual}
    return {Column(table, header): _meaning(table, header) for header in filled}


def value_headers(table: RawTable, keys: Keys) -> list[str]:
    """The columns that hold numbers or nothing, apart from the times and R's row names."""
    return [
        header
        for header in table.headers
        if header not in keys[table].values()
        and (table.is_numeric(header) or not (header in table.filled or is_unnamed(header)))
        and not (header == table.headers[0] and _counts_rows(table, header))
    ]


def _holds_errors(table: RawTable, keys: Keys) -> bool:
    """Whether a file with "se" in its name goes with another, as one of the south-east does not."""
    own = value_headers(table, keys)
    is_silent = not {table.meaning(header).role for header in own} & {"catch", *OBSERVED_ROLES}
    for other in (other for other in keys if other.source != table.source):
        theirs = value_headers(other, keys)
        is_twin = len(theirs) == len(own) and len(other.cells) == len(table.cells)
        shares_names = any(header in theirs and not is_unnamed(header) for header in own)
        if is_silent or shares_names or (is_twin and role_in_name(other.names) == "index"):
            return True
    return False


def _meaning(table: RawTable, header: str) -> Meaning:
    meaning = table.meaning(header)
    # A column that is clearly meant stays in even if it is all text, so that its fault is told.
    is_meant = (meaning.role in ("catch", "biomass") and meaning.rank < 4) or (
        meaning.role in OBSERVED_ROLES and table.has_digits(header)
    )
    if not (table.is_numeric(header) or is_meant):
        return Meaning("text")
    if header == table.headers[0] and _counts_rows(table, header):
        return Meaning("other")
    if len(header) == 1 and meaning.rank == VAGUE and table.find("a"):
        # After a column A, B and C are only the next letters.
        return Meaning("unknown")
    if time_subject(header) and meaning.role != "year" and _holds_fractions(table, header):
        return Meaning("timing")
    if meaning.role in TIME_ROLES and meaning.role != "year":
        return Meaning("unknown")
    if meaning.role in ("index", "biomass") and is_statistic(header, table.headers):
        return Meaning("unknown")
    if meaning.role == "stock" and words(header) in (["stock"], ["bestand"]):
        return Meaning("biomass", 2)
    return meaning


def _holds_fractions(table: RawTable, header: str) -> bool:
    """Whether a column of times, as "CPUE time" is and "CPUE per year" is not, is within a year."""
    values = table.likely_numbers(header)
    says_when = "time" in (words(header)[0], words(header)[-1]) and "series" not in words(header)
    return says_when and not np.any((values < 0) | (values >= 1))


def _counts_rows(table: RawTable, header: str) -> bool:
    """R and pandas write their row numbers as a first column."""
    labels = [as_text(cell) for cell in table.column(header)]
    is_nameless = meaning_of(header).role == "unknown" or (header == "index" and labels[0] == "0")
    return (
        is_nameless
        and all(map(str.isdecimal, labels))
        and set(np.diff(list(map(int, labels)))) == {1}
    )


def with_role(meanings: Meanings, *roles: str) -> list[Column]:
    return [column for column, meaning in meanings.items() if meaning.role in roles]


def surest(free: Meanings, role: str) -> list[Column]:
    """The columns of `role` whose names are surest."""
    candidates = with_role(free, role)
    rank = min((free[column].rank for column in candidates), default=0)
    return [column for column in candidates if free[column].rank == rank]


def best(free: Meanings, role: str, otherwise: str = "") -> list[Column]:
    """The one column of `role` whose name is surest, if there is any."""
    if len(found := surest(free, role)) > 1:
        raise InputError(
            f"The {role} may be any of {described(found)}. Choose one with --column {role}=NAME "
            f"or {role}=FILE:NAME{otherwise}."
        )
    return found


def unclear(meanings: Meanings) -> list[Column]:
    """Columns of numbers that may be anything. Notes beside a table have no header."""
    return [
        column
        for column in with_role(meanings, *UNCLEAR)
        if not is_unnamed(column.header) or column.table.is_headless
    ]


def unclear_except_beside(free: Meanings, *roles: str) -> list[Column]:
    telling = {column.table for column in with_role(free, *roles)}
    return [column for column in unclear(free) if column.table not in telling]
