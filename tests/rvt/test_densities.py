import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.rvt.examples import INPUTS, example
from tests.support import reference
from uq.dynamics import Gompertz, Stock
from uq.errors import DataWarning, InputError
from uq.rvt import Joint, Pulse, RandomLogistic, Season

LEVELS = np.array([0.05, 0.5, 0.95])


def uniform(low, high):
    return stats.uniform(low, high - low)


@pytest.mark.parametrize(
    "row",
    list(reference("random_logistic").itertuples()),
    ids=lambda row: "-".join(map(str, row[1:4])),
)
def test_reference_values(row):
    model = example(row.inputs, row.harvest)
    law, quantiles = model.at(row.t), [row.q05, row.q50, row.q95]
    assert law.mean() == pytest.approx(row.mean, rel=1e-4)
    assert law.std() == pytest.approx(row.sd, rel=2e-3)
    assert law.ppf(LEVELS) == pytest.approx(quantiles, rel=2e-3)
    densities = [row.pdf_at_q05, row.pdf_at_q50, row.pdf_at_q95]
    assert law.pdf(quantiles) == pytest.approx(densities, rel=5e-3)
    assert model.stability_probability() == pytest.approx(row.stability_probability, abs=1e-5)


def test_the_density_integrates_to_the_cdf_and_to_one():
    law = example().at(10, tolerance=1e-2)
    x = np.linspace(*law.ppf([0, 1]), 4001)
    running = integrate.cumulative_simpson(law.pdf(x), x=x, initial=0)
    assert running == pytest.approx(law.cdf(x), abs=1e-5)
    assert running[-1] == pytest.approx(1, abs=1e-5)


def test_a_single_random_rate_has_its_exact_density():
    r = stats.gamma(9, scale=0.04)
    law, x = RandomLogistic(0.2, r, 1).at(5), np.linspace(0.25, 0.95, 9)
    implied = np.log(4 * x / (1 - x)) / 5
    assert law.pdf(x) == pytest.approx(r.pdf(implied) / (5 * x * (1 - x)), rel=1e-4)
    assert law.cdf(x) == pytest.approx(r.cdf(implied), abs=1e-7)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4])
def test_the_error_follows_the_tolerance(tolerance):
    p0, K = stats.lognorm(0.5, scale=0.2), uniform(0.8, 1.6)
    a, x = math.exp(-1.5), np.array([0.35, 0.55, 0.8])

    def conditional(capacity):
        start = a / (1 / x - (1 - a) / capacity)
        return p0.pdf(start) * start**2 / (a * x**2) * K.pdf(capacity)

    exact = integrate.quad_vec(conditional, 0.8, 1.6)[0]
    law = RandomLogistic(p0, 0.3, K).at(5, tolerance=tolerance)
    assert law.pdf(x) == pytest.approx(exact, rel=3 * tolerance)


def test_at_t0_the_law_is_that_of_p0():
    x = [0.21, 0.22, 0.23, 0.25]
    assert example().at(0).pdf(x) == pytest.approx(INPUTS["uniform"][0].pdf(x))
    assert example().at(1e-8).pdf(0.23) == pytest.approx(1 / 0.03, rel=1e-3)


def test_late_times_tend_to_the_equilibrium():
    assert example(harvest="season").at(1e4).pdf([0.41, 0.89]) == pytest.approx(2, rel=1e-3)
    late, x = example().at(1e4, tolerance=1e-2), [0.05, 0.2, 0.4]
    assert late.cdf(x) == pytest.approx(example().equilibrium().cdf(x), abs=2e-3)


@pytest.mark.parametrize("K", [1.0, 0.7, 80.5e6])
def test_a_constant_capacity_is_reached_exactly(K):
    law = RandomLogistic(uniform(0.2 * K, 0.3 * K), uniform(0.13, 0.2), K).at(1000)
    assert law.cdf([0.999 * K, K]).tolist() == [0, 1]
    assert law.ppf(0.5) == K


def test_the_equilibrium_has_an_atom_at_zero():
    law, (_, r, K, c) = example().equilibrium(), INPUTS["uniform"]
    assert law.mass_at(0) == pytest.approx(1 / 21, abs=1e-5)
    assert (law.cdf(-1e-9), law.pdf(-0.01), law.ppf(0.04)) == (0, 0, 0)
    middles = (np.arange(1000) + 0.5) / 1000
    share = np.maximum(1 - c.ppf(middles) / r.ppf(middles)[:, None], 1e-12)
    assert law.mean() == pytest.approx(K.mean() * share.mean(), rel=2e-4)
    assert law.pdf(0.15) == pytest.approx(np.mean(K.pdf(0.15 / share) / share), rel=5e-3)


def test_the_margin_of_two_normals_is_normal():
    harvest = [Season(0, math.inf, stats.norm(0.1, 0.04))]
    model, exact = RandomLogistic(0.2, stats.norm(0.15, 0.03), 1, harvest), stats.norm(0.05, 0.05)
    x = exact.ppf(LEVELS)
    assert model.margin().pdf(x) == pytest.approx(exact.pdf(x), rel=1e-3)
    assert model.stability_probability() == pytest.approx(exact.sf(0), abs=1e-5)


def test_time_to_reach_has_an_atom_at_never():
    K = uniform(0.4, 0.9)
    law, t = RandomLogistic(0.2, 0.3, K, t0=2000).time_to_reach(0.5), np.array([8.0, 12, 20])
    needed = -np.expm1(-0.3 * t) / (2 - 5 * np.exp(-0.3 * t))
    assert law.cdf(t) == pytest.approx(K.sf(needed), abs=1e-6)
    assert law.mass_at(math.inf) == pytest.approx(0.2, abs=1e-6)
    assert law.mean() == law.ppf(0.9) == math.inf


HARD = {
    "r equals c": (uniform(0.1, 0.2), 0.3, uniform(0.4, 0.9), [Season(0, math.inf, 0.3)]),
    "above K, folded in r": (2, uniform(0.05, 2), uniform(0.9, 1), [Season(0, 9, 0.3)]),
    "narrow sizes": (uniform(1e8, 1e8 + 9), uniform(0.1, 0.6), uniform(1e9, 1e9 + 9), []),
    "normals": (stats.norm(0.2, 0.02), stats.norm(0.15, 0.04), stats.norm(0.7, 0.1), []),
    "own intensities": (0.3, 0.3, 1, [Pulse(time, uniform(0, 0.4)) for time in range(4)]),
    "repeating": (0.3, uniform(0.2, 0.5), 1, [Pulse(0, uniform(0, 0.2), every=0.5)]),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_agree_with_plain_sampling(case):
    model, rng = RandomLogistic(*HARD[case]), np.random.default_rng(1)
    draws = {name: each.ppf(rng.random(100_000)) for name, each in model.inputs.items()}
    quantiles = np.quantile(model.size(4.2, **draws), LEVELS)
    assert model.at(4.2, tolerance=1e-2).cdf(quantiles) == pytest.approx(LEVELS, abs=5e-3)


def test_one_object_is_one_intensity():
    c = uniform(0, 0.4)
    shared = RandomLogistic(1e-9, 0.3, 1, [Pulse(1, c), Pulse(2, c)])
    separate = RandomLogistic(1e-9, 0.3, 1, [Pulse(1, c), Pulse(2, uniform(0, 0.4))])
    assert (list(shared.inputs), list(separate.inputs)) == (["c"], ["c1", "c2"])
    start = 1e-9 * math.exp(0.9)
    assert shared.at(3).mean() / start == pytest.approx(-math.expm1(-0.8) / 0.8, rel=1e-4)
    assert separate.at(3).mean() / start == pytest.approx((math.expm1(-0.4) / 0.4) ** 2, rel=1e-4)


def test_units_do_not_matter():
    small, large = (
        RandomLogistic(uniform(0.2 * unit, 0.3 * unit), uniform(0.1, 0.3), unit).at(5)
        for unit in (1, 1e9)
    )
    assert large.pdf(0.45e9) * 1e9 == pytest.approx(small.pdf(0.45), rel=1e-8)


def test_both_bands_hold_their_probability():
    model = example("redfish", "2005-2008")
    law = model.at(26, tolerance=1e-2)
    for kind in ("sd", "equal-tailed"):
        row = model.bands([26], 0.9, kind=kind, tolerance=1e-2).iloc[0]
        assert law.probability(row["lower"], row["upper"]) == pytest.approx(0.9, abs=1e-5)
    assert np.mean(law.interval(kind="sd")) == pytest.approx(law.mean())
    surface = model.surface([13, 26], [1.0, 1.1, 1.2], tolerance=1e-2)
    assert surface[1] == pytest.approx(law.pdf([1.0, 1.1, 1.2]))


CORRELATED = stats.multivariate_normal([0.3, 0.2], [[0.0016, 0.001], [0.001, 0.0009]])


def chaospy_normal():
    return Joint(pytest.importorskip("chaospy").MvNormal(CORRELATED.mean, CORRELATED.cov))


@pytest.mark.parametrize(
    ("parts", "error"),
    [
        (lambda: Joint(CORRELATED), 1e-3),
        (lambda: Joint(CORRELATED, bounds=[(0, 0.7), (0, 0.5)]), 5e-3),
        (chaospy_normal, 1e-3),
        (lambda: CORRELATED.rvs(50_000, random_state=1).T, 0.04),
    ],
    ids=["scipy", "density", "chaospy", "draws"],
)
def test_dependent_inputs_keep_their_correlation(parts, error):
    r, c = parts()
    model = RandomLogistic(0.2, r, 1, [Season(0, math.inf, c)])
    exact = stats.norm(0.1, 0.0005**0.5)
    x = exact.ppf(LEVELS)
    assert model.margin().pdf(x) == pytest.approx(exact.pdf(x), rel=error)
    assert model.sample().corr().loc["r", "c"] == pytest.approx(5 / 6, abs=0.02)
    assert not model.independent


def test_a_size_that_may_be_negative_is_cut_off_with_a_warning():
    with pytest.warns(DataWarning, match="K is negative"):
        model = RandomLogistic(0.2, 0.3, stats.norm(1, 0.5))
    assert model.equilibrium().cdf(0) == 0


def test_a_stock_of_draws_goes_there_and_back():
    model = example()
    stock = model.to_stock(0.1, t=5, draws=2048)
    assert stock.x0.mean() == pytest.approx(model.at(5).mean(), rel=1e-3)
    back = RandomLogistic.from_fit(stock, [Season(5, math.inf, model.sample(2048)["c"])])
    assert back.at(10).std() == pytest.approx(model.at(10).std(), rel=5e-3)
    with pytest.raises(InputError, match="Gompertz"):
        RandomLogistic.from_fit(Stock(Gompertz(0.3, 1), 0.1))


@pytest.mark.parametrize("listed", [False, True])
def test_yearly_pulses_pass_a_level_only_at_their_times(listed):
    K, c, years = uniform(0.8, 1.2), uniform(0.2, 0.35), np.arange(1, 31)
    pulses = [Pulse(year, c) for year in years] if listed else [Pulse(1, c, every=1)]
    law = RandomLogistic(0.8, 0.2, K, pulses).time_to_reach(0.1, tolerance=4e-3)
    levels = (np.arange(600) + 0.5) / 600
    capacity, size, below = K.ppf(levels)[:, None], 0.8, []
    for _ in years:
        size = capacity / (1 + (capacity / size - 1) * np.exp(-0.2)) * np.exp(-c.ppf(levels))
        below.append(np.mean(size <= 0.1))
    np.testing.assert_allclose(law.cdf(years + 0.5), below, atol=3e-4)
    assert law.mass_at(20) == pytest.approx(below[19] - below[18], abs=3e-4)
    assert not law.pdf(years + 0.5).any()


def test_the_time_to_reach_under_yearly_seasons_is_a_comb():
    # Far below K the size is exponential: it falls by c/2 - 0.1 in logs from one year to the next.
    c = uniform(0.6, 1.4)
    law = RandomLogistic(1, 0.1, 1e9, [Season(0, 0.5, c, every=1)]).time_to_reach(np.exp(-2))
    t = np.array([4.3, 4.45, 5.3, 7.4])
    fished = np.floor(t) / 2 + t % 1
    needed = (2 + 0.1 * t) / fished
    np.testing.assert_allclose(law.cdf(t), 1 - c.cdf(needed), atol=1e-5)
    np.testing.assert_allclose(law.pdf(t), c.pdf(needed) * (needed - 0.1) / fished, rtol=1e-3)
    assert not law.pdf([4.75, 5.75, 7.75]).any()
