"""The 47 scenarios of Brites (2017): this package beside the thesis's own method.

The baseline is Crank-Nicolson on the thesis's grid (75 intervals up to 2K; 150 time steps for
halibut and 300 for shrimp), then 1,000 Euler paths for the optimal and the constant effort. It is
written in vectorised NumPy with a banded solver. Each side gives both values and their sds.

Run from the repository's root: python benchmarks/policies.py
"""

import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

import uq
from uq.numerics.arrays import Array

REFERENCE = Path(__file__).parent.parent / "tests" / "reference" / "policy_values.csv"
COLUMNS = ["optimal_value", "constant_value", "optimal_sd", "constant_sd"]
INTERVALS, PATHS, REPEATS = 75, 1000, 3


def problem(row: Any) -> tuple[uq.Stock, uq.Economics, float]:
    if row.law == "allee":
        growth: uq.Growth = uq.Allee(row.r, row.K, row.A_over_K * row.K)
    else:
        growth = (uq.Logistic if row.law == "logistic" else uq.Gompertz)(row.r, row.K)
    stock = uq.Stock(growth, row.sigma, row.x0_over_K * row.K, row.q)
    money = uq.Economics(p1=row.p1, p2=row.p2, c1=row.c1, c2=row.c2, discount=row.discount)
    return stock, money, row.max_F_over_r * row.r / row.q


def solved(row: Any) -> list[float]:
    stock, money, most = problem(row)
    optimal = uq.optimal_policy(stock, money, row.horizon, most)
    policies = optimal, uq.ConstantEffort(row.sustainable_effort)
    values = [uq.present_value(stock, policy, money, row.horizon) for policy in policies]
    return [value.mean() for value in values] + [value.std() for value in values]


def baseline(row: Any) -> list[float]:
    stock, money, most = problem(row)
    steps = 300 if row.law == "gompertz" else 150
    dt = row.horizon / steps
    sizes, efforts = crank_nicolson(stock, money, most, dt, steps)
    rng = np.random.default_rng(1)
    x, total = np.full((2, PATHS), stock.x0), np.zeros((2, PATHS))
    effort = np.full((2, PATHS), row.sustainable_effort)
    for step in range(steps):
        effort[0] = np.interp(x[0], sizes, efforts[step])
        F = stock.q * effort
        total += np.exp(-money.discount * step * dt) * dt * money.profit(effort, F * x)
        shock = stock.sigma * np.sqrt(dt) * rng.standard_normal(PATHS)
        x = np.maximum(x * (1 + (stock.rate(x) - F) * dt + shock), 1e-9 * row.K)
    return [*total.mean(axis=1), *total.std(axis=1)]


def crank_nicolson(
    stock: uq.Stock, money: uq.Economics, most: float, dt: float, steps: int
) -> tuple[Array, Array]:
    """The effort by step and size, each step using the effort of the one after it."""
    dx = 2 * stock.growth.K / INTERVALS
    x = dx * np.arange(1, INTERVALS + 1)
    rate, spread, catch_rate = stock.rate(x), (stock.sigma * x / dx) ** 2 / 2, stock.q * x
    curvature = 2 * (money.p2 * catch_rate**2 + money.c2)
    value, efforts = np.zeros(INTERVALS), np.empty((steps + 1, INTERVALS))
    slope = np.zeros(INTERVALS)
    for step in range(steps, -1, -1):
        slope[0], slope[1:-1] = value[1] / 2, (value[2:] - value[:-2]) / 2
        slope[-1] = 1.5 * value[-1] - 2 * value[-2] + 0.5 * value[-3]
        effort = np.clip(((money.p1 - slope / dx) * catch_rate - money.c1) / curvature, 0, most)
        efforts[step] = effort
        drift = (rate - stock.q * effort) * x / (2 * dx)
        bands = np.zeros((5, INTERVALS))
        bands[0, 1:], bands[2, :-1] = (spread + drift)[:-1], (spread - drift)[1:]
        bands[1] = -2 * spread
        # The last row is one-sided, and reaches three nodes back.
        one_sided = drift[-1] * np.array([3, -4, 1, 0]) + spread[-1] * np.array([2, -5, 4, -1])
        bands[[1, 2, 3, 4], [-1, -2, -3, -4]] = one_sided
        bands *= -dt / 2
        bands[1] += 1 + money.discount * dt / 2
        source = value + money.profit(effort, catch_rate * effort) * dt / 2
        value = 2 * solve_banded((3, 1), bands, source, check_finite=False) - value
    return x, efforts


def measure(methods: list[Callable[[Any], list[float]]], rows: pd.DataFrame) -> tuple[Array, Array]:
    """Each method's CPU time and relative errors. They take turns, and the best run counts."""
    seconds = np.empty((REPEATS, len(rows), len(methods)))
    results = np.empty((len(methods), len(rows), len(COLUMNS)))
    for repeat, (i, row), (j, method) in product(
        range(REPEATS), enumerate(rows.itertuples()), enumerate(methods)
    ):
        began = time.process_time()
        results[j, i] = method(row)
        seconds[repeat, i, j] = time.process_time() - began
    return seconds.min(axis=0).sum(axis=0), np.abs(results / rows[COLUMNS].to_numpy() - 1)


def main() -> None:
    rows = pd.read_csv(REFERENCE)
    figures = {}
    names = "Crank-Nicolson and 1,000 paths", "uq"
    for name, seconds, errors in zip(names, *measure([baseline, solved], rows), strict=True):
        values, sds = errors[:, :2], errors[:, 2:]
        figures[name] = np.array([seconds, np.median(values), values.max(), sds.max()])
    print("| method | CPU seconds | median error of values | worst | worst error of sd |")
    print("| --- | --- | --- | --- | --- |")
    for name, (seconds, *errors) in figures.items():
        print(f"| {name} | {seconds:.2f} | " + " | ".join(f"{e:.1e}" for e in errors) + " |")
    ratios = np.divide(*figures.values())
    print("| baseline over uq | " + " | ".join(f"{ratio:.3g}" for ratio in ratios) + " |")


if __name__ == "__main__":
    main()
