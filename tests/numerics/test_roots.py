import numpy as np
import pytest

from uq.numerics.roots import find_root


def test_a_smooth_root_takes_far_fewer_steps_than_bisection():
    cubes, calls = np.array([1e-3, 2.0, 900.0]), []

    def excess(x):
        calls.append(x)
        return x**3 - cubes

    assert find_root(excess, 0, 10).middle == pytest.approx(np.cbrt(cubes), rel=1e-14)
    assert len(calls) < 25


def test_a_jump_is_bracketed_to_the_tolerance():
    jumps = np.array([0.1, 0.77])
    low, high = find_root(lambda x: x >= jumps, 0, 1, tolerance=1e-6)
    assert np.all((low < jumps) & (jumps <= high) & (high - low <= 1e-6))


def test_without_a_root_the_nearer_end_is_returned_unchanged():
    low, high = find_root(lambda x: x - np.array([-1, 5]), 0, 2, tolerance=1e-9)
    assert (low[0], high[1]) == (0, 2)
    assert (high[0], low[1]) == pytest.approx((0, 2), abs=1e-8)


@pytest.mark.parametrize("root", [1e-200, 1.0, 1e9])
def test_a_root_of_any_size_is_found_to_rounding(root):
    assert find_root(lambda x: np.log(x / root), 0, 1e10).middle == pytest.approx(root, 1e-14, 0)
