"""A fit as labelled arrays, in the groups that ArviZ knows. docs/formats.md lists them."""

from typing import Any

import numpy as np

from uq import __version__
from uq.inference.averaging import AveragedEstimates
from uq.inference.estimates import Estimates
from uq.inference.posterior import NutsPosterior
from uq.numerics.bayes import inference_data, library
from uq.numerics.netcdf import Group, Labelled, axis

# Names like "q[survey]" become one variable, along this axis.
_SERIES_AXES = {"tau": "series", "q": "index_series"}


def to_idata(fit: Estimates) -> Any:
    """The fit in the container of the installed ArviZ."""
    dataset = library("xarray").Dataset
    source = {"inference_library": "harvest-uq", "inference_library_version": __version__}
    # Copies, so that editing the ArviZ object cannot change the fit.
    groups = labelled_groups(fit).items()
    return inference_data({name: dataset(each, attrs=source).copy(True) for name, each in groups})


def labelled_groups(fit: Estimates) -> dict[str, Group]:
    """Each of ArviZ's groups by name."""
    design, series = fit.design, fit.series
    chains, draws = fit.posterior.states.shape[:2]
    samples = axis("chain", range(chains)) | axis("draw", range(draws))
    names = np.array(design.names, dtype=object)[design.series]
    labels = [f"{name} {time:.10g}" for name, time in zip(names, design.time, strict=True)]
    observations = axis("observation", labels)
    log_likelihood = _by_chain(fit, fit.log_likelihood, "observation")
    log_observed = Labelled(("observation",), np.log(design.value))
    constants = {
        "observed_series": Labelled(("observation",), names),
        "observed_year": Labelled(("observation",), design.time),
        "observed_se": Labelled(("observation",), design.se),
        "reported_catch": Labelled(("year",), series.catch),
    }
    return {
        "posterior": samples | _posterior(fit),
        "log_likelihood": samples | observations | {"log_observed": log_likelihood},
        "observed_data": observations | {"log_observed": log_observed},
        "constant_data": observations | axis("year", series.time) | constants,
        "sample_stats": samples | _sample_stats(fit),
    }


def _posterior(fit: Estimates) -> Group:
    group = {name: _by_chain(fit, draws) for name, draws in fit.draws.items() if "[" not in name}
    for family, dim in _SERIES_AXES.items():
        if names := [name for name in fit.draws if name.startswith(f"{family}[")]:
            group[family] = _by_chain(fit, np.column_stack([fit.draws[n] for n in names]), dim)
            group |= axis(dim, [name[len(family) + 1 : -1] for name in names])
    rows = min(len(fit.series.time), len(fit.times))
    group |= axis("year", fit.times[:rows])
    group["biomass"] = _by_chain(fit, fit.biomass[:, :rows], "year")
    group["final_biomass"] = _by_chain(fit, fit.biomass[:, -1])
    if (uncertain := fit.design.uncertain).size:
        group |= axis("catch_year", fit.times[uncertain])
        group["catch"] = _by_chain(fit, fit.catch[:, uncertain], "catch_year")
    if isinstance(fit, AveragedEstimates):
        laws = {"laws": ", ".join(member.growth_name for member in fit.fits)}
        group["law"] = _by_chain(fit, fit.choice)._replace(attrs=laws)
    if isinstance(fit.posterior, NutsPosterior):
        group |= fit.posterior.added
    return group


def _sample_stats(fit: Estimates) -> Group:
    if isinstance(fit.posterior, NutsPosterior):
        return fit.posterior.stats
    # Only NUTS has trajectories that can diverge, but ArviZ's plots look for the flag.
    return {"diverging": _by_chain(fit, np.zeros(len(fit.biomass), dtype=bool))}


def _by_chain(fit: Estimates, draws: Any, *dims: str) -> Labelled:
    shape = (*fit.posterior.states.shape[:2], *draws.shape[1:])
    return Labelled(("chain", "draw", *dims), draws.reshape(shape))
