"""The logistic with environmental noise, followed through a record by a Kalman filter.

The state is y = ln X and the anomaly a of `uq.Anomaly`, and each size is seen with the error tau:

    dy = (r (1 - X/K) - c + a - sigma²/2) dt + sigma dW,      da = -(a/T) dt + s sqrt(2/T) dB

Over a step the mean follows the closed form, with a at its average. Deviations from it follow the
equation linearised at the step's mean rate of return, so each step is Gaussian.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uq.numerics.arrays import Array, Floats
from uq.rvt.solution import exprel
from uq.rvt.timeline import Span, Values

# The curve's p0 need not be the stock's first size, so the filter takes it only as a hint.
_START_VARIANCE = 1.0
_MOST_GROWTH = 50.0


class Noise(NamedTuple):
    """sigma, s, T and tau, each with a value for every draw."""

    sigma: Array
    anomaly_sd: Array
    anomaly_years: Array
    tau: Array


class State(NamedTuple):
    """A normal law of (y, a): the means, the variances and their covariance."""

    y: Array
    a: Array
    yy: Floats = 0.0
    aa: Floats = 0.0
    ya: Floats = 0.0

    def draw(self, rng: np.random.Generator) -> "State":
        """One value from the law in each draw."""
        first, second = rng.standard_normal((2, *self.y.shape))
        sd = np.sqrt(self.yy)
        shared = self.ya / sd
        own = np.sqrt(np.maximum(self.aa - shared**2, 0))
        return State(self.y + sd * first, self.a + shared * first + own * second)


class Step(NamedTuple):
    """A pulse, then `years` at a constant harvest `rate`."""

    years: float
    pulse: Floats
    rate: Floats

    @classmethod
    def of(cls, span: Span, values: Values) -> "Step":
        return cls(span.length, span.pulse(values), span.rate(values))


def advance(state: State, step: Step, values: Values, noise: Noise) -> State:
    """The law of the state one step later."""
    years, r, fading = step.years, values["r"], 1 / noise.anomaly_years
    y = state.y - step.pulse
    net = r - step.rate - noise.sigma**2 / 2 + state.a * exprel(-fading * years)
    growth = np.clip(net * years, -_MOST_GROWTH, _MOST_GROWTH)
    crowding = np.log1p(r * np.exp(y) / values["K"] * years * exprel(growth))
    kept, lasting = np.exp(-crowding), np.exp(-fading * years)
    # How much of the anomaly reaches y in half of the step and in all of it, for Simpson's rule.
    half_lasting = np.sqrt(lasting)
    half = years / 2 * half_lasting * exprel((fading * years - crowding) / 2)
    whole = half * (half_lasting + np.sqrt(kept))
    shocks = noise.anomaly_sd**2 * fading * years / 3
    carried = kept * state.ya + whole * state.aa
    return State(
        y=y + growth - crowding,
        a=lasting * state.a,
        yy=kept * (kept * state.yy + whole * state.ya)
        + whole * carried
        + noise.sigma**2 * years * exprel(-2 * crowding)
        + shocks * (4 * half**2 + whole**2),
        aa=lasting**2 * state.aa + noise.anomaly_sd**2 * (1 - lasting**2),
        ya=lasting * carried + shocks * (4 * half * half_lasting + whole * lasting),
    )


def observe(state: State, log_size: float, tau: Array) -> tuple[State, Array]:
    """The law given an observed size, and that size's log density but for a constant."""
    variance, error = state.yy + tau**2, log_size - state.y
    left = tau**2 / variance
    updated = State(
        y=state.y + state.yy / variance * error,
        a=state.a + state.ya / variance * error,
        yy=state.yy * left,
        aa=state.aa - state.ya**2 / variance,
        ya=state.ya * left,
    )
    return updated, -(error**2 / variance + np.log(variance)) / 2


def run_filter(
    steps: Sequence[Step], seen: Sequence[Array], values: Values, noise: Noise
) -> tuple[State, Array]:
    """The last state and the log likelihood. `seen` has the log sizes at each end of a step."""
    zero = np.zeros(noise.tau.shape)
    state = State(np.log(values["p0"]) + zero, zero, _START_VARIANCE, noise.anomaly_sd**2)
    total = zero
    for step, log_sizes in zip([None, *steps], seen, strict=True):
        if step is not None:
            state = advance(state, step, values, noise)
        for log_size in log_sizes:
            state, term = observe(state, log_size, noise.tau)
            total = total + term
    return state, total


def project(
    state: State, steps: Sequence[Step], values: Values, noise: Noise, rng: np.random.Generator
) -> Iterator[Array]:
    """ln X along one random path of each draw: at the start, and after each step."""
    yield state.y
    for step in steps:
        state = advance(state, step, values, noise).draw(rng)
        yield state.y
