"""Quantiles of a passage time, from its cdf on tables of times that draws share.

A table spreads until it brackets each quantile, and the brackets are split until the log-odds
change little across them. A cubic in the log-odds then gives the log of the time.
"""

import sys
from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np

from uq.diffusion.evolution import LONGEST_TIME, SHORTEST_TIME
from uq.numerics.arrays import Array, Indices
from uq.numerics.grids import interpolate, strictly_rising
from uq.numerics.threads import thread_map

_SPLIT = 8
_NARROWEST_LOG2 = 1e-5
_FIRST = np.log2(SHORTEST_TIME)


class Tables(NamedTuple):
    """How the search lays out its times.

    odds, log2: the widest bracket that a quantile is read from, in log-odds and in log2 of time.
    last: log2 of the time past which a quantile counts as infinite.
    draws: how many share one table. They are those whose quantiles are close together.
    """

    odds: float
    log2: float
    last: float
    draws: int


CLOSE = Tables(0.4, 0.5, np.log2(LONGEST_TIME), sys.maxsize)
ROUGH = Tables(1.5, 1.0, np.log2(1e15), 64)


def search_quantiles(
    log_odds: Callable[[Indices, Array], Array],
    lanes: int,
    probabilities: Array,
    *,
    leap: bool,
    tables: Tables = CLOSE,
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

    def narrow(draws: Indices, exponents: Array) -> None:
        found, seen = _read_table(exponents, log_odds(draws, np.exp2(exponents)), targets, tables)
        low, high = brackets[..., draws] = np.clip(seen, *brackets[..., draws])
        closed = [low >= tables.last, high <= _FIRST, high - low <= _NARROWEST_LOG2]
        found = np.where(np.isnan(found), np.select(closed, [np.inf, 0, 2**low], np.nan), found)
        result[:, draws] = np.where(np.isnan(result[:, draws]), found, result[:, draws])

    def look_closer(draws: Indices) -> None:
        pending = np.unique(brackets[..., draws][:, np.isnan(result[:, draws])], axis=1)
        finer = [_next_exponents(low, high, leap, tables.last) for low, high in pending.T]
        narrow(draws, np.unique(finer))

    narrow(np.arange(lanes), np.arange(-8.0, 17 if leap else 7, 2))
    while (active := np.flatnonzero(np.isnan(result).any(axis=0))).size:
        in_order = active[np.lexsort(brackets[0][:, active])]
        thread_map(look_closer, np.array_split(in_order, ceil(active.size / tables.draws)))
    return result


def _read_table(
    exponents: Array, odds: Array, targets: Array, tables: Tables
) -> tuple[Array, Array]:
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
    tight = (high - low <= tables.log2) & (gap <= tables.odds)
    return np.where(tight, found, np.nan), np.stack([low, high])


def _next_exponents(low: float, high: float, leap: bool, last: float) -> Array:
    """A bracket split, with a point beyond each end. One with an open end is widened."""
    if np.isinf(high):
        high = min(low + (2 * max(low, 4) if leap else 2), last)
    if np.isinf(low):
        low = max(high - 2 * max(-high, 4), _FIRST)
    # Steps that are powers of two let the brackets of different draws share their points.
    step = np.exp2(np.ceil(np.log2((high - low) / _SPLIT)))
    return np.clip(step * (np.floor(low / step) + np.arange(-1, _SPLIT + 2)), _FIRST, last)
