"""The stock and its anomaly as one chain, on arrays of (nodes, states, lanes).

Write a = mean(t) + std(t) z. Then z is a standard normal at every time, the start included, and an
Ornstein-Uhlenbeck process at the rate 1 / (years (1 - exp(-2t / years))). A few Gauss points in z
therefore serve the first year as well as the thousandth. The price is a generator that changes with
time, which each step takes at its middle.

In y each state drifts at its own speed, often with almost no diffusion. Upwind differences would
smear that, so the differences are central, and three things keep them from ringing: a start that
has no sawtooth in it, a little viscosity that falls fourfold with each level, and fitted cells at
the ends and at a jump in the fishing. Cells shrink toward a level like the root of the distance,
which keeps the second order in spite of the thin layer there.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import ceil, exp, log
from typing import cast

import numpy as np

from uq.diffusion.chain import Chain, Generators
from uq.diffusion.mesh import Mesh
from uq.diffusion.process import rules
from uq.diffusion.timeline import LATE, Stretch
from uq.dynamics import Anomaly
from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.generator import Generator, node_weights
from uq.numerics.hermite import HermiteLevels, hermite_levels
from uq.numerics.jit import kernel

# The number of values of z at each level of refinement.
_STATES, _COARSE_STATES = (8, 10, 12, 16, 22, 30, 40, 56), (4, 6, 8, 10)
_BEND = 2.0
_SIDES, _LEAST_JUMP = (-1e-9, 1e-9), 1e-4
_CELLS_PER_STEP, _COARSE_CELLS_PER_STEP = 22, 12
_MIXING_VISCOSITY, _WALL_VISCOSITY = 0.3, 0.5


def state_counts(mesh: Mesh) -> tuple[int, ...]:
    """The number of values of z at each level to which `mesh` may be refined."""
    return _COARSE_STATES if mesh.coarse else _STATES[mesh.head_start :]


class AnomalyChain(Chain):
    """A `Chain` with the anomaly's states at each node."""

    steady = False

    @property
    def anomaly(self) -> Anomaly:
        return cast(Anomaly, self.process.stock.anomaly)

    @cached_property
    def states(self) -> HermiteLevels:
        return hermite_levels(state_counts(self.mesh)[self.level], bend=_BEND)

    def _lay_nodes(self) -> Array:
        """Cells that touch a level or a jump in the fishing are split finer toward it."""
        coarse, process = self.mesh.nodes, self.process
        sharp = np.zeros(coarse.shape, dtype=bool)
        for rule in rules(process.policy):
            below, above = (process.under(rule).mortality(process.size(coarse + s)) for s in _SIDES)
            sharp |= np.abs(above - below) > _LEAST_JUMP
        sharp[[0, -1]] = self.mesh.absorbs
        low, high = sharp[:-1, None] * 1.0, sharp[1:, None] * 1.0
        share = np.arange(2**self.level)[:, None] / 2**self.level
        share = share + share * (1 - share) * (high - low + low * high * (2 * share - 1))
        nodes = coarse[:-1, None] + share * np.diff(coarse, axis=0)[:, None]
        return np.vstack([*nodes, coarse[-1]])

    def start_mass(self) -> Array:
        """A point, less its sawtooth. The mean and the variance stay those of the point."""
        once = self._smoothed(super().start_mass())
        return self.per_state(2 * once - self._smoothed(once)) * self.states.weights[:, None]

    def _smoothed(self, mass: Array) -> Array:
        """Half of each inner node's mass moved to its neighbours, keeping its mean."""
        moved, result = mass[1:-1] / (4 * self.weights[1:-1]), mass.copy()
        result[1:-1] /= 2
        result[:-2] += moved * self.width[1:]
        result[2:] += moved * self.width[:-1]
        return result

    def at_start(self, values: Array) -> Array:
        return (values[self.start[0], :, self.start[1]] * self.states.weights).sum(axis=1)

    def per_node(self, values: Array) -> Array:
        return values.sum(axis=1)

    def per_state(self, values: Array) -> Array:
        return values[:, None]

    def steps(self, stretch: Stretch, horizon: float) -> Iterator[tuple[float, float, int]]:
        """Steps that are even in the log of the time, since the anomaly's rate goes like 1 / t."""
        if stretch.changes:
            return super().steps(stretch, horizon)
        per_e_fold = self.mesh.cells / (
            _COARSE_CELLS_PER_STEP if self.mesh.coarse else _CELLS_PER_STEP
        )
        lead = min(self.mesh.earliest, 1.0)
        start, end = log(lead + stretch.start), log(lead + stretch.end)
        late = min(max(log(LATE), start), end)
        early = per_e_fold * (late - start)
        total = early + end - late
        # A step may carry the cloud by about one width, and the cloud soon widens.
        front = self.mesh.first_steps * (1 - stretch.start / stretch.end)
        front *= min(self.mesh.earliest / stretch.end, 1) ** 0.5
        if self.mesh.coarse:
            count = max(ceil(total * 2**self.level - 0.2), 1)
        else:
            # Only a count that doubles exactly lets the error in time be extrapolated away.
            count = max(ceil(total - 0.2), ceil(front), 1) << self.level
        places = (total * index / count for index in range(1, count))
        logs = (start + p / per_e_fold if p < early else late + p - early for p in places)
        edges = [stretch.start, *(exp(each) - lead for each in logs), stretch.end]
        return ((t, following - t, 1) for t, following in pairwise(edges))

    def generators(self, mortality: Floats, *, for_ever: bool = False) -> Generators:
        anomaly, states = self.anomaly, self.states
        resistance = self.width / self.diffusion
        mass = node_weights(resistance)
        fitted = _jumps(np.broadcast_to(mortality, self.width.shape))
        fitted[[0, -1]] = True
        cells = self.width, self.drift - mortality, np.array(self.diffusion), mass
        kinds = fitted, self._may_carry, self.absorbs
        values = anomaly.sd, anomaly.start, anomaly.years
        sd, start, years = (np.full(self.process.lanes, each) for each in values)

        def generator(t: float, dt: float) -> Generator:
            filled = -np.expm1((-2 * t - dt) / years)
            mean = start * np.exp(-t / years) * np.expm1(-dt / years) * (years / -dt)
            law = mean + anomaly.forcing_at(t + dt / 2), sd * np.sqrt(filled), years * filled
            down, up = _rates(*cells, *kinds, *law, states.scores, 2.0**self.level)
            return Generator(down, up, resistance, mass, (states.generator, 1 / law[2]))

        return generator


def _jumps(mortality: Array) -> Mask:
    """The cells on both sides of each change in F that is far larger than those beside it."""
    change = np.abs(np.diff(mortality, axis=0))
    jump = change[1:-1] > 2 * (change[:-2] + change[2:]) + 1e-9
    beside = np.zeros(mortality.shape, dtype=bool)
    beside[1:-2] = jump
    beside[2:-1] |= jump
    return beside


@kernel
def _rates(
    width: Array,
    drift: Array,
    diffusion: Array,
    mass: Array,
    fitted: Mask,
    may_carry: Mask,
    absorbs: Mask,
    shift: Array,
    sd: Array,
    memory: Array,
    scores: Array,
    parts: float,
) -> tuple[Array, Array]:
    """The rates of `Generator.from_cells` for the drift + `shift` + `sd` z, with the viscosity.

    `memory` is the time scale of z, and `parts` the number of cells in one of the mesh's.
    """
    cells, lanes = width.shape
    down, up = np.empty((cells + 1, len(scores), lanes)), np.empty((cells + 1, len(scores), lanes))
    across, half, to_down, to_up = np.empty((4, lanes))
    for i in range(cells):
        for j in range(lanes):
            a, coarse = diffusion[i, j], width[i, j] * parts
            half[j] = (drift[i, j] + shift[j]) / 2
            # What the anomaly mixes across a coarse cell, by one run or by many.
            mixing = sd[j] ** 2 * memory[j] * coarse / (2 * sd[j] * memory[j] + 3 * coarse)
            by_drift = np.sqrt((a + mixing) ** 2 + (half[j] * coarse) ** 2) - (a + mixing)
            by_anomaly = np.sqrt(a**2 + (_MIXING_VISCOSITY * mixing) ** 2) - a
            viscosity = by_anomaly + (0.0 if may_carry[i, j] else _WALL_VISCOSITY) * by_drift
            across[j] = (a + viscosity / parts**2) / width[i, j]
            to_down[j], to_up[j] = 1 / (a * mass[i + 1, j]), 1 / (a * mass[i, j])
        for k in range(len(scores)):
            for j in range(lanes):
                carried = half[j] + sd[j] * (scores[k] / 2)
                down[i + 1, k, j] = (across[j] - carried) * to_down[j]
                up[i, k, j] = (across[j] + carried) * to_up[j]
        for j in range(lanes):
            for k in range(len(scores) if fitted[i, j] else 0):
                carried = half[j] + sd[j] * (scores[k] / 2)
                speed = abs(carried) + 1e-100
                least = speed / np.tanh(speed * width[i, j] / diffusion[i, j])
                down[i + 1, k, j] = (max(across[j], least) - carried) * to_down[j]
                up[i, k, j] = (max(across[j], least) + carried) * to_up[j]
    for k in range(len(scores)):
        for j in range(lanes):
            down[0, k, j] = up[-1, k, j] = 0.0
            up[0, k, j] *= not absorbs[0, j]
            down[-1, k, j] *= not absorbs[1, j]
    return down, up
