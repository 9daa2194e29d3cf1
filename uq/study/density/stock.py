"""What the density analysis takes from a stochastic stock, whatever its growth law.

By the law of total variance, Var X(t) = Var E[X(t) | draw] + E Var[X(t) | draw]. The first term is
due to the parameters, the present size among them, and the second to the environment.
"""

import numpy as np
import pandas as pd

from uq.diffusion import forecast
from uq.dynamics import Policy, Stock
from uq.numerics.arrays import Array, Mask
from uq.numerics.roots import find_root

SPREAD_DRAWS = 400
_SPREAD_TOLERANCE = 1e-2
# An anomaly's grid has two dimensions. Its first grids give these moments to 1% already.
_WITH_ANOMALY = {"tolerance": 0.1, "floor": 0.1}
_FEWER_SHARES = np.array([0, 0.1, 0.25, 0.5, 1])
_SHARES_OF_HORIZON = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1])
_SIZES_OVER_K = np.concatenate([np.geomspace(1e-12, 0.01, 20), np.linspace(0.02, 1.01, 100)])
_LONG_RUN = 1e6


def spread_table(stock: Stock, policy: Policy, horizon: float) -> pd.DataFrame:
    """The sd of the size by year, and the share of its variance that the parameters cause."""
    years = horizon * (_FEWER_SHARES if stock.anomaly else _SHARES_OF_HORIZON)
    accuracy = _WITH_ANOMALY if stock.anomaly else {"tolerance": _SPREAD_TOLERANCE}
    law = forecast(stock, policy, horizon, **accuracy).at(years)
    means, sds = np.atleast_2d(law.mean()), np.atleast_2d(law.std())
    parameters, environment = means.std(axis=0), np.sqrt(np.mean(sds**2, axis=0))
    total = np.hypot(parameters, environment)
    return pd.DataFrame(
        {
            "year": stock.year + years,
            "mean": means.mean(axis=0),
            "sd": total,
            "sd_parameters": parameters,
            "sd_environment": environment,
            "share_parameters": (parameters / np.where(total > 0, total, np.nan)) ** 2,
        }
    )


def settled_sizes(stock: Stock, policy: Policy) -> Array:
    """Where each draw comes to rest without noise, from its present size. Zero is extinction."""

    def grows(x: Array) -> Mask:
        return stock.growth.rate(x) > policy.fishing_mortality(stock, x, _LONG_RUN)

    draws = np.arange(stock.draws or policy.draws or 1)
    sizes = _SIZES_OVER_K[:, None] * np.broadcast_to(stock.growth.K, draws.shape)
    growing = grows(sizes)
    # A stock that grows now rises to the first size that does not; any other falls to the last
    # that does.
    first_halt = np.argmax(~growing & (sizes > stock.x0), axis=0)
    refuge = growing & (sizes < stock.x0)
    last_refuge = len(sizes) - 1 - np.argmax(refuge[::-1], axis=0)
    rising = grows(np.broadcast_to(stock.x0, draws.shape))
    below = np.clip(np.where(rising, first_halt - 1, last_refuge), 0, len(sizes) - 2)
    low, high = sizes[below, draws], sizes[below + 1, draws]
    settled = find_root(lambda x: ~grows(x), low, high, tolerance=1e-9).high
    return np.where(rising | refuge.any(axis=0), settled, 0.0)
