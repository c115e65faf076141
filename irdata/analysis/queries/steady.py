"""Read a store, of a sweep or of many maps, that a run may be writing or extending."""

from collections.abc import Callable
from typing import TypeVar

import xarray as xr

from irdata.stores import schema
from irdata.stores.errors import StoreError
from irdata.stores.location import Location
from irdata.stores.root import array_metadata, read_root
from irdata.stores.store import opened

MAPS = "maps"
KINDS = (schema.KIND, MAPS)

_ATTEMPTS = 20
Result = TypeVar("Result")


class KeepsChanging(StoreError):
    """The store was extended during each attempt to read it."""


def steadily(location: Location, read: Callable[[], Result]) -> Result:
    """Repeat `read` until the store has kept one layout from its start to its end."""
    layout = _layout(location)
    for _ in range(_ATTEMPTS):
        try:
            result = read()
        except Exception:  # chunks that go or change under a reader fail in many ways
            if layout == (layout := _layout(location)):
                raise
        else:
            if layout == (layout := _layout(location)):
                return result
    raise KeepsChanging(f"{location} is being extended faster than it can be read; try again")


def _layout(location: Location) -> str | None:
    try:
        return repr(array_metadata(read_root(location)))
    except (ValueError, AttributeError):  # the reader will say what is wrong
        return None


def read_store(location: Location, read: Callable[[xr.Dataset], Result]) -> Result:
    """What `read` makes of the store's lazy Dataset. It must load all that it needs."""
    return steadily(location, lambda: read(_opened(location)))


def _opened(location: Location) -> xr.Dataset:
    if location.attrs().get("irdata") != MAPS:
        return opened(location, with_dask=False)
    location.require(MAPS, 1)
    return xr.open_zarr(location.zarr(read_only=True), chunks=None, decode_timedelta=False)


def is_maps(dataset: xr.Dataset) -> bool:
    return dataset.attrs.get("irdata") == MAPS
