"""What may be read: irdata's stores under one folder, and nothing that a link leads away to."""

import asyncio
import os
import stat
from http import HTTPStatus
from pathlib import Path, PurePath

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import LocalStore, MemoryStore

from irdata.analysis.queries.catalog import ZARR_MARKS, is_searched
from irdata.analysis.queries.steady import KINDS
from irdata.service.errors import Refused
from irdata.stores.location import METADATA, Location

# Opening a named pipe would wait for its writer.
_READING = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


def is_plain(relative: str) -> bool:
    """A path that only leads down, on any system."""
    parts = relative.split("/")
    return not {"", ".", ".."} & set(parts) and list(PurePath(relative).parts) == parts


def _no_file(key: str) -> Refused:
    return Refused(HTTPStatus.FORBIDDEN, f"{key} is a link or no ordinary file; none is served")


def _read(store: Path, key: str) -> bytes | None:
    """An ordinary file of a store, or None if there is none."""
    path = store / key
    if not is_plain(key) or Path(os.path.realpath(path)) != path:
        raise _no_file(key)
    try:
        descriptor = os.open(path, _READING)
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        mode = os.fstat(descriptor).st_mode
        # Again, since a link may have been put there meanwhile.
        if not stat.S_ISREG(mode) or Path(os.path.realpath(path)) != path:
            raise _no_file(key)
        with open(descriptor, "rb", closefd=False) as file:
            return file.read()
    finally:
        os.close(descriptor)


class _Unlinked(LocalStore):
    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        content = await asyncio.to_thread(_read, self.root, key)
        if content is None:
            return None
        prototype = prototype or default_buffer_prototype()
        whole = MemoryStore({key: prototype.buffer.from_bytes(content)})
        return await whole.get(key, prototype, byte_range)


class Served(Location):
    """A store that is read without following links, and known by its name in the folder."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path)
        self.name, self._folder = name, path

    def __str__(self) -> str:
        return self.name

    def read(self, key: str) -> bytes | None:
        return _read(self._folder, key)

    def keys(self, array: str) -> list[str]:
        """The paths of the files in an array's folder."""
        top = self._folder / array
        if not is_plain(array) or Path(os.path.realpath(top)) != top:
            raise _no_file(array)
        paths = (Path(folder, name) for folder, _, names in os.walk(top) for name in names)
        return [path.relative_to(top).as_posix() for path in paths]

    def zarr(self, read_only: bool = True) -> LocalStore:
        return _Unlinked(self._folder, read_only=True)


class Folder:
    def __init__(self, path: str) -> None:
        if "://" in path:
            raise ValueError(f"{path} is a URL; give a folder of this machine")
        self.path = Path(path).expanduser().resolve()
        if not self.path.is_dir():
            raise ValueError(f"{path} is no folder; give one that holds stores")
        if _is_group(self.path):
            raise ValueError(f"{path} is itself a store; give the folder that holds it")

    def find(self, relative: str) -> tuple[Served, str] | None:
        """The store that a path leads into, and the rest of the path."""
        if not is_plain(relative) or "\0" in relative:
            return None
        parts = relative.split("/")
        for depth, part in enumerate(parts, 1):
            path = self.path.joinpath(*parts[:depth])
            if not is_searched(part) or not os.path.isdir(path):
                return None
            if _is_group(path):
                store = self._store(Path(os.path.realpath(path)), "/".join(parts[:depth]))
                return (store, "/".join(parts[depth:])) if store else None
            if path.is_symlink():
                return None
        return None

    def _store(self, real: Path, name: str) -> Served | None:
        if not real.is_relative_to(self.path) or os.path.islink(real / METADATA):
            return None
        if not all(map(is_searched, real.relative_to(self.path).parts)):
            return None
        store = Served(real, name)
        return store if store.attrs().get("irdata") else None

    def listed(self, name: str) -> Served:
        """A store of the catalog. Of a saved fit only the files are served."""
        store, rest = self.find(name) or (None, "")
        if store is None or rest or store.attrs().get("irdata") not in KINDS:
            raise Refused(HTTPStatus.NOT_FOUND, f"There is no store {name!r}; see the catalog")
        return store

    def public(self, message: str) -> str:
        """A message without the folder's place on the disk."""
        return message.replace(f"{self.path}{os.sep}", "")


def _is_group(path: Path) -> bool:
    return any(os.path.lexists(path / mark) for mark in ZARR_MARKS)
