"""Give a store a new grid, in such a way that it is whole at every moment.

Readers take all metadata from the root's `zarr.json`, so replacing that one file is the commit.
Until then the old chunks must stay. Zarr has several ways to name chunk files: each layout takes
the next one, so the new chunks lie beside the old and share no name with them.
"""

import contextlib
import itertools
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr

from irdata.approx.checks import Array
from irdata.specs.grid import Grid
from irdata.stores import schema
from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA, Location
from irdata.stores.root import DRAFT_OF_ROOT, array_metadata, arrays_of, bare_root, new_metadata

_CELLS_IN_CHUNK = 4096
_COEFFICIENTS_IN_CHUNK = 200_000

# Neighbours differ in their prefix, since arrays of one axis or none have no separator.
_CHUNK_NAMES = [("default", "/"), ("v2", "."), ("default", "."), ("v2", "/")]
_ANY_CHUNK = re.compile(r"(c|\d+)([./]\d+)*|.*\.partial")


def _chunk_names(metadata: Mapping[str, Any]) -> tuple[str, str]:
    encoding = metadata["chunk_key_encoding"]
    return encoding["name"], encoding["configuration"]["separator"]


def _planned_arrays(grid: Grid, extras: list[str], old: Mapping[str, Any]) -> dict[str, Any]:
    """The metadata of each array of the new layout."""
    planned, coordinates = {}, schema.coordinates(grid)

    def plan(
        name: str, dims: Any, shape: Any, chunks: Any, dtype: Any, fill: Any, attrs: Any
    ) -> None:
        turn = _CHUNK_NAMES.index(_chunk_names(old[name])) + 1 if name in old else 0
        kind, separator = _CHUNK_NAMES[turn % len(_CHUNK_NAMES)]
        planned[name] = new_metadata(
            shape=shape,
            chunks=chunks,
            dtype=str if np.dtype(dtype) == object else dtype,
            fill_value=fill,
            dimension_names=dims,
            attributes={**old.get(name, {}).get("attributes", {}), **attrs},
            chunk_key_encoding={"name": kind, "separator": separator},
        )

    for name, labels in coordinates.items():
        plan(name, labels.dims, labels.shape, labels.shape, labels.dtype, None, labels.attrs)
    for name, variable in schema.variables(extras).items():
        dims, shape = schema.variable_dims(name, grid), grid.visible(grid.shape)
        chunks, attached = grid.chunk_shape(_CELLS_IN_CHUNK), sorted(grid.scalars)
        if "mode" in dims:
            chunks = (*grid.chunk_shape(_COEFFICIENTS_IN_CHUNK // grid.modes), grid.modes)
            shape, attached = (*shape, grid.modes), [*attached, "n", "l"]
        attrs = {**schema.variable_attrs(name), "coordinates": " ".join(attached)}
        plan(name, dims, shape, chunks, variable.dtype, variable.fill, attrs)
    return planned


def _copy(old: zarr.Array, old_grid: Grid, new: zarr.Array, grid: Grid) -> None:
    """Carry the cells over, one new chunk at a time."""
    sources = old_grid.places_of(grid)
    starts = [range(0, size, step) for size, step in zip(new.shape, new.chunks, strict=True)]
    for corner in itertools.product(*starts[: len(grid.dims)]):
        region = {
            dim: slice(at, at + step)
            for dim, at, step in zip(grid.dims, corner, new.chunks, strict=False)
        }
        wanted = [
            places[region.get(axis, slice(None))]
            for axis, places in zip(grid.labels, sources, strict=True)
        ]
        if all((places >= 0).any() for places in wanted):
            present = [places[places >= 0] for places in wanted]
            values = np.asarray(old.oindex[old_grid.visible(present)])
            tail = values.shape[len(old_grid.dims) :]
            shape = (*grid.visible(map(len, wanted)), *new.shape[len(grid.dims) :])
            chunk = np.full(shape, new.fill_value, values.dtype)
            targets = [np.flatnonzero(places >= 0) for places in grid.visible(wanted)]
            chunk[np.ix_(*targets, *map(np.arange, tail))] = values.reshape(
                *map(len, targets), *tail
            )
            new[tuple(region.values())] = chunk


def relaid(
    location: Location,
    root: Mapping[str, Any],
    old_grid: Grid | None,
    grid: Grid,
    extras: list[str],
    status: Array,
) -> dict[str, Any]:
    """Write the chunks of the new layout, and give the root that will commit them."""
    planned = _planned_arrays(grid, extras, array_metadata(root))
    if foreign := sorted(set(array_metadata(root)) - set(planned)):
        raise StoreError(
            f"{location} has variables that are not irdata's ({', '.join(foreign)}), so it "
            "cannot be extended; move them to a store of their own"
        )
    new_root = bare_root(root["attributes"], planned)
    old, new = arrays_of(location, root), arrays_of(location, new_root)
    for name, labels in schema.coordinates(grid).items():
        new[name][...] = labels.values
    for name in schema.variables(extras):
        if name == "status":
            new[name][...] = status.reshape(new[name].shape)
        elif old_grid:
            _copy(old[name], old_grid, new[name], grid)
    return new_root


def tidy(location: Location, root: Mapping[str, Any]) -> None:
    """Finish a commit, or clear away an uncommitted layout. It is safe to repeat."""
    arrays = array_metadata(root)
    ours = [*schema.VARIABLES, *schema.COORDINATES]
    for name, metadata in arrays.items():
        content = json.dumps(metadata, indent=1).encode()
        if name in ours and location.read(f"{name}/{METADATA}") != content:
            location.write(f"{name}/{METADATA}", content)
    stale = []
    for path in location.fs.find(location.path):
        name, _, key = path.removeprefix(f"{location.path}/").partition("/")
        if DRAFT_OF_ROOT.fullmatch(name) or (
            name in ours and _ANY_CHUNK.fullmatch(key) and not _is_chunk(key, arrays.get(name))
        ):
            stale.append(path)
    for path in stale:
        location.fs.rm_file(path)
    if location.is_local:  # an empty folder may have the name of a later layout's file
        for name in ours:
            for folder, _, _ in os.walk(location.at(name), topdown=False):
                with contextlib.suppress(OSError):
                    os.rmdir(folder)


def _is_chunk(key: str, metadata: Mapping[str, Any] | None) -> bool:
    if metadata is None:
        return False
    kind, separator = _chunk_names(metadata)
    parts = ["c"] * (kind == "default") + [r"\d+"] * len(metadata["shape"])
    return bool(re.fullmatch(re.escape(separator).join(parts) or "0", key))
