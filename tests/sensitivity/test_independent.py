import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uq
from tests.support import reference

METHODS = [
    pytest.param({"method": "chaos", "fit": "quadrature"}, id="quadrature"),
    pytest.param({"method": "chaos", "fit": "regression"}, id="regression"),
    pytest.param({"method": "sampling"}, id="sampling"),
]
SHARES = ["first_order", "total"]
UNIT = dict.fromkeys("ab", stats.uniform())
ANGLES = dict.fromkeys("abc", stats.uniform(-np.pi, 2 * np.pi))

CASES = {
    "uniform": (
        (1, 10),
        {
            "p0": stats.uniform(0.22, 0.03),
            "r": stats.uniform(0.13, 0.07),
            "K": stats.uniform(0.4, 0.5),
            "c": stats.uniform(0.09, 0.06),
        },
    ),
    "redfish": (
        (13, 16),
        {
            "p0": stats.uniform(0.493908, 0.567161 - 0.493908),
            "r": uq.truncate(stats.gamma(70.0067, scale=0.00155884), 0.005),
            "K": stats.uniform(1.33852, 1.76292 - 1.33852),
            "c": uq.truncate(stats.norm(0.0824084, 0.0107208), 0.02, 0.2),
        },
    ),
}


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def ishigami_shares():
    a, b, ac = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[a, a + ac], [b, b], [0, ac]]) / (a + b + ac)


def product_shares(*distributions):
    """The exact first-order and total indices of a product of independent inputs."""
    squared = np.array([d.var() / d.mean() ** 2 for d in distributions])
    variance = np.expm1(np.log1p(squared).sum())
    total = squared * np.prod(1 + squared) / (1 + squared)
    return np.column_stack([squared, total]) / variance


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_reference_indices(case, options):
    rows = reference("sobol_indices").query("inputs == @case").set_index("parameter")
    (start, end), inputs = CASES[case]

    def size(p0, r, K, c):
        for net, years in [(r, start), (r - c, end - start), (r, rows["t"].iloc[0] - end)]:
            p0 = 1 / (np.exp(-net * years) / p0 - r * np.expm1(-net * years) / (net * K))
        return p0

    table = uq.sobol(size, inputs, **options).table
    np.testing.assert_allclose(table[SHARES], rows[SHARES], atol=1e-3)


@pytest.mark.parametrize("options", METHODS)
def test_ishigami(options):
    shares, exact = uq.sobol(ishigami, ANGLES, **options), ishigami_shares()
    np.testing.assert_allclose(shares.table[SHARES], exact, atol=2e-3)
    np.testing.assert_allclose(shares.pairs["second_order"], [0, exact[2, 1], 0], atol=2e-3)
    assert shares.verdict.ok


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("width", [1e4, 1, 1e-3])
def test_narrow_ranges_at_a_large_size(width, options):
    inputs = {"r": stats.uniform(0.3, 0.2e-6 * width), "K": stats.uniform(1e6, width)}
    table = uq.sobol(lambda r, K: r * K / 4, inputs, **options).table
    np.testing.assert_allclose(table[SHARES], product_shares(*inputs.values()), atol=1e-3)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit, options):
    def shares(scale):
        inputs = {"r": stats.uniform(0.2, 0.2), "K": stats.uniform(0.5 * scale, scale)}
        return uq.sobol(lambda r, K: r * K, inputs, **options).table[SHARES]

    np.testing.assert_allclose(shares(unit), shares(1), atol=1e-9)


@pytest.mark.parametrize(
    "skewed",
    [stats.lognorm(1), stats.expon(), stats.loguniform(1e-3, 1e3), stats.beta(5, 1), stats.t(8, 3)],
)
def test_chaos_under_skewed_and_long_tailed_inputs(skewed):
    inputs = {"a": skewed, "b": stats.triang(0.3, 1, 2)}
    table = uq.sobol(lambda a, b: a * b, inputs, method="chaos").table
    np.testing.assert_allclose(table[SHARES], product_shares(*inputs.values()), atol=1e-4)


@pytest.mark.parametrize("spread", [0.8, 1.2])
def test_sampling_settles_under_lognormal_inputs(spread):
    inputs = {"r": stats.lognorm(spread, scale=0.1), "K": stats.lognorm(0.5, scale=1e6)}
    shares = uq.sobol(lambda r, K: r * K / 4, inputs, method="sampling")
    exact = np.expm1(np.square([spread, 0.5])) / np.expm1(spread**2 + 0.25)
    assert shares.verdict.ok
    np.testing.assert_allclose(shares.table["first_order"], exact, atol=2e-3)
    np.testing.assert_allclose(shares.table["total"], 1 - exact[::-1], atol=2e-3)


def test_distributions_from_chaospy_and_fixed_inputs():
    chaospy = pytest.importorskip("chaospy")
    inputs = {"a": chaospy.Normal(0, 1), "b": stats.Normal(mu=0, sigma=2), "c": 3}
    table = uq.sobol(lambda a, b, c: c * a + b, inputs, method="chaos").table
    assert table["total"].to_dict() == pytest.approx({"a": 9 / 13, "b": 4 / 13})


def test_twenty_inputs():
    inputs = {f"x{i}": stats.uniform(1, 1 / (1 + i) ** 2) for i in range(20)}
    shares = uq.sobol(lambda **x: np.prod(list(x.values()), axis=0), inputs, method="chaos")
    np.testing.assert_allclose(shares.table[SHARES], product_shares(*inputs.values()), atol=1e-3)


@pytest.mark.parametrize("options", METHODS)
def test_a_time_series_with_a_constant_start(options):
    times = np.array([0.0, 1.0, 2.0])
    with pytest.warns(uq.AccuracyWarning, match="output 0 are undefined"):
        shares = uq.sobol(
            lambda a, b: np.outer(a, times) + np.outer(b, times**2), UNIT, labels=times, **options
        )
    np.testing.assert_allclose(shares.table.xs("a", level=1)["total"], [np.nan, 0.5, 0.2], 5e-3)


def test_the_surrogate_has_the_statistics_of_a_lognormal():
    inputs = {"a": stats.norm(1, 0.3), "b": stats.norm(0, 0.4)}
    surrogate = uq.sobol(lambda a, b: np.exp(a + b), inputs, tolerance=1e-5).surrogate
    exact, levels = stats.lognorm(0.5, scale=np.e), [0.05, 0.5, 0.95]
    assert (surrogate.mean(), surrogate.std()) == pytest.approx((exact.mean(), exact.std()), 1e-6)
    assert surrogate.ppf(levels) == pytest.approx(exact.ppf(levels), rel=2e-3)
    assert surrogate(a=[1, 1.2], b=0.1) == pytest.approx(np.exp([1.1, 1.3]), rel=1e-4)


@pytest.mark.parametrize("tolerance", [0.2, 1e-2, 1e-4, 1e-6])
def test_the_error_bars_of_chaos_bound_its_error(tolerance):
    shares = uq.sobol(ishigami, ANGLES, method="chaos", tolerance=tolerance)
    errors = shares.table[["first_order_error", "total_error"]].to_numpy()
    assert shares.validation_error <= tolerance
    assert np.all(np.abs(shares.table[SHARES] - ishigami_shares()) <= errors + 1e-10)


def test_the_error_bars_of_sampling_cover_the_truth():
    covered = []
    for seed in range(30):
        table = uq.sobol(ishigami, ANGLES, method="sampling", tolerance=0.5, seed=seed).table
        errors = table[["first_order_error", "total_error"]].to_numpy()
        covered.append(np.abs(table[SHARES] - ishigami_shares()) <= errors)
    assert 0.88 < np.mean(covered) < 1


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda a, b: a + b > 1, 'step.*method="sampling"'),
        (lambda a, b: stats.norm.sf(200 * a * b), "orders of magnitude.*logarithm"),
    ],
)
def test_chaos_says_what_it_cannot_fit(function, remedy):
    with pytest.warns(uq.AccuracyWarning, match=remedy):
        assert not uq.sobol(function, UNIT, method="chaos").verdict.ok


def test_a_step_is_sampled_by_default():
    shares = uq.sobol(lambda a, b: a + b > 1, UNIT)
    assert shares.method == "sampling"
    np.testing.assert_allclose(shares.table[SHARES], [[1 / 3, 2 / 3]] * 2, atol=3e-3)


def test_a_rare_event_is_not_taken_for_a_constant():
    table = uq.sobol(lambda a, b: a > 1 - 2e-5, UNIT, tolerance=0.3).table
    assert table.loc["b", "total"] == 0
    assert table.loc["a", "total"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("function", [lambda a, b: 0, lambda a, b: (a + 1e6) - a])
def test_a_constant_is_undefined(function, options):
    with pytest.warns(uq.AccuracyWarning, match="undefined: it is constant"):
        shares = uq.sobol(function, UNIT, samples=1024, **options)
    assert shares.table.isna().all(axis=None)
    assert "undefined" in repr(shares)


@given(seed=st.integers(0, 10_000))
def test_too_few_samples_get_a_verdict_and_possible_shares(seed):
    with pytest.warns(uq.AccuracyWarning, match="too few"):
        table = uq.sobol(ishigami, ANGLES, method="sampling", samples=32, seed=seed).table
    assert np.all((table["first_order"] >= 0) & (table["first_order"] <= table["total"] + 1e-12))


@pytest.mark.parametrize("options", METHODS)
def test_one_input_takes_everything_and_repeats(options):
    first, again = (uq.sobol(lambda a: a**2, {"a": stats.norm()}, **options) for _ in range(2))
    assert first.table.loc["a", "total"] == pytest.approx(1, abs=3e-3)
    assert first.pairs.empty
    pd.testing.assert_frame_equal(first.table, again.table)


@pytest.mark.parametrize(
    ("function", "inputs", "options", "message"),
    [
        (ishigami, pd.DataFrame({"a": [1.0, 2.0]}), {}, "uq.importance"),
        (ishigami, {"a": np.ones(9)}, {}, "uq.importance"),
        (ishigami, {"a": 1.0}, {}, "No input is uncertain"),
        (ishigami, UNIT, {}, "missing a required argument: 'c'"),
        (ishigami, ANGLES, {"method": "kaos"}, "Did you mean 'chaos'"),
        (ishigami, ANGLES, {"samples": 3}, "samples is 3"),
        (ishigami, ANGLES, {"tolerance": 0}, "tolerance is 0"),
        (lambda a, b: np.log(a - 0.5), UNIT, {}, "is nan at a = "),
        (lambda a, b: np.stack([a, b]), UNIT, {}, r"shape \(2, 512\)"),
        (lambda a, b: float(a) + b, UNIT, {}, "np.vectorize"),
        (lambda a, b: max(a, b), UNIT, {}, "np.vectorize"),
        (lambda a, b: None, UNIT, {}, "real numbers"),
    ],
)
def test_bad_input(function, inputs, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.sobol(function, inputs, **options)


def test_chaospy_is_not_imported_with_the_package():
    check = "import sys, uq.sensitivity; sys.exit('chaospy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
