"""CMSY's ID file, which says for each stock which years to use and what its `bt` is."""

from dataclasses import replace

from uq.errors import InputError
from uq.series.cells.contents import as_text
from uq.series.cells.table import RawTable
from uq.series.remarks import quoted
from uq.series.words.meanings import Meaning

_BT_MEANINGS = {"biomass": Meaning("biomass"), "none": Meaning("other")}


def is_id_file(table: RawTable) -> bool:
    return all(map(table.find, ("StartYear", "EndYear"))) and not table.find("yr")


def with_id_file(tables: list[RawTable]) -> list[RawTable]:
    """One stock's tables, cut to the years of its row in the ID file, if that is among them."""
    data = [table for table in tables if not is_id_file(table)]
    settings = next(filter(is_id_file, tables), None)
    if settings is None:
        return tables
    if not data:
        raise InputError(
            f"{settings.source} is CMSY's ID file, and no catches were given for this stock. Give "
            "the file of Stock, yr, ct and bt too."
        )
    if len(settings.cells) > 1:
        raise InputError(
            f"{settings.place(*settings.cells.index)} are all of one stock. Keep one of them."
        )
    return [_cut(table, settings) if table.find("yr") else table for table in data]


def _cut(table: RawTable, settings: RawTable) -> RawTable:
    first, last = (settings.numbers(settings.find(n) or "")[0] for n in ("StartYear", "EndYear"))
    years = table.likely_numbers(table.find("yr") or "")
    why = f"as {settings.source} has StartYear {first:g} and EndYear {last:g}"
    table = table.without((years < first) | (years > last), why)
    btype, bt = settings.find("btype"), table.find("bt")
    if not (btype and bt):
        return table
    kind = as_text(settings.column(btype)[0])
    table.remarks.note(
        f"{settings.source}: btype is {quoted(kind)}. Its priors on resilience and depletion "
        "were left out."
    )
    meaning = _BT_MEANINGS.get(kind.casefold(), Meaning("index"))
    return replace(table, stated={**table.stated, bt: meaning})
