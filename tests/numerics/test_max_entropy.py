import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from uq.errors import InputError
from uq.numerics.max_entropy import MaxEntropy
from uq.numerics.specs import from_spec, to_spec

LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])


@pytest.mark.parametrize(
    ("known", "moments"),
    [
        (stats.uniform(2, 3), 0),
        (stats.uniform(2, 3), 2),
        (stats.expon(1, 4e9), 1),
        (stats.expon(1, 4), 2),
        (stats.truncexpon(3, scale=1e-6), 1),
        (stats.norm(-5, 2), 2),
        (stats.norm(-5, 2), 4),
        (stats.halfnorm(scale=3), 2),
        (stats.truncnorm(-0.5, 2, 10, 3), 2),
        (stats.truncnorm(-1e4, 1e6, 1, 1e-4), 2),
        (stats.gennorm(4), 4),
    ],
)
def test_the_cases_with_known_answers(known, moments):
    mean, variance, skewness, excess = known.stats("mvsk")
    stated = {"mean": mean, "sd": variance**0.5, "skewness": skewness, "kurtosis": excess + 3}
    found = MaxEntropy(*known.support(), **dict(list(stated.items())[:moments]))
    x = known.ppf(LEVELS)
    assert found.pdf(x) == pytest.approx(known.pdf(x), rel=1e-6)
    assert found.cdf(x) == pytest.approx(LEVELS, abs=1e-9)
    assert found.ppf(LEVELS) == pytest.approx(x, abs=1e-6 * known.std())
    assert (found.mean(), found.std()) == pytest.approx((mean, known.std()))
    assert found.entropy() == pytest.approx(known.entropy(), abs=1e-8)
    assert tuple(found.ppf([0, 1])) == known.support()


def test_a_u_shape_is_the_exponential_of_a_rising_square():
    total = math.sqrt(math.pi / 8) * special.erfi(math.sqrt(8))
    variance = (math.exp(8) / total - 0.5) / 8
    x = np.linspace(-1, 1, 9)
    found = MaxEntropy(-1, 1, mean=0, sd=math.sqrt(variance))
    assert found.pdf(x) == pytest.approx(np.exp(8 * x**2) / total, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_it_has_a_betas_moments_and_more_entropy(seed):
    rival = stats.beta(*np.exp(np.random.default_rng(seed).uniform(-1, 4, 2)))
    mean, variance, skewness, excess = rival.stats("mvsk")
    stated = {"mean": mean, "sd": variance**0.5, "skewness": skewness, "kurtosis": excess + 3}
    count = 2 + seed % 3
    found = MaxEntropy(0, 1, **dict(list(stated.items())[:count]))
    x = (1 - np.cos(np.linspace(0, np.pi, 40001))) / 2
    for order in range(count + 1):
        moment = integrate.simpson(x**order * found.pdf(x), x=x)
        assert moment == pytest.approx(rival.moment(order), rel=1e-6)
    assert found.entropy() > rival.entropy()


def test_a_table_states_one_and_gets_it_back():
    table = {"distribution": "max-entropy", "low": 0.0, "mean": 0.3, "sd": 0.1}
    assert to_spec(from_spec(table)) == table


@pytest.mark.parametrize(
    ("ends", "moments", "words"),
    [
        ((0, math.inf), {}, "Give both ends"),
        ((), {"mean": 1}, "a mean and an sd"),
        ((0, 1), {"mean": 2}, "between 0 and 1"),
        ((0, 1), {"mean": 0.5, "sd": 0.6}, "below 0.5"),
        ((0, math.inf), {"mean": 1, "sd": 1.1}, "below 1"),
        ((0, 1), {"sd": 0.1}, "without mean"),
        ((1, 0), {}, "above lower"),
        ((), {"mean": 0, "sd": 1, "skewness": 0.1}, "open end"),
        ((), {"mean": 0, "sd": 1, "skewness": 0, "kurtosis": 4}, "open end"),
        ((-9, 9), {"mean": 0, "sd": 1, "skewness": 2, "kurtosis": 3}, "suit the range"),
    ],
)
def test_moments_with_no_answer_are_explained(ends, moments, words):
    with pytest.raises(InputError, match=words):
        MaxEntropy(*ends, **moments)
