"""The PyMC model against the statement, evaluated in Python so that nothing is compiled."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.made_up import varied_series
from tests.inference.simulated import simulate_series
from tests.support import ROOT
from uq.inference import Prior, pymc_model
from uq.inference.model.dynamics import ends
from uq.inference.nuts.prior import log_density
from uq.numerics.bayes import in_one_graph, library

OPTIONS = {
    "logistic": {"productivity": "constant"},
    "varying": {"priors": {"msy": (50, 200)}},
    "annual Pella-Tomlinson": {
        "growth": "pella-tomlinson",
        "dynamics": "annual",
        "errors": "student",
        "catch_cv": 0.1,
        "priors": {"nu": (3, 30), "r": stats.uniform(0.05, 1), "q[effort]": (1e-4, 1e-2)},
    },
    "Allee": {
        "growth": "allee",
        "shared_tau": True,
        "priors": {"A": stats.norm(-300, 100), "depletion[1995]": stats.beta(6, 4), "sigma": 0.08},
    },
}


@pytest.fixture(autouse=True)
def interpreted():
    with library("pytensor").config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def evaluator(built, outputs):
    """A function from the sampler's coordinates to `outputs`."""
    mode = library("pytensor.compile.mode").Mode(linker="py", optimizer=None)
    outputs = built.replace_rvs_by_values(outputs)
    function = library("pytensor").function(
        built.value_vars, outputs, mode=mode, on_unused_input="ignore"
    )
    return lambda point: function(*(point[variable.name] for variable in built.value_vars))


def near_the_pilot(built, spread):
    rng = np.random.default_rng(1)
    make = library("pymc.initial_point").make_initial_point_fn
    point = make(model=built, overrides=built.uq_origin.starts, return_transformed=True)(0)
    return {name: value + rng.normal(0, spread, value.shape) for name, value in point.items()}


def stated_density(model, values, path):
    """The joint log density by SciPy. A flat prior adds nothing."""
    design, states = model.design, path["log_depletion"]
    step = model.step(values, *ends(path))
    family = stats.t(values["nu"]) if "nu" in values else stats.norm()
    scale = np.sqrt(model.observation_variance(values))
    scores = (np.log(design.value) - model.observations.mean(values, path)) / scale
    beliefs = list(zip(model.depletion_priors.values(), model.dated_states(states), strict=True))
    total = stats.norm.logpdf(path["catch_error"]).sum() + model.log_factor(values, path)
    if "anomaly" in path:
        lags = np.abs(design.times - design.times[:, None]) / values["anomaly_years"]
        law = stats.multivariate_normal(cov=values["anomaly_sd"] ** 2 * np.exp(-lags))
        total += law.logpdf(path["anomaly"])
        beliefs.append((model.further_priors["msy"], np.log(values["r"] * values["K"] / 4)))
    return (
        total
        + sum(p.distribution.logpdf(values[n]) for n, p in model.priors.items() if p.distribution)
        + sum(prior.distribution.logpdf(np.exp(y)) + y for prior, y in beliefs)
        + stats.norm.logpdf(states[1:], step.mean, np.sqrt(step.variance)).sum()
        + (family.logpdf(scores) - np.log(scale)).sum()
    )


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_the_density_is_the_statements_times_the_jacobian_of_the_states(options):
    built = pymc_model(varied_series(), **options)
    model, point = built.uq_origin.model, near_the_pilot(built, 0.2)
    names = [*model.states, *model.priors]
    logp, *found = evaluator(built, [built.logp(jacobian=False), *map(built.__getitem__, names)])(
        point
    )
    values = dict(zip(names, found, strict=True))
    path, z = {name: values[name] for name in model.states}, point["whitened_states"]
    states = evaluator(built, [built[name] for name in model.states])
    moved = [states(point | {"whitened_states": z + unit}) for unit in np.eye(len(z))]
    slopes = np.reshape(moved, (len(z), -1)) - np.ravel(list(path.values()))
    log_jacobian = np.linalg.slogdet(slopes[:, slopes.any(axis=0)]).logabsdet
    assert path["log_depletion"][0] == pytest.approx(np.log(values["depletion"]))
    assert logp == pytest.approx(stated_density(model, values, path) + log_jacobian, abs=1e-5)


QUARTERS = simulate_series(4, step=0.25, kind="effort")[0]
WALKS = {
    "all at once": (
        replace(QUARTERS, catch=QUARTERS.catch * np.r_[1, 1, 0, 1, np.nan, [1] * 11]),
        {"catch_errors": "student", "priors": {"tau_catch_over_sigma_f": (0.2, 2)}},
    ),
    "catches alone": (
        replace(varied_series(), observed=()),
        {"productivity": "constant", "priors": {"final_depletion": (0.4, 0.7)}},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("series", "options"), WALKS.values(), ids=WALKS)
def test_a_random_walk_has_the_fast_engines_density(series, options):
    built = pymc_model(series, fishing="random-walk", **options)
    model = built.uq_origin.model
    names = ["whitening", *model.states, *model.priors]
    outputs = [built.logp(jacobian=False), *map(built.__getitem__, names)]
    logp, *found = evaluator(built, outputs)(near_the_pilot(built, 0.1))
    values = {name: each[..., None] for name, each in zip(names, found, strict=True)}
    path = {name: values[name] for name in model.states}
    step = model.step(values, *ends(path))
    terms = [stats.norm.logpdf(path["log_depletion"][1:], step.mean, np.sqrt(step.variance))]
    for name, driver in model.drivers.items():
        (mean, first), z = driver.start(values), path[name]
        kept, variance = driver.step(values, model.design.years[:, None])
        terms += [stats.norm.logpdf(z[0], mean, np.sqrt(first))]
        terms += [stats.norm.logpdf(z[1:], kept * z[:-1], np.sqrt(variance))]
    terms += [block.logpdf(values, path) for block in model.measurements]
    terms += [p.logpdf(values[n]) for n, p in model.priors.items() if p.distribution]
    assert logp == pytest.approx(sum(map(np.sum, [*terms, values["whitening"]])), abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"growth": "allee"}, {"fishing": "random-walk"}], ids=["Allee", "walk"]
)
def test_the_gradient_is_that_of_the_density(options):
    built = pymc_model(varied_series(), **options)
    point = near_the_pilot(built, 0.2)
    logp = built.logp()
    gradients = evaluator(built, library("pytensor").grad(logp, built.value_vars))(point)
    density = evaluator(built, [logp])
    for variable, gradient in zip(built.value_vars, gradients, strict=True):
        step = np.random.default_rng(1).normal(0, 1e-5, gradient.shape)
        up, down = (
            density(point | {variable.name: point[variable.name] + s}) for s in (step, -step)
        )
        assert 2 * np.sum(gradient * step) == pytest.approx(up[0] - down[0], rel=1e-3, abs=1e-8)


def test_the_sampler_gets_the_same_density_with_the_path_computed_once():
    built = pymc_model(ROOT / "data" / "albacore.csv")
    view = in_one_graph(built, built.uq_origin.names)
    both = evaluator(built, [built.logp(), view.logp()])(near_the_pilot(built, 0.2))
    assert both[0] == pytest.approx(both[1], rel=1e-10)
    assert built.observed_RVs
    assert not view.observed_RVs


@pytest.mark.parametrize("name", ["albacore", "redfish"])
def test_neither_a_small_sigma_nor_a_small_tau_makes_a_funnel(name):
    built = pymc_model(ROOT / "data" / f"{name}.csv")
    density, point = evaluator(built, [built.logp()]), near_the_pilot(built, 0)
    z = np.random.default_rng(1).choice([-1.0, 1.0], point["whitened_states"].shape)
    for shrunk in ("sigma_log__", "tau_log__"):
        there = point | {shrunk: point[shrunk] - 2}
        low, middle, high = (density(there | {"whitened_states": s * z})[0] for s in (-1, 0, 1))
        assert (2 * middle - low - high) / z.size == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.uniform(2e9, 5e9),
        stats.loguniform(1e-9, 1e3),
        stats.beta(0.7, 5),
        stats.gamma(0.01, scale=100),
        stats.invgamma(3, scale=1e-8),
        stats.halfcauchy(),
        stats.norm(-4e6, 1e6),
        stats.fisk(4),
        uq.truncate(stats.norm(0, 1), upper=1),
    ],
)
def test_a_tabulated_prior_has_the_density_of_the_original(distribution):
    x = library("pytensor.tensor").dscalar()
    points = distribution.ppf(np.array([0.7, 0.8, 0.95, 0.9999]))
    table = log_density(Prior(distribution), x, near=points[1])
    found = [table.eval({x: point}) for point in points]
    assert found == pytest.approx(distribution.logpdf(points), abs=1e-5)


def test_a_tabulated_prior_reaches_into_its_tails_and_no_further():
    x, prior = library("pytensor.tensor").dscalar(), stats.gamma(20, scale=0.01)
    table = log_density(Prior(prior), x, near=0.2)
    assert table.eval({x: 1.5}) == pytest.approx(prior.logpdf(1.5), abs=1e-4)
    assert table.eval({x: -1.0}) == -np.inf


def test_an_unknown_option_is_refused():
    with pytest.raises(uq.InputError, match="Did you mean 'priors'"):
        pymc_model(varied_series(), prior={})
