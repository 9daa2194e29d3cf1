"""The PyMC model against the statement, evaluated in Python so that nothing is compiled."""

import numpy as np
import pytest
from scipy import stats

import uq
from tests.inference.made_up import varied_series
from tests.support import ROOT
from uq.inference import Prior, pymc_model
from uq.inference.nuts.prior import log_density
from uq.numerics.bayes import library

OPTIONS = {
    "logistic": {},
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


def stated_density(model, values, states, catch_errors):
    """The joint log density by SciPy. A flat prior adds nothing."""
    design, errors = model.design, np.zeros(len(model.design.catch))
    errors[design.uncertain] = catch_errors
    step = model.transition(
        model.growth(values), values["sigma"], states[:-1], model.catches(errors)
    )
    family = stats.t(values["nu"]) if "nu" in values else stats.norm()
    scale = np.sqrt(model.observation_variance(values))
    scores = (np.log(design.value) - model.observation_mean(values, states)) / scale
    dated = zip(model.depletion_priors.values(), model.dated_states(states), strict=True)
    return (
        sum(
            p.distribution.logpdf(values[name])
            for name, p in model.priors.items()
            if p.distribution
        )
        + sum(prior.distribution.logpdf(np.exp(y)) + y for prior, y in dated)
        + stats.norm.logpdf(catch_errors).sum()
        + stats.norm.logpdf(states[1:], step.mean, np.sqrt(step.variance)).sum()
        + (family.logpdf(scores) - np.log(scale)).sum()
    )


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_the_density_is_the_statements_times_the_jacobian_of_the_states(options):
    built = pymc_model(varied_series(), **options)
    model, point = built.uq_origin.model, near_the_pilot(built, 0.2)
    named = [built[name] for name in ("log_depletion", *model.priors)]
    evaluate = evaluator(built, [built.logp(jacobian=False), *named])
    logp, states, *values = evaluate(point)
    values = dict(zip(model.priors, values, strict=True))
    z = point["whitened_states"]
    moved = [evaluate(point | {"whitened_states": z + unit})[1] for unit in np.eye(len(z))]
    log_jacobian = np.linalg.slogdet((moved - states)[:, 1:]).logabsdet
    expected = stated_density(model, values, states, point["catch_error"]) + log_jacobian
    assert states[0] == pytest.approx(np.log(values["depletion"]))
    assert logp == pytest.approx(expected, abs=1e-5)


def test_the_gradient_is_that_of_the_density():
    built = pymc_model(varied_series(), growth="allee")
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
