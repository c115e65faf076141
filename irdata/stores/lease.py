"""Object stores have no locks, so the writer keeps renewing a note that it is alive."""

import contextlib
import datetime
import json
import os
import socket
import threading
import time
import uuid
from typing import Any

import psutil

from irdata.stores.errors import StoreError, busy
from irdata.stores.objects import Conflict, Objects, Version


class Lease:
    """Every change to the note is conditional, and its age is read off the server's clock."""

    def __init__(self, objects: Objects, key: str, seconds: float) -> None:
        self._objects, self._location = objects, objects.location
        self._key, self._seconds, self._token = key, seconds, uuid.uuid4().hex
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def take(self) -> bool:
        """Says whether the last writer left without finishing, and may have writes under way."""
        now = self._objects.examine(f"{self._key}.{self._token}.partial")
        seen = self._objects.version(self._key)
        if seen and (holder := self._holder()) and _may_be_alive(holder):
            self._require_expired(holder, seen.modified, now)
        with contextlib.suppress(Conflict):  # which a repeated request of our own gives too
            self._objects.put(self._key, self._note(), seen)
        if self._holder().get("token") != self._token:
            raise busy(self._location)
        self._renewer.start()
        return seen is not None

    def confirm(self) -> None:
        """Raises unless the lease has been ours from `take` until now."""
        if self._holder().get("token") != self._token:
            raise StoreError(
                f"{self._location}: another run has taken over, since this one was stopped or cut "
                f"off for over {self._seconds:.0f} s; the same command resumes it"
            )

    def release(self, in_good_order: bool) -> None:
        """Otherwise an empty note stays, which tells the next writer to take care."""
        self._released.set()
        self._renewer.join()
        with contextlib.suppress(Exception):  # then it is lost already, or it expires
            if in_good_order:
                self._objects.delete(self._key, self._own_version())
            else:
                self._objects.put(self._key, b"", self._own_version())

    def _own_version(self) -> Version:
        seen = self._objects.version(self._key)
        self.confirm()
        assert seen is not None
        return seen

    def _keep_renewing(self) -> None:
        while not self._released.wait(self._seconds / 6):
            with contextlib.suppress(Exception):  # the writer's own `confirm` reports it
                self._objects.put(self._key, self._note(), self._own_version())

    def _note(self) -> bytes:
        holder = {"token": self._token, "host": _host(), "pid": os.getpid()}
        # `renewed` makes each note differ from the last. Only writers of format 1 read it.
        return json.dumps({**holder, "seconds": self._seconds, "renewed": time.time()}).encode()

    def _holder(self) -> dict[str, Any]:
        content = self._location.read(self._key)
        return json.loads(content) if content else {}

    def _require_expired(
        self,
        holder: dict[str, Any],
        renewed: datetime.datetime | None,
        now: datetime.datetime | None,
    ) -> None:
        remedy = f"remove {self._key} from the store"
        if renewed and now:
            left = holder.get("seconds", self._seconds) - max(0, (now - renewed).total_seconds())
            if left < 0:
                return
            remedy = f"its lock ends in {left + 1:.0f} s"
        who = f"process {holder['pid']} on {holder['host'].split()[0]}"
        raise busy(self._location, f" ({who}; if that has died, {remedy})")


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
