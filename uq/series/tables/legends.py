"""Rows beside the header that tell of each column: its unit, its description, a flag, its stock.

NOAA's Stock SMART labels such rows in their first cell. Other files have them with no label.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from uq.series.cells.contents import Cell, as_text, is_gap
from uq.series.words.meanings import Meaning, is_abundance, meaning_of
from uq.series.words.units import names_unit
from uq.series.words.vocabulary import word_set, words

_LABELS = {
    "units": word_set("unit units uom enhet unidad unidades unite einheit"),
    "descriptions": word_set("description descriptions definition beskrivelse descripcion"),
    "flags": word_set("primary use used include"),
}
_NO = word_set("n no false")
_FLAGS = _NO | word_set("y yes true x")
_SIZES = ("index", "biomass", "spawners", "unknown", "count")


@dataclass(frozen=True)
class Legend:
    """A row of each kind, or an empty one. `second` is a row that may carry the names on."""

    second: list[Cell]
    units: list[Cell]
    descriptions: list[Cell]
    flags: list[Cell]
    stocks: list[Cell]

    @classmethod
    def of(cls, above: Iterable[list[Cell]], below: Sequence[list[Cell]]) -> "Legend":
        """From the rows above the header, and those between it and the data."""
        above = list(above)
        rows = {legend_kind(row): ["", *row[1:]] for row in (*above, *below)}
        bare = [row for row in below if not legend_kind(row)]
        flags = rows.get("flags") or next(filter(_are_flags, bare), [])
        bare = [row for row in bare if not _are_flags(row)]
        later = max(bare[1:], key=_count_units, default=[])
        is_better = _count_units(later) > _count_units(bare[0] if bare else [])
        return cls(
            second=bare[0] if bare else [],
            units=rows.get("units") or (later if is_better else []),
            descriptions=rows.get("descriptions") or (bare[0] if bare else []),
            flags=flags,
            stocks=next((["", *row[1:]] for row in above if _names_stocks(row)), []),
        )

    def meanings(self, names: Sequence[str]) -> dict[str, Meaning]:
        """What the columns are, where these rows say more than their `names`."""
        descriptions, units, flags, stocks = (
            _padded(row, names) for row in (self.descriptions, self.units, self.flags, self.stocks)
        )
        meanings = dict(zip(names, map(_meant, names, descriptions, units), strict=True))
        kinds = [(stock, words(name)) for stock, name in zip(stocks, names, strict=True)]
        wanted = [kind for kind, flag in zip(kinds, flags, strict=True) if _says_yes(flag)]
        for name, kind, flag in zip(names, kinds, flags, strict=True):
            if flag.casefold() in _NO and kind in wanted:
                meanings[name] = Meaning("other")
        return {name: meaning for name, meaning in meanings.items() if meaning != meaning_of(name)}

    def stock_of(self, names: Sequence[str]) -> dict[str, str]:
        """The stock of each column. A name over merged cells goes on to the next name."""
        found, current = {}, ""
        for name, stock in zip(names, _padded(self.stocks, names), strict=True):
            if (current := stock or current) and meaning_of(name).role != "year":
                found[name] = current
        return found if len(set(found.values())) > 1 else {}


def legend_kind(row: list[Cell]) -> str:
    """What a row's first cell says that the row holds, or ""."""
    label = set(words(as_text(row[0])))
    return next((kind for kind, known in _LABELS.items() if label and label <= known), "")


def _padded(row: list[Cell], names: Sequence[str]) -> list[str]:
    texts = ["" if is_gap(cell) else as_text(cell) for cell in row]
    return [*texts, *[""] * len(names)][: len(names)]


def _says_yes(flag: str) -> bool:
    return flag.casefold() in _FLAGS - _NO


def _are_flags(row: list[Cell]) -> bool:
    filled = [as_text(cell).casefold() for cell in row[1:] if not is_gap(cell)]
    return set(filled) <= _FLAGS and any(map(_says_yes, filled))


def _count_units(row: list[Cell]) -> int:
    return sum(names_unit(as_text(cell)) for cell in row)


def _names_stocks(row: list[Cell]) -> bool:
    """A row of stocks has blanks or repeats, as the title "Stock, Cod, Area, North" has not."""
    names = [cell for cell in row[1:] if cell != ""]
    is_spread = len(set(names)) < len(row) - 1
    return meaning_of(as_text(row[0])).role == "stock" and len(names) > 1 and is_spread


def _meant(name: str, description: str, unit: str) -> Meaning:
    own, told = meaning_of(name), meaning_of(description)
    if own.role in (*_SIZES, "catch") and unit:
        if (with_unit := meaning_of(f"{name} ({unit})")).role == "other" or "recruits" in words(
            unit
        ):
            return Meaning("other")
        if with_unit.role == "index" and (own.role != "index" or "/" in unit):
            return with_unit
    if own.role in _SIZES and told.role == "other":
        return told
    is_vague = own.role == "unknown" or is_abundance(name)
    is_whole_stock = told.role == "biomass" and told.rank <= 2
    is_telling = is_whole_stock or told.role in ("spawners", "index", "catch", "effort")
    return (
        told
        if (is_vague and is_telling) or (own.role, told.role) == ("biomass", "spawners")
        else own
    )
