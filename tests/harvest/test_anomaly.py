"""Values, optimal policies and advice for stocks whose productivity varies, or that have no K."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from scipy.optimize import minimize

import uq
from uq.harvest.backward.accumulation import Total, _Sweep
from uq.harvest.value import variable_profit

MONEY = uq.Economics(discount=0.05)
STOCK = uq.Stock(uq.Logistic(0.3, 1), 0.02, 0.6, anomaly=uq.Anomaly(0.15, 5, 0.1))


def gompertz_law(stock, F, times):
    """The means and covariances of ln(X/K) at `times`, which are evenly spaced from half a step."""
    r, anomaly, dt = stock.growth.r, stock.anomaly, times[1] - times[0]
    drift = np.array([[-r, 1], [0, -1 / anomaly.years]])
    noise = np.diag([stock.sigma**2, 2 * anomaly.sd**2 / anomaly.years])
    both = expm(np.block([[-drift, noise], [0 * noise, drift.T]]) * dt / 2)
    half, added = both[2:, 2:].T, both[2:, 2:].T @ both[:2, 2:]
    state, spread = np.array([math.log(stock.x0 / stock.growth.K), anomaly.start]), 0 * noise
    means, covariances = [], np.zeros((len(times), len(times)))
    carried = np.zeros((2, 0))
    for k in range(2 * len(times) - 1):
        level = (anomaly.forcing_at((k + 0.5) * dt / 2) - F - stock.sigma**2 / 2) / r
        state = half @ (state - [level, 0]) + [level, 0]
        spread, carried = half @ spread @ half.T + added, half @ carried
        if k % 2 == 0:
            carried = np.column_stack([carried, spread[:, 0]])
            covariances[k // 2, : k // 2 + 1] = covariances[: k // 2 + 1, k // 2] = carried[0]
            means.append(state[0])
    return np.array(means), covariances


def gompertz_value(stock, F, horizon):
    times = (np.arange(20 * horizon) + 0.5) / 20
    mean, covariance = gompertz_law(stock, F, times)
    flows = F * np.exp(mean + np.diag(covariance) / 2 - 0.05 * times) / 20
    return flows.sum(), math.sqrt(flows @ np.expm1(covariance) @ flows)


@pytest.mark.parametrize(
    ("sigma", "anomaly"),
    [
        (0.002, uq.Anomaly(0.15, 12, -0.2)),
        (0.3, uq.Anomaly(0.5, 1)),
        (0.15, uq.Anomaly(0.01, 40, 0.3)),
        (0.1, uq.Anomaly(0, 3, forcing=[0.2, -0.1, -0.1, 0.05])),
    ],
)
@pytest.mark.parametrize("held", [False, True])
def test_the_value_has_the_gompertz_closed_form(sigma, anomaly, held):
    stock, policy = (
        uq.Stock(uq.Gompertz(0.4, 1), sigma, 0.5, anomaly=anomaly),
        uq.ConstantEffort(0.3),
    )
    value = uq.present_value(stock, uq.Stepwise(policy, 2.5) if held else policy, MONEY, 10)
    mean, sd = gompertz_value(stock, 0.3, 10)
    assert value.mean() == pytest.approx(mean, rel=1e-3)
    assert value.std() == pytest.approx(sd, rel=1e-2)


def test_the_scheme_is_of_second_order():
    total, policy = Total(variable_profit, 20, spread=True), uq.ConstantEffort(0.15)
    rows = np.array([_Sweep(total, STOCK, MONEY, 1, n).run(policy)[:, 0] for n in (4, 8, 16)])
    assert np.log2((rows[0] - rows[1]) / (rows[1] - rows[2])) == pytest.approx([2, 2], abs=0.25)


OPTIMAL = uq.optimal_policy(STOCK, MONEY, 12)
POLICIES = {
    "optimal": OPTIMAL,
    "held": uq.Stepwise(OPTIMAL, 3),
    "best held": uq.optimal_stepwise(STOCK, MONEY, 12, period=3),
    "quota": uq.ConstantCatch(0.09),
    "hockey stick": uq.HockeyStick(0.2, 0.5, 0.15),
}


@pytest.mark.parametrize("name", POLICIES)
def test_simulation_finds_the_solved_value(name):
    count, policy = 8000, POLICIES[name]
    paths = uq.simulate(STOCK, policy, 12, paths=count, every=0.125, step=0.125)
    totals = paths.catch @ np.exp(-0.05 * (paths.times[1:] - 0.0625))
    value = uq.present_value(STOCK, policy, MONEY, 12)
    assert value.mean() == pytest.approx(totals.mean(), abs=4 * totals.std() / count**0.5)
    assert value.std() == pytest.approx(totals.std(), rel=0.04)


def test_simulation_finds_the_time_shares():
    policy = uq.HockeyStick(0.2, 0.5, 0.35)
    effort = uq.simulate(STOCK, policy, 12, paths=8000, every=0.1, step=0.1).effort
    shares = uq.time_shares(STOCK, policy, 12, 0.2)
    simulated = [np.trapezoid(each.mean(axis=0)) / 120 for each in (effort < 2e-4, effort > 0.1998)]
    assert [shares.closed, shares.full] == pytest.approx(simulated, abs=0.01)


def rough_value(policy, horizon):
    return _Sweep(Total(variable_profit, horizon), STOCK, MONEY, 1, 4).run(policy)[0, 0]


def test_no_hockey_stick_beats_the_optimum_and_the_best_comes_close():
    def loss(shape):
        return -rough_value(uq.HockeyStick(0.3, shape[0] + abs(shape[1]), abs(shape[0])), 320)

    rival = -minimize(loss, [0.1, 0.6], method="Nelder-Mead", options={"maxfev": 30}).fun
    optimal = uq.optimal_policy(STOCK, MONEY, math.inf)
    assert rough_value(optimal, 320) == pytest.approx(rival, rel=2e-3)
    assert rough_value(optimal, 320) > (1 - 3e-4) * rival
    ignoring = uq.optimal_policy(STOCK.replace(anomaly=None, sigma=0.1), MONEY, math.inf)
    assert rough_value(ignoring, 320) < 0.98 * rival


def test_the_optimum_beats_simple_rules_and_the_optimum_of_white_noise():
    ignoring = uq.optimal_policy(STOCK.replace(anomaly=None, sigma=0.1), MONEY, 12)
    rivals = ignoring, uq.ConstantEffort(0.2), uq.ConstantEffort(0.3), uq.HockeyStick(0.3, 0.5, 0.1)
    assert rough_value(OPTIMAL, 12) > 1.001 * max(rough_value(rival, 12) for rival in rivals)


def test_planning_for_the_hold_earns_more_than_holding_the_optimum():
    held, planned, free = (rough_value(POLICIES[n], 12) for n in ("held", "best held", "optimal"))
    # A held effort remembers an earlier size, so it may just pass the freely varied one.
    assert held < planned < 1.005 * free


def test_a_vanishing_anomaly_gives_the_optimum_without_one():
    plain = uq.Stock(uq.Logistic(0.5, 1), 0.2, 0.5)
    policy = uq.optimal_policy(plain.replace(anomaly=uq.Anomaly(1e-4, 5)), MONEY, 10)
    optimum = uq.present_value(plain, uq.optimal_policy(plain, MONEY, 10), MONEY, 10).mean()
    assert uq.present_value(plain, policy, MONEY, 10).mean() == pytest.approx(optimum, rel=1e-3)


def test_each_draw_gets_its_own_answer_in_any_units():
    anomaly = uq.Anomaly([0.15, 0.4, 0.02], [5, 1.5, 30], [0.1, -0.3, 0])
    stock = uq.Stock(
        uq.Logistic([0.3, 0.8, 0.1], 1e9), [0.02, 0.2, 0.05], 6e8, 1e-3, anomaly=anomaly
    )
    together = uq.present_value(stock, uq.optimal_policy(stock, MONEY, 12), MONEY, 12).mean()
    alone = uq.present_value(STOCK, OPTIMAL, MONEY, 12).mean()
    assert together[0] == pytest.approx(1e9 * alone, rel=1e-3)


def test_reference_points_today_are_those_of_the_shifted_growth_rate():
    today, long_run = (uq.stochastic_msy(STOCK, productivity=p) for p in ("today", "long-run"))
    assert [long_run.fmsy, long_run.bmsy] == pytest.approx([0.1499, 0.1499 / 0.3])
    assert [today.fmsy, today.bmsy] == pytest.approx([0.1999, 0.1999 / 0.3])
    with pytest.warns(uq.DataWarning, match="dies out"):
        bad = STOCK.replace(anomaly=uq.Anomaly(0.15, 5, -0.2, forcing=[-0.2, 0]))
        assert uq.stochastic_msy(bad, productivity="today").msy == 0


GOMPERTZ = uq.Stock(uq.Gompertz(0.5, 1), 0.05, 0.6, anomaly=uq.Anomaly(0.15, 4))


def test_the_sustainable_effort_has_the_gompertz_closed_form():
    anomaly = uq.Anomaly([0.15, 0.5, 0.02], [4, 1, 40], forcing=[0.3, -0.05])
    stock = GOMPERTZ.replace(anomaly=anomaly, sigma=[0.002, 0.3, 0.05])
    variance = stock.sigma**2 + anomaly.sd**2 / (0.5 * (0.5 + 1 / anomaly.years))
    size = np.exp(-1 - 0.1 - stock.sigma**2 + variance / 2)
    best, points = uq.sustainable_effort(stock), uq.stochastic_msy(stock)
    assert best.effort == pytest.approx(0.5, rel=2e-3)
    assert best.mean_size == pytest.approx(size, rel=2e-3)
    assert points.bmsy == pytest.approx(size)


def test_an_anomaly_leaves_the_logistic_msy_as_it_is():
    solved = uq.sustainable_effort(STOCK.replace(growth=uq.PellaTomlinson(0.3, 1, 2)))
    assert [solved.effort, solved.mean_size] == pytest.approx([0.1499, 0.1499 / 0.3], rel=2e-3)
    assert uq.sustainable_effort(STOCK).effort == pytest.approx(0.1499, rel=1e-5)


def test_a_falling_price_makes_the_anomaly_cost_what_simulation_finds():
    money = uq.Economics(p2=3)
    best = uq.sustainable_effort(STOCK, money)
    paths = uq.simulate(STOCK, best.policy, 300, paths=500, every=5, step=0.25)
    profit = money.profit(best.effort, best.effort * paths.size[:, 10:]).mean(axis=1)
    assert best.profit == pytest.approx(profit.mean(), abs=4 * profit.std() / 500**0.5)
    assert best.profit < 0.9 * uq.sustainable_effort(STOCK.replace(anomaly=None), money).profit


def test_the_advised_effort_has_the_gompertz_closed_form():
    sd = math.sqrt(0.05**2 + 0.15**2 / (0.5 * 0.75))
    exact = -0.5 * (math.log(0.35) + sd * stats.norm.ppf(0.95)) - 0.05**2 / 2
    solved = uq.advise(GOMPERTZ, limit=0.35, horizon=30).best
    assert solved.policy.effort == pytest.approx(exact, rel=5e-3)
    best = uq.advise(GOMPERTZ, limit=0.35, horizon=30, method="paths", paths=4000).best
    # The worst of many years' sampling errors makes the advice a little cautious.
    assert 0.93 * exact < best.policy.effort < exact
    mean = gompertz_value(GOMPERTZ, best.policy.effort, 30)[0]
    priced = uq.advise(GOMPERTZ, MONEY, limit=0.35, horizon=30, method="paths", paths=2000).best
    assert priced.value == pytest.approx(mean * 0.05 / (1 - math.exp(-1.5)), rel=0.03)


@pytest.mark.parametrize("r", [-0.05, 0.0, 0.2])
@pytest.mark.parametrize("anomaly", [None, uq.Anomaly(0.03, 4)])
def test_an_exponential_stock_has_its_closed_form_value(r, anomaly):
    stock, t = uq.Stock(uq.Exponential(r), 0.1, 250, anomaly=anomaly), np.arange(0.005, 20, 0.01)
    gained = 0.03**2 * 4 * (t + 8 * np.expm1(-t / 4) - 2 * np.expm1(-t / 2)) if anomaly else 0
    exact = (0.1 * 250 * np.exp((r - 0.15) * t + gained)).sum() / 100
    value = uq.present_value(stock, uq.ConstantEffort(0.1), MONEY, 20)
    assert value.mean() == pytest.approx(exact, rel=1e-3)


def test_an_exponential_stock_that_grows_slower_than_the_discount_is_taken_at_once():
    stock = uq.Stock(uq.Exponential(0.02), 0.1, 250)
    value = uq.present_value(stock, uq.optimal_policy(stock, MONEY, 20, 0.5), MONEY, 20)
    assert value.mean() == pytest.approx(0.5 * 250 * -math.expm1(-0.53 * 20) / 0.53, rel=3e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (uq.sustainable_effort, "no carrying capacity"),
        (uq.stochastic_msy, "no carrying capacity"),
        (uq.advise, "no carrying capacity"),
        (uq.ices_advice, "no carrying capacity"),
        (uq.optimal_policy, "Give max_effort"),
        (lambda stock: uq.optimal_policy(stock, MONEY, math.inf, 1), "finite horizon"),
    ],
)
def test_what_needs_a_capacity_is_refused_with_the_reason(call, message):
    with pytest.raises(uq.InputError, match=message):
        call(uq.Stock(uq.Exponential(0.02), 0.1, 250))


@pytest.mark.parametrize("family", ["catch", "effort", "hockey-stick"])
def test_where_bad_years_leave_no_safe_rule_the_advice_is_a_closure(family):
    rough = STOCK.replace(anomaly=uq.Anomaly(0.35, 5))
    options = {"family": family, "horizon": 20, "method": "paths", "paths": 1000}
    advice = uq.advise(rough, **options)
    assert not advice.safe
    assert advice.best.catch == advice.from_medians.catch == 0
    assert advice.best.risk > 0.05
    assert math.isnan(advice.value_of_information)
    assert uq.advise(STOCK, **options).safe
