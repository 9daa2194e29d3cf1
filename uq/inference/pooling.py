"""Several runs of one stock, pooled into one posterior with stated weights.

The pool is the mixture of the runs' posteriors. Each of its draws is a whole draw of one run, with
that run's growth law, noise, reference points and history, so any average over the pool is the
weighted mean of the runs' own. Unlike an average by evidence, it needs no common data or model.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from uq.dynamics import Anomaly, Growth, ReferencePoints, Stock, deterministic_msy
from uq.dynamics.mixture import mix_laws, pick
from uq.errors import InputError, require_choice
from uq.inference.averaging import deal
from uq.inference.estimates import Estimates
from uq.inference.model.priors import Prior
from uq.inference.posterior import Posterior
from uq.inference.verdict import Verdict
from uq.limits import MAX_RUNS, require_within
from uq.numerics.arrays import Array, Floats, Indices
from uq.series.series import SAME_TIME

Weights = Mapping[str, float] | Sequence[float] | None

# Runs may doubt the catches, but past this ratio they are of other stocks or in other units.
_MOST_SCALE_RATIO = 3.0


class PooledEstimates(Estimates):
    """Estimates whose draws come from several runs.

    runs, weights: the fits by name, and their shares of the draws.
    choice: which of `runs` each draw comes from.
    base: the first run. `series`, `design`, `model` and `settings` are its own.
    `times` are those that all the runs have, and `draws` the parameters that they all have.
    """

    def __init__(self, runs: Mapping[str, Estimates], weights: Mapping[str, float]) -> None:
        self.runs, self.weights = dict(runs), dict(weights)
        self.base = next(iter(runs.values()))
        self.model = self.base.model
        _require_one_stock(runs, self.times)
        shape = max((run.posterior.states.shape[:2] for run in runs.values()), key=np.prod)
        self.choice = deal(np.array(list(weights.values())), shape[0] * shape[1])
        unit = self.growth.K if self.growth.has_capacity else self.biomass[:, 0]
        anomaly = {} if self.anomaly is None else {"anomaly": self.anomaly.reshape(*shape, -1)}
        self.posterior = Posterior(
            {name: draws.reshape(shape) for name, draws in self.draws.items()},
            np.log(self.biomass / unit[:, None]).reshape(*shape, -1),
            np.zeros((*shape, 0)),
            drivers=anomaly,
        )

    def mixed(self, read: Callable[[Any], Floats]) -> Array:
        """For each draw, what `read` gives for its run: a number, or an array with draws first."""
        return self._picked([read(run) for run in self.runs.values()])

    def _picked(self, by_run: Sequence[Floats]) -> Array:
        found = zip(map(np.asarray, by_run), map(self._rows, self.runs.values()), strict=True)
        return pick([each[rows] if each.ndim else each for each, rows in found], self.choice)

    def _rows(self, run: Estimates) -> Indices:
        """The draw of `run` that each of the pool's would be."""
        return np.arange(self.choice.size) * len(run.biomass) // self.choice.size

    def _nodes(self, run: Estimates) -> Indices:
        return np.searchsorted(run.times, self.times - SAME_TIME)

    def _totals(self, run: Estimates, by_step: Array) -> Array:
        """Sums over the pool's steps, which may each span several of the run's."""
        nodes = self._nodes(run)
        return np.add.reduceat(by_step[:, : nodes[-1]], nodes[:-1], axis=1)

    @cached_property
    def times(self) -> Array:
        return reduce(_common, (run.times for run in self.runs.values()))

    @cached_property
    def biomass(self) -> Array:
        return self.mixed(lambda run: run.biomass[:, self._nodes(run)])

    @cached_property
    def anomaly(self) -> Array | None:
        """As for one fit. It is zero in the draws of a run whose productivity is constant."""
        if all(run.anomaly is None for run in self.runs.values()):
            return None
        return self.mixed(
            lambda run: (0 * run.biomass if run.anomaly is None else run.anomaly)[
                :, self._nodes(run)
            ]
        )

    @cached_property
    def catch(self) -> Array:
        return self.mixed(lambda run: self._totals(run, run.catch))

    @cached_property
    def fishing_mortality(self) -> Array:
        sums = self.mixed(lambda run: self._totals(run, run.fishing_mortality * np.diff(run.times)))
        return sums / np.diff(self.times)

    @cached_property
    def current_f(self) -> Array:
        return self.mixed(lambda run: run.current_f)

    @property
    def current_catch(self) -> float:
        return self.base.current_catch

    @cached_property
    def future_noise(self) -> Array:
        return self.mixed(lambda run: run.future_noise)

    @cached_property
    def growth(self) -> Growth:
        return mix_laws([r.growth.take(self._rows(r)) for r in self.runs.values()], self.choice)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """Those of each draw's own run, whether deterministic or stochastic."""
        points = deterministic_msy(self.growth)
        for place, run in enumerate(self.runs.values()):
            own = self.choice == place
            for name, values in (
                vars(run.reference_points).items() if run.growth.has_capacity else ()
            ):
                getattr(points, name)[own] = values[self._rows(run)[own]]
        return points

    @cached_property
    def draws(self) -> Mapping[str, Array]:
        runs = self.runs.values()
        shared = [name for name in self.base.draws if all(name in run.draws for run in runs)]
        if np.ptp([run.times[0] for run in runs]) > SAME_TIME:
            shared = [name for name in shared if name != "depletion"]
        return {name: self._picked([run.draws[name] for run in runs]) for name in shared}

    @property
    def values(self) -> Mapping[str, Array]:
        return self.draws

    @property
    def priors(self) -> dict[str, Prior]:
        """None, since each run has its own."""
        return {}

    @property
    def draws_by_prior(self) -> Mapping[str, Array]:
        return {}

    @property
    def path(self) -> NoReturn:
        raise self.refusal("model")

    @property
    def observation_sd(self) -> NoReturn:
        raise self.refusal("observation error")

    def refusal(self, what: str) -> InputError:
        """The error for something that only a single run has."""
        return InputError(
            f"A pool has no one {what}. Use that of one of its runs, such as "
            f"runs[{next(iter(self.runs))!r}]; `uq compare` checks each of them."
        )

    @cached_property
    def stock(self) -> Stock:
        """A `Stock` of the draws. Effort means F, unless every run has an effort series."""
        stocks = [run.stock_at(self._nodes(run)[-1]) for run in self.runs.values()]
        has_effort = all("effort" in run.design.kinds for run in self.runs.values())
        return Stock(
            self.growth,
            self._picked([each.sigma for each in stocks]),
            self.biomass[:, -1],
            self._picked([each.q for each in stocks]) if has_effort else 1.0,
            year=float(self.times[-1]),
            anomaly=self._mixed_anomaly([each.anomaly for each in stocks]),
        )

    def _mixed_anomaly(self, given: Sequence[Anomaly | None]) -> Anomaly | None:
        present = [each for each in given if each is not None]
        if not present:
            return None
        # With no spread the time scale does nothing, so it is held at a typical value.
        still = Anomaly(0.0, float(np.median(present[0].years)))
        by_run = [each or still for each in given]
        years = range(max(len(each.forcing) for each in present))
        return Anomaly(
            self._picked([each.sd for each in by_run]),
            self._picked([each.years for each in by_run]),
            self._picked([each.start for each in by_run]),
            forcing=[self._picked([each.forcing_at(year) for each in by_run]) for year in years],
        )

    @property
    def decline_probability(self) -> float:
        return sum(self.weights[name] * run.decline_probability for name, run in self.runs.items())

    @cached_property
    def verdict(self) -> Verdict:
        """The problems and the cautions of every run."""
        verdicts = {name: run.verdict for name, run in self.runs.items()}
        return Verdict(
            self.attributed({name: each.problems for name, each in verdicts.items()}),
            self.attributed({name: each.cautions for name, each in verdicts.items()}),
        )

    def attributed(self, said: Mapping[str, Sequence[str]]) -> list[str]:
        """Each sentence once, after the names of its runs unless it holds for them all."""
        sentences = dict.fromkeys(text for texts in said.values() for text in texts)
        owners = {text: [name for name in said if text in said[name]] for text in sentences}
        return [
            text if len(names) == len(said) else f"In {', '.join(names)}: {text}"
            for text, names in owners.items()
        ]

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [
            f"The posterior pools {self.shares_in_words}. The data that are shown, the last catch "
            "and any index rule are those of the first."
        ]
        if len({run.settings.reference_points for run in self.runs.values()}) > 1:
            notes.append(
                "Some runs measure their status against stochastic reference points, and others "
                "against deterministic ones. Each draw keeps its run's."
            )
        if any(run.times[-1] > self.times[-1] + SAME_TIME for run in self.runs.values()):
            notes.append(f"The pool ends in {self.times[-1]:g}, the last time that every run has.")
        return *notes, *self.attributed({name: run.notes for name, run in self.runs.items()})

    @property
    def shares_in_words(self) -> str:
        """The runs with their weights."""
        shares = ", ".join(f"{name} {100 * w:.3g}%" for name, w in self.weights.items())
        return f"{len(self.runs)} run{'s' * (len(self.runs) > 1)} ({shares})"

    @property
    def growth_name(self) -> str:
        return " or ".join(dict.fromkeys(run.growth_name for run in self.runs.values()))

    def summary(self) -> pd.DataFrame:
        """Medians and 95% intervals, with the worst R-hat and effective draws of any run."""
        own = pd.concat(run.summary() for run in self.runs.values()).groupby(level=0)
        worst = own.agg({"r_hat": "max", "ess_bulk": "min", "ess_tail": "min"})
        return super().summary()[["median", "q025", "q975"]].join(worst)

    def __repr__(self) -> str:
        head = f"Pool of {self.shares_in_words}, {self.times[0]:g} to {self.times[-1]:g}"
        return "\n".join([head, *super().__repr__().splitlines()[1:]])


def shares_of(names: Sequence[str], weights: Weights) -> dict[str, float]:
    """Each run's weight over the sum of them all. Without any, they are equal."""
    require_within("The number of runs", len(names), MAX_RUNS, "Compare fewer at a time.")
    given: Any = [1.0] * len(names) if weights is None else weights
    if isinstance(given, Mapping):
        for name in given:
            require_choice("The name of a weight", name, names)
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{missing[0]} has no weight. Give one to every run, or to none.")
        given = [given[name] for name in names]
    if np.ndim(np.array(given, dtype=object)) != 1 or len(given) != len(names):
        raise InputError(f"The weights are {weights!r}. Give one for each of {', '.join(names)}.")
    for name, weight in zip(names, given, strict=True):
        if isinstance(weight, bool) or not (
            isinstance(weight, Real) and 0 <= float(weight) < np.inf
        ):
            raise InputError(f"The weight of {name} is {weight!r}. Give a number from 0 up.")
    if not any(given):
        raise InputError("Every weight is 0. Give at least one run a weight above 0.")
    scaled = np.array(given, dtype=float) / max(given)
    return dict(zip(names, (scaled / scaled.sum()).tolist(), strict=True))


def _common(times: Array, others: Array) -> Array:
    return times[np.abs(times[:, None] - others).min(axis=1) < SAME_TIME]


def _require_one_stock(runs: Mapping[str, Estimates], times: Array) -> None:
    (first, base), *others = runs.items()
    for name, run in others:
        ends = [each.design.times[1:][~each.design.missing][-1] for each in (base, run)]
        if base.series.is_harvested != run.series.is_harvested:
            raise InputError(
                f"Only one of {first} and {name} has a harvest. Pool one stock's runs."
            )
        if abs(ends[0] - ends[1]) > SAME_TIME or times.size < 2:
            raise InputError(
                f"The catches of {first} run to {ends[0]:g} and those of {name} to {ends[1]:g}. "
                "Pool runs whose catches end together, on steps that they share."
            )
    scales = {name: _scale(run, times) for name, run in runs.items()}
    small, large = min(scales, key=scales.__getitem__), max(scales, key=scales.__getitem__)
    if scales[large] > _MOST_SCALE_RATIO * scales[small]:
        what = "catches" if base.series.is_harvested else "sizes"
        raise InputError(
            f"The {what} of {large} are over {_MOST_SCALE_RATIO:g} times those of {small}. Pool "
            "runs of one stock, in the same units."
        )


def _scale(run: Estimates, times: Array) -> float:
    """The total catch over `times` or, with no harvest, the typical size."""
    within = (run.times[:-1] > times[0] - SAME_TIME) & (run.times[:-1] < times[-1] - SAME_TIME)
    if run.series.is_harvested:
        return float(np.median(run.catch[:, within].sum(axis=1)))
    return float(np.median(run.biomass[:, :-1][:, within]))
