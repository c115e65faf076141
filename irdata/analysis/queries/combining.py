"""Several stores as one Dataset."""

import functools
import json
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from irdata.specs.grid import MAY_BE_SCALAR, Grid
from irdata.stores import merging, schema
from irdata.stores.errors import StoreError
from irdata.stores.location import StoreLike
from irdata.stores.schema import Status
from irdata.stores.store import open_store, stored_spec

# Of two stores that have a cell, the one that got further with it counts.
_PROGRESS = {Status.PENDING: 0, Status.SKIPPED: 1, Status.FAILED: 2, Status.DONE: 3}
_ABSENT = -1


def open_stores(
    stores: Iterable[StoreLike],
    *,
    dim: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open several stores lazily as one Dataset, with the labels of all.

    Cells that no store has are pending, or skipped if m ≥ r.

    Parameters
    ----------
    stores : paths or URLs
        As `find_stores` gives them.
    dim : str, optional
        Keep the stores apart along a new dimension of this name. By default they are merged,
        which is refused if a label or a setting means different things in two of them.
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.
    """
    given = [stores] if isinstance(stores, str | os.PathLike) else stores
    names = list(dict.fromkeys(os.fspath(store) for store in given))
    if not names:
        raise ValueError("stores is empty; give at least one")
    datasets = [open_store(name, storage_options=storage_options) for name in names]
    specs = [stored_spec(dataset) for dataset in datasets]
    apart = {} if dim is None else _labels_apart(specs)
    specs = _with_common_axes(specs, apart)
    union = specs[0]
    for name, spec in zip(names[1:], specs[1:], strict=True):
        if dim is None and (found := merging.differences(union, spec, spec["functions"])):
            lines = [f"  {d.key}: {d.old} before, and {d.new} here" for d in found]
            raise StoreError(
                "\n".join([f"{name} does not mean the same as the stores before it:", *lines])
                + "\nKeep them apart with dim='store'."
            )
        union = merging.merged(union, spec)
    grid, extras = Grid.of(union), {extra for spec in specs for extra in spec["extras"]}
    parts = [_on_grid(dataset, grid, extras) for dataset in datasets]
    if dim is None:
        combined = functools.reduce(_further, parts)
        attrs = {**datasets[0].attrs, "spec": json.dumps(union)}
        attrs.pop("history", None)
    else:
        combined = xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override")
        own = {axis: (dim, schema.label_array(labels)) for axis, labels in apart.items()}
        combined = combined.assign_coords({dim: np.array(names, object), **own})
        attrs = {"specs": json.dumps(dict(zip(names, specs, strict=True)))}
    unasked = xr.where(combined.m >= combined.r, Status.SKIPPED, Status.PENDING)
    status = combined.status.where(combined.status != _ABSENT, unasked).astype(np.int8)
    combined["status"] = status.assign_attrs(schema.variable_attrs("status"))
    combined.attrs = attrs
    return combined


def _labels_apart(specs: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """The scalars that tell stores apart. Only space and seed become dimensions beside `dim`."""
    own = {a: [spec[a] for spec in specs] for a in MAY_BE_SCALAR if a not in ("space", "seed")}
    return {
        axis: labels
        for axis, labels in own.items()
        if not any(isinstance(label, list) for label in labels) and len(set(labels)) > 1
    }


def _with_common_axes(specs: list[dict[str, Any]], apart: Collection[str]) -> list[dict[str, Any]]:
    """A scalar that differs between the stores becomes a dimension."""
    for axis in MAY_BE_SCALAR:
        if axis not in apart and any(spec[axis] != specs[0][axis] for spec in specs):
            specs = [s if isinstance(s[axis], list) else {**s, axis: [s[axis]]} for s in specs]
    return specs


def _on_grid(dataset: xr.Dataset, grid: Grid, extras: set[str]) -> xr.Dataset:
    variables, coordinates = schema.variables(extras), schema.coordinates(grid)
    dataset = dataset.drop_encoding().drop_vars(["n", "l"])
    dataset = dataset.assign(reason=dataset.reason.astype(object))
    dataset = dataset.expand_dims([dim for dim in grid.dims if dim not in dataset.dims])
    for dim in grid.dims:
        if coordinates[dim].dtype == object:  # numbers are text beside another store's words
            text = [schema.as_text(label) for label in dataset[dim].values.tolist()]
            dataset = dataset.assign_coords({dim: np.array(text, object)})
    for name in set(variables) - set(dataset.data_vars):
        dataset[name] = xr.full_like(dataset.rmse, np.nan).assign_attrs(schema.variable_attrs(name))
    fills = {name: variable.fill for name, variable in variables.items()} | {"status": _ABSENT}
    labels = {dim: coordinates[dim].values for dim in (*grid.dims, "mode")}
    on_grid = dataset[list(variables)].reindex(labels, fill_value=fills)
    return on_grid.transpose(*labels).assign_coords(coordinates)


def _further(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    def progress(dataset: xr.Dataset) -> Any:
        return sum((dataset.status == status) * (1 + rank) for status, rank in _PROGRESS.items())

    return first.where(progress(first) >= progress(second), second)
