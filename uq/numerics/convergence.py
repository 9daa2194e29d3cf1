"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al., 2021).

They are ArviZ's definitions, and are tested against it. They are here because the fast engine
consults them while it runs, and importing ArviZ takes longer than a fit.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from uq.numerics.arrays import Array

MAX_R_HAT = 1.01
# Below this the quantiles, and R-hat itself, are unreliable.
LEAST_ESS = 400
MAX_DIVERGENT_SHARE = 0.005


class Mixing(NamedTuple):
    """How well the chains of one quantity agree, and their effective sample sizes."""

    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def ess(self) -> float:
        """The lesser of the two effective sizes."""
        return min(self.ess_bulk, self.ess_tail)


def mixing(draws: Array) -> Mixing:
    """The diagnostics of draws with the shape (chains, draws)."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
    scores = _normal_scores(split)
    r_hat = max(_r_hat(scores), _r_hat(_normal_scores(np.abs(split - median))))
    tail = min(effective_size(1.0 * (split <= level)) for level in (low, high))
    return Mixing(r_hat, effective_size(scores), tail)


def worst(table: Mapping[str, Mixing]) -> Mixing:
    """The greatest R-hat and the least effective sizes of several quantities."""
    r_hat, bulk, tail = zip(*table.values(), strict=True)
    return Mixing(max(r_hat), min(bulk), min(tail))


def effective_size(chains: Array) -> float:
    """The effective size for the mean, by Geyer's initial monotone sequence."""
    length = chains.shape[1]
    centred = chains - chains.mean(axis=1, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(centred, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    covariance = fft.irfft(power, padded)[:length] / length
    total = covariance[0] + chains.mean(axis=1).var(ddof=1)
    if not total > 0:
        return 1.0
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / total
    correlation[0] = 1
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def _normal_scores(values: Array) -> Array:
    order = np.argsort(values, axis=None)
    ordered = values.ravel()[order]
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    scores = np.empty(values.size)
    # Ties share their mean rank, which is half of the sum of their edges plus one half.
    scores[order] = np.repeat(
        _half_rank_scores(values.size)[edges[:-1] + edges[1:]], np.diff(edges)
    )
    return scores.reshape(values.shape)


@lru_cache(maxsize=2)
def _half_rank_scores(count: int) -> Array:
    return special.ndtri((np.arange(2 * count) / 2 + 1 / 8) / (count + 1 / 4))


def _r_hat(chains: Array) -> float:
    length = chains.shape[1]
    within = chains.var(axis=1, ddof=1).mean()
    if not within > 0:
        return float("inf")
    return float(np.sqrt((length - 1) / length + chains.mean(axis=1).var(ddof=1) / within))
