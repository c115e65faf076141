"""A sweep as a CSV or NetCDF file."""

import json
import os
import threading
import uuid
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.analysis.queries.spreadsheets import without_formulas
from irdata.stores.schema import Status

_NETCDF_LIBRARY = threading.Lock()  # it is not safe in threads


def export(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a sweep, or a selection from it, as the file's ending says.

    A ``.nc`` file (NetCDF 4) holds all of it. A ``.csv`` file has a row for each cell, with the
    status as a word and without the coefficients. Cells that ``where`` has masked get no row.
    """
    path = Path(path).expanduser()
    write = {".csv": _write_csv, ".nc": write_netcdf}.get(path.suffix.lower())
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
    """With Python's strings and real numbers, which every format knows. Masked text is empty."""
    stacked = [dim for dim in dataset.dims if isinstance(dataset.indexes.get(dim), pd.MultiIndex)]
    dataset = dataset.reset_index(stacked).compute().drop_encoding()
    for name, variable in dict(dataset.variables).items():
        if variable.dtype.kind in "TUO":
            texts = variable.values.astype(object)
            texts[pd.isna(texts)] = ""
            dataset[name] = (variable.dims, texts, variable.attrs)
        elif variable.dtype.kind == "c":
            parts = {f"{name}_real": variable.real, f"{name}_imag": variable.imag}
            dataset = dataset.drop_vars([name]).assign(parts)
    return dataset


def _flat_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Zarr takes any JSON, and NetCDF only text and numbers."""

    def is_flat(value: Any) -> bool:
        if isinstance(value, list):
            return {type(item) for item in value} in ({str}, {int}, {float}, {int, float})
        return not isinstance(value, dict | bool | None)

    return {name: value if is_flat(value) else json.dumps(value) for name, value in attrs.items()}


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset = _in_memory(dataset)
    dataset.attrs = _flat_attrs(dataset.attrs)
    for variable in dataset.variables.values():
        variable.attrs = _flat_attrs(variable.attrs)
    with _NETCDF_LIBRARY:
        dataset.to_netcdf(path, engine="netcdf4")


def cell_table(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell that is not masked, with its labels first and its status as a word."""
    if not dataset.data_vars:
        raise ValueError("dataset has no variables; select at least one")
    cells = _in_memory(dataset)
    dims = max((variable.dims for variable in cells.data_vars.values()), key=len)
    rows = cells.expand_dims([name for name in cells.coords if not cells[name].dims])
    if not rows.dims:
        frame = pd.DataFrame({name: [variable.item()] for name, variable in rows.items()})
    else:
        order = [*dims, *(dim for dim in rows.dims if dim not in dims)]
        frame = rows.to_dataframe(order).reset_index()
    if "status" not in frame or not pd.api.types.is_numeric_dtype(frame["status"]):
        return frame
    frame = frame[frame["status"].isin(list(Status))]
    words = np.array([status.name.lower() for status in Status])
    return frame.assign(status=words[frame["status"].to_numpy(int)])


def without_modes(dataset: xr.Dataset) -> xr.Dataset:
    """Without the coefficients, unless there is nothing else."""
    rest = dataset.drop_dims("mode", errors="ignore")
    return rest if rest.data_vars else dataset


def csv_text(dataset: xr.Dataset) -> str:
    return without_formulas(cell_table(dataset)).to_csv(index=False, lineterminator="\n")


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    path.write_bytes(csv_text(without_modes(dataset)).encode())
