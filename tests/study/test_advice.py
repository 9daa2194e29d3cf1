from dataclasses import replace

import numpy as np
import pytest

import uq
from tests.inference.simulated import simulate_series
from tests.support import ROOT, outside_file
from uq.report.headlines import advice_headline
from uq.study import Subject

SMALL = {"draws": 250, "min_ess": 400}
SOUND = simulate_series(40, sigma=0.04, tau=0.06)[0]


def changed(series, place, catch=1.0, index=1.0):
    (observed,) = series.observed
    at = np.arange(len(series.time)) == place % len(series.time)
    observed = replace(observed, values=observed.values * np.where(at, index, 1))
    return replace(series, catch=series.catch * np.where(at, catch, 1), observed=(observed,))


@pytest.fixture(scope="module")
def sound():
    return uq.fit(SOUND, **SMALL)


def test_an_accepted_fit_gives_the_catch_of_the_msy_rule(sound):
    advice = uq.headline_advice(sound, percentile=20, safeguard=1)
    rule = uq.ices_advice(sound, percentile=20)
    assert (advice.basis, advice.year, advice.accepted) == ("msy-rule", rule.year, True)
    assert advice.catch == pytest.approx(rule.catch)


def test_the_safeguard_cuts_the_advice_for_a_stock_that_may_be_near_its_limit():
    fit = uq.fit(ROOT / "data" / "albacore.csv", **SMALL)
    advice, rule = uq.headline_advice(fit), uq.ices_advice(fit, years=0)
    assert (advice.basis, advice.model_catch) == ("msy-rule", rule.catch)
    assert advice.catch == uq.ices_advice(fit, safeguard=0.015, years=0).catch < 0.8 * rule.catch
    text = advice_headline(advice, Subject("albacore", fit=fit)).text
    assert (
        f"cuts the catch by {1 - advice.catch / rule.catch:.0%}" in text
        and f"{rule.catch:.3g}" in text
    )
    assert uq.headline_advice(fit, safeguard=1).catch == rule.catch
    capped = uq.headline_advice(fit, cap=0.2)
    assert capped.catch == pytest.approx(0.8 * 25.3) and "permits no further cut" in capped.rule


def test_catches_that_leave_no_mark_on_the_index_fix_no_scale():
    (observed,) = SOUND.observed
    noise = np.random.default_rng(3).lognormal(0, 0.15, len(SOUND.time))
    series = replace(SOUND, observed=(replace(observed, values=noise),))
    advice = uq.headline_advice(uq.fit(series, **SMALL))
    assert advice.basis == "index-rule"
    assert "do not fix the stock’s scale" in advice.reason
    assert advice.catch == pytest.approx(uq.index_advice(series).catch)
    assert advice.model_catch > advice.catch


@pytest.mark.parametrize(
    ("slip", "basis"),
    [
        ({"place": 12, "catch": 10}, "index-rule"),
        ({"place": -1, "catch": 0}, "index-rule"),
        ({"place": -2, "catch": 10}, "none"),
        ({"place": -1, "index": 10}, "none"),
    ],
)
def test_no_advice_rests_on_a_doubtful_value(slip, basis):
    advice = uq.headline_advice(uq.fit(changed(SOUND, **slip), **SMALL, max_sweeps=100))
    assert (advice.basis, advice.accepted, advice.catch is None) == (basis, False, basis == "none")
    assert "doubtful value" in advice.reason


@pytest.mark.parametrize("kind", ["index", "biomass"])
def test_only_an_absolute_biomass_lifts_the_hold_on_a_rise(kind):
    # The waves of fishing are at their lowest in year 50.
    series = simulate_series(52, sigma=0.04, tau=0.06, kind=kind)[0]
    fit = uq.fit(series, **SMALL)
    advice = uq.headline_advice(fit)
    held = 1.4 * min(series.catch[-1], series.catch[-3:].mean())
    assert advice.basis == "msy-rule" and advice.model_catch > 3 * held
    assert advice.catch == pytest.approx(held if kind == "index" else advice.model_catch)
    text = advice_headline(advice, Subject("waves", fit=fit)).text
    assert "That is a rise of" in text
    assert ("above the record" in text) == (advice.catch > series.catch.max())


@pytest.mark.parametrize("name", ["stocks/cod_west_of_scotland.csv", "peers/pollack_input.csv"])
@pytest.mark.filterwarnings("ignore::uq.DataWarning")
def test_real_stocks_that_a_production_model_misreads_fall_back(name):
    advice = uq.headline_advice(uq.fit(uq.read_series(outside_file(name))))
    assert advice.basis == "index-rule"
    assert advice.catch < 1.5 * advice.last_catch
