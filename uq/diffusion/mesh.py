"""The grid that each draw gets: where it ends, and where its nodes gather.

Each side of the start is surveyed along the distance d, with the outward drift v and the potential
U = -integral of v / a. A side ends at its level, or where the stock will not go in the time given:
behind a wall in U, or beyond its reach. Nodes are then spaced by the width that the cloud of paths
has as it passes, v sqrt(integral of 2a / v^3), so a front is resolved however small the noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from math import ceil
from typing import Self

import numpy as np

from uq.diffusion.anomaly import scales as anomaly_scales
from uq.diffusion.process import Process
from uq.diffusion.timeline import sample_times, settles
from uq.dynamics import Schedule, Stepwise
from uq.numerics.arrays import Array, Floats, Indices, Mask
from uq.numerics.grids import equidistribute, graded, running_max, running_sum

_NEAR, _FAR = 12.0, 1e9
_NEAR_POINTS, _FAR_POINTS, _PILOT_POINTS = 12, 96, 12
_LEAST_CELLS, _LEAST_CELLS_WITH_ANOMALY, _MOST_DOUBLINGS = 12, 16, 8
_CELLS_PER_WIDTH, _ROUGH_CELLS_PER_WIDTH = 1.2, 0.9
# The depth of a side with no level and the weight of its widths, without an anomaly and with one.
_OPEN_SIDE = (15.0, 0.5), (9.0, 0.3)
_COARSE_CELLS_PER_WIDTH = 0.35
_WIDEST_START, _THINNEST_GAP = 0.25, 1e-3
_WALL_FOR_EVER, _DEEPEST = 30.0, 40.0
_FIRST_STEPS = np.array([1, 4, 8, 16, 32, 64, 128])
_GROUP_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Scope:
    """What a grid must serve.

    earliest, latest: the times asked about. `latest` is infinite for moments.
    depth: a probability below exp(-depth) may come out as zero.
    lower, upper: the absorbing levels in y, one per lane, infinite where there is none.
    collapse: for a forecast, the distance below the start past which a stock that is being swept
        down is no longer followed. Without it, only what happens at the levels matters.
    rough: whether few digits are wanted, so that a coarser start and two levels may do.
    coarse: whether each draw of a stock with an anomaly is wanted only to a percent or so.
    leeway: where such draws are averaged, how far their misses may shift that, in tolerances.
    """

    earliest: float
    latest: float
    depth: float
    lower: Array
    upper: Array
    collapse: float | None = None
    rough: bool = False
    coarse: bool = False
    leeway: float = 0.0

    @property
    def whole_law(self) -> bool:
        return self.collapse is not None

    def within_reach(self, switches: tuple[float, ...]) -> Self:
        """What is left of it with an anomaly, whose states go only so far into the tails."""
        depth = min(self.depth / 3 + 4, _DEEPEST) if np.isfinite(self.depth) else self.depth
        # What has reached a level by a switch counts ever after.
        earliest = min((self.earliest, *(t for t in switches if t > 0)))
        if self.coarse:
            # A narrow cloud keeps its mean and variance on any cells, which serves an average.
            earliest = max(earliest, min(self.latest / 10, 10))
        return replace(self, depth=depth, earliest=earliest)

    def take(self, index: Indices | slice) -> Self:
        return replace(self, lower=self.lower[index], upper=self.upper[index])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Coarsest nodes in y, (nodes, lanes), one of them at 0. Other fields are (2 sides, lanes).

    absorbs: whether the end is a level.
    escapes: whether the stock can leave by this side and never return.
    carried: how far the drift may carry a front outward.
    earliest, coarse: those of its `Scope`.
    head_start: how many times its cells have been halved already.
    first_steps: the least number of steps up to `earliest`, for a stock with an anomaly.
    """

    nodes: Array
    absorbs: Mask
    escapes: Mask
    carried: Array
    earliest: float = np.inf
    coarse: bool = False
    head_start: int = 0
    first_steps: int = 1

    @property
    def cells(self) -> int:
        return len(self.nodes) - 1

    @property
    def start(self) -> Indices:
        """The row of y = 0 in each lane."""
        return (self.nodes < 0).sum(axis=0)

    def take(self, index: Indices) -> Self:
        arrays = {name: value for name, value in vars(self).items() if np.ndim(value)}
        return replace(self, **{name: value.take(index, axis=1) for name, value in arrays.items()})


def meshes(process: Process, scope: Scope) -> Iterator[tuple[Indices, Mesh]]:
    """The lanes in groups that need the same number of cells, each group with its mesh."""
    sides = [_Side(process, scope, sign) for sign in (-1, 1)]
    ends, escapes = np.stack([side.find_end() for side in sides], axis=1)
    absorbs = ends == np.stack([side.level for side in sides])
    breaks = process.breaks()
    pilot, measure, carried = _survey(sides, ends, _PILOT_POINTS)
    density, least = _ROUGH_CELLS_PER_WIDTH if scope.rough else _CELLS_PER_WIDTH, _LEAST_CELLS
    if scope.coarse:
        density = _COARSE_CELLS_PER_WIDTH
    elif process.stock.anomaly:
        least = _LEAST_CELLS_WITH_ANOMALY
    wanted = density * (measure[-1] - measure[0]) + np.isfinite(breaks).sum(axis=0)
    counts = least << np.clip(np.ceil(np.log2(wanted / least)), 0, _MOST_DOUBLINGS).astype(int)
    first_steps = np.ones(process.lanes, dtype=np.intp)
    if process.stock.anomaly and not scope.coarse:
        travel = np.max(
            [side.travel(far) for side, far in zip(sides, carried, strict=True)], axis=0
        )
        first_steps = _FIRST_STEPS[np.digitize(travel, _FIRST_STEPS[1:] * 0.7)]
    for cells, steps, lanes in _groups(counts, first_steps):
        survey = pilot[:, lanes], measure[:, lanes], carried[:, lanes]
        if cells > 2 * _LEAST_CELLS:
            survey = _survey([side.take(lanes) for side in sides], ends[:, lanes], 2 * cells)
        anchors = np.vstack([np.zeros(lanes.size), breaks[:, lanes]])
        nodes = equidistribute(survey[0], survey[1], anchors, cells)
        ends_of = absorbs[:, lanes], escapes[:, lanes] > 0, survey[2]
        yield lanes, Mesh(nodes, *ends_of, scope.earliest, scope.coarse, first_steps=steps)


def _groups(counts: Indices, steps: Indices) -> Iterator[tuple[int, int, Indices]]:
    """Each number of cells and of first steps with its lanes, in parts that bound the memory."""
    for cells in np.unique(counts).tolist():
        for first_steps in np.unique(steps[counts == cells]).tolist():
            lanes = np.flatnonzero((counts == cells) & (steps == first_steps))
            for part in np.array_split(lanes, ceil(lanes.size * cells / _GROUP_CELLS)):
                yield cells, first_steps, part


def _survey(sides: list["_Side"], ends: Array, points: int) -> tuple[Array, Array, Array]:
    """Pilot nodes across both sides, the widths counted along them, and `Mesh.carried`."""
    below, above = (side.count_widths(end, points) for side, end in zip(sides, ends, strict=True))
    pilot, measure = (np.vstack([-below[part][:0:-1], above[part]]) for part in (0, 1))
    return pilot, measure, np.stack([below[2], above[2]])


class _Side:
    """The way down (`sign` -1) or up (+1) from the start."""

    def __init__(self, process: Process, scope: Scope, sign: int) -> None:
        self.process, self.scope, self.sign = process, scope, sign
        self.level = scope.upper if sign > 0 else -scope.lower
        self.open = np.isinf(self.level)
        self.open_depth, self.open_weight = _OPEN_SIDE[process.stock.anomaly is not None]
        drift, diffusion, _ = self.outward(np.zeros((1, process.lanes)), scope.earliest)
        self.first_move = drift[0] * scope.earliest
        self.first_spread = np.sqrt(2 * diffusion[0] * scope.earliest)
        self.first_width = np.minimum(self.first_spread / 2, _WIDEST_START)
        if process.stock.anomaly:
            nearest = np.minimum(scope.upper, -scope.lower)
            self.first_width = np.minimum(self.first_width, np.maximum(nearest, _THINNEST_GAP))
        # Against the drift, the law dies away within a few times a / |v|.
        self.scale = np.minimum(self.first_width, 8 * diffusion[0] / np.abs(drift[0]))

    def take(self, lanes: Indices) -> "_Side":
        return _Side(self.process.take(lanes), self.scope.take(lanes), self.sign)

    def travel(self, carried: Array) -> Array:
        """How many of its own widths the cloud of paths moves outward by the earliest time."""
        return np.minimum(self.first_move, carried) / self.first_spread

    def outward(self, distance: Array, t: float | None = None) -> tuple[Array, Array, Mask]:
        """At rising distances: the most outward drift, a, and whether the place is too far to
        reach, or to return from, while the drift is still changing.

        An anomaly counts as the diffusion that it amounts to by the time `t`, or else on arrival.
        """
        drift, diffusion, settled = self._under_policy(distance)
        anomaly = self.process.stock.anomaly
        if anomaly is None:
            return drift, diffusion, settled
        lasting, passing = anomaly_scales.outward_drift(anomaly, self.sign, distance)
        drift = drift + lasting + passing
        arrival = t or anomaly_scales.arrival(anomaly, distance, drift, diffusion)
        times = np.clip(arrival, self.scope.earliest, self.scope.latest)
        return_rate = self.process.return_rate(self.process.size(self.sign * distance))
        diffusion = diffusion + anomaly_scales.diffusion(anomaly, times, return_rate)
        return drift, diffusion, settled & (passing == 0)

    def _under_policy(self, distance: Array) -> tuple[Array, Array, Mask]:
        process, policy = self.process, self.process.policy
        x = process.size(self.sign * distance)
        drift, diffusion = process.unfished(x)
        diffusion = np.broadcast_to(diffusion, x.shape)
        if not policy.varies_in_time:
            return self.sign * (drift - process.mortality(x)), diffusion, np.ones((), dtype=bool)
        least, most = self._range_of_fishing(x)
        last_change = max(policy.switch_times(), default=0) if settles(policy) else np.inf
        time = min(last_change, self.scope.latest)
        speed = np.maximum(np.abs(drift - least), np.abs(drift - most))
        settled = distance > _reach(speed, diffusion, time, self.scope.depth)
        fishing = least if self.sign > 0 else most
        if time < self.scope.latest:
            fishing = np.where(settled, process.mortality(x, np.nextafter(time, np.inf)), fishing)
        return self.sign * (drift - fishing), diffusion, settled

    def _range_of_fishing(self, x: Array) -> tuple[Floats, Floats]:
        process = self.process
        times = sample_times(process.policy, self.scope.latest)
        mortalities = [process.mortality(x, t) for t in times]
        if _holds_effort(process.policy):
            # A held effort may have been chosen at any other size.
            elsewhere = process.size(np.linspace(-8, 3, 23)[:, None])
            for t in times:
                mortality = np.broadcast_to(process.mortality(elsewhere, t), elsewhere.shape)
                mortalities += [mortality.min(axis=0), mortality.max(axis=0)]
        return reduce(np.minimum, mortalities), reduce(np.maximum, mortalities)

    def find_end(self) -> Array:
        """The distance at which the side ends, and whether the stock escapes there: (2, lanes)."""
        if np.isinf(self.scope.latest):
            return self._end_for_ever()
        end = self._end_within(_NEAR, _NEAR_POINTS)
        further = np.flatnonzero(end == _NEAR)
        if further.size:
            end[further] = self.take(further)._end_within(_FAR, _FAR_POINTS)
        collapses = np.zeros(end.shape, dtype=bool)
        if self.scope.collapse is not None and self.sign < 0:
            collapses = (end > 0.9 * self.scope.collapse) & (
                self.outward(end[None], self.scope.latest)[0][0] > 0
            )
        elif self.process.stock.anomaly and not self.scope.whole_law:
            # Mass left to pile up against the end would leak back, given ages.
            collapses = self.open & (self.outward(end[None], self.scope.latest)[0][0] > 0)
        return np.stack([end, collapses])

    def _scan(self, limit: float, points: int) -> tuple[Array, Array, tuple[Array, Array, Mask]]:
        """Distances out to `limit` or the level, and between them the rise in U and `outward`."""
        length = np.minimum(self.level, limit)
        distance = graded(length, self.scale, points)
        distance[-1] = length
        between = self.outward((distance[1:] + distance[:-1]) / 2, self.scope.latest)
        return distance, -between[0] / between[1] * np.diff(distance, axis=0), between

    def _end_within(self, limit: float, points: int) -> Array:
        scope, time = self.scope, self.scope.latest
        distance, climbs, (drift, diffusion, settled) = self._scan(limit, points)
        # Away from the levels only the bulk of the paths matters, not their tails.
        matters = ~self.open | scope.whole_law
        depth = np.where(matters, scope.depth, min(scope.depth, self.open_depth))
        wall = depth + np.log1p(time)
        rise = _rise(running_sum(climbs)) / wall
        # A fall is for good only where no later rule can undo it.
        fall = (
            _rise(
                running_sum(
                    -climbs * (settled | (scope.whole_law and not self.process.stock.anomaly))
                )
            )
            / wall
        )
        if scope.collapse is not None:
            fall = np.minimum(fall, distance[1:] / scope.collapse) * (self.sign < 0)
        reach = _reach(np.maximum(drift, 0), diffusion, time, depth)
        progress = np.maximum(np.maximum(rise, fall * self.open), distance[1:] / reach)
        return _first_crossing(distance[1:], progress)

    def _end_for_ever(self) -> Array:
        """With all time to spare, only a wall with no well behind it ends an open side."""
        distance, climbs, _ = self._scan(_FAR, _FAR_POINTS)
        potential = running_sum(climbs)
        lowest_beyond = -running_max(-potential[::-1])[::-1]
        highest_beyond = running_max(potential[::-1])[::-1]
        wall = (lowest_beyond - lowest_beyond[0])[1:] / _WALL_FOR_EVER
        cliff = (highest_beyond[0] - highest_beyond)[1:] / _WALL_FOR_EVER
        rise = _rise(potential) / self.scope.depth
        end = _first_crossing(distance[1:], np.where(self.open, np.maximum(wall, cliff), rise))
        return np.stack([end, self.open & (wall[-1] < 1)])

    def count_widths(self, end: Array, points: int) -> tuple[Array, Array, Array]:
        """Distances up to `end`, the cloud widths counted out to each, and `Mesh.carried`."""
        distance = graded(end, np.maximum(self.scale, self.first_width / 4), points)
        distance[-1] = end
        step = np.diff(distance, axis=0)
        at_nodes, diffusion, settled = self.outward(distance)
        drift, diffusion = (at_nodes[1:] + at_nodes[:-1]) / 2, diffusion[1:]
        slope = np.abs(np.diff(at_nodes, axis=0)) / step
        # Where the drift vanishes, diffusion alone moves the cloud.
        creep = diffusion / (self.first_width + distance[1:] - step / 2)
        speed_squared = drift**2 + diffusion * slope + creep**2
        delay = 2 * diffusion * step / (speed_squared * np.sqrt(speed_squared))
        time_variance = self.first_width**2 / speed_squared[0] + running_sum(delay)[1:] - delay / 2
        bending = np.where(drift > 0, slope**2 / speed_squared, slope / diffusion)
        widths = step * np.sqrt(1 / (speed_squared * time_variance) + bending)
        matters = ~self.open | self.scope.whole_law
        count = running_sum(widths * np.where(matters, 1, self.open_weight))
        if self.process.stock.anomaly and not self.scope.coarse:
            # A tail arrives early, while the cloud is still narrow.
            score = np.minimum(end / self.first_spread, min(self.scope.depth, _DEEPEST) ** 0.5)
            count += ~self.open * score * distance / end
        carries = (at_nodes > 0) & (matters | ~settled)
        return distance, count, np.where(carries[:-1], distance[1:], 0).max(axis=0)


def _holds_effort(policy: object) -> bool:
    if isinstance(policy, Schedule):
        return any(_holds_effort(part) for part in policy.policies)
    return isinstance(policy, Stepwise)


def _reach(speed: Array, diffusion: Array, time: float, depth: Floats) -> Array:
    """How far the stock can get in `time`, but for a chance of exp(-depth)."""
    return running_max(speed) * time + np.sqrt(4 * depth * time * running_max(diffusion))


def _rise(potential: Array) -> Array:
    """The height above the lowest point so far, from the second point on."""
    return (potential + running_max(-potential))[1:]


def _first_crossing(distance: Array, progress: Array) -> Array:
    """Where `progress` first reaches 1, as a power of `distance`; the last distance if never."""
    crossed = progress >= 1
    after = crossed.argmax(axis=0)[None]
    before = np.maximum(after - 1, 0)
    near, far, low, high = (
        np.take_along_axis(values, row, axis=0)[0]
        for values in (distance, progress)
        for row in (before, after)
    )
    # With no progress at the point before, the power is unknown and the far point is safe.
    share = np.where((low > 0.01) & (low < 1), np.log(low) / np.log(low / high), 1)
    return np.where(crossed.any(axis=0), near * (far / near) ** share, distance[-1])
