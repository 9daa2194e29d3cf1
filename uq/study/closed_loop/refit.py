"""Our own assessment as a procedure: fit the simulated data, and give the headline advice."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from uq.errors import InputError, require_choice
from uq.harvest import ices_advice
from uq.inference import Fit, fit
from uq.inference.updating import Updater
from uq.numerics.arrays import Array
from uq.series import Series
from uq.study.advice.headline import headline_advice
from uq.study.closed_loop.monitoring import Monitor, first_rows
from uq.study.closed_loop.procedures import Adviser, Procedure
from uq.study.closed_loop.truth import Source, Truth
from uq.study.closed_loop.world import World

_RULE_OPTIONS = (
    "rule",
    "trigger",
    "closure",
    "percentile",
    "biomass_percentile",
    "f_percentile",
    "cap",
    "paths",
)
_CARRIED_PATHS = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class Refit(Procedure):
    """The advice of `uq.headline_advice` from a fit to the data so far, fall-back included.

    fitting: options of `uq.fit`. The rest are those of the truth, if that is a fit.
    advice: options of the rule, as for `uq.ices_advice`, such as {"percentile": 25}.
    fresh: fit from scratch every time. By default the draws are carried from year to year, and the
        fit is made afresh only when too few of them still explain the data.
    """

    fitting: Mapping[str, Any] = field(default_factory=dict)
    advice: Mapping[str, Any] = field(default_factory=dict)
    fresh: bool = False
    _template: Fit | None = field(default=None, repr=False)
    _shared: Mapping[int, Fit] = field(default_factory=dict, repr=False)

    is_slow: ClassVar = True

    def __post_init__(self) -> None:
        super().__post_init__()
        fit_options = [name for name in inspect.signature(fit).parameters if name != "series"]
        for name, known in (("fitting", fit_options), ("advice", _RULE_OPTIONS)):
            if not isinstance(given := getattr(self, name), Mapping):
                raise InputError(f"Refit's {name} is {given!r:.60}. Give a dict of options.")
            for option in given:
                require_choice(f"An option in Refit's {name}", option, known)

    def prepared(self, source: Source, truth: Truth) -> Self:
        """The procedure with the fits of the real data, which the first years all share."""
        # A mistake in the rule's options would otherwise count as a failure in every year.
        ices_advice(truth.stock.take(0), years=0, last_advice=1, **{**self.advice, "paths": 1})
        template = getattr(source, "base", source) if isinstance(source, Fit) else None
        ready, calendar = replace(self, _template=template), truth.calendar
        real, shared = Monitor.shared_rows(truth), {}
        ends = truth.stock.year - self.lag + np.arange(0, self.lag + 1, self.interval)
        for rows in {real, *(max(calendar.rows_by(end), 1) for end in ends)}:
            if 0 < rows <= real:
                shared[rows] = ready._fit(first_rows(calendar.series, rows))
        return replace(self, _template=shared.get(real), _shared=shared)

    def adviser(self, world: World) -> Adviser:
        start = self._shared.get(Monitor.shared_rows(world.truth))
        updaters = [start and Updater(start) for _ in world.replicates]

        def assessed(place: int) -> Fit:
            series, updater = world.data(place, self.lag), updaters[place]
            # A key that ends in zero would be the one of the replicate's own luck.
            rng = np.random.default_rng(
                (world.conditions.seed, world.replicates[place], world.year + 1)
            )
            if updater and not self.fresh and (carried := updater.update(series, rng)):
                return carried
            fitted = self._fit(series, seed=int(rng.integers(2**31)))
            updaters[place] = Updater(fitted)
            return fitted

        def advise() -> Array:
            shared, catches = self._shared.get(world.rows(self.lag)), np.empty(world.truth.count)
            for place in range(len(catches)):
                # Until simulated data arrive, the replicates cannot differ.
                if not (shared and place):
                    try:
                        catch, fell_back = self._advice(shared or assessed(place), world, place)
                    except (InputError, np.linalg.LinAlgError):
                        catch, fell_back = np.nan, False
                catches[place], world.fell_back[world.year, place] = catch, fell_back
            return catches

        return advise

    def _fit(self, series: Series, **changes: Any) -> Fit:
        if self._template is None:
            return fit(series, **{**self.fitting, **changes})
        return self._template.refit(series, **{"engine": "fast", **self.fitting, **changes})

    def _advice(self, fitted: Fit, world: World, place: int) -> tuple[float, bool]:
        """The catch, and whether it came from the fall-back."""
        options = dict(self.advice)
        if not self.fresh:
            options.setdefault("paths", _CARRIED_PATHS)
        if world.year:
            options["last_advice"] = float(world.last_advice[place])
        advice = headline_advice(fitted, year=world.truth.stock.year + world.year, **options)
        return np.nan if advice.catch is None else advice.catch, advice.basis == "index-rule"
