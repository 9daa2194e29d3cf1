"""The NUTS engine."""

import dataclasses
import logging
import math
from typing import Any

import numpy as np

from uq.errors import InputError
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.nuts.building import build
from uq.inference.posterior import NutsPosterior
from uq.numerics.bayes import Nuts, NutsDraws
from uq.numerics.convergence import MAX_R_HAT, worst
from uq.numerics.netcdf import Group, Labelled, axis

_log = logging.getLogger(__name__)

_TUNING_DRAWS = 600
# A first run that diverges or falls short is replaced by a longer one with shorter steps.
_FIRST_ACCEPTANCE, _SECOND_ACCEPTANCE = 0.95, 0.99
_HARMLESS_DIVERGENCES = 0.001
_MOST_THINNING = 5


def sample(model: Model) -> NutsPosterior:
    """The posterior of `model`, by NUTS."""
    return CompiledModel(build(model)).sample(model.settings)


class CompiledModel:
    """A model from `build`, ready to be sampled any number of times."""

    def __init__(self, built: Any) -> None:
        self._built = built
        self._origin = built.uq_origin
        self._nuts = Nuts(built, starts=self._origin.starts)

    def sample(self, settings: Settings) -> NutsPosterior:
        """Sample, and once more with greater care if the first run falls short."""
        _log.info("Sampling with NUTS")
        posterior = self.run(settings, _FIRST_ACCEPTANCE)
        r_hat, *sizes = worst(posterior.mixing)
        diverged = posterior.divergences > _HARMLESS_DIVERGENCES * settings.chains * settings.draws
        if r_hat <= MAX_R_HAT and min(sizes) >= settings.target_ess and not diverged:
            return posterior
        _log.info("Sampling again, for longer and with shorter steps")
        thinning = min(math.ceil(1.5 * settings.target_ess / min(sizes)), _MOST_THINNING)
        reseeded = dataclasses.replace(settings, seed=settings.seed + 1)
        return self.run(reseeded, _SECOND_ACCEPTANCE, thinning)

    def run(self, settings: Settings, acceptance: float, thinning: int = 1) -> NutsPosterior:
        """One run at this target acceptance, which keeps one draw in `thinning`."""
        try:
            drawn = self._nuts.sample(
                seed=settings.seed,
                chains=settings.chains,
                draws=settings.draws * thinning,
                tune=_TUNING_DRAWS,
                target_accept=acceptance,
            )
        except RuntimeError as error:
            raise InputError(
                f"NUTS could not sample the model: {str(error).splitlines()[0]}. Check that the "
                "priors, and any terms that you added, allow the data."
            ) from error
        kept = drawn.thinned(thinning)
        priors = self._origin.model.priors
        states = kept.values["log_depletion"]
        return NutsPosterior(
            {name: kept.values[name] for name, prior in priors.items() if not prior.fixed},
            states,
            kept.values.get("catch_error", np.empty((*states.shape[:2], 0))),
            divergences=kept.divergences,
            depth_limited=kept.truncated,
            stats={name: Labelled(("chain", "draw"), each) for name, each in kept.stats.items()},
            added=self._added(kept),
        )

    def _added(self, drawn: NutsDraws) -> Group:
        """The draws of the user's own variables, with the labels of their axes."""
        group: Group = {}
        for name, values in drawn.values.items():
            if name in self._origin.names:
                continue
            given = self._built.named_vars_to_dims.get(name) or [None] * (values.ndim - 2)
            dims = [dim or f"{name}_dim_{place}" for place, dim in enumerate(given)]
            group[name] = Labelled(("chain", "draw", *dims), values)
            for dim, size in zip(dims, values.shape[2:], strict=True):
                group |= axis(dim, self._built.coords.get(dim) or range(size))
        return group
