"""How long the stock takes to reach each level, and where it settles, under current fishing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uq.diffusion import Stationary, first_passage, passage_curve
from uq.dynamics import Policy, Stock, count_draws
from uq.dynamics.mixture import unmixed
from uq.numerics.arrays import Array, Floats
from uq.study.findings import UNSAVED, Result
from uq.study.risk.scenarios import FOR_DRAWS, Scenario, final_rule

_DRAWS, _DRAWS_WITH_ANOMALY = 200, 100
_SHARES_OF_START = np.concatenate([np.linspace(0.1, 0.95, 12), np.linspace(1.05, 2.5, 12)])
_DENSITY_POINTS = 80
# With an anomaly, the curves are solved only as closely as a figure can show.
_FOR_LEVELS, _FOR_DENSITY = {"tolerance": 0.01}, {"tolerance": 2e-3, "floor": 1e-3}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PassageTimes(Result):
    """What only `uq risk` shows. The curves are for each parameter's median.

    by_draw: whether the times in `passage` are medians over draws that were each solved.
    """

    prefix = "risk_"
    passage: pd.DataFrame
    by_draw: bool = field(metadata=UNSAVED)
    levels: pd.DataFrame | None = None
    passage_density: pd.DataFrame | None = None
    stationary: pd.DataFrame | None = None


def passage_times(current: Scenario) -> PassageTimes:
    return PassageTimes(
        passage=_passage_times(current),
        by_draw=current.stock.draws is not None and not current.policy.varies_in_time,
        levels=_times_by_level(current),
        passage_density=_limit_density(current),
        stationary=_long_run(current),
    )


def _passage_times(current: Scenario) -> pd.DataFrame:
    """A mean time may be infinite in some draws, so the draws are summed up by quantiles."""
    subject = current.subject
    count = _DRAWS_WITH_ANOMALY if current.stock.anomaly else _DRAWS
    chosen = slice(None, None, max((current.stock.draws or 1) // count, 1))
    stock, policy = current.stock.take(chosen), current.policy.take(chosen)
    if policy.varies_in_time:
        # Draws with little noise would each need a very fine grid.
        stock, policy = current.stock.median(), current.policy.median()
    levels = subject.model.levels
    rows = []
    for name, side, level in (
        ("limit", "lower", levels.limit),
        ("extinction", "lower", levels.extinction),
        ("target", "upper", subject.model.risk.target),
    ):
        size = level.size(stock)
        means, sds, early, median = _times_by_draw(stock, policy, side, size, current.accuracy)
        low, mean, high = _quantiles(means, [0.025, 0.5, 0.975])
        rows.append(
            {
                "level": name,
                "size": float(np.median(size)),
                "mean": mean,
                "mean_q025": low,
                "mean_q975": high,
                "sd": float(_quantiles(sds, 0.5)),
                "time_q05": float(_quantiles(early, 0.5)),
                "time_median": float(_quantiles(median, 0.5)),
            }
        )
    return pd.DataFrame(rows)


def _times_by_draw(
    stock: Stock, policy: Policy, side: str, size: Floats, accuracy: Mapping[str, float]
) -> Array:
    """The mean, the sd, and the 5% and 50% quantiles: (4, draws).

    A pool's draws that have no anomaly wait for ages, which only their own solver can resolve.
    """
    times = np.empty((4, count_draws(stock, policy) or 1))
    parts = unmixed(stock)
    for places, part in parts if len(parts) > 1 else [(np.arange(times.shape[1]), stock)]:
        options: dict[str, Any] = {side: np.broadcast_to(size, times.shape[1])[places], **accuracy}
        passage = first_passage(part, policy.take(places), **options)
        times[:, places] = [passage.mean(), passage.std(), *passage.ppf([0.05, 0.5]).T]
    return times


def _quantiles(draws: Floats, probabilities: float | list[float]) -> Array:
    """Quantiles that never average an infinite draw with its neighbour."""
    return np.quantile(np.atleast_1d(draws), probabilities, axis=0, method="inverted_cdf")


def _times_by_level(current: Scenario) -> pd.DataFrame | None:
    stock, policy = current.stock.median(), current.policy.median()
    if policy.varies_in_time:
        # Each level's moments would need a run to the far tail of its law.
        return None
    levels = stock.x0 * _SHARES_OF_START
    curve = passage_curve(stock, policy, levels, **_FOR_LEVELS if stock.anomaly else {})
    return pd.DataFrame({"level": levels, "mean": curve.mean(), "sd": curve.std()})


def _limit_density(current: Scenario) -> pd.DataFrame | None:
    stock, policy = current.stock.median(), current.policy.median()
    falling = partial(first_passage, stock, policy, current.subject.model.levels.limit.size(stock))
    passage = falling(**_FOR_DENSITY if stock.anomaly else {})
    mean = passage.mean()
    if not 0 < mean < (1e12 if stock.anomaly else 1e100):
        return None
    if stock.anomaly:
        first, last = falling(**FOR_DRAWS).ppf([0.01, 0.99]) * [0.6, 1.5]
    else:
        first, last = passage.ppf([1e-4, 0.999])
    years = np.geomspace(first, last, _DENSITY_POINTS)
    exponential = np.exp(-years / mean) / mean
    return pd.DataFrame({"years": years, "density": passage.pdf(years), "exponential": exponential})


def _long_run(current: Scenario) -> pd.DataFrame | None:
    """The stationary density, averaged over the draws. Doomed draws add nothing to it."""
    law = Stationary(current.stock, final_rule(current.policy))
    if not law.persistence.probability:
        return None
    ends = np.atleast_2d(law.ppf([0.001, 0.999]))[np.atleast_1d(law.persistence.persists)]
    high = np.quantile(ends[:, 1], 0.95)
    edges = np.linspace(np.quantile(ends[:, 0], 0.05), high, _DENSITY_POINTS + 1)
    # A draw's law may be narrower than the spacing, so each bin gets its mass and not a sample.
    masses = np.diff(np.atleast_2d(law.cdf(edges)).mean(axis=0))
    return pd.DataFrame({"size": (edges[1:] + edges[:-1]) / 2, "density": masses / np.diff(edges)})
