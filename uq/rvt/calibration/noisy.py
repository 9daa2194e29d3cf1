"""From a random logistic and a record to a `Stock`: the noise is estimated draw by draw.

Each draw of the inputs keeps its p0, r, K and harvest. Given those and the sizes, it gets one draw
of sigma, of the anomaly's sd and time scale, and of the observation error; then one of the size and
the anomaly where the data end. A draw whose curve misses the sizes so gets more noise. The priors,
and the factor by which future noise may differ from the past's, are those of `uq.fit`.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from uq.dynamics import Anomaly, Logistic, Stock
from uq.inference.model.defaults import LEARNED, reversion
from uq.limits import MAX_RESULT_CELLS, MAX_STEPS, require_within
from uq.numerics.arrays import Array, Indices
from uq.rvt.calibration.filtering import Noise, State, Step, project, run_filter
from uq.rvt.calibration.record import Record
from uq.rvt.calibration.sampling import draw_in_each_lane
from uq.rvt.model import RandomLogistic, require_growth
from uq.rvt.timeline import Span, unrolled

NOISE_COLUMNS = (*Noise._fields, "future_factor", "size", "anomaly")
# The share of the future factor's prior that is left out at each end.
_TAIL = 0.005
_MOST_EXTRA_STEPS = 100


@dataclass(frozen=True, eq=False, repr=False)
class NoisyLogistic:
    """`noise` has `NOISE_COLUMNS`, and a row for each row of the model's sample."""

    model: RandomLogistic
    record: Record
    noise: pd.DataFrame

    @classmethod
    def estimate(cls, model: RandomLogistic, record: Record, seed: int = 1) -> Self:
        """The noise of each draw, given the sizes that are not held out."""
        training, rng = record.training(), np.random.default_rng(seed)
        values = model.values()
        require_growth(values)
        spans, places = _spans(record, record.t0, np.append(training.times, record.end))
        seen = [np.log(training.sizes[places[:-1] == place]) for place in range(len(spans) + 1)]
        medians, log_sds = _priors(record)

        def noise_at(scores: Array) -> Noise:
            return Noise(*(medians * np.exp(log_sds * scores)))

        def filtered(lanes: Indices, scores: Array) -> tuple[State, Array]:
            chosen = {name: draws[lanes] for name, draws in values.items()}
            steps = [Step.of(span, chosen) for span in spans]
            return run_filter(steps, seen, chosen, noise_at(scores))

        count = values["r"].size
        scores = draw_in_each_lane(
            lambda lanes, z: filtered(lanes, z)[1], len(Noise._fields), count, rng
        )
        last = filtered(np.arange(count), scores)[0].draw(rng)
        noise = noise_at(scores)
        factor = _future_factors(count, rng) * reversion(
            noise.sigma, noise.anomaly_sd, _pace(record)
        )
        columns = *noise, factor, np.exp(last.y), last.a
        return cls(model, record, pd.DataFrame(dict(zip(NOISE_COLUMNS, columns, strict=True))))

    @cached_property
    def values(self) -> dict[str, Array]:
        """The draws of the inputs."""
        return self.model.values()

    @cached_property
    def stock(self) -> Stock:
        """The draws with their future noise, from where the data end, in the catch's units."""
        values, record, noise = self.values, self.record, self._future_noise
        q = 1.0 if record.catch_per_index is None else values["c"] / record.catch_per_index
        return Stock(
            Logistic(values["r"], values["K"] / q),
            noise.sigma,
            self.noise["size"].to_numpy() / q,
            q if record.kind == "effort" else 1.0,
            anomaly=Anomaly(
                noise.anomaly_sd, noise.anomaly_years, self.noise["anomaly"].to_numpy()
            ),
            year=record.end,
        )

    def paths(self, times: Array, harvest: float | None, *, observed: bool) -> Array:
        """A size for each of `times` and each draw. See `CalibratedLogistic.predict`."""
        record, values, noise = self.record, self.values, self._future_noise
        require_within(
            "The number of sizes",
            times.size * len(self.noise),
            MAX_RESULT_CELLS,
            "Ask for fewer times.",
        )
        known = record.harvest_known_until
        marks = np.append(times, np.clip(known, record.end, times.max()))
        spans, places = _spans(record, record.end, marks, MAX_STEPS)
        listed = any(event.every or event.end > known for event in record.events)
        later = 0.0 if listed else record.mean_rate(values, known)

        def step(span: Span) -> Step:
            own = Step.of(span, values)
            if harvest is not None:
                return Step(own.years, 0.0, harvest)
            return own._replace(rate=own.rate + later) if float(span.start) >= known - 1e-9 else own

        rng = np.random.default_rng(0)
        start = State(np.log(self.noise["size"].to_numpy()), self.noise["anomaly"].to_numpy())
        logs = np.array(list(project(start, [*map(step, spans)], values, noise, rng)))[places[:-1]]
        return np.exp(logs + observed * noise.tau * rng.standard_normal(logs.shape))

    @property
    def _future_noise(self) -> Noise:
        past = Noise(*(self.noise[name].to_numpy() for name in Noise._fields))
        factor = self.noise["future_factor"].to_numpy()
        return past._replace(sigma=factor * past.sigma, anomaly_sd=factor * past.anomaly_sd)


def _spans(
    record: Record, start: float, times: Array, most: int = _MOST_EXTRA_STEPS
) -> tuple[list[Span], Indices]:
    """Steps from `start` that break at `times`, and are cut to about a year where those are few."""
    marks = np.unique(np.append(start, times))
    longest = max(1.001 / _pace(record), np.ptp(marks) / most)
    pieces = [
        np.linspace(first, last, int(np.ceil((last - first) / longest)) + 1)[1:-1]
        for first, last in pairwise(marks)
    ]
    spans, places = unrolled(record.events, start, np.concatenate([times, *pieces]))
    return spans, np.array(places[: times.size])


def _pace(record: Record) -> float:
    """1, or the steps in a year for a culture that is counted every few days, as in `uq.fit`."""
    step = float(np.median(np.diff(np.unique(np.append(record.t0, record.times)))))
    return 1 / step if step < 1 / 26 and record.end - record.t0 < 1 else 1.0


def _priors(record: Record) -> tuple[Array, Array]:
    """The medians and the log sds of `Noise`'s lognormal priors, as columns."""
    tau = "tau of a biomass" if record.kind == "biomass" else "tau"
    medians, log_sds = np.transpose([[LEARNED[name] for name in (*Noise._fields[:-1], tau)]])
    return medians * _pace(record) ** np.array([[0.5], [1], [-1], [0]]), log_sds


def _future_factors(count: int, rng: np.random.Generator) -> Array:
    median, log_sd = LEARNED["future_noise"]
    levels = _TAIL + (1 - 2 * _TAIL) * (rng.permutation(count) + 0.5) / count
    return median * np.exp(log_sd * ndtri(levels))
