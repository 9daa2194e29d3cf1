import numpy as np
import pytest
from scipy import integrate

import uq
from uq.inference.model.transition import annual_step, bend, continuous_step


def drift(growth, catch, sigma):
    return lambda y: growth.rate(np.exp(y)) - np.minimum(catch * np.exp(-y), 5) - sigma**2 / 2


def simulated(growth, sigma, start, catch, steps=100):
    rng, slope = np.random.default_rng(0), drift(growth, catch, sigma)
    y = np.full(40_000, start)
    for _ in range(steps):
        half = sigma * rng.standard_normal(y.size // 2) / np.sqrt(steps)
        shock, now = np.concatenate([half, -half]), slope(y)
        y = y + (now + slope(y + now / steps + shock)) / (2 * steps) + shock
    return y


@pytest.mark.parametrize(
    ("growth", "size", "catch", "sigma", "mean_error", "sd_error"),
    [
        (uq.Logistic(0.3, 1), 0.9, 0.15, 0.1, 0.002, 0.02),
        (uq.Logistic(0.3, 1), 0.2, 0.0, 0.3, 0.002, 0.02),
        (uq.Allee(0.5, 1, -0.2), 0.4, 0.1, 0.15, 0.002, 0.02),
        (uq.Gompertz(0.3, 1), 0.5, 0.1, 0.1, 0.002, 0.02),
        (uq.Logistic(2, 1), 0.5, 0.5, 0.1, 0.002, 0.03),
        (uq.Logistic(2, 1), 0.1, 0.0, 0.2, 0.03, 0.12),
        (uq.Logistic(0.5, 1), 0.3, 0.3, 0.1, 0.03, 0.12),
        (uq.Logistic(2, 1), 0.3, 1.2, 0.1, 0.03, 0.12),
        (uq.Logistic(0.3, 1), 0.1, 0.6, 0.1, 0.03, 0.02),
    ],
)
def test_a_year_matches_the_simulated_sde(growth, size, catch, sigma, mean_error, sd_error):
    ends = simulated(growth, sigma, np.log(size), catch)
    step = continuous_step(growth, sigma, np.log(size), catch, 1.0, 3)
    assert step.mean == pytest.approx(ends.mean(), abs=mean_error)
    assert np.sqrt(step.variance) == pytest.approx(ends.std(), rel=sd_error)


def test_the_mean_is_of_second_order():
    growth, start = uq.Logistic(1.0, 1), np.log(0.2)
    slope = drift(growth, 0.05, 0)
    exact = integrate.solve_ivp(lambda _, y: slope(y), (0, 1), [start], rtol=1e-12, atol=1e-12)
    means = [continuous_step(growth, 1e-6, start, 0.05, 1.0, n).mean for n in (2, 4, 8)]
    errors = np.abs(means - exact.y[0, -1])
    assert np.all(np.log2(errors[:-1] / errors[1:]) > 1.8)


def test_gompertz_without_catch_is_ornstein_uhlenbeck():
    r, sigma, start = 0.4, 0.2, -0.3
    step = continuous_step(uq.Gompertz(r, 7.0), sigma, start, 0.0, 1.0, 200)
    level = -(sigma**2) / (2 * r)
    assert step.mean == pytest.approx(level + (start - level) * np.exp(-r), abs=1e-6)
    assert step.variance == pytest.approx(sigma**2 * -np.expm1(-2 * r) / (2 * r), rel=1e-3)


def test_the_annual_step_and_its_floor():
    step = annual_step(uq.Logistic(0.4, 100), 0.1, np.log([0.5, 0.1]), np.array([20, 50]), 1.0)
    np.testing.assert_allclose(np.exp(step.mean), [0.4, 0.001])
    np.testing.assert_allclose(step.variance, 0.01)
    np.testing.assert_allclose(step.slope, [1.25, 0], atol=1e-5)


@pytest.mark.parametrize("r", [0.1, 0.8, 2.0])
def test_the_bend_is_the_exact_bridges_for_gompertz_growth(r):
    sigma, middle = 0.3, np.array([-1.5, -0.2, 0.4])
    rest = -(sigma**2) / (2 * r)
    exact = rest + (middle - rest) / np.cosh(r / 2) - middle
    assert bend(uq.Gompertz(r, 50), sigma, middle, 0.0, 1.0) == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize(("x0", "catch"), [(20, 0), (20, 5), (130, 30), (25, 28)])
def test_the_bend_follows_a_fished_path_without_noise(x0, catch):
    growth = uq.Logistic(1.0, 100)
    path = integrate.solve_ivp(
        lambda t, x: growth.rate(x) * x - catch, (0, 1), [x0], t_eval=[0, 0.5, 1], rtol=1e-10
    )
    start, inside, end = np.log(path.y[0] / growth.K)
    middle = (start + end) / 2
    assert bend(growth, 0.0, middle, catch, 1.0) == pytest.approx(inside - middle, rel=0.1)
