"""The words that people put in headers, in the languages of the North Atlantic and a few more."""

import re
import unicodedata

BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")
REPEAT = re.compile(r" \(column \d+\)")
_INITIALS = re.compile(r"\b([cs])\. ?([dev])\b")
_SPICT_NAME = re.compile(r"(?<![a-z])(time|obs|stdevfac)([cie])(?![a-z])")
_PLAIN_LETTERS = str.maketrans("łıø", "lio")


def words(text: str) -> list[str]:
    """The words and numbers of a name, in lower case and without accents. "s.e." is one word."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", REPEAT.sub("", text))
    folded = _SPICT_NAME.sub(r"\1 \2", parted.casefold())
    folded = _INITIALS.sub(r"\1\2", folded).translate(_PLAIN_LETTERS)
    letters = unicodedata.normalize("NFKD", folded)
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def word_set(text: str) -> frozenset[str]:
    return frozenset(words(text))


YEAR = word_set(
    "year years yr yrs yy yyyy ar aar ano anio anno annee an any jahr jaar vuosi rok yil tahun "
    "год 年 年度 年份 연도"
)
TIME = word_set("time date t season seas period fecha dato datum temporada saison")
PERIODS = {
    "quarter": word_set("quarter q qtr quart trimestre kvartal quartal"),
    "month": word_set("month months mes mois maned monat"),
    "week": word_set("week weeks"),
    "day": word_set("day days dia dias jour jours dag tag"),
    "hour": word_set("hour hours hr hrs h"),
}
TIME_FILLERS = word_set("fishing calendar of the in c i e start")
SPECIES = word_set("species especie espece")
STOCK = SPECIES | word_set("stock stockid stockname stockcode fishstock bestand")
STOCK_FILLERS = word_set("id name code key label fish")

CATCH = word_set(
    "catch catches totalcatch ct tcbest yield harvest removals fangst fangster totalfangst "
    "captura capturas capture captures prises catture fang fange gesamtfang vangst afli "
    "heildarafli saalis polow polowy tangkapan produksi улов вылов "
    "漁獲量 产量 渔获量 捕捞量 어획량"
)
LANDINGS = word_set(
    "landings landing landed landinger landningar desembarque desembarques desembarco desembarcos "
    "debarquement debarquements sbarcato sbarchi anlandungen aanvoer"
)
DISCARDS = word_set("discard discards descartes rejets utkast udsmid")
BIOMASS = word_set(
    "biomass biomasse biomasa biomassa tsb tb tbbest tbiomass totbio totalbio totalbiomass "
    "totalbiomasse stocksize totalbestand биомасса 資源量"
)
SPAWNERS = word_set("ssb totspbio spawning spawner spawners gytebestand gydebiomasse")
_INDEX_ENDINGS = word_set("index indeks indeksi visitala")
INDEX = (
    _INDEX_ENDINGS
    | word_set(
        "indices indexes idx indice indiz cpue lpue wpue npue pue einheitsfang yksikkosaalis "
        "bt survey surveys abundance abundancia abondance relative tokt индекс 資源量指標値"
    )
    | {
        start + ending
        for start in word_set("biomass biomasse bestands mengde stofn survey tokt")
        for ending in _INDEX_ENDINGS
    }
)
SURVEYS = word_set("acoustic acustica acoustique akustisk density ibts bits uwtv")
EFFORT = word_set("effort esfuerzo esforco innsats indsats aufwand sforzo upaya усилие")
# Counts of those who breed, which are not in the units of a harvest.
BREEDERS = word_set("females pairs nests pups redds burrows territories")
CENSUS = BREEDERS | word_set("count counts census")
COUNT = CENSUS | word_set("n number numbers individuals animals population size")
COUNT_FILLERS = word_set("no breeding nesting adult active occupied nest pair female abundance")
RATE_UNITS = (
    PERIODS["day"]
    | PERIODS["hour"]
    | word_set(
        "g no nb ind fish weight wt tow haul lance set trip boat vessel hook hooks pot trap "
        "net min mn m km nm ha"
    )
)
QUANTITIES = CATCH | LANDINGS | BIOMASS | SPAWNERS | INDEX | EFFORT

# The headers of columns that say who took each row's catch, and what such columns hold.
FLEET_LABELS = word_set("fleet gear metier sector country nation flag flota arte pais pays engin")
# Those of columns that say who observed each row's index, and where.
SURVEY_LABELS = word_set(
    "survey index cpue series source vessel ship boat method platform observer cruise tokt campana"
)
SITE_LABELS = word_set("site colony plot transect location locality island beach lek herd")
AREA_LABELS = word_set("area region zone division subdivision subarea stratum")
LABEL_FILLERS = word_set("id name code no nr number type data research")
# Rows under these labels are rival figures or classes of animals, and not series side by side.
RIVAL_LABELS = word_set(
    "assessment version run scenario model purpose status set dataset revision age stage sex length"
)
SECTORS = word_set("commercial comm recreational rec artisanal artesanal industrial customary")
FLEETS = SECTORS | word_set(
    "fleet trawl trawlers line longline longliners handline gillnet gillnets seine purse pot pots "
    "trap traps dredge ll ps bb gn other others arrastre palangre cerco chalut tral garn"
)
TOTAL = word_set("total totals tot totalt totale sum summe suma gesamt annual all")
SUMMARIES = TOTAL | word_set(
    "subtotal mean average avg median min max sd snitt media promedio moyenne mittel"
)
PLAIN = word_set(
    "stock observed obs reported nominal estimate estimated est fish fishing size of in"
)

SE = word_set("se sd logse logsd selog sdlog stderr stdev sem error err sigma deviation")
LOG = word_set("log ln logse logsd selog sdlog")
ERROR_WORDS = SE | LOG | word_set("cv timing standard estandar std of scale percent pct")
COMPANION_WORDS = ERROR_WORDS | word_set("stdevfac factor detection limit rse time")
ADVICE = word_set("advice advised")
BOUNDS = word_set("low high lower upper lo hi lwr upr lcl ucl lci uci ci min max inf sup")
BOUND_FILLERS = word_set("bound bounds limit limits cl confidence interval")
DERIVED = word_set(
    "recruitment recruits recruit yoy juvenile juveniles smolt smolts fmort "
    "tac tacc quota advice advised msy fmsy blim bpa fbar erbest "
    "mortality price revenue predicted pred fitted residual cumulative ratio exploitation "
    "temperature sst nao amo pdo enso condition"
)
# With one of these words, an "X index" is one of the stock.
SURVEY_WORDS = (
    SURVEYS
    | FLEETS
    | BIOMASS
    | SPAWNERS
    | word_set(
        "spring summer autumn fall winter north south east west northern southern eastern western "
        "inshore offshore coastal q combined joint adult exploitable fishery standardised "
        "standardized std scaled mean age egg aerial bottom total"
    )
)
# The last words of headers that tell about a survey, and are not its result.
ABOUT_SURVEYS = word_set("month date day time id stations hauls tows samples depth coverage")
SAMPLING = word_set("haul tow station sample set trip boat vessel hook row record observer")
ABOUT_SAMPLING = ABOUT_SURVEYS | word_set(
    "n nobs sets trips hooks vessels lat lon latitude longitude"
)
# Counts under these words are of the same animals, and not of sites.
WAYS_TO_COUNT = word_set(
    "aerial ground boat spring summer autumn fall winter raw corrected adjusted peak mean"
)
CURRENCIES = word_set("usd eur gbp nok dkk sek cad aud")
# With one of these words, a "catch" is not the weight that was taken.
ABOUT_CATCHES = CURRENCIES | word_set("limit limits share percent pct value")
