"""Each option that a message offers does what the message says."""

import ast
import io
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from tests.series.samples import PART, RECRUITS, SE, B, C, U, V, Y, stacked, wide
from tests.support import ROOT
from uq import limits
from uq.cli import main

CATCHES = {"catch.csv": wide("Year,Catch", Y, C)}
CPUE = {"cpue.csv": wide("Year,CPUE", Y, U)}
REST, SHIPS = C - PART, ["Ann"] * 8 + ["Bob"] * 6
QUARTERS = (np.repeat([2004, 2005], 4), [1, 2, 3, 4] * 2, C[:8], U[:8])
ICES = "Year,StockSize,FishingPressure"


def beside(header, *columns):
    return wide(f"Year,Catch,{header}", Y, C, *columns)


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(data)
    return {"book.xlsx": data.getvalue()}


def r_file(name):
    return {name: (ROOT / "tests" / "series" / "r" / name).read_bytes()}


# The files; words of the message; then each way to follow it, with the start of the first row
# that `uq read` then prints. Options before a bar are given from the start.
HINTS = [
    (
        beside("CPUE,Effort", U, C / U),
        "effort is not fitted",
        {"--column effort=Effort": "2004,1081,371.4"},
    ),
    (
        {"catch.csv": wide("Year,Trawl,Line,Gears total", Y, PART, REST, C + 99)} | CPUE,
        "may be a total",
        {"--column ignore='Gears total'": "2004,1081,"},
    ),
    (
        wide("Year,count a,count b", Y, B, C),
        "were added up",
        {"--sites separate": "2004,0,7650,1081"},
    ),
    (
        stacked("Year,site,count", (Y[:7], "a", B[:7]), (Y[7:], "b", C[7:])),
        "No two",
        {"--sites separate": "2004,0,7650,"},
    ),
    (
        beside("CPUE", ["1.250", *B[1:] // 10]).replace(",", ";"),
        "is ambiguous",
        {"--decimal point": "2004,1081,1.25", "--decimal comma": "2004,1081,1250"},
    ),
    (beside("CPUE", U), "decimal comma", {"--decimal comma|--decimal point": "2004,1081,2.91"}),
    (
        beside("CPUE", ['"1,250"', *B[1:] // 10]),
        "rest likewise",
        {"--decimal comma": "2004,1081,1.25"},
    ),
    (
        beside("CPUE", [f"{b / 1000:.3f}" for b in B]).replace(",", "\t"),
        "parts thousands",
        {"--decimal comma": "2004,1081,7650"},
    ),
    (
        wide("Year,Catch a,Catch b,CPUE", Y, PART, REST, U),
        "may be any of",
        {
            "--column 'catch=Catch a'": "2004,551,",
            "--column 'catch=Catch a' --column 'catch=Catch b'": "2004,1081,",
        },
    ),
    (
        wide("Year,Catch cod,Catch ling,CPUE cod,CPUE ling", Y, C, PART, U, V),
        "stock of its own",
        {"--stock 'cod'": "2004,1081,2.91"},
    ),
    (wide("", Y, B, C), "has no header", {"--column catch=3 --column biomass=2": "2004,1081,7650"}),
    (
        {"catch.csv": wide("Year,JPN,TWN", Y, PART, REST)} | CPUE,
        "catches of fleets",
        {"--column catch=JPN": "2004,551,2.91"},
    ),
    (
        wide("Year,Peru,Chile,Total,CPUE", Y, PART, REST, C, U),
        "No header names",
        {"--column catch=Peru": "2004,551,2.91"},
    ),
    (
        CATCHES | {"a.csv": wide("Year,X", Y, U), "b.csv": wide("Year,X", Y, V)},
        "is in each of",
        {"--column index=X|--column index=b.csv:X": "2004,1081,51.5"},
    ),
    (
        beside("CPUE,se", V, SE * V),
        "seems to be on the natural",
        {
            "--column natural_se=se": "2004,1081,51.5,0.274",
            "--column se=se": "2004,1081,51.5,14.42",
        },
    ),
    (
        beside("CPUE,CV", V, SE * V),
        "as a percentage",
        {"--column natural_se=CV": "2004,1081,51.5,0.274"},
    ),
    (
        beside("CPUE,se", U, U / 5),
        "may be on the natural",
        {"--column natural_se=se": "2004,1081,2.91,0.198", "--column se=se": "2004,1081,2.91,0.58"},
    ),
    (
        beside("CPUE,Survey", U, 2 * U),
        "To fit it",
        {"--column index=CPUE --column index=Survey": "2004,1081,2.91,5.82"},
    ),
    (
        CATCHES | {"cpue.csv": wide("Year,LL,PS", Y, U, 2 * U)},
        "Both were fitted",
        {"--column ignore=LL": "2004,1081,5.82"},
    ),
    (
        beside("Scottish index,CPUE", V, U),
        "as it follows",
        {"--column 'ignore=Scottish index'": "2004,1081,2.91"},
    ),
    (
        beside("index2,index1", RECRUITS, U),
        "as recruitment",
        {"--column ignore=index2": "2004,1081,2.91"},
    ),
    (
        beside("Fartoy,CPUE", SHIPS, U),
        "read as one series",
        {"--column group=Fartoy": "2004,1081,2.91,", "--column ignore=Fartoy": "2004,1081,2.91"},
    ),
    (beside("Vessel,CPUE", SHIPS, U), "was split", {"--column ignore=Vessel": "2004,1081,2.91"}),
    (
        wide("Year,Landings,Discards,CPUE", Y, PART, REST, U),
        "Not counted",
        {
            "--column catch=Landings --column catch=Discards": "2004,1081,",
            "--column ignore=Discards": "2004,551,",
        },
    ),
    (
        beside("CPUE,Havbris", U, V),
        "were not used",
        {
            "--column index=CPUE --column index=Havbris": "2004,1081,2.91,51.5",
            "--column ignore=Havbris": "2004,1081,2.91",
        },
    ),
    (
        beside("CPUE,Time", U, Y + 1),
        "holds other times",
        {"--column ignore=Time": "2004,1081,2.91"},
    ),
    (
        beside("CPUE,SE area", U, V),
        "which series it belongs",
        {"--column index=CPUE --column 'index=SE area'": "2004,1081,2.91,51.5"},
    ),
    (
        wide("Year,Uttak,CPUE", Y, C, U),
        "No catches",
        {"--column catch=Uttak": "2004,1081,2.91", "--column catch=none": "2004,0,2.91"},
    ),
    (
        wide("Year,Robben,Dassen", Y, PART, REST),
        "No catches",
        {"--column count=Robben --column count=Dassen": "2004,0,1081"},
    ),
    (
        CATCHES | {"a.csv": wide("Year,X", Y, U), "b.csv": wide("Year,Z", Y, SE)},
        "or their errors",
        {
            "--column se=b.csv": "2004,1081,2.91,0.28",
            "--column cv=b.csv": "2004,1081,2.91,0.274",
            "--column index=a.csv --column index=b.csv": "2004,1081,2.91,0.28",
        },
    ),
    (
        CATCHES | {"a.csv": wide("Year,X,Z", Y, U, V)},
        "'X', 'Z'",
        {"--column ignore=X": "2004,1081,51.5"},
    ),
    (
        beside("Havbris", B),
        "No biomass",
        {
            f"--column {role}=Havbris": "2004,1081,7650"
            for role in ("index", "biomass", "effort", "count")
        },
    ),
    (
        beside("X,Z", U, V),
        "has one effort",
        {"--column effort=X --column effort=Z|--column effort=Z": "2004,1081,51.5"},
    ),
    (
        CATCHES | {"survey.csv": wide("Year,Biomass", Y, B)},
        "from a survey",
        {"--column biomass=Biomass": "2004,1081,7650"},
    ),
    (beside("SSB", B), "spawning biomass", {"--column biomass=SSB": "2004,1081,7650"}),
    (wide("Year,Abundance", Y, B), "to be unharvested", {"--column catch=none": "2004,0,7650"}),
    (
        wide("Year,Del,Catch,CPUE", *QUARTERS),
        "is repeated",
        {"--column quarter=Del": "2004,1081,2.91"},
    ),
    (
        wide("Time,Jahrgang,Catch,CPUE", 36892 + 365 * np.arange(14), Y, C, U),
        "cannot be a year",
        {"--column year=Jahrgang": "2004,1081,2.91"},
    ),
    (
        beside("Month,CPUE", "autumn", U),
        "Give a month",
        {"--column ignore=Month": "2004,1081,2.91"},
    ),
    (
        CPUE | {"a.csv": stacked("Year,Region,Catch", (Y, "Far east", PART), (Y, "West", REST))},
        "tells them apart",
        {
            "--where Region=West": "2004,530,",
            "--column group=Region": "2004,1081,",
            "--column stock=Region --stock 'Far east'": "2004,551,",
        },
    ),
    (
        CPUE
        | {
            "a.csv": stacked(
                "Year,Fleet,Area,Catch",
                (Y, "a", "N", PART - 9),
                (Y, "a", "S", 9),
                (Y, "b", "N", REST),
            )
        },
        "together tell",
        {
            "--where Fleet=a --where Area=S": "2004,9,",
            "--column group=Fleet --column group=Area": "2004,1081,",
        },
    ),
    (beside("Biomass", U), "different units", {"--column index=Biomass": "2004,1081,2.91"}),
    (
        {"a.csv": wide("År,Fangst,CPUE", Y, C, U).encode("cp1252")},
        "not Unicode",
        {"--encoding latin1": "2004,1081,"},
    ),
    (
        {"a.csv": wide("År,Fangst,CPUE", Y, C, U).encode("cp1252")},
        "not in the encoding",
        {"--encoding utf-8|--encoding latin1": "2004,1081,"},
    ),
    (r_file("spict.RData"), "objects left out", {"--sheet d": "1967,15.9,61.89"}),
    (r_file("two_tables.RData"), "several tables", {"--sheet old": "1967,15.9,61.89"}),
    (
        workbook(One=beside("CPUE", U), Two=beside("CPUE", V)),
        "several sheets",
        {"--sheet Two": "2004,1081,51.5"},
    ),
    (
        workbook(One=beside("CPUE", U), Two=wide("", Y, C, V)),
        "sheets left out",
        {"--sheet Two": "2004,1081,51.5"},
    ),
    (
        wide(f"{ICES},Catches", Y, B, SE, C),
        "may be spawning",
        {"--column biomass=StockSize": "2004,1081,7650"},
    ),
    (
        wide(f"{ICES},Custom1,Custom2", Y, B, SE, PART, REST),
        "neither Catches",
        {"--column catch=Custom1 --column catch=Custom2": "2004,1081,7650"},
    ),
    (
        wide(f"{ICES},Catches,Landings", Y, B, SE, C[:9], PART),
        "stand in",
        {"--column catch=Landings": "2004,551,7650"},
    ),
    (
        stacked(f"{ICES},Catches,AssessmentKey", (Y, B, SE, PART, 1), (Y, B, SE, C, 2)),
        "several assessments",
        {"--where AssessmentKey=2": "2004,1081,"},
    ),
    (
        stacked(f"{ICES},Catches,Purpose", (Y, B, SE, PART, "Bench"), (Y, B, SE, C, "Advice")),
        "picks others",
        {"--where Purpose=Bench": "2004,551,"},
    ),
    (
        wide("Year,Q1,Q2,Q3,Q4,Total,CPUE", Y, 1, 2, 3, 4, C, U),
        "do not add up",
        {"--column catch=Total": "2004,1081,2.91"},
    ),
    (
        stacked("Stock,Year,Catch,CPUE", ("a", Y, C, U), ("b", Y, PART, V)),
        "holds 2 stocks",
        {"--stock b": "2004,551,51.5"},
    ),
    (
        stacked("Zone,Year,Catch,CPUE", ("a", Y, C, U), ("b", Y, PART, V)),
        "names stocks",
        {"--stock b|--stock b --column stock=Zone": "2004,551,51.5"},
    ),
    (
        wide("Nr,Catch,CPUE", range(10, 24), C, U),
        "no column of years",
        {"--column year=Nr": "10,1081,2.91"},
    ),
]


@pytest.fixture
def run(write):
    def run(files, options=""):
        named = files if isinstance(files, dict) else {"stock.csv": files}
        paths = [str(write(content, name)) for name, content in named.items()]
        result = CliRunner().invoke(main, ["read", *paths, *shlex.split(options)])
        assert result.exit_code in (0, 2), result.exception
        return result

    return run


def first_options(ways):
    return next(iter(ways)).rpartition("|")[0]


@pytest.mark.parametrize(("files", "words", "ways"), HINTS, ids=[hint[1] for hint in HINTS])
def test_a_hint_works_when_followed(run, files, words, ways):
    (message,) = (m for m in run(files, first_options(ways)).stderr.splitlines() if words in m)
    for way, first_row in ways.items():
        options = way.rpartition("|")[2]
        offered = re.findall(r"--column '?(\w+=)|(--[a-z]+)", options)[0]
        assert "".join(offered) in message
        result = run(files, options)
        assert result.exit_code == 0, result.stderr
        assert result.stdout.splitlines()[1].startswith(first_row)
        assert message not in result.stderr


def test_many_stocks_are_listed_or_named(run, monkeypatch):
    text = stacked("Zone,Year,Catch,CPUE", *((f"z{n}", Y, C + n, U) for n in range(40)))
    assert "Leave --stock out" in run(text, "--column stock=Zone --stock x").stderr
    assert "'z39'" in run(text, "--column stock=Zone").stderr
    monkeypatch.setattr(limits, "MAX_ROWS_OF_STOCK", 100)
    assert "give --column stock=NAME" in run(text).stderr
    assert run(text, "--column stock=Zone --stock z1").stdout.splitlines()[1] == "2004,1082,2.91"


def test_an_ices_column_can_be_brought_in(run):
    text = wide(f"{ICES},Catches,Custom1", Y, B, SE, C, U)
    assert "--column brings one in" in run(text).stderr
    frame = pd.read_csv(io.StringIO(run(text, "--column index=Custom1").stdout))
    assert frame.iloc[0].tolist() == [2004, 1081, 2.91]


def test_no_hint_goes_untried(run):
    shown = "".join(run(files, first_options(ways)).stderr for files, _, ways in HINTS)
    shown += (
        "Leave --stock out to list them all. if there are many stocks, give --column stock=NAME."
    )
    for path in (ROOT / "uq" / "series").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and re.search("--[a-z]", text):
                assert text[-50:] in shown, path.name
