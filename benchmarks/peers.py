"""The presets against the results of JABBA and SPiCT themselves.

Run `python benchmarks/peers.py FOLDER [CASE ...]`. The folder holds NAME_input.csv and the peer's
NAME_peer.csv for each case, which are other people's and are not bundled. Each figure is ours over
the peer's: medians for JABBA, and the mode for SPiCT.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

import uq


def jabba(shape: float, **lognormals: tuple[float, float]) -> dict[str, Any]:
    priors = {name: stats.lognorm(sd, scale=median) for name, (median, sd) in lognormals.items()}
    return {"like": "jabba", "growth": "pella-tomlinson", "priors": priors | {"shape": shape}}


CASES: dict[str, dict[str, Any]] = {
    "albacore_spict": {"like": "spict"},
    "pollack": {
        "like": "spict",
        "priors": {"shape": 2, "depletion": stats.lognorm(0.2, scale=0.5)},
    },
    "iccat_bet": jabba(1, r=(0.2, 0.5), K=(1_079_485, 0.833), depletion=(1, 0.198)),
    "iccat_swos": jabba(1.188, r=(0.42, 0.37), K=(250_000, 0.833), depletion=(1, 0.246)),
    "iccat_whm": jabba(1.126, r=(0.181, 0.18), K=(39_248, 0.833), depletion=(0.9, 0.246)),
}


def compare(folder: Path, name: str) -> str:
    series = uq.read_series(folder / f"{name}_input.csv")
    peer = pd.read_csv(folder / f"{name}_peer.csv", index_col=0).iloc[:, 0]
    start = time.process_time()
    fit = uq.fit(series, **CASES[name])
    seconds, is_spict = time.process_time() - start, fit.settings.like == "spict"
    ours = fit.mode if is_spict else fit.summary()["median"]
    theirs = {"b_over_bmsy": "bbmsy_end", "f_over_fmsy": "ffmsy" + "_end" * is_spict, "msy": "msy"}
    ratios = "  ".join(f"{own} {ours[own] / peer[other]:.2f}" for own, other in theirs.items())
    return f"{name:15} {ratios}  {seconds:.1f} CPU s, converged: {fit.verdict.ok}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", uq.DataWarning)
    for case in sys.argv[2:] or CASES:
        print(compare(Path(sys.argv[1]), case), flush=True)
