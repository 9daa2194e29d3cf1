"""The mean J and the variance W of a discounted flow, accumulated along the stock's path.

With L the generator of ln X under the policy, and s the noise, they solve backward from zero

    -J_t = L J - delta J + flow,    -W_t = L W - 2 delta W + (s J_y)².

W is never the difference of two large moments, so a small sd keeps its digits. The scheme is of
second order in size and time. Both steps are halved until two solutions agree, and the last two
are extrapolated.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uq.dynamics import Economics, Policy, Schedule, Stepwise, Stock
from uq.errors import AccuracyWarning
from uq.harvest.averaging import SampledEffort
from uq.harvest.blocks import by_blocks
from uq.harvest.holding import Hold, review_times
from uq.harvest.lattice import Cells, Chain, Lattice, backward_times
from uq.numerics.arrays import Array, Numbers
from uq.numerics.generator import TimeStep

_FINENESSES = (2, 4, 8, 16, 32)
_BLOCK = 32
_SD_SLACK = 15


@dataclass(frozen=True)
class Total:
    """What to add up: `flow(economics, effort, harvest)` per year, to the `horizon`.

    spread: whether the sd is wanted too.
    tolerance: on the mean, relative to its size plus its sd plus `scale`.
    of_effort_alone: the flow ignores the harvest, and may jump with the effort. It then has no
        sd and no discount.
    """

    flow: Callable[[Economics, Array, Array], Array]
    horizon: float
    spread: bool = False
    tolerance: float = 2e-4
    scale: float = 0.0
    of_effort_alone: bool = False

    def solve(self, stock: Stock, policy: Policy, economics: Economics) -> tuple[Numbers, Numbers]:
        """The mean and the sd (zero unless `spread`), for each draw."""
        mean, sd, excess = by_blocks(self._converge, stock, policy, economics, size=_BLOCK)
        if np.any(excess > 1):
            where = f" in {np.sum(excess > 1):,} of {excess.size:,} draws" if excess.ndim else ""
            warnings.warn(
                f"The total may be off by {np.max(excess):.2g} times its tolerance of "
                f"{self.tolerance:g}{where}, even on the finest grid. The noise is too small, or "
                "the policy too abrupt, to be resolved. Check it with uq.simulate.",
                AccuracyWarning,
                stacklevel=3,
            )
        return mean, sd

    def _converge(self, lanes: int, stock: Stock, policy: Policy, economics: Economics) -> Array:
        """Rows of mean, sd, and the error as a multiple of the tolerance."""
        result, active = np.empty((3, lanes)), np.arange(lanes)
        coarse = _Sweep(self, stock, economics, lanes, _FINENESSES[0]).run(policy)
        for fineness in _FINENESSES[1:]:
            fine = _Sweep(self, stock, economics, len(active), fineness).run(policy)
            correction = (fine - coarse) / 3
            mean, sd = fine[0] + correction[0], np.sqrt(np.maximum(fine[1] + correction[1], 0))
            allowed = self.tolerance * (np.abs(mean) + sd + self.scale) + np.finfo(float).tiny
            sd_error = np.abs(sd - np.sqrt(np.maximum(fine[1], 0)))
            sd_allowed = _SD_SLACK * self.tolerance * sd + allowed / 100
            excess = np.maximum(np.abs(correction[0]) / allowed, sd_error / sd_allowed)
            result[:, active] = mean, sd, excess
            again = excess > 1
            if not again.any():
                break
            active, coarse = active[again], fine[:, again]
            if not again.all():
                stock, policy, economics = (part.take(again) for part in (stock, policy, economics))
        return result


class _Sweep:
    """One pass from the horizon back to the present, on one lattice."""

    def __init__(
        self, total: Total, stock: Stock, economics: Economics, lanes: int, fineness: int
    ) -> None:
        self.total, self.stock, self.economics, self.fineness = total, stock, economics, fineness
        self.lattice = Lattice.of(stock, lanes, fineness)
        self.cells = Cells.of(stock, self.lattice)
        self.mean, self.variance = np.zeros((2, self.lattice.cells + 1, lanes))

    def run(self, policy: Policy) -> Array:
        """The mean and the variance at x0, as two rows."""
        for leg, start, end in reversed(list(_legs(policy, 0.0, self.total.horizon))):
            if isinstance(leg, Stepwise):
                self._hold(leg, start, end)
            else:
                self._follow(leg, start, end)
        return np.stack([self.lattice.at_start(part) for part in (self.mean, self.variance)])

    def _flow(self, effort: Array, size: Array) -> Array:
        return self.total.flow(self.economics, effort, self.stock.q * effort * size)

    def _follow(self, policy: Policy, start: float, end: float) -> None:
        discount, chain = self.economics.discount, None
        for later, earlier in pairwise(backward_times(self.stock, start, end, self.fineness)):
            if chain is None or policy.varies_in_time:
                chain, flow = self._coefficients(policy, (later + earlier) / 2)
            step = TimeStep(chain.generator, later - earlier, discount=discount)
            stage, self.mean = step.stages(self.mean, flow)
            if self.total.spread:
                step = TimeStep(chain.generator, later - earlier, discount=2 * discount)
                sources = self._shocks(chain, stage), self._shocks(chain, self.mean)
                _, self.variance = step.stages(self.variance, *sources)

    def _coefficients(self, policy: Policy, t: float) -> tuple[Chain, Array]:
        sampled = SampledEffort.of(policy, self.stock, t, self.lattice, self.cells.size, 0.5)
        chain = self.cells.chain(self.stock.q * sampled.average(lambda effort, _: effort))
        return chain, chain.to_nodes(sampled.average(self._flow))

    def _shocks(self, chain: Chain, mean: Array) -> Array:
        slope = (mean[1:] - mean[:-1]) / self.cells.width
        return chain.to_nodes(2 * self.cells.diffusion * slope**2)

    def _hold(self, policy: Stepwise, start: float, end: float) -> None:
        times = review_times(start, end, policy.period)
        sizes = self.lattice.size(self.lattice.nodes)
        hold = Hold(
            self.stock,
            self.cells,
            (lambda effort, size: 0 * size) if self.total.of_effort_alone else self._flow,
            self.economics.discount,
            most=self._highest_effort(policy, sizes, times[:-1]),
            period=times[1] - start,
            fineness=self.fineness,
        )
        moments = [self.mean, self.variance + self.mean**2] if self.total.spread else [self.mean]
        for later, review in pairwise(times[::-1]):
            if review:
                sampled = SampledEffort.of(policy, self.stock, review, self.lattice, sizes, 0)
            else:
                # The first effort is chosen at x0 itself, not across its cell.
                effort = policy.effort_at(self.stock, self.stock.x0 + 0 * sizes, 0.0)
                sampled = SampledEffort(effort + 0 * sizes, sizes, np.empty(0))
            basis = sampled.average(lambda effort, _: hold.basis(effort))
            moments = [
                np.einsum("nld,lnd->nd", series, basis)
                for series in hold.solve(later - review, moments)
            ]
            if self.total.of_effort_alone:
                moments[0] += (later - review) * sampled.average(self._flow)
        self.mean = moments[0]
        if self.total.spread:
            self.variance = moments[1] - self.mean**2

    def _highest_effort(self, policy: Stepwise, sizes: Array, reviews: Array) -> Array:
        most = np.zeros(sizes.shape)
        for t in reviews if policy.policy.varies_in_time else reviews[:1]:
            np.maximum(most, policy.effort_at(self.stock, sizes, t), out=most)
        return most.max(axis=0)


def _legs(policy: Policy, start: float, end: float) -> Iterator[tuple[Policy, float, float]]:
    """The stretches of time over which one rule is in force and does not jump."""
    if isinstance(policy, Stepwise):
        yield policy, start, end
        return
    switches = policy.starts if isinstance(policy, Schedule) else policy.switch_times()
    for first, last in pairwise([start, *(t for t in switches if start < t < end), end]):
        if isinstance(policy, Schedule):
            yield from _legs(policy.policy_at(first), first, last)
        else:
            yield policy, first, last
