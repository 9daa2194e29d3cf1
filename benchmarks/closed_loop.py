"""The closed loop: its speed, its short cut, and how the default advice fares on real stocks.

python benchmarks/closed_loop.py speed [REPLICATES]
python benchmarks/closed_loop.py short-cut [FILE] [REPLICATES]
python benchmarks/closed_loop.py stocks REPLICATES FILE...
"""

import sys
import time
import warnings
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
            catches = advice.model_catch, standard.model_catch
            rows.append(
                {
                    "fit": name,
                    "error": catches[0] / catches[1] - 1 if all(catches) else np.nan,
                    "same_closure": bool(catches[0]) == bool(catches[1]),
                    "same_basis": advice.basis == standard.basis,
                }
            )
    summary = pd.DataFrame(rows).groupby("fit")
    print(
        summary.agg(
            cases=("error", "size"),
            bias=("error", "mean"),
            median_error=("error", lambda x: x.abs().median()),
            greatest_error=("error", lambda x: x.abs().max()),
            same_closure=("same_closure", "sum"),
            same_basis=("same_basis", "sum"),
        ).to_string(float_format="{:.3f}".format)
    )


def stocks(replicates: str, *files: str) -> None:
    """The default advice on each stock, beside no fishing, and the risk that it adds late on."""
    added = []
    for file in files:
        fit = uq.fit(file)
        rules = {"none": uq.ConstantEffort(0), "advice": uq.Refit()}
        options = {"replicates": int(replicates), "implementation_sd": 0.1, "seed": len(added)}
        trial, seconds = timed(uq.closed_loop, fit, rules, **options)
        none, advice = trial.outcomes.values()
        added.append((1.0 * advice.below - none.below)[:, -5:].mean(axis=1))
        row = trial.table.loc["advice"]
        print(
            f"{Path(file).stem:32} below at the start {trial.start_risk:.2f}, "
            f"late risk unfished {none.below[:, -5:].mean():.2f} "
            f"and advised {advice.below[:, -5:].mean():.2f}, "
            f"added {added[-1].mean():.3f} ± {stats.sem(added[-1]):.3f}, "
            f"{trial.standard.kind} {row.judged_risk:.2f} ± {row.judged_risk_se:.2f}, "
            f"catch/MSY {row.mean_catch / fit.reference_points.msy.mean():.2f}, "
            f"fall-back {row.fall_back:.2f}, closed {row.years_closed:.1f}, "
            f"failures {row.failures}, {seconds:.0f} s",
            flush=True,
        )
    error = np.sqrt(np.var(added, axis=1, ddof=1).mean() / np.size(added))
    print(f"Risk added in the last five years: {np.mean(added):.3f} ± {error:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", uq.UqWarning)
    {"speed": speed, "short-cut": short_cut, "stocks": stocks}[sys.argv[1]](*sys.argv[2:])
