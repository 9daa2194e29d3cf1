"""Priors on variances, and on ratios of errors."""

import numpy as np
import pytest
from scipy import special, stats

import uq
from tests.inference.simulated import simulate_series
from uq.inference.choosing import state_model

SERIES = simulate_series(15)[0]
LEVELS = np.array([0.01, 0.3, 0.9])


@pytest.mark.parametrize(
    "variance", [stats.invgamma(4, scale=0.01), stats.lognorm(1, scale=0.01), stats.uniform(0, 0.1)]
)
def test_a_prior_on_a_variance_is_that_of_its_root(variance):
    model = state_model(SERIES, priors={"sigma2": variance, "tau2[index]": 0.04})
    prior, sd = model.priors["sigma"], np.sqrt(variance.ppf(LEVELS))
    np.testing.assert_allclose(prior.distribution.ppf(LEVELS), sd)
    np.testing.assert_allclose(prior.logpdf(sd), variance.logpdf(sd**2) + np.log(2 * sd))
    assert model.priors["tau"].value == pytest.approx(0.2) and not model.settings.varying


@pytest.mark.parametrize(("like", "bound"), [(None, 2), ("jabba", 0.2)])
def test_a_vague_prior_on_a_variance_is_bounded(like, bound):
    model = state_model(SERIES, like=like, priors={"sigma2": stats.invgamma(0.001, scale=0.001)})
    assert model.priors["sigma"].support == pytest.approx((0, bound))


def test_a_prior_on_a_ratio_reweights_the_posterior(tmp_path):
    own, ratio = {"sigma": (0.02, 0.3), "tau": (0.03, 0.4)}, stats.lognorm(0.5, scale=0.7)
    plain = uq.fit(SERIES, priors=own)
    tied = uq.fit(SERIES, priors=own | {"tau_over_sigma": ratio})
    before, after = (np.log(fit.draws["tau"] / fit.draws["sigma"]) for fit in (plain, tied))
    expected = special.softmax(ratio.logpdf(np.exp(before)) + before) @ before
    assert after.mean() == pytest.approx(expected, abs=0.06) and before.mean() > expected + 0.25
    tied.save(tmp_path / "fit.nc")
    again = uq.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(again.draws_by_prior["tau_over_sigma"], np.exp(after))
    assert "tau_over_sigma" in set(uq.inference.checks.prior_update(again)["parameter"])


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"sigma": 0.1, "sigma2": 0.01}, "both sigma and sigma2"),
        ({"tau_catch_over_sigma_f": 1}, "random-walk"),
        ({"tau_over_sigma": 0}, "above 0"),
        ({"tau2": -1}, "tau2 is fixed at -1"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit(SERIES, priors=priors)
