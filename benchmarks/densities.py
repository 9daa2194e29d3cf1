"""The density at 100 times and 200 sizes, against the estimator of Cortés et al. (2022).

The model is their first example, with perpetual harvest. Their estimator averages K's density at
the implied value over 25,000 random draws. It is written here in plain NumPy, in blocks that fit
the cache. A second peer solves for p0 instead at the times when that is better, which it learns
for free from the exact answer. The error is the integral of |density - exact|, averaged over the
times. A peer's error falls as one over the root of its draws, which gives its time at equal error.
"""

import math
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import uq
from uq.numerics.arrays import Array

P0, R, K, C = (0.22, 0.25), (0.13, 0.20), (0.4, 0.9), (0.09, 0.15)
TIMES, SIZES = np.linspace(0.2, 20, 100), np.linspace(0.05, 0.5, 200)
DRAWS, BLOCK = 25_000, 250


def weights(t: float, r: Array, c: Array) -> tuple[Array, Array]:
    """a and b of 1/p = a/p0 + b/K, as columns."""
    free, net = min(t, 1), r - c + 1e-300
    change = np.expm1(-net * (t - free))
    a = np.exp(-r * free) * (1 + change)
    b = -np.expm1(-r * free) * (1 + change) - r * change / net
    return a[:, None], b[:, None]


def exact() -> Array:
    """p0 and K integrated in closed form, and r and c by Gauss's rule."""
    nodes, masses = np.polynomial.legendre.leggauss(48)
    r, c = (each.ravel() for each in np.meshgrid(*(np.interp(nodes, [-1, 1], x) for x in (R, C))))
    w, rows = 1 / SIZES, []
    for t in TIMES:
        a, b = weights(t, r, c)
        low, high = np.maximum(a / P0[1], w - b / K[0]), np.minimum(a / P0[0], w - b / K[1])
        u = np.where(low < high, [low, high], w / 2)
        integral = np.diff(1 / (w - u) - 1 / u + 2 / w * np.log(u / (w - u)), axis=0)[0]
        rows.append(np.outer(masses, masses).ravel() @ (a * b * integral))
    return np.array(rows) / (4 * np.ptp(P0) * np.ptp(K))


def sampled(solve_for: str) -> Array:
    rng = np.random.default_rng(1)
    p0, r, capacity, c = (rng.uniform(*ends, DRAWS) for ends in (P0, R, K, C))
    surface = np.zeros((TIMES.size, SIZES.size))
    for row, t in zip(surface, TIMES, strict=True):
        a, b = weights(t, r, c)
        own, known, ends = (b, a / p0[:, None], K)
        if solve_for == "p0":
            own, known, ends = a, b / capacity[:, None], P0
        for first in range(0, DRAWS, BLOCK):
            block = slice(first, first + BLOCK)
            implied = own[block] / (1 / SIZES - known[block])
            inside = (implied > ends[0]) & (implied < ends[1])
            row += (1 / own[block, 0]) @ (implied * implied * inside)
        row /= DRAWS * np.ptp(ends) * SIZES**2
    return surface


def ours(times: Array = TIMES, **options: float) -> Array:
    p0, r, capacity, c = (stats.uniform(low, high - low) for low, high in (P0, R, K, C))
    model = uq.RandomLogistic(p0, r, capacity, [uq.Season(1, math.inf, c)])
    return model.surface(times, SIZES, **options)


def measure(run: Callable[[], Array], truth: Array) -> tuple[float, Array]:
    """CPU seconds, and the error at each time."""
    start = time.process_time()
    surface = run()
    return time.process_time() - start, np.trapezoid(np.abs(surface - truth), SIZES)


def main() -> None:
    truth = exact()
    ours(TIMES[:1])
    seconds, by_capacity = measure(partial(sampled, "K"), truth)
    by_start = measure(partial(sampled, "p0"), truth)[1]
    peers = {
        "the paper's estimator": by_capacity.mean(),
        "the same, solved for the better of K and p0": np.minimum(by_capacity, by_start).mean(),
    }
    print("| method | error | CPU s | peers' time at this error, over uq's |")
    print("| --- | --- | --- | --- |")
    for name, error in peers.items():
        print(f"| {name} | {error:.1e} | {seconds:.2f} | |")
    for name, options in {"default": {}, "tolerance=0.001": {"tolerance": 0.001}}.items():
        own_seconds, errors = measure(partial(ours, TIMES, **options), truth)
        ratios = (seconds * (error / errors.mean()) ** 2 / own_seconds for error in peers.values())
        listed = " and ".join(f"{ratio:,.1f}" for ratio in ratios)
        print(f"| uq, {name} | {errors.mean():.1e} | {own_seconds:.2f} | {listed} |")
    tracemalloc.start()
    ours(TIMES[::10])
    print(f"\nuq's peak memory is {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
