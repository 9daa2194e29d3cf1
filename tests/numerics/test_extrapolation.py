import numpy as np
import pytest

from uq.numerics.extrapolation import extrapolate


@pytest.mark.parametrize(("limit", "error"), [(-1.0, 2.0), (1.0, -2.0)])
def test_a_second_order_error_is_removed_where_the_values_change_sign(limit, error):
    coarse, fine = np.array([[limit + error], [limit + error / 4]])
    assert extrapolate(coarse, fine) == pytest.approx(limit)


def test_a_second_order_error_in_the_exponent_is_removed():
    coarse, fine = 1e-20 * np.exp([[0.8], [0.2]])
    assert extrapolate(coarse, fine) == pytest.approx(1e-20, rel=1e-12, abs=0)
