"""Which column becomes what: by the user's word, then by its header, then by its file."""

import re
from dataclasses import dataclass

from uq.errors import InputError
from uq.series.columns.candidates import (
    DOUBTFUL,
    Meanings,
    best,
    meanings_in,
    unclear,
    unclear_except_beside,
    with_role,
)
from uq.series.columns.catches import find_catches, is_removal, parts_of
from uq.series.columns.choices import (
    COMPANION_ROLES,
    OBSERVED_ROLES,
    Choices,
    Column,
    Keys,
    described,
)
from uq.series.columns.counts import abundance_as_count, find_counts
from uq.series.columns.evidence import by_time_in, with_objections, without_lookalikes
from uq.series.columns.left_out import review_left_out
from uq.series.remarks import Remarks
from uq.series.words.meanings import (
    Meaning,
    is_abundance,
    meaning_of,
    role_in_name,
)
from uq.series.words.vocabulary import ABOUT_SAMPLING, words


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
    for catch in catches if len({catch.header for catch in catches}) == 1 else []:
        if parts := parts_of(catch, free):
            remarks.note(f"{catch.name} is the sum of {described(parts)}.")
            free |= dict.fromkeys(parts, Meaning("part"))
    free = {column: meaning for column, meaning in free.items() if column not in catches}
    if not (observed := given(*OBSERVED_ROLES, "count")):
        by_time = by_time_in(keys)
        # Small counts are a few whole numbers too, and need no evidence against a catch.
        is_counted = not catches and (abundance_as_count(free) or find_counts(free, catches))
        free = free if is_counted else with_objections(free, catches, by_time, remarks)
        found = _find_observed(free, catches, remarks)
        observed = without_lookalikes(found, free, by_time, remarks)
        free |= dict.fromkeys(found.keys() - observed.keys(), Meaning(DOUBTFUL))
    companions = {c: m.role for c, m in free.items() if m.role in COMPANION_ROLES}
    companions |= given(*COMPANION_ROLES)
    covariates = [*with_role(free, "covariate"), *given("covariate")]
    advice = list(given("advice") or with_role(free, "advice"))[:1]
    used = {*observed, *companions, *covariates, *advice}
    rest = {column: meaning for column, meaning in free.items() if column not in used}
    if not catches and not choices.unharvested:
        _require_unharvested(keys, observed, rest, named, remarks)
    _require_observed(observed, rest, catches)
    review_left_out(keys, rest, named, list(observed), remarks)
    return Roles(catches, observed, companions, covariates, next(iter(advice), None))


def _find_observed(free: Meanings, catches: list[Column], remarks: Remarks) -> dict[Column, str]:
    if not catches and (counts := abundance_as_count(free)):
        return dict.fromkeys(counts, "count")
    found = dict.fromkeys(with_role(free, "index"), "index")
    for column in (column for column in found if column.header == "StockSize"):
        remarks.note(f"{column} may be spawning biomass or a survey, as at ICES: it is an index.")
    found |= dict.fromkeys(best(free, "effort"), "effort")
    apart = {
        c: m for c, m in free.items() if all(c.table.source != o.table.source for o in catches)
    }
    for column in _biomasses(free):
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
        found |= _by_file_name(apart, bool(found), remarks)
    return {column: found[column] for column in free if column in found}


def _biomasses(free: Meanings) -> list[Column]:
    """The surest biomass, or all the estimates of it that a tool's file or a printed series has."""
    every = with_role(free, "biomass")
    are_numbered = all(re.fullmatch(r"biomass(_\d+)?", column.header) for column in every)
    is_one_source = len({column.table.source for column in every}) == 1
    return every if are_numbered and is_one_source else best(free, "biomass")


def _by_file_name(apart: Meanings, has_others: bool, remarks: Remarks) -> dict[Column, str]:
    """JABBA keeps its indices in a file apart from the catches, under the names of fleets."""
    alone = unclear_except_beside(apart, "catch", "spawners", *OBSERVED_ROLES)
    alone = [column for column in alone if not ABOUT_SAMPLING & set(words(column.header))]
    found = {c: role for c in alone if (role := role_in_name(c.table.names)) not in (None, "catch")}
    # A file whose name and headers both say nothing is a last resort.
    guessed = [] if found or has_others else [c for c in alone if not role_in_name(c.table.names)]
    columns = [*found, *guessed]
    in_two = [c for c in columns if any(_are_twins(c, other) for other in columns)]
    if in_two or len({column.table.source for column in guessed}) > 1:
        raise InputError(
            f"These may be indices or their errors: {described(in_two or guessed)}. If one file "
            "holds the other's errors, say so with --column se=FILE or --column cv=FILE; if all "
            "are indices, name each with --column index=FILE."
        )
    if guessed:
        remarks.warn(
            f"The headers do not say what these are, and each was taken as an index: "
            f"{described(guessed)}. If one is not, give --column ignore=NAME."
        )
    return {column: found.get(column) or "index" for column in columns}


def _are_twins(first: Column, second: Column) -> bool:
    return first.header == second.header and first.table.source != second.table.source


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
    doubtful = unclear(rest) + with_role(rest, DOUBTFUL)
    if not observed and (doubtful or not catches):
        candidates = f" It may be one of {described(doubtful)}." if doubtful else ""
        raise InputError(
            f"No biomass, index or effort was found.{candidates} Say what a column is with "
            "--column index=NAME, biomass=NAME, effort=NAME, count=NAME or ignore=NAME."
        )
    if len(efforts := [column for column in observed if observed[column] == "effort"]) > 1:
        raise InputError(
            f"The catch has one effort, but there are {described(efforts)}. Choose one with "
            "--column effort=NAME."
        )
