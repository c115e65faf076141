"""What running a spec on a store will do. Planning only reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx.checks import Array
from irdata.specs.grid import Grid
from irdata.specs.spec import Spec, check_cell_count, possible
from irdata.stores import chunks, lock, merging, schema
from irdata.stores.errors import StoreError
from irdata.stores.location import Location
from irdata.stores.root import DRAFT_OF_ROOT, arrays_of, read_root
from irdata.stores.schema import Status


@dataclass(frozen=True)
class Plan:
    """`status` covers the store's new grid. `todo` covers the spec's, which lies at `places`."""

    spec: Spec
    root: dict[str, Any]
    old_grid: Grid | None
    description: dict[str, Any]
    grid: Grid
    places: list[Array]
    status: Array
    todo: Array
    longest_reason: int = 0

    @property
    def own_status(self) -> Array:
        return self.status[np.ix_(*self.places)]


def is_vacant(location: Location) -> bool:
    """Whether nothing is here but what a writer leaves before its first commit."""
    names = [name for name in location.names() if not DRAFT_OF_ROOT.fullmatch(name)]
    if names == [lock.FOLDER]:
        return all(name.startswith(lock.NAME) for name in location.names(lock.FOLDER))
    return not names


def plan(spec: Spec, location: Location, retry_failed: bool = False) -> Plan:
    location.require_writable()
    root = {}
    if location.attrs() or not is_vacant(location):
        location.require(schema.KIND, schema.FORMAT_VERSION)
        root = read_root(location)

    description, old_grid, longest_reason = spec.description, None, 0
    if "spec" in root.get("attributes", {}):
        stored = schema.description_of(root["attributes"])
        old_grid = Grid.of(stored)
        old_status, reason_lengths = _read_status(location, root, old_grid)
        unasked = (old_status == Status.SKIPPED) & (reason_lengths == 0)
        longest_reason = int(reason_lengths.max())
        has_results = [(cells == Status.DONE).any() for cells in old_status.swapaxes(0, 1)]
        used = [f for f, has in zip(stored["functions"], has_results, strict=True) if has]
        merging.refuse_differences(str(location), stored, description, used)
        # A function without results may be corrected. What became of it no longer holds.
        for label in merging.redefined_functions(stored, description):
            old_status[:, old_grid.labels["function"].index(label)] = Status.PENDING
        description = merging.merged(stored, description)

    grid = Grid.of(description)
    check_cell_count(grid)
    places = grid.places_of(spec.grid)
    own = np.ix_(*places)
    status, reopen = np.zeros(grid.shape, np.int8), np.zeros(grid.shape, bool)
    status[own] = np.where(spec.wanted, Status.PENDING, Status.SKIPPED)
    if old_grid:
        old = np.ix_(*grid.places_of(old_grid))
        status[old] = old_status
        reopen[old] = unasked | (retry_failed & (old_status == Status.FAILED))
    is_measured = list(map(merging.is_file, description["functions"].values()))
    is_impossible = ~possible(grid, is_measured)
    status[is_impossible & (status == Status.PENDING)] = Status.SKIPPED
    todo = spec.wanted & ((status[own] == Status.PENDING) | reopen[own])
    status[own] = np.where(todo, Status.PENDING, status[own])
    return Plan(spec, root, old_grid, description, grid, places, status, todo, longest_reason)


def _read_status(location: Location, root: dict[str, Any], grid: Grid) -> tuple[Array, Array]:
    """The status, and the length of each cell's reason."""
    arrays = arrays_of(location, root)
    for name, labels in schema.coordinates(grid).items():
        if name in grid.scalars and name not in arrays:  # an axis that is newer than the store
            continue
        if name not in arrays or np.asarray(arrays[name][...]).tolist() != labels.values.tolist():
            raise StoreError(
                f"the coordinate {name} of {location} does not match the spec that it holds, as "
                "in a saved selection; run into a new store"
            )
    status = np.asarray(arrays["status"][...]).reshape(grid.shape)
    reason = arrays["reason"]
    lengths = np.zeros(reason.shape, np.int32)
    for region in chunks.regions(reason):
        lengths[region] = np.strings.str_len(np.asarray(reason[region]))
    return status, lengths.reshape(grid.shape)
