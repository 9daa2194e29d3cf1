"""The presets against the results of JABBA and SPiCT themselves.

Run `python benchmarks/peers.py FOLDER [CASE ...]`. The folder holds NAME_input.csv and the peer's
NAME_peer.csv for each case, which are other people's and are not bundled. Each figure is ours over
the peer's: medians for JABBA, and the mode for SPiCT. A case like "iccat_whm:default" is the same
stock with further priors.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

import uq


def lognormals(**given: tuple[float, float]) -> dict[str, Any]:
    return {name: stats.lognorm(sd, scale=median) for name, (median, sd) in given.items()}


def jabba(shape: float, **given: tuple[float, float]) -> dict[str, Any]:
    priors = lognormals(**given) | {"shape": shape}
    return {"like": "jabba", "growth": "pella-tomlinson", "priors": priors}


def spict(**priors: Any) -> dict[str, Any]:
    return {"like": "spict", "priors": priors}


def changed(case: dict[str, Any], priors: dict[str, Any], **options: Any) -> dict[str, Any]:
    return case | options | {"priors": case["priors"] | priors}


ICCAT = {
    "iccat_bet": jabba(1, r=(0.2, 0.5), K=(1_079_485, 0.833), depletion=(1, 0.198)),
    "iccat_swos": jabba(1.188, r=(0.42, 0.37), K=(250_000, 0.833), depletion=(1, 0.246)),
    "iccat_whm": jabba(1.126, r=(0.181, 0.18), K=(39_248, 0.833), depletion=(0.9, 0.246)),
}
JABBA_DEFAULT = {"sigma2": stats.invgamma(4, scale=0.01)}
# A stated prior on an error switches the preset's prior on its ratio off.
NO_RATIOS = lognormals(sigma=(0.2, 2), sigma_f=(0.2, 2))
CASES: dict[str, dict[str, Any]] = {
    "albacore_spict": spict(),
    "pollack": spict(shape=2, **lognormals(depletion=(0.5, 0.2))),
    "anglerfish": spict(),
    "anglerfish:flat": spict(**lognormals(r=(0.4, 4), K=(300_000, 4), depletion=(0.8, 4))),
    "whitefish": spict(shape=2, **lognormals(r=(0.4, 0.4)), **NO_RATIOS),
    **ICCAT,
    **{f"{name}:default": changed(case, JABBA_DEFAULT) for name, case in ICCAT.items()},
    "iccat_swos:own": changed(ICCAT["iccat_swos"], JABBA_DEFAULT, catch_cv=0),
}


def compare(folder: Path, case: str) -> str:
    name = case.partition(":")[0]
    series = uq.read_series(folder / f"{name}_input.csv")
    peer = pd.read_csv(folder / f"{name}_peer.csv", index_col=0).iloc[:, 0]
    start = time.process_time()
    fit = uq.fit(series, **CASES[case])
    seconds, is_spict = time.process_time() - start, fit.settings.like == "spict"
    ours = fit.mode if is_spict else fit.summary()["median"]
    theirs = {"b_over_bmsy": "bbmsy_end", "f_over_fmsy": "ffmsy" + "_end" * is_spict}
    theirs |= {name: name for name in ("msy", "r", "K", "sigma")}
    ratios = "  ".join(f"{own} {ours[own] / peer[other]:.2f}" for own, other in theirs.items())
    return f"{case:19} {ratios}  {seconds:.1f} CPU s, converged: {fit.verdict.ok}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", uq.DataWarning)
    uq.fit(Path(sys.argv[1], "pollack_input.csv"), draws=20, max_sweeps=1)  # Loads the kernels.
    for case in sys.argv[2:] or CASES:
        print(compare(Path(sys.argv[1]), case), flush=True)
