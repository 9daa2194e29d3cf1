"""From text to rows of cells, whatever parts them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from uq.errors import InputError
from uq.series.cells.contents import FAILED_FORMULA, Cell, clean, is_gap, is_value
from uq.series.cells.grid import Grid, Rows, has_content, require_modest
from uq.series.remarks import Remarks

# In order of preference: a space also parts cells that a tab does.
_DELIMITERS = "\t;|, "
_COMMENT = re.compile(rf"\s*(?!#N/A|(?:{FAILED_FORMULA})\s*[,;\t|\d])(?:#|//|%+|```|~~~)#*")
_TRAILING_COMMENT = re.compile(r"(?<=[\d,;\t])[ \t]+#(?: [^\"]*|[a-z#][^\"]*)$")
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: +[(\[][^)\]]*[)\]])?')


def numbered_lines(text: str, source: str) -> dict[int, str]:
    """The lines that are not blank, by their numbers."""
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    require_modest(source, text.count("\n"), 1)
    return {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}


def split_text(source: str, text: str, remarks: Remarks) -> Grid:
    """The cells of a text file. A row's number is that of its first line."""
    lines, comments = {}, {}
    for number, line in numbered_lines(text, source).items():
        if opening := _COMMENT.match(line):
            comments[number] = line[opening.end() :]
        else:
            lines[number] = _TRAILING_COMMENT.sub("", line) if "#" in line else line
    try:
        delimiter = _choose_delimiter(list(lines.values()))
        require_modest(
            source, len(lines), max((s.count(delimiter) for s in lines.values()), default=0)
        )
        rows = (
            _split_spaced(lines, source) if delimiter == " " else _split(lines, delimiter, source)
        )
        remarked = {number: _cells(line, delimiter) for number, line in comments.items()}
    except csv.Error as error:
        raise InputError(
            f"{source} cannot be read as a table: {error}. Look for a quotation mark that is "
            "never closed."
        ) from None
    rows = {number: cells for number, cells in rows.items() if has_content(cells)}
    if delimiter == "\t":
        rows |= _parted_by_spaces(rows)
    return Grid(source, (source,), rows, remarked, delimiter, remarks)


def _cells(line: str, delimiter: str) -> list[Cell]:
    if delimiter == " ":
        return [clean(word.strip('"')) for word in _WORD.findall(line)]
    return [
        clean(cell)
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _choose_delimiter(lines: list[str]) -> str:
    """Each line votes for the delimiter that leaves most of its digits inside whole values.

    `csv.Sniffer` counts characters, and so is misled by decimal commas, titles and ragged lines.
    """
    votes: Counter[str] = Counter()
    for line in lines[:: max(1, len(lines) // 100)]:
        scores = {mark: _digits_in_values(_cells(line[:1000], mark)) for mark in _DELIMITERS}
        best = max(scores, key=scores.__getitem__)
        votes[best] += scores[best] > 0
    return votes.most_common(1)[0][0] if votes.total() else ","


def _digits_in_values(cells: list[Cell]) -> int:
    values = [str(cell) for cell in cells if is_value(cell)] if len(cells) > 1 else []
    return sum(character.isdigit() for value in values for character in value)


def _split(lines: dict[int, str], delimiter: str, source: str) -> Rows:
    numbers = list(lines)
    ended = (f"{line}\n" for line in lines.values())
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    swallowed_row = re.compile(rf"\n[^\n]*\d[{delimiter}] *[-\d]")
    rows: Rows = {}
    done = 0
    for cells in reader:
        if reader.line_num > done + 1 and any(map(swallowed_row.search, cells)):
            raise InputError(
                f"{source}, row {numbers[done]}: a quotation mark is not closed, and hides the "
                "rows below it. Close it or remove it."
            )
        rows[numbers[done]] = [clean(cell) for cell in cells]
        done = reader.line_num
    return rows


def _parted_by_spaces(rows: Rows) -> Rows:
    """The rows in which spaces stand for some of the tabs, where that makes them whole."""

    def is_datum(cell: Cell) -> bool:
        return is_value(cell) or is_gap(cell)

    def pieces(cells: list[Cell]) -> list[Cell]:
        return [piece for cell in cells for piece in _cells(str(cell), " ") or [""]]

    spaced = {n: cells for n, cells in rows.items() if any(" " in str(cell) for cell in cells)}
    if not spaced:
        return {}
    whole = [
        _trimmed(cells) for n, cells in rows.items() if n not in spaced or all(map(is_datum, cells))
    ]
    widths = Counter(len(cells) for cells in whole if any(map(is_value, cells)))
    usual = widths.most_common(1)[0][0] if widths else 0
    mended, first = {}, next(iter(rows))
    for number, cells in spaced.items():
        split = pieces(cells)
        is_whole = len(_trimmed(cells)) < len(_trimmed(split)) and usual <= len(split)
        fits = len(_trimmed(split)) <= max(map(len, whole), default=0)
        # Names may hold spaces, so a header is parted only if it is too short.
        is_header = number == first and len(_trimmed(cells)) < usual == len(split)
        if is_whole and fits and (is_header or (_is_data(split) and len(_trimmed(cells)) < usual)):
            mended[number] = split
    # Alone, "1 340" is one number.
    is_mixed = any(not all(map(is_datum, rows[number])) for number in mended)
    return mended if is_mixed else {}


def _trimmed(cells: list[Cell]) -> list[Cell]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell != ""), default=0)]


def _split_spaced(lines: dict[int, str], source: str) -> Rows:
    """Spaces cannot show an empty cell, so each short row must be placed by other means."""
    rows = {number: _cells(line, " ") for number, line in lines.items()}
    data = [number for number, cells in rows.items() if _is_data(cells)]
    if not data:
        return rows
    counts = Counter(len(rows[number]) for number in data)
    above = [len(cells) for number, cells in rows.items() if number < data[0]]
    width = above[-1] if above and above[-1] in counts else counts.most_common(1)[0][0]
    full = [number for number in data if len(rows[number]) == width]
    spans = list(_column_spans([lines[number] for number in full]))
    for number in data:
        if len(rows[number]) < width and (number > full[0] or is_value(rows[number][0])):
            rows[number] = _place(lines[number], spans, f"{source}, row {number}")
    for number in rows.keys() - data:
        by_wide_gaps: list[Cell] = [
            clean(name) for name in re.split(r"\s{2,}|\t", lines[number].strip())
        ]
        if number > data[0] and len(rows[number]) != width:
            rows[number] = [clean(lines[number])]
        elif len(by_wide_gaps) == width != len(rows[number]):
            rows[number] = by_wide_gaps
    return rows


def _is_data(cells: list[Cell]) -> bool:
    values = sum(map(is_value, cells))
    filled = values + sum(map(is_gap, cells))
    return values > 0 and filled >= max(2, len(cells) / 2)


def _column_spans(lines: list[str]) -> Iterator[tuple[int, int]]:
    words = [[word.span() for word in _WORD.finditer(line.expandtabs())] for line in lines]
    for column in zip(*words, strict=False):
        yield min(start for start, _ in column), max(end for _, end in column)


def _place(line: str, spans: list[tuple[int, int]], place: str) -> list[Cell]:
    """The cells of a short row, from single spaces or from the columns that it stands under."""
    if len(by_single_spaces := line.split(" ")) == len(spans):
        return [clean(cell) for cell in by_single_spaces]
    cells: list[Cell] = [""] * len(spans)
    padded = "  " in line or "\t" in line
    for word in _WORD.finditer(line.expandtabs()):
        under = [
            i for i, (start, end) in enumerate(spans) if word.start() < end and start < word.end()
        ]
        if not padded or len(under) != 1 or cells[under[0]] != "":
            raise InputError(
                f"{place} has fewer than {len(spans)} values, and spaces do not show which is "
                "missing. Write NA in its place."
            )
        cells[under[0]] = clean(word[0].strip('"'))
    return cells
