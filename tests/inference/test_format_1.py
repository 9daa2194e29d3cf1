"""Every version must read format_1.nc as it is. Never write that file again; add another."""

from pathlib import Path

import numpy as np
import pytest

import uq
from tests.support import ROOT


def test_a_fit_of_format_1_still_loads():
    fit = uq.load(Path(__file__).with_name("format_1.nc"))
    assert [member.growth_name for member in fit.fits] == ["logistic", "allee"]
    assert (fit.settings.seed, fit.settings.errors) == (7, "student")
    assert list(fit.series.to_frame()) == ["year", "catch", "index_spring", "biomass", "effort"]

    assert fit.settings.productivity == "constant" and fit.stock.anomaly is None
    assert fit.settings.priors["r"] == "medium"
    assert fit.priors["sigma"].value == 0.08
    assert fit.priors["K"].support == (0, np.inf)
    assert fit.priors["depletion[1995]"].distribution.mean() == pytest.approx(0.6)
    assert fit.priors["tau[biomass]"].lognormal == pytest.approx((np.log(0.15), 0.9))

    assert not fit.verdict.ok
    assert "only 29 effective draws" in fit.verdict.problems[0]
    assert fit.comparison["log_evidence"].tolist() == pytest.approx([19.909447, 19.164125])
    assert fit.draws["r"].mean() == pytest.approx(0.44826066)
    assert fit.stock.x0.mean() == pytest.approx(624.44322)
    assert fit.catch[:, 7].mean() == pytest.approx(105.57198)
    assert fit.log_likelihood.mean() == pytest.approx(1.0863598)


@pytest.mark.parametrize(
    ("name", "K", "medians"),
    [
        ("albacore", (375, 1.2), [18.76, 0.774, 1.768, 0.0553]),
        ("redfish", (1915.5, 1.0), [56.0, 1.842, 0.3072, 0.0283]),
    ],
)
def test_constant_productivity_is_the_first_releases_default(name, K, medians):
    """The figures are from that release's `uq.fit` with no options."""
    fit = uq.fit(ROOT / "data" / f"{name}.csv", productivity="constant")
    priors = {"r": (0.25, 0.9), "K": K, "sigma": (0.1, 0.8), "tau": (0.15, 0.9)}
    found = {name: prior.lognormal for name, prior in fit.priors.items() if not prior.flat}
    assert found == {
        name: pytest.approx((np.log(median), log_sd))
        for name, (median, log_sd) in (priors | {"depletion": (0.7, 0.6)}).items()
    }
    rows = ["msy", "b_over_bmsy", "f_over_fmsy", "sigma"]
    np.testing.assert_allclose(fit.summary()["median"][rows], medians, rtol=0.05)
    assert fit.stock.anomaly is None
    np.testing.assert_array_equal(fit.stock.sigma, fit.draws["sigma"])
