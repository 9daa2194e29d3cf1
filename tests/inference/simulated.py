"""Stocks with known parameters, simulated finely and independently of the package."""

import numpy as np

from uq.series import Observed, Series


def simulate_series(
    years=30,
    *,
    r=0.4,
    K=1000.0,
    sigma=0.08,
    tau=0.12,
    timings=(0.0,),
    step=1.0,
    kind="index",
    seed=0,
):
    """A logistic stock under waves of fishing, with q = 0.01 j for the j-th series.

    Returns the series and the true size at the end of each step, the first included.
    """
    rng = np.random.default_rng(seed)
    fine = 24
    h = step / fine
    time = step * np.arange(round(years / step))
    sizes, catches = [0.9 * K], []
    for t in time:
        rate = r * (0.45 - 0.4 * np.cos(t / 4)) * sizes[-1]
        for shock in rng.standard_normal(fine):
            x = sizes[-1]
            drift = r * (1 - x / K) - rate / x - sigma**2 / 2
            sizes.append(x * np.exp(drift * h + sigma * np.sqrt(h) * shock))
        catches.append(rate * step)
    sizes, zeros, observed = np.array(sizes), np.zeros(len(time)), []
    for j, timing in enumerate(timings, 1):
        seen = sizes[round(timing / h) :: fine][: len(time)]
        seen = seen * np.exp(tau * rng.standard_normal(len(time)))
        values = {"biomass": seen, "index": 0.01 * j * seen, "effort": catches / (0.01 * j * seen)}
        name = kind if len(timings) == 1 else f"{kind}_{j}"
        observed.append(Observed(name, kind, values[kind], zeros, zeros + timing))
    series = Series(1950 + time, zeros + step, np.array(catches), zeros, tuple(observed))
    return series, sizes[::fine]
