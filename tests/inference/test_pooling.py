"""A pool's draws are whole draws of its runs, in the shares that the weights state."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import uq
from tests.inference.made_up import made_up_fit, varied_series
from uq.harvest.reference_points import points_for_status
from uq.inference import average
from uq.inference.checks import review


@pytest.fixture(scope="module")
def runs():
    fewer = dataclasses.replace(varied_series(), observed=varied_series().observed[:1])
    return {
        "base": made_up_fit(productivity="varying"),
        "fox": made_up_fit(growth="gompertz", priors={"r": (0.1, 0.2)}),
        "one index": made_up_fit(fewer, dynamics="annual"),
        "laws": average([made_up_fit(growth=law) for law in ("allee", "logistic")]),
    }


def test_each_draw_is_a_whole_draw_of_one_run(runs):
    pool = uq.pool(runs, [3, 1, 1, 1])
    assert np.bincount(pool.choice) == pytest.approx([30, 10, 10, 10], abs=1)
    size, stock = 0.4 * pool.stock.x0, pool.stock
    for place, run in enumerate(runs.values()):
        own = pool.choice == place
        pairs = [
            (stock.rate(size), run.stock.rate(size)),
            (stock.sigma, run.stock.sigma),
            (stock.anomaly.sd, run.stock.anomaly.sd if place == 0 else np.zeros(own.size)),
            (stock.anomaly.start, run.stock.anomaly.start if place == 0 else np.zeros(own.size)),
            (pool.current_f, run.current_f),
            (pool.b_over_bmsy, run.b_over_bmsy),
            (pool.f_over_fmsy, run.f_over_fmsy),
        ]
        for pooled, alone in pairs:
            np.testing.assert_allclose(pooled[own], alone[own], rtol=1e-7)
    assert stock.q == 1, "Only some runs have an effort series."
    assert "tau[biomass]" not in pool.draws


@pytest.mark.filterwarnings("ignore::uq.errors.DataWarning")
def test_pooled_draws_keep_their_closed_forms(runs):
    pool = uq.pool([runs["base"], runs["fox"]])
    for solve in (uq.stochastic_msy, points_for_status):
        expected = pool.mixed(lambda run, solve=solve: solve(run.stock).bmsy)
        np.testing.assert_allclose(solve(pool.stock).bmsy, expected, rtol=1e-12)
    assert type(uq.pool([runs["base"], runs["one index"]]).growth) is uq.Logistic


@pytest.mark.filterwarnings("ignore:The catch has gaps")
def test_the_pool_covers_the_steps_that_the_runs_share(runs):
    whole = varied_series()
    late = uq.read_series(whole.to_frame(details=True).iloc[3:])
    time = np.arange(1985.0, 2002)
    catch = np.add.reduceat(np.nan_to_num(whole.catch, nan=80), np.searchsorted(whole.time, time))
    catch[-1] = whole.catch[-2]
    annual = uq.read_series(
        whole.to_frame().set_index("year").loc[time, ["biomass"]].assign(catch=catch).reset_index()
    )
    pool = uq.pool([runs["fox"], made_up_fit(late), made_up_fit(annual)])
    np.testing.assert_array_equal(pool.times, np.arange(1988, 2003))
    own, halves = pool.choice == 0, np.flatnonzero(np.floor(whole.time) == 1995)
    np.testing.assert_allclose(
        pool.fishing_mortality[own, 7], runs["fox"].fishing_mortality[own][:, halves].mean(axis=1)
    )
    np.testing.assert_allclose(pool.catch[own, 7], whole.catch[halves].sum())
    assert "depletion" not in pool.draws


def test_a_run_that_a_late_survey_takes_further_is_cut_back():
    table = uq.read_series("data/albacore.csv").to_frame()
    longer = table.set_index("year").reindex(range(1967, 1992))
    longer.loc[1991, "index"] = 20
    far = made_up_fit(uq.read_series(longer.reset_index()), productivity="varying")
    pool = uq.pool([far, made_up_fit(uq.read_series(table))])
    own = pool.choice == 0
    assert far.stock.year > pool.stock.year == 1990
    np.testing.assert_array_equal(pool.stock.x0[own], far.biomass[own, 23])
    np.testing.assert_array_equal(pool.stock.anomaly.start[own], far.anomaly[own, 23])


def test_a_pool_of_pools_and_of_format_1_is_saved_whole(runs, tmp_path):
    old = uq.load(Path(__file__).with_name("format_1.nc"))
    inner = uq.pool({"old": old, "new": made_up_fit(old.series, productivity="varying")})
    for pool in (uq.pool(runs, [1, 2, 0, 3]), uq.pool({"inner": inner, "old": old}, [1, 3])):
        pool.save(tmp_path / "pool.nc")
        again = uq.load(tmp_path / "pool.nc")
        assert again.weights == pool.weights
        assert again.verdict == pool.verdict
        np.testing.assert_array_equal(again.b_over_bmsy, pool.b_over_bmsy)
        np.testing.assert_array_equal(again.stock.sigma, pool.stock.sigma)
    np.testing.assert_array_equal(np.ravel(again.idata.posterior["run"]), pool.choice)


def test_what_only_a_run_has_is_refused(runs):
    pool = uq.pool(runs)
    for ask in (lambda: pool.mode, lambda: pool.fitted, lambda: pool.refit(pool.series)):
        with pytest.raises(uq.InputError, match="A pool has no one"):
            ask()
    with pytest.raises(uq.InputError, match="A pool has no one"):
        review(pool)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2], "one for each of base, fox"),
        (3, "one for each"),
        ([1, -1, 1, 1], "weight of fox is -1"),
        ([1, np.nan, 1, 1], "weight of fox is nan"),
        ([0, 0, 0, 0], "Every weight is 0"),
        ({"base": 1}, "fox has no weight"),
        ({"fix": 1}, "Did you mean 'fox'"),
    ],
)
def test_bad_weights_are_refused(runs, weights, message):
    with pytest.raises(uq.InputError, match=message):
        uq.pool(runs, weights)


def test_other_stocks_and_other_units_are_not_pooled(runs):
    series = varied_series()
    in_kilograms = dataclasses.replace(series, catch=1000 * series.catch)
    for other, message in ((in_kilograms, "same units"), (series.until(1999), "end together")):
        with pytest.raises(uq.InputError, match=message):
            uq.pool([runs["base"], made_up_fit(other)])


def test_each_draw_keeps_its_runs_reference_points_or_borrows_some():
    noisy = made_up_fit(reference_points="stochastic")
    pool = uq.pool([noisy, made_up_fit(growth="exponential")])
    own, fmsy = pool.choice == 0, pool.reference_points.fmsy
    np.testing.assert_array_equal(fmsy[own], noisy.reference_points.fmsy[own])
    np.testing.assert_allclose(fmsy[~own], noisy.draws["r"][~own] / 2)
