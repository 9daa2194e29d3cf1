"""The data series of an ASPIC input file (Prager 1994). Its run settings are passed over."""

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

_CODE = re.compile(r"""\s*["']?(CC|CE|[BI][012])["']?\s*(?:#.*)?""", re.IGNORECASE)
_OPENING = re.compile(r"""\s*["']?(?:FIT|BOT|IRF|ASPIC-V\d)\b""", re.IGNORECASE)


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
    parts = [(_observations(b, alone=len(fisheries) == 1), b.rows) for b in blocks]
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
    starts = [position for position, (_, line) in enumerate(numbered) if _CODE.fullmatch(line)]
    for start, following in zip(starts, [*starts[1:], len(numbered) + 1], strict=True):
        code, title = (numbered[start - back][1].strip(" \t\"'") for back in (0, 1))
        width = 3 if code.upper().startswith("C") else 2
        rows = {}
        for number, line in numbered[start + 1 : following - 1]:
            values = [
                to_number(word.lower().replace("d", "e"), ".")
                for word in line.replace(",", " ").split()
            ]
            if values and values[0] is None and following > len(numbered):
                break
            if len(values) < width or None in values[:width]:
                raise InputError(
                    f"{source}, row {number} is {quoted(line.strip())}, but a series of type "
                    f"{code} has {width} numbers in a row. Write -1 for a missing one."
                )
            rows[number] = values[:width]
        frame = pd.DataFrame(list(rows.values()), columns=range(width), dtype=float)
        yield _Block(title, code.upper(), list(rows), frame.where(frame >= 0))


def _observations(block: _Block, *, alone: bool) -> pd.DataFrame:
    years, values = block.values[0], block.values[1]
    if block.code == "CE" and alone:
        return pd.DataFrame({"year": years, "effort": values})
    if block.code == "CE":
        values = block.values[2] / values.where(values > 0)
    name = "biomass" if block.code.startswith("B") else index_name(block.title)
    timing = {"0": 0.0, "2": 1.0}.get(block.code[1], 0.5)
    return pd.DataFrame({"year": years, name: values, "timing": timing})
