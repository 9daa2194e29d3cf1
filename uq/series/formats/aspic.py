"""The data series of an ASPIC input file (Prager 1994). Its run settings are passed over."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.series.cells.contents import to_number
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable, frame_of
from uq.series.files.delimited import numbered_lines
from uq.series.remarks import Remarks, quoted
from uq.series.words.meanings import index_name

_CODE = re.compile(r"""\s*["']?(CC|CE|[BI][012])["']?(?:\s*#.*|\s+[^\d\s].*)?\s*""", re.IGNORECASE)
_OPENING = re.compile(r"""(?:\s*#.*\n)*\s*["']?(?:FIT|BOT|IRF|ASPIC-V\d)\b""", re.IGNORECASE)


@dataclass(frozen=True)
class _Block:
    """One series: `values` has a row for each year, NaN where ASPIC's negative marks a gap."""

    title: str
    code: str
    rows: list[int]
    values: pd.DataFrame


def is_aspic(text: str) -> bool:
    return bool(_OPENING.match(text)) and any(map(_CODE.fullmatch, text.splitlines()))


def aspic_tables(text: str, source: str, remarks: Remarks) -> list[RawTable]:
    """A table for each series' observations, and one of all fisheries' catches added up."""
    blocks = list(_blocks(numbered_lines(text, source), source))
    fisheries = [block for block in blocks if block.code.startswith("C")]
    remarks.note(
        f"{source} is ASPIC input. Its settings were left out, and negative values are gaps."
    )
    empty = RawTable(source, (source,), pd.DataFrame(), remarks=remarks)
    numbers = (f"biomass_{number}".removesuffix("_1") for number in itertools.count(1))
    names = [next(numbers) if b.code.startswith("B") else index_name(b.title) for b in blocks]
    parts = [
        (_observations(block, name, alone=len(fisheries) == 1), block.rows)
        for block, name in zip(blocks, names, strict=True)
    ]
    if fisheries:
        first = fisheries[0]
        if any(not block.values[0].equals(first.values[0]) for block in fisheries):
            raise InputError(f"{source}: the fisheries cover different years. Give each the same.")
        total = np.sum([block.values[2] for block in fisheries], axis=0)
        parts.append((pd.DataFrame({"year": first.values[0], "catch": total}), first.rows))
    return [
        replace(empty, cells=frame_of(part.map(to_cell).to_numpy(), part, rows))
        for part, rows in parts
    ]


def _blocks(lines: dict[int, str], source: str) -> Iterator[_Block]:
    numbered = [(n, line.split("#")[0]) for n, line in lines.items() if line.split("#")[0].strip()]
    starts: dict[int, str] = {}
    for position, (_, line) in enumerate(numbered[:-1]):
        # A title may start like a code, but no row of numbers follows it.
        if (found := _CODE.fullmatch(line)) and _numbers(numbered[position + 1][1])[0] is not None:
            starts[position] = found[1].upper()
    has_cvs = "ASPIC-V" in numbered[0][1].upper()
    ends = [*(start - 1 for start in list(starts)[1:]), len(numbered)]
    for (start, code), end in zip(starts.items(), ends, strict=False):
        width = 3 if code.startswith("C") else 2
        body = numbered[start + 1 : end]
        while end == len(numbered) and None in _numbers(body[-1][1])[:1]:
            body.pop()
        rows = {}
        for number, line in body:
            values = _numbers(line)
            if len(values) < width or None in values[:width]:
                raise InputError(
                    f"{source}, row {number} is {quoted(line.strip())}, but a series of type "
                    f"{code} has {width} numbers in a row. Write -1 for a missing one. A new "
                    "series needs a title, and then a line with its type."
                )
            rows[number] = [*values[: width + has_cvs], None, None][: width + 1]
        frame = pd.DataFrame(list(rows.values()), columns=[*range(width), "cv"], dtype=float)
        title = numbered[start - 1][1].strip(" \t\"'")
        yield _Block(title, code, list(rows), frame.where(frame >= 0))


def _numbers(line: str) -> list[float | None]:
    """Fortran writes 1.5d3 for 1500."""
    words = line.replace(",", " ").lower().split() or [""]
    return [to_number(word.replace("d", "e"), ".") for word in words]


def _observations(block: _Block, name: str, *, alone: bool) -> pd.DataFrame:
    values, timing = block.values[1], {"0": 0.0, "2": 1.0}.get(block.code[1], 0.5)
    columns = {"year": block.values[0], name: values, "timing": timing}
    if block.code == "CE" and alone:
        columns = {"year": block.values[0], "effort": values}
    elif block.code == "CE":
        columns[name] = block.values[2] / values.where(values > 0)
    cvs = block.values["cv"].where(values.notna())
    return pd.DataFrame(columns | {"cv": cvs} if cvs.any() else columns)
