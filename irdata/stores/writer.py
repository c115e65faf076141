"""The one writer of a store. It runs on the client, so workers need not see the store."""

import contextlib
import datetime
import errno
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import zarr

from irdata.approx.checks import Array
from irdata.specs.spec import Spec
from irdata.stores import layout, lock, planning, schema
from irdata.stores.location import Location
from irdata.stores.planning import Plan
from irdata.stores.root import arrays_of, bare_root, commit, read_root

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Writer:
    def __init__(self, location: Location, plan: Plan, confirm: Callable[[], None]) -> None:
        self.location, self.plan, self._confirm = location, plan, confirm
        self._arrays = arrays_of(location, read_root(location))

    def write(self, places: Array, cells: Array) -> None:
        """Store cells, given their places on the spec's six axes, a row for each axis."""
        in_store = [axis[own] for axis, own in zip(self.plan.places, places, strict=True)]
        index = np.array(self.plan.grid.visible(in_store))
        *results, status = cells.dtype.names or ()
        for names in results, [status]:
            self._confirm()
            for name in names:
                _update(self._arrays[name], index, cells[name])
        self.plan.status[tuple(in_store)] = cells["status"]


def _update(array: zarr.Array, index: Array, values: Array) -> None:
    """Read, change and replace each chunk that holds one of the cells."""
    steps = np.array(array.chunks[: len(index)])[:, None]
    corners, chunk_of = np.unique(index // steps * steps, axis=1, return_inverse=True)
    for number, corner in enumerate(corners.T):
        region = tuple(map(slice, corner.tolist(), (corner + steps[:, 0]).tolist()))
        inside = chunk_of.ravel() == number
        chunk = np.array(array[region])
        within = (*(index[:, inside] - corner[:, None]), *map(slice, values.shape[1:]))
        chunk[within] = values[inside]
        array[region] = chunk


@contextlib.contextmanager
def opened_for_writing(spec: Spec, location: Location, retry_failed: bool) -> Iterator[Writer]:
    """Lock the store, and create or extend it so that it has every cell of the spec."""
    plan = planning.plan(spec, location, retry_failed)  # refuse before touching anything
    try:
        if location.is_local and not os.path.lexists(location.path):
            _create_aside(Path(location.path), plan)
        with lock.writing(location) as confirm:
            plan = planning.plan(spec, location, retry_failed)
            _prepare(location, plan, confirm)
            if location.is_local:
                _clear_abandoned(Path(location.path))
            yield Writer(location, plan, confirm)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        advice = "what it holds is safe; make room, and the same command resumes the run"
        raise OSError(error.errno, f"{error.strerror} for {location}: {advice}") from error


def _create_aside(path: Path, plan: Plan) -> None:
    """Build a store under another name, so that it appears whole or not at all."""
    aside = path.with_name(f".{path.name}.{uuid.uuid4().hex}.creating")
    try:
        aside.mkdir(parents=True)
        _prepare(Location(aside), plan, lambda: None, announce=False)
        aside.rename(path)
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


def _prepare(
    location: Location, plan: Plan, confirm: Callable[[], None], announce: bool = True
) -> None:
    root, now = plan.root, datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    if not root:  # claim the place, so that what follows is known to be ours
        claim = {"irdata": schema.KIND, "format_version": schema.FORMAT_VERSION, "created": now}
        root = bare_root(claim, {})
        commit(location, root)
    layout.tidy(location, root)

    if plan.grid != plan.old_grid:
        extras = plan.description["extras"]
        root = layout.relaid(location, root, plan.old_grid, plan.grid, extras, plan.status)
    else:
        array = arrays_of(location, root)["status"]
        if not np.array_equal(array[...], status := plan.status.reshape(array.shape)):
            array[...] = status

    attrs = {**schema.dataset_attrs(plan.description), **root["attributes"]}
    attrs["spec"] = json.dumps(plan.description)
    if announce and plan.todo.any():
        packages = ", ".join(f"{name} {version}" for name, version in schema.versions().items())
        line = f"{now} started {plan.todo.sum()} cells with {packages}"
        attrs["history"] = f"{attrs.get('history', '')}\n{line}".strip()
    root = {**root, "attributes": attrs}
    if root != plan.root:
        confirm()
        commit(location, root)
    if plan.grid != plan.old_grid:
        layout.tidy(location, root)
