import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq
from tests.support import ROOT, outside_file
from uq.inference.fitting import state_models

ALBACORE = ROOT / "data" / "albacore.csv"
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


def test_the_mode_for_albacore_is_spicts():
    peer = pd.read_csv(outside_file("peers/albacore_spict_peer.csv"), index_col=0).iloc[:, 0]
    mode = uq.fit(ALBACORE, like="spict", max_sweeps=60, **QUICK).mode
    assert [mode["msy"], mode["b_over_bmsy"], mode["f_over_fmsy"]] == pytest.approx(
        list(peer[["msy", "bbmsy_end", "ffmsy_end"]]), rel=0.05
    )
