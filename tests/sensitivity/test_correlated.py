from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq

COVARIANCE = np.array([[1, -0.9, 0.2, 0], [-0.9, 1, 0, 0], [0.2, 0, 1, 0], [0, 0, 0, 1]])
WEIGHTS = np.array([2, 1.5, 0.5, 0])
SHARES = ["first_order", "shapley"]


def gaussian(count, seed=1, covariance=COVARIANCE):
    rng = np.random.default_rng(seed)
    values = rng.multivariate_normal(np.zeros(len(covariance)), covariance, count)
    return pd.DataFrame(values).add_prefix("x")


def exact_shares(link=lambda share: share):
    """For an output of the linear index; `link` maps the index's v(S) to the output's."""

    def worth(known):
        across = (COVARIANCE @ WEIGHTS)[known]
        explained = across @ np.linalg.solve(COVARIANCE[np.ix_(known, known)], across)
        return link(explained / (WEIGHTS @ COVARIANCE @ WEIGHTS))

    shapley = np.zeros(4)
    for order in map(list, permutations(range(4))):
        shapley[order] += np.diff([0, *(worth(order[:size]) for size in range(1, 5))]) / 24
    return np.column_stack([[worth([i]) for i in range(4)], shapley])


def test_linear_gaussian():
    draws = gaussian(20_000)
    shares = uq.importance(draws, draws @ WEIGHTS)
    np.testing.assert_allclose(shares.table[SHARES], exact_shares(), atol=0.015)
    assert shares.table["shapley"].sum() == pytest.approx(1)
    assert shares.explained == pytest.approx(1)


def test_a_steep_probability_of_lognormal_draws():
    draws, steepness = gaussian(10_000), 3
    index = draws @ WEIGHTS / np.sqrt(WEIGHTS @ COVARIANCE @ WEIGHTS)
    table = uq.importance(np.exp(draws), stats.norm.cdf(steepness * index)).table
    # Sheppard's formula for the covariance of two normal orthants.
    most = steepness**2 / (1 + steepness**2)
    exact = exact_shares(lambda share: np.arcsin(most * share) / np.arcsin(most))
    np.testing.assert_allclose(table[SHARES], exact, atol=0.02)


def test_a_square_has_no_linear_trend_to_follow():
    draws = gaussian(20_000)
    table = uq.importance(draws, (draws @ WEIGHTS) ** 2).table
    np.testing.assert_allclose(table[SHARES], exact_shares(np.square), atol=0.025)


def test_independent_draws_agree_with_sobol_indices():
    def ishigami(a, b, c):
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    angle = stats.uniform(-np.pi, 2 * np.pi)
    draws = pd.DataFrame(angle.rvs((20_000, 3), random_state=1), columns=list("abc"))
    exact = uq.sobol(ishigami, dict.fromkeys("abc", angle)).table[["first_order", "total"]]
    table = uq.importance(draws, ishigami(**draws)).table
    np.testing.assert_allclose(table["first_order"], exact["first_order"], atol=0.015)
    np.testing.assert_allclose(table["shapley"], exact.mean(axis=1), atol=0.015)


@pytest.mark.parametrize("repeats", [1, 4])
def test_error_bars_cover_the_truth_even_when_a_chain_sticks(repeats):
    covered = []
    for seed in range(20):
        draws = gaussian(500, seed).loc[np.repeat(range(500), repeats)]
        table = uq.importance(draws, draws @ WEIGHTS).table
        errors = table[["first_order_error", "shapley_error"]].to_numpy()
        covered.append(np.abs(table[SHARES] - exact_shares()) <= errors)
    assert np.mean(covered) > 0.88


def test_many_inputs_take_random_orders():
    draws, weights = gaussian(3000, covariance=np.eye(9)), np.arange(9.0)
    table = uq.importance(draws, draws @ weights).table
    np.testing.assert_allclose(table["shapley"], weights**2 / (weights @ weights), atol=0.03)


def test_units_do_not_matter():
    draws = gaussian(1000)
    output = np.tanh(draws @ WEIGHTS)
    moved = uq.importance(draws * [1e-150, 1e150, 1, 1] + [0, 0, 1e6, 0], 1e-170 * output)
    np.testing.assert_allclose(moved.table, uq.importance(draws, output).table, atol=1e-6)


def test_twins_share_and_a_constant_gets_nothing():
    x = gaussian(1000)["x0"]
    table = uq.importance({"x": x, "twin": 3 * x, "fixed": 7.0, "y": x**2}, "y").table
    np.testing.assert_allclose(table[SHARES], [[1, 0.5], [1, 0.5], [0, 0]], atol=1e-3)


def test_several_outputs_and_shuffled_rows():
    draws = gaussian(1000)
    outputs = pd.DataFrame({"own": draws["x3"], "flat": 2.0}).sample(frac=1, random_state=1)
    with pytest.warns(uq.AccuracyWarning, match="output flat are undefined"):
        table = uq.importance(draws, outputs).table
    assert table.loc[("own", "x3"), "shapley"] == pytest.approx(1, abs=0.01)
    assert table.loc["flat"].isna().all(axis=None)


def test_a_missing_input_is_reported():
    draws = gaussian(4000)
    with pytest.warns(uq.AccuracyWarning, match="explain only"):
        shares = uq.importance(draws[["x0", "x1"]], draws["x0"] + draws["x3"])
    assert shares.explained == pytest.approx(0.5, abs=0.04)


def test_a_variance_that_rests_on_a_few_draws_is_reported():
    draws = gaussian(1000)[["x0", "x3"]]
    with pytest.warns(uq.AccuracyWarning) as caught:
        uq.importance(draws, np.exp(4 * draws["x0"]))
    assert "logarithm" in str(caught[0].message)


@pytest.mark.parametrize(
    ("draws", "output", "message"),
    [
        (gaussian(10), np.ones(10), "at least 40 draws"),
        (gaussian(50), np.ones(49), r"shape \(49,\) for 50"),
        (gaussian(50), np.full(50, np.inf), r"output\[0\] is inf"),
        (gaussian(50), "x9", "Choose from"),
        (gaussian(50).assign(x1=np.nan), np.ones(50), r"x1\[0\] is nan"),
        (gaussian(50).assign(law="fox"), np.ones(50), "column law"),
        ("draws.csv", np.ones(50), "Give a DataFrame"),
    ],
)
def test_bad_input(draws, output, message):
    with pytest.raises(uq.InputError, match=message):
        uq.importance(draws, output)


def test_the_output_may_be_a_function_of_the_columns():
    draws = gaussian(500)[["x0", "x1"]]
    by_function = uq.importance(draws, lambda x1, x0: x0 + 2 * x1)
    by_values = uq.importance(draws, draws["x0"] + 2 * draws["x1"])
    pd.testing.assert_frame_equal(by_function.table, by_values.table)
