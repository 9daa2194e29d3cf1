"""The sheets of xlsx, xls and ods workbooks, read by calamine."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence

from python_calamine import CalamineError, CalamineWorkbook

from uq import limits
from uq.errors import InputError, suggest
from uq.series.cells.contents import NOT_CALCULATED
from uq.series.cells.grid import Grid, has_content, require_modest, to_cell

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')
# Calamine gives a formula that failed, or was never calculated, as an empty cell. These
# replacements turn each into text that says so.
_EXPOSURES = (
    (re.compile(rb'(<(?:\w+:)?c [^>]*?\bt=)"e"'), rb'\1"str"'),
    (
        re.compile(
            rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
        ),
        rb'<c \1 t="str"><v>%b</v></c>' % NOT_CALCULATED.encode(),
    ),
    (
        re.compile(rb' office:string-value=""(?=[^>]*value-type="error")| \w+:value-type="error"'),
        b"",
    ),
)
# The records of an xls file for an error and for a formula that gave one, other than #N/A.
_XLS_FAILURE = re.compile(
    rb"\x05\x02\x08\x00.{6}[\x00\x07\x0f\x17\x1d\x24]\x01"
    rb"|\x06\x00.{8}\x02\x00[\x00\x07\x0f\x17\x1d\x24].{3}\xff\xff",
    re.DOTALL,
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, source: str, sheets: Sequence[str]) -> list[Grid]:
    """The named sheets of a workbook, or all that have content when none is named."""
    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(data, source)
            data = _with_failures_exposed(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [_find_sheet(name, book.sheet_names, source) for name in sheets]
        grids = [_read_sheet(book, name, source) for name in names or book.sheet_names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it is damaged or has a password, save it again as xlsx or CSV."
        ) from None
    if data.startswith(_OLD_EXCEL) and _XLS_FAILURE.search(data):
        for grid in grids:
            grid.remarks.warn(
                f"{source} has formulas that failed, and any in the table were read as gaps. "
                "Save it as xlsx to be told their rows."
            )
    return grids if sheets else [grid for grid in grids if grid.rows] or grids[:1]


def _find_sheet(wanted: str, names: list[str], source: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{source} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _read_sheet(book: CalamineWorkbook, name: str, source: str) -> Grid:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = {number: [to_cell(value) for value in row] for number, row in enumerate(values, 1)}
    filled = {number: cells for number, cells in rows.items() if has_content(cells)}
    comments = {n: cells for n, cells in filled.items() if str(cells[0]).startswith("# ")}
    rows = {number: cells for number, cells in filled.items() if number not in comments}
    return Grid(f"{source}, sheet {name!r}", (source, name), rows, comments)


def _with_failures_exposed(data: bytes) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as changed:
        for member in dict.fromkeys(archive.namelist()):
            content = archive.read(member)
            if member == "content.xml" or "worksheets/" in member:
                for pattern, replacement in _EXPOSURES:
                    content = pattern.sub(replacement, content)
            changed.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return copy.getvalue()


def _check_unpacked_size(data: bytes, source: str) -> None:
    """Calamine holds a sheet as a full rectangle, so one far cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.require_within(
            f"The unpacked size of {source}, in bytes,",
            sum(member.file_size for member in archive.infolist()),
            limits.MAX_UNPACKED_BYTES,
            "Save the sheet that you need as a file of its own.",
        )
        for member in archive.namelist():
            # Reading also proves the stated size: a member that is longer fails its checksum.
            with archive.open(member) as stream:
                content = stream.read(limits.MAX_UNPACKED_BYTES)
            rows = columns = 0
            for row, column in (
                _ods_cells(content) if member == "content.xml" else _xlsx_cells(content)
            ):
                if row > rows or column > columns:
                    rows, columns = max(rows, row), max(columns, column)
                    require_modest(source, rows, columns)


def _xlsx_cells(content: bytes) -> Iterator[tuple[int, int]]:
    for cell in _XLSX_CELL.finditer(content):
        letters = enumerate(reversed(cell[1]))
        yield int(cell[2]), sum(26**place * (code - ord("A") + 1) for place, code in letters)


def _ods_cells(content: bytes) -> Iterator[tuple[int, int]]:
    row = column = 0
    for part in _ODS_PART.finditer(content):
        repeat = _ODS_REPEAT.search(part[0])
        count = int(repeat[1]) if repeat else 1
        if part[1] == b"table":
            row = 0
        elif part[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in part[0]:
                yield row, column
