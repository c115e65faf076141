"""A sweep as a CSV or NetCDF file."""

import os
import uuid
from pathlib import Path

import numpy as np
import xarray as xr

from irdata.analysis.queries.spreadsheets import without_formulas
from irdata.stores.schema import Status


def export(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a sweep, or a selection from it, as the file's ending says.

    A ``.nc`` file (NetCDF 4) holds all of it. A ``.csv`` file has a row for each cell, with the
    status as a word and without the coefficients.
    """
    path = Path(path).expanduser()
    write = {".csv": _write_csv, ".nc": _write_netcdf}.get(path.suffix.lower())
    if write is None:
        raise ValueError(f"path={str(path)!r} has no known ending; end it in .csv or .nc")
    if not isinstance(dataset, xr.Dataset):
        raise ValueError(f"dataset is a {type(dataset).__name__}; give an xarray.Dataset")
    if not path.parent.is_dir():
        raise ValueError(f"path={str(path)!r} is in no folder that exists; create it first")
    aside = path.with_name(f".{uuid.uuid4().hex}.partial")  # a failure leaves an earlier file
    try:
        write(dataset, aside)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def _in_memory(dataset: xr.Dataset) -> xr.Dataset:
    """With Python's strings, which both formats know."""
    dataset = dataset.compute().drop_encoding()
    for name, variable in dict(dataset.variables).items():
        if variable.dtype.kind == "T":
            dataset[name] = (variable.dims, variable.values.astype(object), variable.attrs)
    return dataset


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    _in_memory(dataset).to_netcdf(path, engine="netcdf4")


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    cells = _in_memory(dataset.drop_dims("mode", errors="ignore"))
    dims = next(iter(cells.data_vars.values())).dims
    rows = cells.expand_dims([name for name in cells.coords if not cells[name].dims])
    frame = rows.to_dataframe([*dims, *(dim for dim in rows.dims if dim not in dims)]).reset_index()
    if "status" in frame:
        frame["status"] = np.array([status.name.lower() for status in Status])[frame["status"]]
    without_formulas(frame).to_csv(path, index=False, lineterminator="\n")
