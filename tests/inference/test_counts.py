"""Counts and zeros: each law against SciPy, and the fit against a filter on a grid."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.populations import QUICK, population
from uq.inference.model.counts import error_law
from uq.inference.model.design import build_design

COUNTS = [14, 9, 11, 4, np.nan, 5, 0, 2, 1, 0, 0]
TAU = 0.4


def likelihood(errors, value, size):
    """The chance of `value`, or the density of its logarithm. A zero amount is below 1."""
    if errors == "poisson":
        return stats.poisson.pmf(value, size)
    if errors == "negative-binomial":
        return stats.nbinom.pmf(value, TAU**-2, 1 / (1 + TAU**2 * size))
    law = stats.t(4 if errors == "student" else np.inf, np.log(size), TAU)
    return law.pdf(np.log(value)) if value else law.cdf(0)


@pytest.mark.parametrize("errors", ["poisson", "negative-binomial", "normal", "student"])
def test_the_evidence_and_the_last_size_are_those_of_a_filter_on_a_grid(errors):
    priors = {"r": -0.2, "sigma": 0.25} | ({} if errors == "poisson" else {"tau": TAU})
    fit = uq.fit(population(COUNTS), growth="exponential", errors=errors, priors=priors)
    logs, spacing = np.linspace(-8, 7, 600, retstep=True)
    mass = fit.model.priors["depletion"].distribution.pdf(np.exp(logs) / 14) * np.exp(logs) / 14
    step = stats.norm.pdf(logs, logs[:, None] - 0.2 - 0.25**2 / 2, 0.25) * spacing
    for value in COUNTS:
        mass = mass * (1 if np.isnan(value) else likelihood(errors, value, np.exp(logs))) @ step
    assert fit.log_evidence == pytest.approx(np.log(mass.sum() * spacing), abs=0.05)
    found = (np.log(fit.stock.x0)[:, None] < logs + spacing / 2).mean(axis=0)
    np.testing.assert_allclose(found, mass.cumsum() / mass.sum(), atol=0.04)


@pytest.mark.parametrize("errors", ["poisson", "negative-binomial", "normal", "student"])
def test_a_law_draws_sums_and_slopes_as_its_probabilities_say(errors):
    design = build_design(population([0, 1, 3, 12]))
    law, values = error_law(design, errors), {"nu": 4.0}
    mean, variance = np.log([1.5, 2, 2, 8]), np.full(4, TAU**2 * (errors != "poisson"))
    exact = [likelihood(errors, *each) for each in zip(design.value, np.exp(mean), strict=True)]
    np.testing.assert_allclose(np.exp(law.logpdf(values, mean, variance)), exact, rtol=1e-6)

    many = (np.repeat(each[:, None], 40_000, axis=1) for each in (mean, variance))
    drawn, seen = law.draw(values, *many, np.random.default_rng(0)), design.value[:, None]
    below = law.cdf(values, mean, variance)
    np.testing.assert_allclose((drawn < seen).mean(axis=1), below, atol=0.01)
    np.testing.assert_allclose((drawn == seen).mean(axis=1), law.is_discrete * exact, atol=0.01)

    target, precision = law.gaussian(values, mean, variance)
    rise = law.logpdf(values, mean + 1e-4, variance) - law.logpdf(values, mean - 1e-4, variance)
    np.testing.assert_allclose(precision * (target - mean), rise / 2e-4, rtol=1e-4)


def test_counts_that_end_in_zeros_end_near_zero():
    fit = uq.fit(population([31, 36, 28, 33, 30, 27, 34, 29, 31, 26, 30, 0, 0, 0]), **QUICK)
    assert fit.settings.errors == "negative-binomial" and len(fit.observations) == 14
    assert np.median(fit.stock.x0) < 2
    assert np.median(fit.final_status["b_over_bmsy"]) < 0.2


def test_a_zero_in_an_index_is_below_its_detection_limit_in_any_units():
    values = np.array([3.1, 2.6, 2.9, 2.2, 1.7, 1.1, 0.9, 0, 0, 0])
    series = population(values, counted=False, kind="index")
    fit = uq.fit(series, **QUICK)
    assert "read as below 0.9" in fit.notes[0] and np.quantile(fit.stock.x0, 0.9) < 0.9
    scaled = uq.fit(population(1000 * values, counted=False, kind="index"), **QUICK)
    assert np.median(scaled.stock.x0) == pytest.approx(1000 * np.median(fit.stock.x0), rel=0.1)
    keener = replace(series, observed=(replace(series.observed[0], detection_limit=0.1),))
    assert np.quantile(uq.fit(keener, **QUICK).stock.x0, 0.75) < 0.15


def test_beside_counts_an_index_keeps_its_own_errors():
    series = population(COUNTS)
    index = replace(series.observed[0], name="index", kind="index", is_count=False)
    index = replace(index, values=np.linspace(1.4, 0.1, 11))
    fit = uq.fit(replace(series, observed=(*series.observed, index)), errors="poisson", **QUICK)
    assert not fit.draws["tau[biomass]"].any() and fit.draws["tau[index]"].all()
    assert np.isfinite(fit.log_likelihood).all()


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ([3, 2.5, 1], {"errors": "poisson"}, "2.5 in 2001"),
        ([3, 2, 1], {"errors": "poisson", "priors": {"tau": 0.1}}, "negative-binomial"),
        ([0, 0, 0], {}, "above zero"),
    ],
)
def test_what_cannot_be_counts_is_refused(values, options, words):
    with pytest.raises(uq.InputError, match=words):
        uq.fit(population(values), **options)
