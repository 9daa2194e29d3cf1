"""What to say of the columns that are not used, since one of them may have been meant."""

from itertools import groupby

import numpy as np

from uq.series.cells.contents import as_text, is_gap
from uq.series.columns.candidates import UNCLEAR, Meanings, with_role
from uq.series.columns.catches import is_removal
from uq.series.columns.choices import OBSERVED_ROLES, Column, Keys, calendar_years, described
from uq.series.remarks import LEFT_OUT, Remarks, listed, quoted
from uq.series.words.meanings import is_unnamed, meaning_of, names_units
from uq.series.words.vocabulary import CATCH, LANDINGS, word_set, words

_NOT_OF_THE_SURVEY = (
    CATCH | LANDINGS | word_set("status comment comments note notes remark remarks period decade")
)


def review_left_out(
    keys: Keys, rest: Meanings, named: dict[Column, str], observed: list[Column], remarks: Remarks
) -> None:
    """Put the unused columns on record, and warn of those that may matter."""
    for column in [*rest, *(column for column, role in named.items() if role == "ignore")]:
        column.became(LEFT_OUT)
    _review_other_times(keys, rest, remarks)
    for column in with_role(rest, "text"):
        if names_units(column.header):
            _review_units(column, remarks)
        elif not (is_unnamed(column.header) or _NOT_OF_THE_SURVEY & set(words(column.header))):
            _review_label(column, keys, observed, remarks)
    _review_numbers(rest, named, remarks)


def _review_units(column: Column, remarks: Remarks) -> None:
    if len(units := set(column.table.column(column.header)) - {""}) > 1:
        remarks.warn(
            f"{column} names different units, {listed(sorted(map(str, units)))}, and nothing was "
            "converted. Give each series in one unit."
        )


def _review_label(label: Column, keys: Keys, observed: list[Column], remarks: Remarks) -> None:
    """A text that changes a few times, in long runs, may mark a change in how a series was made."""
    table = label.table
    for column in (column for column in observed if column.table is table):
        seen = np.flatnonzero(np.isfinite(table.likely_numbers(column.header)))
        texts = table.column(label.header)
        spells = [list(rows) for _, rows in groupby(seen, texts.__getitem__)]
        if len(spells) < 2 or min(map(len, spells)) < 3 or any(is_gap(texts[row]) for row in seen):
            continue
        change, times = spells[1][0], table.column(next(iter(keys[table].values())))
        remarks.warn(
            f"{label} changes from {quoted(texts[seen[0]])} to {quoted(texts[change])} in "
            f"{as_text(times[change])}, but {column.name} was read as one series. If its scale "
            "changes there, give --column group=NAME for the label; --column ignore=NAME ends this "
            "warning."
        )
        return


def _review_other_times(keys: Keys, rest: Meanings, remarks: Remarks) -> None:
    for column in with_role(rest, "year"):
        table, main = column.table, keys[column.table].get("year")
        years = calendar_years(table, column.header)
        is_vague = meaning_of(column.header).rank < 2 and np.unique(years).size > 1
        if main and is_vague and not np.array_equal(years, calendar_years(table, main)):
            remarks.warn(
                f"{column} holds other times than {quoted(main)}, and was left out. If they are "
                "those of one series, put that just after it; otherwise give --column ignore=NAME."
            )


def _review_numbers(rest: Meanings, named: dict[Column, str], remarks: Remarks) -> None:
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
