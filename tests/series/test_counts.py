"""Counts, zeros, sites, and the columns that go with a series: weights, covariates and advice."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import YEARS, said, table
from uq.series import Series, read_stocks

COUNTS = np.array([62, 54, 41, 12, 0, 0])
CATCH = np.array([10.0, 12, 15, 11, 9, 8])
INDEX = np.array([3.0, 2.5, 2.8, 1.1, 1.9, 2.2])


@pytest.mark.parametrize(
    "header", ["count", "abundance", "females", "Breeding pairs", "nests", "census", "population"]
)
def test_counts_need_no_option_and_keep_their_zeros(write, read, header):
    series = read(write(table(f"year,{header}", COUNTS)))
    (counts,) = series.observed
    assert (counts.kind, counts.is_count, counts.zero_below) == ("biomass", True, 1)
    assert_allclose(counts.values, COUNTS)
    assert not series.is_harvested
    assert len(series.warnings) == (header == "abundance")


@pytest.mark.parametrize(
    ("header", "kind"),
    [("count,harvest", "biomass"), ("pairs,harvest", "index"), ("count,Catch (t)", "index")],
)
def test_a_count_beside_a_harvest_has_its_units_or_is_an_index(write, header, kind):
    series = uq.read_series(write(table(f"year,{header}", COUNTS + 50, CATCH)))
    assert (series.observed[0].kind, series.observed[0].is_count) == (kind, True)
    assert_allclose(series.catch, CATCH)


def test_fractions_are_not_counts(write):
    assert not uq.read_series(write(table("year,count", INDEX))).observed[0].is_count


def test_a_zero_in_an_index_is_below_detection(write):
    with pytest.warns(uq.DataWarning, match=r"row 7 \(2006\): 'cpue' is zero.*too little"):
        (index,) = uq.read_series(write(table("year,catch,cpue", CATCH, [*INDEX[:5], 0]))).observed
    assert (index.values[-1], index.detection_limit, index.zero_below) == (0, None, 1.1)
    (index,) = uq.read_series(write(table("year,catch,cpue", CATCH, [*INDEX[:5], "<0.2"]))).observed
    assert (index.values[-1], index.zero_below) == (0, 0.2)


def sites_with_gaps():
    """Three colonies of 100, 300 and 600 in proportion, each missed once."""
    whole = np.outer([100, 300, 600], [1, 0.9, 0.8, 0.6, 0.5, 0.45])
    seen = whole.copy()
    seen[[0, 1, 1], [0, 2, 5]] = np.nan
    return whole, pd.DataFrame(seen.T, pd.Index(YEARS, name="year"), ["North", "Mid", "South"])


def test_sites_are_added_up_across_their_gaps():
    whole, wide = sites_with_gaps()
    long = wide.melt(var_name="colony", value_name="nests", ignore_index=False).dropna()
    for series in (
        uq.read_series(long),
        uq.read_series(wide.add_suffix(" count")),
        uq.read_series(wide, columns={"count": list(wide)}),
    ):
        (total,) = series.observed
        assert (total.kind, total.is_count, series.sites) == ("biomass", True, ())
        assert_allclose(total.values, whole.sum(axis=0))
        assert_allclose(total.se, 0.1 * np.array([0.1, 0, 0.3, 0, 0, 0.3]), atol=1e-6)


def test_a_filled_count_follows_its_own_site():
    rising = pd.DataFrame({"year": YEARS, "count a": 1000, "count b": [10, 20, 40, None, 160, 320]})
    assert uq.read_series(rising).observed[0].values[3] == pytest.approx(1080, abs=12)


def test_sites_may_stay_separate_and_read_back():
    series = uq.read_series(sites_with_gaps()[1].add_suffix(" pairs"), sites="separate")
    again = uq.read_series(series.to_frame(details=True), sites="separate")
    assert series.sites == again.sites == ("count_North", "count_Mid", "count_South")
    assert [(o.kind, o.count) for o in again.observed] == [("index", n) for n in (5, 4, 6)]


def test_a_population_column_names_stocks(write):
    text = table("year,population,count", [5] * 6 + [28] * 6, [*COUNTS] * 2, years=YEARS * 2)
    assert list(read_stocks(write(text))) == ["5", "28"]


@pytest.fixture
def rich(write):
    text = table(
        "year,catch,stdevfacC,cpue,stdevfac,SST,advice",
        [*CATCH, ""],
        [2, 1, 1, 1, 1, 1, ""],
        [*INDEX[:5], "<0.2", ""],
        [1, 1, 1, 0.5, 0.5, 3, ""],
        [-0.4, 0.1, "", 0.3, 0.2, 0.6, 0.7],
        ["", "", "", 14, 13, "≤ 12", 7],
        years=range(2001, 2008),
    )
    return uq.read_series(write(text), columns={"covariate": "sst"})


def test_weights_covariates_and_advice(rich):
    assert rich.time.tolist() == YEARS
    assert_allclose(rich.catch_sd_factor, [2, 1, 1, 1, 1, 1])
    assert_allclose(rich.observed[0].sd_factor, [1, 1, 1, 0.5, 0.5, 3])
    assert_allclose(rich.covariates["SST"], [-0.4, 0.1, np.nan, 0.3, 0.2, 0.6])
    assert rich.last_advice == (2007, 7)
    assert rich.description == (
        "Fitted to the index “cpue” (2001–2006, 6 values); the catch (2001–2006, 6 values)."
    )


def test_they_survive_cutting_saving_and_printing(rich):
    again = Series.from_dict(json.loads(json.dumps(rich.to_dict(), allow_nan=False)))
    assert again.to_dict() == rich.to_dict()
    printed = rich.to_frame(details=True)
    pd.testing.assert_frame_equal(uq.read_series(printed).to_frame(details=True), printed)
    early = again.until(2004)
    assert (early.last_advice, early.observed[0].detection_limit) == ((2005, 13), 0.2)
    assert early.covariates["SST"].size == early.catch_sd_factor.size == 4
    assert_allclose(early.observed[0].sd_factor, [1, 1, 1, 0.5])


def test_a_yearly_covariate_holds_through_its_quarters(write):
    quarters = table("time,catch,cpue", range(8), range(1, 9), years=2001 + np.arange(8) / 4)
    sources = [write(quarters), write(table("year,covariate_nao", -INDEX), "nao.csv")]
    assert_allclose(uq.read_series(sources).covariates["nao"], [-3] * 4 + [-2.5] * 4)


def test_a_missing_error_is_a_typical_one(write):
    errors = ["", "", 0.2, 0.3, 0.4, 0.3]
    series = uq.read_series(write(table("year,catch,cpue,se", CATCH, INDEX, errors)))
    assert_allclose(series.observed[0].se, [0.3, 0.3, 0.2, 0.3, 0.4, 0.3])
    assert said(series.notes, "2001-2002", "typical")


def test_a_series_may_be_shortened_by_its_first_fields(write):
    (index,) = uq.read_series(write(table("year,catch,cpue", CATCH, INDEX))).observed
    short = replace(index, values=INDEX[:3], se=np.zeros(3), timing=np.zeros(3))
    assert short.sd_factor.tolist() == [1, 1, 1]


def test_a_misspelt_site_is_warned_of(write):
    sites = ["North"] * 6 + ["South"] * 5 + ["Suoth"]
    with pytest.warns(uq.DataWarning, match="Counted only once.*Suoth"):
        uq.read_series(
            write(table("year,site,count", sites, [*COUNTS + 9, *CATCH], years=YEARS * 2))
        )
