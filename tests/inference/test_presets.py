from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq
from tests.cli.support import uq_command
from tests.inference.made_up import made_up_fit
from tests.inference.simulated import simulate_series
from tests.support import ROOT, outside_file
from uq.inference.choosing import state_model, state_models

ALBACORE = ROOT / "data" / "albacore.csv"
PLAIN = "deterministic"
QUICK = {"draws": 400, "min_ess": 400}


def test_what_the_user_states_wins_and_the_rest_is_listed():
    priors = {"q": (0.1, 0.5), "r": 0.3}
    (model,) = state_models(ALBACORE, like="jabba", dynamics="continuous", priors=priors)
    assert (model.settings.dynamics, model.settings.catch_cv) == ("continuous", 0.1)
    assert model.priors["q"].lognormal and model.priors["r"].value == 0.3
    assert model.priors["K"].default
    assert model.priors["K"].distribution.median() == pytest.approx(8 * model.design.catch.max())
    assert "catch_cv = 0.1" in model.notes[0] and "dynamics" not in model.notes[0]
    with pytest.raises(uq.InputError, match="jabba"):
        state_models(ALBACORE, like="aspic")


def test_spicts_priors_on_ratios_give_way_to_a_stated_error():
    model = state_model(ALBACORE, like="spict", priors={"sigma": (0.05, 0.2)})
    assert list(model.further_priors) == ["tau_catch_over_sigma_f"]
    assert "priors of r, K, shape, tau, depletion, sigma_f, tau_catch, tau_c" in model.notes[0]


def test_the_status_may_be_against_stochastic_reference_points():
    options = {"priors": {"r": (0.3, 0.6), "sigma": 0.3}}
    plain, noisy = (made_up_fit(reference_points=k, **options) for k in (PLAIN, "stochastic"))
    shrinkage = 1 - 0.3**2 / 2 / plain.draws["r"]
    np.testing.assert_allclose(noisy.b_over_bmsy[:, 3], plain.b_over_bmsy[:, 3] / shrinkage)
    np.testing.assert_allclose(noisy.f_over_fmsy[:, 3], plain.f_over_fmsy[:, 3] / shrinkage)
    np.testing.assert_allclose(noisy.quantities["msy"], plain.quantities["msy"] * shrinkage**2)
    doomed = made_up_fit(reference_points="stochastic", priors={"r": 0.1, "sigma": 0.5})
    assert np.isfinite(doomed.summary()["q975"]).all() and not doomed.reference_points.msy.any()


def test_only_a_preset_may_fall_back_to_deterministic_points():
    assert state_model(ALBACORE, like="spict", growth="allee").settings.reference_points == PLAIN
    with pytest.raises(uq.InputError, match="no formula"):
        uq.fit(ALBACORE, growth="allee", reference_points="stochastic")


def test_a_uniform_q_from_0_to_1000_is_a_flat_one_weighted_by_q():
    series, _ = simulate_series(20, timings=(0, 0.5))
    tiny = tuple(replace(each, values=each.values * 1e-4) for each in series.observed)
    series, options = replace(series, observed=tiny), {"productivity": "constant"}
    # Under a vague prior on K, a few draws would carry all the weight.
    priors = {"K": (600, 2000), "depletion": (0.6, 1.1)}
    flat = uq.fit(series, priors=priors, **options)
    uniform = uq.fit(series, priors=priors | {"q": stats.uniform(1e-30, 1000)}, **options)
    weights = flat.draws["q[index_1]"] * flat.draws["q[index_2]"] / 1000**2
    assert uniform.log_evidence == pytest.approx(
        flat.log_evidence + np.log(weights.mean()), abs=0.1
    )
    for name in ("K", "sigma"):
        expected = np.average(np.log(flat.draws[name]), weights=weights)
        assert np.log(uniform.draws[name]).mean() == pytest.approx(expected, abs=0.06)


def test_the_command_line_states_what_a_model_file_does(tmp_path):
    simulate_series(12, timings=(0, 0, 0))[0].to_frame().to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "model.toml").write_text(
        """
        [fit]
        like = "jabba"
        reference_points = "stochastic"
        shared_tau = true
        shared_q = [["index_1", "index_2"]]
        q_blocks = { index_3 = [1955, 1961] }
        [priors]
        r = [0.2, 0.8]
        sigma2 = { distribution = "inverse-gamma", shape = 4, scale = 0.01 }
        """
    )
    options = "--like jabba --reference-points stochastic --shared-tau all --prior r=0.2,0.8"
    options += " --shared-q index_1,index_2 --q-block index_3=1955-1961"
    options += ' --prior sigma2={distribution="inverse-gamma",shape=4,scale=0.01}'
    run = uq_command("fit", tmp_path / "a.csv", *options.split(), "--out", tmp_path / "fit")
    assert "stochastic MSY" in " ".join(run.output.split()) and "q[index_3_1955-1961]" in run.output
    # A saved fit is refused beside a model file that asks for another.
    same = uq_command("fit", tmp_path / "fit", tmp_path / "model.toml", "--out", tmp_path / "again")
    assert (run.exit_code, same.exit_code) == (0, 0)


def test_a_preset_survives_saving(tmp_path):
    fit = uq.fit(ALBACORE, like="jabba", draws=20, max_sweeps=1)
    fit.save(tmp_path / "fit.nc")
    again = uq.load(tmp_path / "fit.nc")
    assert again.notes == fit.notes and again.settings.like == "jabba"
    np.testing.assert_array_equal(again.design.se, 0.1)


@pytest.mark.filterwarnings("ignore::uq.DataWarning")
def test_the_medians_for_bigeye_are_jabbas():
    peer = pd.read_csv(outside_file("peers/iccat_bet_peer.csv"), index_col=0).iloc[:, 0]
    priors = {"depletion": stats.lognorm(0.198)}
    series = outside_file("peers/iccat_bet_input.csv")
    found = uq.fit(series, like="jabba", growth="fox", priors=priors, **QUICK).summary()["median"]
    np.testing.assert_allclose(
        found[["msy", "b_over_bmsy", "f_over_fmsy"]], peer[["msy", "bbmsy_end", "ffmsy"]], rtol=0.05
    )


@pytest.mark.parametrize(
    ("case", "priors"),
    [("albacore_spict", {}), ("pollack", {"shape": 2, "depletion": stats.lognorm(0.2, scale=0.5)})],
)
def test_the_mode_is_spicts(case, priors):
    peer = pd.read_csv(outside_file(f"peers/{case}_peer.csv"), index_col=0).iloc[:, 0]
    series = outside_file(f"peers/{case}_input.csv")
    mode = uq.fit(series, like="spict", priors=priors, max_sweeps=40, **QUICK).mode
    assert [mode["msy"], mode["b_over_bmsy"], mode["f_over_fmsy"]] == pytest.approx(
        list(peer[["msy", "bbmsy_end", "ffmsy_end"]]), rel=0.05
    )
