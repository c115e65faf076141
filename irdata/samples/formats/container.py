"""Choosing among the named arrays of a FITS, HDF5 or MATLAB file, before any is loaded."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from irdata.samples.errors import check_size
from irdata.samples.formats.arrays import POINTS, of_arrays
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.layout import is_header
from irdata.samples.matrix import grid_of
from irdata.samples.names import is_named, stem
from irdata.samples.request import Request
from irdata.samples.table import Table
from irdata.samples.units import split_unit

Content = Sequence[Table | Grid]

_VALUES = r"heights|surf|wfe|map|data|sci"  # besides those that tables have
_MASKS = r".*mask.*|valid|pupil|aperture"
_COMPANIONS = rf"{_MASKS}|wht|dq|quality|var|variance|intensity|amplitude|modulation"
_AXIS = r"(?:grid ?)?([xy])(?:\1|s| ?grid| ?vec)?"  # as programs name them
_MOST_PLANES = 10_000


@dataclass(frozen=True)
class Entry:
    """An array of numbers in a file.

    `load` takes an index, which is ... for the whole. `describe` makes a grid of a 2-D part, with
    what the file says of it. `is_main` marks an array that the format itself defines as a map.
    """

    name: str
    shape: tuple[int, ...]
    itemsize: int
    load: Callable[[Any], np.ndarray]
    describe: Callable[[np.ndarray], Grid] = Grid
    unit: str | None = None
    is_main: bool = False

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(n for n in self.shape if n != 1)

    @property
    def group(self) -> str:
        """Its path, up to its own name."""
        return self.name[: self.name.rfind("/") + 1]

    @property
    def own_name(self) -> str:
        """The end of its path."""
        return self.name.removeprefix(self.group)

    @property
    def axis(self) -> str | None:
        """x or y, if it is named as one."""
        if match := re.fullmatch(_AXIS, stem(self.own_name)):
            return match[1]
        return next((axis for axis in "xy" if is_named(self.own_name, axis)), None)

    def is_called(self, pattern: str) -> bool:
        """Whether its own name, without case or unit, matches."""
        return bool(re.fullmatch(pattern, stem(self.own_name)))


def read_entries(entries: Sequence[Entry], request: Request) -> Content:
    """The chosen maps; or, where arrays have coordinates beside them, their group as a table."""
    groups: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.lengths and 0 not in entry.shape:
            groups[entry.group] += _planes(entry)
    placed = {name: group for name, group in groups.items() if _is_placed(group, request)}
    maps = [
        entry
        for name, group in groups.items()
        for entry in group
        if len(entry.lengths) == 2 and not (name in placed and entry.axis)
    ]
    if not maps and not placed:  # columns, for the options to name
        placed = {name: group for name, group in groups.items() if group}
    main = [entry for entry in maps if entry.is_main]
    if len(placed) == 1 and not main and request.array is None:
        return _as_arrays(next(iter(placed.values())), request)

    # A group of columns is offered whole, and so is each of the maps.
    tables = [name for name, group in placed.items() if any(len(e.lengths) == 1 for e in group)]
    tables = [name for name in tables if all(entry.group != name for entry in maps)]
    shapes = [(entry.name, entry.lengths) for entry in maps]
    shapes += [(name[:-1] or "/", max(e.lengths for e in placed[name])) for name in tables]
    if request.array is None and len(maps) > 1 and not (placed or request.x or request.y):
        request = replace(request, array=_text(request.value), value=None)
    obvious = _obvious(maps) if main or not tables else None
    indices, notes = choose_arrays(shapes, request.array, obvious)
    chosen = [maps[i] for i in indices if i < len(maps)]
    columns = [placed[tables[i - len(maps)]] for i in indices if i >= len(maps)]
    check_size(points=sum(map(_points, chosen)))
    _check_sizes(chosen + [entry for group in columns for entry in group])

    request = replace(request, array=None)
    parts: list[Table | Grid] = []
    for index in indices:
        name = shapes[index][0]
        if index >= len(maps):
            found = _as_arrays(placed[tables[index - len(maps)]], request)
        elif (entry := maps[index]).group in placed and not entry.is_main:
            beside = [e for e in placed[entry.group] if e.axis or len(e.lengths) == 1]
            found = _as_arrays([*beside, entry], replace(request, value=[entry.own_name]))
        elif not entry.is_main and _is_table(entry, request):
            found = _as_arrays([entry], request)
        else:
            found = [_as_grid(entry, maps, request)]
        for part in found:
            if isinstance(part, Table):
                part.label, part.roles.notes = name, [*notes, *part.roles.notes]
            else:
                label = name if len(indices) > 1 else part.name or name
                part = replace(part, name=label, notes=notes + part.notes)
            parts.append(part)
    return parts


def _text(choice: object) -> str | None:
    """An option of columns as one of arrays."""
    if isinstance(choice, list | tuple):
        return ",".join(map(str, choice))
    return None if choice is None else str(choice)


def _is_placed(group: Sequence[Entry], request: Request) -> bool:
    """Whether some of a group's arrays are the coordinates of the others."""
    names = [entry.axis or entry.own_name for entry in group]
    if request.layout in ("matrix", "axes") or len(group) < 2:
        return False
    plain = replace(request, value=None)
    return (
        is_header(names, plain)
        or is_header([entry.own_name for entry in group], plain)
        or any(name.lower() in POINTS for name in names)
    )


def _planes(entry: Entry) -> list[Entry]:
    """An array itself, or the planes of a stack, which has them at either end."""
    if len(entry.lengths) != 3:
        return [entry] * (len(entry.lengths) < 3)
    first, _, last = (axis for axis, n in enumerate(entry.shape) if n != 1)
    a, b, c = entry.lengths
    axis = last if b != c and (a == b or c < a) else first
    if entry.shape[axis] > _MOST_PLANES:
        return []

    def load(plane: int, _: Any) -> np.ndarray:
        return entry.load(tuple(plane if k == axis else np.s_[:] for k in range(len(entry.shape))))

    shape = entry.shape[:axis] + entry.shape[axis + 1 :]
    return [
        replace(entry, name=f"{entry.name}:{i + 1}", shape=shape, load=partial(load, i))
        for i in range(entry.shape[axis])
    ]


def _obvious(maps: Sequence[Entry]) -> int | None:
    """The format's first map, or else the only one that its name and shape leave."""
    if main := [i for i, entry in enumerate(maps) if entry.is_main]:
        return main[0]
    likely = [
        i
        for i, entry in enumerate(maps)
        if not (entry.is_called(_COMPANIONS) or is_named(entry.own_name, "aside"))
    ]
    for found in (
        likely,
        [i for i in likely if maps[i].is_called(_VALUES) or is_named(maps[i].own_name, "value")],
        [i for i in likely if max(maps[i].lengths) > 4],  # not a rotation matrix or the like
    ):
        if len(found) == 1:
            return found[0]
    return None


def _is_table(entry: Entry, request: Request) -> bool:
    """Whether an array holds columns and not pixels, by its shape or by the options."""
    if request.layout:
        return request.layout == "table"
    return min(entry.lengths) <= 4 or request.x is not None


def _as_arrays(entries: Sequence[Entry], request: Request) -> Content:
    """Read them as an npz file's."""
    _check_sizes(entries)
    arrays = {}
    for entry in entries:
        name, unit = entry.own_name, entry.unit
        if entry.axis and not is_named(name, entry.axis) and name not in request.column_names:
            name, unit = entry.axis, unit or split_unit(name)[1]
        arrays[name] = _load(entry)
        if unit:
            arrays[f"{name}_unit"] = np.array(unit)
    return of_arrays(arrays, request)


def _as_grid(entry: Entry, maps: Sequence[Entry], request: Request) -> Grid:
    grid = entry.describe(_load(entry))
    warnings = grid.warnings
    for mask in () if entry.is_main or entry.is_called(_MASKS) else maps:
        # Programs disagree on whether 1 marks the data or the gaps.
        if mask.is_called(_MASKS) and (mask.group, mask.lengths) == (entry.group, entry.lengths):
            marked, known = _load(mask) != 0, np.isfinite(grid.values)
            sides = grid.values[marked & known], grid.values[~marked & known]
            if all((side != side[:1]).any() for side in sides):
                warnings += (
                    f"{mask.name} was not applied; if it marks gaps, save the map with NaN there",
                )
    if not (entry.is_main or grid.pixel or grid.axes):  # a plain matrix, perhaps with axes
        plain = grid_of(grid.values.astype(np.result_type(grid.values, "f4"), copy=False), request)
        grid = replace(plain, name=grid.name)
    unit = grid.value_unit or entry.unit or split_unit(entry.own_name)[1]
    return replace(grid, value_unit=unit, warnings=warnings)


def _check_sizes(entries: Sequence[Entry]) -> None:
    check_size(size=sum(math.prod(entry.shape) * entry.itemsize for entry in entries))
    check_size(points=max(map(_points, entries)))


def _points(entry: Entry) -> int:
    return math.prod(entry.shape) if min(entry.lengths) > 4 else max(entry.shape)


def _load(entry: Entry) -> np.ndarray:
    return np.asarray(entry.load(...)).reshape(entry.lengths)
