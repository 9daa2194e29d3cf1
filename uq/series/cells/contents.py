"""What one cell holds: a number in some country's spelling, a gap, or text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from statistics import median
from typing import TypeAlias

# A float comes typed from a workbook or a DataFrame; all else is trimmed text, "" when empty.
Cell: TypeAlias = str | float

MARKS = {".": "point", ",": "comma"}
GAP_NUMBERS = (-99.0, -999.0, -999.9, -9999.0, -99999.0)

# Halfway to a thousand, in logs.
_FAR_APART = 32
_GAP = re.compile(
    r"[-–—_.…?*:]*|#?n[./]?[ad]\.?|<na>|nan|nat|null|none|missing|unknown|s[./][di]\.?"
    r"|no (?:data|survey)|not (?:available|surveyed)|sin datos?",
    re.IGNORECASE,
)
# What spreadsheets show for a formula that failed, in any language: #DIV/0!, #WERT!, #NAME?
FAILED_FORMULA = r"#[¡¿]?[^\W\d][\w/]{1,14}[!?]|Err:\d{3}"
NOT_CALCULATED = "#UNCALCULATED!"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)"
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<group>[{other} '’])(?:\d{{2,3}}(?P=group))*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DATE_OR_SEASON = re.compile(r"\d{1,4}[-–/.]\d[-\d/.: T]*|\d{4}\W?Q\d|Q\d\W?\d{4}", re.IGNORECASE)
# K, M and T may multiply a number, so they are no flags.
_FLAGGED = re.compile(r"(.*\d)(?: | ?(?=\())\(?(?:[EFIPRXa-fpr]|(?i:est|prel|prov)[a-z]*\.?)\)?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def clean(text: str) -> str:
    """Text with plain digits, spaces and minus signs, and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        # A raised footnote mark must not turn into one more digit.
        text = re.sub("(?<=[0-9])[¹²³⁴-⁹]+[)⁾]?", "*", text)
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).replace("−", "-")
        text = " ".join(text.split())
    return text.strip()


def is_gap(cell: Cell) -> bool:
    """Whether the cell is empty or holds a word for "no value"."""
    return isinstance(cell, str) and _GAP.fullmatch(cell) is not None


def has_failed(cell: Cell) -> bool:
    """Whether the cell holds what a formula leaves in place of its result."""
    return isinstance(cell, str) and re.fullmatch(FAILED_FORMULA, cell) is not None


def to_number(cell: Cell, mark: str) -> float | None:
    """The cell's finite number when `mark` is the decimal mark, or None if it spells none."""
    if isinstance(cell, str):
        text = cell.removeprefix("'").rstrip("*%† ")
        spelling = _SPELLINGS[mark].fullmatch(text)
        if spelling is None:
            return None
        number = float(text.replace(spelling["group"] or " ", "").replace(mark, "."))
        cell = number / 100 if cell.endswith("%") else number
    return cell if math.isfinite(cell) else None


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(to_number(cell, mark) is not None for mark in MARKS)


def is_bound(cell: Cell) -> bool:
    """Whether the cell gives only an upper bound, as "<0.5" does."""
    return isinstance(cell, str) and cell.startswith(("<", "≤")) and is_number(cell.lstrip("<≤= "))


def without_flag(cell: Cell) -> Cell:
    """A number without the letter that marks it as estimated or provisional, as in "943 F"."""
    found = _FLAGGED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found and is_number(found[1]) else cell


def looks_like_data(cells: Iterable[Cell]) -> bool:
    """Whether a row holds a year and another number, and little else, however they are parted."""
    pieces: list[Cell] = []
    for cell in (cell for cell in cells if not is_gap(cell)):
        split = [each for each in re.split(r"[\s,;|]+", as_text(cell)) if not is_gap(each)]
        is_run = not is_value(cell) and sum(map(is_value, split)) >= 0.7 * len(split)
        pieces += split if is_run else [cell]
    numbers = [
        number for piece in pieces if (number := to_number(piece, ".") or to_number(piece, ","))
    ]
    years = sum(bool(header_year(float(int(number)))) for number in numbers)
    return 0 < years < len(numbers) and 2 * len(numbers) >= len(pieces)


def is_value(cell: Cell) -> bool:
    """Whether the cell is a number or a date, as the cells of a header are not."""
    return is_number(cell) or (isinstance(cell, str) and bool(_DATE_OR_SEASON.fullmatch(cell)))


def proven_mark(cell: Cell) -> str | None:
    """The decimal mark that the cell proves: 12,5 and 1.234,5 do, but 1,234 and 12 do not."""
    if isinstance(cell, float) or not ("." in cell or "," in cell):
        return None
    possible = [mark for mark in MARKS if to_number(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None


def is_ambiguous(cell: Cell) -> bool:
    """Whether the cell spells one number with a decimal point and another with a decimal comma."""
    return len({to_number(cell, mark) for mark in MARKS} - {None}) == 2


def may_part_thousands(cells: Iterable[Cell], mark: str) -> bool:
    """Whether `mark` makes decimals far too small for their column, as in 980, 1.250, 760."""
    values = {cell: number for cell in cells if (number := to_number(cell, mark))}
    marked = [number for cell, number in values.items() if is_ambiguous(cell) and mark in str(cell)]
    whole = [number for cell, number in values.items() if not is_ambiguous(cell) and number > 0]
    return bool(marked and whole and median(whole) > _FAR_APART * median(marked))


def header_year(cell: Cell) -> int | None:
    """The year that heads a column, as 1992, 1992/93, R's X1992 or the FAO's [1992]."""
    found = re.fullmatch(
        r"[XxYy\[]?(1[5-9]\d\d|2[01]\d\d)(?:\.0|[-–/]\d{2,4})?[*\]]?", as_text(cell)
    )
    return int(found[1]) if found else None


def as_text(cell: Cell) -> str:
    """The cell as a name, in which 7.0 is "7"."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")
