"""Stochastic MSY, with its F and its mean size.

`uq.dynamics.noisy_msy` has the closed forms. Other laws are solved numerically.
"""

import warnings
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from uq.dynamics import Anomaly, ReferencePoints, Stock, deterministic_msy
from uq.dynamics.mixture import unmixed
from uq.dynamics.noisy_msy import has_noisy_msy, noisy_msy
from uq.errors import DataWarning, require_choice
from uq.harvest.blocks import require_kind
from uq.harvest.sustainable import sustainable_effort, warn_of_doom
from uq.numerics.arrays import Indices

_SOLVED_DRAWS = 48


def stochastic_msy(
    stock: Stock, *, productivity: Literal["long-run", "today"] = "long-run"
) -> ReferencePoints:
    """The highest long-run mean yield under a constant F, with that F and the mean size.

    productivity: "long-run" lets the anomaly come and go; "today" holds it, and any covariates,
        at their present values for ever.
    A draw that dies out even unfished has zero for all three, and a warning counts such draws.
    As in `deterministic_msy`, a draw that borrows its K is taken to be regulated.
    """
    require_kind("stock", stock, Stock)
    require_choice("productivity", productivity, ("long-run", "today"))
    stock = stock.replace(growth=stock.growth.if_regulated())
    if productivity == "today" and stock.anomaly is not None:
        now = stock.anomaly.start + stock.anomaly.forcing_at(0)
        stock = stock.replace(anomaly=Anomaly(0.0, stock.anomaly.years, forcing=(now,)))
    if not _has_closed_form(stock):
        if parts := _part_by_part(stochastic_msy, stock):
            return parts
        best = sustainable_effort(stock)
        return ReferencePoints(*np.array([best.profit, best.mean_size, best.effort * stock.q]))
    points = noisy_msy(stock)
    warn_of_doom(points.fmsy == 0)
    return points


def points_for_status(stock: Stock) -> ReferencePoints:
    """The long-run stochastic points, as rules need them: quickly, and with Bmsy above zero.

    Without a closed form, a few of the draws are solved, and each of the rest takes the ratios to
    the deterministic points of the one that is most like it.
    A draw that is doomed keeps its deterministic Bmsy.
    """
    if parts := _part_by_part(points_for_status, stock):
        return parts
    plain, count = deterministic_msy(stock.growth), stock.draws or 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        if count <= _SOLVED_DRAWS or _has_closed_form(stock):
            points = stochastic_msy(stock)
            fmsy, bmsy = points.fmsy, np.where(points.fmsy > 0, points.bmsy, plain.bmsy)
        else:
            few, nearest = _stand_ins(stock, plain)
            solved = points_for_status(stock.take(few))
            fmsy = plain.fmsy * (solved.fmsy / np.broadcast_to(plain.fmsy, count)[few])[nearest]
            bmsy = plain.bmsy * (solved.bmsy / np.broadcast_to(plain.bmsy, count)[few])[nearest]
    return ReferencePoints(fmsy * bmsy, bmsy, fmsy)


def _part_by_part(
    solve: Callable[[Stock], ReferencePoints], stock: Stock
) -> ReferencePoints | None:
    """The points of a stock whose draws are of several kinds, as in a pool; or else None."""
    parts = unmixed(stock.replace(growth=stock.growth.if_regulated()))
    if len(parts) == 1:
        return None
    points = np.empty((3, stock.draws or 1))
    for places, part in parts:
        points[:, places] = list(vars(solve(part)).values())
    return ReferencePoints(*points)


def _stand_ins(stock: Stock, plain: ReferencePoints) -> tuple[Indices, Indices]:
    """A few draws that differ in what noise does to MSY, and which of them each draw is nearest."""
    anomaly, F = stock.anomaly or Anomaly(0.0, 1.0), np.maximum(plain.fmsy, 1e-6)
    noise = stock.volatility(plain.bmsy) ** 2 / F
    runs = anomaly.sd**2 / (F * (F + 1 / anomaly.years))
    # Runs of good and bad years matter as far as the law is from the logistic.
    skew = 1 - 2 * plain.bmsy / stock.growth.K
    effects = noise / 4, runs * skew, anomaly.forcing_at(np.inf) / F
    traits = np.tanh([np.broadcast_to(each, stock.draws or 1) for each in effects]).T
    few, distance = [int(traits[:, 0].argmin())], np.full(len(traits), np.inf)
    while len(few) < _SOLVED_DRAWS:
        distance = np.minimum(distance, np.linalg.norm(traits - traits[few[-1]], axis=1))
        few.append(int(distance.argmax()))
    return np.array(few), np.asarray(KDTree(traits[few]).query(traits)[1], dtype=np.intp)


def _has_closed_form(stock: Stock) -> bool:
    varying = stock.anomaly is not None and bool(np.any(stock.anomaly.sd))
    return has_noisy_msy(type(stock.growth), varying) and stock.noise is None
