"""The data in R's .RData and .rds files, as arrays, DataFrames, lists and dicts.

The rdata package parses the file. Functions, environments and S4 objects are passed over, and
nothing is evaluated.
"""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from uq import limits
from uq.errors import InputError

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WORKSPACES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"RDB2\n", b"RDB3\n")
_SINGLE_OBJECTS = (b"X\n\x00\x00\x00", b"B\n\x02\x00", b"B\n\x03\x00", b"A\n2\n1", b"A\n3\n")
_UNPACKING_FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError)
# A parser of a damaged file fails in all of these ways.
_PARSING_FAULTS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    MemoryError,
    NameError,
    RuntimeError,
    TypeError,
    ValueError,
)
_LATIN1_FLAG = 4
_FIX = 'In R, save the table alone: write.csv(x, "stock.csv", row.names = FALSE).'


def is_r_file(data: bytes) -> bool:
    try:
        start = _unpacked(data, 16)
    except _UNPACKING_FAULTS:
        return False
    is_text = start.startswith(b"A\n") and not start[4:9].isdigit()
    return start.startswith(_WORKSPACES + _SINGLE_OBJECTS) and not is_text


def read_r_file(data: bytes, source: str) -> Any:
    """The object of an .rds file, or a dict of those in a workspace."""
    try:
        data = _unpacked(data, limits.MAX_R_BYTES + 1)
        if len(data) > limits.MAX_R_BYTES:
            raise InputError(
                f"{source} unpacks to more than the limit of {limits.MAX_R_BYTES:,} bytes. {_FIX}"
            )
        return _plain(_parse(data, source))
    except InputError:
        raise
    except (*_UNPACKING_FAULTS, *_PARSING_FAULTS) as error:
        raise InputError(
            f"{source} is an R file, but is damaged or holds an object that cannot be read "
            f"({str(error)[:80] or type(error).__name__}). {_FIX}"
        ) from None


def _unpacked(data: bytes, most: int) -> bytes:
    for mark, opener in _PACKINGS.items():
        if data.startswith(mark):
            with opener(io.BytesIO(data)) as stream:
                return stream.read(most)
    return data[:most]


def _parse(data: bytes, source: str) -> Any:
    from rdata import parser

    expanded = 0

    def counted(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """R stores 1:n as three numbers, however large n is."""

        def expand_within_limit(state: Any) -> Any:
            nonlocal expanded
            expanded += abs(state.value[0])
            what = f"The length of the sequences in {source}"
            limits.require_within(what, expanded, limits.MAX_ROWS, _FIX)
            return expand(state)

        return expand_within_limit

    constructors = {
        name: counted(expand) if name.startswith(b"compact_") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parser.parse_data(data, altrep_constructor_dict=constructors).object


def _plain(node: Any) -> Any:
    """A parsed object as plain data; None for what is not data."""
    kind = node.info.type.name
    if kind == "LIST":
        return {name: _plain(value) for name, value in _pairs(node)}
    if kind not in ("VEC", "STR", "REAL", "INT", "LGL"):
        return None
    wanted = ("names", "class", "levels", "dim", "dimnames", "row.names", "tsp")
    about = {name: _plain(value) for name, value in _pairs(node.attributes) if name in wanted}
    if kind != "VEC":
        return _vector(node, about)
    items = [_plain(item) for item in node.value]
    if about.get("names") is None:
        return items
    names = [str(name or place) for place, name in enumerate(about["names"], 1)]
    if "data.frame" not in about.get("class", []):
        return dict(zip(names, items, strict=True))
    columns = [(n, c) for n, c in zip(names, items, strict=True) if isinstance(c, np.ndarray)]
    frame = pd.DataFrame(dict(enumerate(column for _, column in columns)))
    return _labelled(frame, about.get("row.names"), [name for name, _ in columns])


def _vector(node: Any, about: dict[str, Any]) -> Any:
    if node.info.type.name == "STR":
        values = np.array([_text(item) for item in node.value], dtype=object)
    else:
        values = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        # R's NA is a signalling NaN, which NumPy would warn of.
        values = np.where(np.isnan(values), np.nan, values)
    if about.get("levels") is not None:
        values = np.array(["", *about["levels"]], dtype=object)[np.nan_to_num(values).astype(int)]
    for name, unit in (("Date", "D"), ("POSIXct", "s")):
        if name in about.get("class", []):
            values = pd.to_datetime(values, unit=unit).to_numpy()
    if len(about.get("dim", [])) != 2:
        return values
    rows, columns = about.get("dimnames") or (None, None)
    if isinstance(about.get("dimnames"), dict):
        rows, columns = about["dimnames"].values()
    matrix = pd.DataFrame(values.reshape(about["dim"].astype(int), order="F"))
    if "tsp" in about:
        start, _, frequency = about["tsp"]
        rows = (start + np.arange(len(matrix)) / frequency).astype(object)
    return _labelled(matrix, rows, columns)


def _labelled(frame: pd.DataFrame, rows: Any, columns: Any) -> pd.DataFrame:
    """Rows count from 1, as in R, unless they have names or are years."""
    is_named = rows is not None and len(rows) == len(frame) and not pd.isna(rows).any()
    frame.index = pd.Index(rows) if is_named else pd.RangeIndex(1, len(frame) + 1)
    if is_named and all(str(row).removesuffix(".0").isdecimal() for row in rows):
        frame.index = pd.Index([int(float(row)) for row in rows])
    if columns is not None:
        frame.columns = pd.Index(list(columns))
    return frame


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of a pairlist."""
    while node is not None and node.info.type.name == "LIST":
        value, following = node.value
        if node.tag is not None:
            yield _text((node.tag.referenced_object or node.tag).value), value
        node = following


def _text(node: Any) -> str:
    if node.value is None:
        return ""
    try:
        return node.value.decode("cp1252" if node.info.gp & _LATIN1_FLAG else "utf-8")
    except UnicodeDecodeError:
        return node.value.decode("cp1252", errors="replace")
