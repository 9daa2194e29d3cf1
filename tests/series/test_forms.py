"""Each ordinary way of keeping a table gives the result of the clean one."""

import re

import numpy as np
import pandas as pd
import pytest

import uq
from tests.series.samples import (
    BIOMASS,
    CATCH,
    CLEAN,
    HEADER,
    ROWS,
    YEARS,
    assert_is_sample,
    changed,
    said,
)

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n").replace(",", " ")


def with_years(form):
    return re.sub(r"(?m)^\d{4}", lambda year: form(int(year[0])), CLEAN)


FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "markdown": "".join(f"| {r.replace(',', ' | ')} |\n" for r in [HEADER, "---,---,---", *ROWS]),
    "semicolons and decimal commas": EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "thousands points": EUROPEAN.replace("1340", "1.340").replace("9000", "9.000"),
    "thousands spaces": EUROPEAN.replace("1340", "1 340").replace("9000", "9\u00a0000"),
    "thousands apostrophes": changed("1340", "1'340"),
    "thousands commas": changed("9000", '"9,000"'),
    "quoted decimal commas": changed("120.5", '"120,5"').replace("98.25", '"98,25"'),
    "exponents": changed("1340", "1.34E+03"),
    "spaces": SPACED,
    "spaces and decimal commas": SPACED.replace(".", ","),
    "single spaces with empty cells": CLEAN.replace(",", " "),
    "aligned with empty cells": "".join(
        "{:6}{:>11}{:>14}\n".format(*row.split(",")) for row in [HEADER, *ROWS]
    ),
    "spaces in spaced headers": SPACED.replace(
        "year catch biomass", "Year  Total catch  Total biomass"
    ),
    "units in spaced headers": SPACED.replace("catch biomass", "Catch (t) Biomass (t)"),
    "R's row names": "year catch biomass\n"
    + "".join(f'"{n}" {row}\n' for n, row in enumerate(SPACED.splitlines()[1:], 1)),
    "a commented header": "# Cod\n# " + SPACED,
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "titles": "Cod, 2001 to 2006\nExported,2024-03-01\nRows,6\n\n" + CLEAN,
    "a title of known words": "Catch and biomass by year,,\n" + CLEAN,
    "a title that names two": "Stock,Cod\nYears,2001-2006\n" + CLEAN,
    "a row of units": changed("biomass\n", "biomass\n,tonnes,tonnes\n"),
    "a row of groups": ",Fishery,Assessment\n" + CLEAN,
    "a header over two lines": changed("catch", '"Catch\n(tonnes)"'),
    "comments": changed("2003,", '# a 5" mesh from here on\n2003,').replace(
        "7650", "7650 # revised, twice"
    ),
    "footers": CLEAN + "\nSource: our own, 2007\n* provisional\n2006 is provisional\n",
    "a spaced footer": SPACED + "Source: yearbook 2007\n2006 is not yet final\n",
    "a total": CLEAN + "Total,1668.75,\nMean 2001-2006,333.75,8090\n",
    "a repeated header": changed("2004", f"{HEADER}\n2004"),
    "empty rows and columns": ",,,,\n"
    + "".join(f",{row.replace(',', ',,', 1)},\n\n" for row in [HEADER, *ROWS]),
    "ragged lines": changed("98.25,", "98.25").replace("9000", "9000,,,"),
    "a remark past the last column": changed("7100", "7100,closed"),
    "footnote marks": changed("2006", "2006*").replace("110", "110¹"),
    "rows in reverse": "\n".join([HEADER, *reversed(ROWS)]),
    "years with a point": with_years(lambda year: f"{year}.0"),
    "years grouped": with_years(lambda year: f'"{year:,}"'),
    "seasons": with_years(lambda year: f"{year}/{year % 100 + 1:02}"),
    "seasons with a dash": with_years(lambda year: f"{year}-{year % 100 + 1:02}"),
    "seasons in full": with_years(lambda year: f"{year}–{year + 1}"),
    "dates": with_years(lambda year: f"{year}-12-31 00:00:00"),
    "dates day first": with_years(lambda year: f"01.07.{year}"),
    "dates with names": with_years(lambda year: f"1 Jan {year}"),
    "years under no header": changed("year", ""),
    "years across": (
        "Series,Unit,2001,2002,2003,2004,2005,2006\n"
        "Catch,t,120.5,1340,0,98.25,110,\n"
        "TSB,t,9000,8500,7100,,7650,8200\n"
        "Source: us\n"
    ),
    "one column of values": "year,variable,value\n"
    + "".join(
        f"{y},catch,{c}\n{y},biomass,{b}\n" for y, c, b in zip(YEARS, CATCH, BIOMASS, strict=True)
    ),
    "side by side": "year,catch,,year,biomass\n"
    + "".join(
        f"{y},{c},,{z},{b}\n"
        for y, c, z, b in zip(YEARS, CATCH, YEARS[::-1], BIOMASS[::-1], strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_table(write, form):
    assert_is_sample(uq.read_series(write(FORMS[form].encode())))


@pytest.mark.parametrize(
    "code", ["NA", "n/a", "NaN", "-", "–", ".", "#N/A", "NULL", "-999", "-9999.0"]
)
def test_code_for_no_value_is_a_gap(write, code):
    assert_is_sample(uq.read_series(write(changed("2006,,", f"2006,{code},"))))


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        (" YEAR , CATCH , BIOMASS ", "biomass"),
        ("yr,ct,bt", "index"),
        ("År,Fangst (tonn),Totalbestand", "biomass"),
        ("Año,Capturas,Biomasa", "biomass"),
        ("Fishing year,Landings [t],TSB", "biomass"),
        ("Year,Total_Catch,CPUE (kg/h)", "index"),
        ("year,catch_tonnes,stock", "biomass"),
        ("Year,Catch (t/year),Total stock", "biomass"),
        ("Year,Catch per year,Total biomass (t)", "biomass"),
        ("Year,Yield,LPUE", "index"),
        ("Year,Catches,Survey biomass", "index"),
        ("Year,Landings,Relative biomass", "index"),
        ("Year,C_t,I_t", "index"),
        ("Year,C,I", "index"),
    ],
)
def test_usual_headers(write, header, kind):
    assert_is_sample(uq.read_series(write(changed(HEADER, header))), kind)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *[
            (e, "År,Fangst,Biomasse")
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ],
        ("cp1252", "Année,Débarquements,Biomasse"),
        ("cp1251", "Год,Вылов,Биомасса"),
        ("cp1250", "Rok,Połowy,Biomasa"),
    ],
)
def test_encodings(write, encoding, header):
    assert_is_sample(uq.read_series(write(changed(HEADER, header).encode(encoding))))


def test_encoding_can_be_given(write):
    path = write(changed(HEADER, "År,Fangst,Biomasse").encode("cp850"))
    assert said(uq.read_series(path, encoding="cp850").notes, "'År' is the year")
    with pytest.raises(uq.InputError, match="not in the encoding utf-8"):
        uq.read_series(path, encoding="utf-8")
    with pytest.raises(uq.InputError, match="'klingon', which is not known"):
        uq.read_series(path, encoding="klingon")


def test_every_row_left_out_is_noted(write):
    notes = uq.read_series(write(f"Cod\n# ours\n{CLEAN}2007,,\nTotal,1,2\n")).notes
    assert notes[0].startswith("stock.csv: 'year' is the year; 'catch' is the catch; 'biomass' is")
    for row in (1, 2, 10, 11):
        assert said(notes, f"row {row}: left out")


def test_unlabelled_total_is_warned_of_unless_it_adds_up(write):
    assert_is_sample(uq.read_series(write(CLEAN + ",1668.75,40450\n")))
    with pytest.warns(uq.DataWarning, match="row 8 has numbers but no 'year'"):
        assert_is_sample(uq.read_series(write(CLEAN + ",130,8400\n")))


def test_no_header_and_two_digit_years(write, read):
    rows = "".join(
        f" {year:02}  {10 + n}.5  {n + 1}\n" for n, year in enumerate([97, 98, 99, 0, 1])
    )
    path = write(f"# rows\n5\n{rows}the end of it\n".encode())
    series = read(path)
    assert series.to_frame().iloc[-1].to_dict() == {"year": 2001, "catch": 14.5, "index": 5}
    assert said(series.warnings, "no header")
    swapped = uq.read_series(path, columns={"catch": 3, "biomass": 2})
    assert swapped.to_frame().iloc[0].to_dict() == {"year": 1997, "catch": 1, "biomass": 10.5}


FRAME = pd.DataFrame({"year": YEARS, "catch": CATCH, "biomass": BIOMASS})
FRAMES = {
    "plain": FRAME,
    "nullable": FRAME.convert_dtypes(),
    "text": FRAME.astype(str),
    "an index made a column": FRAME.reset_index(),
    "years as the index": FRAME.set_index("year"),
    "years as an unnamed index": FRAME.set_index("year").rename_axis(None),
    "dates as the index": FRAME.drop(columns="year").set_index(
        pd.date_range("2001", periods=6, freq="YS")
    ),
    "periods": FRAME.assign(year=pd.period_range("2001", periods=6, freq="Y")),
    "repeated labels": FRAME.set_index(np.zeros(6, dtype=int)),
    "turned": FRAME.set_index("year").T,
    "two to join": [FRAME[["year", "catch"]], FRAME[["year", "biomass"]].dropna()],
}


@pytest.mark.parametrize("form", FRAMES)
def test_dataframes(form):
    assert_is_sample(uq.read_series(FRAMES[form]))
