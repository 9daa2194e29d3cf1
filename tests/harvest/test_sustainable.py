import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import uq
from tests.harvest.scenarios import ROWS, scenario
from uq.dynamics import ReferencePoints
from uq.harvest import stochastic_msy
from uq.harvest.reference_points import points_for_status


@pytest.mark.parametrize("case", ROWS.index)
def test_reference_rows(case):
    s = scenario(case)
    best = uq.sustainable_effort(s.stock, s.money)
    expected = s.expected[["sustainable_effort", "sustainable_profit", "sustainable_size"]]
    assert [best.effort, best.profit, best.mean_size] == pytest.approx(list(expected), rel=1e-4)
    assert best.status == "interior"


@pytest.mark.parametrize("case", ["halibut SA1", "halibut SA2"])
def test_the_mean_size_is_that_of_the_stationary_law_beside_the_extinction_limit(case):
    s = scenario(case)
    best = uq.sustainable_effort(s.stock, s.money)
    assert best.mean_size == pytest.approx(uq.stationary(s.stock, best.policy).mean(), rel=1e-8)


def solved(stock):
    best = uq.sustainable_effort(stock)
    return ReferencePoints(best.profit, best.mean_size, best.effort * stock.q)


@pytest.mark.parametrize("find", [stochastic_msy, solved])
def test_msy_has_the_logistic_closed_form_up_to_the_edge_of_doom(find):
    rng = np.random.default_rng(1)
    r = np.exp(rng.uniform(-4, 3, 600))
    sigma = np.sqrt(2 * r * np.geomspace(1e-6, 0.99, 600))
    points = find(uq.Stock(uq.Logistic(r, 7.0), sigma, q=0.01))
    net = r - sigma**2 / 2
    assert points.fmsy == pytest.approx(net / 2, rel=5e-5)
    assert points.bmsy == pytest.approx(7 * net / (2 * r), rel=5e-5)
    assert points.msy == pytest.approx(7 * net**2 / (4 * r), rel=5e-5)


@pytest.mark.parametrize("find", [stochastic_msy, solved])
def test_msy_has_the_gompertz_closed_form(find):
    sigma = np.array([0.01, 0.2, 1.0])
    points = find(uq.Stock(uq.Gompertz(0.4, 1e9), sigma))
    assert points.fmsy == pytest.approx(0.4, rel=5e-5)
    assert points.bmsy == pytest.approx(1e9 * np.exp(-1 - sigma**2 / 1.6), rel=5e-5)


def test_noise_that_depends_on_size_agrees_with_the_stationary_law():
    stock = uq.Stock(
        uq.PellaTomlinson(0.5, 3.0, 1.4),
        0.25,
        noise=lambda d: 1 + 1 / (1 + d),
        calculus="stratonovich",
    )

    def loss(F):
        return -F * uq.stationary(stock, uq.ConstantEffort(F)).mean()

    direct = minimize_scalar(loss, bounds=(0.1, 0.7), options={"xatol": 1e-6})
    points = stochastic_msy(stock)
    assert [points.fmsy, points.msy] == pytest.approx([direct.x, -direct.fun], rel=5e-5)


def test_a_deep_allee_well_is_fished_to_the_edge_of_extinction():
    stock = uq.Stock(uq.Allee(0.7, 1, -0.1), 0.05)
    best = uq.sustainable_effort(stock)
    assert best.status == "extinction limit"
    assert best.effort == pytest.approx(uq.persistence(stock).critical_effort, rel=1e-5)


def test_rules_get_the_points_of_many_draws_from_a_few():
    r, sigma = np.random.default_rng(2).lognormal([[-1.2], [-2]], 0.4, (2, 400))
    stock = uq.Stock(uq.PellaTomlinson(r, 1, 1.5), sigma)
    quick, solved = points_for_status(stock), stochastic_msy(stock)
    assert np.median(quick.fmsy / solved.fmsy) == pytest.approx(1, abs=0.01)
    assert np.median(quick.bmsy / solved.bmsy) == pytest.approx(1, abs=0.01)


def test_no_effort_when_none_pays():
    stock = uq.Stock(uq.Logistic(0.5, 10), 0.2)
    best = uq.sustainable_effort(stock, uq.Economics(c1=20, c0=3))
    assert (best.status, best.effort, best.profit) == ("unprofitable", 0, -3)
    assert best.mean_size == pytest.approx(9.6, rel=1e-5)


def test_a_falling_price_keeps_the_lighter_of_two_peaks():
    best = uq.sustainable_effort(uq.Stock(uq.Logistic(1, 1), 0.1), uq.Economics(p2=4))
    assert best.effort * best.mean_size == pytest.approx(1 / 8, rel=0.02)
    assert best.mean_size > 0.8


def test_doomed_draws_are_counted_once_and_given_zero():
    stock = uq.Stock(uq.Allee(0.5, 1, [-0.5, 0.2, -0.01]), 0.2)
    with pytest.warns(uq.DataWarning, match="2 of 3 draws") as caught:
        points = stochastic_msy(stock)
    assert len(caught) == 1
    for values in vars(points).values():
        assert values[0] > 0 and not values[1:].any()
