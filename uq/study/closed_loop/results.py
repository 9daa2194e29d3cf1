"""The performance of each procedure. Every measure is a mean over replicates, with its error."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from uq.errors import require_choice
from uq.numerics.arrays import Array, Mask
from uq.study.closed_loop.standard import LAST_YEARS, Standard
from uq.study.closed_loop.truth import Truth, reference_points
from uq.study.closed_loop.world import Outcome
from uq.study.findings import UNSAVED, Result

AS_FITTED = ""
"""The name of the trial with no stress."""

Outcomes = Mapping[str, Outcome]

_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_SINGLE_PATHS = 3
_SURE = 2.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClosedLoop(Result):
    """The result of `uq.closed_loop`. docs/closed-loop.md defines each column.

    table: a row for each procedure. Each measure has its Monte Carlo error beside it, as NAME_se.
    robustness: the same for each stress and procedure, if there were any stresses.
    by_year: the risk, and quantiles of the size, B/Bmsy and the catch, by procedure and year.
    single_paths: the first few replicates of each procedure.
    outcomes: every replicate of each procedure, as arrays.
    standard: what `safe` means here. unfished_risk: the risk in each year with no fishing.
    """

    table: pd.DataFrame = field(metadata=UNSAVED)
    performance: pd.DataFrame = field(init=False)
    robustness: pd.DataFrame | None = None
    by_year: pd.DataFrame
    single_paths: pd.DataFrame
    outcomes: Outcomes = field(metadata=UNSAVED)
    standard: Standard
    unfished_risk: Array
    start: float
    years: int
    replicates: int
    seed: int
    implementation_sd: float
    start_risk: float
    limit_over_bmsy: float
    last_catch: float

    def __post_init__(self) -> None:
        vars(self)["performance"] = self.table.reset_index()
        super().__post_init__()

    @classmethod
    def of(
        cls,
        truth: Truth,
        trials: Mapping[str, tuple[Outcomes, Mask]],
        max_risk: float,
        **settings: Any,
    ) -> Self:
        """`trials` has, by stress, the outcomes and who is below the limit with no fishing."""
        tables = {
            name: _table(outcomes, unfished, max_risk)
            for name, (outcomes, unfished) in trials.items()
        }
        (outcomes, unfished), start = trials[AS_FITTED], float(truth.stock.year)
        table = tables.pop(AS_FITTED)
        # A stock with no calendar counts its years from 1.
        years = (start or 1) + np.arange(unfished.shape[1], dtype=float)
        return cls(
            table=table,
            robustness=pd.concat(tables, names=["stress"]).reset_index() if tables else None,
            by_year=pd.concat(
                [_by_year(n, x, years) for n, x in outcomes.items()], ignore_index=True
            ),
            single_paths=pd.concat(
                [_paths(n, x, years) for n, x in outcomes.items()], ignore_index=True
            ),
            outcomes=outcomes,
            standard=Standard.of(unfished, max_risk),
            unfished_risk=unfished.mean(axis=0),
            start=float(years[0]),
            years=len(years),
            replicates=int(table["replicates"].max()),
            start_risk=float(np.mean(truth.stock.x0 < truth.limit)),
            limit_over_bmsy=float(np.median(truth.limit / reference_points(truth.stock)[0])),
            last_catch=float(np.median(truth.last_catch)),
            **settings,
        )

    def difference(self, first: str, second: str) -> pd.DataFrame:
        """Each measure of `first` less that of `second`, and its error under shared luck."""
        for name in (first, second):
            require_choice("The procedure", name, self.outcomes)
        both = [self.outcomes[first], self.outcomes[second]]
        shared = min(len(each.size) for each in both)
        ours, theirs = (_measures(Outcome._make(x[:shared] for x in each)) for each in both)
        gaps = {name: _mean(ours[name] - theirs[name]) for name in ours}
        return pd.DataFrame(gaps, index=["difference", "se"]).T

    def __repr__(self) -> str:
        head = f"Closed loop: {self.replicates:,} replicates of {self.years} years"
        shown = ["safe", "judged_risk", "worst_risk", "green", "mean_catch", "variability"]
        return f"{head}\n{self.table[shown].to_string(float_format='{:.3g}'.format)}"


def _table(outcomes: Outcomes, unfished: Mask, max_risk: float) -> pd.DataFrame:
    standard, rows = Standard.of(unfished, max_risk), {}
    for name, outcome in outcomes.items():
        count = len(outcome.below)
        measures = {"judged_risk": standard.worst_year(outcome.below, unfished[:count])}
        row: dict[str, Any] = {}
        for measure, values in (measures | _measures(outcome)).items():
            row[measure], row[f"{measure}_se"] = _mean(values)
        # The error at the standard itself, which a run with no failures would put at zero.
        margin = _SURE * np.sqrt(max_risk * (1 - max_risk) / count)
        gap = row["judged_risk"] - max_risk
        verdict = {"safe": bool(gap <= 1e-12), "clear": bool(abs(gap) > margin)}
        rows[name] = verdict | row | {"failures": int(outcome.failed.sum()), "replicates": count}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("procedure")


def _measures(outcome: Outcome) -> dict[str, Array]:
    """Each measure in each replicate."""
    below, catch = 1.0 * outcome.below, outcome.catch
    green = (outcome.b_over_bmsy >= 1) & (outcome.f_over_fmsy <= 1)
    total = (catch[:, 1:] + catch[:, :-1]).sum(axis=1) / 2
    changes = np.abs(np.diff(catch)).sum(axis=1)
    return {
        "worst_risk": below[:, below.mean(axis=0).argmax()],
        "mean_risk": below.mean(axis=1),
        "final_risk": below[:, -1],
        "ever_below": 1.0 * outcome.ever_below,
        "green": np.where(np.isnan(outcome.b_over_bmsy), np.nan, green).mean(axis=1),
        "mean_catch": catch.mean(axis=1),
        "short_term_catch": catch[:, :LAST_YEARS].mean(axis=1),
        "long_term_catch": catch[:, -LAST_YEARS:].mean(axis=1),
        "variability": changes / np.where(total > 0, total, 1),
        "years_closed": 1.0 * ((outcome.advice == 0) | (catch == 0)).sum(axis=1),
        "fall_back": outcome.fell_back.mean(axis=1),
    }


def _mean(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size))


def _by_year(name: str, outcome: Outcome, years: Array) -> pd.DataFrame:
    risk = outcome.below.mean(axis=0)
    columns = {"risk": risk, "risk_se": np.sqrt(risk * (1 - risk) / (len(outcome.below) - 1))}
    columns["mean_catch"] = outcome.catch.mean(axis=0)
    for kind in ("size", "b_over_bmsy", "catch"):
        quantiles = np.quantile(getattr(outcome, kind), list(_QUANTILES.values()), axis=0)
        columns |= {f"{kind}_{key}": row for key, row in zip(_QUANTILES, quantiles, strict=True)}
    return pd.DataFrame({"procedure": name, "year": years, **columns})


def _paths(name: str, outcome: Outcome, years: Array) -> pd.DataFrame:
    count = min(_SINGLE_PATHS, len(outcome.size))
    kinds = "size", "b_over_bmsy", "f_over_fmsy", "advice", "catch"
    columns = {kind: getattr(outcome, kind)[:count].ravel() for kind in kinds}
    labels = {
        "replicate": np.arange(1, count + 1).repeat(len(years)),
        "year": np.tile(years, count),
    }
    return pd.DataFrame({"procedure": name, **labels, **columns})
