"""One-at-a-time changes and a two-input map, around the base case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq.dynamics import Stock, deterministic_msy
from uq.sensitivity import one_at_a_time, parameter_map
from uq.study.config.sensitivity import SensitivitySection
from uq.study.findings import Findings
from uq.study.outputs import LEAST_PROBABILITY
from uq.study.sensitivity.problem import Problem

_MAP_POINTS = 25
# The solver's absolute error would swamp the slope of a smaller probability.
_LEAST_RESOLVED = 100 * LEAST_PROBABILITY


def changes(problem: Problem, settings: SensitivitySection) -> Findings:
    """Each output as each input moves down and up."""
    function = problem.output(problem.outputs)
    ranges = _allee_ranges(problem.base, settings.change) | settings.ranges
    table = one_at_a_time(function, problem.base, change=settings.change, ranges=ranges)
    table = table.reset_index()
    # For an output in logs, the elasticity that means something is that of the quantity itself.
    logged = table["output"].str.startswith("log_")
    table.loc[logged, "elasticity"] *= np.log(10) * table["at_base"]
    unresolved = table["output"].str.endswith("probability") & (
        table["at_base"].where(~logged, 10 ** table["at_base"].clip(upper=0)) < _LEAST_RESOLVED
    )
    table.loc[unresolved, "elasticity"] = np.nan
    elasticities = {
        name: dict(zip(rows["input"], rows["elasticity"], strict=True))
        for name, rows in table.groupby("output", sort=False)
    }
    summary = {"base": dict(problem.base), "elasticities": elasticities}
    return Findings({"sensitivity_changes": table}, summary)


def _allee_ranges(base: Mapping[str, float], change: float) -> dict[str, tuple[float, float]]:
    """A strong Allee threshold and K each move at most halfway to the other."""
    if base.get("A", 0) <= 0:
        return {}
    A, K = base["A"], base["K"]
    return {
        "A": (A * (1 - change), min(A * (1 + change), (A + K) / 2)),
        "K": (max(K * (1 - change), (A + K) / 2), K * (1 + change)),
    }


def two_input_map(problem: Problem, settings: SensitivitySection) -> Findings:
    """The first output over two inputs: by default the fishing and sigma, or r and the harvest."""
    spans, name = settings.map or _default_spans(problem), problem.outputs[0]
    if len(spans) < 2:
        return Findings()
    axes = {each: np.linspace(*span, _MAP_POINTS) for each, span in spans.items()}
    fishing = {"effort", "catch"} if {"effort", "catch"} & spans.keys() else set()
    base = {each: value for each, value in problem.base.items() if each not in fishing}
    grid = parameter_map(problem.output(name), axes, base=base)
    table = pd.DataFrame({name: grid.stack()}).reset_index()
    return Findings({"sensitivity_map": table})


def _default_spans(problem: Problem) -> dict[str, tuple[float, float]]:
    if not isinstance(problem.model, Stock):
        names = sorted(problem.draws, key=lambda name: (name == "p0", name == "K"))[:2]
        return {name: tuple(problem.draws[name].quantile([0.005, 0.995])) for name in names}
    stock = problem.model
    points = deterministic_msy(stock.growth)
    name = "catch" if "catch" in problem.base else "effort"
    top = 1.5 * points.msy if name == "catch" else 2 * points.fmsy / stock.q
    top = max(top, 1.25 * problem.base.get(name, 0))
    return {name: (0, top), "sigma": (stock.sigma / 2, max(2 * stock.sigma, 0.2))}
