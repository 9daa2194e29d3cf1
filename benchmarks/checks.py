"""How often each check raises a caution on sound data.

Run `python benchmarks/checks.py [STOCKS]` from the checkout. The stocks, by default 40, are drawn
from the model that is then fitted, with albacore's years and catches and two indices.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

import uq
from uq.inference import checks
from uq.inference.checks.peels import SMALL_FIT
from uq.inference.checks.simulation import simulate_stock
from uq.inference.choosing import state_model

PRIORS = {"r": (0.15, 0.8), "K": (100, 500), "depletion": (0.6, 1.1), "tau": (0.05, 0.3)}


def main(stocks: int = 40) -> None:
    series = uq.read_series("data/albacore.csv")
    second = replace(series.observed[0], name="index_2", timing=np.full(series.time.size, 0.5))
    model = state_model(replace(series, observed=(*series.observed, second)), priors=PRIORS)
    raised, start = [], time.process_time()
    for seed in range(stocks):
        simulated, _ = simulate_stock(model, np.random.default_rng(seed))
        outcomes = checks.review(uq.fit(simulated, priors=PRIORS, **SMALL_FIT)).outcomes
        raised.append(outcomes.set_index("check")["outcome"] == "caution")
    table = pd.DataFrame(raised)
    print(f"| check | cautions in {stocks} stocks |\n| --- | --- |")
    for check, count in table.assign(any=table.any(axis=1)).sum().items():
        print(f"| {check} | {count} |")
    print(f"\n{(time.process_time() - start) / stocks:.1f} CPU seconds a stock")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
