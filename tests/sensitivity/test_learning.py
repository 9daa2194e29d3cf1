import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq
from uq.sensitivity import value_of_learning


@pytest.fixture
def draws():
    covariance = [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]
    values = np.random.default_rng(1).multivariate_normal(np.zeros(3), covariance, 20_000)
    return pd.DataFrame(values, columns=["cause", "proxy", "idle"])


def test_a_choice_of_two_follows_the_normal_loss_integral(draws):
    def exact(sd):
        return sd * stats.norm.pdf(0.3 / sd) - 0.3 * stats.norm.sf(0.3 / sd)

    worth = value_of_learning(draws, {"wait": np.zeros(len(draws)), "fish": 0.3 + draws["cause"]})
    assert worth.decision == "fish"
    assert worth.perfect == pytest.approx(exact(1), abs=0.01)
    np.testing.assert_allclose(worth.table["value"], [exact(1), exact(0.6), 0], atol=0.01)


def test_under_quadratic_loss_the_share_is_the_variance_explained(draws):
    efforts = np.linspace(-4, 4, 81)
    utilities = 1e9 - 1e6 * (draws[["cause"]].to_numpy() - efforts) ** 2
    table = value_of_learning(draws, utilities).table
    np.testing.assert_allclose(table["share"], [1, 0.36, 0], atol=0.02)


def test_noise_is_not_mistaken_for_knowledge():
    rng = np.random.default_rng(1)
    idle, utilities = rng.normal(size=(1000, 30)), rng.normal(size=(1000, 10))
    assert value_of_learning(idle, utilities).table["share"].mean() < 0.02


def test_nothing_is_worth_learning_when_one_decision_always_wins(draws):
    worth = value_of_learning(draws, np.column_stack([draws["cause"], draws["cause"] + 1]))
    assert worth.perfect == 0
    assert not worth.table.to_numpy().any()


@pytest.mark.parametrize(("shape", "message"), [((20_000, 1), "two or more"), ((50, 2), "50 rows")])
def test_bad_utilities(draws, shape, message):
    with pytest.raises(uq.InputError, match=message):
        value_of_learning(draws, np.ones(shape))
