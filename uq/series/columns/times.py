"""When each row of a table is."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.cells.contents import as_text, is_number
from uq.series.cells.stamps import Stamp, read_period, read_stamp
from uq.series.cells.table import RawTable
from uq.series.columns.choices import COMPANION_ROLES
from uq.series.remarks import listed, quoted
from uq.series.tables.footers import data_rows
from uq.series.words.meanings import is_summary
from uq.series.words.vocabulary import RIVAL_LABELS, words

PER_YEAR = {"quarter": 4, "month": 12, "week": 365.25 / 7, "day": 365.25, "hour": 8766}
_LATEST_YEAR = 2500
_LONGEST_BREAK = 200


@dataclass(frozen=True)
class Timed:
    """The rows of a table that hold data. All is in years.

    start, length: the period of each row; the length is NaN where only the spacing tells it.
    offset: how long after the start the row's observations were made.
    """

    table: RawTable
    start: Array
    length: Array
    offset: Array


def read_times(table: RawTable, keys: Mapping[str, str], used: Sequence[str]) -> Timed:
    """Time the rows that have something in the columns `used`.

    keys: the header for each time role that the table has.
    """
    main = next(role for role in ("year", *reversed(PER_YEAR)) if role in keys)
    part = next((role for role in ("month", "quarter") if role in keys and main == "year"), None)
    if part:
        table = _without_subtotals(_with_years_filled(table, keys[main], keys[part]), keys[part])
    table = data_rows(table, keys[main], [*used, keys["step"]] if "step" in keys else used)
    unknown = np.full(len(table.cells), np.nan)
    offset = np.zeros_like(unknown)
    if table.cells.empty:
        return Timed(table, unknown, unknown, offset)
    if main == "year":
        start, length = _read_years(table, keys[main])
    else:
        start, length = table.numbers(keys[main]) / PER_YEAR[main], unknown
        table.remarks.note(
            f"{table.source}: {quoted(keys[main])} counts {main}s, and was divided by "
            f"{PER_YEAR[main]:g}: all times and rates are in years."
        )
    if part and np.all(start == np.round(start)):
        offset = _read_periods(table, keys[part], part)
        # One row a year says when the survey was; several divide the year.
        if np.unique(start).size < start.size:
            start, length, offset = (
                start + offset,
                np.full_like(start, 1 / PER_YEAR[part]),
                0 * offset,
            )
    if "step" in keys:
        length = table.numbers(keys["step"])
    _refuse_repeats(table, keys[main], start)
    return Timed(table, start, length, offset)


def _with_years_filled(table: RawTable, year: str, part: str) -> RawTable:
    """A year is often written only beside its first quarter."""
    years = table.cells[year]
    blank = (years == "") & (table.cells[part] != "")
    return replace(table, cells=table.cells.assign(**{year: years.mask(blank).ffill().fillna("")}))


def _without_subtotals(table: RawTable, part: str) -> RawTable:
    return table.without([is_summary(as_text(cell)) for cell in table.column(part)], "as totals")


def _read_years(table: RawTable, key: str) -> tuple[Array, Array]:
    cells = table.column(key)
    stamps = [stamp for cell in cells if (stamp := read_stamp(cell))]
    if any(stamp.month for stamp in stamps):
        stamps = [read_stamp(c, seasons=False) or s for c, s in zip(cells, stamps, strict=True)]
    years = _with_century(table, np.array([stamp.year for stamp in stamps], dtype=float))
    _refuse_stray_years(table, key, years)
    if any(stamp.quarter for stamp in stamps):
        quarters = np.array([stamp.quarter for stamp in stamps])
        return years + np.maximum(quarters - 1, 0) / 4, np.where(quarters > 0, 0.25, 1)
    dated = all(stamp.month for stamp in stamps)
    if dated and np.unique(years).size < 0.8 * years.size:
        return _read_dates(table, key, stamps), np.full_like(years, np.nan)
    if dated or not all(map(is_number, cells)):
        first = next((place for place, cell in enumerate(cells) if not is_number(cell)), 0)
        table.remarks.note(
            f"{table.source}: {quoted(cells[first])} was read as the year {years[first]:g}, and "
            "the rest likewise."
        )
    return years, np.full_like(years, 1 if np.all(years == np.round(years)) else np.nan)


def _with_century(table: RawTable, years: Array) -> Array:
    """Years such as 32 to 87, or 95 to 04, have lost their century; 1 to 30 count from a start."""
    ordered = np.unique(years)
    breaks = np.diff(ordered, prepend=ordered[0])
    wraps = breaks.max() > 30 and ordered[-1] > 90 and ordered[0] < 10
    if ordered[-1] >= 100 or not (wraps or ordered[0] >= 30):
        return years
    full = years + np.where(wraps & (years < ordered[breaks.argmax()]), 2000, 1900)
    table.remarks.note(
        f"{table.source}: two-digit years were read as {full.min():g} to {full.max():g}."
    )
    return full


def _refuse_stray_years(table: RawTable, key: str, years: Array) -> None:
    ordered = np.sort(years)
    is_broken = np.diff(ordered, prepend=ordered[0]).max() > _LONGEST_BREAK
    if is_broken or ordered[0] > _LATEST_YEAR:
        stray = int(np.argmax(np.abs(years - np.median(years))))
        raise InputError(
            f"{table.place(table.cells.index[stray])}: {quoted(key)} is {years[stray]:.10g}, "
            "which cannot be a year of this series. Correct it, or name the right column with "
            "--column year=NAME."
        )


def _read_dates(table: RawTable, key: str, stamps: list[Stamp]) -> Array:
    """Several dates a year: months or quarters where they can be, and days otherwise."""
    years, months, days = np.array([(s.year, s.month, s.day) for s in stamps], dtype=int).T
    swappable = np.array([stamp.swappable for stamp in stamps])
    if swappable.any() and _is_day_first(table, key, swappable, months, days):
        months, days = np.where(swappable, days, months), np.where(swappable, months, days)
    if np.unique(12 * years + months).size >= 0.8 * years.size:
        ends_quarters = np.all(months % 3 == 0) and np.all(days >= 30)
        return years + (months - (3 if ends_quarters else 1)) / 12
    firsts = (12 * (years - 1970) + months - 1).astype("datetime64[M]").astype("datetime64[D]")
    elapsed = (firsts - np.datetime64(f"{years.min()}-01-01")).astype(int) + days - 1
    return years.min() + elapsed / PER_YEAR["day"]


def _is_day_first(table: RawTable, key: str, swappable: Array, months: Array, days: Array) -> bool:
    """Whether 01/04/1992 is in April: a day past 12 tells, and so does one that never changes."""
    cells = [as_text(cell) for cell in table.column(key)]
    if not swappable.all():
        sure = int(np.argmin(swappable))
        return cells[sure].startswith(str(days[sure]))
    if (np.ptp(months) == 0) != (np.ptp(days) == 0):
        return bool(np.ptp(months) == 0)
    raise InputError(
        f"{table.place(table.cells.index[0])}: the date {quoted(cells[0])} is ambiguous, as the "
        "day or the month may come first. Write dates as 1992-04-01."
    )


def _read_periods(table: RawTable, key: str, part: str) -> Array:
    """The start of each quarter or month, in years after the start of its year."""
    per_year = int(PER_YEAR[part])
    starts = []
    for row, cell in table.cells[key].items():
        if (period := read_period(cell, per_year)) is None:
            raise InputError(
                f"{table.place(row)}: {quoted(key)} is {quoted(cell)}. Give a {part} from 1 to "
                f"{per_year}, or leave the column out with --column ignore=NAME."
            )
        starts.append((period - 1) / per_year)
    return np.array(starts)


def _refuse_repeats(table: RawTable, key: str, start: Array) -> None:
    seen: dict[float, int] = {}
    rows = zip(table.cells.index, table.column(key), start, strict=True)
    for place, (row, cell, time) in enumerate(rows):
        if time in seen:
            advice = _way_out(table, key, start, place)
            raise InputError(
                f"{table.place(row)}: {quoted(key)} {as_text(cell)} is repeated, from "
                f"{table.axis} {table.cells.index[seen[time]]}. {advice}"
            )
        seen[time] = place


def _way_out(table: RawTable, key: str, start: Array, row: int) -> str:
    """What to do about the repeated time in a row, by the columns that tell such rows apart."""
    labels = [
        header
        for header in sorted(table.filled, key=table.is_numeric)
        if header != key
        and table.meaning(header).role not in ("catch", "biomass", "effort", *COMPANION_ROLES)
        and (distinct := len(set(table.column(header)))) > 1
        and (not table.is_numeric(header) or 3 * distinct <= start.size)
    ]
    for own in (*([header] for header in labels), *map(list, combinations(labels[:6], 2))):
        if len(set(zip(start, *map(table.column, own), strict=True))) < start.size:
            continue
        values = {
            h: next(filter(None, map(as_text, table.column(h)[row:] + table.column(h))))
            for h in own
        }
        ways = [f"Keep one label's rows with {_options('--where', values.items())}"]
        if not RIVAL_LABELS & set(words(" ".join(own))):
            groups = _options("--column", (("group", header) for header in own))
            ways.append(f"add up their catches and fit their indices apart with {groups}")
        if len(own) == 1:
            ways.append(f"make each a stock with {_options('--column', [('stock', own[0])])}")
        tell = "tells" if len(own) == 1 else "together tell"
        return f"{listed(own)} {tell} them apart. {'; or '.join(ways)}."
    return "Keep one of the two, or add them up. For parts of a year, give --column quarter=NAME."


def _options(option: str, pairs: Iterable[tuple[str, str]]) -> str:
    return " ".join(f"{option} {shlex.quote(f'{name}={value}')}" for name, value in pairs)
