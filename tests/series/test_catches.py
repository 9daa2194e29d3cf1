"""Catches as they are compiled: by fleet, with discards, totals and footers."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import YEARS, said, table

FIRST = np.array([120, 135, 980, 1250, 1400, 760])
SECOND = np.array([40, 75, 310, 220, 505, 90])
TOTAL = FIRST + SECOND
INDEX = np.array([1.42, 1.58, 1.3, 1.21, 1.05, 1.3])


@pytest.mark.parametrize(
    "header",
    [
        "Landings (t),Discards (t),Total (t)",
        "Landings,Discards,Catch",
        "Trawl,Longline,Total",
        "Landings Spain,Landings France,Total",
        "Commercial,Recreational,Total removals",
        "Catch north,Catch south,Catch stock area",
    ],
)
def test_a_total_stands_for_its_parts(write, header):
    series = uq.read_series(write(table(f"Year,{header},CPUE", FIRST, SECOND, TOTAL, INDEX)))
    assert_allclose(series.catch, TOTAL)
    assert said(series.notes, "is the sum of")


def test_a_total_of_unknown_parts_is_warned_of(write):
    with pytest.warns(uq.DataWarning, match="No header names the catch"):
        uq.read_series(write(table("Year,Peru,Chile,Total,CPUE", FIRST, SECOND, TOTAL, INDEX)))


def test_a_total_of_more_than_removals_is_not_the_catch(write, read):
    series = read(write(table("Year,Catch,Escapement,Total,CPUE", FIRST, SECOND, TOTAL, INDEX)))
    assert_allclose(series.catch, FIRST)


def test_parts_that_do_not_add_up_are_warned_of(write):
    with pytest.warns(uq.DataWarning, match="Not counted in the catch: 'Discards'"):
        uq.read_series(write(table("Year,Discards,Catch,CPUE", SECOND, FIRST, INDEX)))


@pytest.mark.parametrize("header", ["Catch_trawl,Catch_line", "Comm catch,Rec catch"])
def test_fleets_are_added_up(write, header):
    series = uq.read_series(write(table(f"Year,{header},CPUE", FIRST, SECOND, INDEX)))
    assert_allclose(series.catch, TOTAL)


@pytest.mark.parametrize(
    "header", ["Commercial catch,Trawl catch", "Trawl catch,Trawl landings 2", "Catch EU,Catch UK"]
)
def test_catches_that_may_overlap_are_asked_about(write, header):
    with pytest.raises(uq.InputError, match="The catch may be any of"):
        uq.read_series(write(table(f"Year,{header},CPUE", FIRST, SECOND, INDEX)))


def test_weight_goes_before_numbers(write, read):
    series = read(write(table("Year,Catch (numbers),Catch (t),CPUE", FIRST, SECOND, INDEX)))
    assert_allclose(series.catch, SECOND)


def test_rows_of_countries_are_added_up(write, read):
    countries = ["NO"] * 6 + ["SE"] * 6 + ["Total"] * 6
    text = table("Year,Country,Landings", countries, [*FIRST, *SECOND, *TOTAL], years=YEARS * 3)
    assert_allclose(read(write(text)).catch, TOTAL)
    with pytest.raises(uq.InputError, match="is -40"):
        read(write(text.replace("SE,40", "SE,-40")))
    with pytest.raises(uq.InputError, match="is repeated"):
        read(write(text.replace("SE", "NO")))


def test_sheets_named_for_catch_and_survey_are_joined(tmp_path):
    book = openpyxl.Workbook()
    for name, values in (("Catch", FIRST), ("Survey", INDEX)):
        sheet = book.create_sheet(name)
        for row in [("Year", name), *zip(YEARS, values.tolist(), strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "stock.xlsx")
    frame = uq.read_series(tmp_path / "stock.xlsx").to_frame()
    assert_allclose(frame.T, [YEARS, FIRST, INDEX])


@pytest.mark.parametrize("label", ["2001-2006", "5-year average"])
def test_a_footer_may_start_with_a_number(write, label):
    text = table("Year,Catch,CPUE", FIRST, INDEX) + f"{label},774,1.3\n"
    assert_allclose(uq.read_series(write(text)).catch, FIRST)


@pytest.mark.parametrize(
    "catch",
    [[900, 1100, 950, 890, 2.1, 1.5], [800, 900, 950, 0, 0.9, 1.1], [0.5, 2, 640, 900, 980, 950]],
)
def test_a_fishery_may_open_or_close(write, catch):
    assert not uq.read_series(write(table("Year,Catch,CPUE", catch, INDEX))).warnings


@pytest.mark.parametrize(
    ("header", "quarters"), [("Trimestre", "I II III IV"), ("season", "1 2 3 4")]
)
def test_quarters_under_other_names(write, header, quarters):
    years = np.repeat([2001, 2002], 4)
    text = table(
        f"Year,{header},Catch,CPUE", quarters.split() * 2, range(8), range(1, 9), years=years
    )
    assert_allclose(uq.read_series(write(text)).time, 2001 + np.arange(8) / 4)


def test_years_in_the_brackets_of_the_fao(write, read):
    header = ",".join(f"[{year}]" for year in YEARS)
    text = f"Country,Unit,{header}\nPeru,Tonnes,{','.join(map(str, FIRST))}\n"
    assert_allclose(read(write(text, "catch.csv")).catch, FIRST)


def test_a_row_of_dashes_is_not_the_header(write, read):
    columns = [FIRST, SECOND, FIRST, SECOND]
    assert read(write(table(",Q1,Q2,Q3,Q4\n-,-,-,-,-", *columns))).catch.size == 24


def test_spanish_gaps_and_jottings_pass_without_a_warning(write):
    text = table("Año,Captura,CPUE,Ojo", FIRST, ["s/d", *INDEX[1:]], [0.3, *[""] * 5])
    assert uq.read_series(write(text)).observed[0].count == 5


def test_an_ices_stock_without_catches_lists_its_custom_columns(write):
    header = "Year,StockSize,StockSizeDescription,Catches,Custom1,CustomName1"
    path = write(table(header, INDEX, ["B_index"] * 6, [""] * 6, FIRST, ["Landings 9a"] * 6))
    with pytest.raises(uq.InputError, match="Custom1 is 'Landings 9a'"):
        uq.read_series(path)
    assert_allclose(uq.read_series(path, columns={"catch": "Custom1"}).catch, FIRST)
