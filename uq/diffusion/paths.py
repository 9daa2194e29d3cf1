"""Sample paths, stepped in y = ln X so that they stay positive.

A step follows the Ornstein-Uhlenbeck process that matches the unfished drift and its slope (Shoji
and Ozaki 1998), then corrects for what that leaves out by the trapezoid rule. It is exact for
Gompertz growth at a constant effort, and of weak order two for any smooth policy. Noise that
depends on size takes Platen's second-order increment (Kloeden and Platen 1992). A level may be
crossed between the ends of a step, with the Brownian bridge's probability.

An anomaly and its average over a step are drawn from their exact joint law, and the stock grows at
that average through the step. This too is of weak order two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
from scipy.special import exprel

from uq.diffusion.arguments import as_level_pair, as_years
from uq.diffusion.process import Process
from uq.diffusion.timeline import Stretch, stretches
from uq.display import Displayed
from uq.dynamics import Anomaly, Policy, Stepwise, Stock
from uq.limits import MAX_PATH_STEPS, require_within
from uq.numerics.arrays import Array, ArrayLike, Floats, Mask, as_whole
from uq.numerics.threads import thread_map

_LONGEST_STEP = 0.05
_STEPS_PER_RETURN_TIME = 10
_STEPS_PER_RUN = 4
_BLOCK = 8192
_SLOPE_STEP = 1e-3
_WILD_NOISE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Displayed):
    """Simulated paths. Each array but `times` starts with the draws axis, if there is one.

    times: (times,), in years from now, starting at 0.
    size, effort: (paths, times), at those times.
    catch: (paths, times - 1), the catch really taken between each time and the next.
    passage_time: (paths,), when the path first reached a level; infinite if it did not.
    anomaly: (paths, times), without its forcing. It is None for a stock that has none.

    As an array, it is `size`.
    """

    times: Array
    size: Array
    effort: Array
    catch: Array
    passage_time: Array
    anomaly: Array | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.size, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        draws = f"{len(self.size):,} draws, " if self.size.ndim == 3 else ""
        held = {name: values for name, values in vars(self).items() if values is not None}
        shapes = ", ".join(f"{name} {values.shape}" for name, values in held.items())
        return f"Paths({draws}{self.size.shape[-2]:,} paths, {self.times[-1]:g} years: {shapes})"


def simulate(
    stock: Stock,
    policy: Policy | None = None,
    horizon: float = 50,
    *,
    paths: int = 1000,
    seed: int | None = None,
    every: float = 1.0,
    step: float | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> Paths:
    """`paths` sample paths for each draw, recorded `every` so many years up to `horizon`.

    step: the longest time step in years. By default it is 0.05, or less for a fast stock.
    lower, upper: levels whose first crossing is timed. The paths go on past them.
    """
    low, high = as_level_pair(lower, upper)
    process = Process.of(stock, policy, lower=low, upper=high)
    horizon, every = as_years("horizon", horizon), as_years("every", every)
    paths, seed = as_whole("paths", paths, 1), as_whole("seed", 1 if seed is None else seed, 0)
    step = default_step(process) if step is None else as_years("step", step)
    fix = "Shorten the horizon, or use uq.first_passage or uq.forecast, which need no paths."
    require_within("The number of time steps", horizon / min(step, every), MAX_PATH_STEPS, fix)
    kinds, fix = 4 if stock.anomaly else 3, "Ask for fewer paths, or raise every=."
    process.require_room(kinds * paths * (horizon / every + 1), fix)
    times = np.append(every * np.arange(max(np.ceil(horizon / every - 1e-9), 1)), horizon)
    levels = np.stack([process.position(low), process.position(high)])
    records = np.zeros((kinds, process.lanes, paths, len(times)))
    passage = np.empty((process.lanes, paths))

    # Blocks and their seeds depend on the job alone, never on the number of cores.
    rows = max(_BLOCK // process.lanes, 1)

    def run(corner: tuple[int, int]) -> None:
        lanes, block = slice(corner[0], corner[0] + _BLOCK), slice(corner[1], corner[1] + rows)
        # Crossings have their own stream, so that asking for them leaves the paths as they were.
        streams = np.random.default_rng((seed, *corner)).spawn(3)
        walk = Walk(process.take(lanes), len(range(paths)[block]), levels[:, lanes], streams)
        walk.run(times, step, records[:, lanes, block].T)
        passage[lanes, block] = walk.passage_time.T

    with np.errstate(all="ignore"):
        thread_map(run, product(range(0, process.lanes, _BLOCK), range(0, paths, rows)))
    lanes = 0 if process.draws is None else slice(None)
    size, effort, catch, *anomaly = records[:, lanes]
    return Paths(times, size, effort, catch[..., 1:], passage[lanes], *anomaly)


def default_step(process: Process) -> float:
    """A small share of the time in which the fastest draw returns to its equilibrium."""
    K, x0 = process.per_lane(process.stock.unit), process.stock.x0
    x = np.stack([K, np.minimum(x0, 3 * K)])
    with np.errstate(all="ignore"):
        rate = np.abs(_slope(process, x, process.unfished(x)[0])).max()
    per_year = rate * _STEPS_PER_RETURN_TIME
    if anomaly := process.stock.anomaly:
        per_year = max(per_year, _STEPS_PER_RUN / np.min(anomaly.years))
    return _LONGEST_STEP / np.ceil(max(per_year * _LONGEST_STEP, 1))


def _slope(process: Process, x: Array, drift: Array) -> Array:
    return (process.unfished(x * np.exp(_SLOPE_STEP))[0] - drift) / _SLOPE_STEP


class Stream(Protocol):
    """A source of random numbers, such as NumPy's generator."""

    def standard_normal(self, size: tuple[int, ...], /) -> Array: ...
    def standard_exponential(self, size: tuple[int, ...], /) -> Array: ...


class Walk:
    """One block of paths, as (paths, lanes). Its `streams` drive the noise, crossings and runs."""

    def __init__(
        self, process: Process, paths: int, levels: Array, streams: Sequence[Stream]
    ) -> None:
        self.process, self.levels = process, levels
        self.shocks, self.bridges, self.runs = streams
        self.y = np.zeros((paths, process.lanes))
        self.x = process.size(self.y)
        self.catch = np.zeros(self.y.shape)
        self.anomaly = self.y + (process.stock.anomaly.start if process.stock.anomaly else 0)
        self.held: Floats | None = None
        past = (levels[0] >= 0) | (levels[1] <= 0)
        self.passage_time = np.where(past, self.y, np.inf)

    def run(self, times: Array, step: float, records: Array) -> None:
        """Fill `records`, (times, paths, lanes, kinds), with size, effort, catch and anomaly."""
        plan, row, due = stretches(self.process.policy, times[1:], self.process.switches), 0, True
        for stretch in plan:
            self.review(stretch)
            if due:
                self._record(records[row], stretch.rule, stretch.start)
                row += 1
            self.follow(stretch, step)
            due = stretch.reported
        self._record(records[row], plan[-1].rule, np.nextafter(plan[-1].end, 0))

    def review(self, stretch: Stretch) -> None:
        """At the start of `stretch`, choose the effort that its rule holds, if it holds one."""
        if stretch.review or not isinstance(stretch.rule, Stepwise):
            held = isinstance(stretch.rule, Stepwise)
            self.held = self._mortality(stretch.rule, self.x, stretch.start) if held else None

    def follow(self, stretch: Stretch, step: float) -> None:
        """Move to the end of `stretch`, in equal steps of at most `step`."""
        count = max(int(np.ceil((stretch.end - stretch.start) / step - 1e-9)), 1)
        dt = (stretch.end - stretch.start) / count
        for k in range(count):
            self._step(stretch.rule, stretch.start + (k + 0.5) * dt, dt)

    def _record(self, record: Array, rule: Policy, t: float) -> None:
        record[..., 0], record[..., 2] = self.x, self.catch
        record[..., 1] = self._applied(rule, self.x, t) / self.process.stock.q
        record[..., 3:] = self.anomaly[..., None]
        self.catch[:] = 0

    def _mortality(self, rule: Policy, x: Array, t: float) -> Floats:
        return rule.fishing_mortality(self.process.stock, x, t)

    def _applied(self, rule: Policy, x: Array, t: float) -> Floats:
        return self._mortality(rule, x, t) if self.held is None else self.held

    def _step(self, rule: Policy, middle: float, dt: float) -> None:
        process, y, x = self.process, self.y, self.x
        growth, diffusion = process.unfished(x)
        slope, mortality = _slope(process, x, growth), self._applied(rule, x, middle)
        anomaly = process.stock.anomaly
        extra = self._step_anomaly(anomaly, dt) + anomaly.forcing_at(middle) if anomaly else 0.0
        drift = growth + extra - mortality
        # Noise that grows without bound defeats any expansion; Euler's step keeps the mean of X.
        tame = process.stock.noise is None or diffusion * dt < _WILD_NOISE
        damping = np.minimum(slope * dt, 1) * tame
        mean_gain = exprel(damping)
        noise_gain = np.sqrt(mean_gain * (1 + damping * mean_gain / 2))
        move = drift * dt * mean_gain + self._noise(drift, diffusion, dt, tame) * noise_gain
        guess = process.size(y + move)
        end_mortality = self._applied(rule, guess, middle)
        left_out = (
            process.unfished(guess)[0] + extra - end_mortality - drift
        ) * dt - damping * move
        self.y = y + move + mean_gain * left_out * (tame / 2)
        self.x = process.size(self.y)
        self.catch += dt / 2 * (mortality * x + end_mortality * guess)
        if np.isfinite(self.levels).any():
            self._note_crossings(y, diffusion * dt, middle)

    def _step_anomaly(self, anomaly: Anomaly, dt: float) -> Array:
        """Move the anomaly on by `dt`, and return its average over the step."""
        before, (shock, wander) = self.anomaly, self.runs.standard_normal((2, *self.y.shape))
        self.anomaly = before * np.exp(-dt / anomaly.years) + anomaly.std(dt) * shock
        half = dt / anomaly.years / 2
        weight = np.tanh(half) / half
        spread = anomaly.sd * np.sqrt(np.maximum(1 - weight, 0) / half)
        return weight * (before + self.anomaly) / 2 + spread * wander

    def _noise(self, drift: Array, diffusion: Floats, dt: float, tame: Mask | bool) -> Array:
        normal, spread = self.shocks.standard_normal(self.y.shape), np.sqrt(2 * diffusion * dt)
        if self.process.stock.noise is None:
            return spread * normal
        sizes = (self.process.size(self.y + drift * dt + side) for side in (spread, -spread))
        above, below = (np.abs(self.process.stock.volatility(x)) * np.sqrt(dt) for x in sizes)
        platen = ((above + below + 2 * spread) * normal + (above - below) * (normal**2 - 1)) / 4
        return np.where(tame, platen, spread * normal)

    def _note_crossings(self, before: Array, half_variance: Floats, t: float) -> None:
        """A bridge between two gaps touches the level with probability exp(-product / a dt)."""
        lower, upper = self.levels
        gaps = np.minimum((before - lower) * (self.y - lower), (upper - before) * (upper - self.y))
        crossed = gaps <= half_variance * self.bridges.standard_exponential(self.y.shape)
        self.passage_time[crossed & np.isinf(self.passage_time)] = t
