"""Write a small dataset as a whole, in place of an earlier one that lasts until the commit.

Readers take all metadata from the root's `zarr.json`, so replacing that file is the commit.
Successive writes name their chunks in two ways by turns, and so never touch the same file.
"""

import contextlib
import json
import os
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import zarr
from zarr.codecs import ZstdCodec

from irdata.approx.checks import Array
from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA, Location
from irdata.stores.root import (
    DRAFT_OF_ROOT,
    array_metadata,
    arrays_of,
    bare_root,
    commit,
    new_metadata,
    read_root,
)

_OWN_FILE = re.compile(r"(c|0)(\.0)*|zarr\.json|.*\.partial")


class Labelled(NamedTuple):
    dims: tuple[str, ...]
    values: Array
    attrs: Mapping[str, Any]


def check_replaceable(location: Location, kind: str, version: int, what: str) -> None:
    """Refuse a place that holds anything but a store of this kind that we can read."""
    if location.attrs() or location.fs.isfile(location.path):
        location.require(kind, version)
    elif not all(map(DRAFT_OF_ROOT.fullmatch, location.names())):
        raise StoreError(f"{location} is not empty and holds no {what}; give another path")


def replace_group(
    location: Location, attrs: Mapping[str, Any], arrays: Mapping[str, Labelled]
) -> None:
    """Write each array as one chunk. Call `check_replaceable` first."""
    old = array_metadata(read_root(location))
    taken = {metadata["chunk_key_encoding"]["name"] for metadata in old.values()}
    naming = "v2" if "default" in taken else "default"
    if not location.attrs():  # so that what a failed first write leaves is known as ours
        commit(location, bare_root({key: attrs[key] for key in ("irdata", "format_version")}, {}))
    # With empty chunks written too, a missing one means damage.
    with zarr.config.set({"array.write_empty_chunks": True}), warnings.catch_warnings():
        # Text of a fixed width is the kind that xarray can reindex and join.
        warnings.simplefilter("ignore", zarr.errors.UnstableSpecificationWarning)
        planned = {name: _metadata(array, naming) for name, array in arrays.items()}
        root = bare_root(attrs, planned)
        for name, array in arrays_of(location, root).items():
            array[...] = arrays[name].values
    commit(location, root)
    for name in old | planned:
        _tidy(location, name, planned.get(name), naming)


def _metadata(array: Labelled, naming: str) -> dict[str, Any]:
    return new_metadata(
        shape=array.values.shape,
        chunks=tuple(max(1, size) for size in array.values.shape),
        dtype=array.values.dtype,
        fill_value=float("nan") if array.values.dtype.kind in "fc" else None,
        compressors=ZstdCodec(checksum=True),
        dimension_names=array.dims,
        attributes=dict(array.attrs),
        chunk_key_encoding={"name": naming, "separator": "."},
    )


def _tidy(location: Location, name: str, metadata: Mapping[str, Any] | None, naming: str) -> None:
    """Give an array its own metadata, and remove the files of earlier writes, and no others."""
    kept = []
    if metadata is not None:
        location.write(f"{name}/{METADATA}", json.dumps(metadata, indent=1).encode())
        chunk = ["c"] * (naming == "default") + ["0"] * len(metadata["shape"])
        kept = [METADATA, ".".join(chunk) or "0"]
    for key in location.names(name):
        if key not in kept and _OWN_FILE.fullmatch(key):
            location.fs.rm_file(location.at(f"{name}/{key}"))
    if location.is_local and not kept:
        with contextlib.suppress(OSError):
            os.rmdir(location.at(name))
