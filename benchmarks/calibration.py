"""Do the fit's intervals cover? Simulation-based calibration on slow and on fast stocks.

Run `python benchmarks/calibration.py [STOCKS [PROCESSES]]` from the checkout. STOCKS, by default
300, is the number for each design. A stock takes about a sixth of a CPU second.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import uq
from uq.series import Series
from uq.study.calibration import LEVELS, calibrate
from uq.study.workers import Workers


def designs() -> dict[str, tuple[Series, dict[str, tuple[float, float]]]]:
    """Albacore's years and catches, for a slow stock and for a fast one that is seen mid-year."""
    series = uq.read_series("data/albacore.csv")
    mid_year = replace(series.observed[0], timing=np.full(series.time.size, 0.5))
    return {
        "slow": (series, {"r": (0.05, 0.3), "K": (200, 1200)}),
        "fast": (replace(series, observed=(mid_year,)), {"r": (0.5, 1.5), "K": (60, 300)}),
    }


def main(stocks: int = 300, processes: int | None = None) -> None:
    results = {
        name: calibrate(series, stocks=stocks, priors=priors, seed=seed, workers=Workers(processes))
        for seed, (name, (series, priors)) in enumerate(designs().items(), 1)
    }
    tables = {name: each.coverage.set_index("quantity") for name, each in results.items()}
    columns = {
        f"{name}, {level}%": table[f"cover_{level}"].map("{:.1%}".format)
        for name, table in tables.items()
        for level in LEVELS
    }
    print("| quantity |", " | ".join(columns), "|\n|" + " --- |" * (len(columns) + 1))
    for quantity, *cells in pd.DataFrame(columns).itertuples():
        print(f"| {quantity} |", " | ".join(cells), "|")
    for name, table in tables.items():
        converged, failed = results[name].ranks["converged"], list(table.index[~table["ok"]])
        print(f"\n{name}: {converged.sum()} of {converged.size} converged; outside error: {failed}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
