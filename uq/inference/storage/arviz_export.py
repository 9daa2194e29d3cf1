"""A fit as labelled arrays, in the groups that ArviZ knows. docs/formats.md lists them."""

from typing import Any

import numpy as np

from uq import __version__
from uq.inference.averaging import AveragedEstimates
from uq.inference.estimates import Estimates
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path
from uq.inference.model.parameters import with_sizes
from uq.inference.model.replicates import prior_stocks, replicate
from uq.inference.pooling import PooledEstimates
from uq.inference.posterior import NutsPosterior
from uq.numerics.arrays import Array
from uq.numerics.bayes import inference_data, library
from uq.numerics.netcdf import Group, Labelled, axis

Shape = tuple[int, ...]

# Names like "q[survey]" become one variable, along this axis.
_SERIES_AXES = {
    "tau": "series",
    "q": "index_series",
    "beta": "covariate",
    "season": "season_of_year",
}
_PRIOR_DRAWS = 1000


def to_idata(fit: Estimates) -> Any:
    """The fit in the container of the installed ArviZ."""
    dataset = library("xarray").Dataset
    source = {"inference_library": "harvest-uq", "inference_library_version": __version__}
    # Copies, so that editing the ArviZ object cannot change the fit.
    groups = labelled_groups(fit).items()
    return inference_data({name: dataset(each, attrs=source).copy(True) for name, each in groups})


def labelled_groups(fit: Estimates) -> dict[str, Group]:
    """Each of ArviZ's groups by name."""
    if isinstance(fit, PooledEstimates):
        return _pooled_groups(fit)
    design, series = fit.design, fit.series
    shape, rng = fit.posterior.states.shape[:2], np.random.default_rng(fit.settings.seed)
    samples = _samples(shape)
    names = np.array(design.names, dtype=object)[design.series]
    labels = [f"{name} {time:.10g}" for name, time in zip(names, design.time, strict=True)]
    observations = axis("observation", labels)
    log_observed = Labelled(("observation",), design.log_value)
    constants = {
        "observed_series": Labelled(("observation",), names),
        "observed_year": Labelled(("observation",), design.time),
        "observed_se": Labelled(("observation",), design.se),
        "reported_catch": Labelled(("year",), series.catch),
    }

    def by_observation(shape: Shape, draws: Array) -> Group:
        labelled = _by_chain(shape, draws, "observation")
        return _samples(shape) | observations | {"log_observed": labelled}

    replicates = replicate(fit.model, fit.values, fit.path, rng, fit.growth)
    groups = {
        "posterior": samples | _posterior(fit),
        "posterior_predictive": by_observation(shape, _logs(fit, replicates)),
        "log_likelihood": by_observation(shape, fit.log_likelihood),
        "observed_data": observations | {"log_observed": log_observed},
        "constant_data": observations | axis("year", series.time) | constants,
        "sample_stats": samples | _sample_stats(fit),
    }
    values, path, _ = prior_stocks(fit.model, _PRIOR_DRAWS, rng)
    if count := len(values["r"]):
        shape, flat = (1, count), [name for name, prior in fit.priors.items() if prior.flat]
        proper = {
            n: each for n, each in with_sizes(values).items() if n in fit.draws and n not in flat
        }
        biomass = (values["K"] * np.exp(path[STOCK])).T
        groups["prior"] = _samples(shape) | _stocks(fit, shape, proper, biomass, path)
        groups["prior_predictive"] = by_observation(
            shape, _logs(fit, replicate(fit.model, values, path, rng))
        )
    return {n: each for n, each in groups.items() if design.names or "log_observed" not in each}


def _pooled_groups(pool: PooledEstimates) -> dict[str, Group]:
    """The runs need not share their data or their priors, so a pool has only a posterior."""
    shape = pool.posterior.states.shape[:2]
    path = {} if pool.anomaly is None else {"anomaly": pool.anomaly.T}
    group = _samples(shape) | _stocks(pool, shape, pool.draws, pool.biomass, path)
    group["run"] = _by_chain(shape, pool.choice)._replace(attrs={"runs": ", ".join(pool.runs)})
    return {"posterior": group, "sample_stats": _samples(shape) | _sample_stats(pool)}


def _logs(fit: Estimates, replicates: Array) -> Array:
    return np.log(np.where(replicates.T > 0, replicates.T, fit.design.floor))


def _samples(shape: Shape) -> Group:
    return axis("chain", range(shape[0])) | axis("draw", range(shape[1]))


def _stocks(fit: Estimates, shape: Shape, values: Values, biomass: Array, path: Path) -> Group:
    """The parameters and the states, from the posterior or from the priors."""
    group = {name: _by_chain(shape, draws) for name, draws in values.items() if "[" not in name}
    for family, dim in _SERIES_AXES.items():
        if names := [name for name in values if name.startswith(f"{family}[")]:
            group[family] = _by_chain(shape, np.column_stack([values[n] for n in names]), dim)
            group |= axis(dim, [name[len(family) + 1 : -1] for name in names])
    rows = np.count_nonzero(fit.times <= fit.series.time[-1])
    group |= axis("year", fit.times[:rows])
    states = {"biomass": biomass} | {name: path[name].T for name in fit.posterior.drivers}
    for name, draws in states.items():
        group[name] = _by_chain(shape, draws[:, :rows], "year")
        group[f"final_{name}"] = _by_chain(shape, draws[:, -1])
    return group


def _posterior(fit: Estimates) -> Group:
    shape = fit.posterior.states.shape[:2]
    group = _stocks(fit, shape, fit.draws, fit.biomass, fit.path)
    if (uncertain := fit.design.uncertain).size:
        group |= axis("catch_year", fit.times[uncertain])
        group["catch"] = _by_chain(shape, fit.catch[:, uncertain], "catch_year")
    if isinstance(fit, AveragedEstimates):
        laws = {"laws": ", ".join(member.growth_name for member in fit.fits)}
        group["law"] = _by_chain(shape, fit.choice)._replace(attrs=laws)
    if isinstance(fit.posterior, NutsPosterior):
        group |= fit.posterior.added
    return group


def _sample_stats(fit: Estimates) -> Group:
    if isinstance(fit.posterior, NutsPosterior):
        return fit.posterior.stats
    # Only NUTS has trajectories that can diverge, but ArviZ's plots look for the flag.
    return {
        "diverging": Labelled(
            ("chain", "draw"), np.zeros(fit.posterior.states.shape[:2], dtype=bool)
        )
    }


def _by_chain(shape: Shape, draws: Any, *dims: str) -> Labelled:
    return Labelled(("chain", "draw", *dims), draws.reshape(*shape, *draws.shape[1:]))
