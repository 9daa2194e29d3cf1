"""What people call their columns, in the languages of the North Atlantic and a few more."""

import functools
import re
import unicodedata
from dataclasses import dataclass


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# All without accents and in lower case, as `words` leaves them.
YEAR = _set("year years yr yrs yy yyyy ar aar ano anno annee an any jahr jaar vuosi rok yil год 年")
_TIME = _set("time date t season period fecha dato datum temporada saison")
_PERIODS = {
    "quarter": _set("quarter q qtr quart trimestre kvartal quartal"),
    "month": _set("month months mes mois maned monat"),
    "week": _set("week weeks"),
    "day": _set("day days dia dias jour jours dag tag"),
    "hour": _set("hour hours hr hrs h"),
}
_TIME_FILLERS = _set("fishing calendar of the in c i e start")
_STOCK = _set("stock stockid stockname stockcode fishstock species bestand especie espece")
_STOCK_FILLERS = _set("id name code key label fish")
_CATCH = _set(
    "catch catches totalcatch ct obsc yield harvest removals fangst fangster captura capturas "
    "capture captures catture fang fange vangst afli saalis polow polowy улов вылов 漁獲量"
)
_LANDINGS = _set(
    "landings landing landed landinger landningar desembarques desembarcos debarquements "
    "anlandungen aanvoer"
)
_BIOMASS = _set(
    "biomass biomasse biomasa biomassa tsb tb tbiomass totbio totalbiomass stocksize "
    "totalbestand биомасса 資源量"
)
_SPAWNERS = _set("ssb spawning spawner spawners gytebestand")
_INDEX = _set(
    "index indices indexes idx indice indeks indeksi indiz cpue lpue wpue npue obsi bt survey "
    "surveys abundance abundancia abondance relative tokt индекс"
)
_SURVEYS = _set("acoustic density ibts bits uwtv")
_EFFORT = _set("effort obse esfuerzo esforco innsats indsats aufwand sforzo усилие")
_COUNT = _set("count counts n number numbers individuals population size")
_SE = _set("se sd stderr stdev sem error err sigma deviation")
_LOG = _set("log ln")
_ERROR_WORDS = _SE | _LOG | _set("cv timing standard std of scale percent pct")
_BOUNDS = _set("low high lower upper lo hi lwr upr lcl ucl lci uci ci min max")
_DERIVED = _set(
    "recruitment recruits tac quota advice advised msy fmsy blim bpa fbar mortality price "
    "revenue predicted fitted residual cumulative ratio exploitation temperature sst nao amo pdo "
    "enso condition"
)
# The last words of headers that tell about a survey, and are not its result.
_ABOUT_SURVEYS = _set("month date day time id stations hauls tows samples depth coverage effort")
# With one of these words, a "catch" is not the weight that was taken.
_ABOUT_CATCHES = _set("limit limits share percent pct value usd eur gbp nok dkk sek cad aud")
_NOT_A_WEIGHT = re.compile(r"[%$€£]|\bby.?catch")
_STATISTIC = re.compile(
    r"n|n ?obs|var|variance|std|ll|ul|[qp]? ?\d\d* ?\d* ?%|[qp] ?0\d+|[qp] ?9\d+"
)
TOTAL = _set("total totals tot totalt totale sum summe suma gesamt annual all")
_SUMMARIES = TOTAL | _set("subtotal mean average avg median min max sd snitt media moyenne mittel")
_PLAIN = _set("stock observed obs reported nominal estimate estimated est fish fishing size of in")
_TONNES = {
    **dict.fromkeys(_set("kg kgs kilograms"), 1e-3),
    **dict.fromkeys(_set("t mt tonn tonne tonnes ton tons toneladas tonnen"), 1.0),
    **dict.fromkeys(_set("kt ktonnes kilotonnes"), 1e3),
    **dict.fromkeys(_set("lb lbs pounds"), 0.45359237e-3),
}
_SCALES = {
    **dict.fromkeys(_set("000 1000 thousand thousands tusen miles"), 1e3),
    **dict.fromkeys(_set("million millions mill"), 1e6),
}
_SINGLE_LETTERS = {"c": "catch", "b": "biomass", "i": "index", "e": "effort", "f": "other"}
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")
_REPEAT = re.compile(r" \(column \d+\)")
_RATE = re.compile(
    r"(?:/|\bper\b) *(?!y|a\b|ann|quarter|month| )|catch rate"
    r"|\bkg \d* ?(?:mn|min|h|hr|haul|tow|sqkm|km)"
)
_SHARE = re.compile(r"(?:/|\bper\b) *(?:biomass|[st]sb|recruit|[br]\b)|(?:harvest|growth) rate")
_DAYS_FISHED = re.compile(
    r"(?:fishing|boat|vessel|sea) (?:days|hours)|(?:days|hours) (?:fished|at sea)"
)


@dataclass(frozen=True)
class Meaning:
    """A column's role, and how sure its name is: among rivals, the lowest rank wins."""

    role: str
    rank: int = 0


def words(text: str) -> list[str]:
    """The words and numbers of a name, in lower case and without accents."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _REPEAT.sub("", text))
    letters = unicodedata.normalize("NFKD", parted.casefold().replace("ł", "l"))
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def is_unnamed(header: str) -> bool:
    return re.fullmatch(r"column \d+", header) is not None


def names_units(header: str) -> bool:
    """Whether a column gives the unit of each row's value."""
    return words(header)[-1:] in (["unit"], ["units"])


def is_summary(label: str) -> bool:
    """Whether a row's label marks it as a total or a mean of other rows."""
    return bool(set(words(label)[:2]) & _SUMMARIES)


def is_known(header: str) -> bool:
    """Whether a cell is short enough for a header, and names something that a series has."""
    return len(words(_BRACKETS.sub("", header))) <= 5 and meaning_of(header).role != "unknown"


@functools.lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """What a header says that its column is; the role "unknown" where it says nothing."""
    every, outside = words(header), words(_BRACKETS.sub("", header))
    if not every:
        return Meaning("unknown")
    spaced = re.sub(r"[_.]", " ", header.casefold())
    if _DAYS_FISHED.match(spaced):
        return Meaning("effort", 1)
    if _SHARE.search(spaced):
        return Meaning("other")
    return (
        _as_key(every, outside)
        or _as_companion(every, outside)
        or _as_quantity(header, every, is_rate=bool(_RATE.search(spaced)))
    )


def _as_key(every: list[str], outside: list[str]) -> Meaning | None:
    """The columns that say which stock and when."""
    core = set(outside) - _TIME_FILLERS
    for role, names in _PERIODS.items():
        if names & set(every) and core <= names | _TIME:
            return Meaning(role)
    if core and core <= YEAR | _TIME:
        return Meaning("year", 0 if core & YEAR else 1)
    if len(outside) == 2 and outside[1] in YEAR - {"an", "any", "ar"} and outside[0] not in _TONNES:
        return Meaning("year", 2)
    if every == ["step", "length"]:
        return Meaning("step")
    if _STOCK & set(every) and set(every) <= _STOCK | _STOCK_FILLERS:
        return Meaning("stock", 1 if {"species", "especie", "espece"} & set(every) else 0)
    return None


def _as_companion(every: list[str], outside: list[str]) -> Meaning | None:
    """The columns that tell of another column, or derive from one."""
    found = set(every)
    if every[0] == "timing" or every[-1] == "timing":
        return Meaning("timing")
    if "cv" in found:
        return Meaning("cv")
    # In "Catch (SE Atlantic)", the brackets hold no error.
    if set(outside) & _SE or (found & _SE and found - set(outside) <= _ERROR_WORDS):
        return Meaning("se" if found & _LOG else "error")
    letters = [word for word in outside if not word.isdecimal()] or every
    if {letters[0], letters[-1], every[-1]} & _BOUNDS or set(outside) & _DERIVED:
        return Meaning("other")
    return Meaning("unknown") if found & _LOG else None


def _as_quantity(header: str, every: list[str], *, is_rate: bool) -> Meaning:
    found = set(every)
    qualifiers = set(words(without_unit(header))) - _PLAIN
    if "survey" in found and every[0] != "index" and every[-1] in _ABOUT_SURVEYS and not is_rate:
        return Meaning("unknown")
    if found & _INDEX or "bmsy" in found:
        return Meaning("index")
    if found & _SPAWNERS:
        return Meaning("spawners")
    if is_rate and (found & (_CATCH | _LANDINGS | _BIOMASS | _TONNES.keys())):
        return Meaning("index")
    if found & (_CATCH | _LANDINGS) and (
        found & _ABOUT_CATCHES or _NOT_A_WEIGHT.search(header.casefold())
    ):
        return Meaning("unknown")
    for role, names, rank in (
        ("effort", _EFFORT, 0),
        ("catch", _CATCH, 1),
        ("catch", _LANDINGS, 3),
        ("biomass", _BIOMASS, 1),
    ):
        if found & names:
            return Meaning(role, 5 if qualifiers - names - TOTAL else rank - bool(found & TOTAL))
    if "stock" in found and qualifiers <= TOTAL:
        return Meaning("biomass", 2)
    if found & _SURVEYS:
        return Meaning("index")
    if qualifiers <= _COUNT and found & _COUNT:
        return Meaning("count")
    return Meaning(_SINGLE_LETTERS.get("".join(qualifiers), "unknown"), 4)


def is_statistic_of(header: str, other: str) -> bool:
    """Whether a header is `other` and then a word for its variance, a quantile or a sample size."""
    stem, own = words(without_unit(other)), words(without_unit(header))
    rest = " ".join(own[len(stem) :]) + "%" * header.endswith("%")
    return bool(stem) and own[: len(stem)] == stem and _STATISTIC.fullmatch(rest) is not None


def subject_words(header: str) -> list[str]:
    """The words by which an error or a timing names the column that it belongs to."""
    return [word for word in words(without_unit(header)) if word not in _ERROR_WORDS]


def index_name(title: str) -> str:
    """A name that reads as an index: "index" for a plain Index, "index_north" for North."""
    label = re.sub(r"\W+", "_", without_unit(title) or title).strip("_")
    label = re.sub(r"(?i)^index(?:_+|$|(?=\d))|_index$", "", label)
    name = f"index_{label}".rstrip("_")
    # Under "index_SE" or "index_low", the south-east or the lowlands would be taken for errors.
    return name if meaning_of(name).role == "index" else f"index_of{''.join(words(label))}"


def is_plain_index(header: str) -> bool:
    """Whether a header says no more than that its column is an index."""
    return is_unnamed(header) or set(words(without_unit(header))) <= _INDEX | _BIOMASS | _PLAIN | {
        "i"
    }


def without_unit(header: str) -> str:
    """A header without its brackets and without a unit of weight at its end."""
    parts = re.split(r"([\s_,.]+)", _BRACKETS.sub("", header).strip())
    while len(parts) > 2 and set(words(parts[-1])) <= _TONNES.keys() | _SCALES.keys() | {"in"}:
        del parts[-2:]
    return "".join(parts)


def unit_of(header: str) -> str:
    """The unit that a header gives, in brackets or at its end, or ""."""
    header = _REPEAT.sub("", header)
    if bracketed := _BRACKETS.search(header):
        return bracketed[1].strip()
    return (
        header.removeprefix(without_unit(header)).replace("_", " ").strip(" ,.").removeprefix("in ")
    )


def tonnes_in(unit: str) -> float | None:
    """How many tonnes a unit of weight is, or None where that is not certain."""
    spelt = re.sub(r"1[ ,.]000|10\^3|1e3", "1000", unit).replace("10^6", "million")
    parts = [word for word in words(spelt) if word not in ("in", "of", "x", "metric")]
    *scales, weight = parts or [""]
    # Mt may be metric tonnes or megatonnes.
    if weight not in _TONNES or "Mt" in unit or scales not in ([], *([scale] for scale in _SCALES)):
        return None
    return _TONNES[weight] * (_SCALES[scales[0]] if scales else 1)


def units_differ(first: str, second: str) -> bool:
    """Whether two units each name a weight or a count, and not the same one."""
    counts = _set("number numbers individuals pieces")

    def gist(unit: str) -> tuple[object, ...]:
        found = words(unit)
        kinds = {_TONNES.get(word, "count") for word in found if word in _TONNES.keys() | counts}
        scales = {_SCALES.get(w, w) for w in found if w in _SCALES or re.fullmatch("10+", w)}
        return (kinds, scales) if kinds else ()

    return bool(gist(first) and gist(second)) and gist(first) != gist(second)


def role_in_name(names: tuple[str, ...]) -> str | None:
    """The one role that the name of a file or a sheet gives to the columns in it."""
    found = set(words(names[-1])) if names else set()
    roles = {"catch": _CATCH | _LANDINGS, "index": _INDEX, "effort": _EFFORT, "biomass": _BIOMASS}
    named = [role for role, known in roles.items() if found & known]
    return "index" if named == ["index", "biomass"] else named[0] if len(named) == 1 else None


def error_in_name(names: tuple[str, ...]) -> str | None:
    """The kind of error that the name of a file or a sheet says it holds."""
    found = set(words(names[-1])) if names else set()
    return "cv" if found & {"cv", "cvs"} else "error" if found & (_SE | {"errors"}) else None
