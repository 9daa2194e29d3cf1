"""The closed-form solution of p' = r p (1 - p/K) - c(t) p, as functions of its inputs.

The room v = K/p obeys the linear equation v' = r - k v, with the net rate k = r - c. So a stretch
of length d maps v to v e^(-kd) + r d exprel(-kd), where exprel(x) = (e^x - 1)/x is 1 at r = c,
and a pulse multiplies v by e^c. A cycle is an affine map too, and n cycles are a geometric series.
All of it is exact to rounding; a size under 1e-150 K is held there.

Cortés, Moscardó-García and Villanueva (2022), Chaos, Solitons and Fractals 155, 111762.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from uq.numerics.arrays import Array, Floats
from uq.rvt.timeline import Span, Timeline, Values

# The product of two such numbers is still finite.
_MAX_ROOM = 1e150
_MAX_EXPONENT = np.log(_MAX_ROOM)


def size_at(timeline: Timeline, t: float) -> Callable[[Values], Array]:
    """The size at time `t`, as a function of the inputs."""
    lead_in, cycles, rest = timeline.until(t)

    def size(values: Values) -> Array:
        room = _through(lead_in, values["K"] / values["p0"], values)
        if cycles:
            room = _after_cycles(timeline, cycles, room, values)
        return _size_of(_through(rest, room, values), values)

    return size


def path(stretches: Sequence[Span], values: Values) -> Array:
    """The size at the start and after each stretch, along a new first axis."""
    start = values["K"] / values["p0"]
    ends = list(_corners(stretches, start, values))[1::2]
    return _size_of(np.stack(np.broadcast_arrays(start, *ends)), values)


def margin(timeline: Timeline, values: Values) -> Floats:
    """r less the long-run mean harvest rate. The population persists where it is positive."""
    if not timeline.cycle:
        return values["r"] - timeline.lead_in[-1].rate(values)
    taken = sum(each.pulse(values) + each.rate(values) * each.length for each in timeline.cycle)
    return values["r"] - taken / float(timeline.period)


def signed_equilibrium(timeline: Timeline, values: Values) -> Floats:
    """The size in the long run, at the start of a cycle if there is one.

    Where the population dies out it is negative, and goes smoothly through zero on the way.
    """
    loss, gain = margin(timeline, values), values["r"]
    if timeline.cycle:
        loss = -np.expm1(-_decay_per_cycle(timeline, values))
        gain = _through(timeline.cycle, 0.0, values)
    share = np.abs(loss) / (np.abs(gain) + np.maximum(-loss, 0) + 1 / _MAX_ROOM)
    return values["K"] * np.where((loss > 0) & (gain > 0), share, -share)


def time_to_reach(timeline: Timeline, level: float, rising: bool, values: Values) -> Floats:
    """Years from t0 until the size is first at or past `level`; infinite if it never is."""
    room, target = values["K"] / values["p0"], values["K"] / level
    time = _first_crossing(timeline.lead_in, room, target, rising, values)
    if timeline.cycle:
        room = _through(timeline.lead_in, room, values)
        skipped = _cycles_short_of(timeline, room, target, rising, values)
        room = _after_cycles(timeline, skipped, room, values)
        for cycle in range(3):
            within = _first_crossing(timeline.cycle, room, target, rising, values)
            time = np.minimum(time, within + (skipped + cycle) * float(timeline.period))
            room = _through(timeline.cycle, room, values)
    return time - float(timeline.t0)


def _size_of(room: Floats, values: Values) -> Array:
    if np.any(values["r"] < 0):
        # Above K a negative r, from the far tail of a normal, would blow up in finite time.
        least = np.minimum(values["K"] / values["p0"], 1)
        room = np.where(values["r"] < 0, np.maximum(room, least), room)
    return np.divide(values["K"], room)


def exprel(x: Floats) -> Array:
    """(e^x - 1)/x, several times faster than SciPy's."""
    # The shift is lost unless x is zero.
    x = x + 1e-300
    return np.expm1(x) / x


def _relax(room: Floats, source: Floats, net: Floats, length: Floats) -> Floats:
    """v after `length` under v' = source - net v."""
    # The shift takes the limit at r = c. Dividing by the rate lets v settle on exactly 1 at c = 0.
    slope = -1e-200 - net
    exponent = np.minimum(slope * length, _MAX_EXPONENT)
    return np.minimum(room * np.exp(exponent) + source * np.expm1(exponent) / slope, _MAX_ROOM)


def _pulsed(stretch: Span, room: Floats, values: Values) -> Floats:
    if not stretch.pulse:
        return room
    return np.minimum(room * np.exp(np.minimum(stretch.pulse(values), _MAX_EXPONENT)), _MAX_ROOM)


def _corners(stretches: Sequence[Span], room: Floats, values: Values) -> Iterator[Floats]:
    """v after each pulse and at the end of each stretch. Between them it is monotone."""
    r = values["r"]
    for stretch in stretches:
        yield (room := _pulsed(stretch, room, values))
        yield (room := _relax(room, r, r - stretch.rate(values), stretch.length))


def _through(stretches: Sequence[Span], room: Floats, values: Values) -> Floats:
    for corner in _corners(stretches, room, values):
        room = corner
    return room


def _decay_per_cycle(timeline: Timeline, values: Values) -> Floats:
    return np.maximum(margin(timeline, values) * float(timeline.period), -_MAX_EXPONENT)


def _after_cycles(timeline: Timeline, cycles: Floats, room: Floats, values: Values) -> Floats:
    decay = _decay_per_cycle(timeline, values)
    source = _through(timeline.cycle, 0.0, values) / exprel(-decay)
    return _relax(room, source, decay, cycles * 1.0)


def _wait(room: Floats, target: Floats, speed: Floats, net: Floats, rising: bool) -> Floats:
    """How long v takes to pass `target`, when its `speed` decays at the rate `net`."""
    with np.errstate(all="ignore"):
        straight = np.divide(target - room, speed)
        bend = 1e-300 - net * straight
        wait = np.where((straight > 0) & (bend > -1), straight * (np.log1p(bend) / bend), np.inf)
    past = room <= target if rising else room >= target
    return np.where(past, 0.0, np.where(np.isnan(wait), np.inf, wait))


def _first_crossing(
    stretches: Sequence[Span], room: Floats, target: Floats, rising: bool, values: Values
) -> Floats:
    r = values["r"]
    time: Floats = np.inf
    for stretch in stretches:
        past = room <= target if rising else room >= target
        room = _pulsed(stretch, room, values)
        net = r - stretch.rate(values)
        wait = np.where(past, 0.0, _wait(room, target, r - net * room, net, rising))
        crossing = np.where(wait <= stretch.length, float(stretch.start) + wait, np.inf)
        time = np.minimum(time, crossing)
        if stretch.length < np.inf:
            room = _relax(room, r, net, stretch.length)
    return time


def _cycles_short_of(
    timeline: Timeline, room: Floats, target: Floats, rising: bool, values: Values
) -> Floats:
    """Whole cycles that surely pass before the crossing: each corner moves geometrically."""
    decay = _decay_per_cycle(timeline, values)
    first = list(_corners(timeline.cycle, room, values))
    cycles = _wait(room, target, (first[-1] - room) / exprel(-decay), decay, rising)
    for now, later in zip(first, _corners(timeline.cycle, first[-1], values), strict=True):
        speed = (later - now) / exprel(-decay)
        cycles = np.minimum(cycles, _wait(now, target, speed, decay, rising))
    return np.where(np.isfinite(cycles), np.maximum(np.ceil(cycles) - 2, 0), 0)
