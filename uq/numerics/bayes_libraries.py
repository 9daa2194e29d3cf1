"""The one door to PyMC, nutpie and ArviZ.

Python 3.11 resolves to PyMC 5 and ArviZ 0.23, later Pythons to PyMC 6 and ArviZ 1. Everything that
differs between them is settled here. The libraries take seconds to import, so each is loaded on
first use, and none of them may print.
"""

import importlib.metadata
import inspect
import itertools
import logging
import secrets
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from uq.errors import UqWarning
from uq.numerics.arrays import Array
from uq.numerics.threads import core_count

if TYPE_CHECKING:
    import xarray as xr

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


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back other libraries' warnings. This package's own still pass."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for warning in caught:
        if issubclass(warning.category, UqWarning):
            warnings.warn(warning.message, stacklevel=3)


def library(name: str) -> Any:
    """Import a module such as "pymc", "pytensor.tensor" or "arviz" without its notices."""
    with quiet():
        return importlib.import_module(name)


def with_slopes(outputs: Any, slopes: Any, inputs: Any) -> Any:
    """Symbolic `outputs` (m, n) whose derivatives by `inputs` (k, n) are given, as (m, n, k).

    Each of the n columns depends on its own column of the inputs alone.
    """
    pytensor = library("pytensor")
    disconnected = pytensor.gradient.DisconnectedType()

    def pullback(arguments: Any, _: Any, cotangents: Any) -> list[Any]:
        by_inputs = (arguments[1] * cotangents[0][:, :, None]).sum(axis=0).T
        return [disconnected(), disconnected(), by_inputs]

    operation = library("pytensor.compile.builders").OpFromGraph
    keyword = "pullback" if _accepts(operation, "pullback") else "lop_overrides"
    stand_ins = [argument.type() for argument in (outputs, slopes, inputs)]
    return operation(
        stand_ins,
        [stand_ins[0].copy()],
        inline=True,
        connection_pattern=[[False], [False], [True]],
        on_unused_input="ignore",
        **{keyword: pullback},
    )(outputs, slopes, inputs)


def inference_data(groups: Mapping[str, "xr.Dataset"], attrs: Mapping[str, Any] = {}) -> Any:
    """Groups such as "posterior", in the container that the installed ArviZ works on.

    That is an `InferenceData` before ArviZ 1, and an `xarray.DataTree` from then on.
    """
    if _is_old_arviz():
        return library("arviz").InferenceData(attrs=dict(attrs), **groups)
    xarray = library("xarray")
    return xarray.DataTree.from_dict({"/": xarray.Dataset(attrs=attrs), **groups})


def draws_dataset(
    values: Mapping[str, NDArray[Any]],
    dims: Mapping[str, Sequence[str]] = {},
    coords: Mapping[str, Any] = {},
) -> "xr.Dataset":
    """Label arrays of shape (chains, draws, ...). `dims` names the further axes of each."""
    variables = {}
    for name, array in values.items():
        unnamed = [f"{name}_dim_{axis}" for axis in range(array.ndim - 2)]
        variables[name] = (("chain", "draw", *dims.get(name, unnamed)), array)
    dataset = library("xarray").Dataset(variables)
    labels = {dim: coords.get(dim, np.arange(size)) for dim, size in dataset.sizes.items()}
    return dataset.assign_coords(labels)


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """Pareto-smoothed leave-one-out cross-validation (Vehtari, Gelman and Gabry 2017).

    elpd, se: the expected log predictive density, summed over observations, and its error.
    parameters: the effective number of parameters.
    pointwise, pareto_k: each observation's share of `elpd`, and the shape of its weights' tail.
        A share is unreliable where the shape is above 0.7.
    """

    elpd: float
    se: float
    parameters: float
    pointwise: Array
    pareto_k: Array


def leave_one_out(log_likelihood: Array) -> LeaveOneOut:
    """Cross-validate from pointwise log-likelihoods of shape (chains, draws, observations)."""
    arviz = library("arviz")
    # ArviZ reads the sampler's efficiency from the posterior, so the likelihoods stand in for it.
    dataset = draws_dataset({"observed": log_likelihood})
    data = inference_data({"posterior": dataset, "log_likelihood": dataset})
    with quiet():
        result = arviz.loo(data, pointwise=True)
    names = ("elpd_loo", "p_loo", "loo_i") if _is_old_arviz() else ("elpd", "p", "elpd_i")
    elpd, parameters, pointwise = (getattr(result, name) for name in names)
    return LeaveOneOut(
        float(elpd), float(result.se), float(parameters), pointwise.values, result.pareto_k.values
    )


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
        _keep_cached_code_apart()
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
        is_new = _accepts(nutpie.sample, "adaptation")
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


def _keep_cached_code_apart() -> None:
    """Number this process's compiled functions from a random start.

    Numba numbers them from 1 in every process, so pieces that PyTensor cached at different times
    can share a symbol, and the wrong one is then linked (numba/numba#10486). PyTensor 3 sees to
    this itself.
    """
    identity = library("numba.core.bytecode").FunctionIdentity
    if isinstance(getattr(identity, "_unique_ids", None), itertools.count):
        identity._unique_ids = itertools.count(secrets.randbits(62))


def _scattered(centre: Array, seed: int) -> Array:
    # nutpie's own scatter, of up to 1, can strand a chain where a stock has crashed.
    return centre + np.random.default_rng(seed).uniform(-0.1, 0.1, centre.size)


def _accepts(function: Any, keyword: str) -> bool:
    return keyword in inspect.signature(function).parameters


def _is_old_arviz() -> bool:
    return importlib.metadata.version("arviz").startswith("0.")
