"""What an analysis is about: a model file, a saved assessment, or a series to fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

from uq.dynamics import ConstantCatch, ConstantEffort, Economics, Policy, Stock
from uq.errors import InputError
from uq.inference import Fit
from uq.numerics.arrays import Array, Floats
from uq.rvt import CalibratedLogistic, RandomLogistic
from uq.series import Series
from uq.study.config.density import DensitySection
from uq.study.config.levels import QUASI_EXTINCT_COUNT, Level
from uq.study.config.modelfile import ModelFile
from uq.study.config.stock import Units


@dataclass(frozen=True, eq=False)
class GivenStock:
    """A stock that comes neither from a fit nor from [stock], with its current F and catch."""

    stock: Stock
    current_f: Floats = 0.0
    current_catch: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Subject:
    """Settings, and the stock that they apply to.

    name: a short name, for the results folder.
    folder: where the model file's relative paths start.
    fit: the posterior, when the stock was fitted and not stated.
    series: the data to fit, when they were given in place of a [data] table.
    kept: the places of the draws that `thinned` chose, or None for all of them.
    random: the random-parameter logistic, when that is the model.
    given: the stock that follows from `random`, or that was handed in as an object.
    """

    name: str
    model: ModelFile = field(default_factory=ModelFile)
    folder: Path = Path()
    fit: Fit | None = None
    series: Series | None = field(default=None, kw_only=True)
    kept: Any = field(default=None, repr=False)
    random: RandomLogistic | None = None
    given: GivenStock | None = None

    def __post_init__(self) -> None:
        levels = self.model.levels
        if self.fit is None or "extinction" in levels.model_fields_set:
            return
        # For a fit with no fishery behind it, a share of K is a poor level or none at all.
        if self.is_counted:
            level = Level(QUASI_EXTINCT_COUNT)
        elif not self.is_fishery:
            level = Level(levels.extinction.amount * np.median(self.fit.biomass, axis=0).max())
        else:
            return
        model = self.model.with_default(levels=levels.with_default(extinction=level))
        object.__setattr__(self, "model", model)

    @property
    def is_counted(self) -> bool:
        """Whether the size is a number of animals, pairs or nests."""
        if self.fit is None:
            return False
        design = self.fit.design
        known = design.is_absolute | (not self.fit.series.is_harvested) | bool(design.sites)
        return bool(np.any(design.is_count & known))

    @property
    def is_fishery(self) -> bool:
        """Whether the fit has both a harvest and a carrying capacity, as reference points need."""
        return self.fitted.series.is_harvested and self.fitted.growth.has_capacity

    @property
    def title(self) -> str:
        return self.model.title or self.name

    @property
    def density(self) -> DensitySection:
        """The [density] table, or its defaults."""
        return self.model.density or DensitySection()

    @property
    def calibration(self) -> CalibratedLogistic | None:
        """`random`, if it was fitted to data."""
        return self.random if isinstance(self.random, CalibratedLogistic) else None

    @cached_property
    def observed(self) -> Series | None:
        """The series of the fit, of the calibration or that was given, if there is one."""
        if source := self.calibration or self.fit:
            return source.series
        return self.series or (self.model.data.read(self.folder) if self.model.data else None)

    @property
    def is_drawn(self) -> bool:
        """Whether the stock came whole, so that its draws have no distributions of their own."""
        return self.fit is not None or self.given is not None

    @property
    def units(self) -> Units:
        """The model file's unit labels; that of mass may also come from the series' own file."""
        units = self.model.units
        if units.mass or not (self.fit or self.calibration) or self.observed is None:
            return units
        return units.model_copy(update={"mass": self.observed.unit})

    @property
    def fitted(self) -> Fit:
        """The fit, for an analysis that cannot do without one."""
        if self.fit is None and (self.random or self.given):
            raise InputError(
                f"{self.name} is not a state-space fit, which this needs. Give the series alone, "
                "with no [density] table."
            )
        if self.fit is None:
            raise InputError(
                f"{self.name} has no series to fit. Add a [data] table in place of [stock], or "
                "analyse the stated stock with `uq risk`, `uq policy` or `uq sensitivity`."
            )
        return self.fit

    def thinned(self, draws: int, by: Array | None = None) -> "Subject":
        """The same subject with at most `draws` draws, spread evenly over the values `by`."""
        count = self.stock.draws
        if count is None or count <= draws:
            return self
        if not self.is_drawn:
            return replace(self, model=self.model.model_copy(update={"draws": draws}))
        # An even spread over the size relative to K keeps the tail that carries the risk.
        order = np.argsort(self.stock.x0 / self.stock.unit if by is None else by, kind="stable")
        chosen = np.sort(order[((np.arange(draws) + 0.5) * count / draws).astype(int)])
        return replace(self, kept=chosen if self.kept is None else self.kept[chosen])

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """Each parameter of [stock] and [economics]: a float or an independent distribution."""
        tables = (None if self.is_drawn else self.model.stock, self.model.economics)
        return {name: value for table in tables if table for name, value in table.inputs().items()}

    @cached_property
    def stock(self) -> Stock:
        """The stock: posterior draws, draws of the uncertain inputs, or plain numbers."""
        if source := self.fit or self.given:
            return source.stock if self.kept is None else source.stock.take(self.kept)
        if self.model.stock is None:
            raise InputError(
                f"{self.name} has no stock to analyse. Add a [stock] table with r, K and sigma, "
                "or a [data] table with a series to fit."
            )
        return self.model.stock.build(self._values)

    @cached_property
    def money(self) -> Economics | None:
        """Prices and costs, or None when the model file has none."""
        return self.model.economics.build(self._values) if self.model.economics else None

    @cached_property
    def policy(self) -> Policy:
        """Current fishing: [fishing], or else each draw's F in the last year, or else none."""
        if self.model.fishing is not None:
            return self.model.fishing.build()
        if not (source := self.fit or self.given):
            return ConstantEffort(0.0)
        policy = ConstantEffort(source.current_f / source.stock.q)
        return policy if self.kept is None else policy.take(self.kept)

    @property
    def current_catch(self) -> ConstantCatch | None:
        """The last known year's catch as a quota, for a fitted stock."""
        source = self.fit or self.given
        catch = source.current_catch if source else None
        return None if catch is None else ConstantCatch(catch)

    @cached_property
    def limit(self) -> Floats:
        """The limit reference size, in the user's units: a number or one per draw."""
        return self.model.levels.limit.size(self.stock)

    @cached_property
    def extinction(self) -> Floats:
        """The quasi-extinction size, in the user's units: a number or one per draw."""
        return self.model.levels.extinction.size(self.stock)

    @property
    def saved_settings(self) -> dict[str, Any]:
        """The model-file tables that later commands reuse. The rest is in the saved fit."""
        fitted = {"data", "fit", "priors", "variants"}
        return self.model.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude=fitted)

    @cached_property
    def _values(self) -> Mapping[str, Floats]:
        uncertain = [name for name, value in self.inputs.items() if not isinstance(value, float)]
        if not uncertain:
            return self.inputs
        count = (self.is_drawn and self.stock.draws) or self.model.draws
        rng = np.random.default_rng(self.model.seed)
        # Shuffled, since every second Halton point covers only half of the first input.
        levels = rng.permutation(qmc.Halton(len(uncertain), rng=rng).random(count)).T
        drawn = {
            name: self.inputs[name].ppf(level)
            for name, level in zip(uncertain, levels, strict=True)
        }
        return self.inputs | drawn
