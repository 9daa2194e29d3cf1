"""The closed loop: its speed, its short cut, and how the default advice fares on real stocks.

python benchmarks/closed_loop.py speed [REPLICATES]
python benchmarks/closed_loop.py short-cut [FILE] [REPLICATES]
python benchmarks/closed_loop.py stocks REPLICATES SAFEGUARD[,SAFEGUARD...] FILE...
"""

import sys
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import uq

ALBACORE = Path(__file__).parent.parent / "data" / "albacore.csv"
YEARS = 20
_SHOWN = ["judged_risk", "judged_risk_se", "mean_catch", "variability", "fall_back", "failures"]


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*args, **options), time.process_time() - start


@dataclass(frozen=True, eq=False, kw_only=True)
class Watched(uq.Refit):
    """A refit that keeps the fit behind each advice, with its year, in every `spacing` turns."""

    spacing: int = 1
    kept: list = field(default_factory=list)

    def _advice(self, fitted: uq.Fit, world: Any, place: int, **options: Any) -> Any:
        if world.year > self.lag and (world.year + world.replicates[place]) % self.spacing == 0:
            self.kept.append((fitted, world.truth.stock.year + world.year))
        return super()._advice(fitted, world, place, **options)


def speed(replicates: str = "100") -> None:
    """The cost of a loop beside that of fresh fits to a sample of its own series."""
    fit, count = uq.fit(ALBACORE), int(replicates)
    rules = {
        "policy": uq.ConstantEffort(0.05),
        "estimate": uq.OnEstimate(uq.ConstantEffort(0.05)),
        "index rule": uq.IndexRule(),
    }
    for name, rule in rules.items():
        seconds = timed(uq.closed_loop, fit, {"it": rule})[1]
        print(f"{name}: 1,000 replicates of {YEARS} years in {seconds:.2f} s")
    watched = Watched(spacing=count)
    loop = timed(uq.closed_loop, fit, {"it": watched}, replicates=count)[1]
    fresh = np.mean([timed(uq.fit, x.series)[1] for x, _ in watched.kept])
    print(f"refit: {count} replicates in {loop:.0f} s")
    print(f"a fresh fit: {fresh:.2f} s, the mean of {len(watched.kept)}")
    print(f"fresh fits over the loop: {fresh * count * YEARS / loop:.1f}")


def short_cut(file: str | Path = ALBACORE, replicates: str = "10") -> None:
    """The advice from carried draws, and from a fit with another seed, against a fresh fit's."""
    fit, watched, rows = uq.fit(file), Watched(spacing=5), []
    uq.closed_loop(fit, {"it": watched}, replicates=int(replicates))
    for carried, year in watched.kept:
        fresh, again = (fit.refit(carried.series, seed=seed) for seed in (1, 2))
        standard = uq.headline_advice(fresh, year=year)
        for name, other, paths in (("carried", carried, 1000), ("another seed", again, 8000)):
            advice = uq.headline_advice(other, year=year, paths=paths, seed=len(rows) + 2)
            for kind in ("model_catch", "catch"):
                catches = getattr(advice, kind), getattr(standard, kind)
                rows.append(
                    {
                        "kind": kind,
                        "fit": name,
                        "error": np.log(np.divide(*catches)) if all(catches) else np.nan,
                        "same_closure": bool(catches[0]) == bool(catches[1]),
                        "same_basis": advice.basis == standard.basis,
                    }
                )
    summary = pd.DataFrame(rows).groupby(["kind", "fit"])
    print(
        summary.agg(
            cases=("error", "size"),
            bias=("error", "mean"),
            bias_se=("error", "sem"),
            median_error=("error", lambda x: x.abs().median()),
            greatest_error=("error", lambda x: x.abs().max()),
            same_closure=("same_closure", "sum"),
            same_basis=("same_basis", "sum"),
        ).to_string(float_format="{:.3f}".format)
    )


def stocks(replicates: str, safeguards: str, *files: str) -> None:
    """The advice on each stock under each safeguard, and the risk that it adds late on."""
    rules = {each: uq.Refit(advice={"safeguard": float(each)}) for each in safeguards.split(",")}
    options = {"replicates": int(replicates), "implementation_sd": 0.1, "workers": uq.Workers()}
    tables = {}
    for file in map(Path, files):
        fit, seed = uq.fit(file), zlib.crc32(file.stem.encode())
        trial = uq.closed_loop(fit, {"none": uq.ConstantEffort(0), **rules}, seed=seed, **options)
        table = trial.table.loc[list(rules), _SHOWN].astype(float)
        table["catch_over_msy"] = table.pop("mean_catch") / fit.reference_points.msy.mean()
        for name in rules:
            below = 1.0 * trial.outcomes[name].below - trial.outcomes["none"].below
            added = below[:, -5:].mean(axis=1)
            table.loc[name, ["added", "added_se"]] = added.mean(), stats.sem(added)
        tables[file.stem] = table
        print(f"{file.stem}: {trial.standard.kind}, {trial.unfished_risk.max():.3f} unfished")
        print(table.round(3).to_string(), flush=True)
    by_rule = pd.concat(tables).groupby(level=1)
    pooled = by_rule[["judged_risk", "catch_over_msy", "added"]].mean()
    pooled["added_se"] = by_rule["added_se"].agg(np.linalg.norm) / len(tables)
    print(pooled.round(4).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", uq.UqWarning)
    {"speed": speed, "short-cut": short_cut, "stocks": stocks}[sys.argv[1]](*sys.argv[2:])
