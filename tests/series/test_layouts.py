"""Quarters, many stocks, and the layouts of other tools."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import HEADER, ROWS, assert_is_sample, said, table
from uq.series import read_stocks

QUARTERS = [(year, quarter) for year in (2001, 2002, 2003) for quarter in (1, 2, 3, 4)]
QUARTER_FORMS = {
    "year,quarter": lambda y, q: f"{y},{q}",
    "Year,Qtr": lambda y, q: f"{y if q == 1 else ''},Q{q}",
    "year,q": lambda y, q: f"{y},{q}",
    "period": lambda y, q: f"{y}Q{q}",
    "time": lambda y, q: y + (q - 1) / 4,
    "date": lambda y, q: f"{y}-{3 * q - 2:02}-01",
    "Date": lambda y, q: f"01/{3 * q - 2:02}/{y}",
    "DATE": lambda y, q: f"{3 * q}/{31 if q in (1, 4) else 30}/{y}",
}


@pytest.mark.parametrize("header", QUARTER_FORMS)
def test_quarters_long(write, header):
    times = [QUARTER_FORMS[header](*pair) for pair in QUARTERS]
    index = ["", "", 5, ""] * 3
    series = uq.read_series(write(table(f"{header},catch,index", range(1, 13), index, years=times)))
    assert_allclose(series.time, 2001 + np.arange(12) / 4)
    assert_allclose(series.step, 0.25)
    assert_allclose(series.catch, range(1, 13))
    assert series.time[series.observed[0].values > 0].tolist() == [2001.5, 2002.5, 2003.5]


def test_quarters_wide_with_a_yearly_index(write):
    series = uq.read_series(
        write("Year,Q1,Q2,Q3,Q4,Total,CPUE\n2001,1,2,3,4,10,7\n2002,5,6,7,8,26,9\n")
    )
    assert_allclose(series.catch, range(1, 9))
    assert_allclose(series.observed[0].values[::4], [7, 9])


def test_quarters_that_miss_their_total_are_warned_of(write):
    with pytest.warns(uq.DataWarning, match="row 3: the quarters do not add up"):
        uq.read_series(write("Year,Q1,Q2,Q3,Q4,Catch,CPUE\n2001,1,2,3,4,10,7\n2002,5,6,7,8,62,9\n"))


def test_months_rounded_for_print(write):
    times = np.round(2001 + np.arange(14) / 12, 3)
    series = uq.read_series(write(table("time,catch,index", range(14), range(1, 15), years=times)))
    assert_allclose(series.step, 1 / 12)
    assert not series.observed[0].timing.any()


def test_one_month_a_year_is_the_timing_of_the_survey(write):
    series = uq.read_series(
        write(table("year,month,catch,index", ["Oct"] * 6, range(6), range(1, 7)))
    )
    assert_allclose(series.step, 1)
    assert_allclose(series.observed[0].timing, 0.75)


def test_periods_that_do_not_fit_are_refused(write):
    yearly = write(table("year,catch", range(6)), "a.csv")
    times = [f"{year}Q{quarter}" for year, quarter in QUARTERS]
    for column, message in (("index", "second value"), ("effort", "another period")):
        with pytest.raises(uq.InputError, match=message):
            uq.read_series([yearly, write(table(f"time,{column}", range(1, 13), years=times))])


def test_surveys_named_in_a_column(write):
    rows = "".join(
        f"{y},north,{y - 2000},0.2\n{y},south,{y - 1990},0.3\n" for y in range(2001, 2007)
    )
    paths = [write(table("year,catch", range(6)), "a.csv"), write("year,area,cpue,se\n" + rows)]
    north, south = uq.read_series(paths).observed
    assert (north.name, north.values[0], north.se[0]) == ("index_north", 1, 0.2)
    assert (south.name, south.values[0], south.se[0]) == ("index_south", 11, 0.3)


MANY = "\n".join(
    [f"Stock,{HEADER}", *(f"{name},{row}" for name in ("cod", "ling") for row in ROWS)]
)


def test_stocks_are_listed_and_chosen(write):
    path = write(MANY + "\nTotal,,3337.5,\nSource: us")
    assert_is_sample(uq.read_series(path, stock="LING"))
    with pytest.raises(uq.InputError, match=r"holds 2 stocks.*--stock NAME: 'cod', 'ling'"):
        uq.read_series(path)
    with pytest.raises(uq.InputError, match=r"no stock 'lnig'. The nearest are 'ling'"):
        uq.read_series(path, stock="lnig")


def test_one_bad_stock_fails_alone(write):
    stocks = read_stocks(write(MANY.replace("cod,2002,1340", "cod,2002,lost")))
    assert list(stocks) == ["cod", "ling"]
    with pytest.raises(uq.InputError, match="row 3"):
        stocks["cod"]
    assert_is_sample(stocks["ling"])
    assert stocks["ling"].name == "ling"


def test_stock_named_once_above_its_rows(write):
    sparse = MANY.replace("ling,", ",").replace("\n,2001", "\nling,2001")
    assert_is_sample(uq.read_series(write(sparse), stock="ling"))


def test_stock_column_can_be_named(write):
    path = write(MANY.replace("Stock", "Zone").replace("cod", "7").replace("ling", "8"))
    assert_is_sample(uq.read_series(path, stock=8, columns={"stock": "Zone"}))


def test_cmsy(write):
    rows = "".join(f'"{name}",{row},,\n' for name in ("a", "b") for row in ROWS)
    assert_is_sample(uq.read_series(write('"Stock","yr","ct","bt",,\n' + rows), stock="b"), "index")


@pytest.mark.parametrize(
    "names", [("catchX.csv", "cpueX.csv", "seX.csv"), ("a.csv", "b.csv", "c.csv")]
)
def test_jabba(write, read, names):
    contents = [
        table("Yr,Total" if names[0] != "a.csv" else "Yr,Catch", range(6)),
        table("Yr,LL,PS", range(1, 7), ["", "", 3, 4, 5, 6]),
        table("Yr,PS,LL", [0.2] + [0.3] * 5, [0.2] + [0.1] * 5),
    ]
    paths = [write(content, name) for content, name in zip(contents, names, strict=True)]
    options = {}
    if names[0] == "a.csv":
        with pytest.raises(uq.InputError, match="--column se=FILE"):
            read(paths)
        options = {"columns": {"se": "c.csv"}}
    series = read(paths, **options)
    assert_allclose(series.catch, range(6))
    assert [(o.name, o.count, o.se[-1]) for o in series.observed] == [
        ("index_LL", 6, 0.1),
        ("index_PS", 4, 0.3),
    ]


def test_jabba_fleets_are_added_up(write, read):
    paths = [
        write(table("Yr,JPN,TWN", range(6), ["", 1, 1, 1, 1, 1]), "catch.csv"),
        write(table("Yr,LL", range(1, 7)), "cpue.csv"),
    ]
    series = read(paths)
    assert_allclose(series.catch, [0, 2, 3, 4, 5, 6])
    assert said(series.warnings, "added up")


def test_spict_with_years_then_half_years(write):
    series = uq.read_series(
        write("""
        ## fleet 1 is the catch
        "time_start","time_end","fleet","obs","stdevfac"
        ##2000,2001,1,9,1
        2001,2002,1,10,1
        2002,2003,1,11,1
        2003,2003.5,1,5,1
        2003.5,2004,1,7,1
        2001.25,2001.25,2,3,0.2
        2002,2003,2,4,0.3
        2003.75,2003.75,2,5,0.2
        2001,2002,999,80,1
        """)
    )
    assert_allclose([series.step, series.catch], [[1, 1, 0.5, 0.5], [10, 11, 5, 7]])
    index, effort = series.observed
    assert_allclose(
        [index.values, index.timing, index.sd_factor],
        [[3, 4, np.nan, 5], [0.25, 0.5, 0, 0.25], [0.2, 0.3, 1, 0.2]],
    )
    assert (effort.kind, effort.values[0]) == ("effort", 80)


def test_aspic(write):
    def block(title, code, *values):
        rows = zip(range(2001, 2006), *values, strict=True)
        return f'"{title}"\n{code}\n' + "".join("  ".join(map(str, row)) + "\n" for row in rows)

    series = uq.read_series(
        write(
            'FIT  ## mode\n"A test"\n3  ## series\n5 5 5\n'
            + block("Line", "CC", [-1, 2, 3, 4, 5], ["1.0d1"] * 5)
            + block("Net", "CE", [2] * 5, [4, 6, 8, 10, 12])
            + block("Spring SE", "I0", [9, 8, -9999, 6, 5])
        )
    )
    assert_allclose(series.catch, [14, 16, 18, 20, 22])
    line, net, spring = series.observed
    assert_allclose(
        [line.values, net.values, spring.values],
        [[np.nan, 2, 3, 4, 5], [2, 3, 4, 5, 6], [9, 8, np.nan, 6, 5]],
    )
    assert (line.timing[-1], spring.timing[-1]) == (0.5, 0)


def test_ices_export(write, read):
    header = (
        "AssessmentYear,FishStock,Year,TBiomass,StockSize,StockSizeDescription,"
        "CatchesLadingsUnits,Landings,Catches\n"
    )
    stocks = [("a", 90, "SSB", 0), ("bb", "", "SSB", 0), ("ccc", "", "B_index", 2)]
    rows = [
        f"2020,{name},{2001 + n},{total},{50 + n},{measure},tonnes,8,{'' if n < late else 9}\n"
        for name, total, measure, late in stocks
        for n in range(5)
    ]
    path = write(header + "".join(rows))
    whole = uq.read_series(path, stock="a")
    assert whole.to_frame().iloc[0].to_dict() == {"year": 2001, "catch": 9, "biomass": 90}
    assert whole.unit == "tonnes"
    assert said(read(path, stock="bb").warnings, "spawning biomass")
    landed = read(path, stock="ccc")
    assert landed.catch.tolist() == [8, 8, 9, 9, 9]
    assert said(landed.warnings, "2001-2002", "Landings stand in")
    chosen = uq.read_series(path, stock="a", columns={"catch": "Landings", "biomass": "StockSize"})
    assert chosen.to_frame().iloc[0].to_dict() == {"year": 2001, "catch": 8, "biomass": 50}
