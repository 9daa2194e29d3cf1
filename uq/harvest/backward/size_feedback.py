"""The best effort E(x, t) for a stock with an anomaly, which the rule cannot see.

The value J(x, a, t) depends on the anomaly a, so the optimal effort maximises the bracket of
`bellman` at the mean shadow price E[J_x | x, t]. That mean is over the law of the anomaly given the
size, which itself depends on the rule. So two sweeps alternate: the forward equation gives the law
under the present rule, and the backward one gives the prices and a better rule.

The size tells something of the anomaly, and the optimum exploits it: its effort rises smoothly with
the size, where without an anomaly it would jump. A full step would overshoot such an optimum, so
each change in the effort carries a quadratic cost, which vanishes as the rule settles.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from uq.harvest.backward.bellman import Control, History
from uq.harvest.backward.lattice import Lattice, backward_times, by_size, pace
from uq.harvest.backward.policy_table import PolicyTable
from uq.numerics.arrays import Array
from uq.numerics.extrapolation import Refined
from uq.numerics.generator import TimeStep, node_weights

FINENESS = 4
_MOST_SWEEPS = 60
_LEAST_GAIN = 2e-5
_FIRST_STRIDE = 0.7
_BLUR_CELLS = 3.0
# Where the stock is less likely than this to be, the size is taken to tell nothing.
_UNVISITED = 1e-7
_ADVICE = "That is the share of its value that its last improvement gained."


@dataclass(frozen=True, eq=False)
class SizeFeedback:
    """The efforts and mean shadow prices of a rule, and the laws of the anomaly that it leads to.

    beliefs: the weight of each level of the anomaly given the size, (times, cells, levels, draws).
    """

    efforts: PolicyTable
    prices: PolicyTable
    beliefs: Array

    def belief_at_nodes(self, t: float) -> Array:
        """The weights at the tabulated time that is nearest to `t`."""
        weights = node_weights(self.beliefs[np.abs(self.efforts.times - t).argmin()])
        return weights / weights.sum(axis=1, keepdims=True)


def blurred(values: Array, axis: int = 0) -> Array:
    """`values` smoothed over a few sizes.

    Under a slow anomaly each of its levels gathers at its own equilibrium. A rule must not learn
    to tell those apart, since a real anomaly has no levels.
    """
    return gaussian_filter1d(values, _BLUR_CELLS, axis=axis, mode="nearest")


def solve_size_feedback(control: Control, span: float, lanes: int) -> SizeFeedback:
    """The optimal rule over `span` years."""
    stock = control.stock
    lattice = Lattice.of(stock, lanes, FINENESS)
    times = backward_times(stock, control.last_F(), 0, span, FINENESS)[::-1]
    cuts = stock.anomaly.switch_times() if stock.anomaly else ()
    times = np.union1d(times, [t for t in cuts if t < span])
    sweeps = _Sweeps(control, lattice, times)
    first = np.clip(
        pace(stock) * lattice.size / stock.unit / stock.q, control.min_effort, control.max_effort
    )
    efforts = np.repeat(first[None], len(times), axis=0)
    stride = np.full(lanes, _FIRST_STRIDE)
    value, gain, prices = np.full(lanes, -np.inf), np.full(lanes, np.inf), np.zeros(efforts.shape)
    for _ in range(_MOST_SWEEPS):
        beliefs = sweeps.forward(efforts)
        tried, new_prices, new_value = sweeps.backward(efforts, beliefs, stride)
        unsettled = gain > _LEAST_GAIN
        better = unsettled & (new_value > value)
        scale = np.abs(new_value) + 1e-3 * control.economics.p1 * stock.x0 + np.finfo(float).tiny
        gain = np.where(unsettled, np.abs(new_value - value) / scale, gain)
        efforts, prices = np.where(better, tried, efforts), np.where(better, new_prices, prices)
        value, stride = np.where(better, new_value, value), stride * np.where(better, 1.2, 0.4)
        if (gain <= _LEAST_GAIN).all():
            break
    outcome = Refined(gain[None], gain[None], gain <= 10 * _LEAST_GAIN)
    outcome.warn_if_unsettled("The optimal policy", _ADVICE)
    log_sizes = np.log(by_size(lattice.size))
    tables = (PolicyTable(times, log_sizes, each[:, :, 0]) for each in (efforts, prices))
    return SizeFeedback(next(tables), next(tables), beliefs)


@dataclass(frozen=True, eq=False)
class _Sweeps:
    """Both sweeps through rising `times`. Efforts and prices are (times, cells, 1, draws)."""

    control: Control
    lattice: Lattice
    times: Array

    def forward(self, efforts: Array) -> Array:
        """The law of the anomaly given the size, at each time."""
        stock, masses = self.control.stock, [self.lattice.start(self.control.stock)]
        for row, (earlier, later) in enumerate(pairwise(self.times)):
            F = stock.q * (efforts[row] + efforts[row + 1]) / 2
            generator = self.lattice.at((earlier + later) / 2).monotone(F).generator(F)
            masses.append(TimeStep(generator, later - earlier, forward=True).advance(masses[-1], 1))
        at_nodes = np.array(masses)
        in_cells = blurred(at_nodes[:, 1:] + at_nodes[:, :-1], axis=1)
        total, gross = (each.sum(axis=2, keepdims=True) for each in (in_cells, np.abs(in_cells)))
        # A long step leaves ripples of either sign ahead of the mass, which must not pass for it.
        ripple = np.maximum(-total, 0).max(axis=1, keepdims=True)
        visited = total > np.maximum(0.2 * gross, 5 * ripple)
        in_cells = in_cells * visited + _UNVISITED * self.lattice.levels.weights[:, None]
        return in_cells / in_cells.sum(axis=2, keepdims=True)

    def backward(self, efforts: Array, beliefs: Array, stride: Array) -> tuple[Array, Array, Array]:
        """Better efforts, the mean prices that they answer, and their value at the start."""
        control, lattice, stock = self.control, self.lattice, self.control.stock
        size, better, prices = lattice.size, efforts.copy(), np.zeros(efforts.shape)
        # A price that is wrong by all of p1 changes F by `stride` times r + F.
        revenue = control.economics.p1 * stock.q * size + control.economics.c1
        inertia = revenue / (stride * (pace(stock) / stock.q + efforts))
        better[-1] = control.best_effort(size, 0.0)
        history = History(lattice.zeros(), lattice.zeros(), np.inf)
        for row in reversed(range(len(self.times) - 1)):
            dt = self.times[row + 1] - self.times[row]
            now, start = lattice.at(self.times[row]), history.euler_start(dt)
            value = control.step_under(now, efforts[row], *start)
            slopes = (value[1:] - value[:-1]) / (size * lattice.width)
            prices[row] = (beliefs[row] * slopes).sum(axis=1, keepdims=True)
            better[row] = control.best_effort(size, prices[row], inertia[row], efforts[row])
            history = history.then(control.step_under(now, better[row], *start), dt)
        return better, prices, lattice.at_start(stock, history.value)
