"""Whether a column's numbers bear out that it measures the stock, whatever its header says.

Times, constants, codes and harvest rates are told by their values, and so are copies of another
column. A column that the user has named is never put to these tests.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pandas as pd

from uq.numerics.arrays import Array
from uq.series.cells.stamps import read_stamp
from uq.series.columns.candidates import DOUBTFUL, UNCLEAR, Meanings, with_role
from uq.series.columns.choices import Column, Keys, calendar_years
from uq.series.remarks import Remarks
from uq.series.words.meanings import Meaning, extends, is_vague_index, own_words
from uq.series.words.units import unit_of, without_unit
from uq.series.words.vocabulary import words

ByTime: TypeAlias = Callable[[Column], pd.Series]

_SIZES = ("index", "biomass", "spawners", "status")
# Fewer values than this may agree by chance.
_FEWEST = 8
# Printed copies agree to their rounding in most years; a few may have been revised.
_ROUNDING, _MOST_YEARS = 0.015, 0.75
# Measurements have errors of their own, so their yearly changes never agree this well.
_SAME_CHANGES = 0.97
# A biomass that typically doubles or halves in a year is more likely to be a year class.
_ERRATIC = np.log(2)
_TREATMENTS = {"nominal", "raw", "standardised", "standardized", "std"}
_OVERRULE = "To fit it, name every series to fit with --column index=NAME."


def by_time_in(keys: Keys) -> ByTime:
    """A function that gives a column's positive numbers by their times, to compare columns."""
    times: dict[object, pd.Index] = {}

    def by_time(column: Column) -> pd.Series:
        table = column.table
        if table not in times:
            first, *others = (table.column(header) for header in keys[table].values())
            starts = np.array([s.year if (s := read_stamp(cell)) else np.nan for cell in first])
            is_yearly = not others or pd.Index(np.floor(starts)).dropna().is_unique
            whole = np.floor(starts) if pd.Index(np.floor(starts)).dropna().is_unique else starts
            rows = zip(whole, *others, strict=True)
            times[table] = pd.Index(whole if is_yearly else [str(row) for row in rows])
        values = pd.Series(table.likely_numbers(column.header), times[table])
        return values[(values > 0) & values.index.notna() & ~values.index.duplicated()]

    return by_time


def with_objections(
    free: Meanings, catches: list[Column], by_time: ByTime, remarks: Remarks
) -> Meanings:
    """`free`, in which the columns that cannot measure the stock have lost their roles."""
    suspects = [c for c in with_role(free, *_SIZES, "unknown") if c.table.is_numeric(c.header)]
    found = {column: why for column in suspects if (why := _is_no_series(column))}
    sound = [column for column in suspects if column not in found]
    if not sound:
        # Alone, a constant is kept, so that the result says that the index is constant.
        found = {c: why for c, why in found.items() if why == _TIMES or free[c].role == "unknown"}
    if len(sound) > 1 and catches:
        catch = pd.concat(list(map(by_time, catches)), axis=1).sum(axis=1)
        found |= dict(_made_from_catch(sound, free, catch, by_time))
    found |= dict(_limits(sound, by_time))
    changed = {}
    for column, why in found.items():
        # In a file of its own, a column of constant errors must not pass unnoticed.
        is_beside = any(other.table is column.table for other in (*sound, *catches))
        is_told = (
            free[column].role not in UNCLEAR or why not in (_CONSTANT, _SINGLE) or not is_beside
        )
        if is_told:
            remarks.warn(f"{column} was left out, as it {why}. {_OVERRULE}")
        changed[column] = Meaning(DOUBTFUL if is_told else "other")
    return free | changed


_TIMES, _CONSTANT, _SINGLE = "holds times", "never changes", "is a single value"


def _is_no_series(column: Column) -> str:
    """Why a column's own values show that it is none, in words that follow "it"; or ""."""
    values = column.table.likely_numbers(column.header)
    values = values[np.isfinite(values)]
    distinct, steps = np.unique(values).size, np.diff(values)
    if distinct <= 1:
        return _CONSTANT if values.size > 1 else _SINGLE * values.size
    # A size of about two thousand may rise too, but not by a year or two at each step.
    is_clock = values.size > 3 and np.all(steps > 0) and np.median(steps) < 2.5
    if is_clock and calendar_years(column.table, column.header).size:
        return _TIMES
    if values.size < _FEWEST:
        return ""
    if np.mean(values < 0) > 0.2 and np.unique(values[values < 0]).size > 1:
        return "is often negative, like an anomaly or a logarithm"
    if not (values % 1).any() and np.all(steps == 1):
        return "counts the rows"
    if not (values % 1).any() and 3 * distinct <= values.size and values.max() < 100:
        return "holds a few whole numbers, like codes"
    return ""


def _made_from_catch(
    columns: list[Column], free: Meanings, catch: pd.Series, by_time: ByTime
) -> Iterator[tuple[Column, str]]:
    """The columns that follow the catch itself, or the catch over a measure of the stock."""
    sizes = [column for column in columns if free[column].role in _SIZES]
    for column in columns:
        if _are_copies(*_logs(by_time(column), catch)):
            yield column, "is in proportion to the catch"
    for pair in combinations(columns, 2):
        # Either is the catch over the other. The rate is the one that is not named as a biomass.
        rate, size = sorted(
            pair, key=lambda c: (free[c].role in _SIZES[1:], c in sizes, by_time(c).median())
        )
        if size not in sizes:
            continue
        own, implied = _logs(by_time(rate), catch / by_time(size))
        # An unknown column may be the effort of an index, and a true rate may be instantaneous.
        is_rate = own.size >= _FEWEST and np.std(own - implied) < min(0.2 * np.std(own), 0.1)
        if is_rate and (rate in sizes or free[size].role != "index"):
            yield rate, f"follows the catch over {size.name}, like a harvest rate or an effort"


def _limits(columns: list[Column], by_time: ByTime) -> Iterator[tuple[Column, str]]:
    """Pairs of columns that lie on either side of a third, and widen and narrow together."""
    for trio in zip(columns, columns[1:], columns[2:], strict=False):
        if len({column.table for column in trio}) > 1:
            continue
        ordered = sorted(trio, key=lambda column: by_time(column).median())
        logs = np.log(pd.concat(list(map(by_time, ordered)), axis=1).dropna().to_numpy())
        below, above = np.diff(logs).T
        if below.size >= _FEWEST and min(*below, *above) > 0 and _correlation(below, above) > 0.9:
            why = f"seems to be a confidence limit of {ordered[1].name}"
            yield from ((column, why) for column in ordered[::2])


def without_lookalikes(
    found: dict[Column, str], free: Meanings, by_time: ByTime, remarks: Remarks
) -> dict[Column, str]:
    """The observed series without those that repeat another, or that may measure something else."""
    sizes = [column for column, role in found.items() if role in ("index", "biomass")]
    if len(sizes) < 2:
        return found
    sizes.sort(
        key=lambda c: (
            found[c] != "biomass",
            bool({"nominal", "raw"} & set(words(c.title))),
            is_vague_index(c.title),
            any(extends(c.header, other.header) for other in found),
            not {"kg", "t", "g"} & set(words(unit_of(c.header))),
            -by_time(c).size,
            not _TREATMENTS & set(words(c.title)),
            len(own_words(c.title)),
        )
    )
    kept: list[Column] = []
    for column in sizes:
        twin = next((other for other in kept if _are_twins(column, other, by_time)), None)
        if twin and _is_declared(column, twin, free):
            kept.append(column)
            remarks.warn(
                f"{column} seems to be {twin.name} in another form, and would count twice. Both "
                "were fitted; --column ignore=NAME leaves one out."
            )
        elif twin:
            remarks.warn(
                f"{column} was left out: it seems to be {twin.name} in another form, and would "
                f"count twice. {_OVERRULE}"
            )
        elif not kept or _is_borne_out(column, kept, by_time, remarks):
            kept.append(column)
    return {column: role for column, role in found.items() if column in kept or column not in sizes}


def _is_declared(column: Column, twin: Column, free: Meanings) -> bool:
    """Whether a series was set up for fitting: in a table of its own, or in a tool's input."""
    is_in_tool = free[column].role == "unknown" or words(column.header)[:2] == ["obs", "i"]
    is_nominal = {"nominal", "raw"} & set(words(column.title))
    return (is_in_tool or column.table is not twin.table) and not is_nominal


def _is_borne_out(column: Column, kept: list[Column], by_time: ByTime, remarks: Remarks) -> bool:
    """Whether to fit a further index. One of doubtful meaning is named either way."""
    bases = [c for c in kept if c.table is column.table and extends(column.header, c.header)]
    surest = (bases or kept)[0]
    own, other = _logs(by_time(column), by_time(surest))
    if bases or (is_vague_index(column.title) and not is_vague_index(surest.title)):
        agrees = own.size >= _FEWEST and _correlation(own, other) > 0.6
        remarks.warn(
            f"{column} may not measure the stock. It was fitted, as it follows "
            f"{surest.name}. --column ignore=NAME leaves it out."
            if agrees
            else f"{column} was left out: it may not measure the stock, and does not "
            f"follow {surest.name}. {_OVERRULE}"
        )
        return agrees
    if own.size >= _FEWEST and column.table is surest.table:
        changes = {c: np.median(np.abs(np.diff(x))) for c, x in ((column, own), (surest, other))}
        steady, erratic = sorted(changes, key=changes.__getitem__)
        if changes[erratic] > max(_ERRATIC, 3 * changes[steady]):
            remarks.warn(
                f"{erratic} changes far more from year to year than {steady.name}, as recruitment "
                "does. It was fitted; --column ignore=NAME leaves it out."
            )
    return True


def _are_twins(first: Column, second: Column, by_time: ByTime) -> bool:
    """An index is often listed twice: scaled and not, in weight and in numbers, or nominal too."""
    differing = set(words(first.title)) ^ set(words(second.title))
    if differing & {"nominal", "raw"} and differing <= _TREATMENTS:
        return True
    names = {without_unit(column.title).casefold() for column in (first, second)}
    units = {unit_of(column.header) for column in (first, second)}
    if len(names) == 1 and len(units) == 2 and all("/" in unit for unit in units):
        return True
    one, other = _logs(by_time(first), by_time(second))
    if one.size > 4 and np.ptp(one - other) < 0.02:
        return True
    is_long = one.size >= _FEWEST + 2
    return _are_copies(one, other) or (
        is_long and _correlation(np.diff(one), np.diff(other)) > _SAME_CHANGES
    )


def _logs(first: pd.Series, second: pd.Series) -> tuple[Array, Array]:
    both = pd.concat([first, second], axis=1, sort=True).dropna().to_numpy()
    return np.log(both[:, 0]), np.log(both[:, 1])


def _are_copies(one: Array, other: Array) -> bool:
    if one.size < _FEWEST or np.std(one) < 3 * _ROUNDING:
        return False
    ratios = one - other
    return bool(np.mean(np.abs(ratios - np.median(ratios)) < _ROUNDING) >= _MOST_YEARS)


def _correlation(one: Array, other: Array) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if min(np.ptp(one), np.ptp(other)) > 1e-9 else 0.0
