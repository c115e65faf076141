"""The files of a store, as the writer that holds it may change them."""

import os
import struct
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

from irdata.stores.errors import StoreError
from irdata.stores.lease import Lease
from irdata.stores.location import METADATA, Location
from irdata.stores.objects import Conflict, Objects, Version

_AT_ONCE = 16
_ATTEMPTS = 8

# Zstandard decoders pass over a frame that starts so: its magic number and its length.
_SKIPPABLE = struct.pack("<II", 0x184D2A50, 16)


def _for_each(action: Callable[[str], None], keys: Iterable[str]) -> None:
    """None is still under way when this ends, even by Ctrl-C."""
    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        list(pool.map(action, keys))
    finally:
        pool.shutdown(cancel_futures=True)


class Files:
    """In a folder, whose lock a writer keeps for as long as it lives."""

    may_lack_chunks = True
    follows_unfinished_writer = False

    def __init__(self, location: Location) -> None:
        self.location = location

    def present(self) -> set[str]:
        found = self.location.fs.find(self.location.path)
        return {path.removeprefix(self.location.at("")) for path in found}

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Replace each file atomically. All are stored for good when this returns."""
        _for_each(lambda key: self.location.write(key, contents[key]), contents)

    def remove(self, keys: Collection[str]) -> None:
        for key in keys:
            self.location.fs.rm_file(self.location.at(key))


class LeasedFiles(Files):
    """At a URL, where a writer may wake from a long stop with its requests ready to send.

    They must then do no harm, whatever its successors have done. Three rules see to that:

    - Each request names the version of the file that this writer saw while it held the lease.
    - No content is written twice, so a version never returns.
    - A layout has all its chunks, so a request to create a file cannot land in one.

    A late request thus succeeds only on a file that no successor has touched. Such a file holds
    none of their cells, and they begin by rewriting the status and the root: `layout.fence`.
    """

    may_lack_chunks = False

    def __init__(self, objects: Objects, lease: Lease, follows_unfinished_writer: bool) -> None:
        super().__init__(objects.location)
        self.follows_unfinished_writer = follows_unfinished_writer
        self._objects, self._lease = objects, lease
        self._seen: dict[str, Version | None] = dict(objects.listing())
        self.is_in_doubt = False  # of whether a request may yet arrive

    def present(self) -> set[str]:
        return {key for key, seen in self._seen.items() if seen and seen.size}

    def write(self, contents: Mapping[str, bytes]) -> None:
        def put(key: str, seen: Version | None) -> Version:
            unique = _made_unique(key, contents[key])
            return self._objects.put(key, unique, seen)

        self._change(put, contents)

    def remove(self, keys: Collection[str]) -> None:
        self._change(lambda key, seen: self._objects.delete(key, seen) if seen else None, keys)

    def _change(
        self, request: Callable[[str, Version | None], Version | None], keys: Collection[str]
    ) -> None:
        def change(key: str) -> None:
            for attempt in range(_ATTEMPTS):
                if attempt or not self._objects.is_conditional:
                    self._lease.confirm()  # so what was seen is no successor's
                try:
                    self._seen[key] = request(key, self._seen.get(key))
                except Conflict:  # by a predecessor's late request, or our own repeated one
                    self._seen[key] = self._objects.version(key)
                else:
                    return
            raise StoreError(f"something else keeps changing {key} in {self.location}; stop it")

        if keys:
            self._lease.confirm()
            try:
                _for_each(change, keys)
            except BaseException:
                self.is_in_doubt = True
                raise


def _made_unique(key: str, content: bytes) -> bytes:
    """With random bits at the end, in a form that every reader passes over."""
    noise = os.urandom(16)
    if key.endswith(METADATA):
        bits = f"{int.from_bytes(noise):0128b}"
        return content.rstrip() + bits.replace("0", " ").replace("1", "\t").encode()
    if content[-24:-16] == _SKIPPABLE:
        content = content[:-24]
    return content + _SKIPPABLE + noise
