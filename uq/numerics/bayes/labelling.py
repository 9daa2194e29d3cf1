"""Draws in ArviZ's containers."""

import importlib.metadata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from uq.numerics.bayes.loading import library

if TYPE_CHECKING:
    import xarray as xr


def inference_data(groups: Mapping[str, "xr.Dataset"], attrs: Mapping[str, Any] = {}) -> Any:
    """Groups such as "posterior", in the container that the installed ArviZ works on.

    That is an `InferenceData` before ArviZ 1, and an `xarray.DataTree` from then on.
    """
    if importlib.metadata.version("arviz").startswith("0."):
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
