import numpy as np
import pytest

from uq.individual import simulate_herd


@pytest.fixture(scope="session")
def herd_of():
    """A function that simulates a herd from birth, weighed at uneven ages."""

    def simulate(model, animals=60, weighings=8, seed=1):
        gaps = np.random.default_rng(seed + 1000).uniform(0.1, 0.6, (animals, weighings - 1))
        ages = np.column_stack([np.zeros(animals), gaps.cumsum(axis=1)])
        return simulate_herd(model, ages=ages, first_size=27, seed=seed)

    return simulate
