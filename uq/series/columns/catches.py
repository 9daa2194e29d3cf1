"""Which columns make up the catch, among fleets, landings, discards and their totals."""

import re
from itertools import takewhile

import numpy as np

from uq.numerics.arrays import Array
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
from uq.series.remarks import Remarks, quoted
from uq.series.words.meanings import is_total, own_words, role_in_name
from uq.series.words.units import is_count, unit_of, without_unit
from uq.series.words.vocabulary import CATCH, DISCARDS, FLEETS, LANDINGS, SECTORS, TOTAL, words

# Published parts and totals are rounded, and a few years may have been revised in only one.
_ROUNDING = 0.01
_SHARE_OF_ROWS = 0.8


def find_catches(free: Meanings, joined: bool, remarks: Remarks) -> list[Column]:
    """The column of the catch, or those that add up to it. `joined`: there are several tables."""
    # Fleets that are rows share their headers, so one fleet's columns speak for all.
    firsts = {(column.table.source, column.header): column for column in reversed(free)}
    own = {c: m for c, m in free.items() if not c.table.label or c in firsts.values()}
    found = _bare_total(own, remarks) or _by_header(own, remarks) or _by_file(own, joined, remarks)
    labelled = {(c.table.source, c.header) for c in found if c.table.label}
    return [c for c in free if c in found or (c.table.source, c.header) in labelled]


def adds_up(sums: Array, whole: Array) -> bool:
    """Whether the sum of some parts is their total, in most of the rows that give one."""
    agree = np.isclose(sums, whole, rtol=_ROUNDING)[whole > 0]
    return bool(agree.size and agree.mean() >= _SHARE_OF_ROWS)


def is_removal(column: Column, free: Meanings) -> bool:
    """Whether a column's header says that it is taken from the stock."""
    role = free[column].role
    return role == "catch" or (role in UNCLEAR and bool(DISCARDS & set(words(column.header))))


def parts_of(total: Column, free: Meanings) -> list[Column]:
    """The columns on one side of `total` that add up to it, if any do."""
    table, whole = total.table, total.table.likely_numbers(total.header)
    columns = [Column(table, header) for header in table.headers]
    place = columns.index(total)
    candidates = set(with_role(free, "catch", *UNCLEAR))
    for side in (columns[:place][::-1], columns[place + 1 :]):
        parts = list(takewhile(candidates.__contains__, side))
        sums = np.nancumsum([table.likely_numbers(part.header) for part in parts], axis=0)
        for count in range(1, len(parts) + 1):
            if adds_up(sums[count - 1], whole):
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
        others = _stock_hint(found, free)
        return best(free, "catch", f", or repeat the option to add them up{others}")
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
            f"not, give --column catch=NAME{_stock_hint(fleets, free)}."
        )
    return fleets if joined or len(fleets) == 1 else []


def _stock_hint(catches: list[Column], free: Meanings) -> str:
    """A clause for catches that each have a namesake among the other columns."""
    others = {own_words(column.header) for column in free if column not in catches}
    if not all(own_words(column.header) in others - {frozenset()} for column in catches):
        return ""
    own = own_words(catches[0].header)
    name = " ".join(
        word for word in re.split(r"[\W_]+", catches[0].header) if own & set(words(word))
    )
    return f". If each is a stock of its own, choose one as in --stock {quoted(name)}"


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
