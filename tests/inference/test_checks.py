"""The checks' numbers, against closed forms and independent methods."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import uq
from tests.inference.made_up import made_up_fit
from tests.inference.simulated import simulate_series
from uq.errors import InputError
from uq.inference import Model, Settings, checks
from uq.inference.checks import residual_checks, simulation
from uq.inference.checks.checklist import ljung_box
from uq.inference.checks.draws import Draws, thin
from uq.inference.checks.kalman import predict
from uq.inference.checks.peels import SMALL_FIT
from uq.inference.checks.predictions import IntegratedPrediction, Prediction
from uq.inference.model.counts import Counts
from uq.numerics.bayes import draws_dataset, inference_data, library, quiet
from uq.numerics.pareto import smooth_weights


def with_values(series, values):
    return replace(series, observed=(replace(series.observed[0], values=values),))


@pytest.fixture(scope="module")
def fit():
    return uq.fit(simulate_series(24, seed=1)[0], **SMALL_FIT)


@pytest.fixture(scope="module")
def peels(fit):
    return checks.peel(fit, 2)


def test_predictions_are_those_of_the_joint_normal_for_an_unfished_gompertz_stock():
    series, _ = simulate_series(8, timings=(0.0, 0.25), kind="biomass")
    series = replace(series, catch=0 * series.catch)
    # At so low an r the fit's transition is all but exact, which leaves the filter's own error.
    r, K, sigma, tau = 0.15, 900.0, 0.15, 0.05
    priors = {
        "r": r,
        "K": K,
        "sigma": sigma,
        "tau": tau,
        "depletion": stats.lognorm(0.3, scale=0.8),
    }
    fit = made_up_fit(series, growth="gompertz", priors=priors)
    earlier, others = predict(thin(fit, 3))

    # ln(X/K) is an Ornstein-Uhlenbeck process.
    t = fit.design.time - 1950
    rest, settled = -(sigma**2) / (2 * r), sigma**2 / (2 * r)
    mean = rest + (np.log(0.8) - rest) * np.exp(-r * t)
    covariance = settled * np.exp(-r * np.abs(t - t[:, None]))
    covariance += (0.3**2 - settled) * np.exp(-r * (t + t[:, None]))
    joint = covariance + tau**2 * np.eye(len(t))
    error = np.log(fit.design.value / K) - mean
    for i in range(len(t)):
        for found, given in ((earlier, t < t[i]), (others, t != t[i])):
            weights = np.linalg.solve(joint[np.ix_(given, given)], joint[given, i])
            assert found.error[i] == pytest.approx(error[i] - weights @ error[given], abs=2e-4)
            variance = joint[i, i] - weights @ joint[given, i]
            assert found.spread[i] + found.noise[i] == pytest.approx(variance, rel=2e-3)


def gompertz_with_anomaly(times, r, sigma, sd, years, first_sd):
    """The exact covariance of ln X at `times`, by the matrix exponential."""
    drift = np.array([[-1 / years, 0], [1, -r]])
    settled = linalg.solve_continuous_lyapunov(drift, -np.diag([2 * sd**2 / years, sigma**2]))
    excess = np.diag([sd**2, first_sd**2]) - settled

    def covariance(late, early):
        flow = linalg.expm(drift * early)
        return (linalg.expm(drift * (late - early)) @ (settled + flow @ excess @ flow.T))[1, 1]

    return np.array([[covariance(max(s, t), min(s, t)) for s in times] for t in times])


def test_predictions_are_those_of_the_joint_normal_under_varying_productivity():
    series, _ = simulate_series(10, kind="biomass")
    series = replace(series, catch=0 * series.catch)
    known = {"r": 0.1, "sigma": 0.03, "anomaly_sd": 0.15, "anomaly_years": 5.0}
    priors = known | {"K": 900.0, "tau": 0.05, "depletion": stats.lognorm(0.3, scale=0.8)}
    fit = made_up_fit(series, growth="gompertz", productivity="varying", priors=priors)
    earlier, others = predict(thin(fit, 3))
    t, rest = np.arange(10), -(0.03**2) / 0.2
    joint = gompertz_with_anomaly(t, *known.values(), 0.3) + 0.05**2 * np.eye(10)
    error = np.log(fit.design.value / 900) - rest - (np.log(0.8) - rest) * np.exp(-0.1 * t)
    for i in t:
        for found, given in ((earlier, t < i), (others, t != i)):
            weights = np.linalg.solve(joint[np.ix_(given, given)], joint[given, i])
            assert found.error[i] == pytest.approx(error[i] - weights @ error[given], abs=2e-3)
            variance = joint[i, i] - weights @ joint[given, i]
            assert found.spread[i] + found.noise[i] == pytest.approx(variance, rel=0.01)


def test_the_simulator_has_the_anomaly_and_its_deviations_are_white():
    series, _ = simulate_series(6, kind="biomass")
    series = replace(series, catch=0 * series.catch)
    known = {"r": 0.3, "sigma": 0.03, "anomaly_sd": 0.2, "anomaly_years": 3.0}
    priors = known | {"K": 900.0, "tau": 1e-6, "depletion": 0.8}
    model = Model(series, Settings(growth="gompertz", productivity="varying", priors=priors))
    values = {name: np.full(8000, value) for name, value in priors.items()}
    path, observed, _ = simulation._histories(model, values, np.random.default_rng(1))
    exact = gompertz_with_anomaly(np.arange(1, 6), *known.values(), 0.0)
    assert np.cov(np.log(observed[1:])) == pytest.approx(exact, rel=0.06)
    scores = np.divide(*Draws(model, values, model.growth(values), path).deviations())
    assert np.corrcoef(scores) == pytest.approx(np.eye(6), abs=0.04)
    # The fit's step holds the anomaly at its mean over the year, which costs about r / 10.
    assert scores.std(axis=1) == pytest.approx(1, abs=0.05)


def test_a_hindcast_carries_the_effect_of_a_covariate():
    series, _ = simulate_series(12, kind="biomass")
    warmth = np.array([0.0, 2] * 5 + [5, 9])
    series = replace(series, catch=0 * series.catch, covariates={"warmth": warmth})
    priors = {"r": 1e-6, "K": 900.0, "sigma": 1e-6, "beta[warmth]": 0.1}
    whole, short = (made_up_fit(each, priors=priors) for each in (series, series.until(1959)))
    peels = [checks.Peel(1, 1961, short, "converged")]
    # The peel knows a mean of 1 and an sd of 1, and is carried through the year with 5.
    expected = np.median(short.biomass[:, -1]) * np.exp(0.1 * 4)
    assert checks.hindcast(whole, peels)["predicted"].item() == pytest.approx(expected, rel=1e-3)


def test_ljung_box_has_the_textbook_statistic():
    sample = np.array([1.0, -1] * 5)
    statistic = 10 * 12 * sum((1 - lag / 10) ** 2 / (10 - lag) for lag in range(1, 5))
    assert ljung_box(sample) == pytest.approx(stats.chi2.sf(statistic, 3))


@pytest.mark.parametrize("degrees", [2.0, 4.0, 30.0])
@pytest.mark.parametrize("error", [0.3, -6.0])
def test_a_student_prediction_is_the_convolution(degrees, error):
    found = Prediction(*np.array([error, 0.25, 1.0])[:, None, None], np.array([degrees]))
    for method, value in ((stats.t.cdf, found.cdf()), (stats.t.pdf, np.exp(found.logpdf()))):
        exact, _ = integrate.quad(
            lambda x, method=method: stats.norm.pdf(x, 0, 0.5) * method(error - x, degrees), -5, 5
        )
        assert value.item() == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(("count", "predicted"), [(0, 2.0), (3, 1.5), (40, 25.0), (900, 1100.0)])
@pytest.mark.parametrize("dispersion", [0.0, 0.04])
def test_the_prediction_of_a_count_is_the_integral_over_the_stock(count, predicted, dispersion):
    law = Counts(np.log([count or 0.5]), np.array([float(count)]))
    error, spread, noise, jitter = np.array(
        [law.log_value[0] - np.log(predicted), 0.09, dispersion, 0.25]
    )[:, None, None]
    found = IntegratedPrediction(error, spread, noise, law, {}, jitter)
    sizes = stats.lognorm(0.3, scale=predicted).ppf((np.arange(20_000) + 0.5) / 20_000)
    counts = stats.nbinom(25, 25 / (25 + sizes)) if dispersion else stats.poisson(sizes)
    equal = counts.pmf(count).mean()
    assert np.exp(found.logpdf().item()) == pytest.approx(equal, rel=0.02)
    assert found.cdf().item() == pytest.approx(counts.cdf(count - 1).mean() + equal / 4, abs=0.005)


@pytest.mark.parametrize("errors", ["poisson", "normal"])
def test_residuals_of_small_counts_and_of_zeros_are_standard_normal(errors):
    series, sizes = simulate_series(200, kind="biomass", seed=3)
    rng, seen = np.random.default_rng(1), series.observed[0].values / 300
    detected = seen > np.quantile(seen, 0.25)
    values = rng.poisson(sizes[:-1] / 300) if errors == "poisson" else seen * detected
    assert np.mean(values == 0) > 0.1
    series = replace(with_values(series, 1.0 * values), catch=series.catch / 300)
    priors = {"r": 0.4, "K": 1000 / 300, "sigma": 0.08} | (
        {} if errors == "poisson" else {"tau": 0.12}
    )
    fit = uq.fit(series, errors=errors, priors=priors, **SMALL_FIT)
    assert stats.kstest(checks.residuals(fit)["residual"], "norm").pvalue > 0.02
    assert checks.posterior_predictive(fit)["p"].between(0.01, 0.99).all()


def test_the_priors_can_be_checked_before_any_fit(fit):
    pd.testing.assert_frame_equal(checks.prior_predictive(fit.series), checks.prior_predictive(fit))
    assert checks.prior_predictive(fit.series, priors={"K": (1, 5)})["surviving"][0] < 0.01
    with pytest.raises(InputError, match="Did you mean 'priors'"):
        checks.prior_predictive(fit.series, prior={})


def test_leave_one_out_is_arviz_on_the_same_densities(fit):
    # ArviZ 0 rounds the tail's 3 sqrt(draws) up and ArviZ 1 down; 900 draws need no rounding.
    fit = fit.refit(draws=225)
    table, density = checks.leave_one_out(fit), predict(thin(fit, 1000))[1].logpdf()
    # With one chain ArviZ takes the draws as independent, as the smoothing here does.
    dataset = draws_dataset({"observed": density.T[None]})
    with quiet():
        data = inference_data({"posterior": dataset, "log_likelihood": dataset})
        expected = library("arviz").loo(data, pointwise=True)
    elpd = (expected.elpd_i if hasattr(expected, "elpd_i") else expected.loo_i).values
    # The two versions also differ where a repeated draw straddles the start of the tail.
    plain = np.diff(np.sort(density)[:, 89:91]).ravel() > 1e-12
    assert plain.mean() > 0.7
    assert table["elpd"].to_numpy()[plain] == pytest.approx(elpd[plain], abs=1e-6)
    shapes = expected.pareto_k.values
    assert table["pareto_k"].to_numpy()[plain] == pytest.approx(shapes[plain], abs=1e-6)


@pytest.mark.parametrize(("tau", "left_out"), [(0.12, 7), (0.003, 7), (0.003, 19)])
def test_leave_one_out_agrees_with_leaving_one_out(tau, left_out):
    series, _ = simulate_series(20, tau=tau, seed=2)
    priors = {"tau": tau, "K": (500, 3000)}
    table = checks.leave_one_out(uq.fit(series, priors=priors, **SMALL_FIT))
    values = series.observed[0].values.copy()
    value, values[left_out] = values[left_out], np.nan
    without = uq.fit(with_values(series, values), priors=priors)
    predicted = np.log(without.draws["q"] * without.biomass[:, left_out])
    predicted += tau * np.random.default_rng(1).standard_normal(predicted.size)
    row = table.iloc[left_out]
    assert row["elpd"] == pytest.approx(
        stats.gaussian_kde(predicted).logpdf(np.log(value))[0], abs=0.15
    )
    assert stats.norm.cdf(row["residual"]) == pytest.approx(
        np.mean(predicted < np.log(value)), abs=0.04
    )
    assert table["pareto_k"].median() < 0.4


def test_the_pareto_shape_is_recovered_and_degenerate_weights_are_told_apart():
    weights = stats.genpareto(0.6).ppf((np.arange(40_000) + 0.5) / 40_000)
    assert smooth_weights(np.log(weights))[1] == pytest.approx(0.6, abs=0.02)
    assert smooth_weights(np.zeros(100))[1] == 0
    assert smooth_weights(1e3 * np.arange(100.0))[1] == np.inf


def test_the_runs_test_counts_every_arrangement():
    signs = np.array([[i in highs for i in range(9)] for highs in combinations(range(9), 4)]).T
    runs, p = residual_checks._runs(signs + 0.01 * np.arange(9)[:, None])
    assert p == pytest.approx([np.mean(runs <= each) for each in runs])


@pytest.mark.parametrize("test", ["bias", "autocorrelation", "normality"])
def test_a_test_holds_its_level_on_white_noise(test):
    _, p = residual_checks._TESTS[test](np.random.default_rng(1).standard_normal((23, 2000)))
    assert np.mean(p < 0.002) < 0.005
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.02)


def test_residuals_are_standard_normal_at_the_true_parameters():
    series, _ = simulate_series(300, seed=3, timings=(0.5,))
    priors = {"r": 0.4, "K": 1000, "sigma": 0.08, "tau": 0.12, "q": 0.01}
    fit = uq.fit(series, priors=priors, **SMALL_FIT)
    assert stats.kstest(checks.residuals(fit)["residual"], "norm").pvalue > 0.05
    assert checks.residual_tests(fit)["p"].min() > 0.01


def test_prior_update_measures_in_the_priors_own_scale():
    table = checks.prior_update(made_up_fit())
    assert table["shift"].abs().max() < 0.5
    assert table["sd"].to_numpy() == pytest.approx(1, abs=0.3)


def test_mohns_rho_and_mase_follow_their_definitions():
    rows = [
        (0, 1, 1.0),
        (0, 2, 2.0),
        (0, 3, 4.0),
        (1, 1, 9.0),
        (1, 2, 3.0),
        (2, 1, 0.9),
        (3, 1, 7.0),
    ]
    table = pd.DataFrame(rows, columns=["peel", "year", "b_over_bmsy"])
    table = table.assign(status=["converged"] * 6 + ["did not converge"], f_over_fmsy=0.0)
    for name in ("b_over_bmsy", "f_over_fmsy"):
        table[f"{name}_q025"], table[f"{name}_q975"] = table[name] / 2, table[name] * 2
    rho = checks.mohns_rho(table)
    assert rho["rho"][0] == pytest.approx((0.5 - 0.1) / 2)
    assert list(rho["peels"]) == [2, 0]
    logs = {"value": [0, 0], "predicted": [0.1, -0.2], "naive": [0.5, 0.1]}
    table = np.exp(pd.DataFrame(logs)).assign(series="index", residual=1.0)
    assert checks.mase(table)["mase"].item() == pytest.approx(0.5)


def test_nothing_after_its_cut_reaches_a_peel(fit, peels):
    later = np.where(fit.series.time >= peels[0].cut, 30.0, 1.0)
    changed = with_values(fit.series, fit.series.observed[0].values * later)
    other = made_up_fit(replace(changed, catch=changed.catch * later), productivity="varying")
    assert other.priors["K"].description != fit.priors["K"].description
    assert np.array_equal(checks.peel(other, 1)[0].fit.biomass, peels[0].fit.biomass)


def test_a_hindcast_at_the_cut_is_the_peels_last_state(fit, peels):
    row, refit = checks.hindcast(fit, peels).iloc[-1], peels[0].fit
    assert (row["year"], row["naive"]) == (1973, fit.design.value[-2])
    assert row["predicted"] == pytest.approx(np.median(refit.draws["q"] * refit.stock.x0), rel=1e-6)


def test_the_retrospective_ends_at_each_fits_own_status(fit, peels):
    last = checks.retrospective(fit, peels).groupby("peel").tail(1)
    for row, each in zip(last.itertuples(), [fit, *(p.fit for p in peels)], strict=True):
        expected = each.summary()["median"]
        assert row.b_over_bmsy == pytest.approx(expected["b_over_bmsy"])
        assert row.f_over_fmsy == pytest.approx(expected["f_over_fmsy"])


def test_checks_do_not_depend_on_units(fit):
    series = with_values(fit.series, fit.series.observed[0].values * 2.0**-20)
    scaled = checks.review(fit.refit(replace(series, catch=series.catch * 2.0**10)), quick=True)
    tables = checks.review(fit, quick=True).tables
    for name, column in (("residuals", "residual"), ("prior_predictive", "p")):
        assert scaled.tables[name][column].to_numpy() == pytest.approx(
            tables[name][column], abs=0.1
        )


def test_bad_arguments_are_refused(fit):
    with pytest.raises(InputError, match="given a Series"):
        checks.review(fit.series)
    with pytest.raises(InputError, match="number of peels is 0"):
        checks.retrospective(fit, 0)
