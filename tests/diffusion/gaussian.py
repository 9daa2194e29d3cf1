"""With Gompertz or exponential growth, ln X and the anomaly are jointly normal."""

import numpy as np
from scipy.linalg import expm


def log_law(stock, F, t):
    """The mean and the sd of ln X at `t`, from the linear equations of the first two moments."""
    growth, anomaly, noise = stock.growth, stock.anomaly, stock.sigma**2
    r = growth.r if growth.has_capacity else 0
    intercept = (growth.r * np.log(growth.K) if r else growth.r) - F - noise / 2
    fade, shocks = 1 / anomaly.years, 2 * anomaly.sd**2 / anomaly.years
    means = expm(t * np.array([[-r, 1, intercept], [0, -fade, 0], [0, 0, 0]]))
    rows = [[-2 * r, 2, 0, noise], [0, -r - fade, 1, 0], [0, 0, -2 * fade, shocks], [0, 0, 0, 0]]
    return means[0] @ [np.log(stock.x0), anomaly.start, 1], expm(t * np.array(rows))[0, 3] ** 0.5
