"""What a header, or the name of a file, says that a column is."""

import functools
import re
from collections.abc import Collection
from dataclasses import dataclass

from uq.series.words import vocabulary as known
from uq.series.words.units import TONNES, without_unit
from uq.series.words.vocabulary import BRACKETS, words

# The rank of a name with words that may narrow it, as in "Catch north".
QUALIFIED = 5
# The rank of a name that may mean much else, as "C" or "n" may.
VAGUE = 4

_TAKEN = known.CATCH | known.LANDINGS
_AMOUNTS = _TAKEN | known.BIOMASS | frozenset(TONNES)
_TIME_WORDS = (known.YEAR | known.TIME) - known.word_set("t an any ar ano season seas period")
_SHORT_FORMS = {"c": "catch", "b": "biomass", "i": "index", "e": "effort", "f": "other"}
_DIVISION = re.compile(r"(\w*)[)\] ]*(/|\b(?:per|por|par|pr|pro)\b)[\d ,]*([^\W\d]+)")
# An amount divided by one of these is not a catch rate.
_NO_EFFORT = (
    _AMOUNTS
    | known.YEAR
    | known.FLEET_LABELS
    | known.PERIODS["quarter"]
    | known.PERIODS["month"]
    | known.word_set("a y annum fish ind individual")
)
_UNIT_WORDS = _AMOUNTS | known.COUNT | known.EFFORT | known.RATE_UNITS
_RATE = re.compile(r"catch rate|\bkg \d* ?(?:mn|min|h|hr|haul|tow|sqkm|km)")
_OTHER_MEASURE = re.compile(
    r"(?:/|\bper\b) *(?:biomass|[st]sb|recruit|[br]\b)|(?:harvest|growth) rate|\brel(?:ative)? f\b"
    r"|\b(?:mean|average) (?:length|age)|^length index"
    r"|\bage[- ]?\d\d?\b(?! ?(?:[+–-]|plus|to|and|\d))|\b[01][- ]?(?:group|gr)\b|young.of"
)
_MEAN_WEIGHT = re.compile(r"\b(?:mean|average) (?:weight|wt|size)")
_SURVEY_DETAIL = re.compile(rf"^survey area *(?:$|[(\[]|km)|{_MEAN_WEIGHT.pattern}")
_DAYS_FISHED = re.compile(
    r"(?:fishing|boat|vessel|sea) (?:days|hours)|(?:days|hours) (?:fished|at sea)"
)
_SUBDIVISION = re.compile(r"(?i)(?<![a-z])sds?[ _]?(?=[23]\d\b)")
_INCLUSION = re.compile(r"\b(?:incl|excl|with|plus\b|and\b)[^)\]]*")
_NOT_A_WEIGHT = re.compile(r"(?<!\d)%|%(?! *[a-z])|\bby.?catch")
_STATISTIC = re.compile(
    r"n|n ?obs|var|variance|std|ul|[qp]? ?\d\d* ?\d* ?%|[qp] ?0\d+|[lupq] ?9\d+"
    r"|low|high|lower|upper|fit|smooth(?:ed)?"
    r"|(?:\d+ (?:y|yr|year) |moving |running )+(?:mean|average|avg)"
)


@dataclass(frozen=True)
class Meaning:
    """A column's role, and how sure its name is: among rivals, the lowest rank wins."""

    role: str
    rank: int = 0


def is_unnamed(header: str) -> bool:
    return re.fullmatch(r"column \d+", header) is not None


def names_units(header: str) -> bool:
    """Whether a column gives the unit of each row's value."""
    return words(header)[-1:] in (["unit"], ["units"])


def is_summary(label: str) -> bool:
    """Whether a row's label marks it as a total or a mean of other rows."""
    return bool(set([word for word in words(label) if word.isalpha()][:2]) & known.SUMMARIES)


def is_total(header: str) -> bool:
    """Whether a header says "total" and no more."""
    own = set(words(without_unit(header)))
    return bool(own) and own <= known.TOTAL


def is_known(header: str) -> bool:
    """Whether a cell is short enough for a header, and names something that a series has."""
    return len(words(BRACKETS.sub("", header))) <= 5 and meaning_of(header).role != "unknown"


@functools.lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """What a header says that its column is; the role "unknown" where it says nothing."""
    header = _SUBDIVISION.sub("subdivision ", header)
    every, outside = words(header), words(BRACKETS.sub("", header))
    if not every:
        return Meaning("unknown")
    if every[0] == "covariate":
        return Meaning("covariate")
    spaced = re.sub(r"[_.]", " ", header.casefold())
    if _DAYS_FISHED.match(spaced):
        return Meaning("effort", 1)
    if _OTHER_MEASURE.search(spaced):
        return Meaning("other")
    return (
        _as_key(every, outside)
        or _as_companion(every, outside)
        or _as_rate(header, spaced, every)
        or _as_lookalike(spaced, every, outside)
        or _as_quantity(header, every)
    )


def _as_key(every: list[str], outside: list[str]) -> Meaning | None:
    """The columns that say which stock and when."""
    core, found = set(outside) - known.TIME_FILLERS, set(every)
    for role, names in known.PERIODS.items():
        if names & found and core <= names | known.TIME:
            return Meaning(role)
    # In C_t, the t is a subscript.
    is_subscript = len(outside) == 2 and outside[0] in _SHORT_FORMS and outside[1] == "t"
    if core and core <= known.YEAR | known.TIME and not is_subscript:
        return Meaning("year", 0 if core & known.YEAR else 1)
    ends_in_year = len(outside) == 2 and outside[1] in known.YEAR - {"an", "any", "ar"}
    if ends_in_year and outside[0] not in TONNES:
        return Meaning("year", 2)
    if every == ["step", "length"]:
        return Meaning("step")
    if known.STOCK & found and found <= known.STOCK | known.STOCK_FILLERS:
        return Meaning("stock", 1 if known.SPECIES & found else 0)
    if "population" in found and len(found) > 1 and found <= {"population", "id", "name", "code"}:
        return Meaning("stock")
    return None


def _as_companion(every: list[str], outside: list[str]) -> Meaning | None:
    """The columns that tell of another column, or derive from one."""
    found = set(every)
    if every[0] == "timing" or every[-1] == "timing":
        return Meaning("timing")
    if "stdevfac" in found or every[:2] == ["sd", "factor"]:
        return Meaning("sd_factor")
    if {"detection", "limit"} <= found:
        return Meaning("detection_limit")
    if found & {"cv", "rse"}:
        return Meaning("cv")
    # In "Catch (SE Atlantic)", the brackets hold no error.
    if set(outside) & known.SE or (found & known.SE and found - set(outside) <= known.ERROR_WORDS):
        return Meaning("se" if found & known.LOG else "error")
    if _is_bound(every, outside):
        return Meaning("bound")
    if found & known.ADVICE and set(outside) <= known.ADVICE | _AMOUNTS | {"ices", "last"}:
        return Meaning("advice")
    if set(outside) & known.DERIVED:
        return Meaning("other")
    return Meaning("unknown") if found & known.LOG else None


def _is_bound(every: list[str], outside: list[str]) -> bool:
    """Whether a header is that of a confidence limit, as "High seas catch" is not."""
    own = [word for word in outside if word.isalpha() and word not in known.BOUND_FILLERS] or every
    if own[0] in ("low", "high", "lower", "upper") and known.QUANTITIES & set(own[2:]):
        return own[1] in known.QUANTITIES | known.BOUNDS | known.PLAIN | known.TOTAL
    return bool({own[0], own[-1], every[-1]} & known.BOUNDS)


def _as_rate(header: str, spaced: str, every: list[str]) -> Meaning | None:
    """An amount for each unit of effort or area, as "Landings/Catch" is not."""
    found = set(every)
    if not (_is_divided(header, spaced) or _RATE.search(spaced)) or found & known.SPAWNERS:
        return None
    return Meaning("index") if found & (_AMOUNTS | known.INDEX | {"weight"}) else None


def _is_divided(header: str, spaced: str) -> bool:
    """A stroke may also join names, as in EU/UK, so it needs a sign that it stands in a unit."""
    is_unit = any("/" in text and text.islower() for text in BRACKETS.findall(header))
    return any(
        (sign != "/" or is_unit or _UNIT_WORDS & set(words(f"{above} {below}")))
        and not _NO_EFFORT & set(words(below))
        for above, sign, below in _DIVISION.findall(spaced)
    )


def _as_lookalike(spaced: str, every: list[str], outside: list[str]) -> Meaning | None:
    """The columns that name a survey or a catch, but hold something else about it."""
    found, last = set(every), (outside or every)[-1]
    if "survey" in found and every[0] != "index":
        is_detail = last in known.ABOUT_SURVEYS | known.EFFORT or _SURVEY_DETAIL.search(spaced)
        return Meaning("unknown") if is_detail else None
    if found & known.INDEX:
        return None
    is_money = (found - set(outside)) & known.CURRENCIES or re.search("[$€£]", spaced)
    if is_money or _MEAN_WEIGHT.search(spaced):
        return Meaning("other")
    is_aside = found & known.ABOUT_CATCHES or _NOT_A_WEIGHT.search(_INCLUSION.sub("", spaced))
    return Meaning("unknown") if found & _TAKEN and is_aside else None


def _as_quantity(header: str, every: list[str]) -> Meaning:
    found = set(every)
    qualifiers = set(words(without_unit(re.sub(r"(?i) incl.*", "", header)))) - known.PLAIN
    if qualifiers & known.EFFORT and qualifiers & _TAKEN:
        return Meaning("index" if "unit" in found else "unknown")
    # An "effort index" is still an effort, which rises as the catch rate falls.
    scales_effort = found & known.EFFORT and found & known.INDEX <= {"index", "relative", "indice"}
    if found & known.INDEX and not scales_effort:
        return Meaning("index")
    if "bmsy" in found:
        return Meaning("status")
    if found & known.SPAWNERS:
        return Meaning("spawners")
    if found & known.SURVEYS and not found & (_TAKEN | known.EFFORT):
        return Meaning("index")
    for role, names, rank in (
        ("effort", known.EFFORT, 0),
        ("catch", known.CATCH, 1),
        ("catch", known.LANDINGS, 3),
        ("biomass", known.BIOMASS, 1),
    ):
        if found & names:
            is_qualified = qualifiers - names - known.TOTAL
            return Meaning(role, QUALIFIED if is_qualified else rank - bool(found & known.TOTAL))
    if header == "StockSize":
        # Under this spelling, ICES gives spawning biomass, a survey or a relative size.
        return Meaning("index")
    if "stock" in found and qualifiers <= known.TOTAL:
        return Meaning("biomass", 2)
    if "stock" in found and qualifiers == {"indicator"}:
        return Meaning("index")
    if found & known.COUNT and qualifiers <= known.COUNT | known.COUNT_FILLERS | known.TOTAL:
        is_sure = found & (known.CENSUS | {"population", "individuals", "animals"})
        return Meaning("count", 1 - bool(found & known.TOTAL) if is_sure else VAGUE)
    if every[0] in known.CENSUS or (every[-1] in known.CENSUS and not found & known.SAMPLING):
        return Meaning("count", QUALIFIED)
    if every[:2] == ["obs", "i"] or re.fullmatch(r"i\d*", "".join(every)):
        return Meaning("index", VAGUE)
    return Meaning(_SHORT_FORMS.get("".join(qualifiers), "unknown"), VAGUE)


def time_subject(header: str) -> set[str] | None:
    """What a header says that its times are of, as "i" for timeI; None if it speaks of no time."""
    own = set(words(BRACKETS.sub("", header)))
    if not own & _TIME_WORDS and meaning_of(header).role != "year":
        return None
    return own - known.YEAR - known.TIME - (known.TIME_FILLERS - _SHORT_FORMS.keys())


def own_words(header: str) -> frozenset[str]:
    """The words of a header that are not those of its role: "cod" in "CPUE cod"."""
    usual = known.QUANTITIES | known.PLAIN | known.TOTAL | known.COMPANION_WORDS
    return frozenset(words(without_unit(header))) - usual


def is_vague_index(header: str) -> bool:
    """Whether a header is "X index", with no sign that X is a survey or a measure of the stock."""
    own = [word for word in words(without_unit(header)) if word.isalpha()]
    signs = (known.INDEX - {"index"}) | known.SURVEY_WORDS | known.PLAIN
    return len(own) > 1 and own[-1] == "index" and not set(own) & signs and "/" not in header


def extends(header: str, other: str) -> bool:
    """Whether a header is another with more words, none of which names a survey or a fleet."""
    own, base = (set(words(without_unit(each))) for each in (header, other))
    base = base - {"index"} or base
    more = {word for word in own - base if word.isalpha()}
    return base < own and bool(more) and not more & (known.INDEX | known.SURVEY_WORDS | known.PLAIN)


def is_abundance(header: str) -> bool:
    """Whether a header speaks of abundance, and not of a survey or an index of it."""
    return set(words(header)) & (known.INDEX | known.SURVEYS) == {"abundance"}


def names_counts(names: tuple[str, ...]) -> bool:
    """Whether the name of a file or a sheet says that it holds counts."""
    return bool(names and set(words(names[-1])) & (known.CENSUS | {"colonies"}))


def is_statistic(header: str, headers: Collection[str]) -> bool:
    """Whether a header is another of `headers` with a word for its spread, sample size or trend."""
    own = " ".join(words(without_unit(header)))
    stems = {" ".join(words(without_unit(other))) for other in headers}
    for stem in stems - {"", own}:
        if own.startswith(f"{stem} ") or own.endswith(f" {stem}"):
            rest = own.replace(stem, "", 1).strip() + "%" * header.endswith("%")
            # LL is a longline, unless there is an upper limit too.
            if _STATISTIC.fullmatch(rest) or (rest == "ll" and f"{stem} ul" in stems):
                return True
    return False


def subject_words(header: str) -> list[str]:
    """The words by which an error or a timing names the column that it belongs to."""
    return [word for word in words(without_unit(header)) if word not in known.COMPANION_WORDS]


def names_for(header: str) -> set[str]:
    """The words by which another header may refer to this one: its own, its role, or a letter."""
    role = meaning_of(header).role
    letters = {letter for letter, meant in _SHORT_FORMS.items() if meant == role}
    return {*subject_words(header), role, *letters}


def index_name(title: str) -> str:
    """A name that reads as an index: "index" for a plain Index, "index_north" for North."""
    # Without its plus, an age group would read back as recruitment.
    label = re.sub(r"(?i)(\bage[- ]?\d\d? ?)\+", r"\1plus", without_unit(title) or title)
    label = re.sub(r"\W+", "_", label).strip("_")
    label = re.sub(r"(?i)^index(?:_+|$|(?=\d))|_index$", "", label)
    name = f"index_{label}".rstrip("_")
    # Under "index_SE" or "index_low", the south-east or the lowlands would be taken for errors.
    return name if meaning_of(name).role == "index" else f"index_of{''.join(words(label))}"


def site_name(title: str) -> str:
    """A name that reads as the count of one site: "count_North" for "North nests"."""
    parts = re.split(r"[\W_]+", title)
    own = [part for part in parts if part and part.casefold() not in known.COUNT | {"abundance"}]
    name = "_".join(["count", *own])
    return name if meaning_of(name).role == "count" else f"count_at{''.join(words(title))}"


def is_plain_index(header: str) -> bool:
    """Whether a header says no more than that its column is an index."""
    plain = known.INDEX | known.BIOMASS | known.PLAIN | {"i", "value"}
    return is_unnamed(header) or set(words(without_unit(header))) <= plain


def role_in_name(names: tuple[str, ...]) -> str | None:
    """The one role that the name of a file or a sheet gives to the columns in it."""
    found = set(words(names[-1])) if names else set()
    roles = {
        "catch": _TAKEN,
        "index": known.INDEX,
        "effort": known.EFFORT,
        "biomass": known.BIOMASS,
    }
    named = [role for role, usual in roles.items() if found & usual]
    return "index" if named == ["index", "biomass"] else named[0] if len(named) == 1 else None


def error_in_name(names: tuple[str, ...]) -> str | None:
    """The kind of error that the name of a file or a sheet says it holds."""
    found = set(words(names[-1])) if names else set()
    return "cv" if found & {"cv", "cvs"} else "error" if found & (known.SE | {"errors"}) else None
