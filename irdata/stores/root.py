"""The root `zarr.json` of a store or saved fit. It holds all metadata: to replace it commits."""

import json
import re
from collections.abc import Mapping
from typing import Any

import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.storage import MemoryStore, StorePath

from irdata.stores.location import METADATA, Location

# What Zarr leaves when it is killed while it replaces the root.
DRAFT_OF_ROOT = re.compile(r"zarr\..*\.partial")


def read_root(location: Location) -> dict[str, Any]:
    return json.loads(location.read(METADATA) or b"{}")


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
    location.write(METADATA, json.dumps(root, indent=1).encode())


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
    metadata = zarr.create_array(MemoryStore(), **options).metadata
    return json.loads(metadata.to_buffer_dict(default_buffer_prototype())[METADATA].to_bytes())
