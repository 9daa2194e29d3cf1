"""The assessment in the loop, and the truths that have data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uq
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import updating
from uq.series.series import AdvisedCatch
from uq.study.advice.acceptance import Acceptance
from uq.study.closed_loop import refit, running
from uq.study.config.levels import Level

SMALL = {"draws": 250, "min_ess": 400}
SOUND = simulate_series(40, sigma=0.04, tau=0.06)[0]
SHORT = {"years": 4, "replicates": 2}


@pytest.fixture(scope="module")
def fit():
    return uq.fit(SOUND, **SMALL)


def last_series(truth, catch, replicates=2, **options):
    seen = []
    spy = uq.FromData(lambda series: seen.append(series) or catch, lag=0)
    trial = uq.closed_loop(truth, {"it": spy}, replicates=replicates, **options)
    return seen[-replicates:], trial.outcomes["it"]


@pytest.mark.parametrize("draws", [1000, 70], ids=["reweighted", "renewed"])
def test_carried_draws_give_the_fresh_fits_posterior_and_advice(fit, draws, monkeypatch):
    if draws == 1000:
        monkeypatch.delattr(updating, "renew")
    earlier = uq.fit(SOUND.until(SOUND.time[-4]), draws=draws)
    carried = updating.Updater(earlier).update(SOUND, np.random.default_rng(1))
    for name in ("msy", "b_over_bmsy", "f_over_fmsy", "tau", "anomaly_sd"):
        ours, theirs = (np.log(each.quantities[name]) for each in (carried, fit))
        assert abs(ours.mean() - theirs.mean()) < 0.2 * theirs.std(), name
        assert ours.std() == pytest.approx(theirs.std(), rel=0.15), name
    assert carried.log_evidence == pytest.approx(fit.log_evidence, abs=0.5)
    advice = uq.headline_advice(carried)
    assert advice.catch == pytest.approx(uq.headline_advice(fit).catch, rel=0.05)


def test_data_that_do_not_extend_the_fit_ask_for_a_fresh_one(fit):
    rng = np.random.default_rng(1)
    assert updating.Updater(fit).update(SOUND.until(SOUND.time[-3]), rng) is None


def test_the_first_advice_is_that_of_the_real_data_and_failures_keep_it(fit, monkeypatch):
    def no_fit(*_):
        raise uq.InputError("The data are impossible.")

    monkeypatch.setattr(updating.Updater, "update", no_fit)
    rule = uq.Refit(lag=0, advice={"percentile": 20})
    trial = uq.closed_loop(fit, {"it": rule}, **SHORT)
    real = uq.headline_advice(fit, year=fit.stock.year, percentile=20)
    assert trial.outcomes["it"].advice == pytest.approx(np.full((2, 4), real.catch))
    assert trial.table.loc["it", "failures"] == 6


@pytest.mark.parametrize("limit", ["0.9 x0", "0.8 Bmsy"])
def test_the_safeguard_in_the_loop_keeps_to_the_stated_limit(fit, limit):
    rules = {"usual": uq.Refit(lag=0), "stated": uq.Refit(lag=0, limit=limit)}
    usual, stated = uq.closed_loop(fit, rules, years=1, replicates=2).outcomes.values()
    sizes = Level.parse(limit).size(fit.stock)
    real = uq.headline_advice(fit, year=fit.stock.year, limit=sizes)
    assert stated.advice[0, 0] == pytest.approx(real.catch) and real.catch < usual.advice[0, 0]


def test_the_assessment_believes_a_deep_cut_that_it_advised(fit):
    rule = uq.Refit(lag=0, advice={"safeguard": 0.001})
    outcome = uq.closed_loop(fit, {"it": rule}, years=2, replicates=2).outcomes["it"]
    assert 0 < outcome.advice[0, 0] < SOUND.catch[-2:].min() / 8
    assert not outcome.failed.any()


def test_a_fit_that_is_not_accepted_falls_back(fit, monkeypatch):
    monkeypatch.setattr("uq.study.advice.acceptance._WIDEST_STATUS", 1.0)
    rules = {"it": uq.Refit(lag=0)}
    trial = uq.closed_loop(fit, rules, years=2, replicates=2)
    assert trial.table.loc["it", "fall_back"] == 1
    assert trial.outcomes["it"].advice[0, 0] == pytest.approx(uq.index_advice(SOUND).catch)


def test_a_run_resumes_and_is_redone_when_anything_changes(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "_SLOW_BLOCK", 1)
    monkeypatch.setattr(refit.Refit, "_fit", lambda *_, **__: fit)
    totals = []

    def run(**options):
        options = {"years": 2, "replicates": 2, "folder": tmp_path} | options
        rules, before = {"it": uq.Refit(lag=0)}, set(tmp_path.rglob("*.npz"))
        trial = uq.closed_loop(fit, rules, **options)
        totals.append(len(set(tmp_path.rglob("*.npz")) - before))
        return trial

    first = run()
    with monkeypatch.context() as patch:
        patch.delattr(refit, "headline_advice")
        pd.testing.assert_frame_equal(run().table, first.table)
    next(tmp_path.rglob("*.npz")).write_text("cut short")
    pd.testing.assert_frame_equal(run().table, first.table)
    run(replicates=3), run(implementation_sd=0.1)
    assert totals == [2, 0, 0, 1, 2]


@pytest.mark.slow
def test_one_seed_gives_one_result_on_any_workers(fit):
    distributed = pytest.importorskip("distributed")
    rules = {"refit": uq.Refit(), "mine": lambda series: series.catch[-1]}
    options = {"years": 5, "replicates": 7, "seed": 3}
    here = uq.closed_loop(fit, rules, **options).table
    pd.testing.assert_frame_equal(
        uq.closed_loop(fit, rules, workers=uq.Workers(2), **options).table, here
    )
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    local |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        workers = uq.Workers(scheduler=cluster.scheduler_address)
        pd.testing.assert_frame_equal(
            uq.closed_loop(fit, rules, workers=workers, **options).table, here
        )


def test_surveys_have_each_draws_catchability_and_error(fit):
    seen, outcome = last_series(fit, 0.0, 400, years=6)
    origin = np.random.default_rng(1).permutation(1000)[:400]
    values = np.array([series.observed[0].values for series in seen])
    np.testing.assert_array_equal(values[0, :40], SOUND.observed[0].values)
    expected = fit.draws["q"][origin, None] * outcome.size[:, :4]
    scores = np.log(values[:, 41:] / expected) / fit.draws["tau"][origin, None]
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.07)


@pytest.mark.slow
def test_a_pool_is_a_truth(fit):
    other = fit.refit(productivity="constant")
    pool = uq.pool([fit, other])
    seen, _ = last_series(pool, 1.0, 50, years=2)
    ratios = [np.divide(*series.observed[0].values[-2:]) for series in seen]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_calibration_is_a_truth():
    calibration = uq.calibrate_mean(uq.read_series(ROOT / "data" / "redfish.csv"), "catches")
    (series, _), outcome = last_series(calibration, 30.0, years=4)
    assert series.catch[-2:] == pytest.approx(30)
    assert series.observed[0].values[-1] == pytest.approx(outcome.size[0, 1], rel=0.3)


def test_an_advised_closure_is_believed_and_the_fishery_reopens(monkeypatch):
    catch = np.append(SOUND.catch[:-3], [0, 0, 0])
    closed = uq.fit(replace(SOUND, catch=catch), **SMALL)
    monkeypatch.setattr("uq.study.advice.headline.accept", lambda fit: Acceptance())
    advice = uq.headline_advice(closed, percentile=90, safeguard=1)
    assert advice.catch == pytest.approx(0.3 * catch[-6:-3].mean())

    year = SOUND.time[-1]
    sudden = replace(SOUND, catch=np.append(SOUND.catch[:-1], 0), advice=(AdvisedCatch(year, 0),))
    assert "doubtful" not in uq.accept(uq.fit(sudden, **SMALL)).explain()
