"""Exponential growth, and the default that weighs a lasting decline against regulation."""

import numpy as np
import pandas as pd
import pytest

import uq
from tests.inference.populations import QUICK, population, regulated, trending
from tests.inference.simulated import simulate_series
from tests.support import outside_file


def risk_of_a_fall(fit, share, years=100):
    stock = fit.stock
    paths = uq.simulate(stock, None, years, paths=1, lower=share * stock.x0, every=years, step=0.5)
    return np.isfinite(paths.passage_time).mean()


@pytest.fixture(scope="module")
def decline():
    return uq.fit(population(trending(-0.05)), **QUICK)


def test_the_grizzlies_have_the_drift_and_variance_of_dennis():
    table = pd.read_csv(outside_file("validation/classic_counts.csv"))
    counts = table.loc[table["dataset"] == "grizzly", "value"]
    priors = {"tau": 0.001, "sigma": (0.01, 1), "r": (-1, 1)}
    draws = uq.fit(population(counts), growth="exponential", priors=priors).draws
    assert np.mean(draws["r"] - draws["sigma"] ** 2 / 2) == pytest.approx(0.02134, abs=0.002)
    assert np.median(draws["sigma"] ** 2) == pytest.approx(0.01305, rel=0.04)


def test_exact_counts_give_the_normal_posterior_of_the_rate():
    sizes = trending(-0.04, sigma=0.1, tau=0)
    priors = {"tau": 1e-4, "sigma": 0.1, "r": (-1, 1)}
    rate = uq.fit(population(sizes), growth="exponential", priors=priors).draws["r"]
    assert rate.mean() == pytest.approx(np.diff(np.log(sizes)).mean() + 0.005, abs=0.002)
    assert rate.std() == pytest.approx(0.1 / np.sqrt(19), rel=0.06)


def test_what_needs_a_carrying_capacity_is_refused_with_the_reason():
    series = population(trending(0.03))
    fit = uq.fit(series, growth="exponential", **QUICK)
    assert not {"K", "depletion", "msy"} & {*fit.draws, *fit.priors, *fit.summary().index}
    assert "final_size" in repr(fit)
    with pytest.raises(uq.InputError, match="no carrying capacity"):
        _ = fit.b_over_bmsy
    with pytest.raises(uq.InputError, match="no carrying capacity"):
        uq.fit(series, growth="exponential", priors={"K": (100, 5000)})


def test_a_steady_decline_is_expected_to_go_on(decline):
    assert decline.decline_probability > 0.6
    assert risk_of_a_fall(decline, 0.2) > 0.6
    assert not decline.verdict.cautions


def test_a_light_harvest_does_not_hide_a_decline():
    sizes = trending(-0.05)
    fit = uq.fit(population(sizes + 0.5, counted=False, catch=0.01 * sizes), **QUICK)
    assert fit.decline_probability > 0.6


def test_a_population_that_levels_off_is_regulated():
    fit = uq.fit(population(regulated()), **QUICK)
    assert fit.decline_probability < 0.05 and risk_of_a_fall(fit, 0.01) < 0.05


def test_a_fished_stock_and_a_prior_for_k_keep_one_law():
    fished = uq.fit(simulate_series(20, kind="biomass")[0], **QUICK)
    stated = uq.fit(population(trending(-0.05)), priors={"K": (500, 3000)}, **QUICK)
    assert fished.growth_name == stated.growth_name == "logistic"


def test_k_and_the_reference_points_are_those_under_regulation(decline):
    logistic, lasting = decline.fits
    np.testing.assert_array_equal(decline.draws["K"], logistic.draws["K"])
    np.testing.assert_allclose(decline.reference_points.msy, logistic.reference_points.msy)
    own = decline.choice == 1
    np.testing.assert_allclose(decline.biomass[own], lasting.biomass[own])
    np.testing.assert_allclose(decline.fitted[own], lasting.fitted[own])
    np.testing.assert_allclose(np.log(decline.draws["depletion"]), decline.log_depletion[:, 0])


def test_the_default_is_saved_and_fitted_again_whole(decline, tmp_path):
    decline.save(tmp_path / "fit.nc")
    loaded = uq.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(loaded.stock.x0, decline.stock.x0)
    np.testing.assert_array_equal(loaded.refit().draws["r"], decline.draws["r"])


def test_a_forecast_that_recovers_from_a_fall_unaided_gets_a_caution():
    sizes, options = trending(-0.05), {"growth": "logistic", "priors": {"r": 0.2}, **QUICK}
    assert "yet the forecast has it recover" in repr(uq.fit(population(sizes), **options).verdict)
    # The same fall under a fishery that then closes needs no other cause.
    catch = np.append(0.2 * sizes[:-1], 0)
    assert "recover" not in repr(uq.fit(population(sizes, catch=catch), **options).verdict)


def test_sites_that_share_a_trend_are_scaled_to_their_total():
    total = trending(-0.05, tau=0)
    sites = {"north": np.round(0.7 * total), "south": np.round(0.3 * total)}
    sites["north"][:8] = sites["south"][-2:] = np.nan
    fit = uq.fit(population(sites, kind="index", sites=tuple(sites)), **QUICK)
    np.testing.assert_allclose(np.median(fit.biomass[:, :-1], axis=0), total, rtol=0.1)
