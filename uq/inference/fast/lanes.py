"""Compiled passes over arrays of shape (rows, lanes), where NumPy would take several."""

import numpy as np

from uq.numerics.arrays import Array, Indices
from uq.numerics.jit import kernel


@kernel
def put_lanes(whole: Array, lanes: Indices, part: Array) -> None:
    """whole[:, lanes] = part"""
    for k in range(len(whole)):
        for n in range(len(lanes)):
            whole[k, lanes[n]] = part[k, n]


@kernel
def widest_gap(first: Array, second: Array) -> Array:
    """The greatest absolute difference in each lane."""
    widest = np.zeros(first.shape[1])
    for k in range(len(first)):
        for n in range(len(widest)):
            widest[n] = max(widest[n], abs(first[k, n] - second[k, n]))
    return widest


@kernel
def refreshed(noise: Array, step: Array, rng: np.random.Generator) -> Array:
    """Standard normal `noise`, moved a `step` of the way to an independent draw in each lane."""
    kept = np.sqrt(1 - step * step)
    result = np.empty_like(noise)
    for k in range(len(noise)):
        for n in range(len(step)):
            result[k, n] = kept[n] * noise[k, n] + step[n] * rng.standard_normal()
    return result
