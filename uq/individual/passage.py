"""The time until an animal first reaches a size.

In y = (Y - A) sqrt(r) / sigma, growth is dy = -r y dt + sqrt(r) dW, the log of a Gompertz stock,
so `first_passage` gives the probabilities. The mean time from y0 up to y1 is

    sqrt(pi) / r  times the integral of erfcx(-y) from y0 / k to y1 / k,

with k = 1. Its average over a Gaussian A is the same with k^2 = 1 - 2 r spread^2 / sigma^2, and
is infinite when that is not positive. This mean is exact to 1e-10.

Two phases are two passages. The animals that have not reached y1 by the change age u have the
free density, less that of the paths that restart from y1 at each earlier passage time. They set
out again from quadrature nodes. Probabilities and the mean are then good to about 1e-3.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate, special
from scipy.stats import qmc

from uq.diffusion import FirstPassage, first_passage
from uq.diffusion.passage.quantiles import search_quantiles
from uq.dynamics import Gompertz, Stock
from uq.errors import AccuracyWarning
from uq.individual.model import GrowthModel
from uq.individual.prediction import normal_density
from uq.numerics.arrays import Array, ArrayLike, Floats, Indices, as_numbers, as_probabilities
from uq.numerics.random_variable import RandomVariable

_NODES, _WEIGHTS = special.roots_sh_legendre(32)
_MOST_DRAWS, _MOST_DRAWS_IN_TWO_PHASES = 500, 64
# Gaussian tails are cut at this many standard deviations.
_REACH = 6.0
_MOMENT_STEPS = 200


@dataclass(frozen=True)
class _Legs:
    """Passages of y from `start` up to `target`, each followed by a share `weight` of animals."""

    weight: Array
    r: Array
    start: Array
    target: Array

    def take(self, index: Any) -> "_Legs":
        return _Legs(*(values[index] for values in vars(self).values()))

    def solve(self) -> FirstPassage:
        scale = 1 / (1 + np.abs(self.start) + np.abs(self.target))
        growth = Gompertz(self.r, K=np.exp(scale**2 / 2 - scale * self.target))
        x0 = np.exp(scale * (self.start - self.target))
        stock = Stock(growth, sigma=scale * np.sqrt(self.r), x0=x0)
        # Far tails are not wanted, and the errors of many legs are averaged, not added.
        tolerance = 1e-4 if self.weight.size == 1 else 1e-3
        return first_passage(stock, upper=1.0, tolerance=tolerance, floor=tolerance)


@dataclass(frozen=True, eq=False, repr=False)
class TimeToSize(RandomVariable):
    """The years until an animal of `size` at `age` reaches `target`. See `Animal.time_to`."""

    model: GrowthModel
    age: float
    size: float
    target: float

    def cdf(self, years: ArrayLike) -> Array:
        """The probability of reaching the target within `years`, in their shape."""
        return np.clip(self._total("cdf", years), 0, 1)

    def pdf(self, years: ArrayLike) -> Array:
        """The density per year, in the shape of `years`."""
        return self._total("pdf", years)

    def ppf(self, probability: ArrayLike) -> Array:
        """The years within which the target is reached with `probability`, in its shape."""
        levels = as_probabilities(probability)
        years, inner = np.where(levels < 1, 0.0, np.inf), (levels > 0) & (levels < 1)

        def log_odds(_: Indices, times: Array) -> Array:
            return special.logit(self.cdf(times))[:, None]

        years[inner] = search_quantiles(log_odds, 1, levels[inner], leap=False)[:, 0]
        return years[()]

    def mean(self) -> float:
        """In years; infinite when the size at maturity varies too much between animals."""
        model = self.model
        if not mean_time_exists(model):
            return np.inf
        if self._changes_later:
            years, legs = self._after_change
            return float(years + legs.weight @ _mean_time(legs.r, legs.start, legs.target))
        scale = np.sqrt(model.final_rate / (1 - _variance_ratio(model))) / model.z_sigma
        start, target = (model.to_z(size) * scale for size in (self.size, self.target))
        return float(np.mean(_mean_time(model.final_rate, start, target)))

    def std(self) -> float:
        """In years. It is infinite at half the variance between animals that makes the mean so."""
        ratio = np.max(_variance_ratio(self.model))
        if ratio >= 0.5:
            return np.inf
        if ratio > 0.25:
            message = "This standard deviation rests on rare slow animals. Use quantiles."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        mean = self.mean()
        variance: Floats = 0.0
        for begin, end, weight, passage in self._stages:
            if end == np.inf:
                variance += weight @ ((begin + passage.mean() - mean) ** 2 + passage.var())
            else:
                edges = np.linspace(0, end, _MOMENT_STEPS + 1)
                arrivals = np.diff(weight @ passage.cdf(edges))
                variance += arrivals @ ((edges[1:] + edges[:-1]) / 2 - mean) ** 2
        return float(np.sqrt(variance))

    def _total(self, method: str, years: ArrayLike) -> Array:
        years = as_numbers("years", years)
        times, total = years.ravel(), np.zeros(years.size)
        for begin, end, weight, passage in self._stages:
            due = (times > begin) & ((times <= end) | (method == "cdf"))
            if due.any():
                total[due] += weight @ getattr(passage, method)(np.minimum(times[due], end) - begin)
        return total.reshape(years.shape)[()]

    @cached_property
    def _stages(self) -> list[tuple[float, float, Array, FirstPassage]]:
        """The solved passages, with the years at which they begin and end, and their weights."""
        model, first = self._animals
        if not self._changes_later:
            return [(0.0, np.inf, first.weight, first.solve())]
        stages, waits = [], self._waits(model, first)
        for wait in np.unique(waits):
            early = first.take((waits == wait) & _may_cross(first, waits))
            late = self._after_change[1].take(np.repeat(waits == wait, _NODES.size))
            for begin, end, legs in (
                (0.0, wait, early),
                (wait, np.inf, late.take(late.weight > 0)),
            ):
                if legs.weight.size:
                    stages.append((begin, end, legs.weight, legs.solve()))
        return stages

    @property
    def _changes_later(self) -> bool:
        return self.model.change_age is not None and bool(np.any(self.model.change_age > self.age))

    @cached_property
    def _animals(self) -> tuple[GrowthModel, _Legs]:
        """The model of each leg, and the legs of the present phase: by draw, or by level of A."""
        model = self.model
        if model.draws:
            most = _MOST_DRAWS_IN_TWO_PHASES if self._changes_later else _MOST_DRAWS
            count = most if np.any(model.spread) else min(model.draws, most)
            model = model.take(np.arange(count) * model.draws // count)
            scores = special.ndtri(qmc.Halton(1, rng=0).random(count)[:, 0])
            weight: Array = np.ones(count)
        else:
            # The trapezoid rule converges fast once its nodes are closer than the noise reaches.
            fastest = max(model.r, model.final_rate)
            half = min(6 + 12 * np.sqrt(2 * fastest) * model.spread / model.sigma, 400)
            scores = (
                np.linspace(-_REACH, _REACH, 2 * int(half) + 3) if model.spread else np.zeros(1)
            )
            weight = normal_density(scores)
        r: Array = np.broadcast_to(
            model.r if self._changes_later else model.final_rate, scores.shape
        )
        start, target = (
            (model.to_z(size) - scores * model.z_spread) * np.sqrt(r) / model.z_sigma
            for size in (self.size, self.target)
        )
        return model, _Legs(weight / weight.sum(), r, start, target)

    @cached_property
    def _after_change(self) -> tuple[float, _Legs]:
        """The mean years spent on the way in the first phase, and the legs of the second."""
        model, first = self._animals
        years, nodes, shares = _survivors(first, self._waits(model, first))
        r = np.broadcast_to(model.final_rate, first.r.shape)[:, None]
        scale = np.sqrt(r / first.r[:, None])
        parts = first.weight[:, None] * shares, r, nodes * scale, first.target[:, None] * scale
        return float(first.weight @ years), _Legs(*(a.ravel() for a in np.broadcast_arrays(*parts)))

    def _waits(self, model: GrowthModel, legs: _Legs) -> Array:
        """The years left of each leg's first phase; an instant, if it is over."""
        assert model.change_age is not None
        return np.maximum(model.change_age - self.age, 1e-12 / legs.r)

    def __repr__(self) -> str:
        return f"TimeToSize(from {self.size:.4g} to {self.target:.4g})"


def mean_time_exists(model: GrowthModel) -> bool:
    """Whether the time to reach a size has a finite mean."""
    return bool(np.all(_variance_ratio(model) < 1))


def _variance_ratio(model: GrowthModel) -> Floats:
    """The variance of A between animals, over the stationary variance of Y about A."""
    return 2 * model.final_rate * (model.spread / model.sigma) ** 2


def _mean_time(r: Floats, start: Floats, target: Floats) -> Floats:
    def integral(y: Floats) -> Floats:
        # Above zero, erfcx(-y) is 2 exp(y^2) - erfcx(y). erfcx falls as 1/y: hence the sinh.
        end = np.arcsinh(np.abs(y))
        nodes = np.multiply.outer(end, _NODES)
        slow = end * ((special.erfcx(np.sinh(nodes)) * np.cosh(nodes)) @ _WEIGHTS)
        return np.sqrt(np.pi) * special.erfi(np.clip(y, 0, 25)) - slow

    # Past y = 25 the time is above 1e270 years.
    years = np.sqrt(np.pi) / r * (integral(target) - integral(start))
    return np.where(target < 25, years, 1e270)


def _deviation(time: Array) -> Array:
    """The standard deviation of y after `time`, in units of 1/r."""
    return np.sqrt(-np.expm1(-2 * time) / 2)


def _may_cross(legs: _Legs, years: Array) -> Any:
    highest = np.maximum(legs.start, legs.start * np.exp(-legs.r * years))
    return highest + _REACH * _deviation(legs.r * years) > legs.target


def _survivors(legs: _Legs, years: Array) -> tuple[Array, Array, Array]:
    """For each leg, the mean of min(T, years), and nodes and shares of y where T > years."""
    # Times crowd toward both ends: early passages are sudden, and late ones have not spread.
    clock = np.sin(np.linspace(0, np.pi / 2, 241)) ** 2
    edges, middles = clock[::2], clock[1::2]
    span, crossing = legs.r * years, _may_cross(legs, years)
    reached = np.zeros((span.size, edges.size))
    if crossing.any():
        in_spans = _Legs(legs.weight, span, legs.start, legs.target)
        reached[crossing, 1:] = in_spans.take(crossing).solve().cdf(edges[1:])

    span, start, target = span[:, None], legs.start[:, None], legs.target[:, None]
    centre, deviation = start * np.exp(-span), _deviation(span)
    top = np.minimum(centre + _REACH * deviation, target)
    bottom = np.minimum(centre, top) - _REACH * deviation
    nodes = bottom + (top - bottom) * _NODES
    density = normal_density((nodes - centre) / deviation) / deviation
    for middle, passed in zip(middles, np.diff(reached).T, strict=True):
        left = span * (1 - middle)
        score = (nodes - target * np.exp(-left)) / _deviation(left)
        density -= passed[:, None] * normal_density(score) / _deviation(left)
    shares = np.maximum(density, 0) * _WEIGHTS
    shares *= (1 - reached[:, -1:]) / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    return years * integrate.simpson(1 - reached, x=edges), nodes, shares
