import numpy as np
import pytest

from uq.numerics import banded

SIZE, WIDTH = 9, 4


@pytest.fixture
def problem():
    rng = np.random.default_rng(1)
    first = np.arange(18) % (SIZE - WIDTH + 1)
    return rng.normal(size=(18, WIDTH)), rng.normal(size=18), rng.normal(size=SIZE), first


def test_a_draw_has_the_mode_and_covariance_of_least_squares(problem):
    rows, misfit, _, first = problem
    dense = np.zeros((len(rows), SIZE))
    np.put_along_axis(dense, first[:, None] + np.arange(WIDTH), rows, axis=1)
    mode, factor, _ = banded.draw(rows, misfit, np.zeros(SIZE), first)
    root = np.array([banded.draw(rows, misfit, z, first)[0] - mode for z in np.eye(SIZE)]).T
    assert mode == pytest.approx(np.linalg.lstsq(dense, -misfit)[0])
    assert root @ root.T == pytest.approx(np.linalg.inv(dense.T @ dense))
    assert np.triu(root) == pytest.approx(np.diag(1 / factor[:, 0]))


def test_the_pull_back_is_the_gradient(problem):
    *inputs, first = problem
    rng = np.random.default_rng(2)
    by_x, by_factor = rng.normal(size=SIZE), np.outer(rng.normal(size=SIZE), np.eye(WIDTH)[0])
    gradients = banded.pull_back(*inputs[:2], first, *banded.draw(*problem), by_x, by_factor)
    for place, gradient in enumerate(gradients):
        step, ends = rng.normal(0, 1e-6, gradient.shape), []
        for sign in (1, -1):
            moved = [each + sign * step if i == place else each for i, each in enumerate(inputs)]
            x, factor, _ = banded.draw(*moved, first)
            ends.append(by_x @ x + np.sum(by_factor * factor))
        assert 2 * np.sum(gradient * step) == pytest.approx(ends[0] - ends[1], rel=1e-6)
