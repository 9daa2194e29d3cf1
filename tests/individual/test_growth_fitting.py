import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq
from tests.support import outside_file, reference
from uq.individual import GrowthModel, compare_growth, simulate_herd

MERTOLENGO = GrowthModel(r=1.422, K=630.1, sigma=0.340)
EVERYTHING = GrowthModel(1.2, 600, 0.4, exponent=1 / 3, spread=0.3, r_after=0.7, change_age=0.8)


@pytest.mark.parametrize(
    "row", list(reference("individual_growth").itertuples()), ids=lambda r: r.curve
)
def test_reference_values(row):
    curve, _, given = row.curve.partition(" ")
    path = outside_file("stocks/cattle_diggle.csv")
    fit = uq.fit_growth(path, curve, exponent=1 / 3 if given else None)
    for name in ("r", "K", "sigma", "log_likelihood", "transitions"):
        assert getattr(fit, name) == pytest.approx(getattr(row, name), rel=1e-5)


def test_sixteen_thousand_animals_recover_the_mertolengo_values(herd_of):
    table = uq.fit_growth(herd_of(MERTOLENGO, 16_000, 5)).table
    assert (abs(table["estimate"] - [1.422, 630.1, 0.340]) < 3 * table["se"]).all()
    assert (table["se"] < 0.005 * table["estimate"]).all()


def joint_log_likelihood(herd, r, K, sigma, r_after, exponent, spread, change_age=0.8):
    """Each animal's record as one multivariate normal, in x^c."""
    total = 0
    for _, rows in herd.groupby("animal"):
        age, size = rows["age"].to_numpy(), rows["size"].to_numpy()
        clock = r * np.minimum(age, change_age) + r_after * np.maximum(age - change_age, 0)
        early = np.expm1(2 * r * np.minimum(age, change_age)) / (2 * r)
        late = np.expm1(2 * r_after * np.maximum(age - change_age, 0)) / (2 * r_after)
        gathered = (early + np.exp(2 * r * change_age) * late)[1:]
        kept = np.exp(-clock[1:])
        covariance = sigma**2 * np.outer(kept, kept) * np.minimum.outer(gathered, gathered)
        covariance += spread**2 * np.outer(1 - kept, 1 - kept)
        gap = size[1:] ** exponent - K**exponent - kept * (size[0] ** exponent - K**exponent)
        total -= gap @ np.linalg.solve(covariance, gap) / 2
        total -= np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
        total += np.log(exponent * size[1:] ** (exponent - 1)).sum()
    return total


def test_likelihood_and_information_match_the_joint_normal(herd_of):
    herd = herd_of(EVERYTHING, 15)
    fit = uq.fit_growth(herd, "bertalanffy", mixed=True, change_age=0.8)
    best, se = fit.table["estimate"], fit.table["se"]

    def height(moves):
        return joint_log_likelihood(herd, exponent=1 / 3, **(best + moves * se))

    steps = 0.01 * np.eye(len(best))
    assert height(0) == pytest.approx(fit.log_likelihood, abs=1e-8)
    assert max(abs(height(d / 100) - height(-d / 100)) / 2e-4 for d in steps) < 1e-3
    curvature = [
        [height(a - b) + height(b - a) - height(a + b) - height(-a - b) for a in steps]
        for b in steps
    ]
    assert np.diag(np.linalg.inv(np.array(curvature) / 4e-4)) == pytest.approx(1, rel=0.01)


def test_every_extension_at_once_recovers_its_parameters(herd_of):
    herd = herd_of(EVERYTHING, 150)
    fit = uq.fit_growth(herd, "richards", mixed=True, two_phase=True)
    for name in ("r", "K", "r_after", "exponent", "change_age"):
        estimate, se = fit.table.loc[name, ["estimate", "se"]]
        assert abs(estimate - getattr(EVERYTHING, name)) < 3 * se < 0.4 * estimate
    assert fit.log_likelihood == pytest.approx(joint_log_likelihood(herd, **vars(fit.model)))
    assert fit.aic == pytest.approx(14 - 2 * fit.log_likelihood)


def test_intervals_cover(herd_of):
    tables = [uq.fit_growth(herd_of(MERTOLENGO, 20, seed=seed)).table for seed in range(80)]
    truth = [1.422, 630.1, 0.340]
    covered = np.mean([(t["lower"] < truth) & (t["upper"] > truth) for t in tables])
    assert 0.91 < covered < 0.99


def test_a_herd_without_spread_has_a_spread_near_zero(herd_of):
    herd = herd_of(MERTOLENGO)
    mixed = uq.fit_growth(herd, mixed=True)
    assert mixed.table.loc["spread", "lower"] == 0
    assert mixed.log_likelihood > uq.fit_growth(herd).log_likelihood - 1e-6


@pytest.mark.parametrize(
    ("curve", "exponent", "sigma"),
    [("gompertz", 0, 0.2), ("monomolecular", 1, 20), ("logistic", -1, 3e-4)],
)
def test_aic_finds_the_curve_in_any_units_and_order(herd_of, curve, exponent, sigma):
    herd = herd_of(GrowthModel(1.4, 600, sigma, exponent=exponent))
    table = compare_growth(herd).table
    assert table.drop("richards").index[0] == curve
    assert table.loc["richards", "exponent"] == pytest.approx(exponent, abs=0.15)
    in_grams = herd.assign(size=herd["size"] * 1000).sample(frac=1, random_state=1)
    other = compare_growth(in_grams).table
    assert other["delta_aic"].to_numpy() == pytest.approx(table["delta_aic"], abs=1e-5)
    assert other["K"][curve] == pytest.approx(1000 * table["K"][curve], rel=1e-6)


def test_growth_that_never_slows_is_refused_or_noted(herd_of):
    herd = herd_of(MERTOLENGO.replace(r=0.2, sigma=0.02))
    with pytest.raises(uq.InputError, match="do not level off"):
        uq.fit_growth(herd, "monomolecular")
    comparison = compare_growth(herd, ["monomolecular", "gompertz"])
    assert comparison.best.name == "gompertz"
    assert "monomolecular curve cannot be fitted" in comparison.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "gomperz"}, "Did you mean 'gompertz'"),
        ({"exponent": 0.5}, "has its own"),
        ({"curve": "richards", "exponent": 40}, "between -5 and 5"),
        ({"change_age": 200}, "ages run from"),
    ],
)
def test_bad_options(herd_of, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit_growth(herd_of(MERTOLENGO), **options)


def test_a_rate_that_may_be_zero_is_warned_of(herd_of):
    herd = herd_of(GrowthModel(0.05, 4000, 30, exponent=1), 8)
    with pytest.warns(uq.AccuracyWarning, match="barely determine"):
        uq.fit_growth(herd, "monomolecular")


def test_too_few_weighings():
    with pytest.raises(uq.InputError, match="too few for 3 parameters"):
        uq.fit_growth(pd.DataFrame({"animal": 1, "age": [0, 1, 2], "size": [30, 200, 300]}))


def test_kernel_estimates_follow_the_true_curve_and_expose_a_wrong_one(herd_of):
    herd = herd_of(MERTOLENGO, 600)

    def misfit(curve, name):
        table = uq.fit_growth(herd, curve).nonparametric()
        return np.max(abs(table[name] - table[f"{name}_fitted"]) / table[f"{name}_se"])

    for name in ("drift", "diffusion"):
        assert misfit("gompertz", name) < 3.5
        assert misfit("monomolecular", name) > 6


def test_kernel_estimates_approach_the_coefficients_when_steps_are_short():
    ages = np.tile(np.arange(200) / 100, (200, 1))
    herd = simulate_herd(MERTOLENGO, ages=ages, first_size=27)
    table = uq.fit_growth(herd).nonparametric(bandwidth=0.3)
    assert table["drift"].to_numpy() == pytest.approx(
        1.422 * np.log(630.1 / table["size"]), abs=0.2
    )
    assert table["diffusion"].to_numpy() == pytest.approx(0.340**2, rel=0.08)


@pytest.mark.parametrize(
    "prior", [stats.uniform(300, 900), stats.norm(450, 5)], ids=["wide", "tight"]
)
def test_posterior_matches_quadrature(herd_of, prior):
    herd = herd_of(MERTOLENGO, 5, 5)
    posterior = uq.fit_growth(herd).posterior(priors={"K": prior, "r": stats.uniform(0.3, 3)})
    steps = posterior.herd.steps
    r, K = np.meshgrid(np.linspace(0.3, 3.3, 200), np.linspace(300, 1200, 600), indexing="ij")
    kept = np.exp(-r[..., None] * (steps.end - steps.start))
    variance = (1 - kept**2) / (2 * r[..., None])
    gap = np.log(steps.after / K[..., None]) - kept * np.log(steps.before / K[..., None])
    # sigma, flat in logs, integrates out in closed form.
    squares = (gap**2 / variance).sum(-1)
    density = squares ** (-len(steps) / 2) / np.sqrt(variance.prod(-1)) * prior.pdf(K)
    density /= density.sum()
    exact = {"r": r, "K": K}
    for name, values in exact.items():
        mean = np.sum(density * values)
        sd = np.sqrt(np.sum(density * (values - mean) ** 2))
        draws = getattr(posterior.model, name)
        assert draws.mean() == pytest.approx(mean, abs=0.08 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.08)
    noise = np.sum(density * squares) / (len(steps) - 2)
    assert np.mean(posterior.model.sigma**2) == pytest.approx(noise, rel=0.03)


def test_tight_priors_on_the_extensions_are_returned(herd_of):
    fit = uq.fit_growth(herd_of(EVERYTHING, 8), "bertalanffy", mixed=True, change_age=0.8)
    priors = {"spread": stats.lognorm(0.03, scale=0.3), "r_after": stats.lognorm(0.01, scale=0.7)}
    model = fit.posterior(priors=priors, draws=800).model
    assert np.log(model.spread).std() == pytest.approx(0.03, rel=0.12)
    assert np.median(model.r_after) == pytest.approx(0.7, rel=0.005)


def test_posterior_follows_its_seed_and_not_the_units(herd_of):
    herd = herd_of(MERTOLENGO, 10)
    first, other = (
        uq.fit_growth(herd.assign(size=herd["size"] * scale)).posterior(draws=50, seed=3).model
        for scale in (1, 1000)
    )
    assert pytest.approx(1000 * first.K, rel=1e-4) == other.K


def test_bad_priors(herd_of):
    fit = uq.fit_growth(herd_of(MERTOLENGO, 10))
    with pytest.raises(uq.InputError, match="Choose from: r, K, sigma"):
        fit.posterior(priors={"spread": stats.norm(1, 1)})
    with pytest.raises(uq.InputError, match="rule out"):
        fit.posterior(priors={"K": stats.uniform(0.5, 0.2)})
