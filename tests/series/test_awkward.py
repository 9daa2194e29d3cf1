"""Files as the users of SPiCT, JABBA, CMSY, Stock Synthesis and ICES keep them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import PART, RECRUITS, SE, B, C, U, V, Y, said, stacked, wide

CATCHES = {"catch.csv": wide("Year,Catch", Y, C)}
CPUE = {"cpue.csv": wide("Year,CPUE", Y, U)}
PLAIN = wide("Year,Catch,CPUE", Y, C, U)
REST = C - PART


@pytest.fixture
def given(write, read):
    def given(files, **options):
        named = files if isinstance(files, dict) else {"stock.csv": files}
        return read([write(text, name) for name, text in named.items()], **options)

    return given


def points(series, observed):
    seen = np.isfinite(observed.values)
    return [(series.time + observed.timing)[seen], observed.values[seen]]


LATE, MID = Y[5:], Y[5:] + 0.5
OWN_TIMES = {
    "named first": (wide("year,catch,time.survey,survey", Y, C, MID, U[5:]), MID),
    "named after": (wide("Year,Catch,Index,Index year", Y, C, U[5:], LATE), LATE),
    "as pandas numbers them": (wide("Year,Catch,Year.1,Index", Y, C, LATE, U[5:]), LATE),
    "values before times": (wide("Catch,Year,CPUE,Year", C, Y, U[5:], LATE), LATE),
    "the index first": (wide("timeI,obsI,timeC,obsC", MID, U[5:], Y, C), MID),
    "row names": (wide("X,obsC,timeC,obsI,timeI", range(1, 15), C, Y, U[5:], MID), MID),
    "capitals": (wide("OBSC,TIMEC,OBSI,TIMEI", C, Y, U[5:], MID), MID),
    "a row of totals": (
        wide("year,catch,year.a,index.a", Y, C, Y + 0.5, U) + "Total,1,28154,2\n",
        Y + 0.5,
    ),
    "letters": (wide("tC,C,tI,I", Y, C, MID, U[5:]), MID),
    "a survey's year": (wide("Year,Catch,Survey year,Index", Y, C, LATE, U[5:]), LATE),
    "last": (wide("Year,Catch,Index,Time", Y, C, U, Y + 0.75), Y + 0.75),
    "beside the year": (wide("Year,Time,Catch,Index", Y, Y + 0.75, C, U), Y + 0.75),
    "fractions": (wide("Year,Catch,index1,index1_time", Y, C, U, 0.75), Y + 0.75),
    "dates": (wide("Year,Catch,Survey date,Index", Y, C, [f"{y}-10-01" for y in Y], U), Y + 0.75),
    "not an assessment's": (wide("Assessment year,Year,Catch,CPUE", 2018, Y, C, U), Y),
}


@pytest.mark.parametrize("name", OWN_TIMES)
def test_own_times(given, name):
    text, times = OWN_TIMES[name]
    series = given(text)
    assert_allclose([series.time, series.catch], [Y, C])
    assert_allclose(points(series, *series.observed), [times, U[-times.size :]])
    assert not series.warnings


NOT_INDICES = {
    "Index": np.round(-np.log(1 - C / U / 3000), 3),
    "CPUE month": [9, 10] * 7,
    "CPUE uncertainty": SE,
    "R index": RECRUITS,
    "CPUE (n/h)": np.round(U * 10 * np.exp(SE), 1),
    "Survey value": C * 3.5,
    "Year class": Y - 2,
    "Initial biomass": [9000],
}


@pytest.mark.parametrize("header", NOT_INDICES)
def test_a_doubtful_column_is_left_out_and_named(given, header):
    known = "Survey biomass" if header == "Index" else "CPUE (kg/h)"
    values = NOT_INDICES[header]
    series = given(wide(f"Year,Catch,{header},{known}", Y, C, values, U))
    assert [each.column for each in series.observed] == [known]
    assert said(series.warnings, f"'{header}'", "left out")


def test_confidence_limits_are_told_by_their_values(given):
    low, high = (np.round(U * np.exp(sign * 2 * SE), 2) for sign in (-1, 1))
    series = given(wide("Year,Catch,index1,index2,index3", Y, C, low, U, high))
    assert [each.column for each in series.observed] == ["index2"]


def test_indices_of_their_own_are_all_fitted_in_silence(given):
    series = given(wide("Year,Catch,CPUE,Spring index,Age 1+ index", Y, C, U, V, B))
    assert (len(series.observed), series.warnings) == (3, ())


@pytest.mark.parametrize(
    "files",
    [
        {"cpue.csv": wide("Yr,A,B", Y, U, V), "se.csv": wide("Yr,se1,se2", Y, SE, SE[::-1])},
        {
            "cpue.csv": wide(",Yr,LL,GN,PS", range(1, 15), Y, U, "NA", V),
            "se.csv": wide(",V1,V2,V3,V4", range(1, 15), Y, SE, "NA", SE[::-1]),
        },
        {
            "cpue.csv": wide("Yr,CPUE1,CPUE2", Y, U, V),
            "cpue_se.csv": wide("Yr,CPUE.a,CPUE.b", Y, SE, SE[::-1]),
        },
        {"x.csv": wide("Yr,North CPUE,South CPUE,se1,se2", Y, U, V, SE, SE[::-1])},
        {"x.csv": stacked("Year,Survey,Index,se", (Y, 1, U, SE), (Y, 2, V, SE[::-1]))},
    ],
)
def test_errors_stay_with_their_series(given, files):
    series = given(CATCHES | files)
    assert_allclose([(each.values, each.se) for each in series.observed], [(U, SE), (V, SE[::-1])])
    assert not series.warnings


def test_an_ignored_index_takes_its_errors_with_it(given):
    files = {"cpue.csv": wide("Yr,LL,PS", Y, U, V), "se.csv": wide("Yr,X,Z", Y, SE, SE[::-1])}
    assert_allclose(given(CATCHES | files, columns={"ignore": "LL"}).observed[0].se, SE[::-1])


def test_a_file_of_unknown_meaning_is_not_fitted_beside_an_index(given):
    series = given(CATCHES | CPUE | {"env.csv": wide("Year,Bottom", Y, V)})
    assert len(series.observed) == 1
    assert said(series.warnings, "not used", "'Bottom'")


SUMS = {
    "a union among its members": stacked(
        "Year,Country,Catch",
        (Y, "ES", PART - Y % 7 * 20),
        (Y, "FR", Y % 7 * 20),
        (Y, "EU", PART),
        (Y, "NO", REST),
    ),
    "landings and discards by fleet": stacked(
        "Year,Fleet,Landings,Discards,Catch",
        (Y, "LL", PART - 50, 50, PART),
        (Y, "PS", REST - 20, 20, REST),
    ),
    "a subtotal far from its parts": wide(
        "Year,TrN,TrS,LiN,North", Y, PART - Y % 7 * 20, REST, Y % 7 * 20, PART
    ),
    "totals of totals": wide(
        "Year,a,b,Sub,c,All fleets", Y, PART - Y % 7 * 20, Y % 7 * 20, PART, REST, C
    ),
    "Stock Synthesis": stacked(
        "#_year,seas,fleet,catch",
        ([-999], 1, 1, 0),
        (Y, 1, 1, PART),
        ([-999], 1, 2, 0),
        (Y, 1, 2, REST),
        ([-9999], 0, 0, 0),
    ),
}


@pytest.mark.parametrize("name", SUMS)
def test_each_catch_counts_once(given, name):
    assert_allclose(given({"catch.csv": SUMS[name]} | CPUE).catch, C)


def test_a_fleet_with_no_row_is_warned_of(given):
    text = stacked("Year,Country,Catch", (Y[1:], "ES", PART[1:]), (Y, "NO", REST))
    assert said(given({"catch.csv": text} | CPUE).warnings, "'ES' in 2004")


def test_a_catch_on_each_surveys_row_counts_once(given):
    series = given(stacked("Year,Survey,Catch,Index", (Y, "a", C, U), (LATE, "b", C[5:], V[5:])))
    assert_allclose(series.catch, C)
    assert [(each.name, each.count) for each in series.observed] == [
        ("index_a", 14),
        ("index_b", 9),
    ]


def test_each_gears_effort_goes_with_its_own_catch(given):
    series = given(stacked("Year,Gear,Catch,Effort", (Y, "LL", PART, V), (Y, "PS", REST, B)))
    assert_allclose(series.catch, C)
    assert_allclose(points(series, series.observed[1]), [Y + 0.5, REST / B])


def test_surveys_of_different_quarters(given):
    text = stacked("Year,Quarter,Survey,Index", (Y, 1, "one", U), (LATE, 3, "three", V[5:]))
    series = given(CATCHES | {"x.csv": text})
    assert_allclose(points(series, series.observed[1]), [MID, V[5:]])
    assert not series.warnings


def test_two_counts_of_the_same_animals_are_not_added_up(given):
    for text in (
        stacked("Year,Method,Count", (Y, "aerial", B), (Y, "ground", C)),
        wide("Year,Aerial count,Ground count", Y, B, C),
    ):
        with pytest.raises(uq.InputError, match=r"(?i)aerial|ground"):
            given(text)
    assert_allclose(given(wide("year,males,females,total", Y, PART, REST, C)).observed[0].values, C)


@pytest.mark.parametrize(
    "text",
    [
        wide("Year,Catch,Biomass\n,Y,N\n,t,kt", Y, C, B / 1000),
        wide("Units,t,kt\nYear,Catch,Biomass", Y, C, B / 1000),
        wide("Year,Catch,Biomass\nUnit,t,1000", Y, C, B / 1000).replace("1000\n", "1000 t\n", 1),
        wide("Year,Catch,Biomass", Y, C, B / 1000) + "Unit,t,kt\n",
    ],
)
def test_a_row_of_units_anywhere(given, text):
    assert_allclose(given(text).observed[0].values, B)


@pytest.mark.parametrize(
    "text",
    [
        "r,0.3\nK,9000\nstart year,2004\n\n" + PLAIN,
        PLAIN + "\nr,0.3\nfirst year,2004\n2018,projection start\n",
        PLAIN.replace(",", "\t").replace("Year\tCatch\t", "Year Catch "),
        PLAIN.replace(",", "\t").replace("930\t", "930  ").replace("2017\t", "2017 "),
    ],
)
def test_settings_and_stray_spaces_cost_nothing(given, text):
    series = given(text)
    assert_allclose(series.to_frame().T, [Y, C, U])
    assert not series.warnings


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (PLAIN.replace("2004,1081,", "2004;1081;"), "row 2"),
        ("2003,1000,3.1\n" + PLAIN, "row 1"),
        (PLAIN + "last year,1000,0.9\n", "row 16"),
        (PLAIN + "\nProjections\n2018,1000,\n", "row 17"),
        (wide("Stock,Year,Catch,CPUE", "cod", Y, C, U) + "cod;2018;1000;0.9\n", "row 16"),
    ],
)
def test_a_row_that_may_be_data_is_never_lost_in_silence(given, text, row):
    assert said(given(text).warnings, row)


def test_cmsy_years_and_type_come_from_the_id_file(given):
    files = {
        "catch.csv": stacked("Stock,yr,ct,bt", ("a", Y, C, B), ("b", Y, PART, U)),
        "id.csv": "Stock,Name,MinOfYear,StartYear,EndYear,stb.low,btype\n"
        "a,Cod,2004,2006,2016,0.2,biomass\nb,Ling,2004,2004,2017,0.2,None\n",
    }
    series = given(files, stock="a")
    assert_allclose(series.to_frame()[["year", "catch", "biomass"]].T, np.array([Y, C, B])[:, 2:-1])
    assert not given(files, stock="b").observed


def test_spict_vectors_have_no_zeros(given):
    series = given(wide("timeC,obsC,obsI", Y, [0, *C[1:]], [-1, *U[1:]]))
    assert series.time[0] == 2005
    assert said(series.warnings, "2004", "missing", "closure")
