"""What headers are taken to mean, and the columns that only look like an index."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import said, table
from uq.series.words.meanings import meaning_of

CATCH = np.array([120.0, 135, 980, 1250, 1400, 760])
SIZE = np.array([9100.0, 8800, 8600, 8000, 7300, 7100])
INDEX = np.array([1.42, 1.58, 1.3, 1.21, 1.05, 1.3])

HEADERS = {
    "catch": [
        "Prises (t)",
        "Desembarque (t)",
        "Catch SD 22-24",
        "High seas catch",
        "Catch (incl. bycatch)",
        "Catch (100% mortality of discards)",
        "Catch/t",
        "Landings/Catch",
        "Landings PR",
        "Rec catch",
        "Landings (EU/UK)",
    ],
    "index": [
        "Toktindeks",
        "Vísitala",
        "Stock size indicator",
        "Upper Bay CPUE",
        "Acoustic biomass",
        "Captura por unidad de esfuerzo",
        "Catch (n/100 hooks)",
        "Mean weight per tow",
        "Biomass g/m2",
        "Catch no./tow",
        "Catch fish/hour",
        "Survey index north area",
    ],
    "effort": ["Effort index", "Relative effort", "Effort (days/year)", "Effort (catch days)"],
    "biomass": ["TOTALBIO", "Biomass (t) ICES/WGNSSK"],
    "bound": [
        "CPUE lower bound",
        "CPUE 95% CI upper limit",
        "Low_StockSize",
        "CPUE inf",
        "Max annual catch",
        "Upper total stock biomass",
    ],
    "other": ["Relative F", "Survey mean length", "Value (€/kg)", "Mean weight (kg/fish)", "TACC"],
    "unknown": [
        "Survey area (km2)",
        "Survey effort (h)",
        "Fuel (l/kg)",
        "EUR_LL",
        "Survey index date",
        "Catch 95%",
    ],
    "year": ["Catch year"],
}


@pytest.mark.parametrize(
    ("header", "role"), [(header, role) for role in HEADERS for header in HEADERS[role]]
)
def test_header(header, role):
    assert meaning_of(header).role == role


@pytest.mark.parametrize(
    ("others", "count"),
    [
        ("CPUE_L95,CPUE_U95", 1),
        ("CPUE_LL,CPUE_UL", 1),
        ("CPUE smoothed,CPUE 3-yr average", 1),
        ("CPUE_LL,CPUE_PS", 3),
    ],
)
def test_limits_and_trends_are_not_fitted_but_fleets_are(write, read, others, count):
    series = read(write(table(f"Year,Catch,CPUE,{others}", CATCH, INDEX, SIZE, CATCH)))
    assert len(series.observed) == count


def test_stock_status_is_an_index_only_when_alone(write):
    both = uq.read_series(write(table("Year,Catch,Biomass,B/Bmsy", CATCH, SIZE, SIZE / 8000)))
    alone = uq.read_series(write(table("Year,Catch,B/Bmsy", CATCH, SIZE / 8000)))
    assert [each.kind for each in both.observed + alone.observed] == ["biomass", "index"]


def test_an_index_that_repeats_the_biomass_is_warned_of(write):
    with pytest.warns(uq.DataWarning, match="count twice"):
        uq.read_series(write(table("Year,Catch,Biomass,Relative biomass", CATCH, SIZE, SIZE / 9)))


def test_the_error_of_an_unused_column_is_not_that_of_the_index(write, read):
    series = read(write(table("Year,Catch,CPUE,Recruits,CV", CATCH, INDEX, SIZE, [0.3] * 6)))
    assert not series.observed[0].se.any()
    assert said(series.warnings, "'CV'", "left out")


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Catch (t),Biomass (age 10+; t)", 1),
        ("Catch (kt/yr),Biomass (1000 t)", 1),
        ("Catch (t live weight),Biomass (4+) (kt)", 1000),
    ],
)
def test_asides_do_not_hide_a_unit(write, read, header, factor):
    series = read(write(table(f"Year,{header}", CATCH, SIZE / factor)))
    assert_allclose(series.observed[0].values, SIZE)
    assert len(series.warnings) == (factor != 1)


@pytest.mark.parametrize(
    ("header", "encoding"), [("年,漁獲量(トン),CPUE", "cp932"), ("年份,产量(吨),CPUE", "gbk")]
)
def test_a_known_word_tells_the_code_page(write, header, encoding):
    series = uq.read_series(write(table(header, CATCH, INDEX).encode(encoding)))
    assert_allclose(series.catch, CATCH)


def test_a_title_does_not_make_the_biomass_an_index(write):
    text = table("Hake,North,Survey report\nYear,Catch,Biomass", CATCH, SIZE)
    assert uq.read_series(write(text)).observed[0].kind == "biomass"
