"""Groups of labelled arrays, and their netCDF form.

xarray could do both, but it loads Dask where that is installed, which takes longer than a fit.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Labelled(NamedTuple):
    """An array as `xarray.Dataset` takes it. One that is named after its axis labels that axis."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: Mapping[str, Any] = {}


Group = dict[str, Labelled]


def axis(name: str, labels: Any) -> Group:
    """The labels of one axis: numbers, whole where they all are, or else text."""
    values = np.asarray(labels)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        values = np.array([str(label) for label in labels], dtype=object)
    elif (values % 1 == 0).all():
        values = values.astype(np.int64)
    return {name: Labelled((name,), values)}


def write_netcdf(path: Path, attrs: Mapping[str, Any], groups: Mapping[str, Group]) -> None:
    """Write a netCDF-4 file with these attributes on its root."""
    import h5netcdf

    with h5netcdf.File(path, "w") as file:
        file.attrs.update(attrs)
        for name, group in groups.items():
            written = file.create_group(name)
            for array in group.values():
                for dim, size in zip(array.dims, array.values.shape, strict=True):
                    if dim not in written.dimensions:
                        written.dimensions[dim] = size
            for key, array in group.items():
                _write_array(written, key, array)


def read_group(group: Any) -> Group:
    """The arrays in a group of an open `h5netcdf.File`."""
    return {name: _read_array(variable) for name, variable in group.variables.items()}


def _write_array(group: Any, name: str, array: Labelled) -> None:
    import h5py

    values, attrs = array.values, dict(array.attrs)
    if values.dtype == bool:
        # netCDF has no truth values. This is how xarray marks them.
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    dtype = h5py.string_dtype() if values.dtype == object else values.dtype
    variable = group.create_variable(name, array.dims, dtype)
    variable.attrs.update(attrs)
    if values.size:
        variable[...] = values


def _read_array(variable: Any) -> Labelled:
    values = variable[...]
    if variable.attrs.get("dtype") == "bool":
        values = values.astype(bool)
    elif values.dtype == object:
        values = np.array([text.decode() for text in values], dtype=object)
    return Labelled(variable.dimensions, values)
