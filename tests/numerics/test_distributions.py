import json

import numpy as np
import pytest
from scipy import integrate, stats

import uq
from uq.numerics.distributions import as_distribution
from uq.numerics.specs import describe, from_spec, to_spec

LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.999])


@pytest.mark.parametrize(("lower", "upper"), [(-1, 2), (-np.inf, -3), (9, np.inf)])
def test_truncation_matches_scipy_even_far_in_a_tail(lower, upper):
    ours, exact = uq.truncate(stats.norm(), lower, upper), stats.truncnorm(lower, upper)
    x = exact.ppf(LEVELS)
    np.testing.assert_allclose(ours.ppf(LEVELS), x, rtol=1e-10)
    np.testing.assert_allclose(ours.cdf(x), LEVELS, rtol=1e-9)
    np.testing.assert_allclose(ours.pdf(x), exact.pdf(x), rtol=1e-9)


def test_chaospy_and_both_scipy_interfaces_agree():
    chaospy = pytest.importorskip("chaospy")
    x, exact = np.array([[0.5, 1], [2, 4]]), stats.norm(1, 2)
    for given in (chaospy.Normal(1, 2), stats.Normal(mu=1, sigma=2)):
        adapted = as_distribution(given)
        np.testing.assert_allclose(adapted.logpdf(x), exact.logpdf(x))
        np.testing.assert_allclose(adapted.ppf(adapted.cdf(x)), x)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.lognorm(0.8, scale=0.1),
        stats.uniform(2, 3),
        stats.beta(2, 5, scale=4),
        uq.truncate(stats.norm(1, 2), lower=0),
    ],
)
def test_a_named_family_survives_json_exactly(distribution):
    restored = from_spec(json.loads(json.dumps(to_spec(distribution), allow_nan=False)))
    np.testing.assert_array_equal(restored.ppf(LEVELS), distribution.ppf(LEVELS))


def test_any_other_distribution_survives_as_quantiles():
    exact = stats.gamma(3, scale=2)
    restored = from_spec(to_spec(stats.make_distribution(stats.gamma)(a=3) * 2))
    x = exact.ppf(LEVELS)
    np.testing.assert_allclose(restored.ppf(LEVELS), x, rtol=1e-5)
    np.testing.assert_allclose(restored.pdf(x), exact.pdf(x), rtol=1e-3)
    assert integrate.simpson(
        restored.pdf(grid := np.linspace(0, 80, 4001)), x=grid
    ) == pytest.approx(1, abs=1e-5)


def test_a_description_is_in_the_model_files_words():
    assert describe(stats.lognorm(0.8, scale=0.1)) == "lognormal(median 0.1, log_sd 0.8)"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"distribution": "lognormal", "meadian": 1, "log_sd": 1}, "Did you mean 'median'"),
        ({"distribution": "lognorm"}, "Did you mean 'lognormal'"),
        ({"distribution": "normal", "mean": 1}, "lacks sd"),
        ({"distribution": "uniform", "low": 2, "high": 1}, "low 2, high 1"),
        ({"distribution": "scipy.describe"}, "not known"),
        ({"distribution": "uniform", "low": 0, "high": 1, "truncate": [2, 3]}, "no mass"),
    ],
)
def test_a_bad_table_names_the_fix(spec, message):
    with pytest.raises(uq.InputError, match=message):
        from_spec(spec)


@pytest.mark.parametrize("probabilities", [[0, 0.25, 0.5, 1], [0.0, 0.1, 0.9, 1.0]])
def test_quantiles_may_reach_zero_and_one(probabilities):
    values = [0.1, 0.2, 0.3, 0.9]
    spec = {"distribution": "quantiles", "probabilities": probabilities, "values": values}
    found = from_spec(spec)
    np.testing.assert_allclose(found.ppf(probabilities), values)
    np.testing.assert_allclose(found.cdf(found.ppf(LEVELS)), LEVELS)
    assert integrate.quad(found.pdf, 0, 0.3, points=values[:2])[0] == pytest.approx(
        probabilities[2]
    )
    assert to_spec(found) == spec
    with pytest.raises(uq.InputError, match="from 0 to 1"):
        from_spec(spec | {"probabilities": [0, 25, 50, 100]})
    with pytest.raises(uq.InputError, match="rising order"):
        from_spec(spec | {"probabilities": probabilities[::-1]})


def test_a_plateau_is_a_generalised_normal_in_logs():
    spec = {"distribution": "plateau", "low": 0.5, "high": 8.0}
    found, x = from_spec(spec), np.geomspace(0.3, 12, 9)
    logs = stats.gennorm(4, np.log(2), np.log(4) / stats.gennorm(4).ppf(0.975))
    np.testing.assert_allclose(found.logpdf(x), logs.logpdf(np.log(x)) - np.log(x))
    np.testing.assert_allclose(found.cdf(x), logs.cdf(np.log(x)))
    np.testing.assert_allclose(found.ppf([0, 0.025, 0.5, 0.975, 1]), [0, 0.5, 2, 8, np.inf])
    assert to_spec(found) == spec
