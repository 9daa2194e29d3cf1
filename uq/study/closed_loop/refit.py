"""Our own assessment as a procedure: fit the simulated data, and give the headline advice."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from uq.errors import InputError, require_choice
from uq.harvest import ices_advice
from uq.inference import Fit, PooledFit, fit
from uq.inference.updating import Updater
from uq.numerics.arrays import Array
from uq.series import Series
from uq.study.advice.headline import fall_back, headline_advice
from uq.study.closed_loop.monitoring import Monitor, first_rows
from uq.study.closed_loop.procedures import Adviser, Procedure
from uq.study.closed_loop.surveys import last_blocks
from uq.study.closed_loop.truth import Source, Truth
from uq.study.closed_loop.world import World
from uq.study.config.levels import Level

RULE_OPTIONS = (
    "rule",
    "trigger",
    "closure",
    "percentile",
    "biomass_percentile",
    "f_percentile",
    "cap",
    "safeguard",
    "paths",
)
_CARRIED_PATHS = 1000
# A fit that needs more is of a stock in collapse, and would take as long as a hundred others.
_MOST_SWEEPS = 300
_COLLAPSED_DEPLETION = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Refit(Procedure):
    """The advice of `uq.headline_advice` from a fit to the data so far, fall-back included.

    fitting: options of `uq.fit`. The rest are those of the truth, if that is a fit.
    advice: options of the rule, as for `uq.ices_advice`, such as {"percentile": 25}.
    limit: the one that the safeguard keeps to, written as in a model file, such as "0.2 K". It is
        reckoned from each fit, and by default is 0.3 Bmsy.
    fresh: fit from scratch every time. By default the draws are carried from year to year; any
        fit that is still needed may take 300 sweeps; and a stock below 0.5% of K goes straight to
        the fall-back.
    """

    fitting: Mapping[str, Any] = field(default_factory=dict)
    advice: Mapping[str, Any] = field(default_factory=dict)
    limit: str | float | None = None
    fresh: bool = False
    _template: Fit | None = field(default=None, repr=False)
    _shared: Mapping[int, Fit] = field(default_factory=dict, repr=False)

    is_slow: ClassVar = True

    def __post_init__(self) -> None:
        super().__post_init__()
        fit_options = [name for name in inspect.signature(fit).parameters if name != "series"]
        for name, known in (("fitting", fit_options), ("advice", RULE_OPTIONS)):
            if not isinstance(given := getattr(self, name), Mapping):
                raise InputError(f"Refit's {name} is {given!r:.60}. Give a dict of options.")
            for option in given:
                require_choice(f"An option in Refit's {name}", option, known)
        if self.limit is not None:
            Level.parse(self.limit)

    def prepared(self, source: Source, truth: Truth) -> Self:
        """The procedure with the fits of the real data, which the first years all share."""
        # A mistake in the rule's options would otherwise count as a failure in every year.
        ices_advice(truth.stock.take(0), years=0, last_advice=1, **{**self.advice, "paths": 1})
        ready, calendar = self, truth.calendar
        if isinstance(source, Fit):
            template = source.base if isinstance(source, PooledFit) else source
            blocks = _lasting_blocks(template, calendar.series.time[-1])
            ready = replace(self, fitting={**blocks, **self.fitting}, _template=template)
        real, shared = Monitor.shared_rows(truth), {}
        ends = truth.stock.year - self.lag + np.arange(0, self.lag + 1, self.interval)
        for rows in {real, *(max(calendar.rows_by(end), 1) for end in ends)}:
            if 0 < rows <= real:
                shared[rows] = ready._fit(first_rows(calendar.series, rows))
        return replace(self, _template=shared.get(real), _shared=shared)

    def adviser(self, world: World) -> Adviser:
        start = self._shared.get(Monitor.shared_rows(world.truth))
        updaters = [start and Updater(start) for _ in world.replicates]

        def advise_one(place: int) -> tuple[float | None, bool]:
            # A key that ends in zero would be that of the replicate's own luck.
            key = world.conditions.seed, world.replicates[place], world.year + 1
            series, rng = world.data(place, self.lag), np.random.default_rng(key)
            seed, updater = int(rng.integers(2**31)), updaters[place]
            if self.fresh:
                return self._advice(self._fit(series, seed=seed), world, place, seed=seed)
            if (world.size(self.lag) / world.truth.stock.unit)[place] < _COLLAPSED_DEPLETION:
                updaters[place] = None
                rb = fall_back(series, float(world.last_advice[place]))[0]
                return None if rb is None else float(rb.catch), True
            if not (fitted := updater and updater.update(series, rng)):
                fitted = self._fit(series, seed=seed, max_sweeps=_MOST_SWEEPS)
                updaters[place] = Updater(fitted)
            return self._advice(fitted, world, place, seed=seed, paths=_CARRIED_PATHS)

        def advise() -> Array:
            # Until simulated data arrive, the replicates cannot differ.
            shared, catches = self._shared.get(world.rows(self.lag)), np.empty(world.truth.count)
            for place in range(1 if shared else len(catches)):
                try:
                    catch, fell = self._advice(shared, world, 0) if shared else advise_one(place)
                except (InputError, np.linalg.LinAlgError):
                    catch, fell = None, False
                meant = slice(place, None if shared else place + 1)
                catches[meant] = np.nan if catch is None else catch
                world.fell_back[world.year, meant] = fell and catch is not None
            return catches

        return advise

    def _fit(self, series: Series, **defaults: Any) -> Fit:
        if self._template is None:
            return fit(series, **{**defaults, **self.fitting})
        return self._template.refit(series, **{"engine": "fast", **defaults, **self.fitting})

    def _advice(
        self, fitted: Fit, world: World, place: int, **options: Any
    ) -> tuple[float | None, bool]:
        """The catch, and whether it came from the fall-back."""
        options |= {"year": world.truth.stock.year + world.year, **self.advice}
        if world.year:
            options["last_advice"] = float(world.last_advice[place])
        if self.limit is not None:
            # A multiple of x0 refers to the start of the trial.
            start = int(np.abs(fitted.times - world.truth.stock.year).argmin())
            options["limit"] = Level.parse(self.limit).size(fitted.stock_at(start))
        advice = headline_advice(fitted, **options)
        return advice.catch, advice.basis == "index-rule"


def _lasting_blocks(template: Fit, end: float) -> dict[str, Any]:
    """The option that lets each block of catchability that is still in force run on to `end`."""
    design, blocks = template.design, dict(template.settings.q_blocks)
    for source, place in last_blocks(design).items():
        if design.names[place] != source:
            now = design.time[design.series == place].max()
            begun = [span for span in blocks[source] if span[0] <= now]
            blocks[source] = [*begun[:-1], [begun[-1][0], float(np.ceil(end))]]
    return {"q_blocks": blocks} if blocks else {}
