"""A store's files, for any Zarr reader.

Such a reader takes a 404 for a chunk of fill values. So only a chunk that the store's present
layout has a place for, and that was never written, gets a 404. One that an extension has taken
away, or whose store has gone, gets a 410, which the reader raises.
"""

import functools
import json
import re
from http import HTTPStatus
from typing import Any

from zarr.core.chunk_key_encodings import parse_chunk_key_encoding

from irdata.service.errors import Refused
from irdata.service.folder import Folder, Served
from irdata.stores.location import METADATA
from irdata.stores.root import array_metadata

_ANY_CHUNK = re.compile(r".+/(c|\d+)(\.\d+)*")


def zarr_file(folder: Folder, path: str) -> bytes | list[str]:
    """The content of a file, or the names in the folder of a store or of an array."""
    store, key = folder.find(path.removesuffix("/")) or (None, "")
    while store is not None and (root := store.read(METADATA)) is not None:
        if key == METADATA:
            return root
        arrays = _arrays(root)
        if not key:
            return [METADATA, *(f"{name}/" for name in arrays)]
        name, _, inner = key.partition("/")
        if name in arrays and inner == METADATA:  # its own file lags behind the root
            return json.dumps(arrays[name]).encode()
        if name not in arrays or (inner and not _is_chunk(inner, arrays[name])):
            break
        content = store.read(key) if inner else _files(store, name, arrays[name])
        if _has_array(store, name, arrays[name]):
            if content is None:
                raise Refused(HTTPStatus.NOT_FOUND, "This chunk holds only fill values")
            return content
    if _ANY_CHUNK.fullmatch(path):
        raise Refused(HTTPStatus.GONE, "The store was extended or has gone; open it again")
    raise Refused(HTTPStatus.NOT_FOUND, "No store has this file")


@functools.lru_cache(maxsize=32)
def _arrays(root: bytes) -> dict[str, Any]:
    listed = array_metadata(json.loads(root))
    return {name: one for name, one in listed.items() if one.get("node_type") == "array"}


def _files(store: Served, name: str, metadata: dict[str, Any]) -> list[str]:
    return [METADATA, *sorted(key for key in store.keys(name) if _is_chunk(key, metadata))]


def _has_array(store: Served, name: str, metadata: dict[str, Any]) -> bool:
    root = store.read(METADATA)
    return root is not None and _arrays(root).get(name) == metadata


def _is_chunk(key: str, metadata: dict[str, Any]) -> bool:
    shape, steps = metadata["shape"], metadata["chunk_grid"]["configuration"]["chunk_shape"]
    place = tuple(map(int, re.findall(r"[0-9]{1,18}", key))) if shape else ()
    return (
        len(place) == len(shape)
        and all(at * step < size for at, step, size in zip(place, steps, shape, strict=True))
        and parse_chunk_key_encoding(metadata["chunk_key_encoding"]).encode_chunk_key(place) == key
    )
