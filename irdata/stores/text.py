"""Text as xarray handles it best.

Format 1 holds text of variable length, which xarray loads as a type that cannot take NaN.
"""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from irdata.approx.checks import Array


class _AsObjects(BackendArray):
    """Without Dask, `astype` would read the whole variable at once."""

    def __init__(self, variable: xr.Variable) -> None:
        self._variable, self.shape, self.dtype = variable, variable.shape, np.dtype(object)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> Array:
        return np.asarray(self._variable[key].values, object)


def with_plain_text(dataset: xr.Dataset) -> xr.Dataset:
    """Labels get a fixed width, as in format 2. Other text stays lazy, as Python's strings."""
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind == "U":  # or a saved copy would cut longer text to the old width
            variable.encoding.pop("dtype", None)
        if variable.dtype.kind not in "TO":
            continue
        if name in dataset.coords:
            labels = np.array(variable.values.tolist())
            dataset = dataset.assign_coords({name: (variable.dims, labels, variable.attrs)})
        elif variable.chunks:
            dataset[name] = variable.dims, variable.data.astype(object), variable.attrs
        else:
            lazy = indexing.LazilyIndexedArray(_AsObjects(variable))
            dataset[name] = xr.Variable(variable.dims, lazy, variable.attrs)
    return dataset
