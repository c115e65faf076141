"""Where a store lives: a folder, or any fsspec URL."""

import asyncio
import contextlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, WrapperStore

from irdata.specs.errors import describe
from irdata.stores import disk
from irdata.stores.errors import StoreError

StoreLike = str | os.PathLike[str]

METADATA = "zarr.json"

# What file managers and sync tools leave in any folder that they have shown.
_LITTER = re.compile(
    r"\.DS_Store|\._.*|\.localized|Icon\r|Thumbs\.db|desktop\.ini|\.directory|\.(git)?keep"
    r"|\.ipynb_checkpoints|@eaDir|\.nfs[0-9a-f]+",
    re.IGNORECASE,
)
_USERINFO = re.compile(r"(?<=://)[^/\s]*@")


class Location:
    def __init__(self, store: StoreLike, storage_options: Mapping[str, Any] | None = None) -> None:
        if not isinstance(store, str | os.PathLike) or not os.fspath(store):
            raise StoreError(f"store={store!r} is no place; give a path or a URL")
        self.url = os.fspath(store)
        # A cached listing would hide what other processes write.
        self.options = {"use_listings_cache": False, **(storage_options or {})}
        if self.url.startswith(("s3://", "s3a://")):  # or s3fs asks each file's size to split it
            self.options.setdefault("max_concurrency", 1)
        if "://" not in self.url:
            self.fs, self.path = LocalFileSystem(), Path(self.url).expanduser().resolve().as_posix()
            return
        try:
            self.fs, path = fsspec.url_to_fs(self.url, **self.options)
        except (ImportError, ValueError) as error:
            raise StoreError(f"cannot use {self}: {error}") from None
        self.path = path.rstrip("/")

    def __str__(self) -> str:
        """For messages: without the password or token that `url` may hold."""
        return _USERINFO.sub("", self.url) if self.is_web else self.url

    @property
    def is_local(self) -> bool:
        return isinstance(self.fs, LocalFileSystem)

    @property
    def is_web(self) -> bool:
        """Then files can only be read, and only by name."""
        return self.url.lower().startswith(("http://", "https://"))

    @property
    def is_s3(self) -> bool:
        return hasattr(self.fs, "call_s3")

    def zarr(self, read_only: bool = False) -> Store:
        if self.is_local:  # fsspec's local writes are not atomic
            return disk.SyncedStore(self.path, read_only=read_only)
        store = FsspecStore.from_url(self.url.rstrip("/"), self.options, read_only=read_only)
        return _S3Store(store, self) if self.is_s3 else store

    def below(self, relative: str) -> "Location":
        return Location(
            f"{self.url.rstrip('/')}/{relative}" if relative else self.url, self.options
        )

    def at(self, key: str) -> str:
        return f"{self.path}/{key}"

    def require_writable(self) -> None:
        if self.is_web:
            raise StoreError(f"cannot write {self}: HTTP is for reading; give a path or a bucket")

    def names(self, folder: str = "") -> list[str]:
        """What a folder of the store holds, but for litter; nothing if it does not exist."""
        path = self.at(folder).rstrip("/")
        try:
            entries = self.fs.ls(path, detail=False)
        except FileNotFoundError:
            return []
        names = [entry.rstrip("/").rpartition("/")[2] for entry in entries if entry != f"{path}/"]
        return [name for name in names if not _LITTER.fullmatch(name)]

    def read(self, key: str) -> bytes | None:
        try:
            return self.fs.cat_file(self.at(key))
        except Exception as error:  # each file system has errors of its own
            if self.means_absent(error, key):
                return None
            why = _USERINFO.sub("", describe(error))
            if self.is_web and getattr(error, "status", None) in (401, 403):
                why = (
                    "the server wants a valid token; give it as in http://:TOKEN@HOST/, or in "
                    "storage_options={'headers': {'Authorization': 'Bearer TOKEN'}}"
                )
            raise StoreError(f"cannot read {self}: {why}") from error

    def means_absent(self, error: Exception, key: str) -> bool:
        """S3 answers "forbidden" for a missing key to those who may list only part of a bucket."""
        if isinstance(error, PermissionError) and self.is_s3:
            with contextlib.suppress(OSError):
                return self._first_s3_key(key) != self.fs.split_path(self.at(key))[1]
        return isinstance(error, FileNotFoundError | NotADirectoryError)

    def _first_s3_key(self, start: str) -> str | None:
        bucket, prefix, _ = self.fs.split_path(self.at(start))
        reply = self.fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=prefix, MaxKeys=1)
        return next((item["Key"] for item in reply.get("Contents", [])), None)

    def write(self, key: str, content: bytes) -> None:
        """Replace a file atomically."""
        self.require_writable()
        sync(self.zarr().set(key, default_buffer_prototype().buffer.from_bytes(content)))

    def require_bucket(self) -> None:
        """Making a folder would make its bucket too, from what may be a typing error."""
        bucket = self.path.partition("/")[0]
        try:  # only under the store's own prefix, to which the credentials may be limited
            if self.is_s3:
                self._first_s3_key(METADATA)
            elif bucket and not self.names():
                self.fs.info(bucket)
        except FileNotFoundError:
            raise StoreError(
                f"cannot write {self}: there is no {bucket!r}; create it first"
            ) from None
        except PermissionError:
            pass  # it is there, and writing will tell whether we may

    def attrs(self) -> dict[str, Any]:
        """The attributes of the Zarr group here; none if there is no such group."""
        try:
            attrs = json.loads(self.read(METADATA) or b"")["attributes"]
        except StoreError:
            raise
        except (ValueError, KeyError, TypeError):
            return {}
        return attrs if isinstance(attrs, dict) else {}

    def _exists(self) -> bool:
        if self.is_local:
            return os.path.exists(self.path)
        return bool(self.read(METADATA) if self.is_web else self.names())

    def require(self, kind: str, newest_format: int) -> dict[str, Any]:
        """The attributes, if this is a store of this kind in a format that we read."""
        attrs = self.attrs()
        if attrs.get("irdata") != kind:
            if attrs.get("irdata"):
                raise StoreError(
                    f"{self} holds an irdata {attrs['irdata']}, not a {kind}; give another path"
                )
            what = f"is not an irdata {kind} store" if self._exists() else "does not exist"
            raise StoreError(f"{self} {what}; give another path")
        version = attrs.get("format_version")
        if not isinstance(version, int) or not 1 <= version <= newest_format:
            raise StoreError(
                f"{self} has the format version {version!r}, and this irdata reads up to "
                f"{newest_format}; upgrade irdata"
            )
        return attrs


class _S3Store(WrapperStore[Store]):
    """It knows a missing chunk under credentials that are limited to a prefix."""

    def __init__(self, store: Store, location: Location) -> None:
        super().__init__(store)
        self._location = location

    def _with_store(self, store: Store) -> "_S3Store":
        return _S3Store(store, self._location)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        try:
            return await self._store.get(key, prototype, byte_range)
        except PermissionError as error:
            if await asyncio.to_thread(self._location.means_absent, error, key):
                return None
            raise
