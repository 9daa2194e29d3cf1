"""Sobol indices of the size at 50 times, against SALib and chaospy's Sens_m and Sens_t.

The model is the first example of Cortés et al. (2022). Each peer gets the cheapest setting at
which its worst first-order or total index meets the target: SALib without pairwise indices and
with the fewest bootstrap resamples, and chaospy on standardised inputs. uq runs at its defaults,
pairwise indices and error bars included. Imports are not timed.
"""

import time
import warnings
from collections.abc import Callable, Iterable
from functools import cache, partial

import chaospy
import numpy as np
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy import stats
from threadpoolctl import threadpool_limits

import uq
from uq.numerics.arrays import Array

BOUNDS = {"p0": (0.22, 0.25), "r": (0.13, 0.20), "K": (0.4, 0.9), "c": (0.09, 0.15)}
INPUTS = {name: stats.uniform(low, high - low) for name, (low, high) in BOUNDS.items()}
TIMES = np.linspace(1.5, 26, 50)
TARGETS = (3e-3, 3e-4)


def size(p0: Array, r: Array, K: Array, c: Array) -> Array:
    """(points, times), under a harvest that starts at time 1."""
    start = 1 / (np.exp(-r) / p0 - np.expm1(-r) / K)
    net = (r - c + 1e-300)[:, None]
    change = np.expm1(-net * (TIMES - 1))
    return 1 / ((1 + change) / start[:, None] - (r / K)[:, None] * change / net)


def ours(**options: float | str) -> Array:
    """As from each peer: (times, inputs, first-order and total)."""
    table = uq.sobol(size, INPUTS, **options).table
    return table[["first_order", "total"]].to_numpy().reshape(len(TIMES), -1, 2)


def salib(points: int) -> Array:
    problem = {"num_vars": len(BOUNDS), "names": list(BOUNDS), "bounds": list(BOUNDS.values())}
    outputs = size(*sample(problem, points, calc_second_order=False, seed=1).T)
    results = [analyze(problem, y, calc_second_order=False, num_resamples=2) for y in outputs.T]
    return np.array([[result["S1"], result["ST"]] for result in results]).mT


def symbolic(order: int) -> Array:
    joint = chaospy.Iid(chaospy.Uniform(-1, 1), len(BOUNDS))
    nodes, weights = chaospy.generate_quadrature(order, joint, rule="gaussian")
    low, high = np.array(list(BOUNDS.values())).T[:, :, None]
    outputs = size(*(low + (high - low) * (nodes + 1) / 2))
    fitted = chaospy.fit_quadrature(
        chaospy.generate_expansion(order, joint), nodes, weights, outputs
    )
    return np.array([chaospy.Sens_m(fitted, joint), chaospy.Sens_t(fitted, joint)]).T


@cache
def truth() -> Array:
    """From a very high order, checked against sampling, which shares no estimator with it."""
    indices = ours(method="chaos", tolerance=1e-6)
    assert np.abs(indices - ours(method="sampling", tolerance=2e-4)).max() < 2e-4
    return indices


@cache
def measure(run: Callable[[], Array]) -> tuple[float, float]:
    """The least CPU time of a few runs, and the worst error of an index."""
    seconds: list[float] = []
    while len(seconds) < 10 and sum(seconds) < 1:
        start = time.process_time()
        indices = run()
        seconds.append(time.process_time() - start)
    return min(seconds), float(np.abs(indices - truth()).max())


def cheapest(runs: Iterable[partial[Array]], target: float) -> partial[Array]:
    """The first run that meets the target, or else the last."""
    for run in runs:
        if measure(run)[1] <= target:
            break
    return run


def main() -> None:
    warnings.filterwarnings("ignore", module="chaospy|numpoly|SALib")
    peers = {
        "SALib, {} points": [partial(salib, 2**power) for power in range(7, 17)],
        "chaospy, order {}": [partial(symbolic, order) for order in (1, 2, 3)],
    }
    own_seconds, own_error = measure(partial(ours, method="chaos"))
    print("| target error | method | worst error | CPU ms | times uq's |")
    print("| --- | --- | --- | --- | --- |")
    for target in TARGETS:
        print(f"| {target:g} | uq.sobol, chaos | {own_error:.0e} | {1e3 * own_seconds:.1f} | 1 |")
        for name, runs in peers.items():
            run = cheapest(runs, target)
            seconds, error = measure(run)
            cells = [name.format(*run.args), f"{error:.0e}", f"{1e3 * seconds:,.0f}"]
            print(f"| {target:g} | {' | '.join(cells)} | {seconds / own_seconds:,.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
