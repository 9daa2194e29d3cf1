"""Quantiles of a passage time, from its cdf on a table of times that all the draws share.

The table spreads until it brackets each quantile, and the brackets are split until the log-odds
change little across them. A cubic in the log-odds then gives the log of the time.
"""

from collections.abc import Callable

import numpy as np

from uq.diffusion.evolution import LONGEST_TIME, SHORTEST_TIME
from uq.numerics.arrays import Array, Numbers
from uq.numerics.grids import interpolate

_SPLIT = 8
_WIDEST_ODDS = 0.4
_WIDEST_LOG2 = 0.5
_NARROWEST_LOG2 = 1e-5
# Just inside the range of doubles, so that odds of zero and one stay in order.
_CERTAIN = 800.0


def search_quantiles(
    log_odds: Callable[[Numbers, Array], Array], lanes: int, probabilities: Array, *, leap: bool
) -> Array:
    """The times at `probabilities`, strictly inside (0, 1), as (probabilities, lanes).

    `log_odds(indices, times)` is ln(cdf / sf), (times, indices). With `leap`, late times cost no
    more than early ones, so the search may overshoot by far.
    """
    targets = np.log(probabilities / (1 - probabilities))[:, None]
    result = np.empty((len(targets), lanes))
    pending = np.ones(result.shape, dtype=bool)
    exponents = np.arange(-8.0, 17 if leap else 7, 2)
    while pending.any():
        active = np.flatnonzero(pending.any(axis=0))
        times = np.exp2(exponents)
        odds = np.clip(log_odds(active, times), -_CERTAIN, _CERTAIN)
        odds = np.maximum.accumulate(odds) + 1e-12 * np.arange(len(times))[:, None]
        above = np.stack([(odds < target).sum(axis=0) for target in targets])
        padded = np.concatenate([[-np.inf], exponents, [np.inf]])
        low, high = padded[above], padded[above + 1]
        rows = np.clip(above, 1, len(times) - 1)
        gap = np.take_along_axis(np.diff(odds, axis=0), rows - 1, axis=0)
        tight = (high - low <= _WIDEST_LOG2) & (gap <= _WIDEST_ODDS)
        never, at_once = low >= np.log2(LONGEST_TIME), high <= np.log2(SHORTEST_TIME)
        done = pending[:, active] & (tight | (high - low <= _NARROWEST_LOG2) | never | at_once)
        found = interpolate(odds, np.broadcast_to(times[:, None], odds.shape), targets, cubic=True)
        found = np.select([never, at_once], [np.inf, 0], np.clip(found, 2**low, 2**high))
        result[:, active] = np.where(done, found, result[:, active])
        pending[:, active] &= ~done
        brackets = np.unique([low[pending[:, active]], high[pending[:, active]]], axis=1)
        exponents = np.unique([_next_exponents(*bracket, leap) for bracket in brackets.T])
    return result


def _next_exponents(low: float, high: float, leap: bool) -> Array:
    """A bracket split, with a point beyond each end. One with an open end is widened."""
    if np.isinf(high):
        high = low + (2 * max(low, 4) if leap else 2)
    if np.isinf(low):
        low = high - 2 * max(-high, 4)
    # Steps that are powers of two let the brackets of different draws share their points.
    step = np.exp2(np.ceil(np.log2((high - low) / _SPLIT)))
    exponents = step * (np.floor(low / step) + np.arange(-1, _SPLIT + 2))
    return np.clip(exponents, np.log2(SHORTEST_TIME), np.log2(LONGEST_TIME))
