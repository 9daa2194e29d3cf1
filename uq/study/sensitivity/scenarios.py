"""One-at-a-time changes and a two-input map, around the base case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq.dynamics import Stock, deterministic_msy
from uq.sensitivity import one_at_a_time, parameter_map
from uq.study.config.sensitivity import SensitivitySection
from uq.study.outputs import least_probability
from uq.study.sensitivity.question import Question
from uq.study.sensitivity.results import Changes

_MAP_POINTS = 25
# The solver's absolute error would swamp the slope of a probability nearer to its least.
_RESOLVED_MULTIPLE = 100


def changes(question: Question, settings: SensitivitySection) -> Changes:
    """Each output as each input moves down and up."""
    function = question.output(question.outputs)
    ranges = (
        _allee_ranges(question.base, settings.change)
        | _anomaly_range(question.base)
        | settings.ranges
    )
    table = one_at_a_time(function, question.base, change=settings.change, ranges=ranges)
    table = table.reset_index()
    # For an output in logs, the elasticity that means something is that of the quantity itself.
    logged = table["output"].str.startswith("log_")
    table.loc[logged, "elasticity"] *= np.log(10) * table["at_base"]
    least = _RESOLVED_MULTIPLE * least_probability(question.model)
    unresolved = table["output"].str.endswith("probability") & (
        table["at_base"].where(~logged, 10 ** table["at_base"].clip(upper=0)) < least
    )
    table.loc[unresolved, "elasticity"] = np.nan
    elasticities = {
        name: dict(zip(rows["input"], rows["elasticity"], strict=True))
        for name, rows in table.groupby("output", sort=False)
    }
    return Changes(table=table, base=dict(question.base), elasticities=elasticities)


def _allee_ranges(base: Mapping[str, float], change: float) -> dict[str, tuple[float, float]]:
    """A strong Allee threshold and K each move at most halfway to the other."""
    if base.get("A", 0) <= 0:
        return {}
    A, K = base["A"], base["K"]
    return {
        "A": (A * (1 - change), min(A * (1 + change), (A + K) / 2)),
        "K": (max(K * (1 - change), (A + K) / 2), K * (1 + change)),
    }


def _anomaly_range(base: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """The anomaly's start has no scale of its own, so it moves by the anomaly's sd."""
    if not base.get("anomaly_sd"):
        return {}
    start, sd = base["anomaly_start"], base["anomaly_sd"]
    return {"anomaly_start": (start - sd, start + sd)}


def two_input_map(question: Question, settings: SensitivitySection) -> pd.DataFrame | None:
    """The first output over two inputs: by default the fishing and sigma, or r and the harvest."""
    spans, name = settings.map or _default_spans(question), question.outputs[0]
    if len(spans) < 2:
        return None
    axes = {each: np.linspace(*span, _MAP_POINTS) for each, span in spans.items()}
    fishing = {"effort", "catch"} if {"effort", "catch"} & spans.keys() else set()
    base = {each: value for each, value in question.base.items() if each not in fishing}
    grid = parameter_map(question.output(name), axes, base=base)
    return pd.DataFrame({name: grid.stack()}).reset_index()


def _default_spans(question: Question) -> dict[str, tuple[float, float]]:
    if not isinstance(question.model, Stock):
        names = sorted(question.draws, key=lambda name: (name == "p0", name == "K"))[:2]
        return {name: tuple(question.draws[name].quantile([0.005, 0.995])) for name in names}
    stock = question.model
    points = deterministic_msy(stock.growth)
    name = "catch" if "catch" in question.base else "effort"
    top = 1.5 * points.msy if name == "catch" else 2 * points.fmsy / stock.q
    sigma = float(stock.sigma)
    fishing = 0.0, max(float(top), 1.25 * question.base.get(name, 0))
    return {name: fishing, "sigma": (sigma / 2, max(2 * sigma, 0.2))}
