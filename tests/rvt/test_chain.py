"""From a calibration to the solvers: its sampler, noise, band, stability and file."""

import math

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import uq
from tests.support import ROOT
from uq.inference.model.defaults import LEARNED
from uq.rvt.calibration.filtering import Noise, State, Step, advance, run_filter
from uq.rvt.calibration.noisy import NoisyLogistic
from uq.rvt.calibration.record import as_record

REDFISH, ALBACORE = (ROOT / "data" / f"{name}.csv" for name in ("redfish", "albacore"))
QUANTILES = [0.05, 0.5, 0.95]


@pytest.fixture(scope="module")
def redfish():
    return uq.calibrate_bayes(REDFISH, autocorrelated=True)


def test_the_fast_engine_matches_a_posterior_on_a_grid():
    times = np.arange(12.0)
    errors = 0.1 * np.random.default_rng(1).standard_normal(12)
    sizes = 100 / (1 + 4 * np.exp(-0.4 * times)) * np.exp(errors)
    priors = {"p0": 20.0, "tau": 0.1, "rho": 0.5, "r": stats.gamma(2, scale=0.3)}
    priors["K"] = stats.uniform(50, 200)
    model = uq.calibrate_bayes((times, sizes), priors=priors, autocorrelated=True)
    r, K = np.meshgrid(np.linspace(0.1, 0.9, 400), np.linspace(50, 250, 400))
    curves = K[..., None] / (1 + (K[..., None] / 20 - 1) * np.exp(-r[..., None] * times))
    covariance = 0.01 * 0.5 ** np.abs(times - times[:, None])
    weights = stats.multivariate_normal(cov=covariance).pdf(np.log(sizes / curves))
    weights *= priors["r"].pdf(r)
    for name, grid in (("r", r), ("K", K)):
        mean = np.average(grid, weights=weights)
        sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert model.estimates.loc[name, "mean"] == pytest.approx(mean, abs=0.08 * sd)
        assert model.estimates.loc[name, "sd"] == pytest.approx(sd, rel=0.08)
    assert model.verdict.ok


@pytest.mark.slow
def test_the_two_engines_agree():
    fast, nuts = (
        uq.calibrate_bayes(REDFISH, [uq.Season(2005, 2008)], engine=engine).estimates
        for engine in ("fast", "nuts")
    )
    assert np.all(np.abs(fast["median"] - nuts["median"]) < 0.15 * nuts["sd"])
    assert list(fast["sd"]) == pytest.approx(list(nuts["sd"]), rel=0.12)


def test_errors_that_come_in_runs_are_pointed_out(redfish):
    assert "autocorrelated" in uq.calibrate_bayes(REDFISH, draws=250).verdict.cautions[-1]
    assert not redfish.verdict.cautions


def test_a_step_at_the_equilibrium_is_that_of_the_linear_equation():
    r, F, sigma, sd, years = 0.6, 0.2, 0.1, 0.15, 3.0
    rate = r - F - sigma**2 / 2
    drift, shocks = np.array([[-rate, 1], [0, -1 / years]]), np.diag([sigma**2, 2 * sd**2 / years])
    start, flow = np.array([[0.04, 0.01], [0.01, 0.02]]), linalg.expm(drift)
    steady = linalg.solve_continuous_lyapunov(drift, -shocks)
    exact = steady + flow @ (start - steady) @ flow.T
    before = State(np.log([rate / r]), np.zeros(1), 0.04, 0.02, 0.01)
    after = advance(before, Step(1.0, 0.0, F), {"r": r, "K": 1.0}, Noise(sigma, sd, years, 0))
    assert after.y == pytest.approx(before.y)
    assert np.hstack(after[2:]) == pytest.approx([exact[0, 0], exact[1, 1], exact[0, 1]], rel=3e-3)


def test_the_filter_gives_the_gaussian_likelihood_where_growth_is_exponential():
    times, (sigma, sd, years, tau) = np.arange(9.0), (0.1, 0.2, 4.0, 0.15)
    logs = np.random.default_rng(0).normal(0.1 * times, 0.3)

    def integral(t):
        return years * (np.abs(t) + years * np.expm1(-np.abs(t) / years))

    s, t = times, times[:, None]
    covariance = sd**2 * (integral(s) + integral(t) - integral(s - t))
    covariance += 1 + sigma**2 * np.minimum(s, t) + tau**2 * np.eye(9)
    exact = stats.multivariate_normal((0.25 - sigma**2 / 2) * times - 0.1 * times, covariance)
    noise = Noise(*np.array([[sigma], [sd], [years], [tau]]))
    values, steps = {"p0": 1.0, "r": 0.25, "K": 1e12}, [Step(1.0, 0.06, 0.04)] * 8
    found = run_filter(steps, logs[:, None], values, noise)[1] - 4.5 * math.log(2 * math.pi)
    assert found == pytest.approx(exact.logpdf(logs), abs=2e-3)


def test_each_draw_gets_the_noise_that_its_own_curve_leaves():
    truth = uq.Stock(uq.Logistic(0.5, 100), 0.1, 60, anomaly=uq.Anomaly(0.1, 4))
    sizes = uq.simulate(truth, uq.ConstantEffort(0), 30, paths=1, seed=2, every=1).size.ravel()
    record = as_record((np.arange(31), sizes), (), None, None, None)
    capacities = np.repeat([100.0, 50.0], 1000)
    noise = NoisyLogistic.estimate(uq.RandomLogistic(60, 0.5, capacities), record).noise
    names = ("sigma", "anomaly_sd", "anomaly_years", "tau of a biomass")
    rng = np.random.default_rng(0)
    prior = Noise(*(rng.lognormal(np.log(LEARNED[n][0]), LEARNED[n][1], 60_000) for n in names))
    for K in (100.0, 50.0):
        values, steps = {"p0": 60.0, "r": 0.5, "K": K}, [Step(1.0, 0.0, 0.0)] * 30
        weights = np.exp(run_filter(steps, np.log(sizes)[:, None], values, prior)[1])
        exact = np.average(np.log(prior), weights=weights, axis=1)
        found = np.log(noise[capacities == K][list(Noise._fields)])
        assert np.all(np.abs(found.mean() - exact) < 0.15 * found.std())
    assert noise["anomaly"][capacities == 50].mean() > 0.2 + noise["anomaly"][:1000].mean()


def test_the_noise_of_a_simulated_stock_is_recovered():
    truth = uq.Stock(uq.Logistic(0.4, 1000), 0.08, 100, anomaly=uq.Anomaly(0.1, 5))
    paths = uq.simulate(truth, uq.ConstantEffort(0), 150, paths=1, seed=1, every=1)
    model = uq.calibrate_bayes((paths.times, paths.size.ravel()), autocorrelated=True, draws=250)
    for name, value in {"sigma": 0.08, "anomaly_sd": 0.1, "anomaly_years": 5}.items():
        low, high = model.noisy.noise[name].quantile([0.005, 0.995])
        assert low < value < high
    assert model.noisy.noise["sigma"].median() == pytest.approx(0.08, rel=0.25)


def test_the_stock_has_the_draws_and_starts_where_the_data_end(redfish):
    stock = redfish.stock
    assert stock.year == 2018
    assert np.quantile(stock.x0, QUANTILES) == pytest.approx(1277, rel=0.01)
    np.testing.assert_array_equal(stock.growth.r, redfish.sample()["r"])
    assert redfish.current_f == pytest.approx(31.201 / math.sqrt(1254 * 1277))


def test_an_index_gives_a_stock_in_the_units_of_the_catch():
    frame = pd.read_csv(ALBACORE)
    models = [
        uq.calibrate_bayes(frame.assign(index=frame["index"] * unit), draws=250)
        for unit in (1, 1e3)
    ]
    stock, other = (model.stock for model in models)
    assert stock.year == 1990
    assert np.median(models[0].current_f * stock.x0) == pytest.approx(frame["catch"].iloc[-1], 0.25)
    assert np.median(other.x0) == pytest.approx(np.median(stock.x0), rel=1e-3)


@pytest.mark.parametrize("harvest", [None, 0.15])
def test_the_band_is_that_of_the_stock_under_the_sde(redfish, harvest):
    policy = uq.ConstantEffort(redfish.current_f if harvest is None else harvest)
    sizes = uq.simulate(redfish.stock, policy, 10, paths=2, seed=1, every=10).size[..., -1]
    band = redfish.predict([2028], harvest=harvest, observed=False).loc[2028]
    found = band[["lower", "median", "upper"]].tolist()
    assert found == pytest.approx(np.quantile(sizes, QUANTILES), rel=0.04)


@pytest.mark.parametrize("calibrate", [uq.calibrate_bayes, uq.calibrate_mean])
def test_the_band_holds_held_out_years_that_the_curve_misses(calibrate):
    model = calibrate(REDFISH, until=2014)
    scores = model.score()
    assert scores.loc["held out", "coverage"] == 0
    assert scores.loc["predicted", "coverage"] == 1
    assert scores.loc["predicted", "crps"] < scores.loc["held out", "crps"] / 3
    assert (model.stock.year, list(model.predict().index)) == (2014, [2015, 2016, 2017, 2018])


def test_a_stock_that_starts_with_the_data_comes_with_a_warning(redfish):
    with pytest.warns(uq.DataWarning, match="starts in 1992"):
        assert redfish.to_stock(sigma=0.05).year == 1992
    assert redfish.to_stock(sigma=0.05, t=2018).year == 2018


def test_a_future_harvest_starts_where_the_data_end(redfish):
    fished = redfish.with_harvest(0.2)
    assert fished.at(2018).mean() == pytest.approx(redfish.at(2018).mean())
    assert fished.at(2019).mean() < 0.9 * redfish.at(2019).mean()
    assert fished.stability_probability() == pytest.approx(np.mean(redfish.r > 0.2))
    unsure = redfish.with_harvest(stats.uniform(0, 1)).stability_probability()
    assert unsure == pytest.approx(redfish.r.mean(), abs=0.01)
    assert redfish.with_harvest(uq.Pulse(2020, 5, every=1)).stability_probability() == 0


def test_stability_against_the_rate_has_its_closed_form():
    model = uq.RandomLogistic(1, stats.uniform(0.1, 0.2), 10, [uq.Season(0, math.inf, 0.04)])
    found = model.stability([0, 0.05, 0.15, 0.4])
    assert (found.safe_rate, found.current_rate) == pytest.approx((0.11, 0.04))
    assert list(found.table["stability_probability"]) == pytest.approx([1, 1, 0.75, 0])
    assert list(found.table["median"]) == pytest.approx([10, 7.5, 2.5, 0], abs=1e-3)
    density = found.density.loc[0.15].iloc[5:50]
    assert list(density) == pytest.approx(list(7.5 / (10 - density.index) ** 2), rel=5e-3)


@pytest.mark.parametrize("family", ["max-entropy", "uniform"])
def test_a_calibration_by_families_is_saved_whole(family, tmp_path):
    harvest = [uq.Season(2005, 2008), uq.Pulse(2000, 0.01, every=5)]
    options = {"families": {"K": family, "c": family}, "bounds": {"K": (0, 1532.4)}, "until": 2016}
    model = uq.calibrate_mean(REDFISH, harvest, **options)
    model.save(tmp_path / "mean.nc")
    loaded = uq.load(tmp_path / "mean.nc")
    assert loaded.converged
    assert type(loaded.K) is type(model.K)
    assert loaded.K.ppf(1) <= 1532.4
    pd.testing.assert_frame_equal(loaded.estimates, model.estimates)
    pd.testing.assert_frame_equal(loaded.score(), model.score())
    assert loaded.notes == model.notes


def test_a_saved_posterior_gives_the_same_stock(redfish, tmp_path):
    redfish.save(tmp_path / "posterior.nc")
    loaded = uq.load(tmp_path)
    np.testing.assert_array_equal(loaded.stock.anomaly.start, redfish.stock.anomaly.start)
    np.testing.assert_array_equal(loaded.stock.growth.K, redfish.stock.growth.K)
    np.testing.assert_array_equal(loaded.series.catch, redfish.series.catch)
    assert loaded.idata.posterior["rho"].shape == (4, 1000)


def test_a_file_that_is_changed_newer_or_another_is_refused(redfish, tmp_path):
    path = tmp_path / "redfish.nc"
    path.write_text("the user's own")
    with pytest.raises(uq.InputError, match="not a saved calibration, so it stays"):
        redfish.save(path)
    path.unlink()
    redfish.save(path)
    with h5py.File(path, "r+") as file:
        file["model_0_noise/sigma"][0] = 1
    with pytest.raises(uq.InputError, match="damaged"):
        uq.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(uq.InputError, match="Upgrade"):
        uq.load(path)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda model: model.predict([2000]), "where the fitted data end"),
        (lambda model: model.predict([]), "empty"),
        (lambda model: model.predict(harvest=-1), "0 or more"),
        (lambda model: model.stability([-0.1]), "0 or more"),
        (lambda model: model.with_harvest(uq.Pulse(2020, 1), start=2020), "own times"),
        (lambda model: uq.calibrate_bayes([model.series] * 2, engine="fast"), "one series"),
    ],
)
def test_bad_input_is_explained(redfish, attempt, words):
    with pytest.raises(uq.InputError, match=words):
        attempt(redfish)
