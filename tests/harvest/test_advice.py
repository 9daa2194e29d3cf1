import numpy as np
import pytest
from scipy import stats

import uq
from uq.harvest import advise, appraise, candidates

RNG = np.random.default_rng(5)
DRAWS = uq.Stock(uq.Logistic(RNG.lognormal(-1, 0.35, 60), RNG.lognormal(4.6, 0.1, 60)), 0.2, 55.0)
KNOWN = uq.Stock(uq.Gompertz(0.5, 100), 0.3, 60)


def test_a_binding_limit_gives_the_closed_form_effort():
    # In the long run ln(X/K) is normal, with the mean -(F + sigma²/2)/r and the sd 0.3.
    exact = -0.5 * (np.log(0.35) + 0.3 * stats.norm.ppf(0.95)) - 0.045
    best = advise(KNOWN, limit=35, horizon=30).best
    assert best.policy.effort == pytest.approx(exact, rel=3e-3)
    assert best.risk <= 0.05


def test_a_slack_limit_gives_the_peak_of_the_profit():
    money = uq.Economics(c1=20, discount=0.05)
    best = advise(KNOWN, money, limit=1, horizon=20).best
    values = uq.present_value(KNOWN, uq.ConstantEffort(np.linspace(0, 1, 101)), money, 20).mean()
    assert best.value == pytest.approx(values.max() * 0.05 / (1 - np.exp(-1)), rel=2e-3)


@pytest.mark.parametrize("family", ["effort", "catch", "hockey-stick"])
def test_no_safe_candidate_beats_the_advice(family):
    best = advise(DRAWS, family=family, horizon=15, triggers=[1], sustainable=False).best
    rivals = appraise(DRAWS, candidates(DRAWS, family, horizon=15), horizon=15)
    assert rivals.value.shape == (60, 12)
    assert best.value >= 0.999 * rivals.expected[rivals.risk <= 0.05].max()
    limit = 0.15 * DRAWS.growth.K
    checked = uq.forecast(DRAWS, best.policy, 15, tolerance=1e-3, floor=1e-3).annual(limit)
    assert best.risk <= 0.05
    assert best.risk == pytest.approx(checked.worst_risk, abs=1e-3)


def test_the_medians_break_the_limit_and_information_has_a_value():
    few = DRAWS.take(slice(8))
    advice = advise(few, horizon=15, sustainable=False)
    assert advice.from_medians.risk > 0.06
    # Knowing each draw, one could at least follow its own advice.
    own = np.mean([advise(few.take(i), horizon=15, sustainable=False).best.value for i in range(8)])
    assert advice.best.value + advice.value_of_information == pytest.approx(own, rel=0.02)
    assert advice.value_of_information > 0
    assert advice.rebuilding_time == 0


@pytest.mark.parametrize("family", ["effort", "catch", "hockey-stick"])
def test_a_sustainable_rule_does_not_run_a_large_stock_down(family):
    stock = uq.Stock(uq.Logistic(0.12, 100), 0.02, 90)
    mining, lasting = (
        advise(stock, family=family, sustainable=each, triggers=[1]).best for each in (False, True)
    )
    assert mining.final_size < 40
    assert lasting.final_size > 49
    assert lasting.long_run_catch == pytest.approx(3, rel=0.04)
    later = uq.forecast(stock, lasting.policy, 100, tolerance=1e-3, floor=1e-3).annual(15)
    assert later.worst_risk < 0.05


def test_a_quota_must_stay_safe_after_the_horizon():
    best = advise(DRAWS, family="catch", horizon=5).best
    century = uq.forecast(DRAWS, best.policy, 100, tolerance=0.01, floor=0.01)
    assert best.risk < 0.001
    assert century.annual(0.15 * DRAWS.growth.K).worst_risk == pytest.approx(0.05, abs=2e-3)


def test_paths_find_the_advice_of_the_grid():
    money, options = uq.Economics(p2=0.01, c1=10, discount=0.05), {"horizon": 12.5}
    solved = advise(DRAWS, money, **options).best
    simulated = advise(DRAWS, money, method="paths", paths=6000, **options).best
    assert simulated.policy.effort == pytest.approx(solved.policy.effort, rel=0.05)
    for name in ("value", "catch", "final_size", "long_run_catch"):
        assert getattr(simulated, name) == pytest.approx(getattr(solved, name), rel=0.04)


def test_a_bound_that_never_binds_changes_no_advice():
    near, far = (advise(DRAWS, horizon=10, max_effort=most) for most in (0.6, 1e4))
    assert far.best.value == pytest.approx(near.best.value, rel=1e-3)
    assert far.value_of_information == pytest.approx(near.value_of_information, rel=0.1)


def test_a_depleted_stock_gets_its_rebuilding_time():
    advice = advise(KNOWN.replace(x0=2), limit=40)
    decay = np.exp(-0.5 * np.arange(1, 20))
    law = stats.norm(decay * np.log(0.02) - (1 - decay) * 0.09, 0.3 * np.sqrt(1 - decay**2))
    assert advice.best is None
    assert advice.rebuilding_time == 1 + np.argmax(law.cdf(np.log(0.4)) <= 0.05)
    assert "no rule" in repr(advice)
    assert advise(uq.Stock(uq.Allee(0.5, 1, 0.4), 0.1, 0.1)).rebuilding_time == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: advise(KNOWN, max_risk=5), "max_risk is 5"),
        (lambda: advise(KNOWN, max_risk=[0.05, 0.1]), "one number"),
        (lambda: advise(KNOWN, max_effort=[1, 2]), "one number"),
        (lambda: advise(KNOWN, family="quota"), "Choose from"),
        (lambda: advise(DRAWS, limit=[1, 2]), "limit"),
        (lambda: appraise(KNOWN, []), "list of one policy"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
