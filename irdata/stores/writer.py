"""The one writer of a store. It runs on the client, so workers need not see the store."""

import contextlib
import datetime
import errno
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zarr

from irdata.approx.checks import Array
from irdata.specs.spec import Spec
from irdata.stores import chunks, disk, layout, lock, planning, schema
from irdata.stores.files import Files
from irdata.stores.location import METADATA, Location
from irdata.stores.planning import Plan
from irdata.stores.root import arrays_of, as_file, bare_root, read_root

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Writer:
    def __init__(self, files: Files, plan: Plan) -> None:
        self.location, self.plan, self._files = files.location, plan, files
        self._arrays = arrays_of(self.location, read_root(self.location))

    def write(self, places: Array, cells: Array) -> None:
        """Store cells, given their places on the spec's axes, a row for each axis."""
        in_store = [axis[own] for axis, own in zip(self.plan.places, places, strict=True)]
        index = np.array(self.plan.grid.visible(in_store))
        *results, status = cells.dtype.names or ()
        for names in results, [status]:
            contents: dict[str, bytes] = {}
            for name in names:
                contents |= _updated(self._arrays[name], index, cells[name])
            self._files.write(contents)
        self.plan.status[tuple(in_store)] = cells["status"]


def _updated(array: zarr.Array, index: Array, values: Array) -> dict[str, bytes]:
    """The new content of each chunk that holds one of the cells."""
    if array.dtype.kind == "U":  # NumPy would cut longer text without a mark
        width = array.dtype.itemsize // np.dtype("U1").itemsize
        values = np.array([v if len(v) <= width else v[: width - 1] + "…" for v in values], object)
    steps = np.array(array.chunks[: len(index)])[:, None]
    corners, chunk_of = np.unique(index // steps * steps, axis=1, return_inverse=True)
    contents: dict[str, bytes] = {}
    for number, corner in enumerate(corners.T):
        region = tuple(map(slice, corner.tolist(), (corner + steps[:, 0]).tolist()))
        inside = chunk_of.ravel() == number
        chunk = np.array(array[region])
        within = (*(index[:, inside] - corner[:, None]), *map(slice, values.shape[1:]))
        chunk[within] = values[inside]
        contents |= chunks.encoded(array, region, chunk)
    return contents


@contextlib.contextmanager
def opened_for_writing(spec: Spec, location: Location, retry_failed: bool) -> Iterator[Writer]:
    """Lock the store, and create or extend it so that it has every cell of the spec."""
    plan = planning.plan(spec, location, retry_failed)  # refuse before touching anything
    try:
        if location.is_local and not os.path.lexists(location.path):
            _create_aside(Path(location.path), plan)
        with lock.writing(location) as files:
            if files.follows_unfinished_writer:
                layout.fence(files)
            plan = planning.plan(spec, location, retry_failed)
            _prepare(files, plan)
            if location.is_local:
                _clear_abandoned(Path(location.path))
            yield Writer(files, plan)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        advice = "what it holds is safe; make room, and the same command resumes the run"
        raise OSError(error.errno, f"{error.strerror} for {location}: {advice}") from error


def _create_aside(path: Path, plan: Plan) -> None:
    """Build a store under another name, so that it appears whole or not at all."""
    aside = path.with_name(f".{path.name}.{uuid.uuid4().hex}.creating")
    try:
        disk.make_folder(aside)
        _prepare(Files(Location(aside)), plan, announce=False)
        aside.rename(path)
        disk.sync_folder(path.parent)
    except OSError:
        if not path.exists():  # otherwise another writer was first, and the lock decides
            raise
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _clear_abandoned(path: Path) -> None:
    pattern = re.compile(rf"\.{re.escape(path.name)}\.[0-9a-f]{{32}}\.creating")
    for sibling in path.parent.iterdir():
        if pattern.fullmatch(sibling.name):
            shutil.rmtree(sibling, ignore_errors=True)


def _prepare(files: Files, plan: Plan, announce: bool = True) -> None:
    location = files.location
    root, now = plan.root, datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    if not root:  # claim the place, so that what follows is known to be ours
        claim = {"irdata": schema.KIND, "format_version": schema.FORMAT_VERSION, "created": now}
        root = bare_root(claim, {})
        files.write({METADATA: as_file(root)})
    copies = layout.copies_of_metadata(location, root)
    root = layout.with_edited_attrs(root, copies)
    layout.tidy(files, root, copies)

    # A store of an earlier format stays as it is until there is something to write.
    is_relaid = plan.grid != plan.old_grid
    if not is_relaid:
        array = arrays_of(location, root)["status"]
        status = plan.status.reshape(array.shape)
        is_changed = not np.array_equal(array[...], status)
        if is_changed or plan.todo.any():
            is_relaid = not layout.is_current(root, plan)
            if not is_relaid:
                layout.fill_gaps(files, root)
                files.write(chunks.encoded(array, (), status) if is_changed else {})
    if is_relaid:
        root = layout.relaid(files, root, plan)

    attrs = {**schema.dataset_attrs(plan.description), **root["attributes"]}
    if schema.description_of(attrs) != plan.description:
        attrs["spec"] = json.dumps(plan.description)
    if announce and plan.todo.any():
        packages = ", ".join(f"{name} {version}" for name, version in schema.versions().items())
        line = f"{now} started {plan.todo.sum()} cells with {packages}"
        attrs["history"] = f"{attrs.get('history', '')}\n{line}".strip()
    root = {**root, "attributes": attrs}
    if root != json.loads(location.read(METADATA) or b"{}"):
        files.write({METADATA: as_file(root)})
    if is_relaid:
        layout.tidy(files, root, copies={})
