"""Small files in cases/, each modelled on a real one that was once misread."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import said
from tests.support import outside_file
from uq.series import read_stocks
from uq.study.batch.stocks import find_stocks

CASES = Path(__file__).parent / "cases"


def paths(names):
    return [next(CASES.glob(f"{name}.*")) for name in names.split()]


@pytest.fixture
def case(read):
    return lambda names, **options: read(paths(names), **options)


def row(series, year):
    """A year's catch, then its observed values."""
    return series.to_frame().set_index("year").loc[year].tolist()


def span(series, observed):
    return series.time[np.isfinite(observed.values)][[0, -1]].tolist()


@pytest.mark.parametrize(
    ("names", "first", "last", "timing"),
    [
        ("a1_index_time", (2004, 2.91), (2017, 0.94), 0.625),
        ("k1_spict_vectors", (2004, 2.91), (2017, 0.94), 0.75),
        ("k2_spict_ragged", (2009, 2.59), (2017, 0.94), 0.5),
        ("k3_row_names", (1975, 41.95), (1989, 21.91), 0.5),
    ],
)
def test_an_index_keeps_its_own_times(case, names, first, last, timing):
    series = case(names)
    (index,) = series.observed
    assert span(series, index) == [first[0], last[0]]
    assert [row(series, year)[1] for year, _ in (first, last)] == [first[1], last[1]]
    assert set(index.timing[index.values > 0]) == {timing}
    assert np.isfinite(series.catch).all()
    assert not series.warnings


def test_a_rate_under_the_name_of_an_index(case):
    series = case("a2_rate_under_index")
    assert row(series, 2004) == [1081, 7650]
    assert said(series.notes, "left out: 'Index'")


def test_an_index_of_recruits(case):
    series = case("a3_recruit_index")
    assert row(series, 2004) == [1081, 2.91]
    assert said(series.notes, "left out: 'Age-1 index'")


def test_the_primary_of_two_near_copies(case):
    assert row(case("a5_twin_series"), 2017) == [1158, 1542]


def test_constant_codes_beside_an_index(case):
    (index,) = case("c2_catch c3_cpue_one_fleet").observed
    assert (index.values[0], index.se[0]) == (2.91, 0.28)


def test_tabs_mixed_with_spaces(case):
    series = case("j1_mixed_separators")
    assert series.observed[0].count == 14
    assert [row(series, 2004), row(series, 2017)] == [[1081, 2.91], [1158, 0.94]]


def test_a_last_catch_of_zero(case):
    series = case("d2_placeholder")
    assert said(series.warnings, "2018", "0 after 1158", "placeholder")
    assert [doubt.kind for doubt in series.doubts] == ["final-zero-catch"]


def test_counts_that_end_in_zeros(case):
    assert case("i1_counts_to_zero").observed[0].values[-4:].tolist() == [30, 0, 0, 0]


def test_a_fleet_with_blanks(case):
    assert said(case("d3_blank_fleet").warnings, "'Catch trawl' in 2013-2014")


def test_units_under_a_row_of_flags(case):
    series = case("e1_unit_row")
    assert row(series, 2004) == pytest.approx([2383, 16865.4], abs=0.1)
    assert series.unit == "Thousand Pounds"
    assert said(series.warnings, "multiplied by 2.20462")


@pytest.mark.parametrize("columns", [None, {"se": "b1_se.csv"}])
def test_errors_of_fleets_that_also_have_catches(case, columns):
    series = case("b1_catch b1_cpue b1_se", columns=columns)
    errors = [(each.name, each.se[0]) for each in series.observed]
    assert errors == [("index_NORTH_LL", 0.28), ("index_SOUTH_LL", 0.13)]
    assert not series.catch_se.any()


def test_errors_under_other_headers_are_paired_by_position(read):
    files = [outside_file(f"raw/jabba_bet_{part}.csv") for part in ("catch", "cpue", "se")]
    series, twin = read(files), read(outside_file("stocks/iccat_bigeye_atlantic.csv"))
    assert [each.name for each in series.observed] == ["index_JR2_early", "index_JR2_late"]
    assert_allclose([each.se for each in series.observed], [each.se for each in twin.observed])


def test_missing_errors(case):
    series = case("b2_catch b2_cpue b2_se")
    assert set(series.observed[0].se) == {0.3}
    assert said(series.notes, "1967-1969", "typical")


def test_a_change_of_source(case):
    series = case("c1_two_sources")
    assert [span(series, each) for each in series.observed] == [[2004, 2010], [2011, 2017]]
    assert said(series.warnings, "'Source'", "2011-2017")
    assert np.isfinite(series.catch).all()


def test_numbered_surveys(case):
    series = case("c2_catch c2_cpue")
    assert [each.name for each in series.observed] == ["index_2", "index_3"]
    assert [span(series, each) for each in series.observed] == [[2004, 2017], [2008, 2017]]
    assert [each.se[-1] for each in series.observed] == [0.22, 0.19]


def test_regions_are_chosen_or_added_up(case):
    names = "c4_by_region c4_survey"
    with pytest.raises(uq.InputError, match=r"'Region' tells them apart.*group=Region"):
        case(names)
    assert row(case(names, columns={"group": "Region"}), 2004) == [1081, 2.91]
    assert row(case(names, where={"region": "east"}), 2004) == [551, 2.91]


def test_a_replaced_assessment(case):
    series = case("c6_replaced")
    assert row(series, 2004) == [1081, 7650]
    assert said(series.notes, "Purpose is not 'Advice'")
    assert row(case("c6_replaced", where={"AssessmentKey": 101}), 2004) == [1081, 8415]


def test_stocks_above_their_columns(case):
    assert list(read_stocks(paths("c7_stocks_across"))) == ["Dab - North", "Ray - South"]
    frame = case("c7_stocks_across", stock="Dab - North").to_frame()
    assert frame.iloc[0].to_dict() == {"year": 2004, "catch": 1081, "biomass": 7650}


def test_species_as_columns(case):
    assert said(case("c5_catch c5_index").warnings, "--stock 'Alosa ficta'")
    series = case("c5_catch c5_index", stock="Alosa ficta")
    assert (row(series, 2004), series.warnings) == ([1081, 2.91], ())


def test_a_subtotal(case):
    series = case("d1_subtotal_catch d1_cpue")
    assert series.catch[[0, -1]].tolist() == [1081, 1158]
    assert said(series.notes, "'North total' is the sum of")


def test_settings_below_the_table(case):
    series = case("f1_block_below")
    assert series.time.tolist() == list(range(2004, 2018))
    assert said(series.notes, "rows 22-25", "block")


def test_single_values_beside_the_series(case):
    series = case("f2_scalars")
    (index,) = series.observed
    assert_allclose([index.se, series.catch_se], [[0.2936] * 14, [0.0998] * 14], atol=1e-4)


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ("g1_census", [27, 191]),
        ("g2_short_catch", [1081, 2.91]),
        ("h2_equilibrium_row_catch d1_cpue", [1081, 2.91]),
        ("l1_table", [1081, 2.91]),
    ],
)
def test_no_option_is_needed(case, names, first):
    series = case(names)
    assert (series.time.size, row(series, 2004), series.warnings) == (14, first, ())


def test_flags_on_numbers(case):
    series = case("h3_flags")
    assert_allclose(series.catch[[3, 6]], [943, np.nan])
    assert said(series.notes, "flags", "'943 F'")


def test_ices_stock_size_is_an_index(case):
    series = case("m1_stock_size")
    assert [each.kind for each in series.observed] == ["index"]
    assert said(series.notes, "may be spawning biomass or a survey")


def test_ices_discards_are_added_to_landings(read):
    path = outside_file("raw/ices_StockAssessmentGraphs_2019.csv")
    series = read(path, stock="whg.27.7b-ce-k", columns={"covariate": ["Landings", "Discards"]})
    assert_allclose(series.catch, sum(series.covariates.values()))


def test_stdevfac_is_a_relative_weight(case):
    series = case("m2_stdevfac")
    for factors in (series.catch_sd_factor, series.observed[0].sd_factor):
        assert factors[[0, -1]].tolist() == [0.9, 0.5]
    assert not series.catch_se.any()
    assert not series.observed[0].se.any()


def test_a_zero_catch_of_spict(case):
    series = case("m3_spict_zero")
    assert np.isnan(series.catch[1])
    assert said(series.warnings, "1968", "missing", "closure")


def test_aspic_7_with_cvs_and_two_biomasses(case):
    series = case("m4_cv")
    assert len(series.observed) == 3
    for each in series.observed:
        assert_allclose(np.sqrt(np.expm1(each.se[each.values > 0][[2, 3]] ** 2)), [0.9, 0.1])


def test_aspic_with_words_after_a_type(case):
    assert [each.count for each in case("m5_words").observed] == [23, 23]


def test_marlin_errors_are_in_logs(read):
    assert not said(read(outside_file("stocks/iccat_white_marlin.csv")).warnings, "natural scale")


def test_a_batch_finds_aspic_7_and_r_files():
    assert {"m4_cv", "l1_table"} <= {entry.name for entry in find_stocks([CASES], {})}
