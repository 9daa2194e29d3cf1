"""Whether the default forecasts come true on real stocks.

    python benchmarks/backtest.py DATA [--half report] [--only ten long indices] [--save FOLDER]

ten: the RAM stocks, fitted to all but their last ten years.
long: those with 41 years or more, fitted to all but their last twenty.
indices: the stocks with real survey or CPUE indices, from two origins. Both halves are used, since
    no forecast of these took part in choosing the priors.
unfished: what the fits of every third RAM stock say of years 10 to 100 with no fishing.
constant: as ten, with constant productivity.
walk: as ten, with F as a random walk.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from stocks import as_series, assessed_biomass, indexed_stocks

import uq

LEADS = (1, 5, 10, 20)
LONG_YEARS = 41
BOTH = ["followed", "status-quo"]


def show(name: str, result: uq.Backtest, folder: Path | None) -> None:
    scores = result.scores[result.scores["years_ahead"].isin(LEADS)]
    print(f"\n{name}: {result.stocks} stocks, {result.fits} fits, {result.unconverged} unconverged")
    print(scores.round(3).to_string(index=False))
    print(result.risks.round(3).to_string(index=False))
    print(*result.skipped.itertuples(index=False), sep="\n", flush=True)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        result.table.to_csv(folder / f"{name}.csv", index=False)


def unfished_risks(series: uq.Series) -> list[float]:
    """The chance of being seen below 10% and 1% of K in years 10 to 100, with no fishing."""
    stock = uq.fit(series).stock
    least = uq.simulate(stock, horizon=100, paths=1, step=0.25).size[:, 0, 10:].min(axis=1)
    return [np.mean(least < share * stock.growth.K) for share in (0.1, 0.01)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--half", default="report", choices=["choose", "report", "both"])
    parser.add_argument("--only", nargs="+", default=["ten", "long", "indices", "unfished"])
    parser.add_argument("--every", type=int, default=1, help="Take every so many stocks.")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--save", type=Path, help="A folder for the tables of forecasts.")
    options = parser.parse_args()
    workers = uq.Workers(options.workers)
    tables = dict(list(assessed_biomass(options.data, options.half).items())[:: options.every])
    biomass = as_series(tables)
    long = {name: series for name, series in biomass.items() if series.time.size >= LONG_YEARS}
    indexed = as_series(indexed_stocks(options.data, "both")[0])
    surveys = {name: series for name, series in indexed.items() if "_survey/" in name}
    trials = {
        "ten": (biomass, {"horizon": 10, "origins": 1}),
        "long": (long, {"horizon": 20, "origins": 1}),
        "indices": (surveys, {"horizon": 10, "origins": 2}),
        "constant": (biomass, {"horizon": 10, "origins": 1, "productivity": "constant"}),
        "walk": (biomass, {"horizon": 10, "origins": 1, "fishing": "random-walk"}),
    }
    for name in (name for name in trials if name in options.only):
        stocks, settings = trials[name]
        show(name, uq.backtest(stocks, future=BOTH, workers=workers, **settings), options.save)
    if "unfished" in options.only:
        risks = workers.map(unfished_risks, list(biomass.values())[::3])
        table = pd.DataFrame(risks, columns=["10% of K", "1% of K"])
        print(table.describe(percentiles=[0.1, 0.5, 0.9]).round(3))


if __name__ == "__main__":
    main()
