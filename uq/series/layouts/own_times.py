"""Tables in which series have their own columns of times: timeC, obsC, timeI, obsI."""

from dataclasses import replace

import numpy as np

from uq.series.cells.contents import Cell, is_gap
from uq.series.cells.stamps import read_stamp
from uq.series.cells.table import RawTable
from uq.series.columns.choices import COMPANION_ROLES, Choices, calendar_years
from uq.series.words import vocabulary as known
from uq.series.words.meanings import (
    Meaning,
    is_summary,
    is_unnamed,
    names_for,
    subject_words,
    time_subject,
)

# What a column of times may be said to be of, though no header has the word.
_SERIES_WORDS = known.QUANTITIES | known.SURVEYS | {"c", "i", "e"}


def by_own_times(table: RawTable, choices: Choices) -> list[RawTable]:
    """A table for each column of times, with the columns that it times."""
    whole, named = table, choices.within(table)
    # A row of totals may add up the times too.
    totals = [isinstance(cell, str) and is_summary(cell) for cell in table.column(table.headers[0])]
    if any(totals):
        table = replace(table, cells=table.cells[~np.array(totals)])
    told = [header for header in table.headers if named.get(header) == "year"]
    times = told or [h for h in table.filled if h not in named and _is_time(table, h)]
    if len(times) < 2:
        return [whole]
    rest = [header for header in table.filled if header not in times]
    owners = _by_name(table, times, rest)
    unclaimed = [header for header in rest if header not in owners]
    open_times = [time for time in times if time not in owners.values()]
    owners |= _by_place(table, open_times or times, unclaimed, owners)
    if not _gives_each_a_series(table, times, owners):
        owners = _by_number(table, times, rest) or _by_season(table, times, rest) or owners
    used = [time for time in times if _series_of(table, time, owners)]
    if len(used) < 2 and not (used and used[0] != times[0] and time_subject(used[0])):
        return [whole]
    whole.without(totals, "as totals")
    return [_part(table, time, [h for h in rest if owners.get(h) == time]) for time in used]


def _is_time(table: RawTable, header: str) -> bool:
    """Whether a column times some series, as "Year class" and "Assessment year" do not."""
    subject = time_subject(header)
    if subject is None:
        return False
    words = {word for word in subject if not word.isdecimal()}
    others = (other for other in table.headers if time_subject(other) is None)
    if not words <= _SERIES_WORDS and not any(words <= names_for(other) for other in others):
        return False
    years = calendar_years(table, header)
    if table.meaning(header).role == "year":
        # SPiCT's times may count from 1.
        return np.unique(years).size > 1 or (bool(words) and table.is_numeric(header))
    return years.size > 1 and abs(np.sign(np.diff(years)).sum()) == years.size - 1


def _by_name(table: RawTable, times: list[str], rest: list[str]) -> dict[str, str]:
    """The time of each column that one names: timeI2 goes before timeI for obsI2."""
    subjects = {time: time_subject(time) or set() for time in times}
    # Programs number repeated headers, so a number alone names nothing.
    subjects = {time: own for time, own in subjects.items() if not "".join(own or "0").isdecimal()}
    owners = {}
    for header in rest:
        is_companion = table.meaning(header).role in COMPANION_ROLES
        names = set(subject_words(header)) if is_companion else names_for(header)
        fitting = [time for time, subject in subjects.items() if subject <= names]
        most = max((len(subjects[time]) for time in fitting), default=0)
        if best := [time for time in fitting if len(subjects[time]) == most]:
            owners[header] = _nearest(table, best, header)
    return owners


def _by_place(
    table: RawTable, times: list[str], headers: list[str], known_owners: dict[str, str]
) -> dict[str, str]:
    """An error goes with the column before it, and any other with the time next to it."""
    owners = dict(known_owners)
    for header in headers:
        before = table.filled[: table.filled.index(header)][-1:]
        follows = table.meaning(header).role in COMPANION_ROLES and before and before[0] in owners
        owners[header] = owners[before[0]] if follows else _nearest(table, times, header)
    return owners


def _nearest(table: RawTable, times: list[str], header: str) -> str:
    """The time before a column or, where the table has values before their times, after it."""
    place = table.filled.index
    first = next(h for h in table.filled if time_subject(h) is not None or _is_series(table, h))
    earlier = [time for time in times if place(time) < place(header)]
    later = [time for time in times if place(time) > place(header)]
    if time_subject(first) is None:
        return later[0] if later else earlier[-1]
    return earlier[-1] if earlier else later[0]


def _by_number(table: RawTable, times: list[str], rest: list[str]) -> dict[str, str]:
    """All the times first: time1, time2, index1, index2."""
    numbered = {frozenset(time_subject(time) or ()): time for time in times}
    owners = {}
    for header in rest:
        number = frozenset(word for word in known.words(header) if word.isdecimal())
        owners[header] = numbered.get(number, times[0])
    return owners if _gives_each_a_series(table, times, owners) else {}


def _by_season(table: RawTable, times: list[str], rest: list[str]) -> dict[str, str]:
    """Whole years beside decimal ones: the first are the catch's, and the others the survey's."""
    whole = [time for time in times if not (calendar_years(table, time) % 1).any()]
    if len(times) != 2 or len(whole) != 1:
        return {}
    (within,) = set(times) - set(whole)
    sizes = ("index", "biomass", "spawners", "count")
    owners = {
        header: within if table.meaning(header).role in sizes else whole[0]
        for header in rest
        if table.meaning(header).role not in COMPANION_ROLES
    }
    return _by_place(table, times, [header for header in rest if header not in owners], owners)


def _is_series(table: RawTable, header: str) -> bool:
    return table.is_numeric(header) and not (header == table.headers[0] and is_unnamed(header))


def _series_of(table: RawTable, time: str, owners: dict[str, str]) -> list[str]:
    return [header for header in owners if owners[header] == time and _is_series(table, header)]


def _gives_each_a_series(table: RawTable, times: list[str], owners: dict[str, str]) -> bool:
    return all(_series_of(table, time, owners) for time in times)


def _part(table: RawTable, time: str, headers: list[str]) -> RawTable:
    """The columns of one time, without the rows that only pad them to the others' length."""
    cells = table.cells[[header for header in table.headers if header in (time, *headers)]]
    named = [header for header in cells if not is_unnamed(header)]
    padding = cells[named].map(is_gap).all(axis=1)
    part = replace(table, cells=cells[~padding], stated={**table.stated, time: Meaning("year")})
    is_survey = all(table.meaning(header).role not in ("catch", "effort") for header in headers)
    return part.with_column(time, map(_moment, part.column(time))) if is_survey else part


def _moment(cell: Cell) -> Cell:
    """A survey's date as a decimal year, unless its day and month may be each other's."""
    stamp = read_stamp(cell)
    if stamp is None or not stamp.month or stamp.swappable:
        return cell
    return stamp.year + round((stamp.month - 1 + (stamp.day - 1) / 31) / 12, 3)
