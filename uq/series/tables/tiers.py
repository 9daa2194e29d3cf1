"""Headers that take more than one row, made into one name for each column."""

import itertools

from uq.series.cells.contents import Cell, as_text, is_gap
from uq.series.words.meanings import meaning_of
from uq.series.words.vocabulary import words


def with_second_row(header: list[Cell], second: list[Cell]) -> tuple[list[Cell], list[Cell]]:
    """The names and the units, where the row under the header may carry its names on.

    It does so under a name that spans several columns, and where it changes what a name means.
    """
    pairs = [
        (as_text(name), "" if is_gap(below) else as_text(below))
        for name, below in itertools.zip_longest(header, second, fillvalue="")
    ]
    if sum(bool(below) for _, below in pairs) == 1 and pairs[0][1]:
        return header, second
    spread: list[str] = []
    for place, (name, below) in enumerate(pairs):
        spread.append(name or (spread[-1] if below and place and pairs[place - 1][1] else ""))
    names: list[Cell] = []
    units: list[Cell] = []
    for place, (name, (_, below)) in enumerate(zip(spread, pairs, strict=True)):
        is_shared = spread[max(place - 1, 0) : place + 2].count(name) > 1
        spans = bool(below) and (is_shared or not name)
        if spans:
            names.append(f"{name} {below}".strip())
        else:
            names.append(_qualified(name, below))
        units.append("" if spans else below)
    while len(names) > len(header) and not names[-1]:
        names.pop()
    return names, units


def with_row_above(header: list[Cell], above: list[Cell]) -> list[Cell]:
    """The names, where the row above tells repeated ones apart or says what a biomass is of."""
    names = list(map(as_text, header))
    first, *rest = (as_text(cell) for cell in [*above, "", *[""] * len(header)])
    # A row that starts in the first column may be a title, and only its single words count.
    groups = ["", *(group if group.isalpha() or not first else "" for group in rest)]
    return [
        _qualified(name, group)
        if meaning_of(name).role == "biomass" or (name and names.count(name) > 1)
        else name
        for name, group in zip(names, groups, strict=False)
    ]


def _qualified(name: str, remark: str) -> str:
    """`name` with a short `remark` in brackets, if that gives it another role."""
    if not 0 < len(words(remark)) <= 3:
        return name
    both = f"{name} ({remark.strip('()[]')})"
    roles = meaning_of(name).role, meaning_of(both).role
    return both if roles[0] != roles[1] and roles[1] not in ("bound", "other", "unknown") else name
