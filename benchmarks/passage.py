"""P(T <= 50) for the halibut stock halving, to 1e-4, beside PyDDM and plain NumPy simulation.

Then what an anomaly adds to the cost.
"""

import logging
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import paranoid
import pyddm

import uq

DATA = Path(__file__).parent.parent / "data"
DRAWS, PEER_DRAWS, CLOSE_DRAWS, PATHS = 4_000, 12, 50, 20_000
YEARS, EFFORT, LEVEL, ACCURACY = 50, 104_540, 20.125e6, 1e-4
# Cells per halving of the stock, and time steps.
PLAIN_GRIDS = [(128, 500), (128, 1000), (128, 2000), (128, 4000)]
PAIRED_GRIDS = sorted(product((8, 16, 32, 64), (25, 50, 100, 200)), key=np.prod)


def halibut(draws: int) -> uq.Stock:
    spread = np.random.default_rng(1).lognormal(0, 0.1, (3, draws))
    r, K, sigma = spread * [[0.71], [80.5e6], [0.2]]
    return uq.Stock(uq.Logistic(r, K), sigma, x0=2 * LEVEL, q=3.3e-6)


def ours(stock: uq.Stock, **options: float) -> np.ndarray:
    return uq.first_passage(stock, uq.ConstantEffort(EFFORT), lower=LEVEL, **options).cdf(YEARS)


def log_drift(stock: uq.Stock, y: np.ndarray) -> np.ndarray:
    return stock.growth.rate(stock.x0 * np.exp(y)) - stock.q * EFFORT - stock.sigma**2 / 2


def with_pyddm(stock: uq.Stock, cells: int, steps: int) -> float:
    """Its compiled implicit solver, with x in halvings so that its bounds fall on the grid."""
    half = np.log(2)
    model = pyddm.gddm(
        drift=lambda x: log_drift(stock, (x + 0.5) * half) / half,
        noise=stock.sigma / half,
        bound=1.5,
        starting_position=-1 / 3,
        mixture_coef=0,
        dx=1 / cells,
        dt=YEARS / steps,
        T_dur=YEARS,
    )
    return model.solve_numerical_c().prob("error")


def with_pyddm_extrapolated(stock: uq.Stock, cells: int, steps: int) -> float:
    """PyDDM helped by Richardson's extrapolation, which it does not offer itself."""
    return (4 * with_pyddm(stock, 2 * cells, 4 * steps) - with_pyddm(stock, cells, steps)) / 3


def with_numpy(stock: uq.Stock, dt: float = 0.05) -> float:
    """Euler steps in logs, with the Brownian bridge's chance of a crossing between them."""
    rng, y, alive = np.random.default_rng(1), np.zeros(PATHS), np.ones(PATHS)
    for _ in range(round(YEARS / dt)):
        new = y + log_drift(stock, y) * dt + stock.sigma * dt**0.5 * rng.standard_normal(PATHS)
        gaps = np.maximum((y + np.log(2)) * (new + np.log(2)), 0)
        alive *= -np.expm1(-2 * gaps / (stock.sigma**2 * dt))
        y = new
    return 1 - alive.mean()


def timed(call: Callable[[], np.ndarray], repeats: int = 1) -> tuple[float, np.ndarray]:
    """The least CPU time of several calls, and the result."""
    times = []
    for _ in range(repeats):
        start, result = time.process_time(), call()
        times.append(time.process_time() - start)
    return min(times), result


def tuned(
    solve: Callable[..., float], grids: list[tuple[int, int]], stock: uq.Stock, exact: np.ndarray
) -> tuple[float, float]:
    """Seconds per draw and the error, on the first grid that is accurate enough, or the last."""
    sample = [stock.take(draw) for draw in range(PEER_DRAWS)]

    def run(grid: tuple[int, int]) -> np.ndarray:
        return np.array([solve(each, *grid) for each in sample]) - exact[:PEER_DRAWS]

    grid = next((grid for grid in grids if np.abs(run(grid)).max() <= ACCURACY), grids[-1])
    seconds, errors = timed(partial(run, grid), 3)
    return seconds / PEER_DRAWS, np.abs(errors).max()


def compare(stock: uq.Stock) -> None:
    exact = ours(stock, tolerance=1e-7)
    seconds, found = timed(partial(ours, stock), 7)
    rows = [(f"harvest-uq, {DRAWS:,} draws", seconds / DRAWS, np.abs(found - exact).max())]
    rows.append((f"PyDDM {pyddm.__version__}", *tuned(with_pyddm, PLAIN_GRIDS, stock, exact)))
    rows.append(
        ("PyDDM, extrapolated", *tuned(with_pyddm_extrapolated, PAIRED_GRIDS, stock, exact))
    )
    seconds, found = timed(partial(with_numpy, stock.take(0)))
    rows.append((f"NumPy simulation, {PATHS:,} paths", seconds, abs(found - exact[0])))
    print("| method | CPU µs per draw | ratio | largest error |\n| --- | --- | --- | --- |")
    for name, each, error in rows:
        print(f"| {name} | {1e6 * each:,.0f} | {each / rows[0][1]:,.0f} | {error:.1e} |")


def with_an_anomaly() -> None:
    """The chance of halving within 50 years at Fmsy, at default settings.

    A few of the draws are also solved without their anomaly, and closely with it for the errors.
    """
    cases = {"halibut": halibut(DRAWS).replace(anomaly=uq.Anomaly(0.1, 5))}
    cases |= {name: uq.fit(DATA / f"{name}.csv").stock for name in ("redfish", "albacore")}
    print(
        "\n| stock | CPU µs per draw | without | ratio | solved alone | largest error | of mean |"
    )
    print("| --- " * 7 + "|")
    for name, stock in cases.items():
        few = np.arange(0, stock.draws, stock.draws // CLOSE_DRAWS)
        plain = (stock if name == "halibut" else stock.take(few)).replace(anomaly=None)
        halving(stock.take([0]))
        seconds, found = timed(partial(halving, stock))
        without = timed(partial(halving, plain), 3)[0] / plain.draws
        alone, close = timed(partial(halving, stock.take(few)))
        each, errors = seconds / stock.draws, found[few] - close
        print(
            f"| {name} | {1e6 * each:,.0f} | {1e6 * without:,.0f} | {each / without:.2g} "
            f"| {1e6 * alone / few.size:,.0f} | {np.abs(errors).max():.4f} "
            f"| {abs(errors.mean()):.4f} |"
        )


def halving(stock: uq.Stock) -> np.ndarray:
    policy = uq.ConstantEffort(uq.deterministic_msy(stock.growth).fmsy / stock.q)
    return uq.first_passage(stock, policy, lower=stock.x0 / 2).cdf(YEARS)


if __name__ == "__main__":
    pyddm.set_log_level(logging.ERROR)
    # PyDDM's run-time type checks would be timed too.
    paranoid.settings.Settings.set(enabled=False)
    compare(halibut(DRAWS))
    with_an_anomaly()
