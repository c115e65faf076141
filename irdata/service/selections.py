"""Some cells of a store, chosen by a query, as CSV, JSON or NetCDF."""

import json
import math
import tempfile
from collections.abc import Callable, Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from irdata.analysis.queries import exporting
from irdata.analysis.queries.dimensions import place_of
from irdata.analysis.queries.status import axis_labels
from irdata.analysis.queries.steady import read_store
from irdata.service.errors import Refused
from irdata.stores.location import Location
from irdata.stores.schema import Status

VARIABLE = "variable"
_MOST_NAMED = 50


def _csv(cells: xr.Dataset) -> bytes:
    return exporting.csv_text(cells).encode()


def _in_json(value: Any) -> Any:
    """JSON has neither NaN nor infinity. Python's `float` and JavaScript's `Number` read these."""
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else json.dumps(value)


def _json(cells: xr.Dataset) -> bytes:
    table = exporting.cell_table(cells)
    rows = (  # one by one, so that other threads get their turn
        json.dumps(dict(zip(table, map(_in_json, row), strict=True)))
        for row in table.itertuples(index=False)
    )
    return b'{"cells": [\n%b\n]}\n' % ",\n".join(rows).encode()


def _netcdf(cells: xr.Dataset) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        exporting.write_netcdf(cells, path := Path(folder, "cells.nc"))
        return path.read_bytes()


class Format(NamedTuple):
    media_type: str
    write: Callable[[xr.Dataset], bytes]
    is_table: bool


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", _csv, is_table=True),
    "json": Format("application/json", _json, is_table=True),
    "nc": Format("application/x-netcdf", _netcdf, is_table=False),
}


def selection(store: Location, query: Mapping[str, list[str]], form: Format, limit: int) -> bytes:
    def read(dataset: xr.Dataset) -> xr.Dataset:
        cells = _chosen(dataset, query)
        if form.is_table and VARIABLE not in query:
            cells = exporting.without_modes(cells)
        _check_size(cells, form, limit)
        return _loaded(cells)

    return form.write(read_store(store, read))


def _chosen(dataset: xr.Dataset, query: Mapping[str, list[str]]) -> xr.Dataset:
    labels = axis_labels(dataset)
    labels |= {str(dim): dataset[dim].values.tolist() for dim in dataset.dims if dim not in labels}
    choices = labels | {VARIABLE: list(dataset.data_vars)}
    places = {}
    for name, texts in query.items():
        if name not in choices:
            raise Refused(
                HTTPStatus.BAD_REQUEST,
                f"{name!r} is no dimension of the store; choose from {', '.join(choices)}",
            )
        places[name] = sorted({at for text in texts for at in _places(name, text, choices[name])})
    cells = dataset.isel({dim: places[dim] for dim in places if dim in dataset.dims})
    if VARIABLE not in places:
        return cells
    return cells[list(dict.fromkeys([*(choices[VARIABLE][n] for n in places[VARIABLE]), "status"]))]


def _places(name: str, text: str, labels: list[Any]) -> list[int]:
    """A text is one label, or else several with commas between them."""
    for words in [text], text.split(","):
        found = [place_of(name, word, labels) for word in words]
        if None not in found:
            return [place for place in found if place is not None]
    listed = ", ".join(map(str, labels[:_MOST_NAMED])) + ", ..." * (len(labels) > _MOST_NAMED)
    raise Refused(
        HTTPStatus.BAD_REQUEST,
        f"{name}={words[found.index(None)]!r} is not in the store; choose from {listed}",
    )


def _check_size(cells: xr.Dataset, form: Format, limit: int) -> None:
    if form.is_table:
        values = math.prod(cells.sizes.values()) * len(cells.variables)
    else:
        values = sum(variable.size for variable in cells.variables.values())
    if values > limit:
        raise Refused(
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
            f"This selection has {values:,} values, and the limit is {limit:,}; choose fewer "
            f"labels, or some variables as in ?{VARIABLE}=rmse, or open the store's Zarr files",
        )


def _loaded(cells: xr.Dataset) -> xr.Dataset:
    """A run writes the status last, so it is read first. What comes in after that is left out."""
    status = cells.status.variable.compute()
    cells = cells.assign(status=status).compute()
    for name, variable in dict(cells.variables).items():
        if name != "status" and set(status.dims) <= set(variable.dims) and name not in cells.dims:
            blank = {"f": math.nan, "c": math.nan, "i": 0, "u": 0, "b": False}.get(
                variable.dtype.kind, ""
            )
            values = variable.values.copy()
            values[(status == Status.PENDING).set_dims(variable.sizes).values] = blank
            cells[name] = variable.copy(data=values)
    return cells
