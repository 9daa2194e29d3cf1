import pytest

import uq
from tests.support import ROOT
from uq.study.config.modelfile import check_tables
from uq.study.subject.fitting import fit_series


def test_the_tables_reach_the_fit():
    tables = {
        "seed": 7,
        "fit": {"growth": "pella-tomlinson", "dynamics": "annual", "draws": 100},
        "priors": {
            "r": "low",
            "K": [100, 900],
            "shape": 1.2,
            "sigma": {"distribution": "uniform", "low": 0.05, "high": 0.06},
        },
    }
    series = uq.read_series(ROOT / "data" / "albacore.csv")
    fit = fit_series(series, check_tables(tables, "model.toml"))
    assert (fit.settings.seed, fit.settings.dynamics) == (7, "annual")
    assert fit.draws["sigma"] == pytest.approx(0.055, abs=0.005)
    assert set(fit.stock.growth.shape) == {1.2}
    assert "95% from 100 to 900" in fit.priors["K"].description


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fit": {"growth": "gomperts"}}, r"\[fit\] growth.*Did you mean 'gompertz'"),
        ({"priors": {"r": True}}, r"\[priors\] r.*not a prior"),
    ],
)
def test_a_bad_key_is_named(tables, message):
    with pytest.raises(uq.InputError, match=message):
        check_tables(tables, "model.toml")
