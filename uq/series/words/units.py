"""The units that headers give, and what they come to in tonnes."""

import re

from uq.series.words.vocabulary import BRACKETS, REPEAT, word_set, words

TONNES = {
    **dict.fromkeys(word_set("kg kgs kilograms"), 1e-3),
    **dict.fromkeys(word_set("t mt tonn tonne tonnes ton tons toneladas tonnen"), 1.0),
    **dict.fromkeys(word_set("kt ktonnes kilotonnes"), 1e3),
    **dict.fromkeys(word_set("lb lbs pounds"), 0.45359237e-3),
}
_SCALES = {
    **dict.fromkeys(word_set("000 1000 thousand thousands tusen miles"), 1e3),
    **dict.fromkeys(word_set("million millions mill"), 1e6),
}
_COUNTS = word_set("number numbers individuals pieces")
# What stands beside a unit without changing it: ages, "per year" and "live weight".
_ASIDE = re.compile(
    r"(?i)\bages? *\d+(?:-\d+)?\+?|\d+\+|(?:/|\bper\b) *(?:y|yr|year|a)\b"
    r"|\b(?:live|round|whole|wet) weight"
)


def without_unit(header: str) -> str:
    """A header without its brackets and without a unit of weight at its end."""
    parts = re.split(r"([\s_,.]+)", BRACKETS.sub("", header).strip())
    while len(parts) > 2 and set(words(parts[-1])) <= TONNES.keys() | _SCALES.keys() | {"in"}:
        del parts[-2:]
    return "".join(parts)


def unit_of(header: str) -> str:
    """The unit that a header gives, in brackets or at its end, or ""."""
    header = REPEAT.sub("", header)
    if bracketed := BRACKETS.findall(header):
        return str(next(filter(_gist, bracketed), bracketed[0])).strip()
    return (
        header.removeprefix(without_unit(header)).replace("_", " ").strip(" ,.").removeprefix("in ")
    )


def tonnes_in(unit: str) -> float | None:
    """How many tonnes a unit of weight is, or None where that is not certain."""
    spelt = re.sub(r"1[ ,.]000|10\^3|1e3", "1000", _ASIDE.sub("", unit)).replace("10^6", "million")
    parts = [word for word in words(spelt) if word not in ("in", "of", "x", "metric")]
    *scales, weight = parts or [""]
    # Mt may be metric tonnes or megatonnes.
    if weight not in TONNES or "Mt" in unit or scales not in ([], *([scale] for scale in _SCALES)):
        return None
    return TONNES[weight] * (_SCALES[scales[0]] if scales else 1)


def names_unit(text: str) -> bool:
    return bool(_gist(text))


def is_count(unit: str) -> bool:
    return bool(_COUNTS & set(words(unit)))


def units_differ(first: str, second: str) -> bool:
    """Whether two units each name a weight or a count, and not the same one."""
    return bool(_gist(first) and _gist(second)) and _gist(first) != _gist(second)


def _gist(unit: str) -> tuple[object, ...]:
    """The weights or counts that a unit names, and its multipliers; nothing if it names neither."""
    found = words(_ASIDE.sub("", unit))
    kinds = {TONNES.get(word, "count") for word in found if word in TONNES.keys() | _COUNTS}
    scales = {_SCALES.get(w, w) for w in found if w in _SCALES or re.fullmatch("10+", w)}
    return (kinds, scales) if kinds else ()
