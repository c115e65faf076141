"""Give a store a new grid, in such a way that it is whole at every moment.

Readers take all metadata from the root's `zarr.json`, so replacing that one file is the commit.
Until then the old chunks must stay. Zarr has several ways to name chunk files: each layout takes
the next one, so the new chunks lie beside the old and share no name with them.
"""

import contextlib
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from irdata.specs.grid import Grid
from irdata.stores import chunks, schema
from irdata.stores.errors import StoreError
from irdata.stores.files import Files
from irdata.stores.location import METADATA, Location
from irdata.stores.planning import Plan
from irdata.stores.root import (
    DRAFT_OF_ROOT,
    array_metadata,
    arrays_of,
    as_file,
    bare_root,
    new_metadata,
    own_metadata,
    read_root,
)

_CELLS_IN_CHUNK = 4096
_COEFFICIENTS_IN_CHUNK = 200_000
_FILES_IN_BATCH = 32

# Neighbours differ in their prefix, since arrays of one axis or none have no separator.
_CHUNK_NAMES = [("default", "/"), ("v2", "."), ("default", "."), ("v2", "/")]
_ANY_CHUNK = re.compile(r"(c|\d+)([./]\d+)*|.*\.partial")


def _chunk_names(metadata: Mapping[str, Any]) -> tuple[str, str]:
    encoding = metadata["chunk_key_encoding"]
    return encoding["name"], encoding["configuration"]["separator"]


def _own_arrays(root: Mapping[str, Any]) -> dict[str, Any]:
    return {name: array for name, array in array_metadata(root).items() if name in schema.ARRAYS}


def is_current(root: Mapping[str, Any], plan: Plan) -> bool:
    """Whether cells can be written into this layout as it is."""
    arrays = _own_arrays(root)
    return (
        root["attributes"]["format_version"] == schema.FORMAT_VERSION
        and arrays.keys() >= {*schema.variables(plan.description["extras"]), *plan.grid.labels}
        and all(map(chunks.ends_in_zstd, arrays.values()))
    )


def _planned_arrays(plan: Plan, old: Mapping[str, Any]) -> dict[str, Any]:
    """The metadata of each array of the new layout."""
    planned, grid = {}, plan.grid

    def add(name: str, attrs: Mapping[str, Any], **options: Any) -> None:
        turn = _CHUNK_NAMES.index(_chunk_names(old[name])) + 1 if name in old else 0
        kind, separator = _CHUNK_NAMES[turn % len(_CHUNK_NAMES)]
        edited = old.get(name, {}).get("attributes", {})
        planned[name] = new_metadata(
            attributes={**attrs, **{k: v for k, v in edited.items() if k != "coordinates"}},
            chunk_key_encoding={"name": kind, "separator": separator},
            compressors=ZstdCodec(),
            **options,
        )

    for name, labels in schema.coordinates(grid).items():
        dtype = np.array(labels.values.tolist()).dtype
        shape, dims = labels.shape, labels.dims
        add(name, labels.attrs, shape=shape, chunks=shape, dtype=dtype, dimension_names=dims)
    text = f"U{max(schema.reason_width(grid), plan.longest_reason)}"
    for name, variable in schema.variables(plan.description["extras"]).items():
        dims, shape = schema.variable_dims(name, grid), grid.visible(grid.shape)
        steps, attached = grid.chunk_shape(_CELLS_IN_CHUNK), sorted(grid.scalars)
        if "mode" in dims:
            steps = (*grid.chunk_shape(_COEFFICIENTS_IN_CHUNK // grid.modes), grid.modes)
            shape, attached = (*shape, grid.modes), [*attached, "n", "l"]
        add(
            name,
            {**schema.variable_attrs(name), "coordinates": " ".join(attached)},
            shape=shape,
            chunks=steps,
            dtype=text if variable.dtype is object else variable.dtype,
            fill_value=variable.fill,
            dimension_names=dims,
        )
    return planned


def _carried_over(
    old: zarr.Array, old_grid: Grid, new: zarr.Array, grid: Grid
) -> Iterator[tuple[str, bytes]]:
    """The new chunks that hold old cells."""
    sources = old_grid.places_of(grid)
    for region in chunks.regions(new, len(grid.dims)):
        spans = dict(zip(grid.dims, region, strict=True))
        wanted = [
            places[spans.get(axis, slice(None))]
            for axis, places in zip(grid.labels, sources, strict=True)
        ]
        if all((places >= 0).any() for places in wanted):
            present = [places[places >= 0] for places in wanted]
            values = np.asarray(old.oindex[old_grid.visible(present)])
            tail = values.shape[len(old_grid.dims) :]
            shape = (*grid.visible(map(len, wanted)), *new.shape[len(grid.dims) :])
            chunk = np.full(shape, new.fill_value, new.dtype)
            targets = [np.flatnonzero(places >= 0) for places in grid.visible(wanted)]
            chunk[np.ix_(*targets, *map(np.arange, tail))] = values.reshape(
                *map(len, targets), *tail
            )
            yield from chunks.encoded(new, region, chunk, even_blank=False).items()


def _write_in_batches(files: Files, contents: Iterable[tuple[str, bytes]]) -> None:
    remaining = iter(contents)
    while batch := dict(itertools.islice(remaining, _FILES_IN_BATCH)):
        files.write(batch)


def relaid(files: Files, root: Mapping[str, Any], plan: Plan) -> dict[str, Any]:
    """Write the chunks of the new layout, and give the root that will commit them."""
    location, grid = files.location, plan.grid
    planned = _planned_arrays(plan, array_metadata(root))
    foreign = {name: array for name, array in array_metadata(root).items() if name not in planned}
    if foreign and grid != plan.old_grid:
        raise StoreError(
            f"{location} has variables that are not irdata's ({', '.join(sorted(foreign))}), so "
            "it cannot be extended; move them to a store of their own"
        )
    attrs = {**root["attributes"], "format_version": schema.FORMAT_VERSION}
    new_root = bare_root(attrs, planned | foreign)
    old, new = arrays_of(location, root), arrays_of(location, new_root)

    def contents() -> Iterator[tuple[str, bytes]]:
        whole = {name: labels.values for name, labels in schema.coordinates(grid).items()}
        whole["status"] = plan.status.reshape(new["status"].shape)
        for name in planned:
            if name in whole:
                yield from chunks.encoded(new[name], (), whole[name]).items()
            elif plan.old_grid and name in old:
                yield from _carried_over(old[name], plan.old_grid, new[name], grid)

    _write_in_batches(files, contents())
    fill_gaps(files, new_root)
    return new_root


def fill_gaps(files: Files, root: Mapping[str, Any]) -> None:
    """Write the blank chunks too, where a late request could otherwise take their place."""
    if files.may_lack_chunks:
        return
    present = files.present()

    def blanks() -> Iterator[tuple[str, bytes]]:
        for array in arrays_of(files.location, bare_root({}, _own_arrays(root))).values():
            keys = [chunks.key_of(array, region) for region in chunks.regions(array)]
            if missing := [key for key in keys if key not in present]:
                first = next(chunks.regions(array))
                (blank,) = chunks.encoded(array, first, array.fill_value).values()
                yield from ((key, blank) for key in missing)

    _write_in_batches(files, blanks())


def fence(files: Files) -> None:
    """Rewrite all that vouches for cells, so that no earlier writer's request can change it."""
    location = files.location
    keys = [METADATA]
    status = array_metadata(read_root(location)).get("status")
    if status and chunks.ends_in_zstd(status):
        of_status = (key.partition("/") for key in files.present())
        keys += [
            f"status/{key}"
            for name, _, key in of_status
            if name == "status" and _is_chunk(key, status)
        ]
    _write_in_batches(files, ((key, content) for key in keys if (content := location.read(key))))


def copies_of_metadata(location: Location, root: Mapping[str, Any]) -> dict[str, Any]:
    """What the folder of each of our arrays says of it."""
    return {name: own_metadata(location, name) for name in _own_arrays(root)}


def with_edited_attrs(root: Mapping[str, Any], copies: Mapping[str, Any]) -> dict[str, Any]:
    """Zarr writes an array's attributes to its own folder alone."""
    arrays = dict(array_metadata(root))
    for name, own in copies.items():
        metadata = arrays[name]
        if all(own.get(key) == metadata[key] for key in ("shape", "chunk_key_encoding")):
            arrays[name] = {**metadata, "attributes": own.get("attributes", {})}
    return bare_root(root["attributes"], arrays)


def tidy(files: Files, root: Mapping[str, Any], copies: Mapping[str, Any]) -> None:
    """Finish a commit, or clear away an uncommitted layout. It is safe to repeat."""
    location, arrays = files.location, _own_arrays(root)
    outdated = [name for name in arrays if copies.get(name) != arrays[name]]
    files.write({f"{name}/{METADATA}": as_file(arrays[name]) for name in outdated})

    def is_stale(path: str) -> bool:
        name, _, key = path.partition("/")
        if name in schema.ARRAYS and _ANY_CHUNK.fullmatch(key):
            return not _is_chunk(key, arrays.get(name))
        return bool(DRAFT_OF_ROOT.fullmatch(name))

    files.remove(sorted(filter(is_stale, files.present())))
    if location.is_local:  # an empty folder may have the name of a later layout's file
        for name in schema.ARRAYS:
            for folder, _, _ in os.walk(location.at(name), topdown=False):
                with contextlib.suppress(OSError):
                    os.rmdir(folder)


def _is_chunk(key: str, metadata: Mapping[str, Any] | None) -> bool:
    if metadata is None:
        return False
    kind, separator = _chunk_names(metadata)
    parts = ["c"] * (kind == "default") + [r"\d+"] * len(metadata["shape"])
    return bool(re.fullmatch(re.escape(separator).join(parts) or "0", key))
