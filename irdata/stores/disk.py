"""Local writes that survive a power cut."""

import asyncio
import contextlib
import errno
import os
import uuid
from pathlib import Path, PurePosixPath

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore


def sync_folder(folder: Path) -> None:
    """Make the names in a folder last."""
    with contextlib.suppress(PermissionError):  # Windows opens no folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
                raise
        finally:
            os.close(descriptor)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def _publish(draft: Path, path: Path) -> None:
    with draft.open("r+b") as stream:
        os.fsync(stream.fileno())
    draft.replace(path)
    sync_folder(path.parent)


class SyncedStore(LocalStore):
    """A file is on the disk before it gets its name, and has the name when `set` returns."""

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        draft = PurePosixPath(key).with_suffix(f".{uuid.uuid4().hex}.partial")
        await asyncio.to_thread(make_folder, (self.root / key).parent)
        try:
            await super().set(str(draft), value)
            await asyncio.to_thread(_publish, self.root / draft, self.root / key)
        except Exception:
            (self.root / draft).unlink(missing_ok=True)
            raise
