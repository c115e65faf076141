"""Read a store: its Dataset, its spec, and the approximant of any cell."""

import contextlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import NotApplicable
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.registry import domain_from_dict
from irdata.approx.solver.constraints import NO_NODES
from irdata.specs.grid import AXES, MAY_BE_SCALAR, Grid
from irdata.specs.labels import LABEL_OF
from irdata.specs.method import modes_of
from irdata.stores import schema
from irdata.stores.errors import StoreError
from irdata.stores.location import Location, StoreLike
from irdata.stores.root import read_root
from irdata.stores.schema import Status
from irdata.stores.snapshot import Snapshot
from irdata.stores.text import with_plain_text


def open_store(store: StoreLike, *, storage_options: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Open a sweep's store lazily, as `xarray.open_zarr` does, after checking its format.

    It may be open during a run. Open it again once a run has added labels.

    Parameters
    ----------
    store : path or URL
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.
    """
    return opened(Location(store, storage_options))


def opened(location: Location, with_dask: bool = True) -> xr.Dataset:
    """Without Dask it is still lazy, and is read in this process whatever cluster is current."""
    if "spec" not in location.require(schema.KIND, schema.FORMAT_VERSION):
        raise StoreError(f"{location} has no cells yet; wait for its run, or start that again")
    root = json.dumps(read_root(location, schema.ARRAYS)).encode()
    store = Snapshot(location.zarr(read_only=True), str(location), root)
    dataset = xr.open_zarr(
        store, chunks={} if with_dask else None, decode_timedelta=False, zarr_format=3
    )
    return with_plain_text(_with_all_axes(dataset))


def _with_all_axes(dataset: xr.Dataset) -> xr.Dataset:
    """An axis that is newer than the store becomes a scalar coordinate."""
    if absent := [axis for axis in MAY_BE_SCALAR if axis not in dataset.variables]:
        grid = Grid.of(stored_spec(dataset))
        coordinates = schema.coordinates(grid)
        return dataset.assign_coords({a: coordinates[a] for a in absent if a in grid.scalars})
    return dataset


def stored_spec(dataset: xr.Dataset) -> dict[str, Any]:
    """The spec of a sweep or store, as plain data."""
    if "spec" not in getattr(dataset, "attrs", {}):
        raise ValueError("dataset has no attribute 'spec'; give a Dataset from irdata.open_store")
    return schema.description_of(dataset.attrs)


def stored_domain(dataset: xr.Dataset, label: str) -> Domain:
    return domain_from_dict(stored_spec(dataset)["domains"][label])


def selected(dataset: xr.Dataset, **labels: Any) -> xr.Dataset:
    """Like `Dataset.sel`, but it takes scalar coordinates and m=None, and names a wrong label."""
    for axis, label in labels.items():
        if axis not in AXES:
            raise ValueError(f"{axis}={label!r} is no dimension; choose from {', '.join(AXES)}")
        label = NO_NODES if axis == "m" and label is None else label
        with contextlib.suppress(KeyError, ValueError):
            label = LABEL_OF[axis](label)
        known = np.atleast_1d(dataset[axis].values).tolist()
        label = schema.as_text(label) if isinstance(known[0], str) else label
        if label not in known:
            raise ValueError(f"{axis}={label!r} is not in the dataset; choose from {known[:50]}")
        if axis in dataset.dims:
            dataset = dataset.isel({axis: known.index(label)})
    return dataset


def cell_fit(dataset: xr.Dataset, **labels: Any) -> Approximant:
    """Rebuild the approximant of one cell from its coefficients.

    Give a label for each dimension that has several. A cell with `detail` is refused, since a
    store does not keep its local part.

    Examples
    --------
    >>> import irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "x*y"}, "m": [1], "r": [2, 3]}
    >>> p = ir.cell_fit(ir.sweep(spec), r=3)
    >>> round(float(p(0.5, 0.5)), 12)
    0.25
    """
    cell = selected(_with_all_axes(dataset), **labels)
    p = stored_polynomial(cell)
    if cell.detail.item():
        raise NotApplicable(
            "the cell has detail=True, and a store does not keep the local part; fit the data "
            f"with irdata.fit(..., m=None, r={p.r}, detail=True)"
        )
    return p


def stored_polynomial(cell: xr.Dataset) -> Approximant:
    """What the coefficients of one cell give: with `detail`, that is only a part of its fit."""
    cell = _with_all_axes(cell)
    if open_axes := [axis for axis in AXES if cell.sizes.get(axis, 1) != 1]:
        raise ValueError(f"that is more than one cell; give a label for {', '.join(open_axes)}")
    cell = cell[["status", "reason", "coefficients", "residual_rms"]].compute()
    status, (m, r) = Status(cell.status.item()), (int(cell[axis].item()) for axis in ("m", "r"))
    if status != Status.DONE:
        why = f" ({cell.reason.item()})" if cell.reason.item() else ""
        raise ValueError(f"the cell is {status.name.lower()}{why}; choose one that is done")
    domain = stored_domain(cell, cell.domain.item())
    residual = "slope_residual_rms" if cell["data"].item() == "slopes" else "residual_rms"
    figures: dict[str, Any] = {residual: cell.residual_rms.item()}
    return Approximant(
        domain=domain,
        space=cell.space.item(),
        m=None if m == NO_NODES else m,
        r=r,
        coefficients=cell.coefficients.values.ravel()[: mode_count(r, domain.dimensions)],
        terms=modes_of(cell.terms.item(), cell.order.item()),
        **figures,
    )
