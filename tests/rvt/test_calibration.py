import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import ROOT, outside_file
from uq.errors import InputError
from uq.rvt import Pulse, RandomLogistic, Season, calibrate_bayes, calibrate_density, calibrate_mean
from uq.rvt.calibration import posterior
from uq.rvt.calibration.record import as_record
from uq.rvt.calibration.result import crps

FRAME = pd.read_csv(ROOT / "data" / "redfish.csv")
REDFISH = FRAME["year"], FRAME["biomass"] / 1000
PAPER = {"harvest": [Season(2005, 2008)], "bounds": {"K": (0, 1.5324)}}


@pytest.fixture(scope="module")
def by_mean():
    return calibrate_mean(REDFISH, **PAPER)


def test_least_squares_gives_the_papers_values(by_mean):
    table = by_mean.estimates.loc[["p0", "r", "c", "K"]]
    assert list(table["least_squares"]) == pytest.approx([0.53, 0.1099, 0.08236, 1.5324], rel=2e-4)
    assert list(table["se"]) == pytest.approx([0.01754, 0.01241, 0.01030, 0.1037], rel=3e-4)


def test_fitting_the_mean_keeps_its_bound_and_admits_its_limit(by_mean):
    assert by_mean.converged
    assert by_mean.K.ppf(1) <= 1.5324
    assert "does not identify the spreads" in by_mean.notes[0]


def test_constraints_hold_in_any_units():
    def apart(inputs):
        return inputs["K"].ppf(0) - 2.6 * inputs["p0"].ppf(1)

    data = REDFISH[0], REDFISH[1] * 1e9
    model = calibrate_mean(data, PAPER["harvest"], bounds={"K": (0, 1.5324e9)}, constraints=[apart])
    assert apart(model.inputs) == pytest.approx(0, abs=1e4)


def test_fitting_the_density_scores_better(by_mean):
    ours, theirs = calibrate_density(REDFISH, **PAPER).score(), by_mean.score()
    assert ours.loc["fitted", "crps"] < theirs.loc["fitted", "crps"]
    assert 0.85 < ours.loc["fitted", "coverage"] < theirs.loc["fitted", "coverage"]


@pytest.mark.parametrize("score", ["crps", "likelihood"])
def test_the_spreads_are_recovered(score):
    spreads = {"p0": (0.2, 20), "r": (0.15, 0.35), "K": (0.1, 100)}
    truth = RandomLogistic(*(stats.lognorm(sd, scale=median) for sd, median in spreads.values()))
    times = np.array([0, 3, 6, 9, 14, 30])
    sizes = truth.at(times, tolerance=1e-2).ppf((np.arange(15) + 0.5) / 15)
    model = calibrate_density((times.repeat(15), sizes.ravel()), score=score)
    found = model.estimates["sd"] / model.estimates["mean"]
    assert list(found) == pytest.approx([0.2, 0.15, 0.1], rel=0.15)


@pytest.mark.parametrize(("column", "q"), [("biomass", 1), ("index", 0.01)])
def test_harvest_comes_from_the_catches(column, q):
    rates = 0.15 + 0.12 * np.sin(np.arange(25) / 3)
    truth = RandomLogistic(400, 0.4, 1000, [Season(n, n + 1, c) for n, c in enumerate(rates)])
    catches = [c * truth.size(n + 0.5) for n, c in enumerate(rates)]
    sizes = [q * truth.size(n) for n in range(25)]
    frame = pd.DataFrame({"year": 1990 + np.arange(25), "catch": catches, column: sizes})
    model = calibrate_mean(frame, until=2010)
    assert model.estimates.loc[["r", "K"], "mean"].tolist() == pytest.approx([0.4, 1e3 * q], 0.02)
    assert model.score().loc["held out", "count"] == 4


@pytest.mark.filterwarnings("ignore::uq.errors.DataWarning")
def test_a_culture_with_no_catches_fits():
    model = calibrate_density(outside_file("stocks/gause_caudatum_table3.csv"))
    assert model.harvest == ()
    assert model.equilibrium().mean() == pytest.approx(200, rel=0.05)


def test_unused_standard_errors_are_noted():
    frame = pd.DataFrame({"year": REDFISH[0], "catch": 0.01, "biomass": REDFISH[1], "se": 0.1})
    assert (
        "standard errors of biomass were not used"
        in as_record(frame, (), None, None, None).notes[0]
    )


def test_crps_of_a_normal():
    forecasts = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[None]
    exact = 2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - np.pi**-0.5
    assert crps(forecasts, np.ones(1)) == pytest.approx(exact, rel=1e-4)


def test_the_samplers_curve_is_the_closed_form():
    harvest = [Season(1, 4), Pulse(2, every=2), Season(3, 5, 0.2)]
    records = [as_record((np.arange(n), np.ones(n)), harvest, None, None, None) for n in (7, 9)]
    names, inputs = records[0].unknowns, np.array([[2, 0.3, 1, 0.3, 0.1], [1, 0.5, 3, 0.2, 0.4]])
    exact = [
        record.predict(dict(zip(names, row, strict=True)))
        for record, row in zip(records, inputs, strict=True)
    ]
    found = posterior.log_sizes(records, names, np.log(inputs), np)
    assert np.exp(found) == pytest.approx(np.concatenate(exact), rel=1e-9)


def linearised_rho_quantiles(times, errors, inputs, medians, spreads):
    """rho's posterior by quadrature, with each series' inputs integrated out of a linear model."""

    def curve(logs):
        p0, r, K, c = np.exp(logs)
        return np.log([RandomLogistic(p0, r, K, [Pulse(12, c)]).size(t) for t in times]).ravel()

    rhos, taus = np.linspace(0.05, 0.95, 46), np.geomspace(0.02, 0.1, 30)
    noise = taus[:, None, None] ** 2 * rhos[:, None, None, None] ** np.abs(times - times[:, None])
    log_density = stats.norm.logpdf(np.log(taus / 0.1) / 1.25)
    for error, logs in zip(errors, np.log(inputs), strict=True):
        slopes = np.transpose([curve(logs + h) - curve(logs - h) for h in 1e-5 * np.eye(4)]) / 2e-5
        seen = error + slopes @ (logs - np.log(medians))
        covariance = noise + (slopes * np.square(spreads)) @ slopes.T
        misfit = np.linalg.inv(covariance) @ seen @ seen
        log_density = log_density - (np.linalg.slogdet(covariance)[1] + misfit) / 2
    weights = np.exp(log_density - log_density.max()).sum(axis=1)
    return np.interp([0.025, 0.5, 0.975], (weights.cumsum() - weights / 2) / weights.sum(), rhos)


@pytest.mark.slow
def test_the_hierarchical_fit_finds_the_spread_and_the_autocorrelation():
    rng, times = np.random.default_rng(3), np.arange(24.0)
    scores = stats.norm.ppf((np.arange(8) + 0.5) / 8)
    # Shocks with just the normal's spread put the truth near the posterior's centre.
    shocks = rng.permutation(stats.norm.ppf((np.arange(192) + 0.5) / 192)).reshape(8, 24)
    errors = 0.04 * shocks @ np.linalg.cholesky(0.6 ** np.abs(times - times[:, None])).T
    series, true_inputs = [], []
    for error, p0, r, K in zip(errors, *(rng.permutation(scores) for _ in range(3)), strict=True):
        inputs = 5 * np.exp(0.2 * p0), 0.5 * np.exp(0.3 * r), 100 * np.exp(0.1 * K)
        true_inputs.append([*inputs, 0.5])
        truth = RandomLogistic(*inputs, [Pulse(12, 0.5)])
        series.append((times, [truth.size(t) for t in times] * np.exp(error)))
    priors = {"K": stats.uniform(50, 150), "c_spread": 0.1}
    model = calibrate_bayes(series, [Pulse(12)], priors=priors, autocorrelated=True, draws=400)
    truths = {"r": 0.5, "K": 100, "c": 0.5, "r_spread": 0.3, "K_spread": 0.1, "tau": 0.04}
    for name, value in truths.items():
        assert model.estimates.loc[name, "q025"] < value < model.estimates.loc[name, "q975"]
    # These errors happen to put the true rho at the edge of its interval, so the whole interval
    # is held to an independent calculation.
    medians, spreads = [5, 0.5, 100, 0.5], [0.2, 0.3, 0.1, 0.1]
    expected = linearised_rho_quantiles(times, errors, true_inputs, medians, spreads)
    found = model.estimates.loc["rho", ["q025", "median", "q975"]].tolist()
    assert found == pytest.approx(expected, abs=0.04)
    assert model.converged
    assert model.idata.posterior["r_by_series"].shape == (4, 400, 8)
    assert model.at(5).std() > 3 * model.members[0].at(5).std()
    assert model.score().loc["fitted", "coverage"] > 0.85


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: calibrate_mean(([0, 1, 2], [1, 2, 3])), "cannot determine"),
        (lambda: calibrate_mean(([0, 1], [1, -2])), r"sizes\[1\]"),
        (lambda: calibrate_mean(REDFISH, [Season(2020, 2021)]), "does not act"),
        (lambda: calibrate_mean(REDFISH, families={"r": "gama"}), "Did you mean 'gamma'"),
        (lambda: calibrate_mean(REDFISH, bounds={"K": (2, 1)}), "bounds of K"),
        (lambda: calibrate_bayes(REDFISH, priors={"rho": 0.5}), "autocorrelated"),
    ],
)
def test_bad_input_is_explained(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_catches_between_t0_and_the_first_size_are_taken():
    sizes = [np.nan, np.nan, 100, 110, 118, 124, 128]
    frame = pd.DataFrame({"year": range(2000, 2007), "catch": 10.0, "biomass": sizes})
    assert as_record(frame, "catches", None, None, None).events[0].start == 2002
    assert as_record(frame, "catches", None, 2001, None).events[0].start == 2001
