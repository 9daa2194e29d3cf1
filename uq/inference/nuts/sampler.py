"""The NUTS engine."""

import dataclasses
import logging
import math
from typing import Any

from uq.errors import InputError
from uq.inference.model.dynamics import STOCK
from uq.inference.model.settings import Settings
from uq.inference.model.state_space import Model
from uq.inference.nuts.building import build
from uq.inference.posterior import NutsPosterior
from uq.numerics.bayes import Nuts, NutsDraws, in_one_graph
from uq.numerics.convergence import MAX_DIVERGENT_SHARE, MAX_R_HAT, worst
from uq.numerics.netcdf import Group, Labelled, axis
from uq.numerics.specs import to_spec

_log = logging.getLogger(__name__)

_TUNING_DRAWS = 400
# A first run that diverges or falls short is replaced by a longer one with shorter steps.
_FIRST_ACCEPTANCE, _SECOND_ACCEPTANCE = 0.9, 0.99
_MOST_THINNING = 5
SAMPLER_OPTIONS = frozenset({"engine", "seed", "chains", "draws", "min_ess", "max_sweeps"})

_last_compiled: dict[tuple[type, str], "CompiledModel"] = {}


def sample(model: Model) -> NutsPosterior:
    """The posterior of `model`, by NUTS. The last model stays compiled, to be sampled again."""
    if (key := _identity(model)) not in _last_compiled:
        _last_compiled.clear()
        _last_compiled[key] = CompiledModel(build(model))
    return _last_compiled[key].sample(model.settings)


def _identity(model: Model) -> tuple[type, str]:
    """All that the density depends on."""
    settings, left_out = model.settings, {*SAMPLER_OPTIONS, "priors"}
    options = {name: value for name, value in vars(settings).items() if name not in left_out}
    priors = [
        (name, prior.value if prior.distribution is None else to_spec(prior.distribution))
        for group in (model.priors, model.depletion_priors, model.further_priors)
        for name, prior in group.items()
    ]
    return settings.law, repr([model.series.to_dict(), options, priors])


class CompiledModel:
    """A model from `build`, ready to be sampled any number of times."""

    def __init__(self, built: Any) -> None:
        self._built = built
        self._origin = built.uq_origin
        self._nuts = Nuts(in_one_graph(built, self._origin.names), starts=self._origin.starts)

    def sample(self, settings: Settings) -> NutsPosterior:
        """Sample, and once more with greater care if the first run falls short."""
        _log.info("Sampling with NUTS")
        posterior = self.run(settings, _FIRST_ACCEPTANCE)
        r_hat, *sizes = worst(posterior.mixing)
        diverged = posterior.divergences > MAX_DIVERGENT_SHARE * settings.chains * settings.draws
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
        model = self._origin.model
        priors, states = model.priors, kept.values[STOCK]
        return NutsPosterior(
            {name: kept.values[name] for name, prior in priors.items() if not prior.fixed},
            states,
            kept.values.get("catch_error", states)[..., model.design.uncertain + 1],
            drivers={name: kept.values[name] for name in model.drivers if name != "catch_error"},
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
