"""Which columns make up the catch, among fleets, landings, discards and their totals."""

from itertools import takewhile

import numpy as np

from uq.series.columns.candidates import (
    BY_POSITION,
    UNCLEAR,
    Meanings,
    best,
    surest,
    unclear,
    unclear_except_beside,
    with_role,
)
from uq.series.columns.choices import OBSERVED_ROLES, Column, described
from uq.series.remarks import Remarks
from uq.series.words.meanings import is_total, role_in_name
from uq.series.words.units import is_count, unit_of, without_unit
from uq.series.words.vocabulary import CATCH, DISCARDS, FLEETS, LANDINGS, SECTORS, TOTAL, words

# Published parts and totals are rounded, and a few years may have been revised in only one.
_ROUNDING = 0.01
_SHARE_OF_ROWS = 0.8


def find_catches(free: Meanings, joined: bool, remarks: Remarks) -> list[Column]:
    """The column of the catch, or those that add up to it. `joined`: there are several tables."""
    return (
        _bare_total(free, remarks) or _by_header(free, remarks) or _by_file(free, joined, remarks)
    )


def is_removal(column: Column, free: Meanings) -> bool:
    """Whether a column's header says that it is taken from the stock."""
    role = free[column].role
    return role == "catch" or (role in UNCLEAR and bool(DISCARDS & set(words(column.header))))


def parts_of(total: Column, free: Meanings) -> list[Column]:
    """The columns on one side of `total` that add up to it, if any do."""
    table, whole = total.table, total.table.likely_numbers(total.header)
    columns = [Column(table, header) for header in table.headers]
    place, stated = columns.index(total), whole > 0
    candidates = set(with_role(free, "catch", *UNCLEAR))
    for side in (columns[:place][::-1], columns[place + 1 :]):
        parts = list(takewhile(candidates.__contains__, side))
        sums = np.nancumsum([table.likely_numbers(part.header) for part in parts], axis=0)
        for count in range(1, len(parts) + 1):
            agree = np.isclose(sums[count - 1], whole, rtol=_ROUNDING)[stated]
            if agree.size and agree.mean() >= _SHARE_OF_ROWS:
                return (
                    [column for column in columns if column in parts[:count]] if count > 1 else []
                )
    return []


def _bare_total(free: Meanings, remarks: Remarks) -> list[Column]:
    """A column that is only called Total is the catch if what it sums is."""
    for total in (column for column in unclear(free) if is_total(column.header)):
        parts = parts_of(total, free)
        rivals = [column for column in surest(free, "catch") if column not in parts]
        if not parts or rivals or role_in_name(total.table.names) not in (None, "catch"):
            continue
        if all(is_removal(part, free) or _names_fleet(part) for part in parts):
            return [total]
        if not with_role(free, "catch") and with_role(free, "spawners", *OBSERVED_ROLES):
            if role_in_name(total.table.names) is None:
                remarks.warn(
                    f"No header names the catch, so it was taken to be {total.name}, the sum of "
                    f"{described(parts)}. If it is not, give --column catch=NAME."
                )
            return [total]
    return []


def _by_header(free: Meanings, remarks: Remarks) -> list[Column]:
    found = surest(free, "catch")
    found = [column for column in found if not is_count(unit_of(column.header))] or found
    if len(found) > 1:
        totals = [c for c in found if set(found) <= {c, *parts_of(c, free)}]
        if totals or _are_fleets(found):
            return totals[:1] or found
        return best(free, "catch", ", or repeat the option to add them up")
    if found and free[found[0]].rank == BY_POSITION:
        remarks.warn(
            f"{found[0].table.source} has no header, so its columns were taken as year, catch "
            "and index. If they are not, give their numbers, as in --column catch=3 "
            "--column biomass=2."
        )
    return found


def _by_file(free: Meanings, joined: bool, remarks: Remarks) -> list[Column]:
    """JABBA keeps its catches in a file of their own, under the names of fleets."""
    candidates = unclear_except_beside(free, "spawners", *OBSERVED_ROLES)
    fleets = [column for column in candidates if role_in_name(column.table.names) == "catch"]
    totals = [column for column in fleets if is_total(column.header)]
    if len(totals) == 1:
        return totals
    if len(fleets) > 1 and joined and not _are_fleets(fleets):
        remarks.warn(
            f"{described(fleets)} were taken as the catches of fleets, and added up. If they are "
            "not, give --column catch=NAME."
        )
    return fleets if joined or len(fleets) == 1 else []


def _qualifiers(column: Column) -> frozenset[str]:
    return frozenset(words(without_unit(column.header))) - CATCH - LANDINGS - TOTAL


def _names_fleet(column: Column) -> bool:
    own = {word for word in _qualifiers(column) if word.isalpha()}
    return bool(own) and own <= FLEETS


def _are_fleets(columns: list[Column]) -> bool:
    """Whether the headers name gears or sectors, none of which may include another."""
    names = [_qualifiers(column) for column in columns]
    is_nested = sum(one <= other for one in names for other in names) > len(names)
    sectors = sum(bool(name & SECTORS) for name in names)
    return all(map(_names_fleet, columns)) and not is_nested and sectors in (0, len(names))
