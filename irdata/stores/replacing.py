"""Write a small dataset as a whole, in place of an earlier one that lasts until the commit.

Readers take all metadata from the root's `zarr.json`, so replacing that file is the commit.
Successive writes name their chunks in two ways by turns, and so never touch the same file.
"""

import contextlib
import os
import re
from collections.abc import Callable, Mapping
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
    as_file,
    bare_root,
    commit,
    new_metadata,
    read_root,
)

_OWN_FILE = re.compile(r"(c|0)(\.0)*|zarr\.json|.*\.partial")


class Named(NamedTuple):
    values: Array
    dims: tuple[str, ...]
    attrs: Mapping[str, Any]


def check_replaceable(location: Location, kind: str, version: int, what: str) -> None:
    """Refuse a place that holds anything but a store of this kind that we can read."""
    if location.attrs() or location.fs.isfile(location.path):
        location.require(kind, version)
    elif not all(map(DRAFT_OF_ROOT.fullmatch, location.names())):
        raise StoreError(f"{location} is not empty and holds no {what}; give another path")


def replace_group(
    location: Location,
    attrs: Mapping[str, Any],
    arrays: Mapping[str, Named],
    is_own: Callable[[str], object] = lambda _: False,
) -> None:
    """Write each array as one chunk. Call `check_replaceable` first.

    `is_own` tells which other arrays an earlier write may have left, to be removed.
    """
    old = array_metadata(read_root(location))
    taken = old.get("coefficients", {}).get("chunk_key_encoding", {}).get("name")
    naming = "v2" if taken == "default" else "default"
    planned = {name: _metadata(array, naming) for name, array in arrays.items()}
    root = bare_root(attrs, planned)
    if not location.attrs():  # so that what a failed first write leaves is known as ours
        commit(location, bare_root({key: attrs[key] for key in ("irdata", "format_version")}, {}))
    with zarr.config.set({"array.write_empty_chunks": True}):  # a missing one then means damage
        for name, array in arrays_of(location, root).items():
            array[...] = arrays[name].values
    commit(location, root)
    for name in {*planned, *filter(is_own, location.names())}:
        _tidy(location, name, planned.get(name), naming)


def _metadata(array: Named, naming: str) -> dict[str, Any]:
    values, dims, attrs = array
    return new_metadata(
        shape=values.shape,
        chunks=tuple(max(1, size) for size in values.shape),
        dtype=values.dtype,
        compressors=ZstdCodec(checksum=True),
        dimension_names=dims,
        attributes=dict(attrs),
        chunk_key_encoding={"name": naming, "separator": "."},
    )


def _tidy(location: Location, name: str, metadata: Mapping[str, Any] | None, naming: str) -> None:
    """Give an array its own metadata, and remove the files of earlier writes, and no others."""
    kept = []
    if metadata is not None:
        location.write(f"{name}/{METADATA}", as_file(metadata))
        chunk = ["c"] * (naming == "default") + ["0"] * len(metadata["shape"])
        kept = [METADATA, ".".join(chunk) or "0"]
    for key in location.names(name):
        if key not in kept and _OWN_FILE.fullmatch(key):
            location.fs.rm_file(location.at(f"{name}/{key}"))
    if location.is_local and not kept:
        with contextlib.suppress(OSError):
            os.rmdir(location.at(name))
