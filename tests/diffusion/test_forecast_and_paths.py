import numpy as np
import pytest
from scipy import stats

import uq
from tests.diffusion.cases import BEST_EFFORT, HALIBUT, SWITCH, UNIT, Seasonal, random_stock


def gompertz_law(r, sigma, F, x0, t):
    centre = -(F + sigma**2 / 2) / r
    spread = sigma * np.sqrt(-np.expm1(-2 * r * t) / (2 * r))
    return stats.lognorm(spread, scale=np.exp(centre + (np.log(x0) - centre) * np.exp(-r * t)))


@pytest.mark.parametrize(
    ("r", "sigma", "F", "x0", "t"),
    [
        (1.3, 0.2, 0.9, 1, 1),
        (0.3, 0.01, 0.1, 1, 3),
        (0.1, 1, 0.2, 1, 20),
        (0.5, 0.2, 0.1, 0.5, 1 / 365),
        (0.5, 0.2, 0.1, 0.1, 1e6),
    ],
)
def test_a_gompertz_forecast_is_lognormal(r, sigma, F, x0, t):
    stock, exact = uq.Stock(uq.Gompertz(r, 1), sigma, x0), gompertz_law(r, sigma, F, x0, t)
    law, p = uq.forecast(stock, uq.ConstantEffort(F), horizon=t).at(t), np.array([1e-5, 0.3, 0.99])
    x = exact.ppf(p)
    assert law.mean() == pytest.approx(exact.mean(), rel=1e-4)
    assert law.std() == pytest.approx(exact.std(), rel=3e-4)
    assert (np.abs(law.cdf(x) - p) <= np.minimum(1e-4, 0.01 * p)).all()
    assert law.pdf(x) / exact.pdf(x) == pytest.approx(1, rel=2e-3)
    assert (np.abs(law.ppf(p) / x - 1) <= 1e-4 * (1 + np.log(x / x0) ** 2)).all()


def test_the_outlook_settles_to_the_stationary_law():
    outlook = uq.forecast(HALIBUT, BEST_EFFORT, horizon=60).annual(25e6)
    law = uq.stationary(HALIBUT, BEST_EFFORT)
    assert outlook.risk[-1] == pytest.approx(law.cdf(25e6), abs=1e-4)
    assert outlook.catch[-1] == pytest.approx(0.344982 * law.mean(), rel=1e-4)
    assert outlook.mean_risk < outlook.worst_risk == outlook.risk[int(outlook.worst_year) - 1]


def test_a_collapsed_stock_counts_as_zero_and_yields_nothing():
    forecast = uq.forecast(UNIT, uq.ConstantCatch(0.3), horizon=40, floor=1e-6)
    assert forecast.at(40).ppf(0.5) == 0
    assert forecast.at(40).cdf([0, 1e-30, 0.1]) == pytest.approx([0, 1, 1], abs=1e-3)
    catch = forecast.annual(0.1).catch
    assert [catch[0], catch[-1]] == pytest.approx([0.3, 0], abs=1e-4)


def test_the_start_is_a_point_and_axes_come_in_order():
    law = uq.forecast(random_stock(3), horizon=5).at([5, 0])
    assert law.cdf([0.4, 0.5, 0.9, 1.0]).shape == (3, 2, 4)
    assert law.cdf([0.4, 0.5])[:, 1].tolist() == [[0, 1]] * 3
    assert law.mean()[:, 1].tolist() == law.ppf(0.1)[:, 1].tolist() == [0.5] * 3


def test_the_fan_pools_the_draws():
    forecast, p = uq.forecast(random_stock(20), uq.ConstantEffort(0.3), 10), [0.025, 0.5, 0.9]
    start, end = forecast.fan([0, 10], p)
    assert start.tolist() == [0.5] * 3
    assert forecast.at(10).cdf(end).mean(axis=0) == pytest.approx(p, abs=2e-3)


@pytest.mark.parametrize(
    ("stock", "policy"),
    [
        (UNIT, uq.ConstantCatch(0.17)),
        (UNIT, uq.HockeyStick(0.6, 0.5, 0.2)),
        (
            UNIT,
            uq.Schedule([uq.ConstantEffort(0.9), uq.ConstantCatch(0.1), uq.ConstantEffort(0.4)]),
        ),
        (UNIT, Seasonal()),
        (UNIT, uq.Stepwise(SWITCH, 1)),
        (UNIT, uq.Schedule([SWITCH, uq.Stepwise(uq.ConstantCatch(0.18), 2)], [0, 0.5])),
        (
            UNIT.replace(noise=lambda d: 2 / (1 + 2 * d), calculus="stratonovich"),
            uq.ConstantEffort(0.4),
        ),
    ],
)
def test_the_solvers_agree_with_simulation(stock, policy):
    paths = uq.simulate(stock, policy, horizon=5, paths=12_000, lower=0.33)
    outlook = uq.forecast(stock, policy, horizon=5, tolerance=1e-3, floor=1e-3).annual(0.4)
    for solved, sample in (
        (outlook.risk[-1], paths.size[:, -1] < 0.4),
        (outlook.size[-1], paths.size[:, -1]),
        (outlook.catch.sum(), paths.catch.sum(axis=1)),
        (uq.first_passage(stock, policy, lower=0.33).cdf(5), paths.passage_time <= 5),
    ):
        assert abs(solved - sample.mean()) < 4 * stats.sem(sample)


def test_gompertz_paths_are_exact_at_any_step():
    stock = uq.Stock(uq.Gompertz(1.3, 1), 0.5, 0.1)
    paths = uq.simulate(stock, uq.ConstantEffort(0.9), horizon=2, paths=50_000, every=2, step=2)
    assert stats.kstest(paths.size[:, 1], gompertz_law(1.3, 0.5, 0.9, 0.1, 2).cdf).pvalue > 0.01


def test_paths_are_of_second_order():
    stock, exact = uq.Stock(uq.Logistic(1, 1), 1e-9, 0.1), 1 / (1 + 9 * np.exp(-3))
    ends = [uq.simulate(stock, horizon=3, paths=1, step=step).size[0, -1] for step in (0.1, 0.05)]
    assert (ends[0] - exact) / (ends[1] - exact) == pytest.approx(4, rel=0.1)


def test_crossings_between_steps_are_counted():
    paths = uq.simulate(HALIBUT, BEST_EFFORT, 1, paths=40_000, step=0.25, upper=44.275e6)
    assert (paths.passage_time <= 1).mean() == pytest.approx(0.626354, abs=0.01)


def test_a_quota_is_taken_only_while_it_can_be():
    paths = uq.simulate(UNIT, uq.ConstantCatch(0.3), horizon=300, paths=20)
    assert paths.catch[:, 0] == pytest.approx(0.3)
    assert paths.catch[:, -1].max() < 1e-50
    assert paths.size.min() > 0
    assert paths.effort.max() == pytest.approx(5)


def test_paths_survive_noise_that_has_no_bound_near_zero():
    stock, policy = UNIT.replace(noise=lambda d: d**-0.5), uq.ConstantEffort(0.45)
    ends = uq.simulate(stock, policy, horizon=10, paths=4000).size[:, -1]
    assert abs(uq.forecast(stock, policy).at(10).mean() - ends.mean()) < 4 * stats.sem(ends) < 0.02


def test_a_held_effort_changes_only_at_reviews():
    policy = uq.Stepwise(uq.HockeyStick(0.5, 1), 2)
    paths = uq.simulate(UNIT, policy, horizon=4, paths=3, every=0.5)
    chosen = 0.5 * paths.size[:, [0] * 4 + [4] * 5]
    assert paths.effort == pytest.approx(chosen)


def test_one_seed_gives_one_result_on_any_number_of_cores(monkeypatch):
    def sizes(**options):
        policy = uq.ConstantEffort(np.linspace(0, 0.5, 9))
        return uq.simulate(random_stock(9), policy, horizon=1, paths=2000, **options).size

    first = sizes()
    monkeypatch.setenv("UQ_THREADS", "1")
    assert first.shape == (9, 2000, 2)
    assert (sizes(seed=1, lower=0.4) == first).all()
    assert np.unique(first[..., 1]).size == 18_000
    assert not np.isin(sizes(seed=2)[..., 1], first).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.forecast(UNIT, horizon=-1), "horizon is -1"),
        (lambda: uq.forecast(UNIT, horizon=10).at(11), "the horizon, 10"),
        (lambda: uq.simulate(UNIT, paths=0), "paths is 0"),
        (lambda: uq.simulate(UNIT, seed=-1), "seed is -1"),
        (lambda: uq.simulate(UNIT, paths=10**9), "fewer paths"),
        (lambda: uq.simulate(UNIT, horizon=1e9, every=1e9), "time steps"),
        (lambda: uq.simulate(UNIT.replace(noise=lambda d: np.sqrt(d - 0.9))), "not finite"),
    ],
)
def test_bad_input_is_refused_with_the_fix(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()


def test_paths_say_what_they_hold_and_are_their_sizes_as_an_array():
    paths = uq.simulate(uq.Stock(uq.Logistic(0.5, 1), 0.2), horizon=2, paths=4)
    assert "size (4, 3)" in repr(paths)
    np.testing.assert_array_equal(np.asarray(paths), paths.size)


def test_every_quantile_at_time_zero_is_the_start():
    now = uq.forecast(uq.Stock(uq.Logistic(0.5, 1), 0.2, x0=0.3)).at(0)
    np.testing.assert_array_equal(now.ppf([0, 0.5, 1]), 0.3)
