import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.made_up import SHAPE, made_up_fit
from tests.support import ROOT
from uq.inference import average, checks
from uq.numerics.bayes import library, quiet


def flat(variable):
    return variable.values.reshape(-1, *variable.shape[2:])


@pytest.mark.parametrize("name", ["albacore", "redfish"])
def test_biomass_is_given_for_the_years_of_the_data(name):
    fit = made_up_fit(uq.read_series(ROOT / "data" / f"{name}.csv"), priors={"sigma": 0.1})
    posterior = fit.idata.posterior
    assert posterior["year"].values.tolist() == fit.series.to_frame()["year"].tolist()
    assert np.array_equal(flat(posterior["biomass"].sel(year=fit.times[3])), fit.biomass[:, 3])
    assert np.array_equal(flat(posterior["final_biomass"]), fit.stock.x0)
    for parameter in ("r", "K", "sigma", "tau", "depletion"):
        assert posterior[parameter].shape == SHAPE
        assert np.array_equal(flat(posterior[parameter]), fit.draws[parameter])


def test_several_series_share_a_variable_and_keep_their_names():
    fit = made_up_fit()
    table = library("arviz").summary(fit.idata, var_names=["tau", "q"], round_to=12)
    names = [name for name in fit.draws if "[" in name]
    assert table["mean"][names].tolist() == pytest.approx([fit.draws[n].mean() for n in names])
    assert fit.idata.posterior["catch_year"].values[:2].tolist() == [1989, 1992]


def test_the_log_likelihood_follows_from_the_other_groups():
    data = made_up_fit(uq.read_series(ROOT / "data" / "albacore.csv")).idata
    posterior = data.posterior
    expected = stats.norm.logpdf(
        data.observed_data["log_observed"],
        np.log(posterior["q"] * posterior["biomass"]),
        posterior["tau"].values[..., None],
    )
    assert data.log_likelihood["log_observed"].values == pytest.approx(expected)


def test_an_averaged_fit_says_which_law_each_draw_follows():
    fit = average([made_up_fit(growth=law) for law in ("logistic", "gompertz")])
    law = fit.idata.posterior["law"]
    assert np.array_equal(flat(law), fit.choice)
    assert law.attrs["laws"] == "logistic, gompertz"


def test_editing_the_arviz_object_leaves_the_fit_alone():
    fit = made_up_fit()
    fit.idata.posterior["r"].values[:] = 0
    assert fit.draws["r"].min() > 0


@pytest.fixture(scope="module")
def varying():
    return uq.fit(ROOT / "data" / "albacore.csv", productivity="varying", draws=250, min_ess=400)


def test_the_predictive_groups_follow_the_posterior_and_the_priors(varying):
    data = varying.idata
    assert np.array_equal(flat(data.posterior["final_anomaly"]), varying.stock.anomaly.start)
    made = flat(data.posterior_predictive["log_observed"])
    scores = (made - np.log(varying.fitted)) / varying.observation_sd
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.01
    tau = data.prior["tau"].values.ravel()
    assert stats.kstest(tau, varying.priors["tau"].distribution.cdf).pvalue > 0.001
    assert "q" not in data.prior
    assert flat(data.prior_predictive["log_observed"]).std() > made.std()


def test_arviz_checks_the_predictions(varying):
    arviz = library("arviz")
    with quiet():
        if arviz.__version__.startswith("0."):
            arviz.plot_ppc(varying.idata, num_pp_samples=5)
            arviz.plot_ppc(varying.idata, group="prior", num_pp_samples=5)
            pit = arviz.loo_pit(varying.idata, y="log_observed")
        else:
            arviz.plot_ppc_dist(varying.idata, num_samples=5)
            arviz.plot_ppc_dist(varying.idata, group="prior_predictive", num_samples=5)
            pit = arviz.loo_pit(varying.idata)["log_observed"]
    library("matplotlib.pyplot").close("all")
    ours = stats.norm.cdf(checks.leave_one_out(varying)["residual"])
    assert np.median(np.abs(np.asarray(pit) - ours)) < 0.05
