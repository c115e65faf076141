"""One writer to a store. Neither kind of lock outlives its holder."""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import filelock
import psutil

from irdata.stores.errors import StoreError
from irdata.stores.location import Location

# Inside an array's folder, where no Zarr reader lists files.
FOLDER, NAME = "status", "writer.lock"
KEY = f"{FOLDER}/{NAME}"

LEASE_SECONDS = 60.0


@contextlib.contextmanager
def writing(location: Location) -> Iterator[Callable[[], None]]:
    """Hold the store. Call the result before each write: it raises if the hold was lost."""
    if not location.is_local:
        with _Lease(location) as lease:
            yield lease.confirm
        return
    try:
        held = filelock.FileLock(location.at(KEY)).acquire(blocking=False)
    except filelock.Timeout:
        raise _busy(location, "") from None
    with held:
        yield lambda: None


def _busy(location: Location, detail: str) -> StoreError:
    return StoreError(
        f"{location} is locked: another run is writing to it{detail}; "
        "wait for it, or use another store"
    )


class _Lease:
    """Object stores have no locks, so the writer keeps renewing a note that it is alive."""

    def __init__(self, location: Location) -> None:
        self.location, self.token = location, uuid.uuid4().hex
        self.released = threading.Event()
        self.renewer = threading.Thread(target=self._renew, daemon=True)

    def _note(self) -> bytes:
        return json.dumps(
            {"token": self.token, "host": _host(), "pid": os.getpid(), "renewed": time.time()}
        ).encode()

    def _holder(self) -> dict[str, Any] | None:
        content = self.location.read(KEY)
        return json.loads(content) if content else None

    def __enter__(self) -> "_Lease":
        fs, path = self.location.fs, self.location.at(KEY)
        self.location.require_bucket()
        if holder := self._holder():
            age = time.time() - holder["renewed"]
            if age < LEASE_SECONDS and _may_be_alive(holder):
                raise _busy(
                    self.location,
                    f" (process {holder['pid']} on {holder['host'].split()[0]}; if that has died, "
                    f"its lock ends in {LEASE_SECONDS - age:.0f} s)",
                )
            with contextlib.suppress(FileNotFoundError):
                fs.rm_file(path)
        try:
            fs.makedirs(self.location.at(FOLDER), exist_ok=True)
            fs.pipe_file(path, self._note(), mode="create")
        except FileExistsError:
            raise _busy(self.location, "") from None
        self.confirm()
        self.renewer.start()
        return self

    def confirm(self) -> None:
        if (self._holder() or {}).get("token") != self.token:
            raise _busy(self.location, " and has taken over")

    def _renew(self) -> None:
        while not self.released.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(Exception):  # the writer's own `confirm` reports it
                self.confirm()
                self.location.write(KEY, self._note())

    def __exit__(self, *_: object) -> None:
        self.released.set()
        self.renewer.join()
        with contextlib.suppress(StoreError, OSError):  # then it expires
            self.confirm()
            self.location.fs.rm_file(self.location.at(KEY))


def _host() -> str:
    """Process numbers compare only within one machine and one container."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _may_be_alive(holder: dict[str, Any]) -> bool:
    if holder["host"] != _host():
        return True
    try:
        return psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
