"""Which column becomes what: by the user's word, then by its header, then by its file."""

from dataclasses import dataclass

import numpy as np

from uq.errors import InputError
from uq.series.columns.candidates import (
    UNCLEAR,
    Meanings,
    best,
    meanings_in,
    unclear,
    unclear_except_beside,
    with_role,
)
from uq.series.columns.catches import find_catches, is_removal, parts_of
from uq.series.columns.choices import (
    DETAIL_ROLES,
    ERROR_ROLES,
    OBSERVED_ROLES,
    Choices,
    Column,
    Keys,
    described,
)
from uq.series.columns.counts import abundance_as_count, find_counts
from uq.series.remarks import LEFT_OUT, Remarks, listed
from uq.series.words.meanings import (
    Meaning,
    is_abundance,
    meaning_of,
    names_units,
    role_in_name,
)

_COMPANIONS = (*ERROR_ROLES, "error", *DETAIL_ROLES)


@dataclass(frozen=True)
class Roles:
    """The columns in use, each with its role. Several catches are to be added up.

    observed: several with the role "count" are the sites of one population.
    companions: errors, weights and timings, which tell of another column. An "error" is of
        unstated scale.
    """

    catches: list[Column]
    observed: dict[Column, str]
    companions: dict[Column, str]
    covariates: list[Column]
    advice: Column | None


def assign_roles(keys: Keys, choices: Choices, remarks: Remarks) -> Roles:
    """Roles for the columns of the tables in `keys`, or a question where one is in doubt."""
    named = choices.among(list(keys))
    free = {c: m for table in keys for c, m in meanings_in(table, keys).items() if c not in named}

    def given(*roles: str) -> dict[Column, str]:
        return {column: role for column, role in named.items() if role in roles}

    catches = list(given("catch"))
    if not catches and not choices.unharvested:
        catches = find_catches(free, len(keys) > 1, remarks)
    parts = parts_of(catches[0], free) if len(catches) == 1 else []
    if parts:
        remarks.note(f"{catches[0].name} is the sum of {described(parts)}.")
    free |= dict.fromkeys(parts, Meaning("part"))
    free = {column: meaning for column, meaning in free.items() if column not in catches}
    observed = given(*OBSERVED_ROLES, "count") or _find_observed(free, catches, remarks)
    companions = {c: m.role for c, m in free.items() if m.role in _COMPANIONS} | given(*_COMPANIONS)
    covariates = [*with_role(free, "covariate"), *given("covariate")]
    advice = list(given("advice") or with_role(free, "advice"))[:1]
    used = {*observed, *companions, *covariates, *advice}
    rest = {column: meaning for column, meaning in free.items() if column not in used}
    if not catches and not choices.unharvested:
        _require_unharvested(keys, observed, rest, named, remarks)
    _require_observed(observed, rest, catches)
    _report_left_out(rest, named, remarks)
    return Roles(catches, observed, companions, covariates, next(iter(advice), None))


def _find_observed(free: Meanings, catches: list[Column], remarks: Remarks) -> dict[Column, str]:
    if not catches and (counts := abundance_as_count(free)):
        return dict.fromkeys(counts, "count")
    found = dict.fromkeys(with_role(free, "index"), "index")
    found |= dict.fromkeys(best(free, "effort"), "effort")
    apart = {
        c: m for c, m in free.items() if all(c.table.source != o.table.source for o in catches)
    }
    for column in best(free, "biomass"):
        is_survey = catches and column in apart and role_in_name(column.table.names) == "index"
        found[column] = "index" if is_survey else "biomass"
        if is_survey:
            remarks.warn(
                f"{column} is from a survey, so it was taken as an index, with its own "
                "catchability. If it is the whole stock in the units of the catch, give "
                "--column biomass=NAME."
            )
    if "biomass" not in found.values():
        for column in with_role(free, "spawners")[:1]:
            found[column] = "index"
            remarks.warn(
                f"{column} is spawning biomass, and stands in for the whole stock. It leaves out "
                "the young fish that are caught too, so it was taken as an index, with its own "
                "catchability. If the fishery takes only spawners, give --column biomass=NAME."
            )
    if not found:
        # B/Bmsy repeats a biomass, or is what a model has made of the indices.
        found = dict.fromkeys(with_role(free, "status")[:1], "index")
    if not found:
        found = dict.fromkeys(find_counts(free, catches), "count")
    if catches and "count" not in found.values():
        found |= _by_file_name(apart, remarks)
    return {column: found[column] for column in free if column in found}


def _by_file_name(apart: Meanings, remarks: Remarks) -> dict[Column, str]:
    """JABBA keeps its indices in a file apart from the catches, under the names of fleets."""
    alone = unclear_except_beside(apart, "catch", "spawners", *OBSERVED_ROLES)
    found, guessed = {}, []
    for column in unclear_except_beside(apart, "catch", "spawners", "biomass", "effort"):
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


def _require_unharvested(
    keys: Keys,
    observed: dict[Column, str],
    rest: Meanings,
    named: dict[Column, str],
    remarks: Remarks,
) -> None:
    """Only counts, or a clock that is not in years, suggest that nothing is ever taken."""
    counts = [c for c in observed if observed[c] == "count" or meaning_of(c.header).role == "count"]
    in_years = any("year" in times for times in keys.values())
    if counts or (observed and not in_years and not unclear(rest)):
        finding = "There is no column of catches, so the population was taken to be unharvested."
        # A fishery's "abundance" may have come without its file of catches.
        is_sure = in_years and not any(is_abundance(c.header) and c not in named for c in counts)
        if is_sure and not any(is_removal(column, rest) for column in rest):
            remarks.note(finding)
        else:
            remarks.warn(f"{finding} --column catch=none confirms that.")
        return
    headers = described(Column(table, header) for table in keys for header in table.filled)
    raise InputError(
        f"No catches were found. These columns have values: {headers}. Name the catch with "
        "--column catch=NAME, or give its file too. If nothing is taken, give --column catch=none, "
        "or name the animals counted with --column count=NAME, once for each site."
    )


def _require_observed(observed: dict[Column, str], rest: Meanings, catches: list[Column]) -> None:
    """Rather than go on without an index that may be there, ask."""
    doubtful = unclear(rest)
    if not observed and (doubtful or not catches):
        candidates = f" It may be one of {described(doubtful)}." if doubtful else ""
        raise InputError(
            f"No biomass, index or effort was found.{candidates} Say what a column is with "
            "--column index=NAME, biomass=NAME, effort=NAME, count=NAME or ignore=NAME."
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
    for column in with_role(rest, "text"):
        units = set(column.table.column(column.header)) - {""}
        if names_units(column.header) and len(units) > 1:
            remarks.warn(
                f"{column} names different units, {listed(sorted(map(str, units)))}, and nothing "
                "was converted. Give each series in one unit."
            )
    removals = [column for column in rest if is_removal(column, rest)]
    if removals and "catch" not in named.values():
        remarks.warn(
            f"Not counted in the catch: {described(removals)}. To add columns up, repeat "
            "--column catch=NAME for each; --column ignore=NAME ends this warning."
        )
    unused = [
        column
        for column in with_role(rest, *UNCLEAR, "biomass", "effort")
        if column not in removals and not _is_sparse(column)
    ]
    if unused and not set(named.values()) & {*OBSERVED_ROLES, "count"}:
        remarks.warn(
            f"Numbers that were not used: {described(unused)}. If any is an index, name all the "
            "series to fit with --column index=NAME; --column ignore=NAME ends this warning."
        )


def _is_sparse(column: Column) -> bool:
    """Whether a column has too few numbers to be a series."""
    return int(np.isfinite(column.table.likely_numbers(column.header)).sum()) < 3
