"""Do the fit's intervals cover? Simulation-based calibration on albacore's years and catches.

Run `python benchmarks/calibration.py [STOCKS [DESIGN ...]]` from the checkout. STOCKS, by default
300, is the number for each design. The designs are "default", which has varying productivity and
the default priors, and "slow" and "fast", which have constant productivity.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import uq
from uq.series import Series
from uq.study.calibration import LEVELS, calibrate
from uq.study.workers import Workers


def designs() -> dict[str, tuple[Series, dict[str, Any]]]:
    """The series and options of each design. The fast stock is seen at mid-year."""
    series = uq.read_series("data/albacore.csv")
    mid_year = replace(series.observed[0], timing=np.full(series.time.size, 0.5))
    slow, fast = {"r": (0.05, 0.3), "K": (200, 1200)}, {"r": (0.5, 1.5), "K": (60, 300)}
    return {
        "slow": (series, {"priors": slow, "productivity": "constant"}),
        "fast": (
            replace(series, observed=(mid_year,)),
            {"priors": fast, "productivity": "constant"},
        ),
        "default": (series, {}),
    }


def main(stocks: str = "300", *chosen: str) -> None:
    results = {
        name: calibrate(series, stocks=int(stocks), seed=seed, workers=Workers(), **options)
        for seed, (name, (series, options)) in enumerate(designs().items(), 1)
        if name in chosen or not chosen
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
    main(*sys.argv[1:])
