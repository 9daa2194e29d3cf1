import numpy as np
import pytest
from scipy import stats

from uq.sensitivity import prior_sensitivity

LEVELS = np.random.default_rng(1).permutation(np.arange(0.5, 20_000) / 20_000)


@pytest.mark.parametrize(("share", "sensitive"), [(0.02, False), (0.5, True), (0.95, True)])
def test_a_normal_posterior(share, sensitive):
    # The posterior is N(0, 1), and the prior N(1, 1 / share).
    x = stats.norm.ppf(LEVELS)
    log_prior = stats.norm(1, share**-0.5).logpdf(x)
    table = prior_sensitivity({"x": x, "scaled": 1e6 * np.exp(x)}, {"x": log_prior, "flat": 0.0})
    for quantity in ("x", "scaled"):
        row = table.loc[quantity, "x"]
        assert row["shift"] == pytest.approx(np.log(2) * share, rel=0.01)
        assert row["prior_share"] == pytest.approx(share, rel=0.01)
        assert row["sensitive"] == sensitive
    assert not table.xs("flat", level="prior").to_numpy().any()


def test_the_shift_is_the_slope_of_an_exact_refit():
    def posterior(power):
        # Seven events in two years, under a gamma(3, rate 4) prior on their rate, taken in logs.
        return stats.gamma(7 + 3 * power, scale=1 / (2 + 4 * power))

    rate = posterior(1).ppf(LEVELS)
    table = prior_sensitivity({"rate": rate}, {"rate": 3 * np.log(rate) - 4 * rate})
    moved = stats.norm.ppf(posterior(1).cdf(posterior(np.exp(1e-3)).ppf(LEVELS))).mean()
    assert table["shift"].item() == pytest.approx(np.log(2) * moved / 1e-3, rel=0.01)
