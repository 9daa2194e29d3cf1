"""Which column becomes what, and what the reader warns of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import CLEAN, assert_is_sample, changed, said, table

CATCH = np.array([10.0, 12, 15, 11, 9, 8])
SIZE = np.array([400.0, 250, 160, 90, 130, 210])
OTHER = np.array([3.0, 2.5, 2.8, 1.1, 1.9, 2.2])
CV = np.array([0.2, 0.22, 0.19, 0.21, 0.2, 0.18])
LOG_SE = np.sqrt(np.log1p(CV**2))


def names(series):
    return [observed.name for observed in series.observed]


def test_named_columns_are_the_only_ones_fitted(write):
    path = write(table("Year,Uttak,Havbris,CPUE", CATCH, SIZE, OTHER))
    series = uq.read_series(path, columns={"catch": "uttak", "index": "Havbris"})
    assert series.to_frame().iloc[0].to_dict() == {"year": 2001, "catch": 10, "index_Havbris": 400}
    assert said(series.notes, "left out: 'CPUE'")


def test_unused_numbers_are_warned_of_until_ignored(write, read):
    path = write(table("year,catch,cpue,Havbris,remark", CATCH, OTHER, SIZE, "abcdef"))
    assert said(read(path).warnings, "'Havbris'", "--column index=NAME")
    assert names(uq.read_series(path, columns={"ignore": "Havbris"})) == ["index"]


def test_catch_goes_before_landings_and_parts_can_be_added(write, read):
    path = write(table("year,Landings,Discards,Catches,index", CATCH, OTHER, CATCH + OTHER, SIZE))
    assert_allclose(read(path).catch, CATCH + OTHER)
    added = uq.read_series(path, columns={"catch": ["Landings", "Discards"]})
    assert_allclose(added.catch, CATCH + OTHER)


def test_spawning_biomass_alone_is_an_index(write):
    path = write(changed("biomass", "SSB"))
    with pytest.warns(uq.DataWarning, match="spawning biomass.*whole stock.*taken as an index"):
        assert uq.read_series(path).observed[0].kind == "index"
    assert_is_sample(uq.read_series(path, columns={"biomass": "SSB"}))


def test_total_biomass_goes_before_spawners_and_bounds(write):
    path = write(table("year,catch,ssb,ssb_se,TSB_low,TSB", CATCH, SIZE / 2, CV, SIZE / 3, SIZE))
    (observed,) = uq.read_series(path).observed
    assert_allclose(observed.values, SIZE)
    assert not observed.se.any()


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_different_units_are_warned_of(write, factor):
    with pytest.warns(uq.DataWarning, match="seem to be in different units"):
        uq.read_series(write(table("year,catch,biomass", CATCH, SIZE * factor)))


@pytest.mark.parametrize(
    "header",
    [
        "year,Catch (t),Biomass ('000 t)",
        "year,catch_t,biomass_kt",
        "year,catch,biomass\n,tonnes,1000 tonnes",
    ],
)
def test_stated_units_are_converted(write, header):
    with pytest.warns(uq.DataWarning, match="different units.*multiplied by 1000"):
        series = uq.read_series(write(table(header, CATCH, SIZE / 1000)))
    assert_allclose(series.observed[0].values, SIZE)
    assert series.unit in ("t", "tonnes")


def test_missing_years_become_gaps(write):
    series = uq.read_series(write(changed("2006", "2008")))
    assert series.time.tolist() == list(range(2001, 2009))
    assert said(series.notes, "unknown, not zero, in 2006-2008")


@pytest.mark.parametrize(
    ("header", "errors", "warning"),
    [
        ("se", LOG_SE, None),
        ("Index SE", LOG_SE, None),
        ("sd_log", LOG_SE, None),
        ("CV", CV, None),
        ("CV (%)", 100 * CV, None),
        ("CV", 100 * CV, "percentage"),
        ("s.e.", LOG_SE, None),
        ("Std. error", CV * SIZE, "natural scale"),
    ],
)
def test_errors_reach_the_log_scale(write, read, header, errors, warning):
    series = read(write(table(f"year,catch,index,{header}", CATCH, SIZE, errors)))
    assert_allclose(series.observed[0].se, LOG_SE)
    assert said(series.warnings, warning) if warning else not series.warnings


def test_errors_of_doubtful_scale_are_kept_until_the_user_says(write, read):
    path = write(table("year,catch,index,se", CATCH, SIZE / 200, CV * SIZE / 200))
    series = read(path)
    assert said(series.warnings, "natural scale", "natural_se=NAME")
    assert_allclose(series.observed[0].se, CV * SIZE / 200)
    assert_allclose(uq.read_series(path, columns={"natural_se": "se"}).observed[0].se, LOG_SE)
    assert not uq.read_series(path, columns={"se": "se"}).warnings


@pytest.mark.parametrize(
    "header", ["cpue,cv,survey,cv", "cpue,cpue_cv,survey,cv.survey", "index1,cv1,index2,cv2"]
)
def test_each_error_finds_its_series(write, header):
    path = write(table(f"year,catch,{header}", CATCH, SIZE, CV, OTHER, CV[::-1]))
    first, second = uq.read_series(path).observed
    assert_allclose([first.se, second.se], [LOG_SE, LOG_SE[::-1]])


def test_error_of_the_catch(write):
    series = uq.read_series(write(table("year,catch,catch_cv,index", CATCH, CV, SIZE)))
    assert_allclose(series.catch_se, LOG_SE)
    assert not series.observed[0].se.any()


def test_error_of_no_series_is_warned_of(write):
    with pytest.warns(uq.DataWarning, match="'CPUE_SE'.*left out"):
        uq.read_series(write(table("year,catch,survey,CPUE_SE", CATCH, SIZE, OTHER)))


def test_effort_is_not_counted_twice(write):
    path = write(table("year,catch,effort,cpue", CATCH, SIZE, 1000 * CATCH / SIZE))
    assert names(uq.read_series(path)) == ["index"]
    assert names(uq.read_series(path, columns={"effort": "effort"})) == ["effort"]
    independent = write(table("year,catch,effort,survey", CATCH, SIZE, OTHER))
    assert names(uq.read_series(independent)) == ["effort", "index"]


def test_culture_in_days_is_unharvested(write):
    path = write(table("day,count", SIZE, years=[0, 2, 4, 8, 10, 12]))
    with pytest.warns(uq.DataWarning, match="unharvested"):
        series = uq.read_series(path)
    assert_allclose(series.time * 365.25, range(0, 14, 2))
    assert_allclose(series.step * 365.25, 2)
    assert not series.catch.any()
    assert series.observed[0].kind == "biomass"


def test_no_harvest_can_be_stated(write):
    assert not uq.read_series(
        write(table("year,index", SIZE)), columns={"catch": "none"}
    ).catch.any()


def test_catch_alone_reads_with_a_warning(write):
    with pytest.warns(uq.DataWarning, match="only catches"):
        assert uq.read_series(write(table("year,catch", CATCH))).observed == ()


def test_files_are_joined_by_year(write):
    catch = write(table("Year,Catch", CATCH), "a.csv")
    index = write(table("yr,cpue", SIZE, years=range(2004, 2010)).replace(",", ";"), "b.csv")
    frame = uq.read_series([index, catch]).to_frame().set_index("year")
    assert frame.index.tolist() == list(range(2001, 2010))
    assert frame.loc[2004].to_dict() == {"catch": 11, "index": 400}


def test_biomass_of_a_survey_file_is_an_index(write, read):
    paths = [write(table("Year,Catch", CATCH)), write(table("Year,Biomass", OTHER), "survey.csv")]
    assert names(read(paths)) == ["index"]


def test_two_stocks_are_not_joined(write):
    with pytest.raises(uq.InputError, match=r"'catch' of a\.csv; 'catch' of b\.csv"):
        uq.read_series([write(CLEAN, "a.csv"), write(CLEAN, "b.csv")])


@pytest.mark.parametrize(
    "header",
    ["Harvest rate", "Catch/Biomass", "Recruitment index", "NAO index", "survey_month", "log CPUE"],
)
def test_lookalike_is_not_taken_for_an_index(write, read, header):
    assert names(read(write(table(f"year,catch,biomass,{header}", CATCH, SIZE, OTHER)))) == [
        "biomass"
    ]


@pytest.mark.parametrize(("header", "hours"), [("Time (hours)", 1), ("Days", 24), ("week", 168)])
def test_other_clocks_become_years(write, read, header, hours):
    series = read(write(table(f"{header},N", SIZE, years=range(6))))
    assert_allclose(series.time * 365.25 * 24, hours * np.arange(6))


def test_days_beside_years_are_effort_or_a_question(write):
    assert names(uq.read_series(write(table("year,catch,Days at sea", CATCH, SIZE)))) == ["effort"]
    with pytest.raises(uq.InputError, match=r"'Days'.*effort=NAME"):
        uq.read_series(write(table("year,catch,Days", CATCH, SIZE)))


def test_value_that_slipped_a_column_is_warned_of(write):
    with pytest.warns(uq.DataWarning, match=r"row 7 \(2006\).*'catch' is 8200"):
        uq.read_series(write(changed("2006,,8200", "2006,8200")))


@pytest.mark.parametrize(("delimiter", "mark"), [("\t", "."), (";", ",")])
def test_three_decimals_throughout_are_decimals_with_a_warning(write, delimiter, mark):
    text = table("year,catch,index", range(6), ["1_250"] * 6).replace(",", delimiter)
    with pytest.warns(uq.DataWarning, match="--decimal"):
        assert uq.read_series(write(text.replace("_", mark))).observed[0].values[0] == 1.25
