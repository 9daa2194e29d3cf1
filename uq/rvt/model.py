"""The logistic equation with harvesting, p' = r p (1 - p/K) - c(t) p, with random inputs."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.dynamics import Logistic, Stock
from uq.errors import InputError, require_choice, suggest
from uq.limits import MAX_DRAWS, MAX_STEPS, require_within
from uq.numerics.arrays import (
    Array,
    ArrayLike,
    Floats,
    as_numbers,
    as_whole,
    one_number,
    require,
)
from uq.numerics.distributions import Distribution
from uq.rvt import solution
from uq.rvt.events import Event, Season, as_events, intensity_names
from uq.rvt.inputs import Inputs
from uq.rvt.laws import Band, Law, Laws
from uq.rvt.propagation import (
    PLOT_TOLERANCE,
    TOLERANCE,
    law_of,
    law_of_input,
    law_of_positive_part,
    law_of_size,
    law_of_staircase,
    probability_above_zero,
)
from uq.rvt.stability import Stability, stability_by_rate
from uq.rvt.timeline import Timeline, Values, exact

_FEW_EVENTS = 3
_FUTURE = "c_future"


class RandomLogistic(Displayed):
    """A logistic population whose parameters are random, but fixed for all time.

    p0: the size at time `t0`. r: the growth rate per year. K: the capacity, in the units of p0.
    harvest: `Season`s and `Pulse`s, in any order. Seasons that overlap add up.

    Each input is a number, a distribution, a part of a `Joint`, or an array of draws. Draws with
    the same index go together, so a posterior keeps its correlation. A method's `tolerance` is
    the relative standard error of the density; probabilities are ten times closer.
    """

    def __init__(self, p0: Any, r: Any, K: Any, harvest: Any = (), t0: float = 0.0) -> None:
        self.p0, self.r, self.K = p0, r, K
        self.harvest = as_events(harvest)
        self.t0 = one_number("t0", t0)
        self._inputs = Inputs({"p0": p0, "r": r, "K": K} | _intensities(self.harvest))
        self._timeline = Timeline.of(self.harvest, self.t0)

    @staticmethod
    def from_fit(fit: Any, harvest: Any = ()) -> "RandomLogistic":
        """The posterior draws of a logistic `Fit` (or `Stock`), from where its data end.

        The environmental noise is left out. Any other growth law, or an average of laws, is
        refused, since its r and K mean something else.
        """
        stock = getattr(fit, "stock", fit)
        if not isinstance(stock, Stock):
            raise InputError(f"from_fit got {fit!r}. Give the result of uq.fit, or a uq.Stock.")
        if type(stock.growth) is not Logistic:
            raise InputError(
                f"The growth law is {type(stock.growth).__name__}, but the closed form is the "
                'logistic\'s. Fit with growth="logistic", or use uq.forecast, which takes any law.'
            )
        return RandomLogistic(stock.x0, stock.growth.r, stock.growth.K, harvest, stock.year)

    def with_harvest(self, harvest: Any, *, start: float | None = None) -> "RandomLogistic":
        """The same inputs with more harvest: events, or a rate per year from `start` for ever.

        The rate is a number, a distribution or draws. By default it starts where the listed
        events end, or for a calibration where its data do.
        """
        listed = isinstance(harvest, list | tuple) and all(isinstance(e, Event) for e in harvest)
        if not (listed or isinstance(harvest, Event)):
            start = self._last_event if start is None else self._time(start)
            name = None if isinstance(harvest, int | float) else _FUTURE
            harvest = Season(start, np.inf, harvest, name=name)
        elif start is not None:
            raise InputError("start is for a rate. Events have their own times, so leave it out.")
        events = (*self.harvest, *as_events(harvest))
        return RandomLogistic(self.p0, self.r, self.K, events, self.t0)

    def to_stock(
        self, sigma: Floats, *, t: float | None = None, draws: int | None = None, seed: int = 1
    ) -> Stock:
        """A `Stock` of draws with the noise `sigma`, starting from the size at `t` (default t0).

        Harvest after `t` is left to the policy that a solver is given. The rows are those of
        `sample(draws, seed=seed)`, which has the intensities that go with them.
        """
        t = self.t0 if t is None else self._time(t)
        values = self.values(draws, seed=seed)
        require_growth(values)
        x0 = solution.size_at(self._timeline, t)(values)
        return Stock(Logistic(values["r"], values["K"]), sigma, x0, year=t)

    @overload
    def at(self, t: float, *, tolerance: float = TOLERANCE) -> Law: ...
    @overload
    def at(self, t: Array | list[float], *, tolerance: float = TOLERANCE) -> Laws: ...
    def at(self, t: ArrayLike, *, tolerance: float = TOLERANCE) -> Law | Laws:
        """The law of the size at time `t`, or the laws at an array of times."""
        if np.ndim(t):
            return Laws(partial(self.at, tolerance=tolerance), self._times(t))
        if one_number("t", t, finite=False) == np.inf:
            return self.equilibrium(tolerance=tolerance)
        t = self._time(t)
        if exact(t) == self._timeline.t0:
            return law_of_input("p0", self._inputs, tolerance)
        size = solution.size_at(self._timeline, t)
        return law_of_size(size, self._inputs, f"the size at {t:g}", tolerance)

    def surface(
        self, times: ArrayLike, sizes: ArrayLike, *, tolerance: float = PLOT_TOLERANCE
    ) -> Array:
        """The density at each time and size, of shape (times, sizes)."""
        return self.at(self._times(times), tolerance=tolerance).pdf(sizes)

    def bands(
        self,
        times: ArrayLike,
        level: float = 0.9,
        *,
        kind: Band = "equal-tailed",
        tolerance: float = PLOT_TOLERANCE,
    ) -> pd.DataFrame:
        """By time: mean, sd, median, and the lower and upper ends of `Law.interval`."""
        times = self._times(times)
        laws = (self.at(float(t), tolerance=tolerance) for t in times)
        rows = [(x.mean(), x.std(), x.ppf(0.5), *x.interval(level, kind=kind)) for x in laws]
        columns = ["mean", "sd", "median", "lower", "upper"]
        return pd.DataFrame(rows, index=pd.Index(times, name="time"), columns=columns)

    def equilibrium(self, *, tolerance: float = TOLERANCE) -> Law:
        """The law of the long-run size, K (1 - c/r), with extinction as an atom at zero.

        Under repeating events it is the size just before the first of them, in the long run.
        """
        share = self.stability_probability()
        if not self.harvests_for_ever and share == 1:
            return law_of_input("K", self._inputs, tolerance)
        size = partial(solution.signed_equilibrium, self._timeline)
        return law_of_positive_part(size, self._inputs, "the equilibrium", tolerance, share)

    def margin(self, *, tolerance: float = TOLERANCE) -> Law:
        """The law of r - c per year, where c is the mean harvest rate in the long run."""
        if not self.harvests_for_ever:
            return law_of_input("r", self._inputs, tolerance)
        return law_of(partial(solution.margin, self._timeline), self._inputs, "r - c", tolerance)

    def stability_probability(self) -> float:
        """The probability that the population persists, r > c."""
        return self._stability

    def stability(self, rates: ArrayLike | None = None, *, probability: float = 0.95) -> Stability:
        """The probability of stability and the equilibrium, at each constant harvest rate.

        Each of `rates` replaces the model's own harvest in the long run. The result also has the
        largest rate that is stable with `probability`.
        """
        probability = one_number("probability", probability)
        require("probability", probability, 0 < probability < 1, "between 0 and 1")
        if rates is not None:
            rates = as_numbers("rates", rates).ravel()
            require_within("The number of rates", rates.size, MAX_STEPS, "Ask for fewer.")
            require("rates", rates, (rates >= 0) & (rates < np.inf), "finite, and 0 or more")
        inputs, today = Inputs({"r": self.r, "K": self.K}), float(np.median(self.current_f))
        return stability_by_rate(inputs, rates, probability, today)

    def time_to_reach(
        self,
        level: float,
        *,
        direction: Literal["up", "down"] | None = None,
        tolerance: float = TOLERANCE,
    ) -> Law:
        """The law of the years from t0 until the size is first at or past `level`.

        Never is an atom at infinity, and starting past the level an atom at zero. The
        `direction` is by default the one from the median of p0 to the level. Under repeating
        events, or more than three, the density is a comb and right to a few percent only.
        """
        level = one_number("level", level)
        require("level", level, level > 0, "above 0")
        if direction is None:
            direction = "up" if level >= self.at(self.t0).ppf(0.5) else "down"
        require_choice("direction", direction, ("up", "down"))
        time = partial(solution.time_to_reach, self._timeline, level, direction == "up")
        if self._timeline.cycle or len(self.harvest) > _FEW_EVENTS:
            return law_of_staircase(time, self._inputs, tolerance)
        return law_of(time, self._inputs, f"the time to reach {level:g}", tolerance)

    @property
    def harvests_for_ever(self) -> bool:
        """Whether some event repeats or never ends."""
        return bool(self._timeline.cycle or self._timeline.lead_in[-1].rate)

    @property
    def current_f(self) -> Floats:
        """Today's harvest rate per year, for each draw of `sample`: here, that of the long run."""
        values = self.values()
        return values["r"] - solution.margin(self._timeline, values)

    @property
    def draws(self) -> int | None:
        """How many draws the inputs hold, or None if none is given as draws."""
        return self._inputs.draw_count or None

    @property
    def independent(self) -> bool:
        """Whether every random input has a distribution of its own: no draws and no `Joint`."""
        return not (self._inputs.draws or self._inputs.parts)

    @property
    def inputs(self) -> dict[str, Distribution]:
        """The distributions of the random inputs, by name: p0, r, K, then c or c1, c2, ..."""
        if not self.independent:
            raise InputError(
                "This model's inputs depend on each other, so they have no separate "
                "distributions. Its sample() gives draws of them."
            )
        return dict(self._inputs.marginals)

    def sample(self, draws: int | None = None, *, seed: int = 1) -> pd.DataFrame:
        """Draws of the random inputs, a column each: by default the model's own, or 4,096."""
        return pd.DataFrame(self.values(draws, seed=seed)).drop(
            columns=list(self._inputs.constants)
        )

    def values(self, draws: int | None = None, *, seed: int = 1) -> dict[str, Array]:
        """The draws of `sample` by name, with the inputs that are constant among them."""
        count = (self.draws or 4096) if draws is None else as_whole("draws", draws, 1)
        require_within("draws", count, MAX_DRAWS, "Ask for fewer.")
        return self._inputs.sample(count, as_whole("seed", seed, 0))

    def size(self, t: float, /, **inputs: ArrayLike) -> Array:
        """The size at time `t` for given values of the random inputs, which broadcast."""
        return solution.size_at(self._timeline, self._time(t))(self._completed(inputs))

    def equilibrium_size(self, /, **inputs: ArrayLike) -> Array:
        """The long-run size for given values of the random inputs; zero for extinction."""
        return np.maximum(solution.signed_equilibrium(self._timeline, self._completed(inputs)), 0)

    def stability_margin(self, /, **inputs: ArrayLike) -> Floats:
        """r - c for given values of the random inputs."""
        return solution.margin(self._timeline, self._completed(inputs))

    def __repr__(self) -> str:
        medians = {name: np.median(values) for name, values in self.values(256).items()}
        shown = (
            f"{name}{'=' if name in self._inputs.constants else '~'}{median:.3g}"
            for name, median in medians.items()
        )
        events = f"{len(self.harvest)} harvest event{'' if len(self.harvest) == 1 else 's'}"
        return f"{type(self).__name__}({', '.join(shown)}, {events}, t0={self.t0:g})"

    @cached_property
    def _stability(self) -> float:
        if not self.harvests_for_ever and "r" not in self._inputs.parts:
            return 1 - float(self.margin().cdf(0.0))
        margin = partial(solution.margin, self._timeline)
        return probability_above_zero(margin, self._inputs, "r - c")

    @property
    def _last_event(self) -> float:
        edges = (time for event in self.harvest for time in (event.start, event.end))
        return max([self.t0, *(time for time in edges if time < np.inf)])

    def _time(self, t: object) -> float:
        time = one_number("t", t)
        require("t", time, exact(time) >= self._timeline.t0, f"t0, which is {self.t0:g}, or later")
        return time

    def _times(self, times: ArrayLike) -> Array:
        times = as_numbers("times", times).ravel()
        require_within("The number of times", times.size, MAX_STEPS, "Ask for fewer.")
        return times

    def _completed(self, given: Mapping[str, ArrayLike]) -> Values:
        names = self._inputs.names
        for name in given.keys() - names:
            raise InputError(f"The model has no input {name!r}. {suggest(name, names)}")
        values = {**self._inputs.constants, **given}
        if missing := [name for name in names if name not in values]:
            raise InputError(f"Give a value for each random input. Missing: {', '.join(missing)}.")
        arrays = np.broadcast_arrays(*(as_numbers(name, values[name]) for name in names))
        return dict(zip(names, arrays, strict=True))


def require_growth(values: Values) -> None:
    """Refuse draws that cannot become a `Stock`."""
    if np.any(values["r"] <= 0):
        raise InputError(
            "Some draws of r are not positive, which a Stock needs. "
            "Give r as uq.truncate(distribution, lower=0)."
        )


def _intensities(events: tuple[Event, ...]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    names = intensity_names(events)
    for event, name in zip(events, names, strict=True):
        if name is None or event.intensity is None:
            continue
        if found.setdefault(name, event.intensity) is not event.intensity:
            raise InputError(
                f"Two events are named {name!r} but have different intensities. "
                "Give them the same object, or different names."
            )
    for event, name in zip(events, names, strict=True):
        if name is not None and name not in found:
            raise InputError(
                f"The {type(event).__name__.lower()} at {event.start:g} has no intensity. Give it "
                "one, as in uq.Season(start, end, intensity) or uq.Pulse(time, intensity)."
            )
    return found
