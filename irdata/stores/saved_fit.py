"""One approximant as a Zarr group.

Readers take all metadata from the root's `zarr.json`, so replacing that file is the commit.
Successive saves name their chunks in two ways by turns: the old fit is whole until then.
"""

import contextlib
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

import irdata
from irdata.approx.approximant import Approximant, check_approximant
from irdata.approx.checks import Array
from irdata.specs.errors import describe
from irdata.stores.errors import StoreError
from irdata.stores.fit_arrays import (
    FIXED_NAMES,
    OWN_NAME,
    Named,
    arrays_of_fit,
    attributes_of,
    fit_from,
)
from irdata.stores.location import METADATA, Location, StoreLike
from irdata.stores.root import (
    DRAFT_OF_ROOT,
    array_metadata,
    arrays_of,
    bare_root,
    commit,
    new_metadata,
    read_root,
)

KIND = "fit"
FORMAT_VERSION = 2

_OWN_FILE = re.compile(r"(c|0)(\.0)*|zarr\.json|.*\.partial")


def save_fit(
    p: Approximant, path_or_url: StoreLike, *, storage_options: Mapping[str, Any] | None = None
) -> None:
    """Save an approximant as a Zarr group, which `load_fit` and `xarray.open_zarr` open.

    Parameters
    ----------
    p : Approximant
    path_or_url : path or URL
        A new or empty folder, or an earlier saved fit, which stays whole until it is replaced.
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.

    Raises
    ------
    StoreError
        If anything else is there. It is left as it was.

    Examples
    --------
    >>> import tempfile, irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> p = ir.fit(ir.Disk(), x, y, x * y, m=1, r=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ir.save_fit(p, folder)
    ...     bool(ir.load_fit(folder)(0.5, 0.5) == p(0.5, 0.5))
    True
    """
    check_approximant(p)
    location = Location(path_or_url, storage_options)
    check_replaceable(location)
    old = array_metadata(read_root(location))
    taken = old.get("coefficients", {}).get("chunk_key_encoding", {}).get("name")
    naming = "v2" if taken == "default" else "default"

    marks = {"irdata": KIND, "format_version": FORMAT_VERSION}
    attrs = marks | {"irdata_version": irdata.__version__} | attributes_of(p)
    values = arrays_of_fit(p)
    planned = {name: _metadata(array, naming) for name, array in values.items()}
    root = bare_root(attrs, planned)

    if not location.attrs():  # so that what a failed first save leaves is known as ours
        commit(location, bare_root(marks, {}))
    with zarr.config.set({"array.write_empty_chunks": True}):  # a missing one then means damage
        for name, array in arrays_of(location, root).items():
            array[...] = values[name].values
    commit(location, root)
    _tidy(location, planned, naming)


def load_fit(
    path_or_url: StoreLike, *, storage_options: Mapping[str, Any] | None = None
) -> Approximant:
    """Load what `save_fit` or ``irdata fit --save`` wrote, bit for bit.

    Parameters
    ----------
    path_or_url, storage_options
        As in `save_fit`.

    Raises
    ------
    StoreError
        If no saved fit is there, or it is damaged, or of a later format.
    """
    location = Location(path_or_url, storage_options)
    if "domain" not in location.require(KIND, FORMAT_VERSION):
        raise StoreError(f"{location} holds a fit whose saving did not finish; save it again")
    try:
        root = read_root(location, FIXED_NAMES)
        arrays = arrays_of(location, root)
        own = filter(OWN_NAME.fullmatch, arrays)
        return fit_from(
            root["attributes"], {name: _whole(location, name, arrays[name]) for name in own}
        )
    except StoreError:
        raise
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise StoreError(f"{location} is damaged ({describe(error)}); save the fit again") from None


def check_replaceable(location: Location) -> None:
    """Refuse a place that holds anything but a saved fit that we can read."""
    if location.attrs() or location.fs.isfile(location.path):
        location.require(KIND, FORMAT_VERSION)
    elif not all(map(DRAFT_OF_ROOT.fullmatch, location.names())):
        raise StoreError(f"{location} is not empty and holds no saved fit; give another path")


def _metadata(array: Named, naming: str) -> dict[str, Any]:
    values, dims, attrs = array
    return new_metadata(
        shape=values.shape,
        chunks=tuple(max(1, size) for size in values.shape),
        dtype=values.dtype,
        compressors=ZstdCodec(checksum=True),
        dimension_names=dims,
        attributes=attrs,
        chunk_key_encoding={"name": naming, "separator": "."},
    )


def _chunk_key(naming: str, axes: int) -> str:
    return ".".join(["c"] * (naming == "default") + ["0"] * axes) or "0"


def _tidy(location: Location, planned: Mapping[str, Any], naming: str) -> None:
    """Give each array its own metadata, and remove the files of earlier saves, and no others."""
    for name in filter(OWN_NAME.fullmatch, {*planned, *location.names()}):
        kept = []
        if name in planned:
            location.write(f"{name}/{METADATA}", json.dumps(planned[name], indent=1).encode())
            kept = [METADATA, _chunk_key(naming, len(planned[name]["shape"]))]
        for key in location.names(name):
            if key not in kept and _OWN_FILE.fullmatch(key):
                location.fs.rm_file(location.at(f"{name}/{key}"))
        if location.is_local and not kept:
            with contextlib.suppress(OSError):
                os.rmdir(location.at(name))


def _whole(location: Location, name: str, array: zarr.Array) -> Array:
    """Zarr would read a lost chunk as zeros. It is asked for by name, as HTTP lists nothing."""
    values = np.asarray(array[...])
    key = array.metadata.encode_chunk_key((0,) * array.ndim)
    if values.size and not values.any() and location.read(f"{name}/{key}") is None:
        raise ValueError(f"the values of {name} are missing")
    return values
