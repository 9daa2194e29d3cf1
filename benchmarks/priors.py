"""Learn the default priors from one half of the real stocks.

    python benchmarks/priors.py DATA [ROUNDS]

Every prior is lognormal. Each round fits all the stocks with the quick surrogate, and then moves
the medians and log sds to lower a loss, by reweighting those fits' draws. The loss adds the CRPS
of the forecasts and of the status to the miscalibration of their quantiles. It prints each round's
priors and scores, starting from the defaults. Before that it shows how far future noise must revert
for calm and rough stocks to be covered alike. The other half is never read.
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import surrogate
from scipy import optimize, special
from stocks import assessed_biomass, indexed_stocks

from uq.inference.model.defaults import LEARNED, reversion

Priors = dict[str, tuple[float, float]]

_RENAMED = {"tau": "tau[index]", "tau of a biomass": "tau[biomass]"}
START: Priors = {_RENAMED.get(name, name): prior for name, prior in LEARNED.items()}
HORIZON, ORIGINS = 10, (10, 17)
SURVEY_NOISE = 0.2
REVERSIONS = (0, 0.25, 0.5, 0.75)
PATHS_A_DRAW = 3
LEVELS = np.array([0.025, 0.05, 0.1, 0.9, 0.975])
# How much each kind of answer counts in the loss.
WEIGHTS = {"1 year": 0.3, "10 years": 1.0, "10 years, noisy": 0.15, "B/Bmsy": 0.2, "F/Fmsy": 0.4}
MISCALIBRATION = 0.4
# No prior is so narrow that a stock's own data cannot overrule it.
LEAST_LOG_SD = 0.55
# Reweighting holds only near the priors that were sampled.
TRUST = 0.2


@dataclass
class Answer:
    """Sorted draws of one log quantity, what it really was, and the logs behind each draw."""

    kind: str
    draws: np.ndarray
    outcome: float
    naive_error: float
    logs: np.ndarray


def answer(kind: str, draws: np.ndarray, outcome: float, naive_error: float, logs: dict) -> Answer:
    order = np.argsort(draws)
    table = np.array([np.log(logs.get(name, np.nan * draws)) for name in START])
    return Answer(kind, draws[order], outcome, naive_error, table[:, order])


def fitted(catch: np.ndarray, observed: np.ndarray, kind: str, priors: Priors) -> tuple[dict, dict]:
    """The surrogate's draws, and each of them in the terms of its prior."""
    anchor, scale = ("K", np.nanmax(observed)) if kind == "biomass" else ("msy", catch.max())
    own = {name: priors[name] for name in surrogate.PARAMETERS if name not in ("K", "tau")}
    own |= {"tau": priors[f"tau[{kind}]"], anchor: (priors[anchor][0] * scale, priors[anchor][1])}
    draws = surrogate.sample(catch, observed, kind == "index", own)
    draws = {name: np.tile(values, PATHS_A_DRAW) for name, values in draws.items()}
    draws["msy"] = draws["r"] * draws["K"] / 4
    terms = {name: draws[name] for name in own} | {anchor: draws[anchor] / scale}
    return draws, terms | {f"tau[{kind}]": draws["tau"]}


def projected(
    draws: dict, factor: np.ndarray, F: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """ln X after a year under each of `F`, in quarterly steps."""
    y, a, h = np.log(draws["size"] / draws["K"]), draws["anomaly"], 0.25
    sigma, decay = factor * draws["sigma"], np.exp(-h / draws["anomaly_years"])
    kick = factor * draws["anomaly_sd"] * np.sqrt(1 - decay**2)
    for mortality in np.repeat(F, 4):
        first, second = rng.standard_normal((2, len(y)))
        before, a = a, a * decay + kick * first
        rate = draws["r"] + (before + a) / 2 - mortality - sigma**2 / 2
        crowding = draws["r"] * np.exp(y) * h * special.exprel(rate * h)
        y = y + rate * h - np.log1p(crowding) + sigma * np.sqrt(h) * second
    return y + np.log(draws["K"])


def columns(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The catch, the biomass, and F as the catch over the year's mean biomass."""
    catch, biomass = table["catch"].to_numpy(), table["biomass"].to_numpy()
    return catch, biomass, catch[:-1] / biomass[:-1] / special.exprel(np.diff(np.log(biomass)))


def forecasts(table: pd.DataFrame, priors: Priors, rng: np.random.Generator) -> Iterator[Answer]:
    catch, biomass, F = columns(table)
    for back, noise in [*((back, 0.0) for back in ORIGINS), (HORIZON, SURVEY_NOISE)]:
        seen, kept = biomass * rng.lognormal(0, noise, len(biomass)), len(biomass) - back
        draws, terms = fitted(catch[:kept], seen[:kept], "biomass", priors)
        median, sd = priors["future_noise"]
        terms["future_noise"] = rng.lognormal(np.log(median), sd, len(draws["r"]))
        factor = terms["future_noise"] * reversion(draws["sigma"], draws["anomaly_sd"])
        for lead, kind in (
            ((HORIZON, "10 years, noisy"),) if noise else ((1, "1 year"), (HORIZON, "10 years"))
        ):
            logs = projected(draws, factor, F[kept : kept + lead - 1], rng)
            logs += draws["tau"] * rng.standard_normal(len(logs))
            outcome = np.log(seen[kept + lead - 1])
            yield answer(kind, logs, outcome, abs(outcome - np.log(seen[kept - 1])), terms)


def coverage_by_noise(tables: Iterable[pd.DataFrame], priors: Priors) -> pd.DataFrame:
    """What 80% intervals hold in each fifth of the stocks, calmest first, for each reversion."""
    rng, rows = np.random.default_rng(1), []
    median, sd = priors["future_noise"]
    for table, back in product(tables, ORIGINS):
        catch, biomass, F = columns(table)
        kept = len(biomass) - back
        draws, _ = fitted(catch[:kept], biomass[:kept], "biomass", priors)
        noises = draws["sigma"], draws["anomaly_sd"]
        row = {"noise": np.median(np.hypot(*noises))}
        for share in REVERSIONS:
            factor = rng.lognormal(np.log(median), sd, len(noises[0]))
            factor *= reversion(*noises, share=share)
            logs = projected(draws, factor, F[kept : kept + HORIZON - 1], rng)
            row[f"{share}"] = 0.1 < np.mean(logs < np.log(biomass[kept + HORIZON - 1])) < 0.9
        rows.append(row)
    held = pd.DataFrame(rows)
    return held.groupby(pd.qcut(held["noise"], 5, labels=False)).mean()


def statuses(table: pd.DataFrame, official: pd.Series, priors: Priors) -> Iterator[Answer]:
    table = table[table["year"] <= official["year"]]
    index = table[table.filter(like="index").count().idxmax()]
    catch = table["catch"].interpolate(limit_direction="both").to_numpy()
    draws, terms = fitted(catch, index.where(index > 0).to_numpy(), "index", priors)
    for kind, ours, theirs in (
        ("B/Bmsy", 2 * draws["size"] / draws["K"], official["b_over_bmsy"]),
        ("F/Fmsy", 2 * draws["F"] / draws["r"], official["f_over_fmsy"]),
    ):
        yield answer(kind, np.log(ours), np.log(theirs), abs(np.log(theirs)), terms)


class Scorer:
    """Scores the answers of one kind under priors near those that they were sampled with."""

    def __init__(self, answers: list[Answer], sampled: np.ndarray) -> None:
        self.draws = np.array([each.draws for each in answers])
        self.below = self.draws < np.array([[each.outcome] for each in answers])
        self.errors = self.draws - np.array([[each.outcome] for each in answers])
        self.naive_error = np.mean([each.naive_error for each in answers])
        self.used = np.isfinite(answers[0].logs[:, 0])
        logs = np.stack([each.logs[self.used] for each in answers], axis=-2)
        self.powers = np.concatenate([logs, logs**2]).astype(np.float32)
        self.sampled = self._natural(sampled)

    def _natural(self, point: np.ndarray) -> np.ndarray:
        centre, precision = point[0::2][self.used], np.exp(-2 * point[1::2][self.used])
        return np.concatenate([centre * precision, -precision / 2])

    def __call__(self, point: np.ndarray) -> dict[str, float]:
        change = (self._natural(point) - self.sampled).astype(np.float32)
        weights = special.softmax(np.tensordot(change, self.powers, 1), axis=1)
        ranks = np.cumsum(weights, axis=1) - weights / 2
        crps = 2 * np.sum(weights * self.errors * (~self.below - ranks), axis=1)
        rank = special.ndtri(np.clip(np.sum(weights * self.below, axis=1), 1e-4, 1 - 1e-4))
        # A smooth count of the outcomes below each quantile, so that the loss has a slope.
        share = special.expit((special.ndtri(LEVELS) - rank[:, None]) / 0.1).mean(axis=0)
        return {
            "crps": crps.mean() / self.naive_error,
            "miscalibration": np.mean((share - LEVELS) ** 2 / (LEVELS * (1 - LEVELS))) ** 0.5,
            "held_80": share[3] - share[2],
            "held_95": share[4] - share[0],
            "below_5": share[1],
            "ratio": np.exp(np.median(np.sum(weights * self.errors, axis=1))),
        }


def improved(priors: Priors, answers: list[Answer]) -> Priors:
    sampled = np.log(list(priors.values())).ravel()
    scorers = {kind: Scorer([a for a in answers if a.kind == kind], sampled) for kind in WEIGHTS}
    print(pd.DataFrame({kind: scorer(sampled) for kind, scorer in scorers.items()}).T.round(3))

    def loss(point: np.ndarray) -> float:
        scores = {kind: scorer(point) for kind, scorer in scorers.items()}
        return sum(
            WEIGHTS[kind] * (score["crps"] + MISCALIBRATION * score["miscalibration"])
            for kind, score in scores.items()
        )

    slope = optimize.approx_fprime(sampled, loss, 0.05)
    least = np.tile([-np.inf, np.log(LEAST_LOG_SD)], len(priors))
    slope[(sampled <= least + 1e-3) & (slope > 0)] = 0
    steps = [TRUST * share * slope / np.abs(slope).max() for share in (0, 0.25, 0.5, 1)]
    best = min((np.maximum(sampled - step, least) for step in steps), key=loss)
    print(f"loss {loss(sampled):.4f} -> {loss(best):.4f}")
    return dict(zip(priors, map(tuple, np.exp(best).reshape(-1, 2).round(3).tolist()), strict=True))


def main(data: Path, rounds: int) -> None:
    biomass, (indexed, official) = assessed_biomass(data, "choose"), indexed_stocks(data, "choose")
    priors = START
    print(coverage_by_noise(biomass.values(), priors).round(2), end="\n\n")
    for _ in range(rounds):
        rng = np.random.default_rng(1)
        answers = [each for table in biomass.values() for each in forecasts(table, priors, rng)]
        for name, table in indexed.items():
            answers += statuses(table, official.loc[name], priors)
        priors = improved(priors, answers)
        print(priors, end="\n\n", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 4)
