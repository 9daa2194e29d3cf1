"""Any PyMC model, compiled and sampled by nutpie's NUTS."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uq.numerics.arrays import Array
from uq.numerics.bayes.loading import accepts, library, quiet
from uq.numerics.threads import core_count

_log = logging.getLogger(__name__)

# nutpie's names for the statistics that are kept, and ArviZ's.
_SAMPLE_STATS = {
    "diverging": "diverging",
    "maxdepth_reached": "reached_max_treedepth",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "energy": "energy",
    "logp": "lp",
}


@dataclass(frozen=True, eq=False)
class NutsDraws:
    """What NUTS drew after tuning. Every array has the shape (chains, draws, ...).

    values: the model's variables and deterministics, by name.
    stats: the sampler's statistics, under ArviZ's names.
    """

    values: dict[str, Array]
    stats: dict[str, NDArray[Any]]

    @property
    def divergences(self) -> int:
        """How many trajectories diverged."""
        return int(self.stats["diverging"].sum())

    @property
    def truncated(self) -> int:
        """How many trajectories were cut short at the greatest tree depth."""
        return int(self.stats["reached_max_treedepth"].sum())

    def thinned(self, every: int) -> "NutsDraws":
        """One draw in `every`, which divides their number. It takes on the flags of the rest."""

        def thin(array: NDArray[Any]) -> Any:
            blocks = array.reshape(len(array), -1, every, *array.shape[2:])
            return blocks.any(axis=2) if array.dtype == bool else blocks[:, :, -1].copy()

        values, stats = (
            {k: thin(v) for k, v in part.items()} for part in (self.values, self.stats)
        )
        return NutsDraws(values, stats)


class Nuts:
    """A PyMC model compiled for nutpie. Compiling is slow, so keep it to sample again."""

    def __init__(self, model: Any, *, starts: Mapping[str, Any] | None = None) -> None:
        """Chains begin close to `starts`, by name, or else far apart about the priors' centres."""
        _log.info("Compiling the PyMC model. The first time, this can take a minute.")
        self._names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        # With fastmath, a cold and a warm cache give different draws from one seed. The other
        # flags spare the compiler the helper graphs, which run only a few times.
        flags = {"numba__fastmath": False, "mode": "FAST_COMPILE", "cxx": ""}
        with quiet(), library("pytensor").config.change_flags(**flags):
            self._compiled = library("nutpie").compile_pymc_model(
                model, initial_points=starts, jitter_rvs=None if starts is None else set()
            )
            if starts is not None:
                centre = self._compiled.initial_point_func(0)
                scatter = partial(_scattered, centre)
                self._compiled = replace(self._compiled, initial_point_func=scatter)

    def sample(
        self,
        *,
        seed: int,
        chains: int = 4,
        draws: int = 1000,
        tune: int = 1000,
        target_accept: float = 0.9,
    ) -> NutsDraws:
        """Run the chains, with a low-rank mass matrix. The draws depend on the seed alone."""
        nutpie = library("nutpie")
        is_new = accepts(nutpie.sample, "adaptation")
        low_rank = {"adaptation": "low_rank"} if is_new else {"low_rank_modified_mass_matrix": True}
        with quiet():
            # A blocking call would swallow Ctrl-C and return the unfinished chains.
            running = nutpie.sample(
                self._compiled,
                seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
                chains=chains,
                draws=draws,
                tune=tune,
                target_accept=target_accept,
                cores=min(chains, core_count()),
                save_warmup=False,
                progress_bar=False,
                blocking=False,
                **low_rank,
            )
            try:
                trace = running.wait()
            except KeyboardInterrupt:
                running.cancel()
                raise
        return NutsDraws(
            {name: trace.posterior[name].values for name in self._names},
            {ours: trace.sample_stats[theirs].values for theirs, ours in _SAMPLE_STATS.items()},
        )


def in_one_graph(model: Any, names: Collection[str]) -> Any:
    """A view of a PyMC model in which the observed variables among `names` are potentials.

    PyMC rewrites the graphs of the two kinds apart, and so computes all that they share twice.
    """
    pm, view = library("pymc"), object.__new__(type(model))
    moved = [each for each in model.observed_RVs if each.name in names]
    vars(view).update(vars(model))
    view.observed_RVs = [each for each in model.observed_RVs if each.name not in names]
    with quiet():
        terms = [pm.logp(each, model.rvs_to_values[each]) for each in moved]
    view.potentials = [*model.potentials, *terms]
    return view


def _scattered(centre: Array, seed: int) -> Array:
    # nutpie's own scatter, of up to 1, can strand a chain where a stock has crashed.
    return centre + np.random.default_rng(seed).uniform(-0.1, 0.1, centre.size)
