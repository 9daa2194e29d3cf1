import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.sensitivity import one_at_a_time, parameter_map

BASE = {"r": 0.4, "K": 1e6}


def msy(r, K):
    return r * K / 4


@given(power=st.floats(-3, 3), size=st.floats(1e-9, 1e9))
def test_the_elasticity_of_a_power_is_the_power(power, size):
    table = one_at_a_time(lambda x, y: -(x**power) * y, {"x": size, "y": -2})
    np.testing.assert_allclose(table["elasticity"], [power, 1], atol=1e-3)


def test_changes_and_ranges():
    table = one_at_a_time(msy, BASE, change=0.1, ranges={"r": (0.2, 0.1)})
    columns = ["low", "high", "at_low", "at_base", "at_high", "swing"]
    assert table.loc["r", columns].tolist() == pytest.approx([0.1, 0.2, 25e3, 1e5, 5e4, 75e3])
    assert table.loc["K", columns].tolist() == pytest.approx([9e5, 11e5, 9e4, 1e5, 11e4, 2e4])


def test_an_output_of_zero_has_no_elasticity():
    table = one_at_a_time(lambda r, K: {"margin": r - 0.4, "size": K}, BASE)
    assert table.loc["margin", "elasticity"].isna().all()
    assert table.loc["size", "elasticity"].tolist() == pytest.approx([0, 1])


def test_a_map_has_its_first_input_down_the_rows():
    grid = parameter_map(lambda a, b, c: a - b * c, {"a": [1, 2, 3], "b": [1, 2]}, base={"c": 10})
    assert (grid.index.name, grid.columns.name) == ("a", "b")
    assert grid.to_numpy().tolist() == [[-9, -19], [-8, -18], [-7, -17]]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: one_at_a_time(msy, BASE, change=25), "change is 25"),
        (lambda: one_at_a_time(msy, BASE, ranges={"k": (1, 2)}), "Did you mean 'K'"),
        (lambda: one_at_a_time(msy, BASE, ranges={"K": 1}), "two values"),
        (lambda: one_at_a_time(msy, BASE, ranges=[1, 2]), "Give a dict"),
        (lambda: one_at_a_time(msy, {"r": [1, 2], "K": 1}), "Give one number"),
        (lambda: parameter_map(msy, {"r": [1, 2]}), "two inputs"),
        (lambda: parameter_map(msy, {"r": [1, 2], "K": []}), "flat list"),
    ],
)
def test_bad_input(study, message):
    with pytest.raises(uq.InputError, match=message):
        study()
