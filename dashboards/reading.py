"""Read from a store what the page shows."""

import re

import numpy as np
import xarray as xr

from irdata.approx.checks import Array
from irdata.specs.grid import AXES
from irdata.stores.location import Location
from irdata.stores.schema import Status
from irdata.stores.store import opened

from .board import FIELDS, Board, Outline, Results


def public_name(location: Location) -> str:
    """Without the password or token that a URL may hold, since others can open the page."""
    name = str(location)
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", name) if "://" in name else name


def stored_board(location: Location) -> Board:
    dataset = opened(location, with_dask=False)
    labels = {axis: np.atleast_1d(dataset[axis].values).tolist() for axis in AXES}
    status = _values(dataset, "status")  # first, since it vouches for the others
    outline = Outline(str(dataset.attrs.get("title", "")), public_name(location), labels, status)
    board = Board(outline, running=False)
    places = np.array(np.nonzero(status != Status.PENDING))
    board.record(Results.of(places, _cells(dataset, tuple(places))))
    return board


def earlier_results(location: Location, status: Array, axes: list[Array]) -> Results:
    """The cells that a spec does not find pending. `axes` locates its labels in the store."""
    places = np.array(np.nonzero(status != Status.PENDING))
    in_store = tuple(axis[own] for axis, own in zip(axes, places, strict=True))
    return Results.of(places, _cells(opened(location, with_dask=False), in_store))


def _cells(dataset: xr.Dataset, places: tuple[Array, ...]) -> dict[str, Array]:
    return {name: _values(dataset, name)[places] for name in FIELDS}


def _values(dataset: xr.Dataset, name: str) -> Array:
    return dataset[name].variable.set_dims(AXES).values
