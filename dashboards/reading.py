"""Read from a store what the page shows."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr

from irdata.analysis.queries.status import axis_labels
from irdata.approx.checks import Array
from irdata.stores.location import Location
from irdata.stores.schema import Status
from irdata.stores.store import opened

from .board import FIELDS, Board, Outline, Results


def public_name(location: Location) -> str:
    """Without the password or token that a URL may hold, since others can open the page."""
    name = str(location)
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", name) if "://" in name else name


def stored_board(dataset: xr.Dataset, store: str) -> Board:
    labels = axis_labels(dataset)
    status = _values(dataset, "status", labels)  # first, since it vouches for the others
    board = Board(Outline(str(dataset.attrs.get("title", "")), store, labels, status), False)
    places = np.array(np.nonzero(status != Status.PENDING))
    cells = {name: _values(dataset, name, labels)[tuple(places)] for name in FIELDS}
    board.record(Results.of(places, cells | {"status": status[tuple(places)]}))
    return board


def earlier_results(location: Location, outline: Outline, axes: list[Array]) -> Results:
    """The cells that a spec does not find pending. `axes` locates its labels in the store."""
    places = np.array(np.nonzero(outline.status != Status.PENDING))
    in_store = tuple(axis[own] for axis, own in zip(axes, places, strict=True))
    dataset = opened(location, with_dask=False)
    cells = {name: _values(dataset, name, outline.labels)[in_store] for name in FIELDS}
    return Results.of(places, cells)


def _values(dataset: xr.Dataset, name: str, axes: Iterable[str]) -> Array:
    """Over all axes, also those that the Dataset has as scalars or not at all."""
    return dataset[name].variable.compute().set_dims(tuple(axes)).values
