"""The mean J and the variance W of a discounted flow, accumulated along the stock's path.

With L the generator of ln X under the policy, and s the noise, they solve backward from zero

    -J_t = L J - delta J + flow,    -W_t = L W - 2 delta W + (s J_y)².

An anomaly adds its own term to L, and (2 / years) (sd J_a)² to the source of W.
W is never the difference of two large moments, so a small sd keeps its digits. The scheme is of
second order in size and time. Both steps are halved until Richardson's extrapolation settles.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from uq.diffusion.timeline import stretches
from uq.dynamics import (
    ConstantCatch,
    ConstantEffort,
    Economics,
    HockeyStick,
    Policy,
    Stepwise,
    Stock,
)
from uq.harvest.backward.averaging import NO_CELLS, SampledEffort
from uq.harvest.backward.holding import Hold
from uq.harvest.backward.lattice import Lattice, backward_times, by_size, pace
from uq.harvest.blocks import by_blocks
from uq.numerics.arrays import Array, Floats, Indices
from uq.numerics.extrapolation import Refined, refine
from uq.numerics.generator import Generator, TimeStep

_FINEST, _FINEST_WITH_ANOMALY = 6, 4
_BLOCK, _BLOCK_WITH_ANOMALY = 128, 16
_TOLERANCE_WITH_ANOMALY = 1e-3
_SD_SLACK = 10
_FASTEST_CENTRAL, _QUIETEST_CENTRAL = 20, 5e-5
_QUIETEST_ANOMALY = 0.01
_SMOOTH = ConstantEffort | ConstantCatch | HockeyStick
_ADVICE = "The noise is too small, or the fishing too abrupt, to resolve. Check with uq.simulate."


@dataclass(frozen=True)
class Total:
    """What to add up: `flow(economics, effort, harvest)` per year, to the `horizon`.

    spread: whether the sd is wanted too.
    tolerance: on the mean, relative to its size plus its sd plus `scale`. With an anomaly it
        is 1e-3 at the least.
    of_effort_alone: the flow ignores the harvest, and may jump with the effort. It then has no
        sd and no discount.
    """

    flow: Callable[[Economics, Array, Array], Floats]
    horizon: float
    spread: bool = False
    tolerance: float = 3e-4
    scale: float = 0.0
    of_effort_alone: bool = False

    def solve(self, stock: Stock, policy: Policy, economics: Economics) -> tuple[Floats, Floats]:
        """The mean and the sd (zero unless `spread`), for each draw."""
        block = _BLOCK if stock.anomaly is None else _BLOCK_WITH_ANOMALY
        rows = by_blocks(self._converge, stock, policy, economics, size=block)
        table = rows.reshape(len(rows), -1)
        Refined(table[:2], table[2:4], table[4] > 0).warn_if_unsettled("The total", _ADVICE)
        return rows[0], np.abs(rows[1])

    def _converge(self, lanes: int, stock: Stock, policy: Policy, economics: Economics) -> Array:
        """Rows of the mean, the sd, the errors of both, and whether they settled."""
        result = self._refine(lanes, stock, policy, economics, monotone=False)
        missed = np.flatnonzero(~result.settled)
        if missed.size and stock.anomaly is None and not isinstance(policy, _SMOOTH | Stepwise):
            # Central differences can blow up at a switch. The cruder monotone chain cannot.
            parts = stock.take(missed), policy.take(missed), economics.take(missed)
            retried = self._refine(missed.size, *parts, monotone=True)
            better = retried.settled | ~(result.error[0, missed] <= retried.error[0])
            result.put(missed[better], Refined(*(x[..., better] for x in vars(retried).values())))
        return np.vstack([result.value, result.error, result.settled])

    def _refine(
        self, lanes: int, stock: Stock, policy: Policy, economics: Economics, *, monotone: bool
    ) -> Refined:
        latest, tolerance, finest = np.empty(0), self.tolerance, _FINEST
        if stock.anomaly is not None:
            tolerance, finest = max(tolerance, _TOLERANCE_WITH_ANOMALY), _FINEST_WITH_ANOMALY

        def solve(draws: Indices, level: int) -> Array:
            nonlocal latest
            # Taking draws makes an optimal policy solve its table again.
            rule = policy if len(draws) == lanes else policy.take(draws)
            parts = stock.take(draws), economics.take(draws)
            latest = _Sweep(self, *parts, len(draws), 2**level, monotone).run(rule)
            return latest

        def allowed(rows: Array) -> Array:
            mean, sd = np.abs(rows)
            room = tolerance * np.stack([mean + sd + self.scale, _SD_SLACK * sd + mean / 100])
            if not isinstance(policy, _SMOOTH):
                # The error at a switch depends on its place in a cell, so the extrapolation's own
                # correction counts as error too.
                room[0] -= np.abs(rows[0] - latest[0]) / 2
            return room

        # A grid that is too coarse for a sharp switch may overflow. A finer one then follows.
        with np.errstate(all="ignore"):
            return refine(solve, lanes, allowed, finest=finest)


class _Sweep:
    """One pass from the horizon back to the present, on one lattice.

    With `monotone`, or with almost no noise, a policy that may jump gets a chain with no negative
    rate, which is of first order only.
    """

    def __init__(
        self,
        total: Total,
        stock: Stock,
        economics: Economics,
        lanes: int,
        fineness: int,
        monotone: bool = False,
    ) -> None:
        self.total, self.stock, self.economics, self.fineness = total, stock, economics, fineness
        self.lattice = Lattice.of(stock, lanes, fineness)
        quiet = self.lattice.diffusion < _QUIETEST_CENTRAL * pace(stock)
        if stock.anomaly is not None:
            quiet &= stock.anomaly.sd < _QUIETEST_ANOMALY * pace(stock)
        self.monotone = monotone | quiet
        self.mean, self.variance = self.lattice.zeros(), self.lattice.zeros()

    def run(self, policy: Policy) -> Array:
        """The mean and the sd at x0, as two rows."""
        cuts = self.stock.anomaly.switch_times() if self.stock.anomaly else ()
        backward = stretches(policy, np.array([self.total.horizon]), cuts)[::-1]
        for rule, group in groupby(backward, key=lambda stretch: stretch.rule):
            leg = list(group)
            if isinstance(rule, Stepwise):
                self._hold(rule, [leg[0].end, *(each.start for each in leg if each.review)])
            else:
                for stretch in leg:
                    self._follow(rule, stretch.start, stretch.end)
        mean, variance = (self.lattice.at_start(self.stock, x) for x in (self.mean, self.variance))
        return np.stack([mean, np.sqrt(np.abs(variance))])

    def _flow(self, effort: Array, size: Array) -> Floats:
        return self.total.flow(self.economics, effort, self.stock.q * effort * size)

    def _follow(self, policy: Policy, start: float, end: float) -> None:
        discount, generator = self.economics.discount, None
        last_F = policy.fishing_mortality(self.stock, self.stock.unit, np.nextafter(end, start))
        times = backward_times(self.stock, last_F, start, end, self.fineness)
        for later, earlier in pairwise(times):
            if generator is None or policy.varies_in_time or self.lattice.changes:
                generator, flow = self._coefficients(policy, (later + earlier) / 2)
            step = TimeStep(generator, later - earlier, discount=discount)
            stage, self.mean = step.stages(self.mean, flow)
            if self.total.spread:
                step = TimeStep(generator, later - earlier, discount=2 * discount)
                sources = (self.lattice.variance_rate(generator, x) for x in (stage, self.mean))
                _, self.variance = step.stages(self.variance, *sources)

    def _coefficients(self, policy: Policy, t: float) -> tuple[Generator, Array]:
        lattice = central = self.lattice.at(t)
        cells = by_size(lattice.nodes), by_size(lattice.size)
        averages = SampledEffort.of(policy, self.stock, t, *cells).average(
            lambda effort, size: np.array([effort * size, self._flow(effort, size)])
        )
        effort_times_size, flow = averages.reshape(2, *lattice.size.shape)
        # Across a switch, a plain average of F would remove less than the cell's harvest.
        F = self.stock.q * effort_times_size / lattice.size
        # Central differences blow up where fishing is far faster than growth.
        unstable = _FASTEST_CENTRAL * pace(self.stock) < F
        if not isinstance(policy, _SMOOTH):
            unstable |= self.monotone
        if unstable.any():
            lattice = central.monotone(np.where(unstable, F, central.rate))
            flow = flow - central.artificial_gain(lattice, F) * self.economics.c1 / self.stock.q
        generator = lattice.generator(F)
        return generator, generator.to_nodes(flow)

    def _hold(self, policy: Stepwise, times: list[float]) -> None:
        """`times` fall from the end of the last period through each review."""
        nodes = by_size(self.lattice.nodes)
        sizes = self.stock.unit * np.exp(nodes)
        edges = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        hold = Hold(
            self.stock,
            self.lattice,
            (lambda effort, size: 0 * size) if self.total.of_effort_alone else self._flow,
            self.economics.discount,
            most=self._highest_effort(policy, sizes, times[1:]),
            period=min(policy.period, times[0] - times[-1]),
            fineness=self.fineness,
        )
        moments = [self.mean, self.variance + self.mean**2] if self.total.spread else [self.mean]
        for later, review in pairwise(times):
            if review:
                sampled = SampledEffort.of(policy, self.stock, review, edges, sizes)
            else:
                # The first effort is chosen at x0 itself, not across its cell.
                effort = policy.effort_at(self.stock, self.stock.x0 + 0 * sizes, 0.0)
                sampled = SampledEffort(effort + 0 * sizes, sizes, NO_CELLS)
            basis = sampled.average(lambda effort, _: hold.basis(effort))
            moments = [
                np.einsum("n...ld,lnd->n...d", series, basis)
                for series in hold.solve(review, later, moments)
            ]
            if self.total.of_effort_alone:
                flow = sampled.average(self._flow).reshape(self.lattice.nodes.shape)
                moments[0] += (later - review) * flow
        self.mean = moments[0]
        if self.total.spread:
            self.variance = moments[1] - self.mean**2

    def _highest_effort(self, policy: Stepwise, sizes: Array, reviews: list[float]) -> Array:
        most = np.zeros(sizes.shape)
        for t in reviews if policy.policy.varies_in_time else reviews[:1]:
            np.maximum(most, policy.effort_at(self.stock, sizes, t), out=most)
        return most.max(axis=0)
