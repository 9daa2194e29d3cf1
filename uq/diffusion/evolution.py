"""The forward equation dp/dt = L* p from a point mass: passage probabilities and forecasts alike.

A level absorbs, so the mass at its node is the probability of having hit it. That is a sum of
positive terms, and a small one keeps its digits. Steps lengthen in proportion to the time, so a
horizon of 1e15 years costs no more than one of 50. Space and time are refined together.

Under Stepwise the state is the size and the held effort. At each review every node's mass is shared
among the four nearest of a ladder of efforts, which then run side by side until the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from uq.diffusion.anomaly.scales import slack
from uq.diffusion.chain import Chain
from uq.diffusion.mesh import Scope
from uq.diffusion.process import Process
from uq.diffusion.refinement import solve_on_chains
from uq.diffusion.timeline import LATE, is_affordable, stretches
from uq.dynamics import Stepwise
from uq.numerics.arrays import Array, Floats
from uq.numerics.extrapolation import Refined
from uq.numerics.generator import TimeStep

SHORTEST_TIME, LONGEST_TIME = 1e-60, 1e200

_SHARE_OF_LARGEST = 0.04
_RUNGS = 7


@dataclass(frozen=True, eq=False)
class State:
    """The chain at the time `t`: each node's probability, the flows per year into both ends,
    and the expected catch since the state before."""

    t: float
    chain: Chain
    mass: Array
    outflow: Array
    catch: Floats


Measure = Callable[[State], Array]
"""The numbers wanted from a state, as (rows, lanes)."""

Allowed = Callable[[Array], Array]
"""The error allowed in each of those numbers. It gets and returns (times, rows, lanes)."""


def evolve(
    process: Process,
    scope: Scope,
    times: Array,
    measure: Measure,
    allowed: Allowed,
    *,
    count_catch: bool = False,
) -> Refined:
    """`measure`'s rows at each of the rising, positive `times`, as (times x rows, lanes)."""
    plan = stretches(process.policy, times, process.switches)
    holds = any(stretch.review for stretch in plan)

    def compute(chain: Chain) -> Array:
        return np.vstack([measure(state) for state in _Run(chain, count_catch).states(times)])

    def allowed_rows(rows: Array) -> Array:
        by_time = rows.reshape(len(times), -1, rows.shape[1])
        errors = allowed(by_time)
        if process.stock.anomaly:
            # A steep early tail would cost a hundred times as much as the values that dwarf it.
            largest = np.clip(np.abs(by_time).max(axis=0), 1e-300, 1)
            errors = np.maximum(errors, errors.max(axis=0) * largest * _SHARE_OF_LARGEST)
            errors = errors * slack(times)[:, None, None]
        return errors.reshape(rows.shape)

    def affordable(cells: int, level: int, states: int) -> bool:
        copies = _rung_count(level) / 2 if holds else 1
        return is_affordable(plan, cells, level, copies * max(states**2 / 3, 1))

    return solve_on_chains(process, scope, compute, allowed_rows, affordable=affordable)


def _rung_count(level: int) -> int:
    """Cubic interpolation is of fourth order, so the ladder need not double with the grid."""
    return int(_RUNGS * 1.5**level)


def _ladder(mortality: Array, count: int) -> tuple[Array, Array]:
    """Values of F, (rungs, lanes), and each cell's cubic weights on them, (cells, rungs, lanes)."""
    # Rungs are even in the root of F: a quota's F has a long, rarely used upper range.
    root = np.sqrt(mortality)
    low, span = root.min(axis=0), np.ptp(root, axis=0)
    if not span.any():
        return mortality[:1], np.ones((len(root), 1, root.shape[1]))
    place = (count - 1) * (root - low) / np.maximum(span, 1e-300)
    first = np.clip(place.astype(int) - 1, 0, count - 4)
    shares = np.zeros((len(root), count, root.shape[1]))
    for rung in range(4):
        factors = [(place - first - other) / (rung - other) for other in range(4) if other != rung]
        np.put_along_axis(shares, first[:, None] + rung, np.prod(factors, axis=0)[:, None], axis=1)
    return (low + span * np.linspace(0, 1, count)[:, None]) ** 2, shares


class _Run:
    """One pass through time. While an effort is held, `mass` has a copy of the lanes per rung."""

    def __init__(self, chain: Chain, count_catch: bool) -> None:
        self.chain, self.count_catch = chain, count_catch
        self.mass = chain.start_mass()
        self.catch: Floats = 0.0
        self.late = False

    def states(self, times: Array) -> Iterator[State]:
        chain, rule = self.chain, None
        for stretch in stretches(chain.process.policy, times, chain.process.switches):
            holds = isinstance(stretch.rule, Stepwise)
            if stretch.end > LATE and not (self.late or holds):
                self.late, rule = True, None
            if isinstance(stretch.rule, Stepwise) and stretch.review:
                self._review(stretch.rule, stretch.start)
            elif stretch.rule is not rule and not stretch.changes:
                self._fish(chain.mortality(stretch.rule))
            for t, dt, count in chain.steps(stretch, times[-1]):
                if stretch.changes:
                    self._fish(chain.mortality(stretch.rule, t + dt / 2))
                self._advance(t, dt, count)
            rule = stretch.rule
            if stretch.reported:
                yield self._state(stretch.end)
                self.catch = 0.0

    def _fish(self, mortality: Floats) -> None:
        self.mass = self._pooled(self.mass)
        self._use(self.chain, mortality)

    def _use(self, chain: Chain, mortality: Floats) -> None:
        self.generator_at = chain.generators(mortality, for_ever=self.late)
        self.harvest = None
        if self.count_catch:
            self.harvest = chain.at_nodes(mortality * chain.size)
            self.harvest[0] *= ~chain.absorbs[0]
        self.step: tuple[float, TimeStep] | None = None

    def _review(self, rule: Stepwise, t: float) -> None:
        chain = self.chain
        if t == 0:
            start = chain.process.size(np.zeros((1, chain.process.lanes)))
            self._fish(rule.fishing_mortality(chain.process.stock, start, t))
            return
        mortality = np.broadcast_to(chain.mortality(rule.policy, t), chain.size.shape)
        rungs, shares = _ladder(mortality, _rung_count(chain.level))
        tiled, pooled = chain.tiled(len(rungs)), np.tile(self._pooled(self.mass), len(rungs))
        self.mass = pooled * tiled.per_state(tiled.at_nodes(shares.reshape(len(shares), -1)))
        self._use(tiled, rungs.ravel())

    def _advance(self, t: float, dt: float, steps: int) -> None:
        if self.step is None or not self.chain.steady:
            self.generator, self.step = self.generator_at(t, dt), None
        if self.step is None or self.step[0] != dt:
            self.step = dt, TimeStep(self.generator, dt, forward=True)
        if self.harvest is None:
            self.mass = self.step[1].advance(self.mass, steps)
            return
        visits = self.mass / 2
        self.mass = self.step[1].advance(self.mass, steps, visits)
        taken = np.einsum("ij,ij->j", self.chain.per_node(visits - self.mass / 2), self.harvest)
        self.catch = self.catch + dt * self._pooled(taken[None])[0]

    def _state(self, t: float) -> State:
        flows = [self.generator.down[1] * self.mass[1], self.generator.up[-2] * self.mass[-2]]
        mass, outflow = (self._pooled(self.chain.per_node(v)) for v in (self.mass, np.stack(flows)))
        return State(t, self.chain, mass, outflow, self.catch)

    def _pooled(self, values: Array) -> Array:
        """The sum over the rungs."""
        lanes = self.chain.process.lanes
        if values.shape[-1] == lanes:
            return values
        return values.reshape(*values.shape[:-1], -1, lanes).sum(axis=-2)
