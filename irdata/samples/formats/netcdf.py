"""NetCDF tables and grids."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from irdata.samples.columns import Choices, Column, Series, choose
from irdata.samples.errors import SampleFileError, check_size, reading


def read_netcdf(path: Path, choices: Choices, classic: bool) -> dict[str, Series]:
    """Read the chosen variables, unpacked, with NaN for their fill values."""
    import netCDF4

    # From disk, the library reads the lost part of a truncated classic file as zeros. From memory
    # it fails, as it should.
    memory = path.read_bytes() if classic else None
    with reading("a NetCDF file"), netCDF4.Dataset(path.resolve(), memory=memory) as dataset:
        variables = list(dataset.variables.values())
        # Scalars and single times are metadata.
        variables = [v for v in variables if math.prod(v.shape) != 1] or variables
        if not variables:
            raise SampleFileError("its root group has no variables; save x, y and value there")
        columns = [Column(v.name, _is_data(v)) for v in variables]
        chosen = {role: variables[i] for role, i in choose(columns, choices).items()}

        # Points run along x first, whichever order the file has.
        sizes = _sizes(chosen["y"]) | _sizes(chosen["x"])
        for role, variable in chosen.items():
            if role not in ("x", "y") and _sizes(variable) != sizes:
                raise SampleFileError(
                    f"{variable.name!r} has the dimensions {_sizes(variable)}, but x and y span "
                    f"{sizes}; save a single map, or set the option {role} to another variable"
                )
        points = math.prod(sizes.values())
        size = sum(math.prod(v.shape) * np.dtype(v.dtype).itemsize for v in chosen.values())
        check_size(size=size, points=points)
        return {role: Series(v.name, _spread(v, sizes)) for role, v in chosen.items()}


def _is_data(variable: Any) -> bool:
    return np.dtype(variable.dtype).kind in "iuf" and variable.dimensions != (variable.name,)


def _sizes(variable: Any) -> dict[str, int]:
    return {d: n for d, n in zip(variable.dimensions, variable.shape, strict=True) if n != 1}


def _spread(variable: Any, sizes: dict[str, int]) -> np.ndarray:
    """The variable's values at every point of the dimensions in `sizes`, in their order."""
    data = variable[...]
    if np.ma.is_masked(data) and data.dtype.kind in "iuf":
        data = np.where(data.mask, np.nan, data.data)
    own = _sizes(variable)
    order = [list(own).index(d) for d in sizes if d in own]
    data = np.asarray(data).reshape(tuple(own.values())).transpose(order)
    return np.broadcast_to(data.reshape([own.get(d, 1) for d in sizes]), tuple(sizes.values()))
