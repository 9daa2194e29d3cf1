"""Fits with varying productivity, covariates, and priors on what is not a parameter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import uq
from tests.inference import gompertz
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import Model, Settings
from uq.inference.checks.simulation import simulate_stock
from uq.inference.fast import states
from uq.inference.fast.target import Target
from uq.inference.model.derived import derived

QUICK = {"draws": 400, "min_ess": 400}
KNOWN = {
    "r": 0.2,
    "K": 1000,
    "sigma": 0.04,
    "anomaly_sd": 0.15,
    "anomaly_years": 4,
    "tau": 0.1,
    "depletion": 0.6,
}


def log_weights(model, count):
    with np.errstate(all="ignore"):
        return Target(model).from_prior(count, np.random.default_rng(0)).log_weight


def unfished(timing):
    series, _ = simulate_series(10, kind="biomass", timings=(timing,))
    return replace(series, catch=0 * series.catch)


@pytest.fixture(scope="module")
def albacore():
    return uq.read_series(ROOT / "data" / "albacore.csv")


@pytest.mark.parametrize("timing", [0.0, 0.5])
@pytest.mark.parametrize("years", [1, 4, 30])
def test_the_likelihood_is_that_of_the_sde(timing, years):
    series, values = unfished(timing), KNOWN | {"anomaly_years": years}
    model = Model(series, Settings(growth="gompertz", productivity="varying", priors=values))
    exact = gompertz.log_likelihood(values, model.design.time - 1950, model.design.value)
    assert special.logsumexp(log_weights(model, 500), b=1 / 500) == pytest.approx(exact, abs=0.06)


def test_the_weight_is_unbiased_and_the_anomalys_shift_steadies_it(monkeypatch):
    series, _ = simulate_series(8, kind="biomass", tau=0.3)
    values = KNOWN | {"r": 0.5, "tau": 0.4, "sigma": 0.02}
    model = Model(series, Settings(productivity="varying", priors=values))
    rng, count = np.random.default_rng(1), 100_000
    lanes = {name: np.full(count, float(value)) for name, value in values.items()}
    path = model.extend(lanes, model.start(lanes, rng), rng)
    terms = model.observations.logpdf(lanes, path).sum(axis=0) + model.log_factor(lanes, path)
    shifted = log_weights(model, 20_000)
    assert special.logsumexp(shifted, b=1 / 20_000) == pytest.approx(
        special.logsumexp(terms, b=1 / count), abs=0.03
    )
    monkeypatch.setattr(states, "absorb_curvature", lambda *_: None)
    assert stats.iqr(shifted) < 0.6 * stats.iqr(log_weights(model, 2000))


def test_the_stock_starts_from_the_run_in_which_the_data_end(albacore):
    priors = KNOWN | {"r": 0.4, "K": 400, "depletion": 0.9, "tau": 0.03, "anomaly_years": 8}
    model = Model(albacore, Settings(productivity="varying", priors=priors))
    series, truth = simulate_stock(model, np.random.default_rng(3))
    fit = uq.fit(series, priors={"r": (0.3, 0.5), "K": 400}, **QUICK)
    assert fit.verdict.ok
    low, high = np.quantile(fit.anomaly, [0.01, 0.99], axis=0)
    true = truth.drivers["anomaly"].ravel()
    assert np.mean((low < true) & (true < high)) > 0.9
    assert np.corrcoef(np.median(fit.anomaly, axis=0), true)[0, 1] > 0.6
    stock, factor = fit.stock, fit.future_noise
    np.testing.assert_array_equal(stock.anomaly.start, fit.anomaly[:, -1])
    np.testing.assert_allclose(stock.sigma, factor * fit.draws["sigma"])
    np.testing.assert_allclose(stock.anomaly.sd, factor * fit.draws["anomaly_sd"])
    centre, log_sd = fit.priors["future_noise"].lognormal
    past, future = (
        np.hypot(*each)
        for each in ((fit.draws["sigma"], fit.draws["anomaly_sd"]), (stock.sigma, stock.anomaly.sd))
    )
    about_halfway = np.log(future / np.sqrt(0.1 * past))
    assert about_halfway.mean() == pytest.approx(centre, abs=0.01)
    assert about_halfway.std() == pytest.approx(log_sd, rel=0.05)


def test_a_stated_prior_on_future_noise_is_the_whole_factor(albacore):
    fit = uq.fit(albacore, priors={"future_noise": (1.8, 2.2)}, **QUICK)
    assert np.quantile(fit.future_noise, [0.025, 0.975]) == pytest.approx([1.8, 2.2], rel=0.01)


@pytest.mark.parametrize(
    ("options", "productivity", "noted"),
    [
        ({}, "varying", False),
        ({"priors": {"sigma": 0.1}}, "constant", True),
        ({"dynamics": "annual"}, "constant", True),
        ({"productivity": "constant"}, "constant", False),
        ({"priors": {"sigma": 0.1, "anomaly_sd": 0.1}}, "varying", False),
        ({"dynamics": "annual", "productivity": "varying"}, "varying", False),
    ],
)
def test_productivity_varies_unless_the_noise_was_stated(albacore, options, productivity, noted):
    (model,) = uq.inference.fitting.state_models(albacore, **options)
    assert model.settings.productivity == productivity
    assert any("taken as constant" in note for note in model.notes) == noted


def test_a_covariates_effect_is_recovered_and_its_future_reaches_the_stock():
    rng, base = np.random.default_rng(0), simulate_series(40, kind="biomass")[0]
    warmth = rng.normal(8, 2, 40)
    base = replace(base, catch=base.catch / 2, covariates={"warmth": warmth})
    priors = {"r": 0.4, "K": 1000, "sigma": 0.03, "tau": 0.03, "depletion": 0.9}
    series, _ = simulate_stock(Model(base, Settings(priors=priors | {"beta[warmth]": -0.08})), rng)
    future = {"warmth": [warmth.mean(), warmth.mean() + 2 * warmth.std()]}
    fit = uq.fit(series, covariate_future=future, **QUICK)
    effect = fit.draws["beta[warmth]"]
    assert effect.mean() == pytest.approx(-0.08, abs=0.02)
    np.testing.assert_allclose(fit.stock.anomaly.forcing, [0 * effect, 2 * effect], atol=1e-12)


@pytest.mark.parametrize(
    "growth",
    [
        uq.Logistic(0.3, 50),
        uq.Gompertz(0.3, 50),
        uq.PellaTomlinson(0.3, 50, np.array([0.3, 1, 3, 8])),
        uq.Allee(0.3, 50, np.array([-45.0, 0, 15])),
    ],
)
def test_priors_see_the_same_reference_points_as_the_user(growth):
    found, points = derived(growth), uq.deterministic_msy(growth)
    np.testing.assert_allclose(found["msy"], points.msy, rtol=1e-4)
    np.testing.assert_allclose(found["fmsy"], points.fmsy, rtol=5e-3)
    np.testing.assert_allclose(found["bmsy_over_K"] * 50, points.bmsy, rtol=5e-3)


@pytest.mark.parametrize(
    ("key", "median", "options"),
    [
        ("msy", 22, {}),
        ("fmsy", 0.2, {}),
        ("f[1980]", 0.2, {"catch_cv": 0.2}),
        ("f[1980]", 0.2, {"dynamics": "annual"}),
        ("f_over_fmsy[1989]", 1.2, {}),
        ("f_over_fmsy[1989]", 1.2, {"fishing": "random-walk"}),
    ],
)
def test_a_firm_prior_on_a_derived_quantity_holds_it(albacore, key, median, options):
    priors = {key: stats.lognorm(0.02, scale=median)}
    fit = uq.fit(albacore, priors=priors, productivity="constant", **options, **QUICK)
    found = vars(fit.reference_points) | {
        "f[1980]": fit.fishing_mortality[:, 13],
        "f_over_fmsy[1989]": fit.f_over_fmsy[:, -1],
    }
    np.testing.assert_allclose(fit.draws_by_prior[key], found[key], rtol=1e-5)
    assert np.median(found[key]) == pytest.approx(median, rel=0.015)
    assert np.log(found[key]).std() == pytest.approx(0.02, rel=0.15)


def test_a_prior_on_f_needs_a_year_with_a_catch(albacore):
    with pytest.raises(uq.InputError, match="from 1967 to 1989"):
        uq.fit(albacore, priors={"f[1990]": 0.2})


def test_a_vague_prior_on_msy_leaves_the_evidence_alone(albacore):
    priors = {"K": (150, 900), "sigma": 0.05}
    plain, vague = (
        uq.fit(albacore, priors=priors | more, **QUICK)
        for more in ({}, {"msy": stats.lognorm(8, scale=20)})
    )
    assert vague.log_evidence == pytest.approx(plain.log_evidence, abs=0.15)
