"""The law of the size at later times, from the forward equation (see evolution.py).

Nothing is stored between calls: each solves for what it is asked, and refines until that is right.
Memory then grows only with the result. A stock swept below 1e-15 of its start counts as zero.
"""

import warnings

import numpy as np
from scipy.special import logit

from uq.diffusion.accuracy import FLOOR, TOLERANCE, Accuracy
from uq.diffusion.arguments import as_levels, as_years
from uq.diffusion.evolution import SHORTEST_TIME, Allowed, Measure, State, evolve
from uq.diffusion.outlook import Outlook
from uq.diffusion.process import Process
from uq.display import Displayed
from uq.dynamics import Policy, Stock
from uq.errors import AccuracyWarning, InputError
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    Mask,
    as_numbers,
    as_probabilities,
    require,
)
from uq.numerics.extrapolation import Refined
from uq.numerics.grids import interpolate, running_sum, strictly_rising
from uq.numerics.random_variable import RandomVariable

# A size below this share of the start is not worth relative accuracy.
_NEGLIGIBLE = 1e-3
_COLLAPSE = 35.0
# A mean size in units of the start, and a size in their logs.
_SOARING, _FAR_ABOVE = 1.5, 20.0
# A fan's sizes are even in the asinh of their log distance from the start, in this unit.
_FAN_SCALE, _FAN_REACH, _FAN_POINTS = 0.2, 5.4, 45


class Forecast(Displayed):
    """The size from now to `horizon`. Build it with `forecast`."""

    def __init__(self, process: Process, horizon: float, accuracy: Accuracy) -> None:
        self.horizon = horizon
        self._process, self._accuracy = process, accuracy

    def at(self, t: ArrayLike) -> "SizeLaw":
        """The law of the size `t` years from now. An array of times adds its axes to results."""
        t = as_numbers("t", t)
        require("t", t, (t >= 0) & (t <= self.horizon), f"from 0 to the horizon, {self.horizon:g}")
        return SizeLaw(self._process, t, self._accuracy)

    def annual(self, level: ArrayLike) -> Outlook:
        """The risk of being below `level` (one size, or one per draw), the catch and the size."""
        level = as_levels("level", level)
        process = Process.of(self._process.stock, self._process.policy, level=level)
        process.require_room(3 * self.horizon)
        years = np.minimum(np.arange(1, np.ceil(self.horizon) + 1), self.horizon)
        position, x0 = process.position(level), process.per_lane(process.stock.x0)

        def measure(state: State) -> Array:
            draws = state.chain.draws
            risk = _cdf(state, position[None, draws])
            return np.vstack([risk, state.catch / x0[draws], _mean(state)])

        def allowed(rows: Array) -> Array:
            amounts = _allowed_amount(rows[:, 1:], self._accuracy)
            return np.concatenate([self._accuracy.of_probability(rows[:, :1]), amounts], axis=1)

        collapse = max(_negligible_distance(process, self._accuracy), 1 - 1.2 * position.min())
        task = process, years, self._accuracy, measure, allowed
        rows = _solve(*task, collapse=collapse, count_catch=True)
        risk, catch, size = np.maximum(rows, 0).swapaxes(0, 1)
        results = np.minimum(risk, 1), catch * x0, size * x0
        return Outlook(years, *(process.public(values, years.shape) for values in results))

    def fan(
        self, t: ArrayLike, probabilities: ArrayLike = (0.05, 0.5, 0.95), *, unit: ArrayLike = 1.0
    ) -> Array:
        """Quantiles of the size with all the draws pooled, as (times, probabilities).

        Sizes are divided by `unit` first, which may differ by draw, as Bmsy does. The quantiles
        hold both the noise and the uncertain parameters, and are right to 1% of the spread.
        """
        law, p = self.at(np.ravel(t)), as_probabilities(probabilities).ravel()
        unit = as_levels("unit", unit)
        if unit.shape not in ((), (self._process.draws,)):
            raise InputError(f"unit has the shape {unit.shape}. Give one size, or one per draw.")
        if self._process.draws is None:
            return law.ppf(p) / unit
        times, unit = law.times, self._process.per_lane(unit)
        if not self._process.stock.anomaly:
            return law._pooled_quantiles(p, unit)
        # The coarse grids of an anomaly serve only a tenfold range of times.
        decades = np.floor(np.log10(self.horizon / np.maximum(times, SHORTEST_TIME)))
        quantiles = np.empty((times.size, p.size))
        for decade in np.unique(decades):
            quantiles[decades == decade] = self.at(times[decades == decade])._pooled_quantiles(
                p, unit
            )
        return quantiles

    def __repr__(self) -> str:
        draws = f", {self._process.draws} draws" if self._process.draws else ""
        return f"Forecast(horizon={self.horizon:g}{draws})"


class SizeLaw(RandomVariable):
    """The law of the size at `t`. Results have the draws first, then t's axes, then x's."""

    def __init__(self, process: Process, t: Array, accuracy: Accuracy) -> None:
        self._process, self._t, self._accuracy = process, t, accuracy
        self._x0 = process.per_lane(process.stock.x0)

    def mean(self) -> Array:
        """The mean size."""
        return self._public(self._moments()[:, 0] * self._x0, ())

    def std(self) -> Array:
        """The standard deviation of the size."""
        return self._public(self._moments()[:, 1] * self._x0, ())

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a size of `x` or less."""
        x = as_numbers("x", x)
        y = self._positions(x)
        rows = self._rows(
            lambda state: _cdf(state, y[:, state.chain.draws]),
            self._accuracy.of_probability,
            y >= 0,
        )
        order = np.argsort(x.ravel())
        rows[:, order] = np.maximum.accumulate(np.clip(rows[:, order], 0, 1), axis=1)
        return self._public(rows, x.shape)

    def pdf(self, x: ArrayLike) -> Array:
        """The density at the sizes `x`, per unit of size."""
        x = as_numbers("x", x)
        y, tolerance = self._positions(x), self._accuracy.tolerance

        def density(state: State) -> Array:
            nodes, points = state.chain.nodes, y[:, state.chain.draws]
            values = interpolate(nodes, _density(state), points, cubic=True)
            return np.where((points > nodes[0]) & (points < nodes[-1]), values, 0)

        def allowed(rows: Array) -> Array:
            return np.maximum(20 * tolerance * rows, max(self._accuracy.floor, 10 * tolerance**2))

        rows = self._rows(density, allowed, np.where(y == 0, np.inf, 0))
        return self._public(np.maximum(rows, 0) / np.where(x > 0, x, 1).reshape(-1, 1), x.shape)

    def ppf(self, probability: ArrayLike) -> Array:
        """The size that is not exceeded with this probability."""
        p = as_probabilities(probability)
        self._process.require_room(p.size * self._t.size)
        column = p.reshape(-1, 1)
        odds = logit(np.where((column > 0) & (column < 1), column, 0.5))

        def allowed(rows: Array) -> Array:
            rows = np.maximum(rows, 1e-12)
            return self._accuracy.tolerance * rows * (1 + np.log(rows) ** 2)

        at_start = np.ones((p.size, self._process.lanes))
        rows = self._rows(lambda state: _quantiles(state, odds), allowed, at_start)
        rows = np.select([column == 0, column == 1], [0, np.inf], np.maximum(rows, 0))
        rows[self._t.ravel() < SHORTEST_TIME] = 1
        return self._public(rows * self._x0, p.shape)

    def _pooled_quantiles(self, probabilities: Array, unit: Array) -> Array:
        """Quantiles of the average of the draws' laws, as (times, probabilities)."""
        times, start = self._t.ravel(), self._x0 / unit
        self._process.require_room(times.size * _FAN_POINTS)

        def pooled_odds(law: SizeLaw, logs: Array, error: float) -> Array:
            """The log-odds of being below each of the `logs`, (points, times), of a size."""
            logs_at = dict(zip(times.tolist(), logs.T, strict=True))

            def measure(state: State) -> Array:
                return _cdf(state, logs_at[state.t][:, None] - np.log(start[state.chain.draws]))

            blank = np.zeros((len(logs), self._process.lanes))
            rows = law._rows(measure, lambda rows: np.full(rows.shape, error), blank, bulk=True)
            return strictly_rising(logit(np.clip(rows.mean(axis=2).T, 1e-12, 1 - 1e-12)))

        # A first look over all sizes finds the span that holds the quantiles.
        centre, targets = np.log(np.median(start)), logit(probabilities)[:, None]
        wide = np.linspace(-_FAN_REACH, _FAN_REACH, _FAN_POINTS)[:, None] + 0 * times
        glance = SizeLaw(self._process, self._t, Accuracy(0.1, 0.1))
        odds = pooled_odds(glance, centre + _FAN_SCALE * np.sinh(wide), np.inf)
        low = np.maximum((odds < targets.min(initial=0) - 1).sum(axis=0) - 1, 0)
        high = np.minimum((odds < targets.max(initial=0) + 1).sum(axis=0), _FAN_POINTS - 1)
        span = np.linspace(wide[low, 0], wide[np.maximum(high, 1), 0] + 1e-6, _FAN_POINTS)
        logs = centre + _FAN_SCALE * np.sinh(span)
        # One draw's error is diluted by the others, and the tails play no part.
        least = 0.012 if self._accuracy.of_average else 3e-3
        odds = pooled_odds(self, logs, max(2 * self._accuracy.tolerance, least))
        pooled = np.where(targets < odds[0], 0, np.exp(interpolate(odds, logs, targets)))
        return np.where(times == 0, np.quantile(start, probabilities)[:, None], pooled).T

    def _moments(self) -> Array:
        """The mean and the standard deviation in units of x0, as (times, 2, lanes)."""

        def allowed(rows: Array) -> Array:
            return _allowed_amount(rows, self._accuracy) * np.array([[1], [3]])

        at_start = np.repeat([[1.0], [0.0]], self._process.lanes, axis=1)
        return np.maximum(self._rows(_moments, allowed, at_start, bulk=True), 0)

    def _positions(self, x: Array) -> Array:
        self._process.require_room(x.size * self._t.size)
        return self._process.position(x.reshape(-1, 1))

    def _rows(
        self,
        measure: Measure,
        allowed: Allowed,
        at_start: Array | Mask,
        *,
        bulk: bool = False,
    ) -> Array:
        """`measure` at each time. With `bulk`, the sizes of collapsing stocks play no part."""
        collapse = _negligible_distance(self._process, self._accuracy) if bulk else _COLLAPSE
        times, place = np.unique(self._t, return_inverse=True)
        rows = np.empty((len(times), *at_start.shape))
        later = times >= SHORTEST_TIME
        rows[~later] = at_start
        if later.any() and at_start.size:
            rows[later] = _solve(
                self._process, times[later], self._accuracy, measure, allowed, collapse=collapse
            )
        return rows[place.ravel()]

    def _public(self, rows: Array, shape: tuple[int, ...]) -> Array:
        return self._process.public(rows.reshape(-1, self._process.lanes), self._t.shape + shape)

    @property
    def times(self) -> Array:
        """The times of these laws, in years from now."""
        return self._t

    def __repr__(self) -> str:
        return f"SizeLaw(t={np.array2string(self._t, threshold=6)})"


def _solve(
    process: Process,
    times: Array,
    accuracy: Accuracy,
    measure: Measure,
    allowed: Allowed,
    *,
    collapse: float = _COLLAPSE,
    count_catch: bool = False,
) -> Array:
    """`measure`'s rows as (times, rows, lanes)."""
    no_level = np.full(process.lanes, np.inf)
    scope = accuracy.scope(times, -no_level, no_level, collapse)
    solved = evolve(process, scope, times, measure, allowed, count_catch=count_catch)
    shape = len(times), -1, process.lanes
    if scope.leeway and process.stock.anomaly and (count_catch or measure is _moments):
        _set_aside_soaring(process, solved)
        solved.excuse(
            scope.leeway * allowed(solved.value.reshape(shape)).reshape(-1, process.lanes)
        )
    solved.warn_if_unsettled("The forecast", accuracy.ADVICE)
    return solved.value.reshape(shape)


def _set_aside_soaring(process: Process, solved: Refined) -> None:
    """Say why the means missed in the draws that a long good run lifts without bound."""
    unbounded = process.return_rate(process.size(np.full((1, process.lanes), _FAR_ABOVE)))[0] < 1e-9
    if (soaring := unbounded & (solved.value.max(axis=0) > _SOARING) & ~solved.settled).any():
        solved.settled[soaring] = True
        warnings.warn(
            "Some draws have no carrying capacity, and may grow without bound in a run of good "
            "years. Mean sizes and catches then hang on rare paths, and are only rough. Go by the "
            "risks and the quantiles.",
            AccuracyWarning,
            stacklevel=5,
        )


def _allowed_amount(rows: Array, accuracy: Accuracy) -> Array:
    """The error allowed in sizes and catches, which are in units of x0."""
    return accuracy.tolerance * np.maximum(rows, np.clip(100 * accuracy.floor, _NEGLIGIBLE, 0.5))


def _negligible_distance(process: Process, accuracy: Accuracy) -> float:
    """How far a stock that is being swept down must be followed for its size and catch to count.

    A policy that changes with time may let the stock come back.
    """
    if process.policy.varies_in_time:
        return _COLLAPSE
    return min(float(-np.log(_allowed_amount(np.zeros(()), accuracy) / 20)), _COLLAPSE)


def _mean(state: State) -> Array:
    return np.einsum("ij,ij->j", state.mass, state.chain.relative_size)


def _moments(state: State) -> Array:
    mean = _mean(state)
    variance = np.einsum("ij,ij->j", state.mass, (state.chain.relative_size - mean) ** 2)
    return np.stack([mean, np.sqrt(np.abs(variance))])


def _density(state: State) -> Array:
    """The density of y at the nodes, without the mass that has collapsed."""
    density = state.mass / state.chain.weights
    density[0] = np.where(state.chain.absorbs[0], density[1], density[0])
    return density


def _cell_masses(state: State) -> Array:
    """The collapsed mass, then the mass in each cell."""
    mass, share = state.mass, state.chain.share_below
    masses = mass * share
    masses[1:] += mass[:-1] - masses[:-1]
    return masses


def _cdf(state: State, y: Array) -> Array:
    nodes = state.chain.nodes
    cdf = interpolate(nodes, running_sum(_cell_masses(state))[1:], y, cubic=True)
    return np.where(y >= nodes[-1], 1, cdf * (y > -np.inf))


def _quantiles(state: State, odds: Array) -> Array:
    masses = _cell_masses(state)
    below, above = running_sum(masses)[1:], running_sum(masses[::-1])[-2::-1]
    table = strictly_rising(np.log(np.maximum(below, 1e-300)) - np.log(np.maximum(above, 1e-300)))
    sizes = interpolate(table, state.chain.relative_size, odds, cubic=True)
    return np.where(odds < table[0], 0, sizes)


def forecast(
    stock: Stock,
    policy: Policy | None = None,
    horizon: float = 20,
    *,
    tolerance: float = TOLERANCE,
    floor: float = FLOOR,
) -> Forecast:
    """The law of the size at any time up to `horizon` years, and the outlook year by year.

    `tolerance` and `floor` bound the error of a probability, with the defaults of `first_passage`.
    Sizes and catches are right to `tolerance` of their value.
    """
    process, horizon = Process.of(stock, policy), as_years("horizon", horizon)
    return Forecast(process, horizon, Accuracy.asked(process, tolerance, floor))
