import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import Fit, Model, Settings, average, compare
from uq.numerics.bayes import library
from uq.numerics.convergence import mixing

QUICK = {"draws": 400, "min_ess": 400}


@pytest.fixture(scope="module")
def albacore():
    return uq.read_series(ROOT / "data" / "albacore.csv")


@pytest.fixture(scope="module")
def fit(albacore):
    return uq.fit(albacore)


def covers(draws, truth):
    low, high = np.quantile(draws, [0.002, 0.998], axis=0)
    return np.all((low < truth) & (truth < high))


def with_values(series, values):
    return replace(series, observed=(replace(series.observed[0], values=values),))


def test_the_result_is_consistent(fit, albacore):
    assert fit.verdict.ok and not fit.verdict.cautions
    assert fit.summary()[["ess_bulk", "ess_tail"]].min().min() >= 1000
    assert fit.biomass.shape == (4000, 24) and fit.stock.year == 1990
    np.testing.assert_array_equal(fit.stock.x0, fit.biomass[:, -1])
    np.testing.assert_allclose(fit.biomass[:, 0], fit.draws["depletion"] * fit.draws["K"])
    np.testing.assert_allclose(fit.fitted, fit.draws["q"][:, None] * fit.biomass[:, :-1])
    np.testing.assert_allclose(fit.reference_points.msy, fit.draws["r"] * fit.draws["K"] / 4)
    logs = np.log(albacore.observed[0].values), np.log(fit.fitted)
    np.testing.assert_allclose(
        fit.log_likelihood, stats.norm.logpdf(*logs, fit.draws["tau"][:, None]), atol=1e-9
    )
    assert fit.current_catch == 25.3
    assert "b_over_bmsy" in repr(fit)


def test_a_last_year_without_catch_ends_the_data_at_its_start():
    fit = uq.fit(ROOT / "data" / "redfish.csv", **QUICK)
    assert fit.stock.year == 2018 and fit.current_catch == 31.201 and not fit.notes
    assert np.median(fit.stock.x0) == pytest.approx(1277, rel=0.02)


def test_one_seed_gives_one_result(fit, albacore):
    np.testing.assert_array_equal(uq.fit(albacore, seed=1).biomass, fit.biomass)
    assert not np.array_equal(uq.fit(albacore, seed=2).biomass, fit.biomass)


def test_units_change_nothing(fit, albacore):
    scaled = with_values(albacore, albacore.observed[0].values * 1e-9)
    other = uq.fit(replace(scaled, catch=albacore.catch * 1e9))
    np.testing.assert_allclose(other.biomass, fit.biomass * 1e9, rtol=1e-4)
    np.testing.assert_allclose(other.draws["q"], fit.draws["q"] * 1e-18, rtol=1e-4)
    assert other.log_evidence == pytest.approx(fit.log_evidence, abs=1e-4)


def test_fitting_imports_no_slow_library():
    code = (
        "import sys, uq; repr(uq.fit('data/redfish.csv', draws=50));"
        "print({'pymc', 'pytensor', 'arviz', 'xarray'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert ran.stdout.strip() == "set()"


@pytest.mark.parametrize(
    "design",
    [
        {"timings": (0, 0.5, 0.75)},
        {"timings": (0.5,), "kind": "effort"},
        {"step": 0.25, "years": 25},
        {"r": 1.6, "sigma": 0.05},
    ],
)
def test_known_stocks_are_recovered(design):
    series, sizes = simulate_series(**{"years": 40} | design)
    fit = uq.fit(series, **QUICK)
    assert fit.verdict.ok
    for name, truth in {"r": 0.4, "K": 1000, "sigma": 0.08}.items():
        assert covers(fit.draws[name], design.get(name, truth)), name
    assert covers(fit.stock.x0, sizes[-1])
    assert covers(fit.stock.q, 0.01) if "kind" in design else fit.stock.q == 1


def test_series_have_their_own_q_and_may_share_tau():
    series, _ = simulate_series(timings=(0, 0.5))
    assert {"tau[index_1]", "tau[index_2]"} < Model(series, Settings()).priors.keys()
    fit = uq.fit(series, shared_tau=True, priors={"q[index_1]": 0.01}, **QUICK)
    assert covers(fit.draws["tau"], 0.12) and covers(fit.draws["q[index_2]"], 0.02)


def test_student_errors_and_stated_errors_each_discount_an_outlier():
    series, _ = simulate_series(tau=0.08)
    outlier = series.time == 1965
    series = with_values(series, series.observed[0].values * np.where(outlier, 8, 1))
    flagged = replace(series, observed=(replace(series.observed[0], se=2.0 * outlier),))
    fits = uq.fit(series, **QUICK), uq.fit(series, errors="student", **QUICK), uq.fit(flagged)
    normal, student, stated = (np.median(fit.draws["tau"]) for fit in fits)
    assert normal > 0.3 and student < 0.16 and stated < 0.12


def test_a_missing_catch_is_estimated_and_reported():
    series, _ = simulate_series(kind="biomass", sigma=0.02, tau=0.01)
    gap = series.time == 1962
    fit = uq.fit(replace(series, catch=np.where(gap, np.nan, series.catch)), **QUICK)
    assert "missing in 1962" in fit.notes[0]
    assert covers(fit.catch[:, gap], series.catch[gap]) and np.log(fit.catch[:, gap]).std() < 0.2
    np.testing.assert_array_equal(fit.catch[0, ~gap], series.catch[~gap])


def test_an_index_may_start_late_and_outlast_the_catches():
    series, sizes = simulate_series(50)
    series = with_values(series, np.where(series.time < 1975, np.nan, series.observed[0].values))
    fit = uq.fit(replace(series, catch=np.where(series.time > 1996, np.nan, series.catch)), **QUICK)
    assert fit.verdict.ok and fit.stock.year == 1999 and covers(fit.stock.x0, sizes[-2])
    assert fit.current_catch == series.catch[46]


def test_annual_sigma_is_converted_for_the_solvers():
    series, _ = simulate_series(60, r=1.2, sigma=0.1, tau=0.01, kind="biomass")
    fit = uq.fit(series, dynamics="annual", **QUICK)
    assert np.median(fit.stock.sigma) > 1.03 * np.median(fit.draws["sigma"])
    assert "not the noise of the SDE" in fit.notes[-1]


def test_a_prior_on_a_later_depletion_holds_and_a_peel_drops_it(albacore):
    fit = uq.fit(albacore, priors={"depletion[1987]": 0.25}, **QUICK)
    assert np.exp(fit.log_depletion[:, 20]) == pytest.approx(0.25, rel=0.03)
    short = albacore.until(1982)
    np.testing.assert_array_equal(fit.refit(short).biomass, uq.fit(short, **QUICK).biomass)


def test_a_peel_drops_the_priors_of_a_series_that_it_loses():
    series, _ = simulate_series(15, timings=(0, 0))
    first, second = series.observed
    late = replace(second, values=np.where(series.time < 1962, np.nan, second.values))
    priors = {"tau[index_1]": 0.1, "tau[index_2]": 0.2, "q[index_2]": 0.02}
    fit = uq.fit(replace(series, observed=(first, late)), priors=priors, **QUICK)
    peel = fit.refit(fit.series.until(1960))
    assert peel.priors["tau"].value == 0.1 and peel.priors["q"].flat


def test_every_parameter_may_be_fixed(albacore):
    fixed = {"r": 0.3, "K": 250, "sigma": 1e-6, "tau": 0.1, "depletion": 1, "q": 0.25}
    fit = uq.fit(albacore, dynamics="annual", priors=fixed, **QUICK)
    size = 250
    for catch in albacore.catch:
        size += 0.3 * size * (1 - size / 250) - catch
    np.testing.assert_allclose(fit.stock.x0, size, rtol=1e-3)


def test_a_law_of_ones_own(fit, albacore):
    @dataclass(frozen=True, eq=False, repr=False)
    class Theta(uq.Growth):
        theta: float

        def rate(self, x):
            return self.r * (1 - (x / self.K) ** self.theta)

    own = uq.fit(albacore, growth=Theta, priors={"theta": 1})
    assert isinstance(own.stock.growth, Theta)
    assert own.log_evidence == pytest.approx(fit.log_evidence, abs=0.12)
    with pytest.raises(uq.InputError, match="theta has no default prior"):
        uq.fit(albacore, growth=Theta)


def test_averaging_weighs_the_laws_by_evidence(albacore):
    laws = ["logistic", "fox", "allee", "pella-tomlinson"]
    mixed = uq.fit(albacore, growth=laws, priors={"shape": (1, 3)}, **QUICK)
    shares = np.bincount(mixed.choice) / mixed.choice.size
    np.testing.assert_allclose(shares, mixed.comparison["probability"], atol=0.005)
    assert mixed.verdict.ok and "shape" not in mixed.draws
    for place, member in enumerate(mixed.fits):
        own = mixed.choice == place
        np.testing.assert_allclose(mixed.b_over_bmsy[own], member.b_over_bmsy[own])
    threshold = mixed.fits[2].stock.growth.A / mixed.fits[2].draws["K"]
    assert np.all((threshold > -1) & (threshold < 0))
    np.testing.assert_array_equal(average(mixed.fits).biomass, mixed.biomass)


def test_evidence_finds_the_true_law():
    series, _ = simulate_series(60, r=0.8, kind="biomass", sigma=0.02, tau=0.01)
    table = compare(uq.fit(series, growth=law, **QUICK) for law in ("gompertz", "logistic"))
    assert table.loc["logistic", "probability"] > 0.99


def test_fits_of_different_data_are_not_compared(fit, albacore):
    with pytest.raises(uq.InputError, match="differ in their data"):
        compare([fit, fit.refit(albacore.until(1985), **QUICK)])


def test_the_verdict_names_the_cause(fit, albacore):
    assert "Raise draws" in uq.fit(albacore, draws=20).verdict.problems[0]
    capped = uq.fit(albacore, min_ess=2000, max_sweeps=10).verdict
    assert "Raise max_sweeps" in repr(capped)

    apart = fit.posterior.parameters["K"] * np.array([[1e4], [1e4], [1e4], [1e5]])
    stuck = replace(fit.posterior, parameters={**fit.posterior.parameters, "K": apart}, capped=True)
    [problem] = Fit(fit.model, stuck).verdict.problems
    assert "disagree about K" in problem and "far outside its prior" in problem

    assert not Fit(fit.model, replace(fit.posterior, divergences=100)).verdict.ok
    assert fit.verdict.with_cautions("Mind this.").ok


def test_a_biomass_in_the_wrong_unit_is_pointed_out():
    series, _ = simulate_series(15, kind="biomass")
    fit = uq.fit(replace(series, catch=series.catch * 1000), max_sweeps=300, **QUICK)
    assert "unit" in repr(fit.verdict)


def test_diagnostics_are_those_of_arviz(fit):
    az, draws = library("arviz"), fit.posterior.parameters["sigma"]
    found = mixing(draws)
    assert found.r_hat == pytest.approx(float(az.rhat(draws)), abs=1e-6)
    assert found.ess_bulk == pytest.approx(float(az.ess(draws)), rel=0.02)
    tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
    assert found.ess_tail == pytest.approx(float(tail), rel=0.02)


def test_priors_in_biological_terms(albacore):
    given = {"r": "Very low", "K": (100, 400), "sigma": stats.norm(0.1, 0.1), "tau": 0.2}
    priors = Model(albacore, Settings(priors=given)).priors
    np.testing.assert_allclose(priors["r"].distribution.ppf([0.025, 0.975]), [0.015, 0.1])
    assert priors["K"].description == "lognormal with log sd 0.35, median 200, 95% from 100 to 400"
    assert priors["sigma"].support[0] == 0
    assert priors["tau"].fixed and priors["q"].flat
    assert [name for name, prior in priors.items() if prior.default] == ["depletion", "q"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": "logistc"}, "Did you mean 'logistic'"),
        ({"growth": uq.Logistic(1, 1)}, "the class itself"),
        ({"growth": []}, "at least one law"),
        ({"growth": ["fox", "gompertz"]}, "only once"),
        ({"engine": "jags"}, "fast, nuts"),
        ({"seed": -1}, "seed is -1"),
        ({"draws": 10**9}, "past the limit"),
        ({"catch_cv": 10}, "0.1 for 10%"),
        ({"priors": {"k": 3}}, "Did you mean 'K'"),
        ({"priors": {"shape": 2}}, "logistic model does not have"),
        ({"priors": {"r": "fast"}}, "resilience class"),
        ({"priors": {"r": (0.5, 0.1)}}, "lower first"),
        ({"priors": {"r": [[1], 2]}}, "The prior for r"),
        ({"priors": {"r": stats.norm(-1.5, 0.5)}}, "not for its logarithm"),
        ({"priors": {"r": stats.lognorm}}, "whole lognorm family"),
        ({"priors": {"K": float("nan")}}, "K is fixed at nan"),
        ({"priors": {"sigma": 0}}, "above 0"),
        ({"priors": {"tau": 0}}, "no standard error"),
        ({"priors": {"depletion[2050]": 0.3}}, "up to 1990"),
        ({"growth": "allee", "priors": {"A": 500, "K": 300}}, "impossible"),
    ],
)
def test_bad_options_are_refused_with_the_fix(albacore, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit(albacore, **options)


def test_a_series_without_observations_is_refused(albacore):
    with pytest.raises(uq.InputError, match="only catches"):
        uq.fit(replace(albacore, observed=()))


def test_a_factor_of_an_error_acts_as_a_larger_tau_or_catch_cv():
    series, _ = simulate_series(12)
    doubled = replace(series.observed[0], sd_factor=np.full(12, 2.0))
    weighted = replace(series, observed=(doubled,), catch_sd_factor=np.full(12, 3.0))
    one = uq.fit(weighted, priors={"tau": 0.05}, catch_cv=np.sqrt(np.expm1(0.05**2)), **QUICK)
    other = uq.fit(series, priors={"tau": 0.1}, catch_cv=np.sqrt(np.expm1(0.15**2)), **QUICK)
    np.testing.assert_allclose(one.draws["r"], other.draws["r"], rtol=1e-4)
