"""Bad or ambiguous input gets one message, with the place and the fix."""

import gzip

import pandas as pd
import pytest

import uq
from tests.series.samples import CLEAN, HEADER, ROWS, changed, table
from uq import limits

GROUPED = table(
    "year,catch,index", ["1.250", "980", "1.100", "870", "910", "1.020"], range(1, 7)
).replace(",", ";")

REFUSED = {
    "negative": (changed("1340", "-3"), r"row 3 \(2002\): 'catch' is -3.*leave the cell empty"),
    "negative one": (changed("8500", "-1"), r"row 3 \(2002\): 'biomass' is -1"),
    "repeated year": (changed("2004", "2002"), "row 5: 'year' 2002 is repeated, from row 3"),
    "too short": ("\n".join([HEADER, *ROWS[:3]]), "too short.*3 rows.*at least 5"),
    "text": (
        changed("1340", "about 1340"),
        "row 3: 'catch' is 'about 1340', which is not a number",
    ),
    "a bound": (changed("1340", "<1"), "row 3: 'catch' is '<1'"),
    "infinite": (changed("1340", "1e999"), "row 3: 'catch' is '1e999'"),
    "a formula's error": (changed("1340", "#DIV/0!"), "row 3: 'catch' is '#DIV/0!'"),
    "units in every cell": (
        table("year,catch,cpue", range(6), ["5 kg"] * 6),
        "row 2: 'cpue' is '5 kg'",
    ),
    "mistyped year": (changed("2003", "2OO3"), "row 4: 'year' is '2OO3', which is not a time"),
    "mistyped last year": (changed("2006", "2OO6"), "row 7: 'year' is '2OO6'"),
    "a digit too many": (changed("2003", "20003"), "row 4: 'year' is 20003"),
    "no year in a row": (changed("2003", ""), "row 4: 'year' is empty"),
    "another separator in a row": (changed("2006,,8200", "2006;;8200"), "row 7.*same separator"),
    "unquoted decimal comma": (changed("120.5", "120,5"), "row 2 has 4 cells.*quotation marks"),
    "unquoted thousands": (changed("9000", "9,000"), "row 2 has 4 cells"),
    "two decimal marks": (changed("1340", '"13,4"'), "row 3: 'catch' is '13,4'.*decimal point"),
    "grouped or decimal": (GROUPED, "row 2: '1.250' in 'catch' is ambiguous.*--decimal"),
    "open quotation": (changed("2003,0", '2003,"0'), "row 4: a quotation mark is not closed"),
    "short spaced row": (
        "year catch index\n" + "".join(f"{y} 10 5\n" for y in range(2000, 2006)) + "2006 12\n",
        "row 8 has fewer than 3 values.*NA",
    ),
    "stacked tables": (CLEAN + "\nyear,index\n2007,3\n", "row 9 starts a second table"),
    "unknown index": (changed("biomass", "Havbris"), "'Havbris'.*--column index=NAME"),
    "unknown catch": (changed("catch", "Uttak"), "No catches.*'Uttak'.*--column catch=NAME"),
    "no catch": (table("year,cpue", range(1, 7)), "No catches.*--column catch=none"),
    "no year": ("catch,index\n" + "1,2\n" * 6, "no column of years.*--column year=NAME"),
    "two catches": (table("year,catch,catch,index", *[range(1, 7)] * 3), "The catch may be any of"),
    "two sources": (table("year,catch_fao,catch_ices,index", *[range(1, 7)] * 3), "add them up"),
    "empty": ("", "is empty"),
    "only a header": (HEADER, "no rows of numbers"),
    "compressed": (gzip.compress(CLEAN.encode(), mtime=0), "neither text nor a workbook"),
    "broken workbook": (b"PK\x03\x04 and no more", "cannot be opened as a workbook"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusal_names_place_and_fix(write, case):
    content, message = REFUSED[case]
    with pytest.raises(uq.InputError, match=message):
        uq.read_series(write(content))


@pytest.mark.parametrize(
    ("decimal", "first"), [(".", 1.25), ("point", 1.25), (",", 1250), ("comma", 1250)]
)
def test_decimal_option_settles_it(write, decimal, first):
    assert uq.read_series(write(GROUPED), decimal=decimal).catch[0] == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"cath": "catch"}}, "Did you mean 'catch'"),
        ({"columns": {"index": "biomas"}}, "no column 'biomas'.*Did you mean 'biomass'"),
        ({"columns": {"stock": "area"}}, "no column 'area'"),
        ({"columns": {"index": "catch", "catch": "catch"}}, "named as index and as catch"),
        ({"columns": ["catch"]}, "Give roles and names"),
        ({"decimal": ";"}, "decimal is ';'"),
        ({"sheet": "data"}, "only a workbook has sheets"),
        ({"stock": "cod"}, "no column of stock.csv names stocks"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.read_series(write(CLEAN), **options)


def test_bad_sources(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "Cannot read"),
        (tmp_path, "Cannot read"),
        ([], "No source"),
        (42, "of type int"),
        (pd.DataFrame(), "is empty"),
    ]:
        with pytest.raises(uq.InputError, match=message):
            uq.read_series(source)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_STEPS"])
def test_limits(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(uq.InputError, match="past the limit of 2"):
        uq.read_series(write(CLEAN))
