"""Which column becomes what: by the user's word, then by its header, then by its file."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from uq.errors import InputError
from uq.series.cells import as_text
from uq.series.choices import (
    ERROR_ROLES,
    OBSERVED_ROLES,
    TIME_ROLES,
    Choices,
    Column,
    Keys,
    described,
)
from uq.series.remarks import LEFT_OUT, Remarks, listed
from uq.series.table import Table
from uq.series.vocabulary import (
    TOTAL,
    Meaning,
    error_in_name,
    is_statistic_of,
    is_unnamed,
    meaning_of,
    names_units,
    role_in_name,
    words,
)

Meanings: TypeAlias = dict[Column, Meaning]

_COMPANIONS = (*ERROR_ROLES, "error", "timing")
_UNCLEAR = ("unknown", "count")
# The rank of a meaning that rests on nothing but the column's place.
_BY_POSITION = 9


@dataclass(frozen=True)
class Roles:
    """The columns in use, each with its role. Several catches are to be added up.

    companions: errors and timings, which tell of another column. An "error" is of unstated scale.
    """

    catches: list[Column]
    observed: dict[Column, str]
    companions: dict[Column, str]


def assign_roles(keys: Keys, choices: Choices, remarks: Remarks) -> Roles:
    """Roles for the columns of the tables in `keys`, or a question where one is in doubt."""
    named = choices.among(list(keys))
    free = {c: m for table in keys for c, m in _meanings(table, keys).items() if c not in named}

    def given(*roles: str) -> dict[Column, str]:
        return {column: role for column, role in named.items() if role in roles}

    catches = list(given("catch"))
    if not catches and not choices.unharvested:
        catches = _find_catches(free, len(keys) > 1, remarks)
    free = {column: meaning for column, meaning in free.items() if column not in catches}
    observed = given(*OBSERVED_ROLES) or _find_observed(free, catches, remarks)
    companions = {c: m.role for c, m in free.items() if m.role in _COMPANIONS} | given(*_COMPANIONS)
    rest = {c: m for c, m in free.items() if c not in observed and c not in companions}
    if not catches and not choices.unharvested:
        _require_culture(keys, observed, rest, remarks)
    _require_observed(observed, rest, catches)
    _report_left_out(rest, named, remarks)
    return Roles(catches, observed, companions)


def _meanings(table: Table, keys: Keys) -> Meanings:
    """What each column says that it is, apart from the time and the empty ones."""
    headers = [header for header in table.headers if header not in keys[table].values()]
    filled = [header for header in headers if header in table.filled]
    if empty := [header for header in headers if header not in filled and not is_unnamed(header)]:
        table.remarks.note(f"{table.source}: left out, being empty: {listed(empty)}.")
    others = {h for t in keys if t.source != table.source for h in t.headers if not is_unnamed(h)}
    if (error := error_in_name(table.names)) and others & set(filled):
        return {Column(table, header): Meaning(error) for header in filled}
    if table.is_headless and len(filled) == 2 and all(map(table.is_numeric, filled)):
        usual = zip(filled, ("catch", "index"), strict=True)
        return {Column(table, header): Meaning(role, _BY_POSITION) for header, role in usual}
    return {Column(table, header): _meaning(table, header) for header in filled}


def _meaning(table: Table, header: str) -> Meaning:
    meaning = meaning_of(header)
    # A column that is clearly meant stays in even if it is all text, so that its fault is told.
    is_meant = (meaning.role in ("catch", "biomass") and meaning.rank < 4) or (
        meaning.role in OBSERVED_ROLES and table.has_digits(header)
    )
    if not (table.is_numeric(header) or is_meant):
        return Meaning("text")
    if header == table.headers[0] and _counts_rows(table, header):
        return Meaning("other")
    if meaning.role in TIME_ROLES and meaning.role != "year":
        return Meaning("unknown")
    if meaning.role == "index" and any(is_statistic_of(header, other) for other in table.headers):
        return Meaning("unknown")
    if meaning.role == "stock" and words(header) in (["stock"], ["bestand"]):
        return Meaning("biomass", 2)
    return meaning


def _counts_rows(table: Table, header: str) -> bool:
    """R and pandas write their row numbers as a first column."""
    labels = [as_text(cell) for cell in table.column(header)]
    is_nameless = meaning_of(header).role == "unknown" or (header == "index" and labels[0] == "0")
    return (
        is_nameless
        and all(map(str.isdecimal, labels))
        and set(np.diff(list(map(int, labels)))) == {1}
    )


def _with_role(meanings: Meanings, *roles: str) -> list[Column]:
    return [column for column, meaning in meanings.items() if meaning.role in roles]


def _best(free: Meanings, role: str, otherwise: str = "") -> list[Column]:
    """The one column of `role` whose name is surest, if there is any."""
    candidates = _with_role(free, role)
    surest = min((free[column].rank for column in candidates), default=0)
    best = [column for column in candidates if free[column].rank == surest]
    if len(best) > 1:
        raise InputError(
            f"The {role} may be any of {described(best)}. Choose one with --column {role}=NAME "
            f"or {role}=FILE:NAME{otherwise}."
        )
    return best


def _unclear(meanings: Meanings) -> list[Column]:
    """Columns of numbers that may be anything. Jottings beside a table have no header."""
    return [
        column
        for column in _with_role(meanings, *_UNCLEAR)
        if not is_unnamed(column.header) or column.table.is_headless
    ]


def _unclear_except_beside(free: Meanings, *roles: str) -> list[Column]:
    telling = {column.table for column in _with_role(free, *roles)}
    return [column for column in _unclear(free) if column.table not in telling]


def _find_catches(free: Meanings, joined: bool, remarks: Remarks) -> list[Column]:
    if found := _best(free, "catch", ", or repeat the option to add them up"):
        if free[found[0]].rank == _BY_POSITION:
            remarks.warn(
                f"{found[0].table.source} has no header, so its columns were taken as year, catch "
                "and index. If they are not, give their numbers, as in --column catch=3 "
                "--column biomass=2."
            )
        return found
    unclear = _unclear_except_beside(free, "spawners", *OBSERVED_ROLES)
    fleets = [column for column in unclear if role_in_name(column.table.names) == "catch"]
    totals = [column for column in fleets if set(words(column.header)) <= TOTAL]
    if len(totals) == 1:
        return totals
    if len(fleets) > 1 and joined:
        remarks.warn(
            f"{described(fleets)} were taken as the catches of fleets, and added up. If they are "
            "not, give --column catch=NAME."
        )
    return fleets if joined or len(fleets) == 1 else []


def _find_observed(free: Meanings, catches: list[Column], remarks: Remarks) -> dict[Column, str]:
    found = dict.fromkeys(_with_role(free, "index"), "index")
    found |= dict.fromkeys(_best(free, "effort"), "effort")
    apart = {
        c: m for c, m in free.items() if all(c.table.source != o.table.source for o in catches)
    }
    for column in _best(free, "biomass"):
        is_survey = catches and column in apart and role_in_name(column.table.names) == "index"
        found[column] = "index" if is_survey else "biomass"
        if is_survey:
            remarks.warn(
                f"{column} is from a survey, so it was taken as an index, with its own "
                "catchability. If it is the whole stock in the units of the catch, give "
                "--column biomass=NAME."
            )
    if "biomass" not in found.values():
        for column in _with_role(free, "spawners")[:1]:
            found[column] = "index"
            remarks.warn(
                f"{column} is spawning biomass, and stands in for the whole stock. It leaves out "
                "the young fish that are caught too, so it was taken as an index, with its own "
                "catchability. If the fishery takes only spawners, give --column biomass=NAME."
            )
    if catches:
        found |= _by_file_name(apart, remarks)
    elif not found and len(counts := _with_role(free, "count")) == 1:
        found[counts[0]] = "biomass"
    return {column: found[column] for column in free if column in found}


def _by_file_name(apart: Meanings, remarks: Remarks) -> dict[Column, str]:
    """JABBA keeps its indices in a file apart from the catches, under the names of fleets."""
    alone = _unclear_except_beside(apart, "catch", "spawners", *OBSERVED_ROLES)
    found, guessed = {}, []
    for column in _unclear_except_beside(apart, "catch", "spawners", "biomass", "effort"):
        role = role_in_name(column.table.names)
        if role == "index" or (column in alone and role != "catch"):
            found[column] = role or "index"
            guessed += [column] if role is None or column not in alone else []
    if twins := [c for c in found if sum(c.header == other.header for other in found) > 1]:
        raise InputError(
            f"The same headers are in two files: {described(twins)}. If one file holds the "
            "other's errors, say so with --column se=FILE or --column cv=FILE."
        )
    if guessed:
        remarks.warn(
            f"The headers do not say what these are, and each was taken as an index: "
            f"{described(guessed)}. If one is not, give --column ignore=NAME."
        )
    return found


def _require_culture(
    keys: Keys, observed: dict[Column, str], rest: Meanings, remarks: Remarks
) -> None:
    """Only counts, or a clock that is not in years, suggest that nothing is ever taken."""
    is_counted = any(meaning_of(column.header).role == "count" for column in observed)
    in_years = any("year" in times for times in keys.values())
    if observed and not _unclear(rest) and (is_counted or not in_years):
        remarks.warn(
            "There is no column of catches, so the population was taken to be unharvested. "
            "--column catch=none confirms that."
        )
        return
    headers = described(Column(table, header) for table in keys for header in table.filled)
    raise InputError(
        f"No catches were found. These columns have values: {headers}. Name the catch with "
        "--column catch=NAME, or give its file too. If nothing is taken, give --column catch=none."
    )


def _require_observed(observed: dict[Column, str], rest: Meanings, catches: list[Column]) -> None:
    """Rather than go on without an index that may be there, ask."""
    unclear = _unclear(rest)
    if not observed and (unclear or not catches):
        candidates = f" It may be one of {described(unclear)}." if unclear else ""
        raise InputError(
            f"No biomass, index or effort was found.{candidates} Say what a column is with "
            "--column index=NAME, biomass=NAME, effort=NAME or ignore=NAME."
        )
    for role in ("biomass", "effort"):
        if len(same := [column for column in observed if observed[column] == role]) > 1:
            raise InputError(
                f"A stock has one {role}, but there are {described(same)}. Choose one with "
                f"--column {role}=NAME."
            )


def _report_left_out(rest: Meanings, named: dict[Column, str], remarks: Remarks) -> None:
    for column in [*rest, *(column for column, role in named.items() if role == "ignore")]:
        column.became(LEFT_OUT)
    for column in _with_role(rest, "text"):
        units = set(column.table.column(column.header)) - {""}
        if names_units(column.header) and len(units) > 1:
            remarks.warn(
                f"{column} names different units, {listed(sorted(map(str, units)))}, and nothing "
                "was converted. Give each series in one unit."
            )
    removals = [
        c
        for c, m in rest.items()
        if m.role == "catch" or (m.role != "text" and "discards" in words(c.header))
    ]
    if removals and "catch" not in named.values():
        remarks.warn(
            f"Not counted in the catch: {described(removals)}. To add columns up, repeat "
            "--column catch=NAME for each; --column ignore=NAME ends this warning."
        )
    unused = [c for c in _with_role(rest, *_UNCLEAR, "biomass", "effort") if c not in removals]
    if unused and not set(named.values()) & set(OBSERVED_ROLES):
        remarks.warn(
            f"Numbers that were not used: {described(unused)}. If any is an index, name all the "
            "series to fit with --column index=NAME; --column ignore=NAME ends this warning."
        )
