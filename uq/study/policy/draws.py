"""A few draws that stand in for many when rules are compared.

Every draw is projected without noise under some efforts and quotas, which gives rough risks and
yields at almost no cost. Samples are then drawn evenly from the frailest draws to the sturdiest,
and the one is kept whose rough risks and yields average closest to those of all the draws.
"""

import numpy as np
from scipy.special import ndtr

from uq.dynamics import MAX_FISHING_MORTALITY, Stock, deterministic_msy, quota_mortality
from uq.numerics.arrays import Array, Floats, Indices

_MULTIPLES = np.array([0.4, 0.6, 0.8, 1.0, 1.2, 1.5])[:, None]
_SAMPLES = 2000
_MOST_STEPS = 60


def representative_draws(
    stock: Stock, limit: Floats, horizon: float, count: int, seed: int
) -> Indices | slice:
    """An index of at most `count` of the stock's draws."""
    if stock.draws is None or stock.draws <= count:
        return slice(None)
    risks, yields = _rough_outcomes(stock, limit, horizon)
    order = np.argsort(risks.sum(axis=0), kind="stable")
    outcomes = np.vstack([risks, yields])
    # Small risks and all yields are matched in proportion to their size.
    average = outcomes.mean(axis=1, keepdims=True)
    padding = np.repeat([0.05, np.finfo(float).tiny], len(risks))[:, None]
    deviations = (outcomes - average) / (average + padding)
    edges = np.arange(count + 1) * stock.draws // count
    rng = np.random.default_rng(seed)
    samples = (order[rng.integers(edges[:-1], edges[1:])] for _ in range(_SAMPLES))
    return min(samples, key=lambda sample: np.square(deviations[:, sample].sum(axis=1)).sum())


def _rough_outcomes(stock: Stock, limit: Floats, horizon: float) -> tuple[Array, Array]:
    """Risks and yields as (rules, draws), at multiples of the median Fmsy and MSY."""
    points, none = deterministic_msy(stock.growth), 0 * _MULTIPLES
    efforts = np.vstack([_MULTIPLES * np.median(points.fmsy), none])
    quotas = np.vstack([none, _MULTIPLES * np.median(points.msy)])
    step = min(horizon / 20, 0.5 / np.median(stock.growth.r))
    size = lowest = np.broadcast_to(stock.x0, (len(efforts), stock.draws or 1))
    catch, fastest = np.zeros(size.shape), min(MAX_FISHING_MORTALITY, 1 / step)
    for _ in range(min(round(horizon / step), _MOST_STEPS)):
        F = np.minimum(efforts, fastest) + quota_mortality(quotas, size, fastest)
        catch += F * size
        size = size * np.exp(np.clip((stock.rate(size) - F) * step, -1, 1))
        lowest = np.minimum(lowest, size)
    spread = stock.sigma * np.sqrt(np.minimum(2 / stock.growth.r, horizon))
    return ndtr(np.log(limit / lowest) / spread), catch
