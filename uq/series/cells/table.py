"""Named columns of cells that remember their rows, and how they become numbers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.cells.contents import (
    GAP_NUMBERS,
    MARKS,
    Cell,
    as_text,
    has_failed,
    is_ambiguous,
    is_bound,
    is_gap,
    is_number,
    looks_like_data,
    may_part_thousands,
    proven_mark,
    to_number,
    without_flag,
)
from uq.series.remarks import Remarks, quoted, runs
from uq.series.words.meanings import Meaning, is_summary, is_unnamed, meaning_of

MAY_BE_DATA = (
    "left out, though it looks like data. If it is, put it under the header, with the same "
    "separator as in the other rows."
)


@dataclass(frozen=True, eq=False)
class RawTable:
    """One table of a file, a sheet or a DataFrame.

    source: how messages name it.
    names: what a user may call it: the name of the file, then of the sheet.
    cells: trimmed text ("" when empty) or floats. The index holds the row numbers of the source.
        The headers are unique, and a column that had none is "column 3".
    numbered: the headers in the order of the source, which stays when columns are dropped.
    units: what a row under the header says of each column.
    decimal: the decimal mark that the user gave.
    marks: the decimal marks that the source shows signs of.
    ragged: the rows that had more or fewer cells than most.
    axis: what the index counts: "column" once a table has been turned on its side.
    stated: what columns are, where more than their headers has said so.
    stocks: the stock of each column, where a row above the header names them.
    label: the fleet, survey or site, if the table holds the rows of one among several.
    """

    source: str
    names: tuple[str, ...]
    cells: pd.DataFrame
    numbered: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    marks: frozenset[str] = frozenset()
    ragged: frozenset[int] = frozenset()
    axis: str = "row"
    remarks: Remarks = field(default_factory=Remarks)
    stated: Mapping[str, Meaning] = field(default_factory=dict)
    stocks: Mapping[str, str] = field(default_factory=dict)
    label: str = ""

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    @cached_property
    def filled(self) -> list[str]:
        """The headers of the columns that are not all gaps."""
        return [header for header in self.headers if not all(map(is_gap, self.column(header)))]

    @property
    def is_headless(self) -> bool:
        return all(map(is_unnamed, self.headers))

    @property
    def is_sheet(self) -> bool:
        return len(self.names) > 1

    def meaning(self, header: str) -> Meaning:
        return self.stated.get(header) or meaning_of(header)

    def column(self, header: str) -> list[Cell]:
        return self._columns[header]

    @cached_property
    def _columns(self) -> dict[str, list[Cell]]:
        return dict(zip(self.headers, self.cells.to_numpy().T.tolist(), strict=True))

    def place(self, *rows: Any) -> str:
        """Where rows are, as a message starts: "cod.csv, row 7"."""
        return f"{self.source}, {self.axis}{'s' if len(set(rows)) > 1 else ''} {runs(rows)}"

    def find(self, name: str | int) -> str | None:
        """The header that a user means by a name in any case, with or without its unit, or by a
        column's number, counted from 1."""
        wanted, headers = str(name).strip(), self.headers
        for same in (
            lambda header: header == wanted,
            lambda header: header.casefold() == wanted.casefold(),
            lambda header: header.split("(")[0].strip().casefold() == wanted.casefold(),
        ):
            if found := next(filter(same, headers), None):
                return found
        by_number = {str(number): h for number, h in enumerate(self.numbered, 1) if h in headers}
        return by_number.get(wanted)

    def is_numeric(self, header: str) -> bool:
        """Whether the column has numbers, and at least as many of them as words."""
        filled = [without_flag(cell) for cell in self.column(header) if not is_gap(cell)]
        numbers = sum(is_number(cell) or is_bound(cell) or has_failed(cell) for cell in filled)
        return bool(filled) and 2 * numbers >= len(filled)

    def has_digits(self, header: str) -> bool:
        """Whether most of the column's filled cells start like numbers, as "12 t" does."""
        filled = [as_text(cell) for cell in self.column(header) if not is_gap(cell)]
        return 2 * sum(any(map(str.isdecimal, cell[:2])) for cell in filled) > len(filled)

    def without(self, unwanted: Any, why: str) -> Self:
        """The table without the rows at which `unwanted` is true, which are noted."""
        unwanted = np.asarray(unwanted, dtype=bool)
        if not unwanted.any():
            return self
        self.remarks.note(f"{self.place(*self.cells.index[unwanted])}: left out, {why}.")
        return replace(self, cells=self.cells[~unwanted])

    def without_text(self, unwanted: Any, explained: Any = False) -> Self:
        """The same for titles and totals. Any like data is warned of, unless it is `explained`."""
        rows = self.cells[np.asarray(unwanted, dtype=bool) & ~np.asarray(explained)]
        lost = [
            number
            for number, cells in zip(rows.index, rows.to_numpy().tolist(), strict=True)
            if looks_like_data(cells) and not any(is_summary(as_text(cell)) for cell in cells)
        ]
        if lost:
            self.remarks.warn(f"{self.place(*lost)}: {MAY_BE_DATA}")
        return self.without(unwanted, "as text or totals")

    def numbers(self, header: str) -> Array:
        """The column as floats, NaN in a gap. Any other text is refused with its row."""
        cells = self._without_flags(header)
        mark = self.decimal or self._decimal_mark(header, cells)
        values = np.full(len(cells), np.nan)
        for position, cell in enumerate(cells):
            if (number := to_number(cell, mark)) is not None:
                values[position] = number
            elif not (is_gap(cell) or (self.is_sheet and has_failed(cell))):
                raise self._not_a_number(header, position, mark)
        if self.is_sheet:
            self._warn_of_failures(header)
        if (coded := np.isin(values, GAP_NUMBERS)).any():
            self.remarks.note(
                f"{self.place(*self.cells.index[coded])}: {values[coded][0]:g} in "
                f"{quoted(header)} was read as a gap."
            )
        return np.where(coded, np.nan, values + 0.0)

    def without_bounds(self, header: str) -> tuple[Self, NDArray[np.bool_]]:
        """The table with "<0.5" in a column as 0.5, and which rows were written so."""
        cells = self.column(header)
        bare = [as_text(cell).lstrip("<≤= ") if is_bound(cell) else cell for cell in cells]
        bounded = np.array(list(map(is_bound, cells)), dtype=bool)
        if not bounded.any():
            return self, bounded
        return self.with_column(header, bare), bounded

    def with_column(self, header: str, cells: Iterable[Cell]) -> Self:
        """The table with these cells under `header`."""
        changed = self.cells.copy()
        changed[header] = np.array(list(cells), dtype=object)
        return replace(self, cells=changed.astype(object))

    def likely_numbers(self, header: str) -> Array:
        """The column's likely numbers, for telling what it is. Nothing is noted or refused."""
        if header not in self._likely:
            cells = list(map(without_flag, self.column(header)))
            proofs = filter(None, map(proven_mark, cells))
            mark = self.decimal or next(proofs, max(self.marks or "."))
            values = np.array([to_number(cell, mark) for cell in cells], dtype=float)
            self._likely[header] = np.where(np.isin(values, GAP_NUMBERS), np.nan, values)
        return self._likely[header]

    @cached_property
    def _likely(self) -> dict[str, Array]:
        return {}

    def _without_flags(self, header: str) -> list[Cell]:
        cells = self.column(header)
        bare = list(map(without_flag, cells))
        if flagged := [place for place, cell in enumerate(cells) if cell != bare[place]]:
            self.remarks.note(
                f"{self.place(*self.cells.index[flagged])}: {quoted(header)} has flags, as in "
                f"{quoted(cells[flagged[0]])}. The numbers were used without them."
            )
        return bare

    def _warn_of_failures(self, header: str) -> None:
        cells = self.cells[header]
        if len(failed := cells[cells.map(has_failed).astype(bool)]):
            self.remarks.warn(
                f"{self.place(*failed.index)}: a formula in {quoted(header)} has no result "
                f"({failed.iloc[0]}), and was read as a gap. Mend it, or calculate the workbook "
                "and save it again; if there is no value, clear the cell."
            )

    def _not_a_number(self, header: str, position: int, mark: str) -> InputError:
        cell = self.column(header)[position]
        start = f"{self.place(self.cells.index[position])}: {quoted(header)} is {quoted(cell)}"
        if is_number(cell):
            return InputError(
                f"{start}, but the column is read with a decimal {MARKS[mark]}. Write all its "
                "numbers in one way, or give the right --decimal."
            )
        return InputError(f"{start}, which is not a number. Write one, or leave the cell empty.")

    def _decimal_mark(self, header: str, cells: list[Cell]) -> str:
        """The column's own evidence counts first, and then that of the whole source."""
        proofs = Counter(filter(None, map(proven_mark, cells)))
        if proofs:
            return proofs.most_common(1)[0][0]
        doubtful = next(filter(is_ambiguous, cells), None)
        if doubtful is None:
            return "."
        place = self.place(self.cells.index[cells.index(doubtful)])
        start = f"{place}: {quoted(doubtful)} in {quoted(header)}"
        if len(self.marks) == 1 and not may_part_thousands(cells, *self.marks):
            (mark,) = self.marks
            if mark not in str(doubtful):
                self.remarks.note(
                    f"{start} was read as {to_number(doubtful, mark):g}, and the rest likewise. "
                    "If that is wrong, give --decimal."
                )
            return mark
        raise InputError(
            f"{start} is ambiguous: it is {to_number(doubtful, '.'):g} with a decimal point and "
            f"{to_number(doubtful, ','):g} with a decimal comma. Give --decimal point or "
            "--decimal comma."
        )


def frame_of(rows: Iterable[Any], headers: Iterable[str], numbers: Iterable[int]) -> pd.DataFrame:
    """Cells in the form that a `RawTable` holds them."""
    return pd.DataFrame(list(rows), index=list(numbers), columns=unique(headers), dtype=object)


def unique(headers: Iterable[str]) -> list[str]:
    """Headers in which the empty and the repeated ones say which column they are."""
    seen: dict[str, None] = {}
    for number, header in enumerate(headers, 1):
        header = header or f"column {number}"
        while header in seen:
            header = f"{header} (column {number})"
        seen[header] = None
    return list(seen)
