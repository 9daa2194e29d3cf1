"""Ordinary files that could be read wrongly without anything failing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import CLEAN, HEADER, ROWS, assert_is_sample, changed, said, table

CATCH = np.array([120.0, 135, 980, 1250, 1400, 760])
SIZE = np.array([9100.0, 8800, 8600, 8000, 7300, 7100])
INDEX = np.array([1.42, 1.38, 1.3, 1.21, 1.05, 1.1])


def test_a_header_that_spans_columns_names_each(write):
    path = write(table("Year,Catch,,Survey,\n,Trawl,Line,Index,CV", CATCH, SIZE, INDEX, [0.1] * 6))
    series = uq.read_series(path)
    assert said(series.notes, "'Catch Trawl' is part of the catch", "'Catch Line' is part")
    assert_allclose(series.catch, CATCH + SIZE)
    assert_allclose(series.observed[0].se, np.sqrt(np.log1p(0.01)))


@pytest.mark.parametrize(
    "header",
    [
        ",,Spawning\nYear,Catch,biomass",
        ",,Spawning stock\nYear,Catch,biomass",
        ",,Acoustic survey\nYear,Catch,Biomass (t)",
        ",Fishery,Survey\nYear,Catch,Catch",
        "Year,Catch,Biomass\n,t,(spawning)",
        "Year,Catch,Biomass\n,t,kg/km2",
        "Year,Catch,Catch\n,t,per hour",
    ],
)
def test_another_row_of_the_header_can_make_an_index(write, read, header):
    series = read(write(table(header, CATCH, SIZE)))
    assert [observed.kind for observed in series.observed] == ["index"]
    assert_allclose(series.catch, CATCH)


def test_the_unit_of_time_may_stand_under_its_header(write, read):
    series = read(write(table("Time,Count\nhours,cells", CATCH, years=range(0, 60, 10))))
    assert series.step[0] == pytest.approx(10 / 8766)


@pytest.mark.parametrize("header", ["Catch (USD)", "Catch (%)", "Catch limit", "By-catch"])
def test_what_is_only_about_the_catch_is_not_the_catch(write, read, header):
    path = write(table(f"Year,{header},Landings,CPUE", SIZE, CATCH, INDEX))
    assert_allclose(read(path).catch, CATCH)
    with pytest.raises(uq.InputError, match="No catches were found"):
        read(write(table(f"Year,{header},CPUE", SIZE, INDEX)))


@pytest.mark.parametrize(
    "header", ["CPUE_var", "CPUE_n", "CPUE_std", "CPUE_q025", "CPUE 97.5%", "Survey effort"]
)
def test_what_is_only_about_an_index_is_not_fitted(write, read, header):
    series = read(write(table(f"Year,Catch,CPUE,{header}", CATCH, INDEX, SIZE)))
    assert [observed.name for observed in series.observed] == ["index"]
    assert said(series.warnings, "not used", header)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("Year,Catch,CPUE,Scaled CPUE", CATCH, INDEX, INDEX / 1.2), "count twice"),
        (table("Year,Catch,Nominal CPUE,Standardised CPUE", CATCH, INDEX, SIZE), "count twice"),
        (table("Year,Catch (numbers),Biomass (t)", CATCH, SIZE), "nothing was converted"),
        (table("Year,Catch (t),Biomass (100 t)", CATCH, SIZE), "nothing was converted"),
        (table("Year,Catch (t),Biomass (10^3 t)", CATCH, SIZE / 1e3), "multiplied by 1000"),
        (table("Year,Catch,Catch unit,CPUE", CATCH, [*"ttttt", "kg"], INDEX), "different units"),
        (table("Year,Catch,CPUE", CATCH, [*INDEX[:5], 999]), "999 in 2006.*code for a gap"),
        (table("Year,Catch,CPUE", [*CATCH[:5], 760_000], INDEX), "1400 in 2005 to 760000"),
    ],
)
def test_suspect_numbers_are_warned_of(write, text, warning):
    with pytest.warns(uq.DataWarning, match=warning):
        uq.read_series(write(text))


def test_a_long_table_keeps_the_unit_of_each_series(write, read):
    rows = [
        f"{2001 + n},t,Catch,{CATCH[n]}\n{2001 + n},kt,Biomass,{SIZE[n] / 1e3}" for n in range(6)
    ]
    series = read(write("\n".join(["Year,Unit,Variable,Value", *rows])))
    assert_allclose(series.observed[0].values, SIZE)


def test_thousands_are_not_taken_for_the_decimals_of_another_column(write):
    catches = ["120", "135", "980", "1.250", "1.400", "760"]
    with pytest.raises(uq.InputError, match=r"'1.250' in 'Catch' is ambiguous"):
        uq.read_series(write(table("Year,Catch,CPUE", catches, INDEX)))
    small = ["1", "2", "0.980", "1.250", "1.400", "3"]
    assert uq.read_series(write(table("Year,Catch,CPUE", small, INDEX))).catch[3] == 1.25


@pytest.mark.parametrize("year", ["2006 (prelim.)", "2006p", "FY2006"])
def test_a_year_with_a_remark(write, year):
    assert_is_sample(uq.read_series(write(changed("2006", year))))


@pytest.mark.parametrize("row", ["#REF!,90,8200", "2006 to June,90,pending"])
def test_a_last_row_with_a_bad_year_is_not_left_out(write, row):
    with pytest.raises(uq.InputError, match=r"row 7.*not a time"):
        uq.read_series(write(changed(ROWS[-1], row)))


@pytest.mark.parametrize(
    ("header", "form", "step"), [("Month", "2001-0{}", 1 / 12), ("Quarter", "200{}Q1", 1 / 4)]
)
def test_months_and_quarters_that_give_their_years(write, read, header, form, step):
    times = [form.format(n) for n in range(1, 7)]
    series = read(write(table(f"{header},Catch,CPUE", CATCH, INDEX, years=times)))
    assert (series.time[0], series.step[0]) == pytest.approx((2001, step))


def test_row_names_of_r_may_be_years_or_a_subset(write):
    assert_is_sample(uq.read_series(write(CLEAN.removeprefix("year,"))))
    rows = [f"{number},{row}" for number, row in enumerate(ROWS, 31)]
    assert_is_sample(uq.read_series(write("\n".join([HEADER, *rows]))))


def test_a_trailing_separator_does_not_make_row_names(write, read):
    series = read(write(table("year,catch,cpue", CATCH, INDEX, [""] * 6, years=range(1, 7))))
    assert_allclose(series.catch, CATCH)
