import numpy as np
import pytest

from uq.numerics.generator import Generator
from uq.numerics.hermite import hermite_levels

RATES = np.array([0.1, 0.5, 1, 3, 10])


def chain(states):
    rng, levels = np.random.default_rng(0), hermite_levels(states)
    width = rng.uniform(0.05, 0.1, (6, 1, 5))
    drift = rng.normal(0, 0.2, (6, 1, 5)) + 0.1 * levels.scores[:, None]
    return Generator.from_cells(width, drift, 0.01).coupled(levels.generator, RATES), levels


@pytest.mark.parametrize("transpose", [False, True])
def test_a_solve_matches_the_dense_matrix(transpose):
    generator, levels = chain(4)
    shift, source = np.random.default_rng(1).uniform(0.1, 1, (2, 7, 4, 5))
    solved = generator.factors(shift, transpose=transpose).solve(source)
    for draw, rate in enumerate(RATES):
        down, up = generator.down[..., draw].ravel(), generator.up[..., draw].ravel()
        matrix = np.diag(shift[..., draw].ravel() + down + up)
        matrix -= np.diag(down[4:], -4) + np.diag(up[:-4], 4)
        matrix -= rate * np.kron(np.eye(7), levels.generator)
        exact = np.linalg.solve(matrix.T if transpose else matrix, source[..., draw].ravel())
        assert solved[..., draw].ravel() == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("states", [6, 40])
def test_probability_is_conserved_however_long_the_step(states):
    generator, levels = chain(states)
    start = np.broadcast_to(levels.weights[:, None] / 7, (7, states, 5))
    mass = generator.factors(1e-80, transpose=True).solve(1e-80 * start)
    assert mass.sum(axis=0) == pytest.approx(7 * start[0], abs=1e-9)


def test_few_levels_are_those_of_gauss_and_hermite():
    levels = hermite_levels(6)
    scores, weights = np.polynomial.hermite_e.hermegauss(6)
    assert levels.scores == pytest.approx(scores, abs=1e-7)
    assert levels.weights == pytest.approx(weights / weights.sum(), abs=1e-7)
    assert levels.generator @ scores**3 == pytest.approx(6 * scores - 3 * scores**3, abs=1e-5)
    assert scores**5 @ levels.weights_at(np.array([0.3, 2])) == pytest.approx([0.3**5, 32])
