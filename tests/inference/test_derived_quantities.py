"""What is read from a posterior, against closed forms at fixed parameters."""

import numpy as np

import uq
from uq.series import Observed, Series


def fit_exactly(sizes, catch, priors, timing=0.0, **options):
    zeros = np.zeros(len(sizes))
    biomass = Observed("biomass", "biomass", sizes, zeros, zeros + timing)
    series = Series(2000.0 + np.arange(len(sizes)), zeros + 1, zeros + catch, zeros, (biomass,))
    return uq.fit(series, priors={"K": 100} | priors, draws=50, min_ess=20, **options)


def test_fishing_mortality_is_the_f_that_took_the_catch():
    # Logistic growth at r = 0.1 under F = 0.3, from K.
    t = np.arange(7)
    integral = np.log(1 - 0.5 * np.expm1(-0.2 * t)) / 0.001
    sizes = 100 * np.exp(-0.2 * t - 0.001 * integral)
    priors = {"r": 0.1, "sigma": 0.01, "tau": 0.001}
    fit = fit_exactly(sizes[:-1], 0.3 * np.diff(integral), priors)
    np.testing.assert_allclose(np.median(fit.fishing_mortality, axis=0), 0.3, rtol=0.01)


def test_an_observation_inside_a_step_has_the_variance_of_the_brownian_bridge_too():
    priors = {"r": 0.01, "sigma": 0.2, "tau": 0.05}
    fit = fit_exactly(np.full(5, 100.0), 0, priors, timing=0.75)
    np.testing.assert_allclose(fit.observation_sd**2, 0.05**2 + 0.2**2 * 3 / 16, rtol=0.01)


def test_an_annual_sigma_becomes_that_of_the_ornstein_uhlenbeck_process_with_its_variance():
    priors = {"r": 0.8, "sigma": 0.1, "tau": 0.1}
    fit = fit_exactly(np.full(5, 100.0), 0, priors, growth="gompertz", dynamics="annual")
    np.testing.assert_allclose(fit.stock.sigma**2 * -np.expm1(-1.6) / 1.6, 0.1**2, rtol=0.01)
