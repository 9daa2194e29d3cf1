from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import uq
from tests.support import ROOT, outside_file
from uq.harvest import ices_advice, management_year

ALBACORE = uq.read_series(ROOT / "data" / "albacore.csv")


def quiet(x0, r=0.4):
    return uq.Stock(uq.Logistic(r, 100), 1e-4, x0, year=2020)


def catch_without_noise(x0, F):
    return F * 250 * np.log1p(x0 / 250 * np.expm1(0.4 - F) / (0.4 - F))


def size_without_noise(x0, F, years=1.0):
    def slope(t, x):
        return x * (0.4 * (1 - x / 100) - F)

    return solve_ivp(slope, (0, years), [x0], rtol=1e-9).y[0, -1]


@pytest.mark.parametrize("rule", ["ices", "per-draw"])
@pytest.mark.parametrize(("x0", "F"), [(80, 0.2), (20, 0.16), (14, 0)])
def test_the_rule_without_noise(x0, F, rule):
    advice = ices_advice(quiet(x0), rule=rule, years=0)
    assert (advice.year, advice.catch) == (2020, pytest.approx(catch_without_noise(x0, F), 1e-3))
    assert [advice.b_over_bmsy, advice.f_over_fmsy] == pytest.approx([x0 / 50, F / 0.2])


def test_the_catch_is_the_35th_percentile_of_the_draws():
    advice = ices_advice(quiet(np.linspace(40, 80, 1000)), years=0)
    assert advice.catch == pytest.approx(catch_without_noise(54, 0.2), rel=1e-3)


def test_the_median_closes_the_fishery_and_not_the_35th_percentile():
    # Four in ten of the draws are below 0.3 Bmsy, and the median is 0.32 Bmsy.
    stock = quiet(np.linspace(11, 21, 1000))
    assert ices_advice(stock, rule="per-draw", years=0).catch == 0
    assert ices_advice(stock, biomass_percentile=35, years=0).catch == 0
    expected = catch_without_noise(14.5, 0.2 * 0.32 / 0.5)
    assert ices_advice(stock, years=0).catch == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("f_percentile", "pressure"), [(50, 1.0), (35, 1.15)])
def test_one_multiplier_scales_the_last_f_of_every_draw(f_percentile, pressure):
    last_f = 0.2 * np.linspace(0.5, 1.5, 1001)
    options = {"last_f": last_f, "year": 2020, "f_percentile": f_percentile, "years": 0}
    expected = catch_without_noise(60, 0.2 * 0.85 / pressure)
    assert ices_advice(quiet(60), **options).catch == pytest.approx(expected, rel=2e-3)


def test_the_reference_points_are_the_stochastic_ones():
    advice = ices_advice(quiet(40).replace(sigma=0.4), f_options=[0.16], years=1)
    assert advice.b_over_bmsy == pytest.approx(1)
    assert advice.table["f_over_fmsy"].iloc[-1] == pytest.approx(1, abs=0.02)


def test_the_trigger_and_the_closure_can_be_moved():
    advice = ices_advice(quiet(10), trigger=0.8, closure=0.1, years=0)
    assert advice.catch == pytest.approx(catch_without_noise(10, 0.05), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "fishing"),
    [
        ({"last_f": 0.3}, [0.3]),
        ({"last_f": 0.3, "year": 2022}, [0.3, 0.3]),
        ({"last_f": 0.3, "interim_f": [0.1, 0.35]}, [0.1, 0.35]),
    ],
)
def test_the_interim_years_are_fished_at_their_f(options, fishing):
    size, advice = 70, ices_advice(quiet(70), years=0, **options)
    for F in fishing:
        size = size_without_noise(size, F)
    assert advice.year == 2020 + len(fishing)
    assert advice.catch == pytest.approx(catch_without_noise(size, 0.2), rel=1e-3)


def test_data_that_end_within_a_year_are_carried_to_its_end():
    advice = ices_advice(quiet(70).replace(year=2020.5), last_f=0.3, years=1)
    assert advice.table["year"].tolist() == [2020, 2021]
    expected = catch_without_noise(size_without_noise(70, 0.3, 0.5), 0.2)
    assert (advice.year, advice.catch) == (2021, pytest.approx(expected, rel=1e-3))


def test_the_interim_catch_comes_first_in_the_table():
    scenarios = {"Closed": uq.ConstantEffort(0)}
    advice = ices_advice(quiet(50), interim_catch=10, scenarios=scenarios, years=2)
    assert advice.table["year"].tolist() == [2020, 2021, 2022, 2021, 2022]
    assert advice.table["catch"].tolist() == pytest.approx([10, 10, 10, 0, 0], rel=1e-3)
    assert advice.table["f_over_fmsy"][:3].tolist() == pytest.approx([1, 1, 1], rel=1e-3)
    assert ices_advice(quiet(50), interim_catch=20).catch < 0.9 * advice.catch


def test_options_are_an_absolute_f_or_catch_whatever_the_catchability():
    advice = ices_advice(quiet(50).replace(q=1e-3), f_options=[0.1], catch_options=[7], years=1)
    table = advice.table.set_index("scenario")
    assert table.loc["F = 0.1", "catch"] == pytest.approx(catch_without_noise(50, 0.1), rel=1e-3)
    assert table.loc["Catch = 7", "catch"] == pytest.approx(7)


@pytest.mark.parametrize(
    ("x0", "last", "expected"),
    [(50, 5, 6), (50, 20, 14), (50, 9, 10), (14, 20, 0), (20, 1, 1.2)],
)
def test_the_cap_limits_a_change_but_not_a_cut_below_the_trigger(x0, last, expected):
    advice = ices_advice(quiet(x0), cap=(0.3, 0.2), last_advice=last, years=0)
    assert advice.catch == pytest.approx(expected, rel=1e-3)
    assert advice.capped == (expected not in (10, 0))


def test_each_year_of_the_table_is_capped_against_the_one_before():
    table = ices_advice(quiet(50), cap=0.1, last_advice=5).table
    assert table["catch"].tolist() == pytest.approx([5.5, 6.05, 6.655])


def test_the_anomaly_is_carried_from_year_to_year():
    anomaly = uq.Anomaly(1e-4, 3, start=-0.3, forcing=(0.1, -0.1, 0.05))
    stock = quiet(60).replace(anomaly=anomaly)
    table = ices_advice(stock, interim_f=[0.2, 0.2, 0.2], years=0).table
    path = uq.simulate(stock, uq.ConstantEffort(0.2), 3, paths=1)
    assert table["catch"].tolist() == pytest.approx(path.catch[0], rel=2e-3)


def test_the_rule_gives_the_catch_of_spict_from_its_own_estimates():
    peer = pd.read_csv(outside_file("peers/pollack_peer.csv"), index_col=0)["estimate"]
    stock = uq.Stock(uq.Logistic(peer.r, peer.K), peer.sigma, peer.B_end, year=2019)
    advice = ices_advice(stock, last_f=peer.ffmsy_end * peer.fmsy, percentile=50, years=0)
    assert advice.b_over_bmsy == pytest.approx(peer.B_advice_year / peer.bmsy, rel=0.01)
    assert advice.catch == pytest.approx(peer.tac50_interim_Fsq, rel=0.01)


def without_last_catches(series, count):
    return replace(series, catch=np.append(series.catch[:-count], [np.nan] * count))


def test_the_management_year_follows_the_assessment_year():
    assert management_year(ALBACORE) == 1991
    assert management_year(ALBACORE.until(1988)) == 1990
    assert management_year(without_last_catches(ALBACORE, 1)) == 1990
    assert management_year(without_last_catches(ALBACORE, 2)) == 1990
    quarters = replace(ALBACORE, time=1983.75 + np.arange(23) / 4, step=ALBACORE.step / 4)
    assert management_year(quarters) == 1990


def test_a_fit_with_a_survey_in_the_assessment_year_supplies_the_year_and_the_last_f():
    series = without_last_catches(ALBACORE, 1)
    (index,) = series.observed
    series = replace(series, observed=(replace(index, timing=index.timing + 0.1),))
    fit = uq.fit(series, draws=500)
    advice = ices_advice(fit, years=0)
    assert advice.year == 1990
    assert advice.catch == ices_advice(fit.stock, last_f=fit.current_f, year=1990, years=0).catch
    restated = ices_advice(fit, interim_catch=5, years=0)
    assert (restated.year, restated.table["year"].tolist()) == (1990, [1989])
    assert restated.b_over_bmsy > 1.05 * advice.b_over_bmsy


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"percentile": [35, 50]}, "one number"),
        ({"percentile": 0.35}, "such as 35"),
        ({"interim_catch": -1}, "interim_catch"),
        ({"interim_catch": [1, 2], "year": 2021}, "1 interim years"),
        ({"interim_catch": 1, "interim_f": 0.1}, "Give one of them"),
        ({"scenarios": [uq.ConstantEffort(0)]}, "dict of policies"),
        ({"year": 2019}, "2020 or later"),
        ({"year": 2022}, "Give last_f"),
        ({"year": 20220, "last_f": 0.1}, "past the limit"),
        ({"closure": 0.6}, "to the trigger"),
        ({"cap": 20, "last_advice": 3}, "a share"),
        ({"cap": 0.2}, "Give last_advice"),
        ({"rule": "spict"}, "Choose from"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(uq.InputError, match=message):
        ices_advice(quiet(50), **options)
