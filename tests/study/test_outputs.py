import numpy as np
import pytest
from scipy import stats

import uq
from tests.support import reference
from uq.sensitivity import one_at_a_time
from uq.study.outputs import named_output

HALIBUT = uq.Stock(uq.Logistic(0.71, 80.5e6), sigma=0.2, x0=40.25e6, q=3.3e-6)
POLICY = uq.ConstantEffort(104_540)
MONEY = uq.Economics(p1=1.59, c1=96e-6, c2=1e-7, discount=0.05)
MARGIN = 0.71 - 3.3e-6 * 104_540 - 0.02


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("size", 80.5e6 * MARGIN / 0.71),
        ("equilibrium", 80.5e6 * MARGIN / 0.71),
        ("msy", 0.71 * 80.5e6 / 4),
        ("margin", MARGIN),
        ("log_passage_time", np.log10(89.6)),
        ("log_extinction_probability", -9),
    ],
)
def test_known_values(name, expected):
    function = named_output(name, HALIBUT, POLICY, horizon=50, limit="0.5 x0")
    assert function() == pytest.approx(expected, rel=1e-3)


def test_the_two_risks_use_their_own_levels():
    names = ["limit_probability", "extinction_probability"]
    risks = named_output(names, HALIBUT, POLICY, limit=25e6, extinction="0.2 K")()
    exact = [uq.first_passage(HALIBUT, POLICY, lower=level).cdf(20) for level in (25e6, 16.1e6)]
    assert list(risks.values()) == pytest.approx(exact, rel=0.02)


def test_the_scenarios_of_the_thesis():
    rows = reference("policy_values").set_index("case")
    ranges = {"r": (0.1, 0.4), "sigma": (0.1, 0.4), "p1": (1.19, 1.99)}
    function = named_output("sustainable_profit", HALIBUT, economics=MONEY)
    table = one_at_a_time(function, {"r": 0.71, "sigma": 0.2, "p1": 1.59}, ranges=ranges)
    exact = rows.loc[[f"halibut S{n}" for n in (7, 8, 9, 10, 13, 14)], "sustainable_profit"]
    np.testing.assert_allclose(table[["at_low", "at_high"]].to_numpy().ravel(), exact, rtol=1e-4)
    value = named_output("present_value", HALIBUT, POLICY, MONEY, horizon=50)()
    assert value == pytest.approx(rows.loc["halibut S0", "constant_value"], rel=5e-4)


def test_an_unfished_start_and_relative_levels_follow_the_capacity():
    stock = uq.Stock(uq.Logistic(0.3, 1), sigma=0.3)
    small, large = named_output("limit_probability", stock)(K=np.array([1, 1e6]), effort=0.2)
    assert 0.1 < small == pytest.approx(large)


def test_a_random_logistic_meets_the_reference():
    rows = reference("sobol_indices").query("inputs == 'uniform'")
    inputs = [stats.uniform(0.22, 0.03), stats.uniform(0.13, 0.07), stats.uniform(0.4, 0.5)]
    model = uq.RandomLogistic(*inputs, uq.Season(1, np.inf, stats.uniform(0.09, 0.06)))
    table = uq.sobol(named_output("size", model, horizon=10), model.inputs).table
    np.testing.assert_allclose(table["total"], rows["total"], atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: named_output("mys", HALIBUT), "Did you mean 'msy'"),
        (lambda: named_output("msy", HALIBUT)(k=1.0), "Did you mean 'K'"),
        (lambda: named_output("msy", HALIBUT)(effort=1.0, catch=1.0), "Vary one"),
        (lambda: named_output("msy", "halibut"), "Give a uq.Stock"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
