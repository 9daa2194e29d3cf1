"""A fit as labelled arrays, in the groups that ArviZ knows. docs/formats.md lists them."""

from typing import Any

import numpy as np
import xarray as xr

from uq import __version__
from uq.inference.averaging import AveragedFit
from uq.inference.nuts_result import NutsPosterior
from uq.inference.result import Fit
from uq.numerics.arrays import Array
from uq.numerics.bayes_libraries import draws_dataset, inference_data

# Names like "q[survey]" become one variable, along this dimension.
_SERIES_DIMS = {"tau": "series", "q": "index_series"}


def to_idata(fit: Fit) -> Any:
    """The fit in the container of the installed ArviZ."""
    return inference_data(labelled_groups(fit))


def labelled_groups(fit: Fit) -> dict[str, xr.Dataset]:
    """Each of ArviZ's groups by name. ArviZ itself is not needed for this."""
    observations = fit.observations
    labels = {
        "observation": np.arange(len(observations)),
        "observed_series": ("observation", observations["series"].to_numpy(dtype=object)),
        "observed_year": ("observation", fit.design.time),
    }
    log_likelihood = {"log_observed": _by_chain(fit, fit.log_likelihood)}
    groups = {
        "posterior": _posterior(fit),
        "log_likelihood": draws_dataset(log_likelihood, {"log_observed": ["observation"]}),
        "observed_data": xr.Dataset({"log_observed": ("observation", np.log(fit.design.value))}),
        "constant_data": _catches(fit),
        "sample_stats": _sample_stats(fit),
    }
    for name in ("log_likelihood", "observed_data"):
        groups[name] = groups[name].assign_coords(labels)
    source = {"inference_library": "harvest-uq", "inference_library_version": __version__}
    return {name: group.assign_attrs(source) for name, group in groups.items()}


def year_labels(times: Array) -> Any:
    """Times as whole numbers where they all are."""
    return times.astype(int) if (times % 1 == 0).all() else times


def _posterior(fit: Fit) -> xr.Dataset:
    rows = min(len(fit.series.time), len(fit.times))
    values = {name: draws for name, draws in fit.draws.items() if "[" not in name}
    values |= {"biomass": fit.biomass[:, :rows], "final_biomass": fit.biomass[:, -1]}
    dims = {"biomass": ["year"]}
    coords = {"year": year_labels(fit.times[:rows])}
    for family, dim in _SERIES_DIMS.items():
        if names := [name for name in fit.draws if name.startswith(f"{family}[")]:
            values[family] = np.column_stack([fit.draws[name] for name in names])
            dims[family], coords[dim] = [dim], [name[len(family) + 1 : -1] for name in names]
    if (uncertain := fit.design.uncertain).size:
        values["catch"], dims["catch"] = fit.catch[:, uncertain], ["catch_year"]
        coords["catch_year"] = year_labels(fit.times[uncertain])
    posterior = draws_dataset({k: _by_chain(fit, v) for k, v in values.items()}, dims, coords)
    if isinstance(fit, AveragedFit):
        laws = {"laws": ", ".join(member.growth_name for member in fit.fits)}
        posterior["law"] = (("chain", "draw"), _by_chain(fit, fit.choice), laws)
    elif isinstance(fit.posterior, NutsPosterior):
        posterior = posterior.merge(fit.posterior.added, join="outer")
    return posterior


def _catches(fit: Fit) -> xr.Dataset:
    series = fit.series
    columns = {"reported_catch": series.catch, "step": series.step}
    variables = {name: ("year", values) for name, values in columns.items()}
    return xr.Dataset(variables, {"year": year_labels(series.time)})


def _sample_stats(fit: Fit) -> xr.Dataset:
    if isinstance(fit.posterior, NutsPosterior):
        return fit.posterior.stats
    # Only NUTS has trajectories that can diverge, but ArviZ's plots look for the flag.
    return draws_dataset({"diverging": np.zeros(fit.posterior.states.shape[:2], dtype=bool)})


def _by_chain(fit: Fit, draws: Any) -> Any:
    # A copy, so that editing the ArviZ object cannot change the fit.
    return np.array(draws).reshape(*fit.posterior.states.shape[:2], *draws.shape[1:])
