"""One writer to a store. Neither kind of lock outlives its holder."""

import contextlib
import warnings
from collections.abc import Iterator

import filelock

from irdata.stores.errors import busy
from irdata.stores.files import Files, LeasedFiles
from irdata.stores.lease import Lease
from irdata.stores.location import Location
from irdata.stores.objects import objects_at

# Inside an array's folder, where no Zarr reader lists files.
FOLDER, NAME = "status", "writer.lock"
KEY = f"{FOLDER}/{NAME}"

LEASE_SECONDS = 60.0


def writing(location: Location) -> contextlib.AbstractContextManager[Files]:
    """Hold the store. All changes to it go through the result."""
    return _locked(location) if location.is_local else _leased(location)


@contextlib.contextmanager
def _locked(location: Location) -> Iterator[Files]:
    try:
        held = filelock.FileLock(location.at(KEY)).acquire(blocking=False)
    except filelock.Timeout:
        raise busy(location) from None
    with held:
        yield Files(location)


@contextlib.contextmanager
def _leased(location: Location) -> Iterator[Files]:
    location.require_bucket()
    objects = objects_at(location)
    lease, in_good_order = Lease(objects, KEY, LEASE_SECONDS), False
    follows_unfinished_writer = lease.take()
    try:
        if not objects.is_conditional and "memory" not in location.fs.protocol:
            warnings.warn(
                f"{location} has no conditional writes that irdata can use. If this run is "
                f"suspended for over {LEASE_SECONDS:.0f} s and another takes its place, end it: "
                "on waking it could overwrite finished cells",
                stacklevel=1,
            )
        files = LeasedFiles(objects, lease, follows_unfinished_writer)
        yield files
        in_good_order = not files.is_in_doubt
    except Exception:
        lease.confirm()  # a writer that reads its successor's files meets all kinds of error
        raise
    finally:
        lease.release(in_good_order)
