"""Each check fires on data made to break it, and most sound data raise no caution."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq
from tests.inference.made_up import made_up_fit, varied_series
from tests.inference.simulated import simulate_series
from uq.inference import Fit, checks
from uq.inference.checks.checklist import spict_checklist
from uq.inference.checks.peels import SMALL_FIT

YEARS = np.arange(30)


def reviewed(series, quick=True, **options):
    return checks.review(uq.fit(series, **SMALL_FIT | options), quick=quick)


def distorted(factor, **options):
    """A sound stock, with its last series multiplied by `factor`."""
    series, _ = simulate_series(**options)
    *others, last = series.observed
    return replace(series, observed=(*others, replace(last, values=last.values * factor)))


def finding(review, check, outcome="caution"):
    row = review.outcomes.set_index("check").loc[check]
    assert row["outcome"] == outcome, review
    return row["finding"]


def test_most_sound_data_raise_no_caution():
    reviews = [reviewed(simulate_series(seed=seed)[0], quick=seed > 0) for seed in range(10)]
    assert sum(bool(review.cautions) for review in reviews) <= 2


def test_waves_in_an_index_show_in_the_residuals():
    review = reviewed(distorted(np.exp(0.5 * np.sin(YEARS / 2))), priors={"sigma": 0.02})
    assert "autocorrelated" in finding(review, "residuals")


def test_a_wrong_catchability_shows_as_bias():
    priors = {"q[index_1]": 0.01, "q[index_2]": 0.02}
    review = reviewed(distorted(1.5, timings=(0, 0)), priors=priors)
    assert "biased" in finding(review, "residuals")


def test_a_die_off_shows_in_the_process_deviations():
    series = distorted(
        np.where(YEARS < 16, 1, 1 - 0.6 * 0.8 ** (YEARS - 16.0)), tau=0.01, sigma=0.03
    )
    assert "not normal" in finding(reviewed(series, priors={"tau": 0.01}), "process deviations")


def test_an_outlier_is_named_and_student_errors_absorb_it():
    series = distorted(np.where(YEARS == 12, 4, 1))
    assert "leans on index in 1962" in finding(reviewed(series), "leave-one-out")
    assert reviewed(series, errors="student").tables["leave_one_out"]["pareto_k"][12] < 0.7


def test_conflicting_indices_are_named():
    review = reviewed(distorted(np.exp(0.03 * YEARS), timings=(0, 0.5)))
    assert "index_1 falls behind index_2" in finding(review, "agreement of series")
    finding(reviewed(distorted(1, timings=(0, 0.5))), "agreement of series", "passed")


def test_a_late_change_shows_in_the_retrospective_and_the_hindcast():
    series = distorted(np.exp(-0.3 * np.maximum(YEARS - 24, 0)), tau=0.05, sigma=0.03)
    review = reviewed(series, quick=False, priors={"sigma": 0.03})
    assert "Mohn's rho is +" in finding(review, "retrospective")
    assert "miss their own intervals" in finding(review, "hindcast")


def test_too_small_an_error_shows_in_the_posterior_predictive():
    review = reviewed(distorted(1), priors={"tau": 0.04, "sigma": 0.02})
    assert "scatter of index" in finding(review, "posterior predictive")


def test_a_prior_in_the_wrong_units_is_caught_twice():
    review = reviewed(distorted(1, kind="biomass"), priors={"K": (5e4, 2e5), "depletion": (0.5, 1)})
    assert "biomass" in finding(review, "prior predictive")
    assert "three standard deviations" in finding(review, "prior update")
    assert not any("three standard deviations" in caution for caution in review.cautions)


def test_priors_that_cannot_yield_the_catches_are_caught():
    fit = made_up_fit(distorted(1), priors={"K": (10, 50)})
    assert "Fewer than 1%" in finding(checks.review(fit), "prior predictive")


def test_an_index_of_one_point_informs_nothing():
    review = reviewed(distorted(np.where(YEARS == 28, 1, np.nan)), quick=False)
    assert "say little about r" in finding(review, "prior update")
    finding(review, "precision")
    for check in ("residuals", "leave-one-out", "hindcast"):
        finding(review, check, "skipped")
    status = review.tables["retrospective"].groupby("peel")["status"].first()
    assert status[1] == "converged"
    assert "no observation" in status[2]


def test_an_index_of_alternate_years_is_checked():
    review = reviewed(distorted(np.where(YEARS % 2, np.nan, 1)), quick=False)
    finding(review, "residuals", "passed")
    assert list(review.tables["hindcast"]["year"]) == [1976, 1978]


def test_a_skewed_production_curve_is_caught():
    fit = made_up_fit(growth="pella-tomlinson", priors={"shape": 0.05})
    assert "0.04" in finding(checks.review(fit), "production curve")


def test_a_fit_stuck_elsewhere_is_caught_by_a_restart():
    fit = uq.fit(distorted(1), **SMALL_FIT)
    moved = fit.posterior.parameters | {"r": 1.5 * fit.posterior.parameters["r"]}
    stuck = Fit(fit.model, replace(fit.posterior, parameters=moved))
    assert "about r" in finding(checks.review(stuck), "starting points")


def test_skipped_checks_say_why():
    assert "quick" in finding(reviewed(distorted(1)), "retrospective", "skipped")
    assert "did not converge" in finding(checks.review(made_up_fit()), "hindcast", "skipped")
    short = reviewed(simulate_series(5)[0], quick=False)
    assert "6 years" in finding(short, "retrospective", "skipped")


@pytest.mark.parametrize(
    ("series", "options"),
    [
        (varied_series(), {"errors": "student", "priors": {"depletion[1996]": (0.3, 0.7)}}),
        (
            simulate_series(12, step=0.25, kind="effort")[0],
            {"priors": {"r": 0.4, "depletion": 0.9}},
        ),
        (simulate_series(15)[0], {"dynamics": "annual", "growth": ["logistic", "allee"]}),
        (
            distorted(np.where(YEARS[:15] > 13, 1, np.nan), years=15, timings=(0, 0.5)),
            {"priors": {"tau[index_2]": 0.1, "depletion": stats.uniform(0.5, 0.5)}},
        ),
        (
            replace(varied_series(), covariates={"warmth": np.sin(np.arange(20.0))}),
            {"productivity": "varying", "growth": ["logistic", "gompertz"]},
        ),
    ],
    ids=["varied", "quarterly effort", "averaged", "late index", "varying and averaged"],
)
def test_every_kind_of_model_is_checked_after_loading(series, options, tmp_path):
    uq.fit(series, **SMALL_FIT | options).save(tmp_path / "fit.nc")
    fit = uq.load(tmp_path / "fit.nc")
    tables, peels = checks.review(fit, quick=True).tables, checks.peel(fit, 1)
    assert np.abs(tables["residuals"]["residual"].to_numpy()).max() < 3.5
    assert np.abs(checks.hindcast(fit, peels)["residual"].to_numpy()).max() < 3.5
    assert list(checks.mohns_rho(checks.retrospective(fit, peels))["peels"]) == [1, 1]


def test_the_peels_of_a_nuts_fit_use_the_fast_engine():
    (peel,) = checks.peel(made_up_fit(simulate_series(12)[0], engine="nuts"), 1)
    assert (peel.fit.settings.engine, peel.status) == ("fast", "converged")


def test_spicts_checklist_is_stricter_than_the_checks():
    fit = uq.fit(distorted(1), **SMALL_FIT)
    tables = dict(checks.review(fit, quick=True).tables)
    assert list(tables["checklist"]["outcome"][[0, 1, 3, 4]]) == [
        "passed",
        "passed",
        "skipped",
        "passed",
    ]
    scores = np.random.default_rng(1).permutation(stats.norm.ppf((YEARS + 0.5) / 30))
    for shift, rho, outcome in ((0.3, 0.19, "passed"), (0.45, -0.21, "failed")):
        tables["residuals"] = tables["residuals"].assign(residual=scores + shift)
        tables["mohns_rho"] = pd.DataFrame({"quantity": ["b_over_bmsy"], "rho": rho})
        assert list(spict_checklist(fit, tables, "")["outcome"][2:4]) == [outcome] * 2


@pytest.mark.parametrize(("name", "value"), [("sigma", 8), ("r", 5), ("anomaly_sd", 3)])
def test_a_value_that_no_stock_has_is_not_reported_as_sound(name, value):
    fit = made_up_fit(productivity="varying", priors={name: value})
    assert any(f"{name} is about {value}" in caution for caution in fit.verdict.cautions)


def test_a_doubt_about_the_data_reaches_the_verdict():
    series = distorted(1)
    series = replace(series, catch=series.catch * np.where(YEARS == 12, 20, 1))
    assert "1962" in made_up_fit(series).verdict.cautions[0]


@pytest.mark.parametrize("options", [{}, {"growth": "exponential", "errors": "poisson"}])
def test_counts_with_no_harvest_are_checked_without_reference_points(options):
    series, _ = simulate_series(16, kind="biomass")
    counts = np.random.default_rng(1).poisson(40 * np.exp(-0.25 * YEARS[:16])).astype(float)
    observed = replace(series.observed[0], values=counts, is_count=True)
    fit = uq.fit(
        replace(series, catch=0 * series.catch, observed=(observed,)), **SMALL_FIT | options
    )
    review, peels = checks.review(fit, quick=True), checks.peel(fit, 1)
    assert counts.min() == 0 and not review.cautions
    assert "msy" not in repr(review).lower() and "catches" not in repr(review)
    assert list(checks.mohns_rho(checks.retrospective(fit, peels))["quantity"]) == ["size"]
    assert np.isfinite(checks.mase(checks.hindcast(fit, peels))["p"]).all()
