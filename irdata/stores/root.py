"""The root `zarr.json` of a store or saved fit. It holds all metadata: to replace it commits."""

import json
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.errors import UnstableSpecificationWarning
from zarr.storage import MemoryStore, StorePath

from irdata.stores.location import METADATA, Location

# What Zarr leaves when it is killed while it replaces the root.
DRAFT_OF_ROOT = re.compile(r"zarr\..*\.partial")


def read_root(location: Location, known: Iterable[str] = ()) -> dict[str, Any]:
    """Editing attributes through zarr can drop the arrays' metadata, so each keeps a copy.

    `known` names the arrays to look for where nothing can be listed.
    """
    root = json.loads(location.read(METADATA) or b"{}")
    if root.get("node_type") == "group" and not root.get("consolidated_metadata"):
        names = known if location.is_web else sorted(set(location.names()) - {METADATA})
        found = {name: own_metadata(location, name) for name in names}
        return bare_root(root.get("attributes", {}), {k: v for k, v in found.items() if v})
    return root


def own_metadata(location: Location, name: str) -> dict[str, Any]:
    """What the array's own folder says of it; nothing if that is absent or damaged."""
    content = location.read(f"{name}/{METADATA}")
    try:
        return json.loads(content or b"")
    except ValueError:
        return {}


def as_file(metadata: Mapping[str, Any]) -> bytes:
    return json.dumps(metadata, indent=1).encode()


def array_metadata(root: Mapping[str, Any]) -> dict[str, Any]:
    return (root.get("consolidated_metadata") or {}).get("metadata", {})


def arrays_of(location: Location, root: Mapping[str, Any]) -> dict[str, zarr.Array]:
    store = location.zarr()
    return {
        name: zarr.Array.from_dict(StorePath(store, name), metadata)
        for name, metadata in array_metadata(root).items()
        if metadata["node_type"] == "array"
    }


def commit(location: Location, root: Mapping[str, Any]) -> None:
    location.write(METADATA, as_file(root))


def bare_root(attrs: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    inline = {"kind": "inline", "must_understand": False, "metadata": dict(arrays)}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": dict(attrs),
        "consolidated_metadata": inline,
    }


def new_metadata(**options: Any) -> dict[str, Any]:
    """That of the array which `zarr.create_array` would make. Nothing is written."""
    with warnings.catch_warnings():
        # Of text of fixed width, the one kind in which xarray can mark values as missing.
        warnings.simplefilter("ignore", UnstableSpecificationWarning)
        metadata = zarr.create_array(MemoryStore(), **options).metadata
        content = metadata.to_buffer_dict(default_buffer_prototype())[METADATA]
    return json.loads(content.to_bytes())
