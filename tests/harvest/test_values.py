import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import hyp1f1

import uq
from tests.harvest.scenarios import ROWS, scenario
from tests.support import reference
from uq.errors import AccuracyWarning
from uq.harvest import optimal_stepwise, profit_measures, time_shares
from uq.harvest.backward import bellman
from uq.harvest.backward.accumulation import Total, _Sweep
from uq.harvest.value import variable_profit

STOCK = uq.Stock(uq.Logistic(0.7, 1.0), sigma=0.2, x0=0.5)
MONEY = uq.Economics(discount=0.05)


def optimal_for(s, **options):
    return uq.optimal_policy(s.stock, s.money, s.horizon, s.max_effort, **options)


def value_of(s, policy):
    return uq.present_value(s.stock, policy, s.money, s.horizon)


@pytest.mark.parametrize("case", ROWS.index)
def test_reference_rows(case):
    s = scenario(case)
    constant = uq.sustainable_effort(s.stock, s.money).policy
    for name, policy in (("optimal", optimal_for(s)), ("constant", constant)):
        value = value_of(s, policy)
        assert value.mean() == pytest.approx(s.expected[f"{name}_value"], rel=5e-4)
        assert value.std() == pytest.approx(s.expected[f"{name}_sd"], rel=3e-3)


@pytest.mark.parametrize(
    "row", list(reference("stepwise_values").itertuples()), ids=lambda r: f"{r.case}-{r.hold_years}"
)
def test_stepwise_reference_rows(row):
    s = scenario(row.case)
    value = value_of(s, uq.Stepwise(optimal_for(s), row.hold_years))
    assert value.mean() == pytest.approx(row.value, rel=3e-3)
    # Each row's sd is that of 20,000 paths, with a standard error of 0.5%, and all the rows lie
    # about 1% low. The solved sds of policy_values.csv hold ours to its promise.
    assert value.std() == pytest.approx(row.sd, rel=3 * 0.005)
    if row.hold_years == 0.01:
        assert value.std() == pytest.approx(s.expected.optimal_sd, rel=3e-3)


def test_a_held_effort_has_the_sd_of_many_exact_paths():
    # 300,000 paths of the exact Gompertz transition, so with a standard error of 0.13%.
    s = scenario("shrimp S0")
    assert value_of(s, uq.Stepwise(optimal_for(s), 1)).std() == pytest.approx(23.543e6, rel=3e-3)


@pytest.mark.parametrize("case", ["halibut S0", "shrimp S0"])
def test_holding_a_constant_effort_keeps_its_sd(case):
    s = scenario(case)
    held = uq.Stepwise(uq.ConstantEffort(s.expected.sustainable_effort), 2)
    assert value_of(s, held).std() == pytest.approx(s.expected.constant_sd, rel=3e-3)


@pytest.mark.parametrize(("sigma", "x0"), [(0.01, 0.5), (0.3, 1e-3), (0.8, 4.0)])
def test_gompertz_closed_form(sigma, x0):
    r, F, money = 0.4, 0.3, uq.Economics(p1=3, p2=0.5, c0=0.1, c1=0.2, c2=0.3, discount=0.04)

    def discounted_profit(t):
        decay = math.exp(-r * t)
        centre = decay * math.log(x0) - (1 - decay) * (F + sigma**2 / 2) / r
        variance = sigma**2 * (1 - decay**2) / (2 * r)
        revenue = 3 * F * math.exp(centre + variance / 2)
        revenue -= 0.5 * F**2 * math.exp(2 * centre + 2 * variance)
        return math.exp(-0.04 * t) * (revenue - 0.1 - (0.2 + 0.3 * F) * F)

    stock = uq.Stock(uq.Gompertz(r, 1), sigma, x0)
    for horizon in (0.01, 30, math.inf):
        value = uq.present_value(stock, uq.ConstantEffort(F), money, horizon)
        assert value.mean() == pytest.approx(quad(discounted_profit, 0, horizon)[0], rel=3e-4)


def test_the_scheme_is_of_second_order():
    total, policy = Total(variable_profit, 20, spread=True), uq.ConstantEffort(0.3)
    rows = np.array([_Sweep(total, STOCK, MONEY, 1, n).run(policy)[:, 0] for n in (4, 8, 16)])
    assert np.log2((rows[0] - rows[1]) / (rows[1] - rows[2])) == pytest.approx([2, 2], abs=0.15)


OTHER_STOCK = uq.Stock(uq.Gompertz(0.3, 1.3), 0.1)
POLICIES = {
    "optimal": uq.optimal_policy(STOCK, MONEY, 10, 0.6),
    "optimal for another stock": uq.optimal_policy(OTHER_STOCK, MONEY, 10, 0.6),
    "held": uq.Stepwise(uq.optimal_policy(STOCK, MONEY, 10, 0.6), 1.5),
    "best held": optimal_stepwise(STOCK, MONEY, 10, 0.6, period=3),
    "quota": uq.ConstantCatch(0.17),
    "jump": uq.Feedback(lambda x: np.where(x > 0.4, 0.6, 0)),
    "schedule": uq.Schedule(
        [uq.ConstantEffort(0), uq.Stepwise(uq.HockeyStick(0.6, 0.6, 0.3), 2)], starts=[0, 2.5]
    ),
}


@pytest.mark.parametrize("name", POLICIES)
def test_simulation_finds_the_solved_value(name):
    count, policy = 6000, POLICIES[name]
    paths = uq.simulate(STOCK, policy, 10, paths=count, seed=2, every=0.025)
    totals = paths.catch @ np.exp(-0.05 * (paths.times[1:] - 0.0125))
    value = uq.present_value(STOCK, policy, MONEY, 10)
    assert value.mean() == pytest.approx(totals.mean(), abs=4 * totals.std() / count**0.5)
    assert value.std() == pytest.approx(totals.std(), rel=4 / (2 * count) ** 0.5)


@pytest.mark.parametrize(
    ("policy", "closure", "trigger", "times"),
    [
        (POLICIES["jump"], 0.4, 0.4, np.arange(0.02, 10, 0.04)),
        (uq.HockeyStick(0.6, 0.5, 0.4), 0.4001, 0.4999, np.arange(0.02, 10, 0.04)),
        (uq.Stepwise(uq.HockeyStick(0.6, 0.6, 0.3), 2), 0.3003, 0.5997, np.arange(0, 10, 2)),
    ],
)
def test_time_shares_are_those_of_the_forward_equation(policy, closure, trigger, times):
    law = uq.forecast(STOCK, policy, 10, tolerance=5e-4, floor=5e-4).at(times)
    below = law.cdf([closure, trigger]).mean(axis=0)
    shares = time_shares(STOCK, policy, 10, 0.6)
    assert [shares.closed, 1 - shares.full] == pytest.approx(below, abs=0.002)


def test_an_optimal_policy_is_closed_below_its_threshold_and_at_full_effort_above():
    policy, sizes = uq.optimal_policy(STOCK, MONEY, math.inf, 0.6), np.linspace(0.3, 0.6, 3001)
    threshold = sizes[np.argmax(policy.effort_at(STOCK, sizes) > 0)]
    law = uq.forecast(STOCK, policy, 10, tolerance=5e-4, floor=5e-4).at(np.arange(0.02, 10, 0.04))
    shares = time_shares(STOCK, policy, 10, 0.6)
    below = law.cdf(threshold).mean()
    assert [shares.closed, 1 - shares.full] == pytest.approx([below, below], abs=0.002)


def test_risk_under_the_optimal_policy_agrees_with_simulation():
    paths = uq.simulate(STOCK, POLICIES["optimal"], 10, paths=6000, seed=3, step=0.02, lower=0.3)
    solved = uq.first_passage(STOCK, POLICIES["optimal"], lower=0.3, tolerance=1e-3).cdf(10)
    assert solved == pytest.approx(np.mean(paths.passage_time <= 10), abs=0.025)


@pytest.mark.parametrize("sigma", [0.01, 1e-4])
def test_little_noise_gives_the_golden_rule(sigma):
    # Without noise or costs, the stock is held where the slope of production equals the discount.
    golden = (1 - 0.05 / 0.7) / 2
    stock = STOCK.replace(sigma=sigma, x0=golden)
    policy = uq.optimal_policy(stock, MONEY, math.inf, 0.7)
    assert not policy.varies_in_time
    assert policy.effort_at(stock, golden * np.array([0.98, 1.02])).tolist() == [0, 0.7]
    value = uq.present_value(stock, policy, MONEY, math.inf)
    assert value.mean() == pytest.approx(0.7 * golden * (1 - golden) / 0.05, rel=3e-4)


@pytest.mark.parametrize("max_effort", [100, 1e4])
def test_unbounded_effort_earns_the_value_of_a_reflecting_barrier(max_effort):
    # With psi the rising solution of L psi = delta psi, the barrier is where its slope is least.
    x, ratio = np.linspace(0.3, 0.5, 2001), 2 * 0.7 / 0.2**2
    power = np.roots([1, ratio - 1, -2 * 0.05 / 0.2**2]).max()
    psi = x**power * hyp1f1(power, 2 * power + ratio, ratio * x)
    slope = np.gradient(psi, x)
    barrier = slope.argmin()
    policy = uq.optimal_policy(STOCK, MONEY, math.inf, max_effort)
    value = uq.present_value(STOCK, policy, MONEY, math.inf).mean()
    assert value == pytest.approx(0.5 - x[barrier] + psi[barrier] / slope[barrier], rel=1e-4)


@pytest.mark.parametrize("solver", [uq.optimal_policy, optimal_stepwise])
def test_a_bound_that_never_binds_changes_nothing(solver):
    money = MONEY.replace(c1=0.1, c2=0.02)
    near, far = (
        uq.present_value(STOCK, solver(STOCK, money, 10, most), money, 10).mean()
        for most in (25, 1e6)
    )
    assert far == pytest.approx(near, rel=1e-4)


@pytest.mark.parametrize(
    ("stock", "money", "horizon", "max_effort", "expected"),
    [
        (STOCK, MONEY, 10, 10, 1.65594),
        (STOCK, MONEY.replace(c1=0.1), 10, 3, 1.24088),
        (uq.Stock(uq.Gompertz(3, 1), 0.3, 0.35), MONEY, 10, 6, 8.75961),
        (uq.Stock(uq.Allee(0.7, 1, 0.3), 0.15, 0.35), MONEY, 30, 0.7, 0.608986),
    ],
)
def test_sharp_switches_meet_a_fine_uniform_grid(stock, money, horizon, max_effort, expected):
    # Expected: the HJB equation by central differences at nodes 0.002 apart in ln x, with 600 or
    # more second-order time steps.
    policy = uq.optimal_policy(stock, money, horizon, max_effort)
    value = uq.present_value(stock, policy, money, horizon)
    assert value.mean() == pytest.approx(expected, rel=3e-4)


def test_a_policy_that_its_finest_grid_cannot_resolve_warns(monkeypatch):
    monkeypatch.setattr(bellman, "_FINEST", 16)
    policy = uq.optimal_policy(STOCK, MONEY, 10, 1e7)
    with pytest.warns(AccuracyWarning, match="Lower max_effort"):
        policy.effort_at(STOCK, 0.5)


def test_a_switch_that_defeats_central_differences_is_still_valued():
    stock, money = uq.Stock(uq.Logistic(0.5, 1), 0.008, 0.8), MONEY.replace(c1=0.1)
    policy, total = uq.optimal_policy(stock, money, 50), Total(variable_profit, 50)
    resolved = _Sweep(total, stock, money, 1, 128).run(policy)[0, 0]
    assert uq.present_value(stock, policy, money, 50).mean() == pytest.approx(resolved, rel=3e-4)


def test_a_fast_stock_keeps_one_threshold_until_the_horizon_nears():
    stock, sizes = uq.Stock(uq.Gompertz(5, 1), 0.2, 0.5), np.linspace(0.1, 0.6, 501)
    policy = uq.optimal_policy(stock, MONEY, 50, 20)
    thresholds = [sizes[np.argmax(policy.effort_at(stock, sizes, t) > 0)] for t in range(0, 50, 5)]
    assert thresholds == pytest.approx([math.exp(-1.01)] * 10, rel=0.02)


@pytest.mark.parametrize("case", ["halibut S0", "shrimp S0", "halibut SA1"])
def test_the_best_stepwise_policy_lies_between_its_bounds(case):
    s = scenario(case)
    held = value_of(s, uq.Stepwise(optimal_for(s), 2)).mean()
    two, one = (
        value_of(s, optimal_stepwise(s.stock, s.money, 50, s.max_effort, period=period)).mean()
        for period in (2, 1)
    )
    assert max(held, s.expected.constant_value) < two < one < s.expected.optimal_value


def test_one_review_is_the_best_constant_effort():
    best = uq.present_value(STOCK, optimal_stepwise(STOCK, MONEY, 8, 0.9, period=8), MONEY, 8)
    constants = uq.present_value(STOCK, uq.ConstantEffort(np.linspace(0, 0.9, 100)), MONEY, 8)
    assert best.mean() == pytest.approx(constants.mean().max(), rel=3e-4)


def test_a_growing_penalty_leads_from_the_optimum_to_the_reference_effort():
    s = scenario("shrimp S0")
    values = [value_of(s, optimal_for(s, penalty=each)).mean() for each in (0, 0.1, 1, 1e4)]
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(s.expected.constant_value, rel=1e-4)


def test_effort_keeps_its_bounds_at_any_size_and_time():
    policy = uq.optimal_policy(STOCK, MONEY, 10, 0.6, min_effort=0.1)
    sizes = np.array([0, 1e-200, 0.2, 0.9, 1e50])
    efforts = np.array([policy.effort_at(STOCK, sizes, t) for t in (0, 10, 99)])
    assert (efforts.min(), efforts.max()) == (0.1, 0.6)


def test_the_four_measures():
    policy = uq.ConstantEffort(0.3)
    measures = profit_measures(STOCK, policy, MONEY, 20)
    catch = uq.forecast(STOCK, policy, 20).annual(0.1).catch
    assert measures.undiscounted.mean() == pytest.approx(catch.sum(), rel=3e-4)
    assert measures.undiscounted_per_year.mean() == pytest.approx(catch.mean(), rel=3e-4)
    years = (1 - math.exp(-1)) / 0.05
    assert measures.discounted_per_year.std() == pytest.approx(measures.discounted.std() / years)


@pytest.mark.parametrize("solver", [uq.optimal_policy, optimal_stepwise])
def test_each_draw_gets_its_own_answer(solver):
    rng = np.random.default_rng(4)
    stock = uq.Stock(uq.Logistic(rng.uniform(0.3, 0.8, 131), rng.uniform(1, 9, 131)), 0.25, 0.8)
    money = uq.Economics(p1=rng.uniform(1, 2, 131), c1=0.1, discount=rng.uniform(0, 0.1, 131))
    together = uq.present_value(stock, solver(stock, money, 5), money, 5)
    assert together.mean().shape == together.std().shape == (131,)
    for draw in (0, 130):
        one, price = stock.take(draw), money.take(draw)
        alone = uq.present_value(one, solver(one, price, 5), price, 5)
        assert together.mean()[draw] == pytest.approx(alone.mean(), rel=5e-4)


def test_units_change_nothing():
    stock = uq.Stock(uq.Logistic(0.7, 1e12), 0.2, 5e11, q=1e-7)
    money = MONEY.replace(p1=1e-12)
    scaled = uq.present_value(stock, uq.optimal_policy(stock, money, 10, 6e6), money, 10)
    plain = uq.present_value(STOCK, POLICIES["optimal"], MONEY, 10)
    assert [scaled.mean(), scaled.std()] == pytest.approx([plain.mean(), plain.std()], rel=1e-5)


def test_a_fishery_that_cannot_pay_stays_closed():
    money = uq.Economics(c1=1e3, c0=2)
    value = uq.present_value(STOCK, uq.optimal_policy(STOCK, money, 10), money, 10)
    assert (value.mean(), value.std()) == (pytest.approx(-20), 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.optimal_policy(STOCK, MONEY, -1), "horizon is -1"),
        (lambda: uq.optimal_policy(STOCK, None, math.inf), "discount is 0"),
        (lambda: uq.optimal_policy(STOCK, MONEY, 5, math.inf), "max_effort"),
        (lambda: uq.optimal_policy(STOCK, MONEY, 5, 0.1, min_effort=0.2), "at least min_effort"),
        (lambda: uq.optimal_policy(STOCK, MONEY, penalty=-1), "penalty"),
        (lambda: profit_measures(STOCK, POLICIES["quota"], MONEY, math.inf), "finite number"),
        (lambda: optimal_stepwise(STOCK, period=0), "period"),
        (lambda: uq.present_value(STOCK, MONEY, uq.ConstantEffort(1)), "uq.Policy"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
