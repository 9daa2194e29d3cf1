"""The ways in which a time is written in one cell: 1992, 1992/93, 1992Q3 or a date."""

import re
from typing import NamedTuple

from uq.series.cells.contents import MARKS, Cell, as_text, header_year, to_number

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_SEASON = re.compile(r"(\d{4}|\d\d) ?[-–/_] ?(\d{4}|\d\d)")
_QUARTER = re.compile(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})")
_CLOCK = re.compile(r"[t ]\d\d?:\d\d.*")
_REMARKED_YEAR = re.compile(r"(?:fy ?)?(\d{4}) ?(?:\(?(?:[a-z]|(?:prel|prov)[a-z]*\.?)\)?)?")
_COMPACT_DATE = re.compile(r"(19\d\d|20\d\d)([01]\d)([0-3]\d)")


class Stamp(NamedTuple):
    """A year and what is known within it. If `swappable`, month and day may be the other's."""

    year: float
    quarter: int = 0
    month: int = 0
    day: int = 0
    swappable: bool = False


def read_stamp(cell: Cell, *, seasons: bool = True) -> Stamp | None:
    """The time in a cell, if any. `seasons` says that 2001-02 is a season, and not February."""
    text = _CLOCK.sub("", as_text(cell).casefold()).rstrip("*† ")
    if remarked := _REMARKED_YEAR.fullmatch(text):
        return Stamp(int(remarked[1]))
    if compact := _COMPACT_DATE.fullmatch(text):
        text = "-".join(compact.groups())
    numbers = [number for mark in MARKS if (number := to_number(text, mark)) is not None]
    if numbers:
        # A spreadsheet may have grouped the year's thousands.
        return Stamp(
            next((n for n in numbers if isinstance(cell, str) and header_year(n)), numbers[0])
        )
    if seasons and (season := _SEASON.fullmatch(text)):
        following = str(int(season[1]) + 1).zfill(2)
        if following.endswith(season[2]):
            return Stamp(int(season[1]))
    if quarter := _QUARTER.fullmatch(text):
        return Stamp(int(quarter[1] or quarter[4]), quarter=int(quarter[2] or quarter[3]))
    return _read_date(text)


def read_period(cell: Cell, per_year: int) -> int | None:
    """The number of a quarter or a month, from 3, 3rd, III, Q3 or Mar."""
    text = as_text(cell).casefold()
    if per_year == len(_MONTHS) and text[:3] in _MONTHS:
        return _MONTHS.index(text[:3]) + 1
    if text in _ROMAN[:per_year]:
        return _ROMAN.index(text) + 1
    found = re.fullmatch(r"[a-z ]*(\d\d?)(?:[.,]0+|st|nd|rd|th)?", text)
    return int(found[1]) if found and 1 <= int(found[1]) <= per_year else None


def _read_date(text: str) -> Stamp | None:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=^\d{4})m(?=\d)", "-", text))
    years = [part for part in parts[:1] + parts[-1:] if header_year(part)]
    if len(parts) not in (2, 3) or len(years) != 1:
        return None
    rest = sorted((part for part in parts if part != years[0]), key=str.isdecimal)
    swappable = len(rest) == 2 and rest[0].isdecimal() and parts[0] != years[0]
    if not all(part.isdecimal() and len(part) <= 2 for part in rest[1:]):
        return None
    if swappable and int(rest[0]) > len(_MONTHS):
        rest, swappable = rest[::-1], False
    month, day = read_period(rest[0], len(_MONTHS)), int(rest[1]) if rest[1:] else 1
    if month is None or not 1 <= day <= 31:
        return None
    return Stamp(int(years[0]), 0, month, day, swappable and day <= len(_MONTHS))
