"""F as a random walk, with the catch as an observation; and the mode of the Laplace marginal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import uq
from tests.inference import gompertz
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import Model, Settings
from uq.inference.checks.simulation import simulate_stock
from uq.inference.fast.target import Target

QUICK = {"draws": 400, "min_ess": 400}
WALK = {"fishing": "random-walk", "productivity": "constant"}
KNOWN = {"r": 0.5, "K": 1000, "sigma": 0.08, "tau": 0.3, "depletion": 0.9}


def covers(draws, truth):
    low, high = np.quantile(draws, [0.002, 0.998], axis=0)
    return np.all((low < truth) & (truth < high))


@pytest.mark.parametrize(
    "options",
    [{}, {"dynamics": "annual"}, {"catch_errors": "student"}, {"productivity": "varying"}],
)
def test_the_weight_is_unbiased(options):
    series, _ = simulate_series(5, kind="biomass")
    series = replace(series, catch=np.array([80, 0, np.nan, 120, 150.0]))
    priors = KNOWN | {"sigma_f": 0.3, "tau_catch": 0.4}
    if "productivity" in options:
        priors |= {"anomaly_sd": 0.1, "anomaly_years": 3}
    model = Model(series, Settings(priors=priors, **WALK | options))
    rng, count = np.random.default_rng(1), 150_000
    lanes = {name: np.full(count, value) for name, value in model.fixed.items()}
    with np.errstate(all="ignore"):
        path = model.extend(lanes, model.start(lanes, rng), rng)
        terms = sum(block.logpdf(lanes, path).sum(axis=0) for block in model.measurements)
        weights = Target(model).from_prior(20_000, rng).log_weight
    exact = special.logsumexp(np.fmax(terms, -np.inf), b=1 / count)
    assert special.logsumexp(weights, b=1 / 20_000) == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize(("start", "F"), [(0.1, 0.1), (0.9, 1.0), (0.5, 0.4)])
def test_the_catch_is_the_integral_of_f_times_the_size(start, F):
    model = Model(simulate_series(2, kind="biomass")[0], Settings(**WALK))
    solved = integrate.solve_ivp(
        lambda _, x: [x[0] * (0.8 * (1 - x[0]) - F), F * x[0]],
        (0, 2),
        [start, 0],
        t_eval=[0, 1, 2],
        rtol=1e-10,
    )
    path = {"log_depletion": np.log(solved.y[0]), "log_f": np.full(3, np.log(F))}
    values = {"r": 0.8, "K": 1000, "sigma": 1e-4}
    np.testing.assert_allclose(model.taken(values, path), 1000 * np.diff(solved.y[1]), rtol=2e-3)


def test_seasons_effort_closures_and_missing_catches_are_recovered():
    base, _ = simulate_series(12, step=0.25, kind="effort", timings=(0.125,))
    survey = simulate_series(12, step=0.25, kind="biomass")[0].observed
    catch = base.catch.copy()
    catch[[10, 20]] = 0, np.nan
    base = replace(base, catch=catch, observed=base.observed + survey)
    seasons = {"season[2]": 2.0, "season[3]": 1.0, "season[4]": 0.5}
    truths = KNOWN | seasons | {"tau": 0.08, "q": 0.01, "sigma_f": 0.3, "tau_catch": 0.08}
    model = Model(base, Settings(priors=truths, **WALK))
    series, truth = simulate_stock(model, np.random.default_rng(0))
    fit = uq.fit(series, **WALK, **QUICK)
    assert fit.verdict.ok
    for name in (*seasons, "q", "sigma_f", "tau_catch", "tau[effort]"):
        assert covers(fit.draws[name], truths[name.removesuffix("[effort]")]), name
    assert not fit.fishing_mortality[:, 10].any() and not fit.catch[:, 10].any()
    unreported = fit.fishing_mortality[:, 20]
    assert covers(unreported, np.exp(truth.drivers["log_f"][0, 0, 21]) / 1.125)
    assert np.log(unreported).std() < 0.09, "the effort of that quarter should pin its F"


def test_robust_errors_discount_a_misreported_catch():
    series, _ = simulate_series(25, kind="biomass", tau=0.05)
    spiked = replace(series, catch=series.catch * np.where(series.time == 1962, 4, 1))
    priors = {"sigma_f": 0.25, "tau_catch": 0.05}
    plain, robust = (
        np.median(uq.fit(spiked, priors=priors, catch_errors=law, **WALK, **QUICK).catch[:, 12])
        for law in ("normal", "student")
    )
    assert robust < 1.4 * series.catch[12] < 3 * series.catch[12] < plain


def test_a_fit_is_saved_checked_and_refitted(tmp_path):
    fit = uq.fit(ROOT / "data" / "albacore.csv", fishing="random-walk", **QUICK)
    fit.save(tmp_path / "fit.nc")
    again = uq.load(tmp_path / "fit.nc")
    np.testing.assert_array_equal(again.fishing_mortality, fit.fishing_mortality)
    np.testing.assert_allclose(np.median(again.catch, axis=0), fit.series.catch, rtol=0.06)
    assert 0.5 < uq.inference.checks.residuals(again)["residual"].std() < 1.5
    assert "sigma_f" not in fit.refit(fishing="from-catch", draws=20, max_sweeps=1).draws


@pytest.mark.parametrize(
    "options", [{"catch_errors": "student"}, {"priors": {"sigma_f": 0.2}}, {"fishing": "walk"}]
)
def test_options_of_the_walk_need_it(options):
    with pytest.raises(uq.InputError, match="random-walk"):
        uq.fit(simulate_series(8)[0], **options)


def test_the_mode_is_exact_where_the_model_is_linear():
    series, _ = simulate_series(15, kind="biomass")
    series = replace(series, catch=0 * series.catch)
    fixed = {"r": 0.2, "sigma": 0.04, "anomaly_years": 4, "depletion": 0.9}
    medians = {"K": 800, "anomaly_sd": 0.1, "tau": 0.1}
    priors = fixed | {name: stats.lognorm(1, scale=median) for name, median in medians.items()}
    fit = uq.fit(series, growth="gompertz", priors=priors, max_sweeps=40, **QUICK)

    def cost(scores):
        values = fixed | {
            n: m * np.exp(z) for (n, m), z in zip(medians.items(), scores, strict=True)
        }
        return scores @ scores / 2 - gompertz.log_likelihood(
            values, np.arange(15), fit.design.value
        )

    best = optimize.minimize(cost, np.zeros(3)).x
    found = [fit.mode[name] / median for name, median in medians.items()]
    np.testing.assert_allclose(found, np.exp(best), rtol=0.01)
    assert fit.mode["msy"] == pytest.approx(0.2 * fit.mode["K"] / np.e)
