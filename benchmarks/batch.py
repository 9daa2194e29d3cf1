"""Many stocks: convergence, CPU time, the gain from a second core, and memory.

    python benchmarks/batch.py STOCKS.csv [EVERY]

It runs one stock in EVERY (by default, all) on two workers and on one. Memory is the peak so far of
this process and of its largest worker (Linux).
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import uq

LEAST_YEARS = 15


def timed(source: Path, folder: Path, workers: int) -> pd.DataFrame:
    """Run a batch, and print its line of the table."""
    start, used = time.perf_counter(), sum(os.times()[:4])
    table = uq.assess_many(source, folder, workers=uq.Workers(workers))
    table.attrs["seconds"], cpu = time.perf_counter() - start, sum(os.times()[:4]) - used
    own, worker = (
        resource.getrusage(who).ru_maxrss / 1024
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"| {len(table)} | {workers} | {cpu:.0f} | {own:.0f} | {worker:.0f} |")
    return table


def main(source: Path, every: int) -> None:
    stocks = uq.read_stocks(source)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        rows = pd.read_csv(source)
        chosen = scratch / "chosen.csv"
        rows[rows.iloc[:, 0].isin(sorted(stocks)[::every])].to_csv(chosen, index=False)
        print("| stocks | workers | CPU s | peak MB, parent | peak MB, worker |")
        print("| --- " * 5 + "|")
        two, one = (timed(chosen, scratch / str(count), count) for count in (2, 1))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    long = two[two["observations"] >= LEAST_YEARS]
    print(
        f"\nTwo workers are {one.attrs['seconds'] / two.attrs['seconds']:.2f} times as fast as one."
    )
    print(f"Statuses: {two['status'].value_counts().to_dict()}")
    print(
        f"Converged, of {len(long)} with {LEAST_YEARS} years: {(long['status'] == 'ok').mean():.1%}"
    )
    for row in two[two["status"] != "ok"].itertuples():
        print(f"- {row.stock}, {row.status}: {row.reason}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
