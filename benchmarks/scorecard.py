"""The default status and advice, from catches and indices alone, against official assessments.

    python benchmarks/scorecard.py DATA [--half report] [--fits FOLDER]

B/Bmsy is at the start of the official year, and F/Fmsy during it. A stock is depleted below
0.5 Bmsy, and overfished above Fmsy. The ten ICES stocks are listed whatever the half.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from stocks import as_series, indexed_stocks

import uq

DEPLETED = 0.5
RECENT_YEARS = 3


def assessed(job: tuple[str, uq.Series, int], options: argparse.Namespace) -> dict:
    """One stock's status and advice. Fits in the folder of `options` are used again."""
    name, series, year = job
    saved = options.fits and options.fits / f"{name.replace('/', '-')}.nc"
    warnings.simplefilter("ignore")
    if saved and saved.exists():
        fit = uq.load(saved)
    else:
        fit = uq.fit(series, productivity=options.productivity, fishing=options.fishing)
        if saved:
            fit.save(saved)
    at = min(int(np.searchsorted(fit.times, year)), len(fit.times) - 2)
    advice = uq.headline_advice(fit)
    row = {"stock": name, "accepted": advice.accepted, "converged": fit.verdict.ok}
    row["advice_over_catch"] = (advice.catch or 0) / fit.design.catch[-RECENT_YEARS:].mean()
    for key, draws in (("b", fit.b_over_bmsy), ("f", fit.f_over_fmsy)):
        levels = np.quantile(draws[:, at], [0.025, 0.5, 0.975])
        row |= dict(zip((f"{key}_low", key, f"{key}_high"), levels, strict=True))
    return row


def scores(rows: pd.DataFrame) -> dict:
    found = {"stocks": len(rows), "converged": rows["converged"].sum()}
    for key, official in (("b", rows["b_over_bmsy"]), ("f", rows["f_over_fmsy"])):
        error = np.log(rows[key].clip(lower=1e-6) / official)
        found[f"{key} ratio"] = np.exp(error.median())
        found[f"{key} error"] = np.exp(error.abs().median())
        found[f"{key} held"] = official.between(rows[f"{key}_low"], rows[f"{key}_high"]).mean()
    depleted, overfished = rows["b_over_bmsy"] < DEPLETED, rows["f_over_fmsy"] > 1
    found["depleted missed"] = f"{(rows['b'][depleted] >= DEPLETED).sum()} of {depleted.sum()}"
    found["overfished missed"] = f"{(rows['f'][overfished] <= 1).sum()} of {overfished.sum()}"
    found["most advice if overfished"] = rows["advice_over_catch"][overfished].max()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--half", default="report", choices=["choose", "report", "both"])
    parser.add_argument("--productivity")
    parser.add_argument("--fishing")
    parser.add_argument("--every", type=int, default=1, help="Take every so many stocks.")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--fits", type=Path, help="A folder in which to keep the fits.")
    options = parser.parse_args()
    if options.fits:
        options.fits.mkdir(parents=True, exist_ok=True)
    tables, official = indexed_stocks(options.data, "both")
    half = list(indexed_stocks(options.data, options.half)[0])[:: options.every]
    ices = list(official.index[official["set"] == "ices_survey"])
    series = as_series({name: tables[name] for name in dict.fromkeys(half + ices)})
    jobs = [(name, each, official["year"][name]) for name, each in series.items()]
    rows = uq.Workers(options.workers).map(partial(assessed, options=options), jobs)
    table = pd.DataFrame(rows).set_index("stock").join(official.drop(columns="stock"))
    chosen = table.loc[half]
    groups = {"all": chosen, "accepted": chosen[chosen["accepted"]], "ICES": table.loc[ices]}
    summary = pd.DataFrame([scores(rows) for rows in groups.values()], list(groups))
    print(summary.round(2).T.to_string())
    columns = ["b", "b_over_bmsy", "f", "f_over_fmsy", "accepted", "advice_over_catch"]
    print(table.loc[ices, columns].round(2).to_string())


if __name__ == "__main__":
    main()
