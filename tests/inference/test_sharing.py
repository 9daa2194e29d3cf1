"""A q or tau for a group of series, and a q for a block of years."""

from dataclasses import replace

import numpy as np
import pytest

import uq
from tests.inference.made_up import varied_series
from tests.inference.simulated import simulate_series
from uq.inference import checks
from uq.inference.checks.simulation import simulate_stock
from uq.inference.choosing import state_model

QUICK = {"draws": 250, "min_ess": 400, "productivity": "constant"}
BLOCK = {"index": (1968, 1979)}


@pytest.fixture(scope="module")
def new_vessel():
    series, _ = simulate_series(24, tau=0.08, sigma=0.03)
    (index,) = series.observed
    tripled = replace(index, values=index.values * np.where(series.time >= 1968, 3, 1))
    return uq.fit(replace(series, observed=(tripled,)), q_blocks=BLOCK, **QUICK)


def test_a_block_finds_the_change_of_q_and_keeps_the_tau(new_vessel):
    draws = new_vessel.draws
    change = draws["q[index_1968-1979]"] / draws["q[index]"]
    low, high = np.quantile(change, [0.005, 0.995])
    assert 2 < low < 3 < high < 6
    assert np.median(draws["tau"]) == pytest.approx(0.08, rel=0.4)


def test_a_block_is_saved_peeled_and_simulated(new_vessel, tmp_path):
    new_vessel.save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(uq.load(tmp_path / "fit.nc").fitted, new_vessel.fitted)
    predicted = checks.hindcast(new_vessel, 1)
    assert predicted["predicted"].item() == pytest.approx(predicted["value"].item(), rel=0.3)
    assert "q" in new_vessel.refit(new_vessel.series.until(1965), max_sweeps=1).draws
    truth = {"r": 0.4, "K": 1500, "sigma": 0.01, "tau": 0.01, "depletion": 1}
    truth |= {"q[index]": 1, "q[index_1968-1979]": 100}
    model = state_model(new_vessel.series, q_blocks=BLOCK, priors=truth)
    values = simulate_stock(model, np.random.default_rng(1))[0].observed[0].values
    assert values[:18].max() < 2000 < 50_000 < values[18:].min()


def test_a_backtest_leaves_out_a_block_that_the_fit_never_saw(new_vessel):
    found = uq.backtest(new_vessel.series, horizon=8, origins=1, q_blocks=BLOCK, **QUICK)
    assert set(found.table["year"]) == {1966, 1967}


def test_two_halves_with_one_q_and_tau_are_the_whole():
    series, _ = simulate_series(16)
    (index,) = series.observed
    halves = tuple(
        replace(index, name=name, values=np.where(series.time % 2 == odd, index.values, np.nan))
        for odd, name in enumerate("ab")
    )
    priors = {"q[a+b]": (0.005, 0.02)}
    split = uq.fit(
        replace(series, observed=halves),
        shared_q=["a", "b"],
        shared_tau=True,
        priors=priors,
        **QUICK,
    )
    whole = uq.fit(series, priors={"q": (0.005, 0.02)}, **QUICK)
    assert split.log_evidence == pytest.approx(whole.log_evidence, abs=0.01)
    np.testing.assert_allclose(split.summary()["median"], whole.summary()["median"], rtol=0.01)


def test_groups_are_named_by_their_members():
    series, _ = simulate_series(8, timings=(0, 0.25, 0.5))
    pair = ["index_1", "index_3"]
    model = state_model(series, shared_q=[pair], shared_tau=[pair], priors={"tau[index_2]": 0.2})
    assert model.q_names == ("q[index_1+index_3]", "q[index_2]", "q[index_1+index_3]")
    assert model.tau_names == tuple(name.replace("q", "tau") for name in model.q_names)


def test_the_stock_takes_the_latest_q_of_its_effort():
    blocks = {"effort": [(1995, 2005)]}
    fit = uq.fit(varied_series(), q_blocks=blocks, draws=20, max_sweeps=1)
    np.testing.assert_array_equal(fit.stock.q, fit.draws["q[effort_1995-2005]"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared_q": [["effort", "index_sprig"]]}, "index_spring"),
        ({"shared_q": [["effort", "biomass"]]}, "whose q is 1"),
        ({"shared_tau": [["effort", "biomass"], ["effort", "index_spring"]]}, "twice"),
        ({"shared_tau": "effort"}, "groups of two or more"),
        ({"q_blocks": {"effort": [(1990, 1995), (1995, 2000)]}}, "overlap"),
        ({"q_blocks": {"effort": 1995}}, "first and last year"),
        ({"q_blocks": {"effort": (2000, 1995)}}, "first and last year"),
    ],
)
def test_bad_groups_and_blocks_are_refused(options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit(varied_series(), **options)
