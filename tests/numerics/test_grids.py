import numpy as np
import pytest

from uq.errors import AccuracyWarning
from uq.numerics.extrapolation import refine
from uq.numerics.grids import equidistribute, graded, interpolate, running_sum, subdivide
from uq.numerics.quadrature import Panels


def test_anchors_become_nodes_and_the_order_is_kept():
    pilot = np.repeat(np.linspace(-1, 1, 50)[:, None], 3, axis=1)
    anchors = np.array([[0, 0, -1 + 1e-12], [0.3, 0.02, np.nan], [7, 0.3, 0.3]])
    nodes = equidistribute(pilot, np.sinh(2 * pilot), anchors, 12)
    assert (np.diff(nodes, axis=0) > 0).all()
    assert (nodes[[0, -1]].T == [-1, 1]).all()
    for column, wanted in zip(nodes.T, anchors.T, strict=True):
        assert np.isin(wanted[np.abs(wanted) < 1], column).all()


def test_subdivided_grids_are_nested():
    nodes = graded(np.array([5.0, 1e6]), 0.1, 6)
    fine = subdivide(nodes, 4)
    assert (fine[::4] == nodes).all()
    assert running_sum(np.diff(fine, axis=0)) == pytest.approx(fine)


def test_cubic_interpolation_is_exact_in_a_gaussian_tail():
    nodes, points = np.linspace(0, 20, 9)[:, None], np.array([[19.0], [0.3], [11.1]])
    found = interpolate(nodes, np.exp(-(nodes**2)), points, cubic=True)
    assert found / np.exp(-(points**2)) == pytest.approx(1)


def test_panels_integrate_up_to_each_point():
    panels = Panels(np.array([[0.0], [0.5]]), np.array([[0.5], [0.8]]))
    values = np.cos(panels.points)
    assert panels.integral(values).sum() == pytest.approx(np.sin(0.8), rel=1e-14)
    assert panels.running(values) == pytest.approx(np.sin(panels.points) - np.sin(panels.start))


def test_each_draw_is_refined_only_as_far_as_it_needs():
    roughness, deepest = np.array([1e-4, 1.0, 1e4]), np.zeros(3)

    def solve(draws, level):
        deepest[draws] = level
        return (1 + roughness[draws] * (0.01 / 4**level + 0.01 / 16**level))[None]

    result = refine(solve, 3, lambda value: 1e-6 * value, finest=5)
    assert deepest[0] == 2 < deepest[1]
    assert result.settled.tolist() == [True, True, False]
    assert (np.abs(result.value - 1) <= result.error).all()
    with pytest.warns(AccuracyWarning, match="1 of 3 draws") as caught:
        result.warn_if_unsettled("It", "")
    assert caught[0].filename == __file__
