"""The law of a passage time from the forward equation, under any policy.

The cdf is the mass that the levels have absorbed, the pdf its rate of flow, and the survival
function the mass that is left. Each is a sum of its own terms, never one minus another.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.integrate import simpson

from uq.diffusion.accuracy import AVERAGE_LEEWAY, COARSE, Accuracy
from uq.diffusion.anomaly.scales import slack
from uq.diffusion.evolution import Allowed, Measure, State, evolve
from uq.diffusion.passage.quantiles import CLOSE, ROUGH, search_quantiles
from uq.diffusion.process import Process
from uq.diffusion.timeline import settles
from uq.numerics.arrays import Array, Indices
from uq.numerics.extrapolation import Refined

_OUTERMOST = np.array([1e-7, 1 - 1e-7])
_POINTS_PER_E_FOLD = 24


@dataclass(frozen=True, eq=False)
class StoppedProcess:
    """A process and its levels in y, one per lane and infinite where there is none."""

    process: Process
    lower: Array
    upper: Array

    def take(self, lanes: Indices) -> Self:
        return type(self)(self.process.take(lanes), self.lower[lanes], self.upper[lanes])

    def evolve(
        self,
        times: Array,
        accuracy: Accuracy,
        measure: Measure,
        allowed: Allowed | None = None,
    ) -> Refined:
        scope = accuracy.scope(times, self.lower, self.upper)
        return evolve(self.process, scope, times, measure, allowed or accuracy.of_probability)


def hit(sides: list[int], times: Array, accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """The chance of having reached the `sides` (0 is the lower, 1 the upper): (times, lanes)."""
    rows = stopped.evolve(times, accuracy, lambda state: _absorbed(state)[sides].sum(0)[None])
    sharper = accuracy.sharpened(rows.value[-1].mean())
    return hit(sides, times, sharper, stopped) if sharper else rows


def survival(times: Array, accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    return stopped.evolve(times, accuracy, lambda state: _left(state)[None])


def density(times: Array, accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    def measure(state: State) -> Array:
        flow = (state.outflow * state.chain.mesh.absorbs).sum(axis=0)
        return np.stack([state.t * flow, _absorbed(state).sum(axis=0)])

    def allowed(rows: Array) -> Array:
        # t times the density is a probability per e-fold of time, so it shares the cdf's floor.
        floor = accuracy.floor + accuracy.tolerance**2 * np.abs(rows[:, 1])
        error = np.maximum(20 * accuracy.tolerance * rows[:, 0], floor)
        return np.stack([error, np.full(error.shape, np.inf)], axis=1)

    rows = stopped.evolve(times, accuracy, measure, allowed)
    return Refined(rows.value[::2] / times[:, None], rows.error[::2] / times[:, None], rows.settled)


def quantiles(probabilities: Array, accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """The times at `probabilities`. The errors reported are those of the cdf behind them."""
    smallest = np.minimum(probabilities, 1 - probabilities).min()
    rough = accuracy.of_average or accuracy.tolerance >= COARSE
    tolerance = max(accuracy.tolerance, COARSE) if rough else accuracy.tolerance
    accuracy = replace(accuracy, tolerance=tolerance, floor=max(10 * smallest * tolerance, 1e-100))
    process = stopped.process
    result = Refined.empty(len(probabilities), process.lanes)

    def log_odds(lanes: Indices, times: Array) -> Array:
        rows = stopped.take(lanes).evolve(times, accuracy, _both_tails)
        errors = (
            rows.error / slack(times).repeat(2)[:, None] if process.stock.anomaly else rows.error
        )
        result.error[:, lanes], result.settled[lanes] = errors.max(axis=0), rows.settled
        logs = np.log(np.maximum(rows.value, 1e-300))
        return logs[::2] - logs[1::2]

    leap, tables = settles(process.policy), ROUGH if process.stock.anomaly and rough else CLOSE
    result.value[:] = search_quantiles(
        log_odds, process.lanes, probabilities, leap=leap, tables=tables
    )
    if tables is ROUGH:
        result.excuse(np.array(AVERAGE_LEEWAY * COARSE))
    return result


def moments(accuracy: Accuracy, stopped: StoppedProcess) -> Refined:
    """The mean and the standard deviation, by Simpson's rule in ln t, to about 10 `tolerance`."""
    first, last = quantiles(_OUTERMOST, Accuracy(0.01, 0.01), stopped).value
    result, lanes = Refined.empty(2, len(last)), np.flatnonzero(np.isfinite(last))
    result.value[:] = np.inf
    if not lanes.size:
        return result
    start, end = np.log([max(first[lanes].min(), 1e-9), 1.5 * last[lanes].max()])
    logs = np.linspace(start, end, 200 + int(_POINTS_PER_E_FOLD * (end - start)))
    rows = stopped.take(lanes).evolve(np.exp(logs), Accuracy(accuracy.tolerance, 1e-7), _both_tails)
    t, cdf, sf = np.exp(logs)[:, None], rows.value[::2], rows.value[1::2]
    mean = t[0] + simpson(sf * t, logs, axis=0)
    # Each half of the variance is a sum of positive terms, so a narrow law loses no digits.
    scaled = t / mean
    halves = np.where(scaled < 1, (1 - scaled) * cdf, (scaled - 1) * sf)
    value = np.stack([mean, mean * np.sqrt(2 * simpson(halves * scaled, logs, axis=0))])
    result.put(lanes, Refined(value, 10 * accuracy.tolerance * value, rows.settled))
    return result


def _absorbed(state: State) -> Array:
    return state.mass[[0, -1]] * state.chain.mesh.absorbs


def _left(state: State) -> Array:
    return state.mass[1:-1].sum(axis=0) + (state.mass[[0, -1]] * ~state.chain.mesh.absorbs).sum(
        axis=0
    )


def _both_tails(state: State) -> Array:
    # A rate of escape too small for an anomaly's states can get the wrong sign, and then the two
    # run off without bound, after ages.
    return np.clip([_absorbed(state).sum(axis=0), _left(state)], -1, 2)
