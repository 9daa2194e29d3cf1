"""A growth law that declares its parameters needs nothing but its class."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.simulated import simulate_series
from uq.dynamics import GROWTH_LAWS
from uq.inference import Model, Settings


@dataclass(frozen=True)
class Sheltered(uq.Growth):
    refuge: float
    share: float

    declared: ClassVar = {
        "refuge": uq.Parameter(
            "size of the refuge", above=0, below=1, prior=(0.1, 0.3), unit="size"
        ),
        "share": uq.Parameter(above=0, below=1, prior={"distribution": "beta", "a": 2, "b": 5}),
    }

    def rate(self, x):
        return self.r * (1 - x / self.K) * (1 + self.share * self.refuge / (self.refuge + x))


@pytest.fixture(scope="module")
def series():
    return simulate_series(20, seed=1)[0]


def test_declared_priors_are_the_defaults_and_a_size_follows_k(series):
    fit = uq.fit(series, growth=Sheltered, draws=100, min_ess=100)
    assert fit.priors["share"].default
    assert fit.priors["share"].distribution.mean() == pytest.approx(2 / 7)
    ratio = fit.stock.growth.refuge / fit.stock.growth.K
    assert np.quantile(ratio, [0.1, 0.9]) == pytest.approx([0.12, 0.28], abs=0.03)


def test_the_declared_domain_bounds_values_and_priors(series):
    with pytest.raises(uq.InputError, match="refuge is 12, but it must be below K"):
        Sheltered(0.3, 10, 12, 0.5)
    with pytest.raises(uq.InputError, match="share is 0, but it must be above 0"):
        Sheltered(0.3, 10, 2, 0)
    priors = {"share": stats.norm(0.5, 1), "refuge": (1, 20)}
    model = Model(series, Settings(growth=Sheltered, priors=priors))
    assert model.priors["share"].support == pytest.approx((0, 1))
    assert model.admits({"K": 10, "refuge": np.array([2, 12])}).tolist() == [True, False]


def test_a_named_law_is_selected_by_its_name_and_cannot_replace_another(series, tmp_path):
    class Named(uq.Logistic, name="named"):
        pass

    try:
        uq.fit(series, growth="named", draws=20).save(tmp_path / "fit.nc")
        assert type(uq.load(tmp_path / "fit.nc").growth) is Named
    finally:
        del GROWTH_LAWS["named"]
    with pytest.raises(uq.InputError, match="Define or import that class"):
        uq.load(tmp_path / "fit.nc")
    with pytest.raises(uq.InputError, match="already a growth law called 'logistic'"):
        type("Impostor", (uq.Logistic,), {}, name="logistic")
