"""Read a store in the layout that it had when it was opened, or say why that cannot be."""

import json
from collections.abc import Mapping
from typing import Any

from zarr.abc.store import Store
from zarr.storage import WrapperStore

from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA
from irdata.stores.root import array_metadata


def shape_of(root: Mapping[str, Any]) -> list[int] | None:
    return array_metadata(root).get("status", {}).get("shape")


class Snapshot(WrapperStore[Store]):
    """Zarr reads an absent chunk as blank. That is right only while the store is the same."""

    def __init__(self, store: Store, name: str, shape: list[int] | None) -> None:
        super().__init__(store)
        self._name, self._shape = name, shape

    def _with_store(self, store: Store) -> "Snapshot":
        return Snapshot(store, self._name, self._shape)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await self._store.get(key, prototype, byte_range)
        if content is None and key.rpartition("/")[0] and not key.endswith(METADATA):
            root = await self._store.get(METADATA, prototype)
            if root is None:
                raise StoreError(
                    f"{self._name} is gone, or this Dask worker cannot see it; to read it on "
                    "the client, use .compute(scheduler='threads')"
                )
            if shape_of(json.loads(root.to_bytes())) != self._shape:
                raise StoreError(f"{self._name} was extended after it was opened; open it again")
        return content
