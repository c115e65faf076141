"""Read a store in the layout that it had when it was opened, or say why that cannot be."""

import json
from collections.abc import Mapping
from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA
from irdata.stores.root import array_metadata


def _layout(status: Mapping[str, Any]) -> tuple[Any, ...]:
    """Every new layout has more cells or axes than the last, or else other names for its chunks."""
    return status.get("shape"), status.get("chunk_key_encoding")


def _layout_of_root(content: bytes) -> tuple[Any, ...]:
    return _layout(array_metadata(json.loads(content)).get("status", {}))


class Snapshot(WrapperStore[Store]):
    """A chunk counts only if the layout is still the same after it was read.

    Zarr would take a chunk that has gone for blank, and later layouts use its name again.
    """

    def __init__(self, store: Store, name: str, root: bytes) -> None:
        super().__init__(store)
        self._name, self._root, self._layout = name, root, _layout_of_root(root)

    def _with_store(self, store: Store) -> "Snapshot":
        return Snapshot(store, self._name, self._root)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and vars(self) == vars(other)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if key == METADATA:
            return prototype.buffer.from_bytes(self._root)
        content = await self._store.get(key, prototype, byte_range)
        if "/" in key and not key.endswith(METADATA):
            await self._require_same_layout(prototype)
        return content

    async def _require_same_layout(self, prototype: BufferPrototype) -> None:
        # Far smaller than the root, and brought up to date before any old chunk goes.
        status = await self._store.get(f"status/{METADATA}", prototype)
        if status is not None and _layout(json.loads(status.to_bytes())) == self._layout:
            return
        root = await self._store.get(METADATA, prototype)
        if root is None:
            raise StoreError(
                f"{self._name} is gone, or this Dask worker cannot see it; to read it on "
                "the client, use .compute(scheduler='threads')"
            )
        if _layout_of_root(root.to_bytes()) != self._layout:
            raise StoreError(f"{self._name} was extended after it was opened; open it again")
