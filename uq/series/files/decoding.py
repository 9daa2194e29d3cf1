"""From the bytes of a text file to its text."""

import codecs
import re

from uq.errors import InputError
from uq.series.remarks import Remarks
from uq.series.words.vocabulary import QUANTITIES, words

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949"]
# In Western text, accents come in ones and twos and no symbol stands inside a word.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xa1-\xb3\xb9-\xbf][a-z\xe0-\xff]"
)
_TELLING_HEADERS = {word for word in QUANTITIES if not word.isascii()} | set(words("połów połowy"))
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def decode(data: bytes, source: str, encoding: str | None, remarks: Remarks) -> str:
    """The text of a file, in `encoding` if one is given."""
    chosen = encoding or _unicode_encoding(data)
    if chosen is None:
        chosen = _code_page(data)
        remarks.note(
            f"{source} is not Unicode and was read as {chosen}. Numbers do not depend on that; "
            "if a name looks wrong, give --encoding."
        )
    try:
        text = data.decode(chosen, errors="strict" if encoding else "replace")
    except LookupError:
        raise InputError(
            f"encoding is {encoding!r}, which is not known. Usual ones are utf-8, utf-16, cp1252, "
            "cp1250 and cp1251."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{source} is not in the encoding {chosen} ({error}). Give another --encoding, or none."
        ) from None
    if _CONTROL.search(text.rstrip("\x00")):
        raise InputError(
            f"{source} is neither text nor a workbook, nor an R file. Save the table as CSV, "
            "xlsx, xls or ods."
        )
    return text.rstrip("\x00").lstrip("\ufeff")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    # Sequences that are valid UTF-8 hardly arise by chance, so a few stray bytes do not count.
    text = data.decode("utf-8", errors="replace")
    faults = text.count("\ufffd")
    accented = len(text) - len(text.encode("ascii", errors="ignore"))
    return "utf-8" if 4 * faults <= accented else None


def _code_page(data: bytes) -> str:
    """Detectors guess badly from a header's few accents, so they are the last resort."""
    western = set(words(data[:5000].decode("cp1252", errors="replace")))
    for page in _CODE_PAGES:
        if _TELLING_HEADERS & set(words(data[:5000].decode(page, errors="replace"))) - western:
            return page
    letters = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]+", data[:100_000]))
    if not _NOT_WESTERN.search(letters):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(letters, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
