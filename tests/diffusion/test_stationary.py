import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import uq
from tests.diffusion.cases import BEST_EFFORT, HALIBUT, SWITCH, UNIT
from uq.diffusion import persistence

P = np.array([1e-12, 0.05, 0.5, 0.999])


def assert_same_law(law, exact):
    x = exact.ppf(P)
    assert [law.mean(), law.std()] == pytest.approx([exact.mean(), exact.std()], rel=1e-8)
    for ratio in (law.cdf(x) / P, law.pdf(x) / exact.pdf(x), law.ppf(P) / x):
        assert ratio == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(("sigma", "F"), [(0.2, 0.345), (0.01, 0.345), (0.001, 0.7), (1, 0.1)])
def test_logistic_growth_gives_a_gamma_law(sigma, F):
    law = uq.stationary(HALIBUT.replace(sigma=sigma, q=1), uq.ConstantEffort(F))
    scale = 80.5e6 * sigma**2 / (2 * 0.71)
    assert_same_law(law, stats.gamma(2 * (0.71 - F) / sigma**2 - 1, scale=scale))


@pytest.mark.parametrize(("r", "sigma", "F"), [(1.3, 0.2, 0.9), (0.1, 0.01, 2), (0.05, 1, 0.1)])
def test_gompertz_growth_gives_a_lognormal_law(r, sigma, F):
    law = uq.stationary(uq.Stock(uq.Gompertz(r, 1), sigma), uq.ConstantEffort(F))
    exact = stats.lognorm(sigma / np.sqrt(2 * r), scale=np.exp(-(F + sigma**2 / 2) / r))
    assert_same_law(law, exact)


def test_stratonovich_noise_adds_half_its_variance_to_the_growth():
    law = uq.stationary(UNIT.replace(calculus="stratonovich"))
    assert_same_law(law, stats.gamma(2 * 0.71 / 0.04, scale=0.04 / 1.42))


def test_noise_that_depends_on_size_gives_the_speed_density():
    stock = UNIT.replace(noise=lambda depletion: 1 + depletion)

    def speed(x):
        potential = quad(lambda z: 1.42 * (1 - z) / (z * 0.04 * (1 + z) ** 2), 1, x)[0]
        return np.exp(potential) / (x * (1 + x)) ** 2

    density = uq.stationary(stock).pdf([0.5, 2])
    assert density[0] / density[1] == pytest.approx(speed(0.5) / speed(2), rel=1e-7)


@pytest.mark.parametrize("policy", [SWITCH, uq.HockeyStick(0.9, 0.5, 0.2)])
def test_growth_balances_losses_under_rules_that_jump_or_bend(policy):
    law = uq.stationary(UNIT, policy)
    fishing = law.expect(lambda x: policy.fishing_mortality(UNIT, x))
    assert 0.71 * (1 - law.mean()) == pytest.approx(fishing + 0.02, rel=1e-8)


@pytest.mark.parametrize("shape", [0.1, 1, 25])
def test_steep_laws_balance_and_give_finite_passage_times(shape):
    stock, policy = uq.Stock(uq.PellaTomlinson(2, 1, shape), 0.1), uq.ConstantEffort(0.05)
    assert uq.stationary(stock, policy).expect(stock.rate) == pytest.approx(0.055, rel=1e-7)
    assert 0 < uq.first_passage(stock, policy, lower=0.8).mean() < np.inf


def test_the_ends_of_the_support():
    law = uq.stationary(HALIBUT, BEST_EFFORT)
    assert law.cdf([-1, 0, np.inf]) == pytest.approx([0, 0, 1])
    assert law.pdf([-1, 0, np.inf]).tolist() == [0, 0, 0]
    assert law.ppf([0, 1]).tolist() == [0, np.inf]


def test_persistence_says_why_and_where_it_stops():
    verdict = persistence(HALIBUT, BEST_EFFORT)
    assert verdict.persists
    assert verdict.critical_effort == pytest.approx(0.69 / 3.3e-6)
    assert not persistence(HALIBUT, uq.ConstantEffort(0.69 / 3.3e-6)).persists
    assert persistence(uq.Stock(uq.Gompertz(0.1, 1), 1), uq.ConstantEffort(4)).persists
    assert persistence(uq.Stock(uq.Gompertz(0.1, 1), 1)).critical_effort == np.inf
    assert persistence(UNIT, uq.HockeyStick(5, 0.5)).persists


@pytest.mark.parametrize(
    ("stock", "policy", "reason"),
    [
        (UNIT, uq.ConstantEffort(0.7), "below 0.69"),
        (UNIT, uq.ConstantCatch(0.01), "against 5 lost to fishing"),
        (uq.Stock(uq.Allee(0.7, 1, 0.2), 0.1), None, "even without fishing"),
        (uq.Stock(uq.Exponential(0.1), 0.1, 1), None, "without bound"),
        (UNIT, uq.Stepwise(SWITCH), "uq.forecast"),
    ],
)
def test_a_stock_with_no_stationary_law_gets_the_reason(stock, policy, reason):
    with pytest.raises(uq.InputError, match=reason):
        uq.stationary(stock, policy)


def test_doomed_draws_are_counted_as_zero():
    with pytest.warns(uq.DataWarning, match="1 of 2 draws"):
        law = uq.stationary(UNIT, uq.ConstantEffort([0.335, 0.8]))
    assert law.mean() == pytest.approx([0.5, 0])
    assert law.cdf([0, 9]) == pytest.approx(np.array([[0, 1], [1, 1]]))
    assert law.persistence.probability == 0.5


@pytest.mark.parametrize("F", [0.1, 0.47, 0.479999])
def test_moments_and_their_slopes_are_those_of_the_gamma_law(F):
    r, K, sigma = 0.5, 100.0, 0.2
    law = uq.stationary(uq.Stock(uq.Logistic(r, K), sigma), uq.ConstantEffort(F))
    mean = K * (r - F - sigma**2 / 2) / r
    square = mean * K * (r - F) / r
    expected = mean, square, -K / r, -K / r * (mean + K * (r - F) / r)
    assert law.moments() == pytest.approx(expected, rel=1e-6)
