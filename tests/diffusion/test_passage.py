import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad, simpson

import uq
from tests.diffusion.cases import BEST_EFFORT, HALIBUT, SWITCH, UNIT, random_stock
from tests.support import reference
from uq.diffusion import LogisticPassage, passage_curve, timeline
from uq.dynamics import GrowthMixture
from uq.numerics import extrapolation


def passage_of(row):
    laws = {"logistic": uq.Logistic, "gompertz": uq.Gompertz}
    law = uq.Allee(row.r, 1, row.A_over_K) if row.law == "allee" else laws[row.law](row.r, 1)
    side = "lower" if row.level_over_K < row.x0_over_K else "upper"
    stock = uq.Stock(law, row.sigma, row.x0_over_K)
    return uq.first_passage(stock, uq.ConstantEffort(row.F), **{side: row.level_over_K})


@pytest.mark.parametrize(
    "row", list(reference("passage_moments").itertuples()), ids=lambda r: r.case
)
def test_reference_moments(row):
    passage = passage_of(row)
    assert passage.mean() == pytest.approx(row.mean, rel=1e-5)
    assert passage.std() == pytest.approx(row.sd, rel=1e-5)


@pytest.mark.parametrize("row", list(reference("passage_distribution").itertuples()))
def test_reference_distribution(row):
    passage = passage_of(row)
    found = passage.estimate("cdf", row.t)
    assert abs(found.value - row.cdf) <= min(1e-4, 0.02 * row.cdf)
    assert abs(found.value - row.cdf) <= 2 * found.error + 1e-4 * row.cdf
    assert passage.ppf(row.cdf) == pytest.approx(row.t, rel=2e-3)
    if row.law != "allee":
        assert passage.pdf(row.t) / row.pdf == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(
    ("sigma", "speed", "distance"),
    [(0.01, 0.1, 1), (0.2, 0.1, 20), (1, 0.1, 2), (1, 1e-3, 1), (0.2, 0.1, 1e-7)],
)
def test_brownian_motion_gives_the_inverse_gaussian_law(sigma, speed, distance):
    policy = uq.ConstantEffort(1 + speed - sigma**2 / 2)
    passage = uq.first_passage(
        uq.Stock(uq.Exponential(1), sigma, 1), policy, lower=np.exp(-distance)
    )
    shape = (distance / sigma) ** 2
    law, p = stats.invgauss(distance / speed / shape, scale=shape), np.array([1e-3, 0.5, 0.99])
    t = law.ppf(p)
    assert [passage.mean(), passage.std()] == pytest.approx([law.mean(), law.std()], rel=1e-5)
    assert passage.cdf(t) == pytest.approx(p, abs=1e-4)
    assert passage.sf(t) == pytest.approx(1 - p, abs=1e-4)
    assert passage.pdf(t) / law.pdf(t) == pytest.approx(1, rel=5e-3)
    assert passage.cdf([1 / 365, 1e6]) == pytest.approx(law.cdf([1 / 365, 1e6]), abs=1e-4)


def test_a_level_that_may_never_be_reached():
    passage = uq.first_passage(uq.Stock(uq.Exponential(0.05), 0.2, 1), lower=0.5)
    assert passage.mean() == passage.std() == passage.ppf(0.5) == np.inf
    ever = [passage.probability(), passage.cdf(1e6), passage.laplace(0), 1 - passage.sf(np.inf)]
    assert ever == pytest.approx([0.5**1.5] * 4, rel=1e-5)
    assert uq.first_passage(UNIT, uq.ConstantCatch(0.1), upper=0.9).mean() == np.inf


def test_a_driftless_stock_arrives_for_certain_but_in_an_infinite_mean_time():
    passage = uq.first_passage(uq.Stock(uq.Exponential(0.125), 0.5, 1), lower=0.5)
    assert passage.mean() == np.inf
    assert passage.probability() == pytest.approx(1)


def test_quantiles_of_a_law_whose_mean_is_1e15_years():
    passage = uq.first_passage(
        UNIT.replace(x0=0.25705493), uq.ConstantEffort(0.344982), 0.025705493
    )
    p = np.array([0.01, 0.5, 0.999])
    assert passage.ppf(p) == pytest.approx(-1.57126354e15 * np.log1p(-p), rel=1e-3)
    assert passage.exponential_gap() < 1e-4


def test_two_levels_share_the_paths_by_the_scale_function():
    passage = uq.first_passage(UNIT, uq.ConstantEffort(0.3), lower=0.35, upper=0.8)

    def scale(low, high):
        return quad(lambda x: x ** (-2 * 0.41 / 0.04) * np.exp(2 * 0.71 * x / 0.04), low, high)[0]

    lower_first = scale(0.5, 0.8) / scale(0.35, 0.8)
    assert passage.probability("lower") == pytest.approx(lower_first, rel=1e-6)
    assert passage.cdf(1e4, side="upper") == pytest.approx(1 - lower_first, abs=1e-4)
    t = np.geomspace(1e-3, 500, 400)
    assert np.trapezoid(t * passage.sf(t), np.log(t)) + t[0] == pytest.approx(passage.mean(), 1e-4)


def test_the_laplace_route_agrees_with_the_grid():
    for level in ({"lower": 36.225e6}, {"upper": 44.275e6}):
        exact = LogisticPassage(HALIBUT, BEST_EFFORT, **level)
        passage = uq.first_passage(HALIBUT, BEST_EFFORT, **level)
        assert passage.laplace([0.01, 1, 50]) == pytest.approx(exact.laplace([0.01, 1, 50]), 1e-5)
    assert [exact.cdf(1), exact.pdf(1)] == pytest.approx([0.626354063, 0.187378819], rel=1e-7)
    with pytest.raises(uq.InputError, match="logistic"):
        LogisticPassage(HALIBUT, uq.ConstantCatch(1e6), lower=1e6)


@pytest.mark.parametrize(
    "policy", [uq.ConstantEffort(0.35), uq.HockeyStick(0.5, 0.55, 0.3), SWITCH]
)
def test_the_scheme_is_of_second_order_across_kinks_and_jumps(policy, monkeypatch):
    raw, extrapolate = [], extrapolation.extrapolate

    def spy(coarse, fine):
        raw.append((fine - coarse).item())
        return extrapolate(coarse, fine)

    monkeypatch.setattr(extrapolation, "extrapolate", spy)
    uq.first_passage(UNIT, policy, lower=0.35, tolerance=1e-8).cdf(5)
    assert raw[-2] / raw[-1] == pytest.approx(4, rel=0.03)


def test_a_start_at_or_past_the_level_takes_no_time():
    passage = uq.first_passage(UNIT.replace(x0=np.array([0.2, 0.3, 0.5])), lower=0.3)
    assert passage.cdf([-1, 0, 5])[:2].tolist() == [[0, 1, 1]] * 2
    assert passage.sf([-1, 0, 5])[:2].tolist() == [[1, 0, 0]] * 2
    for values in (passage.mean(), passage.std(), passage.ppf(0.9), passage.pdf(1)):
        assert (values > 0).tolist() == [False, False, True]


def test_results_have_the_draws_first_and_keep_the_order_of_the_argument():
    passage = uq.first_passage(random_stock(3), uq.ConstantEffort(0.3), lower=0.25)
    t = np.array([[50, 0], [5, 50]])
    cdf = passage.cdf(t)
    assert cdf.shape == passage.pdf(t).shape == passage.ppf(t / 100).shape == (3, 2, 2)
    assert (cdf[:, 0, 0] == cdf[:, 1, 1]).all() and (cdf[:, 1, 0] < cdf[:, 0, 0]).all()
    assert passage.cdf([]).shape == (3, 0)
    assert isinstance(uq.first_passage(UNIT, lower=0.4).cdf(1), float)


def test_a_draw_does_not_depend_on_its_batch_or_on_the_cores(monkeypatch):
    stock, catches = random_stock(700), np.linspace(0, 0.2, 700)
    policy, lower = uq.ConstantCatch(catches), 0.2 * stock.growth.K
    together = uq.first_passage(stock, policy, lower).cdf(30)
    for draw in (0, 277, 699):
        alone = uq.first_passage(stock.take(draw), policy.take(draw), lower[draw]).cdf(30)
        assert together[draw] == pytest.approx(alone, rel=1e-9)
    monkeypatch.setenv("UQ_THREADS", "1")
    assert (uq.first_passage(stock, policy, lower).cdf(30) == together).all()


def test_each_draw_of_a_mixture_follows_its_own_law():
    laws = [law(np.full(2, 0.5), np.ones(2)) for law in (uq.Logistic, uq.Gompertz)]

    def mean(growth):
        return uq.first_passage(uq.Stock(growth, 0.3), uq.ConstantEffort(0.2), lower=0.3).mean()

    assert mean(GrowthMixture.of(laws, [0, 1])) == pytest.approx([mean(law)[0] for law in laws])


def test_a_schedule_of_one_rule_has_the_moments_of_that_rule():
    steady = uq.first_passage(HALIBUT, BEST_EFFORT, lower=20e6)
    scheduled = uq.first_passage(HALIBUT, uq.Schedule([BEST_EFFORT] * 3), lower=20e6)
    assert [scheduled.mean(), scheduled.std()] == pytest.approx([steady.mean(), steady.std()], 1e-4)


def test_moments_under_a_schedule_are_those_of_its_survival_function():
    rules = [uq.ConstantCatch(0.2), uq.ConstantEffort(0), uq.ConstantEffort(0.9)]
    passage = uq.first_passage(UNIT, uq.Schedule(rules, [0, 1.5, 4]), lower=0.25)
    t = np.linspace(0, 30, 601)
    left = passage.sf(t)
    mean = simpson(left, x=t)
    assert passage.mean() == pytest.approx(mean, rel=2e-4)
    assert passage.std() ** 2 == pytest.approx(simpson(2 * t * left, x=t) - mean**2, rel=1e-3)


@pytest.mark.parametrize("wrap", [lambda rule: rule, lambda rule: uq.Schedule([rule, rule])])
def test_each_draw_has_the_moments_of_its_own_effort(wrap):
    sigmas, efforts = np.array([0.05, 0.2, 0.8]), np.array([0.6, 0.3, 0.1])

    def mean(sigma, effort):
        policy = wrap(uq.ConstantEffort(effort))
        return uq.first_passage(UNIT.replace(sigma=sigma), policy, lower=0.3).mean()

    assert mean(sigmas, efforts) == pytest.approx(list(map(mean, sigmas, efforts)), rel=1e-12)


def test_a_short_spell_of_heavy_fishing_leaves_a_huge_passage_time_as_it_was():
    stock, effort = uq.Stock(uq.Logistic(0.25, 300), 0.07, x0=108), uq.ConstantEffort(0.1)
    mean = uq.first_passage(stock, effort, lower=30).mean()
    passage = uq.first_passage(stock, uq.Schedule([uq.ConstantCatch(20), effort]), lower=30)
    assert mean > 1e20
    assert passage.mean() == pytest.approx(mean, rel=1e-4)
    assert passage.ppf(0.5) == pytest.approx(mean * np.log(2), rel=1e-3)


@pytest.mark.parametrize(
    ("x0", "efforts", "level", "t"),
    [(0.5, (2, 0), {"upper": 0.6}, 16), (0.01, (0, 2), {"lower": 0.008}, 7)],
)
def test_a_stock_that_is_carried_far_away_can_come_back(x0, efforts, level, t):
    stock = UNIT.replace(x0=x0)
    policy = uq.Schedule([uq.ConstantEffort(each) for each in efforts], [0, 5])
    arrived = uq.simulate(stock, policy, t, paths=5000, **level).passage_time <= t
    solved = uq.first_passage(stock, policy, **level).cdf(t)
    assert abs(solved - arrived.mean()) < 4 * stats.sem(arrived)


def test_a_schedule_that_dooms_the_stock_ends_its_chances():
    policy = uq.Schedule([uq.ConstantEffort(0), uq.ConstantEffort(0.9)])
    passage = uq.first_passage(UNIT, policy, upper=0.6)
    assert passage.probability() == pytest.approx(passage.cdf(30), abs=2e-4)
    assert passage.mean() == np.inf


def test_a_curve_goes_down_to_low_levels_and_up_to_high_ones():
    curve = passage_curve(HALIBUT, BEST_EFFORT, HALIBUT.x0 * np.array([0.5, 1, 1.1]))
    assert curve.mean() == pytest.approx([89.6103849, 0, 2.01236671], rel=1e-5)
    assert passage_curve(random_stock(4), None, [0.4, 0.6]).cdf([1, 2, 3]).shape == (4, 2, 3)


@settings(max_examples=15)
@given(
    r=st.floats(0.05, 2),
    sigma=st.floats(0.05, 1),
    pressure=st.floats(0, 1.3),
    share=st.floats(0.05, 0.99),
    unit=st.sampled_from([1e-9, 1e12]),
)
def test_risk_rises_with_effort_and_ignores_the_units(r, sigma, pressure, share, unit):
    def risk(K, mortality):
        stock = uq.Stock(uq.Logistic(r, K), sigma, K / 2, q=1 / K)
        return uq.first_passage(stock, uq.ConstantEffort(mortality * K), share * K / 2).cdf(20)

    base = risk(1, pressure * r)
    assert risk(unit, pressure * r) == pytest.approx(base, abs=1e-6)
    assert risk(1, pressure * r + 0.05) >= base - 1e-4


def test_trouble_in_many_draws_gives_one_warning(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_NODE_STEPS", 1)
    with pytest.warns(uq.AccuracyWarning, match="of 600 draws") as caught:
        uq.first_passage(random_stock(600), lower=0.3, tolerance=1e-9).cdf(5)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.first_passage(UNIT), "no level"),
        (lambda: uq.first_passage(UNIT, lower=0), "never reaches zero"),
        (lambda: uq.first_passage(UNIT, lower=0.6, upper=0.4), "below upper"),
        (lambda: uq.first_passage(UNIT, 0.3, lower=0.2), "ConstantEffort"),
        (lambda: uq.first_passage(UNIT.growth, lower=0.2), "uq.Stock"),
        (lambda: uq.first_passage(random_stock(3), lower=[0.1, 0.2]), "passage_curve"),
        (lambda: uq.first_passage(UNIT, lower=0.2, tolerance=0), "tolerance"),
        (lambda: uq.first_passage(UNIT, lower=0.2).cdf(np.nan), "must be a number"),
        (lambda: uq.first_passage(UNIT, lower=0.2).ppf(5), "between 0 and 1"),
        (lambda: uq.first_passage(UNIT, uq.Stepwise(SWITCH), lower=0.2).laplace(1), "with time"),
        (lambda: uq.first_passage(UNIT, uq.Stepwise(SWITCH), lower=0.2).cdf(1e9), "reviews"),
    ],
)
def test_bad_input_is_refused_with_the_fix(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()


def test_the_grizzlies_of_yellowstone():
    """Dennis's diffusion, at the drift and the variance of the counts of adult females."""
    mu, variance = 0.02134, 0.01305
    bears = uq.Stock(uq.Exponential(mu + variance / 2), variance**0.5, x0=99)
    passage, fall = uq.first_passage(bears, lower=20), np.log(99 / 20)
    ever = np.exp(-2 * mu * fall / variance)
    time = stats.invgauss(variance / (mu * fall), scale=fall**2 / variance)
    assert passage.cdf(100) == pytest.approx(0.0042, abs=5e-5)
    assert passage.cdf([30, 100, np.inf]) == pytest.approx(ever * time.cdf([30, 100, np.inf]), 0.01)
    later = uq.forecast(bears, horizon=50).at(50)
    assert [later.median(), later.mean()] == pytest.approx(
        99 * np.exp(50 * mu + np.array([0, 25 * variance])), 5e-4
    )
