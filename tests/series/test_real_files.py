"""Other people's files, against their tidied twins or a plain parse by pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import assert_same_numbers
from tests.support import ROOT, outside_file
from uq.series import read_stocks


def raw(*names):
    return [outside_file(f"raw/{name}") for name in names]


@pytest.mark.parametrize("name", ["redfish", "albacore"])
def test_bundled_series_read_as_they_stand(name):
    path = ROOT / "data" / f"{name}.csv"
    pd.testing.assert_frame_equal(
        uq.read_series(path).to_frame(), pd.read_csv(path), check_dtype=False
    )


@pytest.mark.parametrize(
    ("names", "twin", "columns"),
    [
        (["HALIBUT.DAT"], "pacific_halibut_cpue", None),
        (["squid_SPICT_WGCEPH20.txt"], "squid_biscay", None),
        (
            [f"jabba_{part}SWO_SA.csv" for part in ("se", "Catch", "cpue")],
            "iccat_swordfish_south_atlantic",
            {"ignore": "BRA_LL1"},
        ),
    ],
)
def test_raw_file_equals_its_twin(read, names, twin, columns):
    assert_same_numbers(
        read(raw(*names), columns=columns), read(outside_file(f"stocks/{twin}.csv"))
    )


def test_semicolons_in_two_files(read):
    paths = raw("whitefish_Catches.csv", "whitefish_Survey.csv")
    catches, survey = (pd.read_csv(path, sep=";", decimal=",") for path in paths)
    expected = catches.merge(survey, how="left")[["Year", "Catches", "Biomass"]]
    assert_allclose(read(paths).to_frame(), expected)


def test_workbook(read):
    (path,) = raw("anglerfish_data_Spict.xlsx")
    used = ["Year", "Total_Catch", "LPUE_Vigo", "EVHOE_Kg_30mn", "SPPGFS_Kg_30mn"]
    assert_allclose(read(path).to_frame(), pd.read_excel(path, engine="openpyxl")[used])


def test_wide_quarters(read):
    (path,) = raw("ebcod_catch_by_quarter.csv")
    assert_allclose(read(path).catch, pd.read_csv(path).iloc[:, 1:5].to_numpy().ravel())


def test_spict():
    (path,) = raw("spict_NA_SMA_data.txt")
    expected = pd.read_csv(path, comment="#").pivot(
        index="time_start", columns="fleet", values="obs"
    )
    assert_allclose(uq.read_series(path).to_frame(), expected.reset_index())


def test_aspic():
    (path,) = raw("aspic_swon.inp")
    years, index, catch = np.loadtxt(path, skiprows=24).T
    assert_allclose(
        uq.read_series(path).to_frame().T, [years, catch, np.where(index < 0, np.nan, index)]
    )


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("stocks/multistock_ram_v4491.csv", ["stockid", "year", "catch", "biomass"]),
        ("raw/cmsy_Stocks_Catch_EU_1.csv", ["Stock", "yr", "ct", "bt"]),
        ("raw/ices_StockAssessmentGraphs_2019.csv", ["FishStock", "Year", "Catches", "TBiomass"]),
    ],
)
def test_many_stocks(name, headers):
    path = outside_file(name)
    frame, stocks = pd.read_csv(path, usecols=headers)[headers], read_stocks(path)
    assert list(stocks) == frame[headers[0]].unique().tolist()
    complete = [pair for pair in frame.dropna().groupby(headers[0]) if len(pair[1]) > 5]
    for stock, rows in complete[:: len(complete) // 10]:
        found = stocks[stock].to_frame().set_index("year").loc[rows[headers[1]]]
        assert_allclose(found, rows[headers[2:]])
