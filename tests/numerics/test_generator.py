import numpy as np
import pytest
from scipy.linalg import expm

from uq.numerics.generator import STAGE, Generator, TimeStep
from uq.numerics.tridiagonal import Factors


def dense(down, up):
    return np.diag(down[1:], -1) + np.diag(up[:-1], 1) - np.diag(down + up)


def random_rates(nodes, draws):
    down, up = np.random.default_rng(1).uniform(0.1, 3, (2, nodes, draws))
    down[0] = up[-1] = 0
    return down, up


@pytest.mark.parametrize("draws", [1, 3, 70])
@pytest.mark.parametrize("transpose", [False, True])
def test_solves_agree_with_dense_algebra(draws, transpose):
    down, up = random_rates(9, draws)
    shift, right = np.linspace(0.5, 2, draws), np.random.default_rng(2).normal(size=down.shape)
    found = Factors.of(down, up, shift, transpose=transpose).solve(right)
    for j in range(draws):
        matrix = shift[j] * np.eye(9) - dense(down[:, j], up[:, j])
        expected = np.linalg.solve(matrix.T if transpose else matrix, right[:, j])
        assert found[:, j] == pytest.approx(expected, rel=1e-11)


def test_a_shift_far_below_rounding_keeps_its_digits():
    down, up = random_rates(50, 2)
    assert Factors.of(down, up, 1e-100).solve(1.0) == pytest.approx(1e100, rel=1e-13)


def test_the_time_step_is_of_second_order_with_a_discount_and_a_changing_source():
    down, up = random_rates(6, 1)
    start = np.arange(6.0)[:, None]
    # The source exp(-t) is one more unknown of a linear system.
    system = np.zeros((7, 7))
    system[:6, :6] = dense(down[:, 0], up[:, 0]) - 0.3 * np.eye(6)
    system[:6, 6], system[6, 6] = 1, -1
    exact = (expm(system) @ np.append(start, 1))[:6]

    def error(steps):
        step, u = TimeStep(Generator(down, up, None, None), 1 / steps, discount=0.3), start
        for k in range(steps):
            _, u = step.stages(u, np.exp(-(k + STAGE) / steps), np.exp(-(k + 1) / steps))
        return np.abs(u[:, 0] - exact).max()

    assert error(20) / error(40) == pytest.approx(4, rel=0.1)


def test_forward_steps_keep_the_mass_and_sum_their_ends():
    step = TimeStep(Generator(*random_rates(8, 40), None, None), 0.2, forward=True)
    start, total = np.eye(8)[:, [3] * 40], np.zeros((8, 40))
    end = step.advance(start, 2, total)
    assert end.sum(axis=0) == pytest.approx(1)
    assert total == pytest.approx(step.stages(start, 0.0)[1] + end)


def test_fitted_cells_give_the_exact_tail_on_a_coarse_grid():
    width = np.array([[0.5], [2.0], [1.0]])
    generator = Generator.from_cells(width, 3.0, np.full((3, 1), 0.1), True).absorbing(True, True)
    hit_lower = generator.solve(np.array([[1.0], [0], [0], [1]]), np.array([[1.0], [0], [0], [0]]))
    assert np.log(hit_lower[1:3, 0]) == pytest.approx([-15, -75], rel=1e-12)
