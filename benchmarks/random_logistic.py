"""The calibrations' predictive bands on the RAM stocks, beside the state-space model's.

    python benchmarks/random_logistic.py DATA [--half report] [--only autocorrelated bayes ...]

Each stock is fitted to all but its last ten years, and forecast under the F that followed.
The Bayesian calibrations keep 1,000 draws.
"""

import argparse
from functools import partial
from pathlib import Path

from stocks import as_series, assessed_biomass

import uq

FITTERS = {
    "autocorrelated": partial(uq.calibrate_bayes, autocorrelated=True, draws=250),
    "bayes": partial(uq.calibrate_bayes, draws=250),
    "state-space": uq.fit,
    "density": uq.calibrate_density,
    "mean": uq.calibrate_mean,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--half", default="report", choices=["choose", "report", "both"])
    parser.add_argument("--only", nargs="+", default=list(FITTERS), choices=list(FITTERS))
    parser.add_argument("--every", type=int, default=1, help="Take every so many stocks.")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    tables = list(assessed_biomass(options.data, options.half).items())[:: options.every]
    stocks, workers = as_series(dict(tables)), uq.Workers(options.workers)
    for name in options.only:
        found = uq.backtest(stocks, horizon=10, origins=1, fitter=FITTERS[name], workers=workers)
        print(f"\n{name}: {found.fits} fits, {found.unconverged} unconverged")
        print(found.scores[found.scores["years_ahead"].isin([1, 10])].round(3).to_string())
        print(found.risks.round(3).to_string(), *found.skipped.itertuples(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
