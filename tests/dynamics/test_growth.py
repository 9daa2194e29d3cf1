from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.dynamics import GrowthMixture

SIZES = np.linspace(0.05, 3, 30)


def test_pella_tomlinson_holds_the_logistic_and_gompertz_laws():
    for shape, law in [(2, uq.Logistic), (1, uq.Gompertz), (1 + 1e-12, uq.Gompertz)]:
        rate = uq.PellaTomlinson(0.4, 2, shape).rate(SIZES)
        np.testing.assert_allclose(rate, law(0.4, 2).rate(SIZES), rtol=1e-10, atol=1e-15)


def test_a_strong_allee_stock_declines_below_its_threshold():
    assert np.sign(uq.Allee(1, 10, 2).rate(np.array([1, 2, 5, 10, 11]))).tolist() == [
        -1,
        0,
        1,
        0,
        -1,
    ]


@given(st.floats(0.01, 3), st.floats(-9, 12), st.floats(0.2, 6).filter(lambda n: abs(n - 1) > 1e-3))
def test_msy_matches_the_closed_form_in_any_units(r, exponent, shape):
    K = 10**exponent
    points = uq.deterministic_msy(uq.PellaTomlinson(r, K, shape))
    assert points.bmsy == pytest.approx(K * shape ** (1 / (1 - shape)), rel=1e-8)
    assert points.fmsy == pytest.approx(r / shape, rel=1e-8)


def test_msy_finds_the_hump_beyond_an_allee_dip():
    A = np.array([-0.75, 0.2, 0.9, 0.99])
    expected = (1 + A + np.sqrt(1 - A + A**2)) / 3
    np.testing.assert_allclose(uq.deterministic_msy(uq.Allee(0.7, 1, A)).bmsy, expected, rtol=1e-7)


def test_a_law_of_ones_own_takes_draws():
    @dataclass(frozen=True)
    class Theta(uq.Growth):
        theta: float

        def rate(self, x):
            return self.r * (1 - (x / self.K) ** self.theta)

    law = Theta(1, 1, theta=[1, 2])
    assert law.draws == 2
    assert law.take(1).rate(0.5) == 0.75


def test_each_draw_of_a_mixture_follows_its_own_law():
    logistic, gompertz = uq.Logistic([1, 2, 3], 10), uq.Gompertz([4, 5, 6], 20)
    mixed = GrowthMixture.of([logistic, gompertz], [1, 0, 1])
    np.testing.assert_allclose(mixed.rate(5.0), [4 * np.log(4), 1, 6 * np.log(4)])
    assert mixed.take(1).rate(5.0) == 1
    assert mixed.replace(r=1.0).rate(5.0)[1] == 0.5
    assert repr(mixed.median()) == "Gompertz(r=5, K=20)"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: uq.Logistic([1, -2], 1), r"r\[1\] is -2, but it must be above 0"),
        (lambda: uq.Logistic(1, np.nan), "K is nan"),
        (lambda: uq.Logistic("fast", 1), "'fast'. Give a number"),
        (lambda: uq.Logistic([1, 2], [1, 2, 3]), "r has 2, K has 3"),
        (lambda: uq.Logistic([[1, 2]], 1), "flat array"),
        (lambda: uq.Allee(1, 1, 2), "A is 2, but it must be below K"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(uq.InputError, match=message):
        build()


def test_a_mixtures_median_follows_a_replaced_rate():
    laws = [uq.Logistic(np.full(3, 0.3), np.ones(3)), uq.Gompertz(np.full(3, 0.2), np.ones(3))]
    typical = GrowthMixture.of(laws, [0, 0, 1]).replace(r=np.array([0.8, 1.0, 5.0])).median()
    assert (type(typical), typical.r) == (uq.Logistic, 0.9)
