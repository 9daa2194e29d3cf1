import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import uq
from uq.individual import Animal, GrowthModel

MERTOLENGO = GrowthModel(r=1.422, K=630.1, sigma=0.340)
CALF = Animal(MERTOLENGO, age=0.6, size=160)
MARKET = {"price": 2, "cost_per_year": 400, "fixed_cost": 150}


def calf(**changes):
    return Animal(MERTOLENGO.replace(**changes), age=0.6, size=160)


def test_gompertz_size_is_lognormal():
    years = np.array([0.1, 1, 30])
    kept = np.exp(-1.422 * years)
    exact = stats.lognorm(
        0.34 * np.sqrt((1 - kept**2) / 2.844), scale=630.1 * (160 / 630.1) ** kept
    )
    size = CALF.size_at(0.6 + years)
    for method, arguments in {
        "mean": [],
        "std": [],
        "cdf": [400],
        "pdf": [400],
        "ppf": [0.1],
    }.items():
        expected = getattr(exact, method)(*arguments)
        assert getattr(size, method)(*arguments) == pytest.approx(expected, rel=1e-7)
    assert CALF.size_at(0.6).interval() == pytest.approx((160, 160))


def test_bertalanffy_mean_is_the_third_moment_of_a_normal():
    size = calf(exponent=1 / 3, spread=0.2).size_at(1.6)
    kept = np.exp(-1.422)
    mean = 630.1 ** (1 / 3) * (1 - kept) + 160 ** (1 / 3) * kept
    variance = 0.34**2 * (1 - kept**2) / 2.844 + (0.2 * (1 - kept)) ** 2
    assert size.mean() == pytest.approx(mean**3 + 3 * mean * variance, rel=1e-8)


@given(st.floats(-1, 1), st.floats(0.01, 0.99), st.floats(0.7, 5))
def test_pooled_quantiles_invert_the_pooled_cdf(exponent, level, age):
    exponent = round(exponent, 2)
    sigma = 0.1 * (abs(exponent) * 600**exponent or 1)
    model = GrowthModel([1, 1.4, 2], [700, 600, 500], sigma, exponent=exponent)
    size = Animal(model, 0.6, 160).size_at([age, age + 1])
    assert size.cdf(size.ppf(level)) == pytest.approx(level, abs=1e-8)


def test_the_logistic_curve_has_no_expected_size():
    animal = calf(exponent=-1, sigma=0.001)
    with pytest.raises(uq.InputError, match="expected size does not exist"):
        animal.size_at(2).mean()
    assert animal.size_at(9).ppf(0.999) == np.inf
    sale = animal.best_sale(**MARKET)
    assert sale.by_age is None and sale.advantage is None
    assert sale.by_size is None
    assert "expected size does not exist" in sale.notes[0]


def test_the_logistic_selling_size_is_the_peak_that_follows_a_slow_start():
    model = MERTOLENGO.replace(exponent=-1, sigma=1e-5)
    sale = Animal(model, 0, 27).best_sale(price=2, cost_per_year=150)
    # Without noise, growth pays for the keep until 2 r x (1 - x/K) falls to 150.
    exact = max(np.roots([-2.844 / 630.1, 2.844, -150]))
    assert sale.by_size.size == pytest.approx(exact, rel=2e-3)
    assert "local peak" in sale.notes[1]


def test_a_record_informs_the_animals_own_maturity(herd_of):
    herd = herd_of(MERTOLENGO.replace(sigma=0.1, spread=0.2), 400, 9)
    last = herd.groupby("animal").tail(1)
    fit = uq.fit_growth(herd.drop(last.index), mixed=True)
    levels = [fit.animal(name).size_at(age).cdf(size) for name, age, size in last.to_numpy(object)]
    assert stats.kstest(levels, "uniform").pvalue > 0.01
    assert fit.animal(1).model.spread < 0.4 * fit.model.spread


def test_time_to_maturity_has_its_closed_form():
    years = np.array([0.5, 1, 2, 5])
    deviation = 0.34 * np.sqrt(np.expm1(2.844 * years) / 2.844)
    exact = 2 * special.ndtr(np.log(160 / 630.1) / deviation)
    time = CALF.time_to(630.1)
    assert time.cdf(years) == pytest.approx(exact, abs=1e-4)
    assert time.ppf(exact[1:3]) == pytest.approx(years[1:3], rel=1e-3)
    assert time.cdf([-1, 0, np.inf]) == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("target", [170, 400, 1100])
def test_mean_time_matches_quadrature(target):
    ends = np.log(np.array([160, target]) / 630.1) * np.sqrt(1.422) / 0.34
    exact = integrate.quad(lambda y: special.erfcx(-y), *ends)[0] * np.sqrt(np.pi) / 1.422
    assert CALF.time_to(target).mean() == pytest.approx(exact, rel=1e-9)


def test_mixed_times_average_over_the_animals():
    scores, weights = special.roots_hermitenorm(40)
    each = [calf(K=630.1 * np.exp(0.1 * score)).time_to(500).mean() for score in scores]
    time = calf(spread=0.1).time_to(500)
    assert time.mean() == pytest.approx(np.average(each, weights=weights), rel=1e-8)
    years = np.linspace(0, 6, 61) ** 2
    assert integrate.simpson(1 - time.cdf(years), x=years) == pytest.approx(time.mean(), rel=1e-3)


def test_a_wide_spread_leaves_no_best_size():
    animal = calf(spread=0.25)
    assert animal.time_to(400).mean() == np.inf
    sale = animal.best_sale(**MARKET)
    assert sale.by_size is None and "infinite" in sale.notes[0]


@pytest.mark.parametrize("target", [170, 330, 600])
def test_two_equal_phases_are_one(target):
    one, two = CALF.time_to(target), calf(r_after=1.422, change_age=1.1).time_to(target)
    years = [0.03, 0.3, 0.5, 0.55, 0.8, 2]
    assert two.cdf(years) == pytest.approx(one.cdf(years), abs=1e-3)
    assert two.mean() == pytest.approx(one.mean(), rel=1e-3)


def test_two_phases_match_simulation():
    model = MERTOLENGO.replace(r_after=0.6, change_age=1.1, spread=0.1)
    rng, paths, ages = np.random.default_rng(1), 20_000, 0.6 + np.arange(151) / 100
    level = rng.normal(np.log(630.1 / 350), 0.1, paths)
    y, alive, reached = np.full(paths, np.log(160 / 350)), np.ones(paths), []
    for age in ages[:-1]:
        r = 1.422 if age < 1.095 else 0.6
        sd = 0.34 * np.sqrt(-np.expm1(-r / 50) / (2 * r))
        new = rng.normal(level + (y - level) * np.exp(-r / 100), sd)
        # The chance that the Brownian bridge between the two stayed below the target.
        alive *= -np.expm1(-2 * np.minimum(y, 0) * np.minimum(new, 0) / (0.34**2 / 100))
        y = new
        reached.append(1 - alive.mean())
    time = Animal(model, 0.6, 160).time_to(350)
    assert time.cdf(ages[10::10] - 0.6) == pytest.approx(reached[9::10], abs=0.01)


def test_draws_are_averaged():
    model = MERTOLENGO.replace(K=[600, 700], r_after=1.0, change_age=[0.5, 1.0])
    pooled = Animal(model, 0.6, 160).time_to(400)
    each = [Animal(model.take(draw), 0.6, 160).time_to(400) for draw in (0, 1)]
    assert pooled.mean() == pytest.approx(np.mean([time.mean() for time in each]), rel=1e-4)
    assert pooled.cdf(1) == pytest.approx(np.mean([time.cdf(1) for time in each]), abs=1e-3)


def test_monomolecular_selling_age_has_its_closed_form():
    rule = calf(exponent=1, sigma=20).best_sale(**MARKET).by_age
    years = np.log(2 * 1.422 * (630.1 - 160) / 400) / 1.422
    assert rule.age == pytest.approx(0.6 + years, rel=1e-6)
    assert rule.profit == pytest.approx(2 * 630.1 - 400 / 1.422 - 150 - 400 * years)


def test_selling_size_equates_price_and_marginal_cost():
    sale = CALF.best_sale(**MARKET)
    size, scale = sale.by_size.size, np.sqrt(1.422) / 0.34
    years_per_kg = (
        np.sqrt(np.pi) / 1.422 * special.erfcx(scale * np.log(630.1 / size)) * scale / size
    )
    assert 400 * years_per_kg == pytest.approx(2, rel=1e-5)
    assert sale.advantage > 0


def test_without_noise_both_rules_agree():
    sale = calf(sigma=1e-3).best_sale(**MARKET)
    assert vars(sale.by_size) == pytest.approx(vars(sale.by_age), rel=1e-4)


def test_a_costly_animal_is_sold_now():
    sale = CALF.best_sale(price=2, cost_per_year=5000)
    assert vars(sale.by_age) == pytest.approx({"age": 0.6, "size": 160, "profit": 320})
    assert vars(sale.by_size) == pytest.approx(vars(sale.by_age))
    assert "sell now" in sale.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CALF.size_at(0.1), "no less than the animal's age"),
        (lambda: CALF.time_to(100), "above the animal's size"),
        (lambda: CALF.size_at(1).ppf(2), "between 0 and 1"),
        (lambda: CALF.best_sale(price=2, cost_per_year=0), "waiting would always pay"),
        (lambda: Animal(MERTOLENGO, 1, -3), "size is -3"),
        (lambda: calf(r_after=1), "both or neither"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
