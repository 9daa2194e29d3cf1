"""What many forecasts show together: coverage, skill, and stated against observed risk."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from uq.study.findings import Result, saved_as

SAFE = 0.01
"""A stock is called safe when its stated chance of halving is below this."""

_RISK_CLASSES = (0, SAFE, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0 + 1e-9)
_FORECAST = ["stock", "series", "fishing", "origin"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Result):
    """Forecasts beside what followed, from `uq.backtest`.

    table: a row for each held-out observation, from each origin, with the forecast's quantiles,
        the outcome's `rank` in it, its `crps` in logs, and the same for a random walk. `p_halved`
        is the stated chance that the series has by then been seen at half its last fitted value
        or less, and `halved` says whether it was.
    scores: those rows summed up by `years_ahead`. `skill` is the mean CRPS over the random
        walk's, so less is better.
    risks: the forecasts by their stated chance of halving within the horizon, and how many did.
    skipped: each stock or origin that could not be tested, and why.
    """

    table: pd.DataFrame = field(metadata=saved_as("forecasts"))
    scores: pd.DataFrame
    risks: pd.DataFrame
    skipped: pd.DataFrame
    horizon: int
    stocks: int
    fits: int
    unconverged: int

    @classmethod
    def of(cls, table: pd.DataFrame, skipped: pd.DataFrame, horizon: int) -> "Backtest":
        """The summaries of a table of forecasts."""
        fits = table.drop_duplicates(["stock", "origin"])
        by_lead = table.groupby(["fishing", "years_ahead"])
        scores = [{"fishing": f, "years_ahead": n, **score(rows)} for (f, n), rows in by_lead]
        return cls(
            table=table,
            scores=pd.DataFrame(scores),
            risks=_risks(table.groupby(_FORECAST).tail(1)),
            skipped=skipped,
            horizon=horizon,
            stocks=int(table["stock"].nunique()),
            fits=len(fits),
            unconverged=int((~fits["converged"]).sum()),
        )

    def __repr__(self) -> str:
        head = f"Backtest: stocks {self.stocks:,}, fits {self.fits:,}, horizon {self.horizon} years"
        return f"{head}\n{self.scores.round(2).to_string(index=False)}"


def score(rows: pd.DataFrame) -> dict[str, Any]:
    """The scores of some rows of `Backtest.table`."""
    safe = rows["p_halved"] < SAFE
    return {
        "forecasts": len(rows),
        "held_80": float(rows["rank"].between(0.1, 0.9).mean()),
        "held_95": float(rows["rank"].between(0.025, 0.975).mean()),
        "below_5": float((rows["rank"] < 0.05).mean()),
        "skill": float(rows["crps"].sum() / rows["crps_random_walk"].sum()),
        "walk_held_80": float(rows["rank_random_walk"].between(0.1, 0.9).mean()),
        "walk_held_95": float(rows["rank_random_walk"].between(0.025, 0.975).mean()),
        "safe": int(safe.sum()),
        "safe_halved": int(rows["halved"][safe].sum()),
    }


def _risks(last: pd.DataFrame) -> pd.DataFrame:
    classes = np.digitize(last["p_halved"], _RISK_CLASSES)
    table = (
        last.groupby(["fishing", classes])
        .agg(forecasts=("halved", "size"), stated=("p_halved", "mean"), halved=("halved", "sum"))
        .reset_index("fishing")
        .reset_index(drop=True)
    )
    # Jeffreys' interval, which takes the forecasts as independent.
    share = stats.beta(table["halved"] + 0.5, table["forecasts"] - table["halved"] + 0.5)
    observed = table["halved"] / table["forecasts"]
    low, high = np.minimum(share.ppf(0.025), observed), np.maximum(share.ppf(0.975), observed)
    return table.assign(observed=observed, q025=low, q975=high)
