"""The default model of an unharvested population, against what real populations went on to do.

    python benchmarks/viability.py DATA [--half report] [--draws N] [--every N]

DATA holds validation/lpi_counts.csv, from the Living Planet Index (ZSL and WWF, 2016), and
validation/classic_counts.csv, from the R packages popbio, MARSS and JARA. Each population is fitted
without its last ten years, and its last count is forecast. The rivals are a random walk, and the
estimator of Dennis, Munholland and Scott (1991) with the uncertainty of its two parameters. The
priors were chosen on the other half of the Living Planet populations. Simulated declines follow.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from stocks import as_series, in_half

import uq
from uq.inference.model.design import build_design

HORIZON = 10
RIVAL_DRAWS = 2000


class Rival(NamedTuple):
    stock: uq.Stock
    observation_sd: float = 0.0


def brownian(series: uq.Series, drifts: bool) -> Rival:
    """Brownian motion in logs from the last count. A zero stands as half of the least count."""
    design, rng = build_design(series), np.random.default_rng(1)
    change, years = np.diff(design.log_value), np.diff(design.time)
    drift, variance = np.zeros(RIVAL_DRAWS), np.mean(change**2 / years) + 1e-12
    if drifts:
        mean = change.sum() / years.sum()
        squares = np.sum((change - mean * years) ** 2 / years) + 1e-12
        variance = squares / rng.chisquare(len(change) - 1, RIVAL_DRAWS)
        drift = rng.normal(mean, np.sqrt(variance / years.sum()))
    growth = uq.Exponential(drift + variance / 2)
    start = np.full(RIVAL_DRAWS, np.exp(design.log_value[-1]))
    return Rival(uq.Stock(growth, np.sqrt(variance), start, year=design.time[-1]))


def living_planet(data: Path, half: str) -> dict[str, uq.Series]:
    groups = pd.read_csv(data / "validation/lpi_counts.csv").groupby("population")
    return as_series({str(n): t[["year", "count"]] for n, t in groups if in_half(str(n), half)})


def classics(data: Path) -> dict[str, uq.Series]:
    table = pd.read_csv(data / "validation/classic_counts.csv").dropna(subset="value")
    table["count"] = table["value"].where(
        table["scale"] != "log", np.exp(table["value"].clip(None, 50))
    )
    groups = table.groupby(["dataset", "series"])
    return as_series({"/".join(n): t[["year", "count"]] for n, t in groups if len(t) > HORIZON})


def last_forecasts(populations: dict[str, uq.Series], **options: int) -> pd.DataFrame:
    """Each model's forecast of each last count, where all three could make one."""
    fitters = {
        "harvest-uq": partial(uq.fit, **options),
        "random walk": partial(brownian, drifts=False),
        "Dennis": partial(brownian, drifts=True),
    }
    tables = {}
    for name, fitter in fitters.items():
        rows = uq.backtest(
            populations, HORIZON, origins=1, fitter=fitter, workers=uq.Workers(1)
        ).table
        tables[name] = rows[rows["years_ahead"] == HORIZON].set_index("stock")
    return pd.concat(tables, axis=1, join="inner")


def scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name in forecasts.columns.unique(0):
        own = forecasts[name]
        rows[name] = {
            "populations": len(own),
            "95% holds": own["rank"].between(0.025, 0.975).mean(),
            "80% holds": own["rank"].between(0.1, 0.9).mean(),
            "below 5%": (own["rank"] < 0.05).mean(),
            "CRPS": own["crps"].mean(),
            "over the walk's": own["crps"].mean() / forecasts["random walk"]["crps"].mean(),
            "halvings stated": own["p_halved"].sum(),
            "halvings": own["halved"].sum(),
            "unconverged": (~own["converged"]).sum(),
        }
    return pd.DataFrame(rows).T.round(3)


def simulated_declines(noise: float, replicates: int = 20, **options: int) -> np.ndarray:
    """The stated risk of a further 80% fall in a century, after 20 years of 5% a year."""
    rng, risks = np.random.default_rng(1), []
    for _ in range(replicates):
        logs = np.cumsum(rng.normal(np.log(0.95), noise, 20)) + rng.normal(0, noise, 20)
        counts = pd.DataFrame({"year": range(2000, 2020), "count": np.round(1000 * np.exp(logs))})
        stock = uq.fit(counts, **options).stock.take(slice(None, None, 5))
        passage = uq.first_passage(stock, lower=0.2 * stock.x0, tolerance=0.03, floor=0.01)
        risks.append(passage.cdf(100).mean())
    return np.array(risks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--half", choices=["choose", "report", "both"], default="report")
    parser.add_argument("--draws", type=int, default=1000, help="from each chain")
    parser.add_argument("--every", type=int, default=1, help="Take every so many populations.")
    given = parser.parse_args()
    warnings.simplefilter("ignore", uq.UqWarning)
    living = dict(list(living_planet(given.data, given.half).items())[:: given.every])
    for name, chosen in {"Living Planet": living, "Classic": classics(given.data)}.items():
        print(name, scores(last_forecasts(chosen, draws=given.draws)).to_string(), sep="\n")
    for noise in (0.05, 0.1, 0.2):
        risks = simulated_declines(noise, draws=given.draws)
        quartiles = np.quantile(risks, [0.25, 0.5, 0.75])
        print(f"Declines with sigma and tau {noise}: quartiles of the risk {quartiles.round(2)}")


if __name__ == "__main__":
    main()
