"""From people's files to series: `read_series` for one stock and `read_stocks` for many.

Each folder is a step. Bytes become a grid of cells (files) and the grid a table (tables). Other
shapes and other tools' tables are made plain (layouts, formats). Each column gets a role and is
read (columns), and the columns are joined by time and looked over (assembly).
"""

import difflib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from uq import limits
from uq.errors import DataWarning, InputError
from uq.series.assembly.auxiliary import with_auxiliary
from uq.series.assembly.joining import assemble
from uq.series.assembly.plausibility import review
from uq.series.assembly.sites import with_sites_summed
from uq.series.cells.table import RawTable
from uq.series.columns.choices import Choices, Column, Columns, time_columns, unknown_column
from uq.series.columns.measurements import measure
from uq.series.columns.roles import assign_roles
from uq.series.columns.stocks import columns_of_stock, rows_where, stocks_in
from uq.series.formats.aspic import aspic_tables, is_aspic
from uq.series.formats.cmsy import is_id_file, with_id_file
from uq.series.layouts.plain import plain_tables
from uq.series.remarks import Remarks, listed, quoted
from uq.series.series import Series
from uq.series.sources import Source, Text, as_list, open_source, tables_of
from uq.series.words.meanings import is_known


def read_series(
    source: Source | Sequence[Source],
    *,
    stock: str | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: Columns | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sites: str | None = None,
    where: Columns | None = None,
) -> Series:
    """Read one stock's catches and observations.

    source: a path, a DataFrame, or several of them, which are joined by year.
    stock: the stock's name, where the source has several.
    sheet: the sheet of a workbook or the object of an R file, or several to join.
    columns: names or numbers by role, where headers do not tell: `{"index": ["north", "south"]}`.
    decimal: "." or ",", where 1,234 could be read in two ways.
    encoding: that of a text file which is not Unicode, such as "cp1251".
    sites: the counts of several sites are added up ("sum", the default) or stay "separate".
    where: the rows to use, by the value or the values in a column: `{"Region": "East"}`.

    The result's `notes` say how the source was understood, and each of its `warnings` is also
    issued as a `DataWarning`. What cannot be understood raises an `InputError`.
    """
    stocks = read_stocks(
        source,
        sheet=sheet,
        columns=columns,
        decimal=decimal,
        encoding=encoding,
        sites=sites,
        where=where,
    )
    series = stocks.one(stock)
    for message in series.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return series


def read_stocks(
    source: Source | Sequence[Source],
    *,
    sheet: str | Sequence[str] | None = None,
    columns: Columns | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sites: str | None = None,
    where: Columns | None = None,
) -> "Stocks":
    """Read a source once, for all the stocks in it. The options are those of `read_series`."""
    choices, sources = Choices.of(columns, sites), as_list(source)
    if not sources:
        raise InputError("No source was given. Give a path, several paths or a DataFrame.")
    tables: list[RawTable] = []
    for number, each in enumerate(sources, 1):
        content = open_source(each, as_list(sheet), encoding)
        if isinstance(content, Text) and is_aspic(content.text):
            tables += aspic_tables(content.text, content.source, content.remarks)
            continue
        found = tables_of(content, is_known, decimal, choose=sheet is None)
        if isinstance(each, pd.DataFrame) and len(sources) > 1:
            found = [replace(found[0], source=f"DataFrame {number}", names=(str(number),))]
        tables += found
    if sheet is not None and not any(table.is_sheet for table in tables):
        raise InputError(f"sheet is {sheet!r}, but only a workbook has sheets. Leave it out.")
    if not isinstance(where, Mapping | None):
        raise InputError(
            f"where is {where!r}. Give columns and values, as in {{'Region': 'East'}}."
        )
    wanted = {str(name): list(map(str, as_list(given))) for name, given in (where or {}).items()}
    return Stocks(rows_where(tables, wanted), choices)


class Stocks(Mapping[str, Series]):
    """The stocks of a source, by name. A source that names none has one, called after its file.

    A series is made when it is asked for, so a stock with bad data raises its `InputError` alone.
    Its warnings are in `Series.warnings` and are not issued.
    """

    def __init__(self, tables: Sequence[RawTable], choices: Choices) -> None:
        for role, name in choices.pairs:
            if role in ("stock", "group") and not any(
                table.find(name.rpartition(":")[2]) for table in tables
            ):
                raise unknown_column(role, name, tables)
        self._choices = choices
        self._source = ", ".join(dict.fromkeys(table.source for table in tables))
        self._parts = [(table, stocks_in(table, choices)) for table in tables]
        data = [parts for table, parts in self._parts if not is_id_file(table)]
        names = [name for parts in data or [self._parts[0][1]] for name in parts or ()]
        self._named = bool(names)
        file_name = PurePath(tables[0].names[0]).stem if tables[0].names else ""
        self._names = dict.fromkeys(names or [file_name])

    def one(self, stock: str | None) -> Series:
        """The series of `stock`, which may also be a name in the headers of its columns."""
        tables = [table for table, _ in self._parts]
        if stock is None or self._named or not (own := columns_of_stock(tables, str(stock))):
            return self[self.choose(stock)]
        return self._series(str(stock), own)

    def choose(self, stock: str | None) -> str:
        """The name that `stock` stands for in any case; for None, that of the only stock."""
        choices = f"Choose one with --stock NAME: {listed(self, 1000)}."
        if stock is None:
            if len(self) > 1:
                raise InputError(f"{self._source} holds {len(self):,} stocks. {choices}")
            return next(iter(self))
        by_folded = {name.casefold(): name for name in self}
        wanted = str(stock).strip().casefold()
        if wanted in by_folded:
            return by_folded[wanted]
        if not self._named:
            raise InputError(
                f"stock is {quoted(stock)}, but no column of {self._source} names stocks. Leave "
                "--stock out, or name that column with --column stock=NAME."
            )
        nearest = [by_folded[name] for name in difflib.get_close_matches(wanted, by_folded)]
        hint = f"The nearest are {listed(nearest)}. " if nearest else ""
        rest = choices if len(self) <= 30 else "Leave --stock out to list them all."
        raise InputError(f"{self._source} has no stock {quoted(stock)}. {hint}{rest}")

    def __getitem__(self, name: str) -> Series:
        if name not in self:
            raise KeyError(name)
        own = [table if parts is None else parts.get(name) for table, parts in self._parts]
        return self._series(name, [table for table in own if table is not None])

    def _series(self, name: str, own: list[RawTable]) -> Series:
        remarks = Remarks()
        for table in own:
            _require_one_stock(table)
            remarks.include(table.remarks)
        own = with_id_file([replace(table, remarks=remarks) for table in own])
        tables = [plain for table in own for plain in plain_tables(table, self._choices)]
        keys = {table: _require_time(table, self._choices) for table in tables}
        roles = assign_roles(keys, self._choices, remarks)
        series = assemble(measure(keys, roles, remarks), remarks)
        if self._choices.sums_sites:
            series = with_sites_summed(series, remarks)
        series = with_auxiliary(review(series, remarks), keys, roles, remarks)
        return replace(
            series, name=name, notes=remarks.all_notes(), warnings=tuple(remarks.warnings)
        )

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"Stocks({listed(self, 5)})"


def _require_one_stock(table: RawTable) -> None:
    """Refuse at once what would take long to read, only to have too many steps."""
    limits.require_within(
        f"The number of rows of one stock in {table.source}",
        len(table.cells),
        limits.MAX_ROWS_OF_STOCK,
        "Use fewer or longer steps or, if there are many stocks, give --column stock=NAME.",
    )


def _require_time(table: RawTable, choices: Choices) -> dict[str, str]:
    keys = time_columns(table, choices)
    if not keys:
        raise InputError(
            f"{table.source} has no column of years among {listed(table.headers)}. Name it with "
            "--column year=NAME."
        )
    for role, header in keys.items():
        Column(table, header).became(f"the {role}")
    return keys
