"""Quantiles of a passage time, from its cdf on a table of times that all the draws share.

The table spreads until it brackets each quantile, and the brackets are split until the log-odds
change little across them. A cubic in the log-odds then gives the log of the time.
"""

from collections.abc import Callable

import numpy as np

from uq.diffusion.evolution import LONGEST_TIME, SHORTEST_TIME
from uq.numerics.arrays import Array, Indices
from uq.numerics.grids import interpolate, strictly_rising

_SPLIT = 8
_WIDEST_ODDS = 0.4
_WIDEST_LOG2 = 0.5
_NARROWEST_LOG2 = 1e-5
_FIRST, _LAST = np.log2([SHORTEST_TIME, LONGEST_TIME])


def search_quantiles(
    log_odds: Callable[[Indices, Array], Array], lanes: int, probabilities: Array, *, leap: bool
) -> Array:
    """The times at `probabilities`, strictly inside (0, 1), as (probabilities, lanes).

    `log_odds(indices, times)` is ln(cdf / sf), (times, indices). With `leap`, late times cost no
    more than early ones, so the search may overshoot by far.
    """
    targets = np.log(probabilities / (1 - probabilities))[:, None]
    result = np.full((len(targets), lanes), np.nan)
    # Brackets are in log2 of the time. They only ever shrink, so that the search ends even where
    # one table contradicts the one before, within the solver's error.
    brackets = np.stack([np.full(result.shape, end) for end in (-np.inf, np.inf)])
    exponents = np.arange(-8.0, 17 if leap else 7, 2)
    while exponents.size:
        active = np.flatnonzero(np.isnan(result).any(axis=0))
        odds = log_odds(active, np.exp2(exponents))
        found, seen = _read_table(exponents, odds, targets)
        low, high = brackets[..., active] = np.clip(seen, *brackets[..., active])
        closed = [low >= _LAST, high <= _FIRST, high - low <= _NARROWEST_LOG2]
        found = np.where(np.isnan(found), np.select(closed, [np.inf, 0, 2**low], np.nan), found)
        result[:, active] = np.where(np.isnan(result[:, active]), found, result[:, active])
        pending = np.unique(brackets[:, np.isnan(result)], axis=1)
        exponents = np.unique([_next_exponents(low, high, leap) for low, high in pending.T])
    return result


def _read_table(exponents: Array, odds: Array, targets: Array) -> tuple[Array, Array]:
    """Each quantile, or NaN where the table is too coarse for it, and the bracket around it."""
    odds = strictly_rising(odds)
    above = np.stack([(odds < target).sum(axis=0) for target in targets])
    padded = np.concatenate([[-np.inf], exponents, [np.inf]])
    low, high = padded[above], padded[above + 1]
    with np.errstate(invalid="ignore"):  # two infinite odds leave no gap, and so no tight bracket
        gap = np.take_along_axis(
            np.diff(odds, axis=0), np.clip(above - 1, 0, len(odds) - 2), axis=0
        )
    times = np.broadcast_to(np.exp2(exponents)[:, None], odds.shape)
    found = np.clip(interpolate(odds, times, targets, cubic=True), 2**low, 2**high)
    tight = (high - low <= _WIDEST_LOG2) & (gap <= _WIDEST_ODDS)
    return np.where(tight, found, np.nan), np.stack([low, high])


def _next_exponents(low: float, high: float, leap: bool) -> Array:
    """A bracket split, with a point beyond each end. One with an open end is widened."""
    if np.isinf(high):
        high = min(low + (2 * max(low, 4) if leap else 2), _LAST)
    if np.isinf(low):
        low = max(high - 2 * max(-high, 4), _FIRST)
    # Steps that are powers of two let the brackets of different draws share their points.
    step = np.exp2(np.ceil(np.log2((high - low) / _SPLIT)))
    return np.clip(step * (np.floor(low / step) + np.arange(-1, _SPLIT + 2)), _FIRST, _LAST)
