"""Stocks that several test files use."""

import numpy as np

import uq

HALIBUT = uq.Stock(uq.Logistic(r=0.71, K=80.5e6), sigma=0.2, x0=40.25e6, q=3.3e-6)
BEST_EFFORT = uq.ConstantEffort(104_540)
UNIT = uq.Stock(uq.Logistic(0.71, 1), 0.2, 0.5)
SWITCH = uq.Feedback(lambda x: np.where(x > 0.45, 0.6, 0.0))


class Seasonal(uq.Policy):
    varies_in_time = True

    def effort_at(self, stock, x, t=0.0):
        return 0.4 * (1 + np.sin(2 * np.pi * t))


def random_stock(draws, seed=0):
    rng = np.random.default_rng(seed)
    r, K, sigma = rng.lognormal(np.log([[0.6], [1], [0.2]]), 0.2, (3, draws))
    return uq.Stock(uq.Logistic(r, K), sigma, x0=0.5)
