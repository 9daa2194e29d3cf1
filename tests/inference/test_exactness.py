"""The fast engine against a filter on a grid, which shares only the model's transition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import uq
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import Model, Settings
from uq.inference.checks.simulation import simulate_stock
from uq.inference.fast.target import Target

GRID, SPACING = np.linspace(-2.5, 1.2, 260, retstep=True)
KNOWN = {"r": 0.5, "K": 1000, "sigma": 0.15, "tau": 0.2}


def grid_log_likelihood(model, values):
    design, growth = model.design, model.growth(values)
    density = model.priors["depletion"].logpdf(np.exp(GRID)) + GRID
    density = np.exp(density) * SPACING
    errors, shares = special.roots_hermitenorm(15)
    degrees = 4 if model.settings.errors == "student" else np.inf
    for k, catch in enumerate(design.catch):
        joint = 0
        for error, share in zip(errors, shares, strict=True) if design.catch_se[k] else [(0, 1)]:
            taken = catch * np.exp(design.catch_se[k] * error)
            step = model.transition(growth, values["sigma"], GRID, taken, k)
            sd = np.sqrt(step.variance)[:, None]
            bell = np.exp(-0.5 * ((GRID - step.mean[:, None]) / sd) ** 2) / sd
            joint = joint + bell * share / (shares.sum() if design.catch_se[k] else 1)
        joint = joint * density[:, None] * SPACING / np.sqrt(2 * np.pi)
        for i in np.flatnonzero(design.step == k):
            f = design.fraction[i]
            y = (1 - f) * GRID[:, None] + f * GRID if f else GRID[:, None]
            bridge = f * (1 - f) * values["sigma"] ** 2 * (model.settings.dynamics == "continuous")
            fitted = y + np.log(values["K"] * values.get("q", 1))
            scale = np.sqrt(values["tau"] ** 2 + bridge)
            joint = joint * stats.t.pdf(np.log(design.value[i]), degrees, fitted, scale)
        density = joint.sum(axis=0)
        if prior := model.depletion_priors.get(design.times[k + 1]):
            density = density * np.exp(prior.logpdf(np.exp(GRID)) + GRID)
    return np.log(density.sum())


def mean_log_weight(model, guided):
    target = Target(model)
    target.latent.guided = guided
    with np.errstate(all="ignore"):
        particles = target.from_prior(20_000, np.random.default_rng(0))
    return special.logsumexp(particles.log_weight, b=1 / 20_000)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize(
    ("timing", "options"),
    [
        (0.0, {}),
        (0.0, {"dynamics": "annual"}),
        (0.25, {}),
        (0.0, {"errors": "student"}),
        (0.0, {"priors": KNOWN | {"depletion[1955]": (0.5, 0.9)}}),
    ],
)
def test_the_weight_is_unbiased(timing, options, guided):
    series, _ = simulate_series(8, kind="biomass", timings=(timing,), sigma=0.15, tau=0.2)
    model = Model(series, Settings(**{"priors": KNOWN} | options))
    exact = grid_log_likelihood(model, KNOWN)
    assert mean_log_weight(model, guided) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(("r", "start"), [(0.6, 0.1), (1.2, 0.15), (0.6, 2.0)])
def test_an_observation_inside_a_step_lies_on_the_curve_of_growth(r, start):
    series, _ = simulate_series(4, kind="biomass", timings=(0.5,))
    model = Model(replace(series, catch=0 * series.catch), Settings())

    def exact(times):
        return -np.log1p((1 / start - 1) * np.exp(-r * (times - 1950)))

    values = {"r": r, "K": 1000, "sigma": 1e-3}
    found = model.observations.mean(values, {"log_depletion": exact(model.design.times)})
    truth = np.log(1000) + exact(model.design.time)
    straight = np.log(1000) + np.interp(
        model.design.time, *[f(model.design.times) for f in (np.array, exact)]
    )
    assert np.abs(found - truth).max() < 0.15 * np.abs(straight - truth).max()


def test_a_landed_catch_is_evidence_that_the_stock_could_yield_it():
    series = uq.read_series(ROOT / "data" / "albacore.csv")
    index = series.observed[0]
    first_only = replace(index, values=np.where(series.time == 1967, index.values, np.nan))
    fit = uq.fit(replace(series, observed=(first_only,)))
    assert np.mean(np.any(fit.catch > 5 * fit.biomass[:, :-1], axis=1)) < 0.005


def test_uncertain_and_missing_catches_are_integrated_out():
    series, _ = simulate_series(10, kind="biomass", sigma=0.15, tau=0.2)
    series = replace(series, catch=np.where(series.time == 1957, np.nan, series.catch))
    model = Model(series, Settings(priors=KNOWN, catch_cv=0.3))
    assert mean_log_weight(model, True) == pytest.approx(
        grid_log_likelihood(model, KNOWN), abs=0.02
    )


@pytest.mark.parametrize("guided", [False, True])
def test_a_flat_catchability_is_integrated_out(guided):
    model = Model(simulate_series(8, sigma=0.15, tau=0.2)[0], Settings(priors=KNOWN))
    log_q, spacing = np.linspace(np.log(0.003), np.log(0.04), 25, retstep=True)
    terms = [grid_log_likelihood(model, KNOWN | {"q": q}) for q in np.exp(log_q)]
    exact = special.logsumexp(terms, b=spacing)
    assert mean_log_weight(model, guided) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("prior", [stats.uniform(0.05, 0.3), stats.gamma(6, scale=0.03)])
def test_posterior_and_evidence_match_quadrature(prior):
    series, _ = simulate_series(12, kind="biomass", sigma=0.15, tau=0.1)
    known = KNOWN | {"tau": 0.1}
    fit = uq.fit(series, priors=known | {"sigma": prior})
    edges = np.linspace(0.05, 0.35 if prior.dist.name == "uniform" else 0.5, 41)
    sigmas = (edges[1:] + edges[:-1]) / 2
    terms = [grid_log_likelihood(fit.model, known | {"sigma": sigma}) for sigma in sigmas]
    mass = np.exp(terms) * np.diff(prior.cdf(edges))
    assert fit.log_evidence == pytest.approx(np.log(mass.sum()), abs=0.05)
    found = (fit.draws["sigma"][:, None] < edges[1:]).mean(axis=0)
    np.testing.assert_allclose(found, mass.cumsum() / mass.sum(), atol=0.04)


def test_effective_sizes_match_the_scatter_between_seeds():
    series = uq.read_series(ROOT / "data" / "redfish.csv")
    fits = [
        uq.fit(series, productivity="constant", seed=seed, draws=500, min_ess=400)
        for seed in range(24)
    ]
    ratios = []
    for name in ("r", "sigma", "tau"):
        logs = np.log([fit.draws[name] for fit in fits])
        claimed = np.mean([fit.posterior.mixing[name].ess_bulk for fit in fits])
        ratios.append(logs.mean(axis=1).var(ddof=1) / logs.var() * claimed)
    assert 0.5 < np.mean(ratios) < 1.7


def test_a_flat_catchability_leaves_depletion_its_full_width():
    # A wide prior on q gives the same posterior by another route, with q among the parameters.
    priors = {"r": (0.05, 0.3), "K": (200, 1200)}
    model = Model(uq.read_series(ROOT / "data" / "albacore.csv"), Settings(priors=priors))
    ratios = []
    for seed in range(10):
        series, _ = simulate_stock(model, np.random.default_rng(seed))
        flat, wide = (
            np.log(
                uq.fit(series, productivity="constant", priors=priors | q).draws["depletion"]
            ).std()
            for q in ({}, {"q": stats.lognorm(8)})
        )
        ratios.append(flat / wide)
    assert np.mean(ratios) == pytest.approx(1, abs=0.025)


def test_the_error_of_the_evidence_matches_the_scatter_between_seeds():
    series = uq.read_series(ROOT / "data" / "albacore.csv")
    runs = [
        uq.fit(series, productivity="constant", seed=seed, draws=250, min_ess=400).posterior
        for seed in range(16)
    ]
    scatter = np.std([run.log_evidence for run in runs], ddof=1)
    assert 0.4 < scatter / np.mean([run.log_evidence_se for run in runs]) < 1.5


@pytest.mark.parametrize("options", [{}, {"errors": "student"}, {"catch_cv": 0.2}])
def test_a_weight_does_not_depend_on_the_other_particles(options):
    target = Target(Model(simulate_series(20, timings=(0, 0.5))[0], Settings(**options)))
    with np.errstate(all="ignore"):
        together = target.from_prior(40, np.random.default_rng(0))
        each = (together.take(np.array([lane])) for lane in range(40))
        alone = [target.at(one.position, one.noise).log_weight.item() for one in each]
    np.testing.assert_allclose(alone, together.log_weight, rtol=1e-6)
