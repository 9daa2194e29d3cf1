import numpy as np
import pytest

import uq

STOCK = uq.Stock(uq.Logistic(0.7, 100), sigma=0.2, q=0.01)
SIZES = np.array([1.0, 10, 30, 60, 200])


def test_a_stock_keeps_its_own_copy_of_the_draws():
    sigma = np.array([0.1, 0.2, 0.6])
    stock = STOCK.replace(sigma=sigma)
    sigma[:] = 9
    assert (stock.draws, stock.take(0).sigma, stock.median().sigma) == (3, 0.1, 0.2)
    assert (stock.take(slice(2)).draws, stock.take(0).draws, stock.x0) == (2, None, 100)


@pytest.mark.parametrize("power", [0, -0.5, 1])
def test_stratonovich_adds_half_of_g_times_its_slope(power):
    stock = STOCK.replace(calculus="stratonovich", noise=lambda u: u**power)
    added = 0.2**2 * (1 + power) * (SIZES / 100) ** (2 * power) / 2
    np.testing.assert_allclose(stock.rate(SIZES) - STOCK.rate(SIZES), added, rtol=1e-9)


def test_a_quota_is_taken_no_faster_than_five_times_the_stock():
    taken = uq.ConstantCatch(20).fishing_mortality(STOCK, SIZES) * SIZES
    np.testing.assert_allclose(taken, [5, 20, 20, 20, 20])
    assert uq.ConstantCatch(0).effort_at(STOCK, 0.0) == 0


def test_a_hockey_stick_falls_in_a_line_to_its_limit():
    effort = uq.HockeyStick(8, trigger=50, limit=10).effort_at(STOCK, SIZES)
    assert effort.tolist() == [0, 0, 4, 8, 8]


def test_a_feedback_rule_may_take_one_size_at_a_time():
    rule = uq.Feedback(lambda x: 3 if x > 20 else 0)
    assert rule.effort_at(STOCK, SIZES).tolist() == [0, 0, 3, 3, 3]
    with pytest.raises(uq.InputError, match="effort -9 at the size 1"):
        uq.Feedback(lambda x: x - 10).effort_at(STOCK, SIZES)


def test_a_schedule_keeps_its_last_policy():
    schedule = uq.Schedule([uq.ConstantEffort(1), uq.ConstantEffort([2, 3])], starts=[0, 2.5])
    assert schedule.switch_times() == (2.5,)
    assert [schedule.take(1).effort_at(STOCK, 1.0, t) for t in (0, 2.4, 2.5, 99)] == [1, 1, 3, 3]
    with pytest.raises(uq.InputError, match="rising from 0"):
        uq.Schedule([uq.ConstantEffort(1)], starts=[2020])


def test_profit_counts_every_price_and_cost():
    money = uq.Economics(p1=10, p2=0.5, c0=1, c1=2, c2=3)
    assert money.profit(effort=2, harvest=4) == 8 * 4 - 1 - 8 * 2
    assert uq.Economics().profit(effort=2, harvest=4) == 4


@pytest.mark.parametrize("function", [0.3, lambda x, t: x])
def test_feedback_needs_a_function_of_the_size_alone(function):
    with pytest.raises(uq.InputError, match="size alone"):
        uq.Feedback(function)
