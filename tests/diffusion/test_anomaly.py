import numpy as np
import pytest
from scipy import stats
from scipy.integrate import simpson

import uq
from tests.diffusion.cases import SWITCH, Seasonal
from tests.diffusion.gaussian import log_law
from tests.support import reference
from uq.diffusion import refinement
from uq.dynamics import GROWTH_LAWS, GrowthMixture
from uq.numerics.extrapolation import Refined

REFERENCE = reference("anomaly_passage")
SMOOTH = uq.Stock(uq.Logistic(0.5, 1), 0.01, 0.55, anomaly=uq.Anomaly(0.15, 4, -0.05))
FISHING = uq.ConstantEffort(0.25)
P = np.array([1e-3, 0.05, 0.4, 0.9])


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda row: str(row.Index))
def test_the_reference_passages_hold_at_default_settings(row):
    anomaly = uq.Anomaly(row.anomaly_sd, row.anomaly_years, row.anomaly_start)
    stock = uq.Stock(GROWTH_LAWS[row.law](row.r, 1), row.sigma, row.x0_over_K, anomaly=anomaly)
    passage = uq.first_passage(stock, uq.ConstantEffort(row.F), lower=row.level_over_K)
    assert abs(passage.cdf(row.t) - row.cdf) <= min(5e-4, 0.05 * row.cdf)
    assert passage.mean() == pytest.approx(row.mean, rel=0.01 if row.mean < 1e6 else 0.05)


def assert_lognormal(law, mean, sd):
    exact = stats.lognorm(sd, scale=np.exp(mean))
    x = exact.ppf(P)
    assert (np.abs(law.cdf(x) - P) <= np.minimum(5e-4, 0.05 * P)).all()
    assert law.mean() == pytest.approx(exact.mean(), rel=5e-4)
    assert law.std() == pytest.approx(exact.std(), rel=1.5e-3)
    assert law.ppf(P[1:]) == pytest.approx(x[1:], rel=2e-3)
    assert law.pdf(x[1:]) == pytest.approx(exact.pdf(x[1:]), rel=0.01)


@pytest.mark.parametrize(
    ("growth", "sigma", "anomaly", "t"),
    [
        (uq.Gompertz(0.3, 1), 0.1, uq.Anomaly(0.15, 2), 10),
        pytest.param(
            uq.Gompertz(0.3, 1), 0.002, uq.Anomaly(0.2, 30, 0.2), 1, marks=pytest.mark.slow
        ),
        (uq.Gompertz(0.2, 1), 0.02, uq.Anomaly(1, 0.05), 10),
        (uq.Gompertz(0.3, 1), 0.05, uq.Anomaly(0, 3, -0.3), 4),
        (uq.Exponential(0.05), 0.02, uq.Anomaly(0.05, 5, 0.1), 20),
    ],
)
def test_a_linear_forecast_is_lognormal(growth, sigma, anomaly, t):
    stock = uq.Stock(growth, sigma, 0.5, anomaly=anomaly)
    assert_lognormal(uq.forecast(stock, uq.ConstantEffort(0.1), t).at(t), *log_law(stock, 0.1, t))


@pytest.mark.parametrize(
    ("sigma", "sd", "years"), [(0.1, 0.15, 2), (0.002, 0.2, 5), (0.02, 1, 0.05)]
)
def test_the_gompertz_stationary_law_is_lognormal(sigma, sd, years):
    r, anomaly = 0.3, uq.Anomaly(sd, years, start=1, forcing=[1, -0.06])
    law = uq.stationary(uq.Stock(uq.Gompertz(r, 1), sigma, anomaly=anomaly), FISHING)
    mean = -(0.25 + 0.06 + sigma**2 / 2) / r
    variance = sigma**2 / (2 * r) + sd**2 / (r * (r + 1 / years))
    assert_lognormal(law, mean, variance**0.5)
    assert law.expect(np.log) == pytest.approx(mean, abs=5e-4)


def test_an_anomaly_leaves_the_logistic_mean_as_it_was():
    F = np.array([0, 0.25, 0.45, 0.499, 0.6])
    law = uq.diffusion.Stationary(SMOOTH, uq.ConstantEffort(F))
    mean = np.maximum(1 - (F + 0.01**2 / 2) / 0.5, 0)
    assert law.mean() == pytest.approx(mean, rel=5e-4)
    assert law.expect(lambda x: x) == pytest.approx(mean, rel=2e-3)
    assert law.moments().mean_slope == pytest.approx([-2, -2, -2, -2, 0], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [SWITCH, uq.HockeyStick(0.6, 0.5, 0.2)])
def test_the_long_run_under_a_rule_agrees_with_simulation(policy):
    stock = SMOOTH.replace(sigma=0.1)
    sizes = uq.simulate(stock, policy, 15, paths=2000, every=15, step=0.004).size[:, -1]
    law = uq.stationary(stock, policy)
    assert abs(law.mean() - sizes.mean()) < 4 * stats.sem(sizes)
    assert stats.kstest(sizes, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("stock", "policy"),
    [
        (SMOOTH, uq.ConstantCatch(0.13)),
        (SMOOTH, uq.HockeyStick(0.4, 0.5, 0.2)),
        (SMOOTH, uq.Feedback(lambda x: np.where(x > 0.45, 0.45, 0.25))),
        (SMOOTH, uq.Schedule([uq.ConstantEffort(0.7), uq.ConstantCatch(0.05), FISHING])),
        (SMOOTH, Seasonal()),
        (SMOOTH, uq.Stepwise(uq.HockeyStick(0.4, 0.6), 2)),
        (SMOOTH.replace(anomaly=uq.Anomaly(0.1, 4, forcing=[0.2, -0.3, -0.3, 0])), FISHING),
        (SMOOTH.replace(sigma=0.1, noise=lambda d: 2 / (1 + 2 * d)), FISHING),
    ],
)
def test_the_solvers_agree_with_simulation(stock, policy):
    paths = uq.simulate(stock, policy, horizon=5, paths=12_000, lower=0.35)
    accuracy = {"tolerance": 2e-3, "floor": 2e-3}
    outlook = uq.forecast(stock, policy, horizon=5, **accuracy).annual(0.4)
    for solved, sample in (
        (outlook.risk[-1], paths.size[:, -1] < 0.4),
        (outlook.size[-1], paths.size[:, -1]),
        (outlook.catch.sum(), paths.catch.sum(axis=1)),
        (uq.first_passage(stock, policy, lower=0.35, **accuracy).cdf(5), paths.passage_time <= 5),
    ):
        assert abs(solved - sample.mean()) < 4 * stats.sem(sample)


def test_the_backward_and_the_forward_equation_agree():
    stock = SMOOTH.replace(sigma=0.05, anomaly=uq.Anomaly(0.15, 4, -0.05, forcing=[0.1, 0]))
    passage = uq.first_passage(stock, FISHING, lower=0.35, upper=0.75)
    t = np.linspace(0, 10, 61) ** 2
    left = passage.sf(t)
    assert passage.mean() == pytest.approx(simpson(left, t), rel=5e-3)
    assert passage.var() + passage.mean() ** 2 == pytest.approx(simpson(2 * t * left, t), rel=0.01)
    assert passage.laplace(0.2) == pytest.approx(
        1 - 0.2 * simpson(left / np.exp(0.2 * t), t), abs=1e-3
    )
    assert passage.probability("lower") == pytest.approx(passage.cdf(100, side="lower"), abs=1e-3)
    assert passage.cdf(passage.ppf([0.05, 0.5])) == pytest.approx([0.05, 0.5], abs=1e-3)
    assert passage.pdf(5) == pytest.approx(np.diff(passage.cdf([4.8, 5.2]))[0] / 0.4, rel=0.02)


def test_a_growing_stock_may_never_fall():
    stock = uq.Stock(uq.Exponential(0.08), 0.05, 100, anomaly=uq.Anomaly(0.1, 3))
    passage = uq.first_passage(stock, lower=60)
    fell = uq.simulate(stock, horizon=60, paths=10_000, lower=60, step=0.2).passage_time < 60
    assert abs(passage.probability() - fell.mean()) < 4 * stats.sem(fell)
    assert passage.mean() == passage.ppf(0.5) == np.inf


def test_a_vanishing_anomaly_leaves_the_white_noise_answer():
    plain = SMOOTH.replace(sigma=0.15, anomaly=None)
    exact, none, tiny = (
        uq.first_passage(plain.replace(anomaly=anomaly), FISHING, lower=0.25)
        for anomaly in (None, uq.Anomaly(0, 5), uq.Anomaly(1e-6, 5))
    )
    assert none.cdf(30) == exact.cdf(30) == pytest.approx(tiny.cdf(30), abs=5e-4)
    assert tiny.mean() == pytest.approx(exact.mean(), rel=5e-3)


def test_the_grid_is_of_second_order(monkeypatch):
    def unextrapolated(solve, draws, allowed, **_):
        means.extend(solve(np.arange(draws), level)[0, 0] for level in (2, 3))
        return Refined.empty(2, draws)

    means, stock = [], SMOOTH.replace(growth=uq.Gompertz(0.3, 1))
    monkeypatch.setattr(refinement, "refine", unextrapolated)
    uq.forecast(stock, FISHING).at(8).mean()
    mean, sd = log_law(stock, 0.25, 8)
    coarse, fine = np.array(means) - np.exp(mean + sd**2 / 2) / stock.x0
    assert coarse / fine == pytest.approx(4, rel=0.1)


def posterior(draws):
    rng = np.random.default_rng(0)
    medians, log_sds = np.log([[0.3], [0.02], [0.1], [5]]), [[0.5], [1], [0.4], [0.5]]
    r, sigma, sd, years = rng.lognormal(medians, log_sds, (4, draws))
    anomaly = uq.Anomaly(sd, years, sd * rng.normal(0, 0.8, draws))
    growth = GrowthMixture.of(
        [uq.Logistic(r, 1), uq.Exponential(-r / 10)], np.arange(draws) % 9 == 0
    )
    return uq.Stock(growth, sigma, rng.uniform(0.3, 1, draws), anomaly=anomaly)


def test_a_draw_does_not_depend_on_its_batch():
    stock = posterior(7)
    together = uq.first_passage(stock, lower=0.25, tolerance=0.01, floor=0.01).cdf(30)
    for draw in (0, 6):
        alone = uq.first_passage(stock.take(draw), lower=0.25, tolerance=0.01, floor=0.01).cdf(30)
        assert alone == pytest.approx(together[draw], rel=1e-9)


def test_the_reports_tolerance_holds_for_an_average():
    stock, policy, t = posterior(200), uq.ConstantCatch(0.04), np.array([5, 20])
    paths = uq.simulate(stock, policy, 20, paths=150, lower=0.15, step=0.1)
    passage = uq.first_passage(stock, policy, lower=0.15, tolerance=0.03, floor=0.01)
    future = uq.forecast(stock, policy, 20, tolerance=0.03, floor=0.01)
    fell = (paths.passage_time[..., None] <= t).mean(axis=(0, 1))
    assert passage.cdf(t).mean(axis=0) == pytest.approx(fell, abs=0.01)
    below = (paths.size[..., 1:] < 0.15).mean(axis=(0, 1))
    assert future.annual(0.15).annual_risk == pytest.approx(below, abs=0.01)
    fan = future.fan([1, 20], [0.5, 0.9])
    shares = (paths.size[..., [1, 20], None] < fan).mean(axis=(0, 1))
    assert shares == pytest.approx(np.array([[0.5, 0.9]] * 2), abs=0.015)


def test_many_draws_are_solved_for_their_average():
    stock, policy = posterior(100), uq.ConstantEffort(0.1)
    many = uq.first_passage(stock, policy, lower=0.25).cdf(20)
    some = uq.first_passage(stock.take(np.arange(20)), policy, lower=0.25, floor=5e-4).cdf(20)
    assert many[:20] == pytest.approx(some, abs=0.015)
    assert many[:20].mean() == pytest.approx(some.mean(), abs=0.002)


def test_a_small_average_keeps_its_relative_accuracy():
    row = REFERENCE.iloc[2]
    anomaly = uq.Anomaly(row.anomaly_sd, row.anomaly_years, np.full(100, row.anomaly_start))
    stock = uq.Stock(uq.Logistic(row.r, 1), row.sigma, row.x0_over_K, anomaly=anomaly)
    passage = uq.first_passage(stock, uq.ConstantEffort(row.F), lower=row.level_over_K)
    assert passage.cdf(row.t).mean() == pytest.approx(row.cdf, rel=0.2)
    assert np.median(passage.mean()) == pytest.approx(row["mean"], rel=0.02)


def test_draws_that_miss_are_excused_only_while_they_are_few():
    for missed, excused in (2, True), (20, False):
        settled = np.arange(100) >= missed
        result = Refined(np.zeros((1, 100)), np.where(settled, 0.0, 0.1)[None], settled)
        result.excuse(np.array(0.01))
        assert result.settled.all() == excused


def test_a_stock_that_may_soar_keeps_its_risks_and_says_that_its_mean_is_rough():
    stock = uq.Stock(uq.Exponential(-0.05), 0.05, 100, anomaly=uq.Anomaly(0.2, 8))
    with pytest.warns(uq.AccuracyWarning, match="no carrying capacity"):
        outlook = uq.forecast(stock, horizon=20, tolerance=0.01, floor=0.01).annual(50)
    mean, sd = log_law(stock, 0, 20)
    assert outlook.risk[-1] == pytest.approx(stats.norm.cdf(np.log(50), mean, sd), abs=0.01)


def test_a_law_too_sharp_for_the_states_is_warned_of():
    stock = uq.Stock(uq.Gompertz(1, 1), 0.002, anomaly=uq.Anomaly(0.1, 80))
    with pytest.warns(uq.AccuracyWarning, match="stationary law"):
        uq.stationary(stock).cdf(1)
