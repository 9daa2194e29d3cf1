import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import uq
from uq.harvest import ices_advice

LIMIT = 15


def doubtful(scale=1.0):
    """Its median is at 0.7 Bmsy. A tenth of it starts below the limit."""
    sizes = np.linspace(10, 60, 1001)
    return uq.Stock(uq.Logistic(0.4, 100 * scale), 1e-4, sizes * scale, year=2020)


def start_that_ends_at_the_limit(catch):
    def backward(t, x):
        return catch - 0.4 * x * (1 - x / 100)

    return solve_ivp(backward, (0, 3), [LIMIT], rtol=1e-9).y[0, -1]


@pytest.mark.parametrize("allowed", [0.02, 0.1])
def test_the_cut_without_noise(allowed):
    # Unfished, every draw rebuilds, so the draw at the allowed quantile must just reach the limit.
    expected = brentq(lambda C: start_that_ends_at_the_limit(C) - (10 + 50 * allowed), 0, 10)
    advice = ices_advice(doubtful(), safeguard=allowed, years=0)
    assert advice.catch == pytest.approx(expected, rel=0.01)
    assert advice.rule_catch == ices_advice(doubtful(), years=0).catch
    added = (start_that_ends_at_the_limit(advice.rule_catch) - 10) / 50
    assert advice.safeguard.added_risk == pytest.approx(added, abs=0.003)


def test_the_grid_solver_finds_the_allowed_risk_added_to_that_with_no_fishing():
    stock = uq.Stock(uq.Logistic(0.2, 100), 0.2, 19)
    advice = ices_advice(stock, safeguard=0.05, years=0, paths=100_000)
    unfished, cut, uncut = (
        uq.forecast(stock, uq.ConstantCatch(catch), horizon=3).at(3).cdf(LIMIT)
        for catch in (0, advice.catch, advice.rule_catch)
    )
    assert unfished > 0.02
    assert cut - unfished == pytest.approx(0.05, abs=0.003)
    assert uncut - unfished == pytest.approx(advice.safeguard.added_risk, abs=0.004)


def test_a_catch_that_adds_little_stands():
    for options in ({"safeguard": 0.5}, {"safeguard": 0.02, "limit": 1e-3, "percentile": 1}):
        advice = ices_advice(doubtful(), **options)
        assert advice.safeguard is None and set(advice.table["scenario"]) == {"ICES rule"}


def test_a_lower_stock_never_gets_more_catch_under_a_high_limit():
    stocks = [uq.Stock(uq.Logistic(0.2, 100), 0.05, x0) for x0 in (45, 35, 30, 25, 20)]
    advice = [ices_advice(each, limit=40, safeguard=0.015, years=0) for each in stocks]
    assert np.all(np.diff([each.catch for each in advice]) <= 0)
    assert [each.catch > 0 for each in advice] == [True, True, True, False, False]
    assert advice[-1].rule_catch > 0 and "allows no catch." in advice[-1].safeguard.explain()


def test_the_cut_does_not_depend_on_the_units():
    tonnes, kilos = (ices_advice(doubtful(x), safeguard=0.02, years=0).catch for x in (1, 1000))
    assert kilos == pytest.approx(1000 * tonnes, rel=1e-6)


@pytest.mark.parametrize(("last", "capped"), [(6.5, True), (3.5, False)])
def test_a_cap_on_change_has_the_last_word(last, capped):
    free = ices_advice(doubtful(), safeguard=0.02, years=0).catch
    advice = ices_advice(doubtful(), safeguard=0.02, cap=0.2, last_advice=last, years=0)
    assert advice.catch == pytest.approx(0.8 * last if capped else free, rel=0.01)
    assert advice.safeguard.capped is capped


def test_the_table_has_the_rule_with_and_without_it():
    advice = ices_advice(doubtful(), safeguard=0.02)
    rows = dict(list(advice.table.groupby("scenario")))
    assert rows["ICES rule"].equals(ices_advice(doubtful()).table)
    assert rows["With the safeguard"]["catch"].iloc[0] == pytest.approx(advice.catch)
    # Each year it looks three years further, so the catch rises as the stock rebuilds.
    assert np.all(np.diff(rows["With the safeguard"]["catch"]) > 0)
    assert np.all(np.diff(rows["With the safeguard"]["p_below_limit"]) < 0)
    assert np.all(np.diff(rows["ICES rule"]["p_below_limit"]) > 0)


@pytest.mark.parametrize("allowed", [0, 2, "2%", None, False, True])
def test_an_allowance_that_is_no_chance_is_refused(allowed):
    with pytest.raises(uq.InputError, match="safeguard"):
        ices_advice(doubtful(), safeguard=allowed)
