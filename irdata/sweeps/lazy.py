"""A sweep as a Dataset of Dask arrays."""

import itertools
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task

from irdata.approx.checks import Array
from irdata.specs.spec import SpecLike, load_spec
from irdata.stores import schema
from irdata.stores.schema import Status
from irdata.sweeps.graph import GraphBuilder, Key, jobs


def _skipped(shape: tuple[int, ...], blank: Any) -> Array:
    cells = schema.blank_cells(shape, *blank)
    cells["status"] = Status.SKIPPED
    return cells


def _field(cells: Array, field: str, dimensions: int) -> Array:
    """One variable of a block by (function, r), on the axes of the Dataset."""
    values = cells[field]
    shape = (1, len(cells), 1, cells.shape[1], *(1,) * (dimensions - 4), *values.shape[2:])
    return values.reshape(shape).copy()


def sweep(spec: SpecLike) -> xr.Dataset:
    """The results of a sweep as a lazy Dataset. Nothing runs until a selection is computed.

    A chunk holds the degrees r of one domain, function, m and label of each other dimension.

    Parameters
    ----------
    spec : dict, path or str
        The spec itself, a YAML file, or the name of a ready-made spec.

    Examples
    --------
    >>> import irdata as ir
    >>> ds = ir.sweep("paper")
    >>> ds.rmse.dims
    ('domain', 'function', 'm', 'r')
    >>> bool(ds.rmse.sel(domain="ellipse", function="f2", m=20, r=24).compute() < 1e-14)
    True
    """
    checked = load_spec(spec)
    grid, builder = checked.grid, GraphBuilder(checked, functions_per_task=1)
    groups, name = builder.degree_groups, builder.key("solve")[0]

    graph: dict[Key, Any] = builder.files()
    for job in jobs(checked, checked.wanted):
        builder.add(graph, job, checked.wanted)

    chunks = [(1,) * size for size in grid.shape]
    chunks[3] = tuple(map(len, groups))
    for place in itertools.product(*(range(len(sizes)) for sizes in chunks)):
        key = (name, *grid.visible(place))
        if key not in graph:
            graph[key] = Task(key, _skipped, (1, chunks[3][place[3]]), builder.blank)

    # Each element stands for a cell's record. `_field` gives the blocks their shape.
    layers = HighLevelGraph({name: MaterializedLayer(graph)}, {name: set()})
    cells = da.Array(
        layers, name, grid.visible(chunks), meta=np.empty((0,) * len(grid.dims), object)
    )
    data = {}
    for field, variable in schema.variables(checked.settings.extras).items():
        dims = schema.variable_dims(field, grid)
        array = da.blockwise(
            _field,
            dims,
            cells,
            grid.dims,
            field=field,
            dimensions=len(grid.dims),
            new_axes={"mode": grid.modes} if "mode" in dims else None,
            name=f"{field}-{builder.token}",
            meta=np.empty((0,) * len(dims), variable.dtype),
        )
        data[field] = xr.Variable(dims, array, schema.variable_attrs(field))
    return xr.Dataset(data, schema.coordinates(grid), schema.dataset_attrs(checked.description))
