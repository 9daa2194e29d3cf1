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
from uq.numerics.arrays import Floats
from uq.series import Series
from uq.study.config.modelfile import ModelFile
from uq.study.config.stock import Units


@dataclass(frozen=True, eq=False)
class Subject:
    """Settings, and the stock that they apply to.

    name: a short name, for the results folder.
    folder: where the model file's relative paths start.
    fit: the posterior, when the stock was fitted and not stated.
    series: the data to fit, when they were given in place of a [data] table.
    kept: the places of the fit's draws that `thinned` chose, or None for all of them.
    """

    name: str
    model: ModelFile = field(default_factory=ModelFile)
    folder: Path = Path()
    fit: Fit | None = None
    series: Series | None = field(default=None, kw_only=True)
    kept: Any = field(default=None, repr=False)

    @property
    def title(self) -> str:
        return self.model.title or self.name

    @property
    def units(self) -> Units:
        """The model file's unit labels; that of mass may also come from the series' own file."""
        units = self.model.units
        if units.mass or self.fit is None:
            return units
        return units.model_copy(update={"mass": self.fit.series.unit})

    @property
    def fitted(self) -> Fit:
        """The fit, for an analysis that cannot do without one."""
        if self.fit is None:
            raise InputError(
                f"{self.name} has no series to fit. Add a [data] table in place of [stock], or "
                "analyse the stated stock with `uq risk`, `uq policy` or `uq sensitivity`."
            )
        return self.fit

    def thinned(self, draws: int) -> "Subject":
        """The same subject with at most `draws` draws, for an analysis that needs no more."""
        count = self.stock.draws
        if count is None or count <= draws:
            return self
        if self.fit is None:
            return replace(self, model=self.model.model_copy(update={"draws": draws}))
        # An even spread over the size relative to K keeps the tail that carries the risk.
        order = np.argsort(self.stock.x0 / self.stock.growth.K, kind="stable")
        chosen = np.sort(order[((np.arange(draws) + 0.5) * count / draws).astype(int)])
        return replace(self, kept=chosen if self.kept is None else self.kept[chosen])

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """Each parameter of [stock] and [economics]: a float or an independent distribution."""
        tables = (self.model.stock if self.fit is None else None, self.model.economics)
        return {name: value for table in tables if table for name, value in table.inputs().items()}

    @cached_property
    def stock(self) -> Stock:
        """The stock: posterior draws, draws of the uncertain inputs, or plain numbers."""
        if self.fit is not None:
            return self.fit.stock if self.kept is None else self.fit.stock.take(self.kept)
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
        if self.fit is None:
            return ConstantEffort(0.0)
        mortality = self.fit.current_f if self.kept is None else self.fit.current_f[self.kept]
        return ConstantEffort(mortality / self.stock.q)

    @property
    def current_catch(self) -> ConstantCatch | None:
        """The last known year's catch as a quota, for a fitted stock."""
        return None if self.fit is None else ConstantCatch(self.fit.current_catch)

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
        return self.model.model_dump(
            mode="json", by_alias=True, exclude_unset=True, exclude={"data", "fit", "priors"}
        )

    @cached_property
    def _values(self) -> Mapping[str, Floats]:
        uncertain = [name for name, value in self.inputs.items() if not isinstance(value, float)]
        if not uncertain:
            return self.inputs
        count = self.model.draws if self.fit is None else self.stock.draws
        rng = np.random.default_rng(self.model.seed)
        # Shuffled, since every second Halton point covers only half of the first input.
        levels = rng.permutation(qmc.Halton(len(uncertain), rng=rng).random(count)).T
        drawn = {
            name: self.inputs[name].ppf(level)
            for name, level in zip(uncertain, levels, strict=True)
        }
        return self.inputs | drawn
